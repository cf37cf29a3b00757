//! Making the nodes of a formula. A part that memory has decided is left out, and so is an error
//! beside a part that decides the whole.

use std::any::{Any, TypeId};

use super::Translator;
use super::comparisons::Given;
use crate::model::binding::{Bound, Class};
use crate::model::table;
use crate::rule::description::Comparison;
use crate::sql::formula::{Column, ELEMENT, Formula, Link, Name, Node, Term};
use crate::sql::request::{Key, Spelling};
use crate::sql::storage::Source;
use crate::sql::{SqlError, values};

/// The most distinct tests in a statement's formulas.
pub const MAX_TESTS: usize = 10_000;

/// A formula, or why there is none.
pub type Translated = Result<Formula, SqlError>;

/// A field of the user, and the type as which a test reads it. A bit test binds other numbers than a
/// comparison of the same field does.
pub type UserField = (&'static str, TypeId);

/// A row that is being translated.
#[derive(Clone, Copy, PartialEq)]
pub struct Row {
    number: usize,
    /// The translator's depth inside this row.
    depth: usize,
}

impl Row {
    /// The statement's own.
    pub const OWN: Self = Self { number: 0, depth: 0 };

    /// The user's, in a statement that asks about many users.
    pub const USER: Self = Self { number: usize::MAX, depth: 0 };
}

/// A [`Term`] that means the same at any depth.
#[derive(Clone)]
pub enum Stored {
    Column(Row, Name),
    Value(Term),
    /// Of the table of many values.
    Cell {
        cell: usize,
        class: Class,
    },
}

impl Stored {
    pub fn is_element(&self) -> bool {
        matches!(self, Self::Column(_, name) if name == ELEMENT)
    }
}

impl Translator<'_> {
    pub fn all(&self, parts: impl IntoIterator<Item = Translated>) -> Translated {
        self.join(parts, Formula::TRUE, Node::All)
    }

    pub(super) fn any(&self, parts: impl IntoIterator<Item = Translated>) -> Translated {
        self.join(parts, Formula::FALSE, Node::Any)
    }

    fn join(
        &self,
        parts: impl IntoIterator<Item = Translated>,
        neutral: Formula,
        node: fn(Vec<Formula>) -> Node,
    ) -> Translated {
        let (mut kept, mut first_error) = (Vec::new(), None);
        for part in parts {
            match part {
                Ok(part) if part == neutral => {}
                Ok(part) if part.is_constant() => return Ok(part),
                Ok(part) => kept.push(part),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        match (first_error, &kept[..]) {
            (Some(error), _) => Err(error),
            (None, []) => Ok(neutral),
            (None, [only]) => Ok(*only),
            (None, _) => Ok(self.formulas.borrow_mut().add(node(kept))),
        }
    }

    pub(super) fn not(&self, part: Translated) -> Translated {
        Ok(match part? {
            part if part.is_constant() => Formula::constant(part == Formula::FALSE),
            part => self.formulas.borrow_mut().add(Node::Not(part)),
        })
    }

    /// Adds a node that counts towards [`MAX_TESTS`].
    pub(super) fn test(&self, node: Node) -> Translated {
        let mut formulas = self.formulas.borrow_mut();
        let (next, formula) = (formulas.next(), formulas.add(node));
        self.tests.set(self.tests.get() + usize::from(formula == next));
        if self.tests.get() > MAX_TESTS { Err(SqlError::too_many_tests()) } else { Ok(formula) }
    }

    /// Whether `filter` holds on some row of `source` whose `column` equals `from`.
    pub(super) fn related(
        &self,
        from: &Stored,
        (source, column, is_to_one): (Source, &'static str, bool),
        filter: impl FnOnce(Row) -> Translated,
    ) -> Translated {
        let filter = self.on_a_new_row(filter)?;
        let by = |from: &Stored| {
            let link = Link { from: self.term(from), source, column: column.into(), is_to_one };
            self.test(Node::Related(link, filter))
        };
        match from {
            _ if filter == Formula::FALSE => Ok(Formula::FALSE),
            Stored::Cell { cell, class: Class::Text } => {
                by(&self.cell_column(*cell, Spelling::AsIn(source, column)))
            }
            Stored::Cell { cell, class: Class::Uuid } => {
                self.any(self.spelled_columns(*cell).iter().map(by))
            }
            _ => by(from),
        }
    }

    /// Whether `test` holds for some element of an array column.
    pub(super) fn some_element(
        &self,
        array: &Stored,
        test: &dyn Fn(Stored) -> Translated,
    ) -> Translated {
        let test = self.on_a_new_row(|row| test(Stored::Column(row, ELEMENT.into())))?;
        match self.term(array) {
            _ if test == Formula::FALSE => Ok(test),
            Term::Value { .. } => Err(SqlError::unsupported("array", "cannot also be a key")),
            array => self.test(Node::SomeElement(array, test)),
        }
    }

    pub(super) fn on_a_new_row(&self, translate: impl FnOnce(Row) -> Translated) -> Translated {
        self.rows.set(self.rows.get() + 1);
        self.depth.set(self.depth.get() + 1);
        let formula = translate(Row { number: self.rows.get(), depth: self.depth.get() });
        self.depth.set(self.depth.get() - 1);
        formula
    }

    /// The row as [`Column::row`] counts it from here.
    pub(super) fn distance_to(&self, row: Row) -> usize {
        self.depth.get() - row.depth
    }

    pub(super) fn term(&self, stored: &Stored) -> Term {
        match stored {
            Stored::Column(Row::USER, name) => Term::User(name.clone()),
            Stored::Column(row, name) => {
                Term::Column(Column { row: self.distance_to(*row), name: name.clone() })
            }
            Stored::Value(term) => term.clone(),
            Stored::Cell { cell, .. } => self.term(&self.cell_column(*cell, Spelling::AsBound)),
        }
    }

    pub(super) fn is_present(&self, stored: Stored) -> Translated {
        match self.term(&stored) {
            Term::Value { .. } => Ok(Formula::TRUE),
            _ if stored.is_element() => Ok(Formula::TRUE),
            column => self.test(Node::IsPresent(column)),
        }
    }

    pub(super) fn bind(&self, value: Bound) -> Term {
        let is_uuid = values::class_of(&value) == Class::Uuid;
        Term::Value { slot: self.parameters.borrow_mut().add_value(value), is_uuid }
    }

    pub fn key(&self, value: Bound, class: Class) -> Key {
        Key { value: self.bind(value), class }
    }

    /// The terms of some values. Those of a `user_field` are bound only once.
    pub(super) fn bind_all(&self, values: &[Bound], user_field: Option<UserField>) -> Vec<Term> {
        let mut known = self.user_fields.borrow_mut();
        if let Some((_, terms)) = known.iter().find(|it| Some(it.0) == user_field) {
            return terms.clone();
        }
        let terms: Vec<_> = values.iter().map(|value| self.bind(value.clone())).collect();
        known.extend(user_field.map(|field| (field, terms.clone())));
        terms
    }

    /// What a link holds of a struct that is the same for every object, such as the user. It is bound
    /// only once, so that all tests of one relation have the same link.
    pub(super) fn bind_given_link(
        &self,
        value: &dyn Any,
        link: &table::Link,
    ) -> Result<Vec<Stored>, SqlError> {
        let field = (link.read)(value).ok_or_else(|| values::not_loaded(link.field))?;
        let is_users = self.actor.as_ref().is_some_and(|it| {
            std::ptr::addr_eq(it.user, value) && (it.user as &dyn Any).type_id() == value.type_id()
        });
        let leaves = (link.leaves)();
        let values = values::checked(link.field, leaves.bind(field, self.dialect))?;
        let terms = self.bind_all(&values, is_users.then_some((link.field, leaves.ty)));
        Ok(terms.into_iter().map(Stored::Value).collect())
    }

    /// Whether a column of the statement's own row equals one of the values.
    pub fn own_column_equals(&self, column: Name, values: Vec<Bound>, class: Class) -> Translated {
        let given = Given { is_users: true, ..Given::of(values, class) };
        self.compare_with_values(&Stored::Column(Row::OWN, column), Comparison::Equal, &given)
    }
}
