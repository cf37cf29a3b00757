//! Hiding an object from those who may not view it.

use std::ops::{Deref, DerefMut};

use super::ObjectError;
use crate::audit::events::logged;
use crate::decide::{Answers, Verdict};
use crate::fields::redacted::OwnsModel;
use crate::model::{AsModel, Permissioned};
use crate::perm::{VIEW, perm};

/// An object that the user may view, as in `Visible<Object<Article>>`.
///
/// Anyone else gets the 404 of an absent object, and no later extractor can
/// answer otherwise because the object exists. `E` is an extractor of a model
/// whose rejection is [`ObjectError`]. With the feature `tracing`, a refusal is an audit event.
///
/// The user is the value of the model's user type in the request's extensions;
/// none is anonymous. A guard checks the object inside it, and never takes that
/// for the one who acts:
///
/// ```compile_fail,E0277
/// # #[cfg(feature = "axum")] use permission_core::axum::Visible;
/// # #[cfg(not(feature = "axum"))] use permission_core::actix_web::Visible;
/// # use permission_core::prelude::*;
/// # #[derive(PermissionUser, Permissioned)] struct User { id: i64 }
/// #[permission_required(User::ADD)] // error: the client chooses `user`
/// fn add(user: Visible<Box<User>>) -> Result<(), PermissionDenied> { Ok(()) }
/// ```
#[derive(Debug)]
pub struct Visible<E>(pub E);

impl<E: AsModel> Visible<E> {
    pub(crate) fn to(
        user: Option<&<E::Model as Permissioned>::User>,
        extracted: E,
    ) -> Result<Self, ObjectError> {
        // Check the extractor and not the bare model, since it may carry the database's rule results.
        let verdict = Verdict::on(user, &perm::<E::Model>(VIEW), &extracted);
        // A yes is not logged: it only lets the request go on to its guard, whose event says what it was for.
        if verdict.is_allowed() {
            return Ok(Self(extracted));
        }
        _ = logged(verdict, None);
        Err(ObjectError::NotFound)
    }
}

impl<E> Deref for Visible<E> {
    type Target = E;

    fn deref(&self) -> &E {
        &self.0
    }
}

impl<E> DerefMut for Visible<E> {
    fn deref_mut(&mut self) -> &mut E {
        &mut self.0
    }
}

#[diagnostic::do_not_recommend]
impl<E: AsModel> AsModel for Visible<E> {
    type Model = E::Model;

    fn as_model(&self) -> &E::Model {
        self.0.as_model()
    }

    #[inline]
    fn __answers(&self) -> Option<&Answers> {
        self.0.__answers()
    }
}

#[diagnostic::do_not_recommend]
impl<E: OwnsModel> OwnsModel for Visible<E> {
    type Model = E::Model;

    fn into_parts(self) -> (E::Model, Option<Answers>) {
        self.0.into_parts()
    }
}
