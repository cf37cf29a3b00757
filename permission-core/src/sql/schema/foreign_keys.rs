//! Whether a column's foreign keys point where a rule assumes.

use super::catalog::{ForeignKey, TableFacts};
use super::demands::Column;
use super::findings::Schema;

/// A table and one of its columns.
type TableColumn<'a> = (&'a TableFacts, &'a str);

impl Schema<'_> {
    /// The foreign key by which `column` holds something else than the values of `key`, which `is_part`
    /// of a longer key or not.
    pub(super) fn stray_foreign_key(
        &self,
        column: &Column,
        key: &Column,
        is_part: bool,
    ) -> Option<&ForeignKey> {
        let place = |it: &Column| Some((self.table(it.0)?, &*self.column(it)?.name));
        let (column, key) = (place(column)?, place(key)?);
        let keys = self.sources_of(key);
        if self.sources_of(column).iter().any(|it| keys.iter().any(|key| self.is_same(*it, *key))) {
            return None;
        }
        self.foreign_keys(column).find(|foreign| match self.described(&foreign.table) {
            Some(table) if table.identity == key.0.identity => true,
            // Nothing says what is behind a view, and a part of a longer key may be copied from anywhere.
            Some(_) => !key.0.is_derived && !is_part && !foreign.is_composite,
            None => false,
        })
    }

    /// The column, and all that its values come from by foreign keys.
    fn sources_of<'s>(&'s self, column: TableColumn<'s>) -> Vec<TableColumn<'s>> {
        let (mut all, mut done) = (vec![column], 0);
        while let Some(&place) = all.get(done) {
            for foreign in self.foreign_keys(place) {
                let next = self.described(&foreign.table).map(|table| (table, &*foreign.target));
                all.extend(next.filter(|next| !all.iter().any(|it| self.is_same(*it, *next))));
            }
            done += 1;
        }
        all
    }

    fn foreign_keys<'s>(
        &'s self,
        (table, column): TableColumn<'s>,
    ) -> impl Iterator<Item = &'s ForeignKey> {
        table.foreign_keys.iter().filter(move |it| self.is_same_name(&it.column, column))
    }

    fn is_same(&self, first: TableColumn<'_>, second: TableColumn<'_>) -> bool {
        first.0.identity == second.0.identity && self.is_same_name(first.1, second.1)
    }
}
