//! The *question* of a check: may this user use this permission on this object, or model-wide?

use std::any::Any;

use super::Answers;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::Perm;

/// The meaning of a *model-wide* ("wide") question, which is one without an object.
#[derive(Clone, Copy, PartialEq)]
pub enum ModelWide {
    /// Does the permission hold on every object? `require_perm` and guards ask this.
    Every,
    /// Like `Every`, but under `django_compat` the `author`, `collaborators` and `oneself` rules hold
    /// for any active user. `has_perm` asks this.
    EveryOrCompat,
    /// Could the permission hold on some object? `could_have_perm` asks this.
    Some,
}

/// The target of a question: one object, or the model as a whole. It is unrelated to a user's token scopes.
pub struct Scope<'a, M: ?Sized> {
    pub object: Option<&'a M>,
    /// The meaning of the question if there is no object.
    pub wide: ModelWide,
    /// Rule results that the database computed for the object.
    pub answers: Option<&'a Answers>,
}

impl<'a, M: ?Sized> Scope<'a, M> {
    #[inline(always)]
    pub fn of(object: &'a M) -> Self {
        Self::of_optional(Some(object))
    }

    /// The scope of the object, or of every object if there is none.
    #[inline(always)]
    pub fn of_optional(object: Option<&'a M>) -> Self {
        Self { object, wide: ModelWide::Every, answers: None }
    }

    /// The meaning of the model-wide question. `None` if there is an object.
    #[inline(always)]
    pub fn without_object(self) -> Option<ModelWide> {
        if self.object.is_none() { Some(self.wide) } else { None }
    }

    #[inline(always)]
    pub fn is_some_object(self) -> bool {
        matches!(self.without_object(), Some(ModelWide::Some))
    }
}

impl<'a, M: Permissioned> Scope<'a, M> {
    #[inline(always)]
    pub fn of_held<O: AsModel<Model = M> + ?Sized>(holder: &'a O) -> Self {
        Self { answers: holder.__answers(), ..Self::of(holder.as_model()) }
    }
}

impl<'a, M: Any> Scope<'a, M> {
    #[inline(always)]
    pub fn erased(self) -> Scope<'a, dyn Any> {
        Scope {
            object: self.object.map(|object| object as _),
            wide: self.wide,
            answers: self.answers,
        }
    }
}

impl<M: ?Sized> From<ModelWide> for Scope<'_, M> {
    #[inline(always)]
    fn from(wide: ModelWide) -> Self {
        Self { object: None, wide, answers: None }
    }
}

impl<M: ?Sized> Clone for Scope<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: ?Sized> Copy for Scope<'_, M> {}

pub struct Question<'a, M: Permissioned> {
    /// Whoever asks, of any kind. `None` for anonymous and for inactive users.
    pub principal: Option<&'a M::User>,
    pub perm: Perm<M>,
    pub scope: Scope<'a, M>,
    /// The variable of the innermost `any`.
    pub element: Option<&'a Element<'a>>,
}

pub struct Element<'a> {
    pub value: &'a dyn Any,
    pub outer: Option<&'a Element<'a>>,
}

impl<'a, M: Permissioned> Question<'a, M> {
    #[inline(always)]
    pub(crate) fn new(user: Option<&'a M::User>, perm: Perm<M>, scope: Scope<'a, M>) -> Self {
        Self { principal: user.filter(|user| user.is_active()), perm, scope, element: None }
    }

    /// The principal, if that is a person. To most rules, the other kinds are anonymous.
    #[inline(always)]
    pub(crate) fn person(self) -> Option<&'a M::User> {
        self.principal.filter(|user| user.__kind().is_none())
    }
}

impl<M: Permissioned> Clone for Question<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Permissioned> Copy for Question<'_, M> {}
