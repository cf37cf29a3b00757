//! `assert_allowed!` and `assert_denied!`.

use std::fmt;

use super::undecided::{complaint, is_surely_refused};
use crate::decide::{Dynamic, Scope, Step, fitting_question};
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::Permission;
use crate::perm::argument::PermOf;

/// Asserts that the user has the permission on the object: `assert_allowed!(user, Task::VIEW, &task)`.
///
/// The arguments are those of [`has_perm_on`](crate::HasPerm::has_perm_on). A message may follow, as in `assert!`.
///
/// # Panics
///
/// With the explanation, if the check refuses.
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_assert_allowed {
    ($user:expr, $perm:expr, $object:expr $(, $($message:tt)*)?) => {
        $crate::__permission_assert!(true, $user, $perm, $object, $($($message)*)?)
    };
}

/// Asserts that the rules refuse the user the permission on the object: `assert_denied!(user, Task::VIEW, &task)`.
///
/// The arguments are those of [`has_perm_on`](crate::HasPerm::has_perm_on). A message may follow, as in `assert!`.
///
/// # Panics
///
/// With the explanation, if the check allows. Also if it refuses only because a rule cannot be decided, as when
/// a relation is not loaded, or because the string is no permission of the object's model.
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_assert_denied {
    ($user:expr, $perm:expr, $object:expr $(, $($message:tt)*)?) => {
        $crate::__permission_assert!(false, $user, $perm, $object, $($($message)*)?)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __permission_assert {
    ($is_allowed:literal, $user:expr, $perm:expr, $object:expr, $($($message:tt)+)?) => {{
        use $crate::__private::Asserting as _;
        $user.__assert_answer($is_allowed, $perm, $object, &[$(::core::format_args!($($message)+))?]);
    }};
}

/// The assertions are a method, so that they take the user as a check does: borrowed, and through pointers.
pub trait Asserting<U: PermissionUser>: HasPerm<U> {
    /// `message` has one element or none.
    #[track_caller]
    fn __assert_answer<M: Permissioned<User = U>>(
        &self,
        is_allowed: bool,
        perm: impl PermOf<M>,
        object: &(impl AsModel<Model = M> + ?Sized),
        message: &[fmt::Arguments<'_>],
    ) {
        let (typed, scope) = (perm.of_model::<M>(), Scope::of_held(object).erased());
        let explanation = self.explain_on(perm, object);
        let is_sure = |perm: Permission| {
            let question = fitting_question(self.as_user().map(|user| user as _), perm, scope);
            question.is_ok_and(|question| {
                M::__slot().read(|changes| is_surely_refused(&Dynamic { question, changes }))
            })
        };
        let failure = match (is_allowed, explanation.allowed()) {
            (true, true) => return,
            (false, true) => "the check allows",
            _ if explanation.step() == Step::Permission => "the object has no such permission",
            _ if !typed.map(Permission::from).is_some_and(is_sure) => complaint(scope),
            (true, false) => "the check refuses",
            (false, false) => return,
        };
        let name = if is_allowed { "assert_allowed" } else { "assert_denied" };
        let message = message.first().map(|text| format!(" ({text})")).unwrap_or_default();
        panic!("`{name}!` failed{message}: {failure}\n{explanation}");
    }
}

impl<U: PermissionUser, T: HasPerm<U> + ?Sized> Asserting<U> for T {}
