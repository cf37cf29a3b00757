//! Models and users, and the structs that paths pass through.

pub(crate) mod any_model;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod binding;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod comparison;
pub(crate) mod container;
pub(crate) mod field_lookup;
#[cfg(feature = "tracing")]
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod id_text;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod id_types;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod kept;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod key;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod marks;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod names;
pub(crate) mod nesting;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod principals;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod record;
mod site;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod table;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod user;

use std::cell::{Ref, RefMut};
use std::rc::Rc;
use std::sync::{Arc, MutexGuard, RwLockReadGuard, RwLockWriteGuard};

use self::names::AddRules;
use self::record::Record;
pub use self::site::Site;
use self::user::PermissionUser;
use crate::decide::Answers;
use crate::perm::PermInfo;
use crate::perm::spelling::same;
use crate::registry::blocks::Statics;
use crate::registry::slot::Slot;
use crate::rule::Rules;

/// A struct that has permissions. [Derive it](derive@crate::Permissioned); it
/// cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    note = "add `#[derive(Permissioned)]` to it"
)]
pub trait Permissioned: Record {
    /// The type of the users who are asked about.
    type User: PermissionUser;

    #[doc(hidden)]
    const __INFO: &'static ModelInfo;

    #[doc(hidden)]
    fn __rules() -> impl Rules<Self>;

    #[doc(hidden)]
    fn __statics() -> &'static Statics<Self>;

    #[doc(hidden)]
    #[inline(always)]
    fn __slot() -> &'static Slot {
        &Self::__statics().slot
    }
}

/// Implemented by the model that has the permission whose string hashes to `FINGERPRINT`. It lets a
/// guard find the model's type from a string.
pub trait Claims<const FINGERPRINT: u64> {}

#[doc(hidden)]
pub struct ModelInfo {
    /// The struct's name.
    pub ident: &'static str,
    pub app: &'static str,
    pub name: &'static str,
    pub django_compat: bool,
    /// The field that a bare `author` rule reads.
    pub bare_author: &'static str,
    pub add_rules: AddRules,
    /// One bit for each permission that has rules, all of which read the object.
    pub needs_object: u64,
    pub perms: &'static [PermInfo],
    pub fields: &'static [GuardedField],
    /// The fields that `editable(..)` lists, if the model has that option.
    pub editable: Option<&'static [&'static str]>,
    pub site: Site,
}

impl ModelInfo {
    pub(crate) const fn has_permission(&self, name: &str) -> bool {
        let mut rest = self.perms;
        while let [perm, after @ ..] = rest {
            if same(perm.name, name) {
                return true;
            }
            rest = after;
        }
        false
    }
}

/// A model, plain or behind references and smart pointers.
///
/// Checks take their object as this, and guards look for it among a function's
/// parameters. Implement it for a wrapper only if what it holds is the stored
/// object, never what a client sent.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    note = "add `#[derive(Permissioned)]` to it, or take the model out of its wrapper"
)]
pub trait AsModel {
    /// The model's type.
    type Model: Permissioned;

    /// The model.
    fn as_model(&self) -> &Self::Model;

    #[doc(hidden)]
    #[inline(always)]
    fn __answers(&self) -> Option<&Answers> {
        None
    }
}

macro_rules! pointers {
    ($($pointer:ty),* $(,)?) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: AsModel + ?Sized> AsModel for $pointer {
            type Model = T::Model;

            #[inline]
            fn as_model(&self) -> &T::Model {
                T::as_model(self)
            }

            #[inline]
            fn __answers(&self) -> Option<&Answers> {
                T::__answers(self)
            }
        }
    )*};
}

pointers! {
    &T, &mut T, Box<T>, Rc<T>, Arc<T>,
    Ref<'_, T>, RefMut<'_, T>, MutexGuard<'_, T>, RwLockReadGuard<'_, T>, RwLockWriteGuard<'_, T>,
}

#[diagnostic::do_not_recommend]
impl<T: AsModel + Clone> AsModel for std::borrow::Cow<'_, T> {
    type Model = T::Model;

    fn as_model(&self) -> &T::Model {
        T::as_model(self)
    }

    #[inline]
    fn __answers(&self) -> Option<&Answers> {
        T::__answers(self)
    }
}

#[diagnostic::do_not_recommend]
impl<P: AsModel + std::ops::Deref<Target: AsModel<Model = P::Model>>> AsModel for std::pin::Pin<P> {
    type Model = P::Model;

    fn as_model(&self) -> &P::Model {
        (**self).as_model()
    }

    #[inline]
    fn __answers(&self) -> Option<&Answers> {
        (**self).__answers()
    }
}

/// A field with a `read` or `write` option. Each action is an index into the model's permissions.
#[doc(hidden)]
pub struct GuardedField {
    pub name: &'static str,
    pub read: Option<u8>,
    pub write: Option<u8>,
    /// The action that is asked of a new value.
    pub check: Option<u8>,
    /// Whether it says which parent the object is `within`.
    pub is_parent_key: bool,
    /// Its offset in the struct and its size, if it is a `Hidden` or is flattened, and so may hold one.
    pub hidden_at: Option<(usize, usize)>,
}
