//! User types that are not one struct: an enum of several kinds of principal, and a newtype of an id.
//!
//! A *principal* is whoever asks. The *person* is the kind that is a user in the usual sense. The other
//! kinds, such as API keys, have no id, groups or flags.

use super::Permissioned;
use super::names::position;
use super::user::{PermissionUser, id_of};
use crate::const_message::Message;
use crate::perm::spelling::nearest_of;

/// An enum of principals.
pub trait Principals: PermissionUser {
    type Person: PermissionUser<Id = Self::Id>;

    fn person(&self) -> Option<&Self::Person>;
}

/// With `true`: an enum of principals whose person is a struct, and no newtype of an id. A field of that
/// newtype holds an id, and must not count as a person too.
pub trait HasPersonStruct<const IS_SO: bool>: Principals {}

/// A newtype of an id.
pub trait OwnId: PermissionUser<Id = Self> {}

/// The user type `U`, or else its person. `IS_PERSON` keeps the two impls from overlapping.
#[diagnostic::on_unimplemented(
    message = "`oneself` is a rule for the user type `{U}`, not for `{Self}`",
    note = "to grant on objects that belong to the user, write `author = \"field\"`"
)]
pub trait IsUser<U: PermissionUser, const IS_PERSON: bool>: 'static {
    fn id(&self) -> Option<&U::Id>;
}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser> IsUser<U, false> for U {
    #[inline(always)]
    fn id(&self) -> Option<&U::Id> {
        id_of(self)
    }
}

#[diagnostic::do_not_recommend]
impl<U: HasPersonStruct<true, Person = P>, P: PermissionUser<Id = U::Id>> IsUser<U, true> for P {
    #[inline(always)]
    fn id(&self) -> Option<&U::Id> {
        id_of(self)
    }
}

/// `user_id` for an enum of principals.
#[inline]
#[track_caller]
pub fn id_of_person<U: Principals>(principal: &U) -> &U::Id {
    match principal.person() {
        Some(person) => person.user_id(),
        None => panic!("only a person has a `user_id`; match on the kind of principal first"),
    }
}

/// What [`kind_named`] gives for a name that is no kind's.
pub const NO_KIND: u8 = u8::MAX;

pub const fn kind_named<M: Permissioned>(name: &str) -> u8 {
    match position(M::User::__KINDS, name) {
        Some(index) => index,
        None => NO_KIND,
    }
}

/// The index of the kind that `principal(name, ..)` names.
#[expect(clippy::result_large_err, reason = "only constants call it")]
pub const fn principal_kind<M: Permissioned>(name: &str) -> Result<u8, Message> {
    let kinds = M::User::__KINDS;
    let start = Message::of(&["the user type has no kind of principal `", name, "`; "]);
    match (position(kinds, name), nearest_of(name, kinds), kinds) {
        (Some(index), ..) => Ok(index),
        (_, Some(nearest), _) => Err(start.and(&["did you mean `", nearest, "`?"])),
        (.., []) => {
            Err(start.and(&["name an enum of principals with `#[permission(user = Actor)]`"]))
        }
        (.., [first, ..]) => {
            Err(start.and(&["write one such as `", first, "`, or `authenticated(..)` for persons"]))
        }
    }
}
