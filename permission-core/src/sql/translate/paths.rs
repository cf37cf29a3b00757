//! Following a path, through values in memory and through rows.

use std::any::Any;

use super::builder::{Builder, ScalarTest};
use super::memo::Memoized;
use super::nodes::{Row, Scalar, Translated};
use super::subject::{Subject, User};
use crate::model::table::Table;
use crate::perm::Permission;
use crate::rule::description::Opener;
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::formula::Formula;
use crate::sql::resolve::storage::Destination;
use crate::sql::resolve::tree::{Call, Hop, Path, Root};

/// What the paths of one condition start from.
#[derive(Clone, Copy)]
pub struct Paths<'a> {
    pub builder: &'a Builder,
    pub user: User<'a>,
    pub perm: Permission,
    pub subject: Subject<'a>,
    /// The element of the innermost `any`, and the paths outside that closure.
    pub element: Option<(End<'a>, &'a Paths<'a>)>,
}

/// What a path, or the first part of one, has led to.
#[derive(Clone, Copy)]
pub enum End<'a> {
    /// A value in memory. If it is not loaded, the database has it as `field`.
    Value {
        value: &'a dyn Any,
        is_stored: bool,
        field: Option<StoredField<'a>>,
    },
    Row(Row),
    Field(StoredField<'a>),
    /// One of a field's values, in the database.
    Scalar(&'a Scalar),
}

pub type EndTest<'a> = &'a dyn Fn(End<'_>) -> Translated;

/// A field of a subject, which the database has.
#[derive(Clone, Copy)]
pub struct StoredField<'a> {
    pub of: Subject<'a>,
    hop: &'a Hop,
}

/// What is asked of each struct at a path's end.
#[derive(Clone, Copy)]
pub enum StructTest<'a> {
    Each(&'a dyn Fn(Subject<'_>) -> Translated),
    Predicate(Memoized<'a>),
    /// The first is for a user in memory, and the second for the id that a relation stores.
    UserId(&'a dyn Fn(Subject<'_>) -> Translated, ScalarTest<'a>),
}

impl<'a> From<Subject<'a>> for End<'a> {
    fn from(subject: Subject<'a>) -> Self {
        match subject {
            Subject::Row(row, _) => Self::Row(row),
            Subject::Value { value, is_stored, .. } => {
                Self::Value { value, is_stored, field: None }
            }
        }
    }
}

impl<'a> End<'a> {
    fn given(value: &'a dyn Any) -> Self {
        Self::Value { value, is_stored: false, field: None }
    }

    /// Where the database has what is not, or not wholly, in memory.
    pub fn destination(self, path: &Path) -> Result<(Subject<'a>, &'a Destination), SqlError> {
        match self {
            Self::Field(field) | Self::Value { field: Some(field), .. } => {
                Ok((field.of, field.hop.destination.as_ref().map_err(Clone::clone)?))
            }
            Self::Value { .. } => Err(SqlError::not_loaded(path.text)),
            Self::Row(_) | Self::Scalar(_) => Err(SqlError::is_a_struct(path.text)),
        }
    }
}

impl<'a> Paths<'a> {
    /// Whether `test` holds at some end of the path.
    pub fn follow(&self, path: &Path, test: EndTest<'_>) -> Translated {
        let from = |start: End<'_>| self.walk(start, path, &path.hops, test);
        match (&path.root, self.user) {
            (Root::Object, _) => from(self.subject.into()),
            (Root::Element(outward), _) => self.variable(*outward).map_or(Ok(Formula::FALSE), from),
            (Root::User, User::Anonymous) => Ok(Formula::FALSE),
            (Root::User, User::Loaded(actor)) => from(End::given(actor.user)),
            (Root::User, User::OtherKind(principal)) => from(End::given(principal)),
            (Root::User, User::Row(_) | User::Unknown) if path.is_of_kind => Ok(Formula::FALSE),
            (Root::User, User::Row(_) | User::Unknown) => from(End::Row(Row::USER)),
            // The application's code is not run for an unknown user.
            (_, User::Unknown) => self.builder.nodes.unknown(),
            (Root::Action, _) => from(End::given(&self.perm.action())),
            (Root::Permission, _) => from(End::given(&self.perm.as_str())),
            (Root::Call(call), _) => self.call(call, path.text, &from),
            (Root::Given(read), _) => {
                let mut formula = Ok(Formula::FALSE);
                read(&mut |value| formula = from(End::given(value)));
                formula
            }
        }
    }

    pub fn starts_in_memory(&self, path: &Path) -> bool {
        match path.root {
            Root::Object => matches!(self.subject, Subject::Value { .. }),
            Root::Element(outward) => matches!(self.variable(outward), Some(End::Value { .. })),
            Root::User => !matches!(self.user, User::Row(_)),
            _ => true,
        }
    }

