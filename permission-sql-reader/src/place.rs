//! What the reader finds out about the place of one filter.

/// Why a filter is refused whose model's key is not among its table's [`grouped_by`](Table::grouped_by).
pub const UNGROUPED: &str = "is in a `HAVING`, which tests one row of each group and then gives all of \
    them; put it in the `WHERE`, or group by the table's key";

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub usage: Usage,
    /// Whether it is in a join's `ON`, or in a subquery there.
    pub is_in_on: bool,
    /// The names of the CTEs that are in scope. Each hides a table of its name.
    pub ctes: Vec<String>,
    pub write: Write,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Usage {
    /// The filter's value is used, so it must not be NULL.
    Value,
    /// The filter is one of the conditions that a row must all meet.
    Filter,
    /// Like `Filter`, in a `SELECT` that no other condition narrows to few rows.
    List,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub name: TableName,
    pub origin: Origin,
    /// The name that must qualify the table's columns.
    pub qualifier: String,
    /// Whether an outer join may give a row of NULLs in the table's place.
    pub may_be_missing: bool,
    /// `Some` in a `HAVING`, which tests one row of each group: the table's columns that the query
    /// groups by. The filter counts only if its model's key is among them.
    pub grouped_by: Option<Vec<String>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TableName {
    pub schema: Option<String>,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// The query reads the table itself.
    Stored,
    /// The query reads a subquery or a CTE that passes on the table's columns under their own names.
    Subquery,
}

/// What the statement changes while the filter runs. It is empty for a query.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Write {
    /// The tables that an `UPDATE` or a `DELETE` may change, or the one that an upsert does.
    pub tables: Vec<String>,
    /// The columns that the filter's own `WHERE` compares with one value each, in a write of only
    /// the filter's table.
    pub pinned_columns: Vec<String>,
    /// The columns that the filter's own `SET` has assigned before it.
    pub assigned_columns: Vec<String>,
    pub is_upsert: bool,
    /// Whether an upsert may have more than one row to insert.
    pub has_many_rows: bool,
}

impl Place {
    /// Makes it hold for a second way to read the same text too.
    pub(crate) fn assume_the_worst_of(&mut self, other: Self) {
        if self.usage != other.usage {
            self.usage = Usage::Value;
        }
        self.is_in_on |= other.is_in_on;
        self.ctes.extend(other.ctes);
        let Write { tables, pinned_columns, assigned_columns, is_upsert, has_many_rows } =
            other.write;
        self.write.tables.extend(tables);
        self.write.pinned_columns.retain(|column| pinned_columns.contains(column));
        self.write.assigned_columns.extend(assigned_columns);
        self.write.is_upsert |= is_upsert;
        self.write.has_many_rows |= has_many_rows;
    }
}
