//! Following a path, through values in memory and through rows.

use std::any::Any;

use super::clauses::Scene;
use super::goals::Goal;
use super::nodes::{Row, Stored, Translated};
use super::{Subject, users};
use crate::model::table::Table;
use crate::rule::description::{Opener, Path, Root, Step};
use crate::sql::formula::{Formula, Name};
use crate::sql::storage::Place;
use crate::sql::{SqlError, values};

/// What a path, or the first part of one, has led to.
#[derive(Clone, Copy)]
pub enum End<'a> {
    /// A value in memory. If it is not loaded, the database has it as `field`.
    Value {
        value: &'a dyn Any,
        is_stored: bool,
        field: Option<Field<'a>>,
    },
    Row(Row),
    Field(Field<'a>),
    /// One of a field's values, in the database.
    Stored(&'a Stored),
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub of: Subject<'a>,
    pub step: &'a Step,
    /// The path as it was written.
    pub path: &'static str,
}

/// What is asked of each struct at a path's end.
#[derive(Clone, Copy)]
pub enum Ask<'a> {
    Each(&'a dyn Fn(Subject<'_>) -> Translated),
    Goal(Goal),
    /// The first is for a user in memory, and the second for the id that a relation holds.
    UserId(&'a dyn Fn(Subject<'_>) -> Translated, &'a dyn Fn(Stored) -> Translated),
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
    pub fn field(self, path: &Path) -> Result<Field<'a>, SqlError> {
        match self {
            Self::Field(field) | Self::Value { field: Some(field), .. } => Ok(field),
            Self::Value { .. } => Err(values::not_loaded(path.text)),
            Self::Row(_) | Self::Stored(_) => Err(is_a_struct(path.text)),
        }
    }
}

pub fn is_a_struct(path: &'static str) -> SqlError {
    SqlError::unsupported(path, "is a struct; compare one of its fields")
}

impl Scene<'_, '_> {
    /// Whether `test` holds at some end of the path.
    pub fn follow(&self, path: &Path, test: &dyn Fn(End<'_>) -> Translated) -> Translated {
        let from = |start: End<'_>| self.walk(start, path, &path.steps, test);
        match &path.root {
            Root::Object => from(self.subject.into()),
            Root::User if self.translator.user_row.get().is_some() => from(End::Row(Row::USER)),
            Root::User => {
                self.question.user.map_or(Ok(Formula::FALSE), |user| from(End::given(user)))
            }
            Root::Element(outward) => self.variable(*outward).map_or(Ok(Formula::FALSE), from),
            Root::Action => from(End::given(&self.question.perm.action())),
            Root::Permission => from(End::given(&self.question.perm.as_str())),
            Root::Call(call) => self.call(call, path, &from),
            Root::Given(read) => {
                let mut formula = Ok(Formula::FALSE);
                read(&mut |value| formula = from(End::given(value)));
                formula
            }
        }
    }

    fn walk(
        &self,
        end: End<'_>,
        path: &Path,
        steps: &[Step],
        test: &dyn Fn(End<'_>) -> Translated,
    ) -> Translated {
        let [step, rest @ ..] = steps else { return test(end) };
        let into_field = |of: Subject<'_>| {
            let field = Field { of, step, path: path.text };
            let end = match of {
                Subject::Row(Row::USER, _) => {
                    users::check_is_stored(step, path.text)?;
                    End::Field(field)
                }
                Subject::Row(..) => End::Field(field),
                _ if of.skipped_fields().any(|name| name == step.field) => End::Field(field),
                Subject::Value { value, is_stored, .. } => match (step.read)(value) {
                    Some(value) => {
                        // Of the user, only a relation with no field is read from the database.
                        let field = (is_stored || step.has_no_field()).then_some(field);
                        End::Value { value, is_stored, field }
                    }
                    None => return Err(values::not_loaded(path.text)),
                },
            };
            self.walk(end, path, rest, test)
        };
        let by_id = |id: Stored| test(End::Stored(&id));
        let ask = match rest.is_empty() && path.ends_at_stored_id(self.question.perm.model()) {
            true => Ask::UserId(&into_field, &by_id),
            false => Ask::Each(&into_field),
        };
        self.structs(end, path, step.table, step.open, ask)
    }

    /// Whether the answer is yes for some struct of `table` that the end holds.
    pub fn structs(
        &self,
        end: End<'_>,
        path: &Path,
        table: &'static Table,
        open: Opener,
        ask: Ask<'_>,
    ) -> Translated {
        let at_hand = |subject: Subject<'_>| match ask {
            Ask::Each(test) | Ask::UserId(test, _) => test(subject),
            Ask::Goal(goal) => self.translator.inline(goal, subject),
        };
        let mut parts = Vec::new();
        let is_complete = match end {
            End::Row(row) => return at_hand(Subject::Row(row, table)),
            End::Field(Field { of: Subject::Row(row, _), step, .. })
                if step.table.embeds(step.field, table) =>
            {
                return at_hand(Subject::Row(row, table));
            }
            End::Value { value, is_stored, .. } => open(value, &mut |value| {
                parts.push(at_hand(Subject::Value { value, table, is_stored }))
            }),
            End::Field(_) | End::Stored(_) => false,
        };
        if !is_complete {
            parts.push(end.field(path).and_then(|field| self.enter(field, table, ask)));
        }
        self.translator.any(parts)
    }

