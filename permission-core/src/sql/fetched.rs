//! A row with the database's answers.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::decide::Answers;
use crate::decide::answers::Asked;
use crate::fields::redacted::OwnsModel;
use crate::model::{AsModel, Permissioned};

/// A row with its *answers*: for each rule that reads another table, whether the database found that it holds.
///
/// It is an object wherever `M` is, and a check on it runs no query. Pass the `Fetched` itself:
/// `&*fetched` is the bare row. The answers are those of one user at one moment. The relation counts
/// as not loaded for another user, for a rule added since, and once a value of the user that the rule
/// reads has changed, itself or through a role or a `via`.
///
/// It does not notice when access ends in the database, or when an input of a custom logic changes. So fetch the row
/// anew for each request.
///
/// A custom logic behind a `via` may read anything of the user. Its answer ends with a change to any field
/// that is `Clone` and `PartialEq`. Other fields, and those of a user type that is not derived, are not watched.
#[derive(Clone)]
pub struct Fetched<M> {
    row: M,
    answers: Answers,
}

/// What the rows of one query share, and how many columns of answers each ends with.
#[derive(Clone, Default)]
pub struct Reader {
    pub(super) asked: Arc<Asked>,
    pub(super) columns: usize,
}

impl Reader {
    /// `read` gives a column by its distance from the row's end, which is 1 for the last.
    pub fn attach<M, E>(
        &self,
        row: M,
        read: impl Fn(usize) -> Result<i64, E>,
    ) -> Result<Fetched<M>, E> {
        Ok(Fetched { row, answers: self.answers(read)? })
    }

    /// [`attach`](Self::attach) for a value that stays the caller's.
    pub fn lend_to<'v, M, E>(
        &self,
        value: &'v M,
        read: impl Fn(usize) -> Result<i64, E>,
    ) -> Result<Answered<'v, M>, E> {
        Ok(Answered { value, answers: Some(self.answers(read)?) })
    }

    /// How many of a row's last columns are this reader's.
    #[cfg(feature = "_sqlx")]
    pub fn width(&self) -> usize {
        self.columns
    }

    fn answers<E>(&self, read: impl Fn(usize) -> Result<i64, E>) -> Result<Answers, E> {
        let columns =
            (1..=self.columns).rev().map(|it| Ok(read(it)? == 1)).collect::<Result<_, E>>()?;
        Ok(Answers { asked: self.asked.clone(), columns })
    }
}

/// A borrowed value, with the answers that one call needs.
pub struct Answered<'v, M> {
    value: &'v M,
    answers: Option<Answers>,
}

impl<'v, M> Answered<'v, M> {
    /// For a value that needs none.
    pub fn bare(value: &'v M) -> Self {
        Self { value, answers: None }
    }
}

#[diagnostic::do_not_recommend]
impl<M: Permissioned> AsModel for Answered<'_, M> {
    type Model = M;

    fn as_model(&self) -> &M {
        self.value
    }

    fn __answers(&self) -> Option<&Answers> {
        self.answers.as_ref()
    }
}

impl<M> Fetched<M> {
    /// The row, without the answers. After a change to it, ask `fetch_related` anew.
    pub fn into_inner(self) -> M {
        self.row
    }
}

impl<M> Deref for Fetched<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.row
    }
}

#[diagnostic::do_not_recommend]
impl<M: Permissioned> AsModel for Fetched<M> {
    type Model = M;

    #[inline]
    fn as_model(&self) -> &M {
        &self.row
    }

    #[inline]
    fn __answers(&self) -> Option<&Answers> {
        Some(&self.answers)
    }
}

#[diagnostic::do_not_recommend]
impl<M: Permissioned> OwnsModel for Fetched<M> {
    type Model = M;

    #[inline]
    fn into_parts(self) -> (M, Option<Answers>) {
        (self.row, Some(self.answers))
    }
}

impl<M: Serialize> Serialize for Fetched<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.row.serialize(serializer)
    }
}

impl<M: fmt::Debug> fmt::Debug for Fetched<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Fetched").field(&self.row).finish()
    }
}
