//! Translating for many values at once. What a subquery needs of a value is not bound in its place,
//! but becomes a cell in that value's row of a table. So the values share their subqueries.

use std::any::{Any, TypeId};

use hashbrown::HashMap;
use sea_query::Value;

use super::Translator;
use super::nodes::{Row, Stored};
use crate::model::binding::Bound;
use crate::model::kept::Kept;
use crate::model::table::{Link, Table};
use crate::rule::description::Operand;
use crate::sql::formula::{Name, Term};
use crate::sql::parameters::ValueRow;
use crate::sql::request::{Spelling, ValueColumn};
use crate::sql::write::UUID_SPELLINGS;
use crate::sql::{SqlError, values};

/// Where bound values come from: a struct's type and its field, or an operand's type and its path.
type Origin = (TypeId, &'static str);

/// A value's cells. One that the subqueries do not need for it is empty.
type SparseRow = Vec<Option<Bound>>;

/// A test for the values that were bound, and their terms.
type Shared = (Kept<dyn Any>, Vec<Term>);

#[derive(Default)]
pub struct ValueRows {
    /// The origin of each cell of a row, and the first value that it held. An origin has several cells
    /// if it gives several values, or values of several types in SQL.
    origins: Vec<(Origin, Bound)>,
    /// The columns that formulas read, each with its name.
    columns: Vec<(ValueColumn, Name)>,
    rows: Vec<SparseRow>,
    /// The rows that hold only integers, so that values with the same keys share a row.
    by_integers: HashMap<Vec<Option<i64>>, usize>,
    /// The terms of the operands that are the same for every value, by the operand's address.
    shared: HashMap<usize, Vec<Shared>>,
    current: Current,
}

/// The value that is being translated.
#[derive(Default)]
struct Current {
    identity: Option<(usize, TypeId)>,
    cells: SparseRow,
    /// Its own fields that are bound already.
    links: Vec<(&'static str, Vec<Stored>)>,
}

fn identity(value: &dyn Any) -> Option<(usize, TypeId)> {
    Some((std::ptr::from_ref(value).addr(), value.type_id()))
}

impl ValueRows {
    fn add_cell(&mut self, origin: Origin, value: Bound) -> Stored {
        let is_free = |cell: Option<&Option<Bound>>| match (cell, &value) {
            (Some(Some(Bound::Plain(held))), Bound::Plain(value)) => held == value,
            (cell, _) => cell.is_none_or(Option::is_none),
        };
        let (origins, cells) = (&mut self.origins, &mut self.current.cells);
        let fits =
            |(known, first): &(Origin, Bound)| *known == origin && first.kind() == value.kind();
        let free = (0..origins.len()).find(|it| fits(&origins[*it]) && is_free(cells.get(*it)));
        let cell = free.unwrap_or_else(|| {
            origins.push((origin, value.clone()));
            origins.len() - 1
        });
        let class = values::class_of(&value);
        cells.resize(origins.len(), None);
        cells[cell] = Some(value);
        Stored::Cell { cell, class }
    }

    fn column(&mut self, wanted: ValueColumn) -> Stored {
        let index = self.columns.iter().position(|it| it.0 == wanted).unwrap_or_else(|| {
            self.columns.push((wanted, ValueColumn::name(self.columns.len())));
            self.columns.len() - 1
        });
        Stored::Column(Row::OWN, self.columns[index].1.clone())
    }
}

impl Translator<'_> {
    /// From here on, the statement's own row is this value's row of the table.
    pub fn begin_value(&self, value: &dyn Any) {
        let mut rows = self.value_rows.borrow_mut();
        rows.get_or_insert_default().current =
            Current { identity: identity(value), ..Current::default() };
        self.goals.borrow_mut().forget_subject();
    }

    /// Each of the value's own links that is bound, by its index in the table, with its cell.
    pub fn link_cells(&self, table: &Table) -> Vec<(usize, usize)> {
        let rows = self.value_rows.borrow();
        let links = rows.iter().flat_map(|rows| &rows.current.links);
        let cells = links.filter_map(|(field, cells)| match cells[..] {
            [Stored::Cell { cell, .. }] => {
                Some((table.links.iter().position(|it| it.field == *field)?, cell))
            }
            _ => None,
        });
        cells.collect()
    }

    /// Makes these the value's only cells.
    pub fn set_cells(&self, cells: impl Iterator<Item = (usize, Option<Bound>)>) {
        let mut rows = self.value_rows.borrow_mut();
        let ValueRows { origins, current, .. } = rows.get_or_insert_default();
        current.cells = vec![None; origins.len()];
        cells.for_each(|(cell, value)| current.cells[cell] = value);
    }

    /// The number of the value's row.
    pub fn end_value(&self) -> usize {
        let mut table = self.value_rows.borrow_mut();
        let ValueRows { rows, by_integers, current, .. } = table.get_or_insert_default();
        let integers = current.cells.iter().map(|cell| match cell {
            None => Some(None),
            Some(Bound::Plain(Value::BigInt(integer))) => Some(*integer),
            Some(_) => None,
        });
        let number = match integers.collect() {
            Some(integers) => *by_integers.entry(integers).or_insert(rows.len()),
            None => rows.len(),
        };
        if number == rows.len() {
            rows.push(std::mem::take(&mut current.cells));
        }
        number
    }

    /// The table's columns, and its rows. An empty cell gets its column's first value, which no formula
    /// reads there. With a NULL, MySQL would take the whole column for text.
    pub fn take_value_rows(&self) -> (Vec<ValueColumn>, Vec<ValueRow>) {
        let ValueRows { origins, columns, rows, .. } = self.value_rows.take().unwrap_or_default();
        let filled = |row: SparseRow| {
            let cells = row.into_iter().chain(std::iter::repeat(None)).zip(&origins);
            cells.map(|(cell, (_, first))| cell.unwrap_or_else(|| first.clone())).collect()
        };
        (
            columns.into_iter().map(|(column, _)| column).collect(),
            rows.into_iter().map(filled).collect(),
        )
    }

    /// What a link of a value in memory holds.
    pub(super) fn bind_link(&self, value: &dyn Any, link: &Link) -> Result<Vec<Stored>, SqlError> {
        let bound = || {
            let field = (link.read)(value).ok_or_else(|| values::not_loaded(link.field))?;
            values::checked(link.field, (link.leaves)().bind(field, self.dialect))
        };
        let mut table = self.value_rows.borrow_mut();
        let Some(table) = &mut *table else {
            return Ok(bound()?.into_iter().map(|it| Stored::Value(self.bind(it))).collect());
        };
        let is_own = table.current.identity == identity(value);
        if let Some((_, cells)) = table.current.links.iter().find(|it| is_own && it.0 == link.field)
        {
            return Ok(cells.clone());
        }
        let origin = (value.type_id(), link.field);
        let cells: Vec<_> = bound()?.into_iter().map(|it| table.add_cell(origin, it)).collect();
        table.current.links.extend(is_own.then(|| (link.field, cells.clone())));
        Ok(cells)
    }

    /// The terms of an operand's values, which `end` holds. `None` if there is only one value to
    /// translate for.
    pub(super) fn bind_operand(
        &self,
        operand: &Operand,
        (end, is_stored): (&dyn Any, bool),
        values: &[Bound],
    ) -> Option<Vec<Term>> {
        let mut rows = self.value_rows.borrow_mut();
        let table = rows.as_mut()?;
        if is_stored {
            let origin = (operand.leaves.ty, operand.path.text);
            let cells: Vec<_> =
                values.iter().map(|it| table.add_cell(origin, it.clone())).collect();
            drop(rows);
            return Some(cells.iter().map(|cell| self.term(cell)).collect());
        }
        let known = table.shared.entry(std::ptr::from_ref(operand).addr()).or_default();
        if let Some((_, terms)) = known.iter().find(|(is_same, _)| is_same(end)) {
            return Some(terms.clone());
        }
        let terms: Vec<_> = values.iter().map(|value| self.bind(value.clone())).collect();
        // Only a driver asks about many values.
        #[cfg(feature = "_dialects")]
        known.push((operand.leaves.keep(end), terms.clone()));
        Some(terms)
    }

    pub(super) fn cell_column(&self, cell: usize, spelling: Spelling) -> Stored {
        self.value_rows.borrow_mut().get_or_insert_default().column(ValueColumn { cell, spelling })
    }

    /// The columns by which related rows are found for a UUID, which may be stored as bytes or as
    /// text. An index finds only one spelling at a time.
    pub(super) fn spelled_columns(&self, cell: usize) -> Vec<Stored> {
        match self.distance_to(Row::OWN) {
            // A lookup of its own can hold on any of several rows. A part of one cannot.
            0 => vec![self.cell_column(cell, Spelling::EachInItsRow)],
            _ => {
                (0..UUID_SPELLINGS).map(|it| self.cell_column(cell, Spelling::Number(it))).collect()
            }
        }
    }
}
