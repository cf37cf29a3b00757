//! Which fields of a derived user are its flags, groups and grants. SQL needs them where the user
//! is a row and not a value.

use std::any::TypeId;
use std::marker::PhantomData;

use super::nesting::{DepthProbe, Peel};
use super::user::Membership;

#[derive(Clone, Copy, Default)]
pub struct Marks {
    pub is_active: Option<Mark>,
    pub is_inactive: Option<Mark>,
    pub is_staff: Option<Mark>,
    pub is_superuser: Option<Mark>,
    pub groups: Option<Mark>,
    pub user_permissions: Option<Mark>,
}

#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "sea-query"), allow(dead_code))]
pub struct Mark {
    /// The field as it was written, such as `is_staff` or `local.admin`.
    pub(crate) path: &'static str,
    /// The type of the field, or of each group in it.
    pub(crate) ty: TypeId,
    /// Whether it is a list of groups, and not one group.
    pub(crate) is_many: bool,
    /// Whether it holds groups that can carry grants.
    pub(crate) has_grants: bool,
}

impl Mark {
    pub fn of<U, F: ?Sized + 'static>(path: &'static str, _field: fn(&U) -> &F) -> Self {
        Self { path, ty: TypeId::of::<F>(), is_many: false, has_grants: false }
    }

    pub fn of_groups<U, F: Peel<D, Leaf: Membership + 'static> + ?Sized, D>(
        path: &'static str,
        _field: fn(&U) -> &F,
        _depth: fn(DepthProbe<F>) -> PhantomData<D>,
    ) -> Self {
        Self {
            path,
            ty: TypeId::of::<F::Leaf>(),
            is_many: F::TO_MANY,
            has_grants: !F::Leaf::__IS_BARE_NAME,
        }
    }
}
