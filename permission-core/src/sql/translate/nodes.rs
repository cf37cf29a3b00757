//! Making the nodes of a formula. A part that memory has decided is left out, and so is an error
//! beside a part that decides the whole.

use std::cell::{Cell, RefCell};

use crate::model::binding::Class;
use crate::sql::SqlError;
use crate::sql::error::MAX_TESTS;
use crate::sql::formula::{Column, ELEMENT, Formula, Formulas, Link, Name, Node, Term};
use crate::sql::index_in::index_in;
use crate::sql::request::{Spelling, UUID_SPELLINGS, ValueColumn};
use crate::sql::storage::{Key, Source};

/// A formula, or why there is none.
pub type Translated = Result<Formula, SqlError>;

#[derive(Default)]
pub struct Nodes {
    pub formulas: RefCell<Formulas>,
    /// The columns that formulas read of the table of many values.
    pub value_columns: RefCell<Vec<ValueColumn>>,
    /// Whether the database has a type for UUIDs, and so only one way to spell each.
    pub has_uuid_type: bool,
    /// How many subqueries lie between the statement's own row and the one being translated.
    depth: Cell<usize>,
    row_count: Cell<usize>,
    test_count: Cell<usize>,
}

/// A row that is being translated.
#[derive(Clone, Copy, PartialEq)]
pub struct Row {
    number: usize,
    /// The subquery depth inside this row.
    depth: usize,
}

impl Row {
    /// The row that the statement is about.
    pub const OWN: Self = Self { number: 0, depth: 0 };

    /// The user's row, in a statement that asks about many users.
    pub const USER: Self = Self { number: usize::MAX, depth: 0 };
}

/// One value in SQL. Unlike a [`Term`], it means the same at any subquery depth.
#[derive(Clone)]
pub enum Scalar {
    Column(Row, Name),
    Bound(Term),
    /// A cell of the table of many values.
    Cell {
        cell: usize,
        class: Class,
    },
    /// The parts of a key of several columns.
    Tuple(Vec<Scalar>),
}

impl Scalar {
    pub fn of_key(row: Row, key: Key) -> Self {
        Self::of_parts(key.columns().iter().map(|name| Self::Column(row, (*name).into())))
    }

    pub fn of_parts(mut parts: impl ExactSizeIterator<Item = Self>) -> Self {
        let only = (parts.len() == 1).then(|| parts.next()).flatten();
        only.unwrap_or_else(|| Self::Tuple(parts.collect()))
    }

