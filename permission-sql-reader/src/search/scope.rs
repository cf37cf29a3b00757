//! The names that a query can read, and the table behind each.

use super::Searched;
use crate::Dialect;
use crate::place::{Origin, Table, TableName};

/// The sources of one query, as one of its clauses sees them.
pub enum Scope {
    Known(Vec<Source>),
    /// The filter is pushed into a `SELECT` before its `FROM`.
    NotYetWritten,
}

/// A table, a subquery or a function in a `FROM`.
#[derive(Clone)]
pub struct Source {
    /// The byte at which it stands.
    pub offset: usize,
    /// Its alias, or else its own name.
    pub name: Option<String>,
    /// The name that must qualify its columns in the current clause, if that differs from `name`.
    pub qualifier: Option<String>,
    /// `None` unless its rows and columns are those of a stored table.
    pub rows: Option<(TableName, Origin)>,
    pub may_be_missing: bool,
    /// Whether the current clause can read its columns.
    pub is_visible: bool,
    /// Whether the current clause is the `ON` of an outer join that keeps all of its rows.
    pub is_kept: bool,
    pub grouped_by: Option<Vec<String>>,
}

pub struct Cte {
    pub name: String,
    /// The table whose rows and columns it passes on, if it does.
    pub table: Option<TableName>,
}

impl Source {
    pub fn new(offset: usize, name: Option<String>, rows: Option<(TableName, Origin)>) -> Self {
        Self {
            offset,
            name,
            qualifier: None,
            rows,
            may_be_missing: false,
            is_visible: true,
            is_kept: false,
            grouped_by: None,
        }
    }

    pub fn has_name(&self, name: &str, dialect: Dialect) -> bool {
        self.name.as_ref().is_some_and(|own| match dialect {
            Dialect::Postgres => own == name,
            _ => own.eq_ignore_ascii_case(name),
        })
    }

    /// `name` is the filter's name for it.
    pub fn table(&self, name: &str) -> Searched<Table> {
        let (table, origin) = self.rows.clone().ok_or_else(|| needs_stored_table(name))?;
        Ok(Table {
            name: table,
            origin,
            qualifier: self
                .qualifier
                .as_deref()
                .or(self.name.as_deref())
                .unwrap_or(name)
                .to_owned(),
            may_be_missing: self.may_be_missing,
            grouped_by: self.grouped_by.clone(),
        })
    }
}

pub fn needs_stored_table(name: &str) -> String {
    format!(
        "needs a stored table, but `{name}` is a subquery, a function, an entry of a `WITH` or a \
         table with renamed columns; put the filter where the table itself is read"
    )
}

/// The source that a name means, and how many queries further out it is.
pub fn resolve<'s>(
    scopes: &'s [Scope],
    name: &str,
    dialect: Dialect,
) -> Searched<Option<(&'s Source, usize)>> {
    let mut found = None::<(&Source, usize)>;
    for (distance, scope) in scopes.iter().rev().enumerate() {
        let Scope::Known(sources) = scope else { break };
        let mut named = sources.iter().filter(|source| source.has_name(name, dialect));
        match (named.next(), named.next(), found) {
            (None, ..) => {}
            (Some(source), None, None) if source.is_visible => found = Some((source, distance)),
            (Some(_), None, None) => {
                return Err(format!(
                    "is at a place that cannot read `{name}`; put it in the `WHERE`"
                ));
            }
            // Whether MySQL tells `a` from `A` depends on the server.
            (Some(outer), _, Some((inner, _)))
                if dialect != Dialect::MySql || outer.name == inner.name => {}
            _ => return Err("could mean two tables; give each an alias of its own".to_owned()),
        }
    }
    Ok(found)
}

pub fn names(scopes: &[Scope]) -> Vec<String> {
    let mut names = Vec::new();
    for scope in scopes {
        if let Scope::Known(sources) = scope {
            let visible = sources.iter().filter(|source| source.is_visible);
            names.extend(visible.filter_map(|source| source.name.clone()));
        }
    }
    names.dedup();
    names
}
