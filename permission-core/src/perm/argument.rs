//! The ways to name a permission in a check: a string, a `Perm` or a `Permission`.

use std::any::TypeId;

use super::{Perm, Permission, perm};
use crate::decide::{ModelWide, Naming, Outcome, decide};
use crate::model::Permissioned;
use crate::model::user::{PermissionUser, cast_user};
use crate::reason::Reason;
use crate::registry::registry;

pub trait PermName {
    const NAMING: Naming;

    fn text(&self) -> &str;

    /// The permission, if it is one of `M`.
    fn of_model<M: Permissioned>(&self) -> Option<Perm<M>>;

    /// The permission, whatever its model.
    fn resolve(&self) -> Option<Permission>;

    /// Runs the model-wide check, which has no object. `None` if the name does not resolve.
    #[inline]
    fn decide_model_wide<U: PermissionUser>(
        &self,
        user: Option<&U>,
        scope: ModelWide,
    ) -> Option<(Permission, Outcome)> {
        let permission = self.resolve()?;
        let (user, index) = (user.map(|user| user as _), permission.index());
        Some((permission, permission.model().decide_model_wide(user, index, scope, Self::NAMING)))
    }

    /// Why the name resolves to no permission, or to none of the object's model.
    #[cold]
    fn why_not(&self, object: Option<&'static str>) -> Reason {
        match (self.resolve(), object) {
            (Some(permission), Some(object)) => {
                Reason::WrongModel { expected: permission.model().info().ident, found: object }
            }
            _ => registry().why_unresolved(self.text()),
        }
    }
}

/// A permission that a user of type `U` can be asked about: a string, a
/// [`Permission`], or a [`Perm`] of a model whose user type is `U`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a permission for users of type `{U}`",
    note = "pass a string, or a constant such as `Article::CHANGE` of a model with this user type"
)]
pub trait PermFor<U>: PermName {}

/// A permission that can be asked of an object of the model `M`: a string, a
/// [`Permission`], or a [`Perm<M>`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a permission of `{M}`",
    note = "pass a string, or one of the constants of the object's own model"
)]
pub trait PermOf<M>: PermName {}

impl<M: Permissioned> PermName for Perm<M> {
    const NAMING: Naming = Naming::Typed;

    fn text(&self) -> &str {
        self.as_str()
    }

    #[inline(always)]
    fn of_model<N: Permissioned>(&self) -> Option<Perm<N>> {
        (TypeId::of::<M>() == TypeId::of::<N>()).then(|| perm(self.index()))
    }

    #[inline]
    fn resolve(&self) -> Option<Permission> {
        Some((*self).into())
    }

    #[inline]
    fn decide_model_wide<U: PermissionUser>(
        &self,
        user: Option<&U>,
        scope: ModelWide,
    ) -> Option<(Permission, Outcome)> {
        let user = cast_user(user.map(|user| user as _));
        let outcome = user.and_then(|user| decide(user, *self, scope.into(), Naming::Typed));
        Some(((*self).into(), outcome))
    }
}

impl PermName for Permission {
    const NAMING: Naming = Naming::Typed;

    fn text(&self) -> &str {
        self.as_str()
    }

    fn of_model<M: Permissioned>(&self) -> Option<Perm<M>> {
        self.downcast()
    }

    fn resolve(&self) -> Option<Permission> {
        Some(*self)
    }
}

macro_rules! strings {
    ($($string:ty),*) => {$(
        impl PermName for $string {
            const NAMING: Naming = Naming::Text;

            #[inline(always)]
            fn text(&self) -> &str {
                self
            }

            #[inline]
            fn of_model<M: Permissioned>(&self) -> Option<Perm<M>> {
                Perm::named(self)
            }

            #[inline]
            fn resolve(&self) -> Option<Permission> {
                registry().find(self)
            }
        }

        impl<U> PermFor<U> for $string {}
        impl<M> PermOf<M> for $string {}
    )*};
}

strings!(&str, &&str, String, &String);

impl<M: Permissioned> PermFor<M::User> for Perm<M> {}
impl<M: Permissioned> PermOf<M> for Perm<M> {}
impl<U> PermFor<U> for Permission {}
impl<M> PermOf<M> for Permission {}