    fn parts(&self) -> &[Self] {
        if let Self::Tuple(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    pub fn is_element(&self) -> bool {
        matches!(self, Self::Column(_, name) if name == ELEMENT)
    }
}

impl Nodes {
    pub fn all(&self, parts: impl IntoIterator<Item = Translated>) -> Translated {
        self.join(parts, Formula::TRUE, Node::All)
    }

    pub fn any(&self, parts: impl IntoIterator<Item = Translated>) -> Translated {
        self.join(parts, Formula::FALSE, Node::Any)
    }

    fn join(
        &self,
        parts: impl IntoIterator<Item = Translated>,
        neutral: Formula,
        node: fn(Vec<Formula>) -> Node,
    ) -> Translated {
        let mut kept = Vec::new();
        let mut first_error = None;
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

    pub fn not(&self, part: Translated) -> Translated {
        Ok(match part? {
            part if part.is_constant() => Formula::constant(part == Formula::FALSE),
            part => self.formulas.borrow_mut().add(Node::Not(part)),
        })
    }

    /// Adds a node that counts towards [`MAX_TESTS`].
    pub fn test(&self, node: Node) -> Translated {
        let mut formulas = self.formulas.borrow_mut();
        let next = formulas.next();
        let formula = formulas.add(node);
        self.test_count.update(|count| count + usize::from(formula == next));
        if self.test_count.get() > MAX_TESTS {
            Err(SqlError::too_many_tests())
        } else {
            Ok(formula)
        }
    }

    pub fn is_true(&self, scalar: &Scalar) -> Translated {
        self.test(Node::IsTrue(self.term(scalar)))
    }

    pub fn is_present(&self, scalar: &Scalar) -> Translated {
        match self.term(scalar) {
            Term::Value { .. } => Ok(Formula::TRUE),
            Term::Tuple(_) => self.all(scalar.parts().iter().map(|part| self.is_present(part))),
            _ if scalar.is_element() => Ok(Formula::TRUE),
            column => self.test(Node::IsPresent(column)),
        }
    }

    /// Stands for any test of an unknown user.
    pub fn unknown(&self) -> Translated {
        self.is_true(&Scalar::Column(Row::USER, "".into()))
    }

    /// Whether `filter` holds on some row of `source` whose `key` equals `from`.
    pub fn related(
        &self,
        from: &Scalar,
        (source, key, is_to_one): (Source, Key, bool),
        filter: impl FnOnce(Row) -> Translated,
    ) -> Translated {
        let parts = from.parts();
        if parts.len() != key.width() {
            return Err(SqlError::MissingKey { model: source.name });
        }
        let filter = self.on_a_new_row(filter)?;
        let by =
            |from: Term| self.test(Node::Related(Link { from, source, key, is_to_one }, filter));
        if filter == Formula::FALSE {
            return Ok(filter);
        } else if !matches!(parts[0], Scalar::Cell { .. }) {
            return by(self.term(from));
        }
        // At top level the value's row is repeated for each spelling, which serves one of the parts.
        let mut may_repeat_row = self.depth.get() == 0;
        let spellings = parts
            .iter()
            .zip(key.columns())
            .map(|(part, column)| self.spellings(part, (source, column), &mut may_repeat_row));
        self.any(product(spellings).into_iter().map(|mut parts| {
            by(if parts.len() == 1 { parts.remove(0) } else { Term::Tuple(parts) })
        }))
    }

    /// The forms of a value, of which a stored column has one. A UUID may be stored as bytes or as text,
    /// and an index finds one spelling at a time.
    fn spellings(
        &self,
        value: &Scalar,
        (source, column): (Source, &'static str),
        may_repeat_row: &mut bool,
    ) -> Vec<Term> {
        let &Scalar::Cell { cell, class } = value else { return vec![self.term(value)] };
        let spelled = |spelling| self.value_column(cell, spelling);
        match class {
            Class::Text => vec![spelled(Spelling::AsIn(source, column))],
            Class::Uuid if !self.has_uuid_type => match std::mem::take(may_repeat_row) {
                true => vec![spelled(Spelling::EachInItsRow)],
                false => (0..UUID_SPELLINGS).map(Spelling::Number).map(spelled).collect(),
            },
            _ => vec![spelled(Spelling::AsBound)],
        }
    }

    /// Whether `test` holds for some element of an array column.
    pub fn some_element(&self, array: &Scalar, test: &dyn Fn(&Scalar) -> Translated) -> Translated {
        let test = self.on_a_new_row(|row| test(&Scalar::Column(row, ELEMENT.into())))?;
        match self.term(array) {
            _ if test == Formula::FALSE => Ok(test),
            Term::Value { .. } => Err(SqlError::unsupported("array", "cannot also be a key")),
            array => self.test(Node::SomeElement(array, test)),
        }
    }

    /// Runs `translate` one subquery deeper.
    pub fn on_a_new_row(&self, translate: impl FnOnce(Row) -> Translated) -> Translated {
        self.row_count.update(|count| count + 1);
        self.depth.update(|depth| depth + 1);
        let formula = translate(Row { number: self.row_count.get(), depth: self.depth.get() });
        self.depth.update(|depth| depth - 1);
        formula
    }

    /// The row as [`Column::row`] counts it from here.
    pub fn distance_to(&self, row: Row) -> usize {
        self.depth.get() - row.depth
    }

    pub fn term(&self, scalar: &Scalar) -> Term {
        match scalar {
            Scalar::Column(Row::USER, name) => Term::User(name.clone()),
            Scalar::Column(row, name) => {
                Term::Column(Column { row: self.distance_to(*row), name: name.clone() })
            }
            Scalar::Bound(term) => term.clone(),
            Scalar::Cell { cell, .. } => self.value_column(*cell, Spelling::AsBound),
            Scalar::Tuple(parts) => Term::Tuple(parts.iter().map(|it| self.term(it)).collect()),
        }
    }

    fn value_column(&self, cell: usize, spelling: Spelling) -> Term {
        let index = index_in(&mut self.value_columns.borrow_mut(), ValueColumn { cell, spelling });
        self.term(&Scalar::Column(Row::OWN, ValueColumn::name(index)))
    }
}

/// Each way to take one item of every list.
pub fn product<T: Clone>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.into_iter().fold(vec![Vec::new()], |starts, list| {
        let longer = |start: &Vec<T>| {
            Vec::from_iter(list.iter().map(|item| [start, std::slice::from_ref(item)].concat()))
        };
        starts.iter().flat_map(longer).collect()
    })
}
