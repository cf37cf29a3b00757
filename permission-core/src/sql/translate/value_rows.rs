//! The table of many values. What a subquery needs of a value is not bound in its place, but becomes a
//! cell in that value's row. So all values share their subqueries.

use std::any::{Any, TypeId};

use hashbrown::HashMap;
use sea_query::Value;

use super::nodes::Scalar;
use crate::model::binding::Bound;
use crate::sql::parameters::ValueRow;
use crate::sql::{SqlError, values};

/// Where bound values come from: a struct's type and its column, or an operand's type and its path.
pub type Origin = (TypeId, &'static str);

/// Tells a struct in memory from all others, and from its own first field.
pub type Address = (usize, TypeId);

/// A value's cells. One that the subqueries do not need for it is empty.
type SparseRow = Vec<Option<Bound>>;

#[derive(Default)]
pub struct ValueRows {
    /// The origin of each cell of a row, and the first value that it held. An origin has several cells
    /// if it gives several values, or values of several types in SQL.
    origins: Vec<(Origin, Bound)>,
    rows: Vec<SparseRow>,
    /// The rows that hold only integers, so that values with the same keys share a row.
    by_integers: HashMap<Vec<Option<i64>>, usize>,
    current: Current,
}

/// The value that is being translated.
#[derive(Default)]
struct Current {
    address: Option<Address>,
    cells: SparseRow,
    /// The cells of its own key columns.
    keys: Vec<(&'static str, Vec<Scalar>)>,
    /// Whether any other cell is filled.
    has_other_cells: bool,
}

pub fn address(value: &dyn Any) -> Address {
    (std::ptr::from_ref(value).addr(), value.type_id())
}

impl ValueRows {
    /// From here on, cells go into this value's row.
    pub fn begin(&mut self, value: &dyn Any) {
        self.current = Current { address: Some(address(value)), ..Current::default() };
    }

    /// Ends the current value, and gives the number of its row.
    pub fn end(&mut self) -> usize {
        let integers = self.current.cells.iter().map(|cell| match cell {
            None => Some(None),
            Some(Bound::Plain(Value::BigInt(integer))) => Some(*integer),
            Some(_) => None,
        });
        let number = match integers.collect() {
            Some(integers) => *self.by_integers.entry(integers).or_insert(self.rows.len()),
            None => self.rows.len(),
        };
        if number == self.rows.len() {
            self.rows.push(std::mem::take(&mut self.current.cells));
        }
        number
    }

    pub fn add_operand(&mut self, origin: Origin, values: &[Bound]) -> Vec<Scalar> {
        self.current.has_other_cells = true;
        values.iter().map(|value| self.add_cell(origin, value.clone())).collect()
    }

    /// The cells for a key column of `owner`, which is the current value or a struct in it.
    pub fn add_key(
        &mut self,
        owner: &dyn Any,
        column: &'static str,
        values: impl FnOnce() -> Result<Vec<Bound>, SqlError>,
    ) -> Result<Vec<Scalar>, SqlError> {
        let origin = (owner.type_id(), column);
        if self.current.address != Some(address(owner)) {
            return Ok(self.add_operand(origin, &values()?));
        }
        if let Some((_, cells)) = self.current.keys.iter().find(|(known, _)| *known == column) {
            return Ok(cells.clone());
        }
        let cells = Vec::from_iter(values()?.into_iter().map(|value| self.add_cell(origin, value)));
        self.current.keys.push((column, cells.clone()));
        Ok(cells)
    }

    fn add_cell(&mut self, origin: Origin, value: Bound) -> Scalar {
        let Self { origins, current: Current { cells, .. }, .. } = self;
        let is_free = |cell: usize| match (cells.get(cell), &value) {
            (Some(Some(Bound::Plain(held))), Bound::Plain(value)) => held == value,
            (held, _) => held.is_none_or(Option::is_none),
        };
        let fits =
            |cell: usize| origins[cell].0 == origin && origins[cell].1.kind() == value.kind();
        let cell =
            (0..origins.len()).find(|cell| fits(*cell) && is_free(*cell)).unwrap_or_else(|| {
                origins.push((origin, value.clone()));
                origins.len() - 1
            });
        let class = values::class_of(&value);
        cells.resize(origins.len(), None);
        cells[cell] = Some(value);
        Scalar::Cell { cell, class }
    }

    /// The cell of each of these key columns of the current value. `None` if its translation has
    /// bound anything else, so that these keys alone cannot fill another value's row.
    pub fn key_cells(&self, columns: &[&'static str]) -> Option<Vec<Option<usize>>> {
        let mut key_cells = vec![None; columns.len()];
        for (column, cells) in &self.current.keys {
            key_cells[columns.iter().position(|known| known == column)?] = match cells[..] {
                [] => None,
                [Scalar::Cell { cell, .. }] => Some(cell),
                _ => return None,
            };
        }
        (!self.current.has_other_cells).then_some(key_cells)
    }

    /// Makes these keys the current value's only cells. `cells` is from [`key_cells`](Self::key_cells).
    pub fn set_keys(&mut self, cells: &[Option<usize>], keys: Vec<Option<Bound>>) {
        self.current.cells = vec![None; self.origins.len()];
        for (cell, key) in cells.iter().zip(keys) {
            if let Some(cell) = cell {
                self.current.cells[*cell] = key;
            }
        }
    }

    /// An empty cell gets its column's first value, which no formula reads there. With a NULL, MySQL
    /// would take the whole column for text.
    pub fn into_rows(self) -> Vec<ValueRow> {
        let filled = |row: SparseRow| {
            let cells = row.into_iter().chain(std::iter::repeat(None)).zip(&self.origins);
            cells.map(|(cell, (_, first))| cell.unwrap_or_else(|| first.clone())).collect()
        };
        self.rows.into_iter().map(filled).collect()
    }
}
