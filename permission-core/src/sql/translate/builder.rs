//! Tests of what is stored: a subject's columns, its related rows, and comparisons of those.

use std::any::{Any, TypeId};

use sea_query::Value;

use super::bindings::Bindings;
use super::nodes::{Nodes, Row, Scalar, Translated, product};
use super::subject::{Actor, Subject};
use crate::model::binding::{Bound, Class, Dialect, Encoders, FieldBinder, Holds};
use crate::rule::description::Comparison;
use crate::sql::formula::{Compare, ElementType, Formula, Node, Term};
use crate::sql::resolve::columns::{Column, Holder, KeyField};
use crate::sql::resolve::storage::{Join, Values};
use crate::sql::resolve::tree::Operand;
use crate::sql::{SqlError, values};

/// Stands for the id among the user's fields. No field has this name.
const USER_ID: &str = "the user's id";

/// The formulas and the values of one statement.
pub struct Builder {
    pub nodes: Nodes,
    pub bindings: Bindings,
    has_arrays: bool,
}

pub type ScalarTest<'a> = &'a dyn Fn(&Scalar) -> Translated;

/// The side of a comparison that is in memory.
pub struct Given<'a> {
    pub values: Vec<Bound>,
    pub class: Class,
    pub element_type: ElementType,
    pub origin: GivenOrigin<'a>,
}

#[derive(Clone, Copy)]
pub enum GivenOrigin<'a> {
    /// No rule names the values.
    Other,
    UserId,
    /// The end of the operand's path holds them. It `is_stored` if it is part of the object.
    Operand {
        operand: &'a Operand,
        end: &'a dyn Any,
        is_stored: bool,
    },
}

impl Given<'_> {
    /// Values that no rule names, for a column that is no array.
    pub fn of(values: Vec<Bound>, class: Class) -> Self {
        Self { values, class, element_type: ElementType::AsBound, origin: GivenOrigin::Other }
    }

    pub fn user_id(id: &Bound, class: Class) -> Result<Self, SqlError> {
        let values = values::checked(USER_ID, Ok(vec![id.clone()]))?;
        let element_type = values::element_type(id);
        Ok(Self { values, class, element_type, origin: GivenOrigin::UserId })
    }
}

impl Builder {
    /// With no `dialects`, the SQL must suit all.
    pub fn new(encoders: Encoders, dialects: &[Dialect], actor: Option<&Actor<'_>>) -> Self {
        let bindings = Bindings::new(encoders, actor.map(|actor| actor.user.person_struct()));
        let mut nodes = Nodes::default();
        nodes.has_uuid_type = dialects == [Dialect::Postgres];
        let has_arrays = dialects.is_empty() || dialects.contains(&Dialect::Postgres);
        Self { nodes, bindings, has_arrays }
    }

    /// Tests one column of the subject. A value in memory gives its own field where it has one.
    pub fn column(
        &self,
        subject: Subject<'_>,
        column: &Column,
        test: ScalarTest<'_>,
    ) -> Translated {
        let of_row = |row| test(&Scalar::of_key(row, column.names));
        let (value, is_stored) = match subject {
            Subject::Row(row, _) => return of_row(row),
            Subject::Value { value, is_stored, .. } => (value, is_stored),
        };
        // A field that is `None` has no value, and then neither has the key.
        let bind = |fields: &[KeyField]| -> Result<Vec<Scalar>, SqlError> {
            let bind = |field| self.bindings.bind_key(value, is_stored, field);
            let [only] = fields else {
                let parts = fields.iter().map(bind).collect::<Result<Vec<_>, _>>()?;
                return Ok(product(parts).into_iter().map(Scalar::Tuple).collect());
            };
            bind(only)
        };
        match column.holder.as_ref().map_err(Clone::clone)? {
            Holder::Fields(fields) => self.nodes.any(bind(fields)?.iter().map(test)),
            Holder::StoredRow { own_key, source, key } => {
                let stored = |from| self.nodes.related(from, (*source, *key, true), of_row);
                self.nodes.any(bind(own_key)?.iter().map(stored))
            }
        }
    }

