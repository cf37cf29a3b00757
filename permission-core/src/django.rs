//! The helpers of django-permission2 under their own names, and the groups and grants in Django's tables.

pub use crate::macros::field_lookup;
pub use crate::model::field_lookup::NotLoaded;
pub use crate::perm::lookup::{
    PermError, get_app_perms, get_full_permission_string, get_model_perms, get_perm_codename,
    perm_to_permission, permission_to_perm,
};
#[cfg(feature = "_sqlx")]
#[doc(no_inline)]
pub use crate::sqlx::{DjangoAuth, DjangoGrants};
