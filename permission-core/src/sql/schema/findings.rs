//! Where the catalog falls short of what the rules ask.

use std::collections::HashSet;
use std::fmt;

use super::catalog::{ColumnFacts, Family, RowSecurity, TableFacts, TableName};
use super::demands::{Column, Demand};
use super::{SchemaFinding, SchemaReport};
use crate::model::Site;
use crate::model::binding::Dialect;
use crate::perm::spelling::distance;
use crate::sql::SqlError;
use crate::sql::storage::{Source, is_same_name};

pub(super) enum Finding {
    Fault(String),
    Advice(String, Option<String>),
}

pub struct Schema<'a> {
    pub(super) dialect: Dialect,
    tables: &'a [(TableName, Option<TableFacts>)],
    pub(super) demands: &'a [(Site, Demand)],
}

pub fn report(
    dialect: Dialect,
    demands: &[(Site, Demand)],
    tables: &[(TableName, Option<TableFacts>)],
) -> SchemaReport {
    let schema = Schema { dialect, tables, demands };
    let mut demands: Vec<_> = demands.iter().collect();
    demands.sort_by_key(|(site, _)| *site);
    let mut report = SchemaReport::default();
    let mut seen = HashSet::new();
    for (Site { file, line }, demand) in demands {
        let (list, message, statement) = match schema.judge(demand) {
            Some(Finding::Fault(message)) => (&mut report.faults, message, None),
            Some(Finding::Advice(message, statement)) => (&mut report.advice, message, statement),
            None => continue,
        };
        if seen.insert(message.clone()) {
            list.push(SchemaFinding { file, line: *line, message, statement });
        }
    }
    report
}

