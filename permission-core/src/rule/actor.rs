//! The tests of who the user is: author, collaborator, staff and so on.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use super::Test;
use super::description::{Clause, Who};
use super::path::Path;
use super::truth::{Truth, any_item};
use crate::decide::{Question, Scope};
use crate::model::Permissioned;
use crate::model::container::Container;
use crate::model::principals::{HasPersonStruct, IsUser, OwnId};
use crate::model::record::{Hop, Record};
use crate::model::user::{PermissionUser, id_of};
use crate::perm::perm;
use crate::perm::spelling::same;
use crate::reason::Reason;

/// A test of the user alone, and a function that describes who passes it.
struct UserIs<F, W>(F, W);

impl<M, F, W> Test<M> for UserIs<F, W>
where
    M: Permissioned,
    F: Fn(Option<&M::User>) -> bool + Send + Sync + 'static,
    W: Fn() -> Who + Send + Sync + 'static,
{
    const READS_OBJECT: bool = false;

    #[inline(always)]
    fn test(&self, question: Question<'_, M>) -> Truth {
        (self.0)(question.person()).into()
    }

    fn describe(&self) -> Clause {
        Clause::Who((self.1)())
    }
}

#[inline(always)]
pub(crate) fn user_is<M: Permissioned>(
    test: impl Fn(Option<&M::User>) -> bool + Send + Sync + 'static,
    who: impl Fn() -> Who + Send + Sync + 'static,
) -> impl Test<M> {
    UserIs(test, who)
}

#[inline(always)]
pub fn anyone<M: Permissioned>() -> impl Test<M> {
    user_is(|_| true, || Who::Anyone)
}

#[inline(always)]
pub fn authenticated<M: Permissioned>() -> impl Test<M> {
    user_is(|user| user.is_some(), || Who::Authenticated)
}

#[inline(always)]
pub fn staff<M: Permissioned>() -> impl Test<M> {
    user_is(|user| user.is_some_and(M::User::is_staff), || Who::Staff)
}

/// `names` is a function so that the optimizer sees the names themselves.
#[inline(always)]
pub fn group_in<M: Permissioned>(
    names: impl Fn() -> &'static [&'static str] + Copy + Send + Sync + 'static,
) -> impl Test<M> {
    user_is::<M>(
        move |user| user.is_some_and(|user| names().iter().any(|name| user.in_group(name))),
        move || Who::InGroup(names().iter().map(|&name| name.to_owned()).collect()),
    )
}

type Id<M> = <<M as Permissioned>::User as PermissionUser>::Id;

#[inline(always)]
pub fn as_user<M: IsUser<U, IS_PERSON>, U: PermissionUser, const IS_PERSON: bool>(
    (object, _): (&M, PhantomData<U>),
) -> Option<&U::Id> {
    object.id()
}

struct Oneself<F>(F);

/// `as_user` calls [`as_user`].
#[inline(always)]
pub fn oneself<M: Permissioned>(
    as_user: impl Fn((&M, PhantomData<M::User>)) -> Option<&Id<M>> + Send + Sync + 'static,
) -> impl Test<M> {
    Oneself(as_user)
}

impl<M, F> Test<M> for Oneself<F>
where
    M: Permissioned,
    F: Fn((&M, PhantomData<M::User>)) -> Option<&Id<M>> + Send + Sync + 'static,
{
    const READS_OBJECT: bool = true;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        match (question.person(), question.scope.object) {
            (None, _) => Truth::No,
            (_, None) => Truth::NO_OBJECT,
            (Some(user), Some(object)) => {
                ((self.0)((object, PhantomData)) == Some(user.user_id())).into()
            }
        }
    }

    fn describe(&self) -> Clause {
        Clause::Oneself
    }
}

/// How a field holds the user: as a user, as an id, or inside a container. These marker types keep the
/// impls of [`NamesUser`] from overlapping.
pub trait Position: 'static {
    const HOLDS_ID: bool;
    const TO_MANY: bool = false;
}

pub struct AsUser<const IS_PERSON: bool>;
pub struct AsId;
pub struct Inside<C: ?Sized, I>(PhantomData<fn(&C, I)>);

impl<const IS_PERSON: bool> Position for AsUser<IS_PERSON> {
    const HOLDS_ID: bool = false;
}

impl Position for AsId {
    const HOLDS_ID: bool = true;
}

impl<C: Container + ?Sized + 'static, I: Position> Position for Inside<C, I> {
    const HOLDS_ID: bool = I::HOLDS_ID;
    const TO_MANY: bool = C::MANY || I::TO_MANY;
}

/// A type that an `author` or `collaborators` path can end at: users or their ids, in any containers.
/// With `ONLY_IDS` it holds no users, since a newtype of an id would count as both.
#[diagnostic::on_unimplemented(
    message = "this path ends at `{Self}`, which is neither the user type `{U}` nor its id",
    label = "must lead to a user or a user's id",
    note = "continue the path with `__field`, implement `Container` for a collection of your own, or name the user type with `#[permission(user = Account)]`"
)]
pub trait NamesUser<U, I, const ONLY_IDS: bool> {
    /// `user` is a person.
    fn names(&self, user: &U) -> Truth;

    /// Whether an item of a container of `Self` names the user.
    #[inline]
    fn among<C: Container<Item = Self> + ?Sized>(container: &C, user: &U) -> Truth {
        any_item(container, |item| item.names(user))
    }
}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser> NamesUser<U, AsUser<false>, false> for U {
    #[inline(always)]
    fn names(&self, user: &U) -> Truth {
        (id_of(self) == Some(user.user_id())).into()
    }
}