    fn variable(&self, outward: usize) -> Option<End<'a>> {
        let (element, outer) = self.element?;
        if outward == 0 { Some(element) } else { outer.variable(outward - 1) }
    }

    /// Runs the call, and gives its result to `test`.
    fn call(&self, call: &Call, text: &'static str, test: EndTest<'_>) -> Translated {
        let arguments = || call.arguments.iter().map(|(argument, _)| &argument.path);
        let takes_user = arguments().any(|path| matches!(path.root, Root::User));
        if takes_user && matches!(self.user, User::Row(_)) {
            if arguments().any(|path| path.is_of_kind) {
                return Ok(Formula::FALSE);
            }
            return Err(SqlError::needs_loaded_user(text, "is a call that takes the user"));
        }
        let is_empty = |path: &Path| {
            matches!(path.root, Root::Object) && self.subject.is_empty(path.hops[0].field)
        };
        let mut formula = Ok(Formula::FALSE);
        let truth = match arguments().any(is_empty) {
            true => Truth::NO_OBJECT,
            false => (call.run)(&self.user.question(self.perm, self.subject), &mut |value| {
                formula = test(End::Value { value, is_stored: call.reads_object, field: None });
            }),
        };
        match truth {
            Truth::Yes | Truth::No => formula,
            _ if call.reads_object => {
                Err(SqlError::Call { model: self.subject.table().owner, call: text })
            }
            _ => Err(SqlError::not_loaded(text)),
        }
    }

    fn walk(&self, end: End<'_>, path: &Path, hops: &[Hop], test: EndTest<'_>) -> Translated {
        let [hop, rest @ ..] = hops else { return test(end) };
        let into_field = |of: Subject<'_>| {
            let field = StoredField { of, hop };
            let end = match of {
                Subject::Row(Row::USER, _) => {
                    hop.is_as_stored.clone().map(|()| End::Field(field))?
                }
                Subject::Row(..) => End::Field(field),
                _ if of.is_empty(hop.field) => End::Field(field),
                Subject::Value { value, is_stored, .. } => {
                    let value = (hop.read)(value).ok_or_else(|| SqlError::not_loaded(path.text))?;
                    // Of the user, only a relation with no field is read from the database.
                    let field = (is_stored || hop.has_no_field).then_some(field);
                    End::Value { value, is_stored, field }
                }
            };
            self.walk(end, path, rest, test)
        };
        let by_id = |id: &Scalar| test(End::Scalar(id));
        self.structs(end, path, (hop.table, hop.open), StructTest::UserId(&into_field, &by_id))
    }

    /// Whether `test` holds for some struct of `table` that the end holds. `open` finds those in memory.
    pub fn structs(
        &self,
        end: End<'_>,
        path: &Path,
        (table, open): (&'static Table, Opener),
        test: StructTest<'_>,
    ) -> Translated {
        let at_hand = |subject: Subject<'_>| match test {
            StructTest::Each(test) | StructTest::UserId(test, _) => test(subject),
            StructTest::Predicate(predicate) => predicate.inline(subject),
        };
        let mut parts = Vec::new();
        let is_loaded = match end {
            End::Row(row) => return at_hand(Subject::Row(row, table)),
            End::Value { value, is_stored, .. } => open(value, &mut |value| {
                parts.push(at_hand(Subject::Value { value, table, is_stored }));
            }),
            End::Field(_) | End::Scalar(_) => false,
        };
        if !is_loaded {
            parts.push(end.destination(path).and_then(|stored| match (stored, test) {
                ((Subject::Row(row, _), Destination::Embedded), _) => {
                    at_hand(Subject::Row(row, table))
                }
                ((of, Destination::Rows(join)), StructTest::Predicate(predicate)) => {
                    self.builder.join(of, join, &|_| predicate.shared())
                }
                ((of, Destination::Rows(join)), _) => {
                    self.builder.join(of, join, &|row| at_hand(Subject::Row(row, table)))
                }
                ((of, Destination::Values(ids)), StructTest::UserId(_, by_id)) => {
                    self.builder.values(of, ids, by_id)
                }
                _ => Err(SqlError::not_loaded(path.text)),
            }));
        }
        self.builder.nodes.any(parts)
    }

    /// Whether the predicate holds on some object at the path's end.
    pub fn ask(&self, path: &Path, open: Opener, predicate: Memoized<'_>) -> Translated {
        let structs = (predicate.predicate.model().table(), open);
        self.follow(path, &|end| self.structs(end, path, structs, StructTest::Predicate(predicate)))
    }

    /// Whether `test` holds for one of the plain values that the database has for an end.
    pub fn scalars(&self, end: End<'_>, path: &Path, test: ScalarTest<'_>) -> Translated {
        if let End::Scalar(scalar) = end {
            return test(scalar);
        }
        match end.destination(path)? {
            (of, Destination::Values(values)) => self.builder.values(of, values, test),
            _ => Err(SqlError::is_a_struct(path.text)),
        }
    }
}
