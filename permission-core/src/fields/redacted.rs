//! `Redacted`: a wrapper that serializes a model without the fields that one user may not read.

use std::fmt;

use serde::{Serialize, Serializer};

use super::serialize::Redact;
use crate::decide::{Answers, Naming, Scope, decide};
use crate::model::Permissioned;
use crate::perm::perm;

/// A model for one user to see. [`redact`](crate::HasPerm::redact) makes one.
///
/// It serializes as the struct would by its `#[serde(..)]` attributes, and leaves out each field
/// whose `read` action the user lacks. It gives no other way to the value: its `Debug` shows only
/// which fields are hidden.
#[derive(Clone)]
#[must_use = "redacting hides nothing unless this value is the one that is sent"]
pub struct Redacted<M> {
    model: M,
    /// The database's rule results, for checks in a template.
    #[cfg_attr(not(feature = "minijinja"), expect(dead_code))]
    answers: Option<Answers>,
    /// One bit for each `read` action that the user has.
    readable: u64,
}

impl<M: Permissioned> Redacted<M> {
    pub(crate) fn new(user: Option<&M::User>, (model, answers): (M, Option<Answers>)) -> Self {
        let scope = Scope { answers: answers.as_ref(), ..Scope::of(&model) };
        let (mut asked, mut readable) = (0_u64, 0);
        for action in M::__INFO.fields.iter().filter_map(|field| field.read) {
            let (bit, perm) = (1 << action, perm::<M>(action));
            if asked & bit == 0 && decide(user, perm, scope, Naming::Typed).is_ok() {
                readable |= bit;
            }
            asked |= bit;
        }
        Self { model, answers, readable }
    }

    #[cfg(feature = "minijinja")]
    pub(crate) fn object(&self) -> (&M, Option<&Answers>) {
        (&self.model, self.answers.as_ref())
    }
}

impl<M: Redact> Serialize for Redacted<M> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.model.__serialize(self.readable, serializer)
    }
}

impl<M: Permissioned> fmt::Debug for Redacted<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_hidden = |action| !perm::<M>(action).is_in(self.readable);
        let hidden = M::__INFO.fields.iter().filter(|field| field.read.is_some_and(is_hidden));
        f.debug_struct("Redacted")
            .field("model", &M::__INFO.ident)
            .field("hidden", &Vec::from_iter(hidden.map(|field| field.name)))
            .finish_non_exhaustive()
    }
}

/// A model, or a wrapper that owns one.
#[diagnostic::on_unimplemented(
    message = "`redact` cannot take a `{Self}`",
    note = "pass the model or its `Fetched` by value, and clone it if you need it afterwards"
)]
pub trait OwnsModel {
    /// The model's type.
    type Model: Permissioned;

    /// The model, and any rule results that the database computed for it.
    #[doc(hidden)]
    fn into_parts(self) -> (Self::Model, Option<Answers>);
}

#[diagnostic::do_not_recommend]
impl<M: Permissioned> OwnsModel for M {
    type Model = M;

    #[inline]
    fn into_parts(self) -> (M, Option<Answers>) {
        (self, None)
    }
}