#[diagnostic::do_not_recommend]
impl<U: HasPersonStruct<true, Person = P>, P: PermissionUser<Id = U::Id>>
    NamesUser<U, AsUser<true>, false> for P
{
    #[inline(always)]
    fn names(&self, user: &U) -> Truth {
        (id_of(self) == Some(user.user_id())).into()
    }
}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser<Id = T>, T: PartialEq, const ONLY_IDS: bool> NamesUser<U, AsId, ONLY_IDS>
    for T
{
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
impl<U, I, C, const ONLY_IDS: bool> NamesUser<U, Inside<C, I>, ONLY_IDS> for C
where
    C: Container<Item: NamesUser<U, I, ONLY_IDS>> + ?Sized,
{
    #[inline(always)]
    fn names(&self, user: &U) -> Truth {
        <C::Item>::among(self, user)
    }
}

/// What an `author` path ends at, and the person who asks. Unless the user type is its own id, `names` is
/// that of [`AnyPathEnd`].
pub struct PathEnd<'a, E: ?Sized, U>(AnyPathEnd<'a, E, U>);

pub struct AnyPathEnd<'a, E: ?Sized, U>(&'a E, &'a U);

impl<'a, E: ?Sized, U> Deref for PathEnd<'a, E, U> {
    type Target = AnyPathEnd<'a, E, U>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<E: ?Sized, U: OwnId> PathEnd<'_, E, U> {
    #[inline(always)]
    pub fn names<I>(&self) -> (Truth, PhantomData<I>)
    where
        E: NamesUser<U, I, true>,
    {
        (self.0.0.names(self.0.1), PhantomData)
    }
}

impl<E: ?Sized, U> AnyPathEnd<'_, E, U> {
    #[inline(always)]
    pub fn names<I>(&self) -> (Truth, PhantomData<I>)
    where
        E: NamesUser<U, I, false>,
    {
        (self.0.names(self.1), PhantomData)
    }
}

/// Whether this field of the struct at the path's end holds the key of another struct than the user.
pub const fn is_foreign_id<M: Permissioned, P: Path<M, End = E>, E: Hop>(
    _: fn() -> P,
    field: &str,
) -> bool {
    let mut rest = <E::Target as Record>::__TABLE.ids;
    while let [id, after @ ..] = rest {
        if same(id.field, field) {
            // A newtype says by itself whose id it is.
            return !M::User::__IS_OWN_ID
                && !matches!(id.user, Some(user) if same(user, M::User::__IDENTITY));
        }
        rest = after;
    }
    false
}

/// Tests the user's id against a relation's foreign key, where the struct has no field for the related
/// user. That works only if the id is the key of the users' table. `keys` calls [`Path::any_key`].
#[inline(never)]
pub(super) fn by_foreign_key<U: PermissionUser>(
    keys: impl FnOnce(&mut dyn FnMut(&dyn Any) -> Truth) -> Truth,
    mut test: impl FnMut(&U::Id) -> Truth,
) -> Option<Truth> {
    if U::__id_field().is_some_and(|(users, id)| users.key != Some(id)) {
        return None;
    }
    let truth = keys(&mut |key| match (key.downcast_ref(), key.downcast_ref::<Option<_>>()) {
        (Some(id), _) | (_, Some(Some(id))) => test(id),
        (_, Some(None)) => Truth::No,
        _ => Truth::NOT_LOADED,
    });
    Some(truth).filter(|truth| !matches!(truth, Truth::Unknown(_)))
}

#[inline(never)]
fn names_by_foreign_key<M: Permissioned>(
    path: impl Path<M>,
    user: &M::User,
    object: Option<&M>,
) -> Option<Truth> {
    let question = Question {
        principal: Some(user),
        perm: perm(0),
        scope: Scope::of_optional(object),
        element: None,
    };
    by_foreign_key::<M::User>(
        |test| path.any_key(question, test),
        |id| (id == user.user_id()).into(),
    )
}

struct PathToUser<P, F>(P, F);

/// The test of `author` and `collaborators`, which differ only in their defaults. `names` calls
/// `PathEnd::names`.
#[inline(always)]
pub fn names_user<M: Permissioned, E, I: Position>(
    path: impl Path<M, End = E>,
    names: impl Fn(PathEnd<'_, E, M::User>) -> (Truth, PhantomData<I>) + Copy + Send + Sync + 'static,
) -> impl Test<M> {
    PathToUser(path, names)
}

impl<M, P, F, I> Test<M> for PathToUser<P, F>
where
    M: Permissioned,
    P: Path<M>,
    F: Fn(PathEnd<'_, P::End, M::User>) -> (Truth, PhantomData<I>) + Copy + Send + Sync + 'static,
    I: Position,
{
    const READS_OBJECT: bool = true;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        match question.person() {
            Some(user) => {
                match self.0.any(question, &mut |end| (self.1)(PathEnd(AnyPathEnd(end, user))).0) {
                    undecided @ Truth::Unknown(Reason::NotLoaded { .. }) if !I::HOLDS_ID => {
                        names_by_foreign_key(self.0, user, question.scope.object)
                            .unwrap_or(undecided)
                    }
                    truth => truth,
                }
            }
            None => Truth::No,
        }
    }

    fn describe(&self) -> Clause {
        let names = self.1;
        Clause::NamesUser {
            path: self.0.describe().ending_in_many(I::TO_MANY),
            holds_id: I::HOLDS_ID,
            names: Arc::new(move |end, user| {
                end.downcast_ref()
                    .zip(user.downcast_ref())
                    .map_or(Truth::NOT_LOADED, |(end, user)| {
                        names(PathEnd(AnyPathEnd(end, user))).0
                    })
            }),
        }
    }
}