    /// Whether `test` holds for one of the values that are stored for a field of the subject.
    pub fn values(
        &self,
        subject: Subject<'_>,
        values: &Values,
        test: ScalarTest<'_>,
    ) -> Translated {
        match values {
            Values::Column(column) => self.column(subject, column, test),
            Values::Array(column) => self.column(subject, column, &|array| {
                let formula = self.nodes.some_element(array, test)?;
                match self.has_arrays || formula.is_constant() {
                    true => Ok(formula),
                    false => Err(SqlError::needs_postgres()),
                }
            }),
            Values::Through { key, table, from, to } => self.column(subject, key, &|key| {
                let each = |row| test(&Scalar::of_key(row, *to));
                self.nodes.related(key, (*table, *from, false), each)
            }),
        }
    }

    /// Whether `test` holds on one of the rows that a field of the subject leads to.
    pub fn join(
        &self,
        subject: Subject<'_>,
        join: &Join,
        test: &dyn Fn(Row) -> Translated,
    ) -> Translated {
        let rows = (join.source, join.key, join.is_to_one);
        self.values(subject, &join.from, &|from| self.nodes.related(from, rows, test))
    }

    pub fn bind_user_id(&self, values: &[Bound]) -> Vec<Scalar> {
        self.bindings.bind_user_field((USER_ID, TypeId::of::<()>()), values)
    }

    pub fn equals(&self, left: &Scalar, given: &Given<'_>) -> Translated {
        self.compare_with_values(left, Comparison::Equal, given)
    }

    pub fn compare_with_values(
        &self,
        left: &Scalar,
        comparison: Comparison,
        given: &Given<'_>,
    ) -> Translated {
        let Given { values, origin, .. } = given;
        let element_type =
            if left.is_element() { given.element_type } else { ElementType::AsBound };
        let left = self.nodes.term(left);
        let class = match (comparison, &values[..], given.class) {
            (_, [], _) => return Ok(Formula::FALSE),
            // These two need no normal form of the column, so an index serves them.
            (Comparison::Equal, [Bound::Plain(Value::Bool(Some(true)))], _) => {
                return self.nodes.test(Node::IsTrue(left));
            }
            (Comparison::Equal, [Bound::Plain(Value::Bool(Some(false)))], _) => Class::Other,
            (_, [first, ..], Class::Other) => values::class_of(first),
            (.., class) => class,
        };
        let (right, may_depend_on_user) = match *origin {
            GivenOrigin::Other => (self.bindings.bind_all(values), false),
            GivenOrigin::UserId => (self.bind_user_id(values), true),
            GivenOrigin::Operand { operand, end, is_stored } => (
                self.bindings.bind_operand(operand, end, is_stored, values),
                operand.path.may_depend_on_user(),
            ),
        };
        let right = right.iter().map(|scalar| self.nodes.term(scalar)).collect();
        let compares_with_user = may_depend_on_user && comparison == Comparison::Equal;
        let compare = Compare { left, comparison, right, class, compares_with_user, element_type };
        self.nodes.test(Node::Compare(compare))
    }

    /// Both sides are in the database, and have the binder's type. In a statement about many users,
    /// `user_id` is the column of their ids.
    pub fn compare_stored(
        &self,
        (left, comparison, right): (&Scalar, Comparison, &Scalar),
        binder: &FieldBinder,
        user_id: Option<&str>,
    ) -> Translated {
        // The plan expects a user's column on the right.
        let (left, comparison, right) = match (self.nodes.term(left), self.nodes.term(right)) {
            (user @ Term::User(_), other) => (other, comparison.mirrored(), user),
            (left, right) => (left, comparison, right),
        };
        let mut class = binder.class(self.bindings.encoders);
        let mut compares_with_user = false;
        if let (Term::User(column), Comparison::Equal) = (&right, comparison) {
            compares_with_user = Some(&**column) == user_id;
            // With no value at hand, nothing tells whether such a type is text.
            if let (Class::Other, Holds::Other) = (class, binder.holds) {
                class = Class::Opaque;
            }
        }
        let (right, element_type) = (vec![right], ElementType::AsBound);
        let compare = Compare { left, comparison, right, class, compares_with_user, element_type };
        self.nodes.test(Node::Compare(compare))
    }
}
