//! Extracts the user and the object from a guarded function's arguments.

use std::marker::PhantomData;
use std::ops::Deref;

use crate::decide::{Answers, Verdict};
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::argument::PermName;
use crate::reason::Reason;

/// Marker types that say where the wanted value is: `Here`, `Behind` a pointer, or `Maybe` in an
/// `Option`. They keep the impls below from overlapping.
pub struct Here;
pub struct Behind<I>(PhantomData<I>);
pub struct Maybe<I>(PhantomData<I>);

#[diagnostic::on_unimplemented(
    message = "a guard's user must be a user, but this is `{Self}`",
    note = "add `#[derive(PermissionUser)]` to the type, or say where the user is with `user = EXPR`"
)]
pub trait Acting<I> {
    type User: PermissionUser;

    fn user(&self) -> Option<&Self::User>;
}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser> Acting<Here> for U {
    type User = U;

    #[inline(always)]
    fn user(&self) -> Option<&U> {
        Some(self)
    }
}

#[diagnostic::do_not_recommend]
impl<P: Deref<Target: Acting<I>>, I> Acting<Behind<I>> for P {
    type User = <P::Target as Acting<I>>::User;

    #[inline(always)]
    fn user(&self) -> Option<&Self::User> {
        (**self).user()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Acting<I>, I> Acting<Maybe<I>> for Option<T> {
    type User = T::User;

    #[inline(always)]
    fn user(&self) -> Option<&T::User> {
        self.as_ref()?.user()
    }
}

#[inline(always)]
pub fn acting_user<T: Acting<I> + ?Sized, I>(value: &T) -> Option<&T::User> {
    value.user()
}

/// A type that `obj = EXPR` accepts: a model, behind any number of pointers.
#[diagnostic::on_unimplemented(
    message = "`obj` must be a model, but this is `{Self}`",
    note = "add `#[derive(Permissioned)]` to the type; take the model out of an `Option` or a `Result` with `?`"
)]
pub trait Reaches<I> {
    type Model: Permissioned;

    fn model(&self) -> &Self::Model;
}

#[diagnostic::do_not_recommend]
impl<M: Permissioned> Reaches<Here> for M {
    type Model = M;

    #[inline(always)]
    fn model(&self) -> &M {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<P: Deref<Target: Reaches<I>>, I> Reaches<Behind<I>> for P {
    type Model = <P::Target as Reaches<I>>::Model;

    #[inline(always)]
    fn model(&self) -> &Self::Model {
        (**self).model()
    }
}

#[inline(always)]
pub fn reach<'a, T: Reaches<I> + ?Sized, I>(
    value: &'a T,
    answers: Option<&'a Answers>,
) -> Reached<'a, T::Model> {
    Reached(value.model(), answers)
}

pub struct Reached<'a, M>(&'a M, Option<&'a Answers>);

#[diagnostic::do_not_recommend]
impl<M: Permissioned> AsModel for Reached<'_, M> {
    type Model = M;

    #[inline(always)]
    fn as_model(&self) -> &M {
        self.0
    }

    #[inline(always)]
    fn __answers(&self) -> Option<&Answers> {
        self.1
    }
}

/// A guarded function's argument. For a model `check` is the inherent method, otherwise [`NotAnObject`]'s.
pub struct Argument<'a, T: ?Sized>(pub &'a T);

impl<'a, T: AsModel + ?Sized> Argument<'a, T> {
    #[inline(always)]
    pub fn check<U: PermissionUser>(self, user: Option<&U>, perm: &impl PermName) -> Verdict {
        Verdict::on_argument(user, perm, self.0)
    }

    #[inline(always)]
    pub fn answers(self) -> Option<&'a Answers> {
        self.0.__answers()
    }
}

pub trait NotAnObject: Sized {
    /// Runs only if a pattern takes a model's wrapper apart and binds something else.
    fn check<U: PermissionUser>(self, user: Option<&U>, perm: &impl PermName) -> Verdict {
        Verdict::unresolved(user, perm.text(), Reason::NoObject)
    }

    #[inline(always)]
    fn answers(self) -> Option<&'static Answers> {
        None
    }
}

impl<T: ?Sized> NotAnObject for Argument<'_, T> {}
