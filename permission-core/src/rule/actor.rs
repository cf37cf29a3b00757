//! The tests of who the user is: author, collaborator, staff and so on.

use std::marker::PhantomData;

use super::Test;
use super::path::Path;
use super::truth::{Doubt, Truth, any_item};
use crate::decide::Question;
#[cfg(feature = "sea-query")]
use crate::sea_query::{Pred, SqlQuestion};
use crate::{Container, PermissionUser, Permissioned};

/// A test of the user alone.
struct UserIs<F>(F);

impl<M, F> Test<M> for UserIs<F>
where
    M: Permissioned,
    F: Fn(Option<&M::User>) -> bool + Send + Sync + 'static,
{
    const READS_OBJECT: bool = false;

    #[inline(always)]
    fn test(&self, question: Question<'_, M>) -> Truth {
        (self.0)(question.user).into()
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        Pred::Constant((self.0)(question.user))
    }
}

#[inline(always)]
pub(crate) fn user_is<M: Permissioned>(
    test: impl Fn(Option<&M::User>) -> bool + Send + Sync + 'static,
) -> impl Test<M> {
    UserIs(test)
}

#[inline(always)]
pub fn anyone<M: Permissioned>() -> impl Test<M> {
    user_is(|_| true)
}

#[inline(always)]
pub fn authenticated<M: Permissioned>() -> impl Test<M> {
    user_is(|user| user.is_some())
}

#[inline(always)]
pub fn staff<M: Permissioned>() -> impl Test<M> {
    user_is(|user| user.is_some_and(M::User::is_staff))
}

/// `names` is a function so that the optimizer sees the names themselves.
#[inline(always)]
pub fn group_in<M: Permissioned>(
    names: impl Fn() -> &'static [&'static str] + Send + Sync + 'static,
) -> impl Test<M> {
    user_is::<M>(move |user| {
        user.is_some_and(|user| names().iter().any(|name| user.in_group(name)))
    })
}

#[diagnostic::on_unimplemented(
    message = "`oneself` is a rule for the user type `{U}`, not for `{Self}`",
    note = "to grant on objects that belong to the user, write `author = \"field\"`"
)]
pub trait IsUser<U> {
    fn as_user(&self) -> &U;
}

#[diagnostic::do_not_recommend]
impl<U> IsUser<U> for U {
    #[inline(always)]
    fn as_user(&self) -> &U {
        self
    }
}

struct Oneself;

#[inline(always)]
pub fn oneself<M: Permissioned<User = U> + IsUser<U>, U: PermissionUser>() -> impl Test<M> {
    Oneself
}

impl<M: Permissioned + IsUser<M::User>> Test<M> for Oneself {
    const READS_OBJECT: bool = true;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        match (question.user, question.object()) {
            (None, _) => Truth::No,
            (_, None) => Truth::Unknown(Doubt::NoObject),
            (Some(user), Some(object)) => (object.as_user().user_id() == user.user_id()).into(),
        }
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        question.row.is_user(M::User::__id_field())
    }
}

/// Where the user is in a field. These keep the impls of [`NamesUser`] apart.
pub struct AsUser;
pub struct AsId;
pub struct Inside<I>(PhantomData<I>);

/// The end of an `author` or `collaborators` path.
#[diagnostic::on_unimplemented(
    message = "this path ends at `{Self}`, which is neither the user type `{U}` nor its id",
    label = "must lead to a user or a user's id",
    note = "continue the path with `__field`, or name the user type with `#[permission(user = Account)]`"
)]
pub trait NamesUser<U, I> {
    const HOLDS_ID: bool;
    const TO_MANY: bool = false;

    fn names(&self, user: &U) -> Truth;

    /// Whether an item of a container of `Self` names the user.
    #[inline]
    fn among<C: Container<Item = Self> + ?Sized>(container: &C, user: &U) -> Truth {
        any_item(container, |item| item.names(user))
    }
}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser> NamesUser<U, AsUser> for U {
    const HOLDS_ID: bool = false;

    #[inline(always)]
    fn names(&self, user: &U) -> Truth {
        (self.user_id() == user.user_id()).into()
    }
}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser<Id = T>, T: PartialEq> NamesUser<U, AsId> for T {
    const HOLDS_ID: bool = true;

    #[inline(always)]
    fn names(&self, user: &U) -> Truth {
        (self == user.user_id()).into()
    }

    #[inline]
    fn among<C: Container<Item = T> + ?Sized>(container: &C, user: &U) -> Truth {
        if container.is_loaded() {
            container.contains_item(user.user_id()).into()
        } else {
            Truth::NOT_LOADED
        }
    }
}

#[diagnostic::do_not_recommend]
impl<U, I, C: Container<Item: NamesUser<U, I>> + ?Sized> NamesUser<U, Inside<I>> for C {
    const HOLDS_ID: bool = <C::Item>::HOLDS_ID;
    const TO_MANY: bool = C::MANY || <C::Item>::TO_MANY;

    #[inline(always)]
    fn names(&self, user: &U) -> Truth {
        <C::Item>::among(self, user)
    }
}

struct PathToUser<P, I>(P, PhantomData<fn() -> I>);

/// `author` and `collaborators`, which differ only in their defaults.
#[inline(always)]
pub fn names_user<M, U, E, I>(path: impl Path<M, End = E>) -> impl Test<M>
where
    M: Permissioned<User = U>,
    U: PermissionUser,
    E: NamesUser<U, I> + ?Sized,
    I: 'static,
{
    PathToUser(path, PhantomData)
}

impl<M, P, I> Test<M> for PathToUser<P, I>
where
    M: Permissioned,
    P: Path<M, End: NamesUser<M::User, I>>,
    I: 'static,
{
    const READS_OBJECT: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        match question.user {
            Some(user) => self.0.any(question, &mut |end| end.names(user)),
            None => Truth::No,
        }
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        let route = self.0.route().ending_in_many(<P::End>::TO_MANY);
        question.row.names_user(&route, <P::End>::HOLDS_ID, M::User::__id_field())
    }
}