impl Schema<'_> {
    /// What is missing is reported once, by its own demand, and not by those that follow from it.
    fn judge(&self, demand: &Demand) -> Option<Finding> {
        let fault = |message| Some(Finding::Fault(message));
        let advise = |message| Some(Finding::Advice(message, None));
        match demand {
            Demand::Impossible(error) => fault(error.to_string()),
            Demand::Limited(advice) => advise(advice.clone()),
            Demand::Table(source) => self
                .table(*source)
                .is_none()
                .then(|| Finding::Fault(format!("there is no table `{}`", name(*source)))),
            Demand::Holds(column, family, is_ordered) => match self.column(column) {
                Some(facts) => self.judge_values(column, facts, *family, *is_ordered),
                None => {
                    let known = self
                        .table(column.0)?
                        .columns
                        .iter()
                        .map(|it| (distance(&it.name, column.1), &it.name));
                    let nearest = known.min().filter(|(edits, _)| *edits <= column.1.len() / 2);
                    let advice = nearest
                        .map(|(_, name)| format!("; did you mean `{name}`?"))
                        .unwrap_or_default();
                    fault(format!("there is no column {column}{advice}"))
                }
            },
            Demand::Array(..) if self.dialect != Dialect::Postgres => {
                fault(SqlError::needs_postgres().to_string())
            }
            Demand::Array(column, wanted) => {
                let ColumnFacts { type_name, element_type, .. } = self.column(column)?;
                match (element_type, wanted.name()) {
                    (None, _) => {
                        fault(format!("{column} is `{type_name}`, but its field has `array`"))
                    }
                    (Some(found), Some(wanted)) if found != wanted => fault(format!(
                        "{column} is `{type_name}`, but its field needs `{wanted}[]`"
                    )),
                    _ => None,
                }
            }
            Demand::Unique(source, key) => self.judge_unique(*source, *key),
            Demand::Indexed(source, key) => self.judge_index(*source, *key),
            Demand::Entered(..) => None,
            Demand::Keyless(source, model) => self.judge_keyless(*source, model),
            Demand::Recursive(source) if self.table(*source)?.may_be_compiled => advise(format!(
                "a recursive rule reads `{}`, which has no statistics, so PostgreSQL may spend seconds to \
                 compile each query; run `ANALYZE` on it, or set `jit = off`",
                name(*source)
            )),
            Demand::Alike(first, second) => {
                let (a, b) = (self.column(first)?, self.column(second)?);
                if !a.family.compares_with(b.family, self.dialect) {
                    return fault(format!(
                        "{first} is `{}` and cannot be compared with {second}, which is `{}`",
                        a.type_name, b.type_name
                    ));
                }
                self.judge_values(first, a, a.family, false)
            }
            Demand::Refers(column, key) | Demand::RefersInPart(column, key) => {
                let is_part = matches!(demand, Demand::RefersInPart(..));
                let stray = self.stray_foreign_key(column, key, is_part)?;
                fault(format!(
                    "the foreign key of {column} points at `{}.{}`, but a rule compares it with {key}, \
                     so the wrong row would count",
                    stray.table.name, stray.target
                ))
            }
            Demand::Visible(source) => {
                let message = |hides| {
                    format!(
                        "row-level security {hides} of `{}` from a `deny` or a `!`, which would let the \
                         user pass; let the application's role read them all",
                        name(*source)
                    )
                };
                match self.table(*source)?.row_security {
                    RowSecurity::Off => None,
                    RowSecurity::MayHideRows => {
                        Some(Finding::Advice(message("may hide rows"), None))
                    }
                    RowSecurity::HidesAllRows => fault(message("hides the rows")),
                }
            }
            Demand::Recursive(_) => None,
        }
    }

    fn judge_values(
        &self,
        column: &Column,
        facts: &ColumnFacts,
        family: Family,
        is_ordered: bool,
    ) -> Option<Finding> {
        if !facts.family.compares_with(family, self.dialect) {
            let values = match family {
                Family::Bool => "a `bool`",
                Family::Number => "a number",
                Family::Instant => "an instant",
                Family::Uuid => "a `Uuid`",
                _ => "text",
            };
            return Some(Finding::Fault(format!(
                "{column} is `{}` and cannot be compared with {values}",
                facts.type_name
            )));
        }
        let ColumnFacts { type_name, .. } = facts;
        let mismatch = match (family, facts.family, self.dialect) {
            (Family::Text, ..) if facts.has_numeric_affinity => Some(format!(
                "{column} is `{type_name}`, in which SQLite takes text for the number that it spells, so \
                 \"007\" equals \"7\"; declare it `TEXT`"
            )),
            (Family::Uuid, Family::Text, Dialect::MySql) => Some(format!(
                "{column} is `{type_name}`, so a bare `sql_filter` finds no `Uuid` in it, and a deny passes; \
                 store the bytes, or use the calls for sqlx or Diesel"
            )),
            _ => None,
        };
        if let Some(message) = mismatch {
            return Some(Finding::Advice(message, None));
        }
        let exact = self.table(column.0)?.exact_collation;
        let looseness = match &facts.loose_collation {
            _ if family != Family::Text => return None,
            Some(collation) => {
                format!("has the loose collation `{collation}`, so different texts are equal")
            }
            None if is_ordered && facts.orders_by_locale => {
                "is ordered by a locale, not as in Rust".to_owned()
            }
            None => return None,
        };
        Some(Finding::Advice(
            format!("{column} {looseness} in a join or a bare `sql_filter`; give it `{exact}`"),
            None,
        ))
    }

    pub(super) fn table(&self, source: Source) -> Option<&TableFacts> {
        self.described(&source.into())
    }

    pub(super) fn described(&self, name: &TableName) -> Option<&TableFacts> {
        self.tables.iter().find(|table| table.0 == *name)?.1.as_ref()
    }

    pub(super) fn column(&self, Column(source, name): &Column) -> Option<&ColumnFacts> {
        self.table(*source)?.columns.iter().find(|it| self.is_same_name(&it.name, name))
    }

    pub(super) fn is_same_name(&self, first: &str, second: &str) -> bool {
        is_same_name(first, second, Some(self.dialect))
    }
}

pub(super) fn name(source: Source) -> String {
    source.schema.into_iter().chain([source.name]).collect::<Vec<_>>().join(".")
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}.{}`", name(self.0), self.1)
    }
}