    /// Whether the answer is yes for some row of `target` that the field refers to.
    pub fn enter(&self, field: Field<'_>, target: &'static Table, ask: Ask<'_>) -> Translated {
        if let Ask::UserId(_, by_id) = ask {
            return self.values(field, true, by_id);
        }
        let source = target.source()?;
        let among = |column, is_to_one, from: Stored| {
            self.translator.related(&from, (source, column, is_to_one), |row| match ask {
                Ask::Goal(goal) => self.translator.unit(goal),
                Ask::Each(test) | Ask::UserId(test, _) => test(Subject::Row(row, target)),
            })
        };
        match field.step.place(field.path, true)? {
            Place::Reverse(back) => {
                let (own, is_to_one) =
                    (field.step.referenced_back(back, target)?, target.key_column() == Ok(back));
                self.stored(field.of, own.into(), &|from| among(back, is_to_one, from))
            }
            _ => {
                let column = field.step.referenced(target)?;
                self.values(field, true, &|from| among(column, true, from))
            }
        }
    }

    /// Whether `test` holds for some value that is stored for the field.
    pub fn values(
        &self,
        field: Field<'_>,
        is_relation: bool,
        test: &dyn Fn(Stored) -> Translated,
    ) -> Translated {
        match field.step.place(field.path, is_relation)? {
            Place::Column(name) => self.stored(field.of, name, test),
            Place::Array(name) => self
                .stored(field.of, name.into(), &|array| self.translator.some_element(&array, test)),
            Place::Reverse(_) => Err(field.step.error(
                field.path,
                "has `reverse` but holds no struct with a table; use `through`",
            )),
            Place::Through { table, from, to } => self.stored_key(field.of, &|key| {
                let each = |row| test(Stored::Column(row, to.into()));
                self.translator.related(&key, (table, from, false), each)
            }),
        }
    }

    fn stored_key(&self, subject: Subject<'_>, test: &dyn Fn(Stored) -> Translated) -> Translated {
        self.stored(subject, subject.table().key_column()?.into(), test)
    }

    /// Tests one column of the subject. A value in memory gives its own field where it has one.
    pub fn stored(
        &self,
        subject: Subject<'_>,
        name: Name,
        test: &dyn Fn(Stored) -> Translated,
    ) -> Translated {
        let translator = self.translator;
        let (value, table, is_stored) = match subject {
            Subject::Row(row, _) => return test(Stored::Column(row, name)),
            Subject::Value { value, table, is_stored } => (value, table, is_stored),
        };
        if let Some(link) = table.link(&name) {
            let bound = match is_stored {
                true => translator.bind_link(value, link)?,
                false => translator.bind_given_link(value, link)?,
            };
            return translator.any(bound.into_iter().map(test));
        }
        let (key, source) = (table.key_column()?, table.source()?);
        if key == name {
            return Err(SqlError::MissingKey { model: table.owner });
        }
        self.stored_key(subject, &|own_key| {
            translator.related(&own_key, (source, key, true), |row| {
                test(Stored::Column(row, name.clone()))
            })
        })
    }
}
