//! Whether a key is unique, and whether an index finds it.

use super::catalog::{ColumnFacts, Family, Index, TableFacts};
use super::demands::{Column, Demand};
use super::findings::{Finding, Schema, name};
use crate::model::binding::Dialect;
use crate::sql::storage::{Key, Source, quoted};

impl Schema<'_> {
    pub(super) fn judge_unique(&self, source: Source, key: Key) -> Option<Finding> {
        let (table, shown) = (self.table(source)?, shown(source, key));
        self.columns(source, key)?;
        if !table.is_view && !self.is_unique(table, key) {
            let has = |index: &&Index| self.are_among(key.columns(), &index.columns);
            let advice = table.primary_key().filter(has).map(|primary| {
                format!("; {}, and name all of them in each relation to it", marking(primary))
            });
            return Some(Finding::Fault(format!(
                "the key {shown} is not unique by itself, so one row's relations would count for another{}",
                advice.unwrap_or_default()
            )));
        }
        let advice = format!(
            "other tables inherit from `{}`, and nothing keeps the key {shown} unique among their rows, \
             so one row's relations may count for another; use `NO INHERIT`, or a view of `ONLY` this table",
            name(source)
        );
        table.has_heirs.then_some(Finding::Advice(advice, None))
    }

    pub(super) fn judge_keyless(&self, source: Source, model: &str) -> Option<Finding> {
        let marking = marking(self.table(source)?.primary_key()?);
        let advice = format!("`{model}` has no key, so a list with an `offset` fails; {marking}");
        Some(Finding::Advice(advice, None))
    }

    pub(super) fn judge_index(&self, source: Source, key: Key) -> Option<Finding> {
        let (table, columns) = (self.table(source)?, self.columns(source, key)?);
        let begins_with_key = |index: &Index| {
            index
                .columns
                .get(..key.width())
                .is_some_and(|first| self.are_among(key.columns(), first))
        };
        let (is_indexed, lack) = match columns[0].element_type {
            Some(_) => (columns[0].has_gin_index, "no GIN index serves"),
            None => {
                let is_indexed =
                    table.indexes.iter().any(begins_with_key) || self.is_unique(table, key);
                (is_indexed, "no index begins with")
            }
        };
        if is_indexed || table.is_view || columns.iter().any(|column| column.is_virtual) {
            return None;
        }
        let statement = self.create_index(source, key, columns);
        Some(Finding::Advice(format!("{lack} {}", shown(source, key)), Some(statement)))
    }

    /// `None` if one is missing, which its own demand reports.
    fn columns(&self, source: Source, key: Key) -> Option<Vec<&ColumnFacts>> {
        key.columns().iter().map(|name| self.column(&Column(source, name))).collect()
    }

    fn is_unique(&self, table: &TableFacts, key: Key) -> bool {
        table.indexes.iter().any(|it| it.is_unique && self.are_among(&it.columns, key.columns()))
    }

    fn are_among(&self, names: &[impl AsRef<str>], others: &[impl AsRef<str>]) -> bool {
        names
            .iter()
            .all(|name| others.iter().any(|it| self.is_same_name(name.as_ref(), it.as_ref())))
    }

    /// The other end of a row that ties two rows together, such as a membership. Without it in the index, a database
    /// may go through all of a user's memberships in search of one.
    fn other_end(&self, source: Source, key: Key) -> Option<Key> {
        let of_table = |is_entry: bool| {
            let keys = self.demands.iter().filter_map(move |(site, demand)| match demand {
                Demand::Entered(table, key) if is_entry && *table == source => Some((*site, *key)),
                Demand::Indexed(table, key) if !is_entry && *table == source => Some((*site, *key)),
                _ => None,
            });
            keys.filter(|(_, it)| !it.columns().iter().any(|name| key.columns().contains(name)))
                .min_by_key(|it| it.0)
        };
        let is_entry = |(_, it): &(_, _)| matches!(it, Demand::Entered(table, entry) if (*table, *entry) == (source, key));
        let (_, other) = of_table(!self.demands.iter().any(is_entry))?;
        Some(other)
    }

    fn create_index<'c>(
        &'c self,
        source: Source,
        key: Key,
        mut columns: Vec<&'c ColumnFacts>,
    ) -> String {
        let mut names = key.columns().to_vec();
        let is_plain = |facts: &&ColumnFacts| facts.element_type.is_none() && !facts.is_virtual;
        if let Some(other) = self.other_end(source, key)
            && let Some(more) = self.columns(source, other)
            && columns.iter().chain(&more).all(is_plain)
        {
            names.extend(other.columns());
            columns.extend(more);
        }
        let quote = |name: &str| quoted(name, self.dialect);
        let index = format!("{}_{}_idx", source.name, key.columns().join("_"));
        // MariaDB takes 64 characters.
        let index = quote(&index.chars().take(63).collect::<String>());
        let parts = names.iter().zip(&columns).map(|(name, facts)| match &facts.element_type {
            Some(element) if facts.family == Family::Text && element != "text" => {
                format!("(CAST({} AS text[]))", quote(name))
            }
            _ if facts.needs_prefix => quote(name) + "(191)",
            _ => quote(name),
        });
        let parts = Vec::from_iter(parts).join(", ");
        let method = if columns[0].element_type.is_some() { "USING gin " } else { "" };
        match (self.dialect, source.schema) {
            (Dialect::Sqlite, Some(schema)) => {
                format!(
                    "CREATE INDEX {}.{index} ON {} ({parts})",
                    quote(schema),
                    quote(source.name)
                )
            }
            _ => {
                format!("CREATE INDEX {index} ON {} {method}({parts})", source.quoted(self.dialect))
            }
        }
    }
}

fn shown(source: Source, key: Key) -> String {
    match key {
        Key::Single(column) => Column(source, column).to_string(),
        Key::Composite(columns) => format!("`{} ({})`", name(source), columns.join(", ")),
    }
}

fn marking(primary_key: &Index) -> String {
    format!(
        "mark the fields for `{}` with `#[permission(key)]`",
        primary_key.columns.join("` and `")
    )
}
