//! A filter inside the caller's statement. `permission-sql-reader` says what is around it, and this
//! compares that with the model and with what the filter reads.

use permission_sql_reader::{self as reader, Place, Table, UNGROUPED, Usage};

use super::formula::{Formula, Formulas, Read};
use super::request::{Target, Wanted, Write};
use super::storage::{Source, is_same_name, quoted, quoted_table};
use super::translate::Translator;
use super::write::template::{Statement, Syntax, Template};
use super::{SqlError, compile};
use crate::model::binding::{Bound, Dialect};
use crate::perm::Permission;

const VERSION_COMMENT: &str = "has a `/*! .. */` comment, after which MySQL 8.4 binds the wrong values \
    in the filter's `WITH`; write its content without the comment";

const OTHER_SCHEMA: &str = "permission-core: the statement and the rules read tables of different \
    schemas; name the schema in both the model and the statement, or in neither";

/// What is around one filter.
pub struct Surroundings<'a> {
    pub place: &'a Place,
    /// The table that the filter's alias means, if the statement says.
    pub table: Option<&'a Table>,
    /// Whether the filter must be false where an outer join has no row of its table.
    pub needs_row: bool,
    pub has_version_comment: bool,
}

pub fn refuse(why: impl Into<String>) -> SqlError {
    SqlError::unsupported("the statement", why)
}

impl From<Dialect> for reader::Dialect {
    fn from(dialect: Dialect) -> Self {
        match dialect {
            Dialect::Sqlite => Self::Sqlite,
            Dialect::Postgres => Self::Postgres,
            Dialect::MySql => Self::MySql,
        }
    }
}

pub fn unreadable(error: &reader::Error) -> SqlError {
    refuse(format!("is refused: {error}"))
}

impl Surroundings<'_> {
    /// The condition, in parentheses, that the user has `perm` on the target's row.
    pub fn filter<S: Syntax>(
        &self,
        translator: Translator<'_>,
        perm: Permission,
        target: Target,
    ) -> Result<Statement, SqlError> {
        let source = target.source()?;
        self.check_table(perm, &target, S::DIALECT)?;
        let mut filter = Statement::of_text("(");
        if self.needs_row {
            let [alias, key] = [&target.alias, &target.key()?].map(|it| quoted(it, S::DIALECT));
            filter.end += &format!("{alias}.{key} IS NOT NULL AND ");
        }
        let decision = translator.decision(perm)?;
        let formulas = translator.formulas.borrow();
        // Row by row, the database might read the whole table to find the user's few.
        let starts_at_user = self.place.usage == Usage::List
            && formulas.facts(decision.is_granted).starts_at_user
            && !self.hides(source);
        let wanted = match S::DIALECT {
            _ if starts_at_user => Wanted::TwoValuedFilter,
            Dialect::MySql => {
                Wanted::RowFilter(self.visible_write(&target, &formulas, decision.is_allowed)?)
            }
            _ => Wanted::RowFilter(Write::default()),
        };
        drop(formulas);
        let (request, parameters) = translator.into_request(target, decision, Vec::new(), wanted);
        let template = compile::template::<S>(request)?;
        self.check_template(&template)?;
        if template.reads_tables() {
            self.write_schema_test(source, S::DIALECT, &mut filter)?;
        }
        // In the `ON` of nested outer joins, MySQL 8.4 loses a subquery that it has merged into another.
        let must_stay_apart =
            S::DIALECT == Dialect::MySql && self.place.is_in_on && template.reads_tables();
        filter.end += if must_stay_apart { "COALESCE(" } else { "" };
        filter.append(template.fill::<S>(&parameters)?);
        filter.end += if must_stay_apart { ", FALSE)" } else { "" };
        filter.end += if self.place.usage == Usage::Value { " IS TRUE)" } else { ")" };
        Ok(filter)
    }

    /// Refuses another table than the model's, and a group of several of its rows.
    fn check_table(
        &self,
        perm: Permission,
        target: &Target,
        dialect: Dialect,
    ) -> Result<(), SqlError> {
        let Some(table) = self.table else { return Ok(()) };
        let (named, own) = (&table.name.name, target.source()?.name);
        if !is_same_name(named, own, Some(dialect)) {
            return Err(refuse(format!(
                "asks `{perm}` of the table `{named}`, and not of `{own}`; give the filter the name or \
                 the alias of `{own}`"
            )));
        }
        let is_key = |column: &String| {
            target.key().is_ok_and(|key| is_same_name(column, &key, Some(dialect)))
        };
        match &table.grouped_by {
            Some(columns) if !columns.iter().any(is_key) => {
                Err(refuse(format!("is refused: the filter {UNGROUPED}")))
            }
            _ => Ok(()),
        }
    }

    fn check_template(&self, template: &Template) -> Result<(), SqlError> {
        if let Some(table) = template.tables.iter().find(|table| self.hides(**table)) {
            return Err(refuse(format!(
                "calls an entry of its `WITH` `{}`, which the rules would read in the place of that \
                 table; rename the entry",
                table.name
            )));
        }
        if self.has_version_comment && template.has_with() {
            return Err(refuse(VERSION_COMMENT));
        }
        Ok(())
    }

    /// Whether a CTE of the statement has the table's name.
    fn hides(&self, table: Source) -> bool {
        table.schema.is_none()
            && self.place.ctes.iter().any(|it| it.eq_ignore_ascii_case(table.name))
    }

    /// If only one of the statement and the model names a schema, the connection decides whether they mean
    /// the same table. If they do not, one schema's related rows would open another's. So the filter
    /// begins by asking.
    fn write_schema_test(
        &self,
        own: Source,
        dialect: Dialect,
        filter: &mut Statement,
    ) -> Result<(), SqlError> {
        let Some(named) = self.table.map(|table| &table.name) else { return Ok(()) };
        let schema = match (named.schema.as_deref(), own.schema) {
            (Some(named), Some(own)) if !is_same_name(named, own, Some(dialect)) => {
                return Err(refuse(format!(
                    "reads the schema `{named}`, but the rules read their tables in `{own}`"
                )));
            }
            (Some(only), None) | (None, Some(only)) => only,
            _ => return Ok(()),
        };
        let mut bind = |before: &str, text: String| {
            filter.end += before;
            filter.bind(Bound::Plain(text.into()));
        };
        // Neither of the first two has a function that raises an error, but each quotes a bad argument.
        let end = match dialect {
            Dialect::Postgres => {
                bind("CAST(CASE WHEN to_regclass(", quoted(own.name, dialect));
                bind(") = to_regclass(", quoted_table(Some(schema), own.name, dialect));
                format!(") THEN 'true' ELSE '{OTHER_SCHEMA}' END AS boolean) AND ")
            }
            Dialect::Sqlite => {
                bind("CASE WHEN (SELECT schema FROM pragma_table_list(", own.name.to_owned());
                bind(") ORDER BY schema <> 'temp' LIMIT 1) = ", schema.to_owned());
                format!(
                    " COLLATE NOCASE THEN TRUE ELSE json_extract('0', '{OTHER_SCHEMA}') END AND "
                )
            }
            Dialect::MySql => {
                bind("DATABASE() = ", schema.to_owned());
                " AND ".to_owned()
            }
        };
        filter.end += &end;
        Ok(())
    }

    /// What the filter would see of the statement's own changes, on MySQL and MariaDB.
    fn visible_write(
        &self,
        target: &Target,
        formulas: &Formulas,
        filter: Formula,
    ) -> Result<Write, SqlError> {
        let write = &self.place.write;
        let has =
            |names: &[String], name: &str| names.iter().any(|it| it.eq_ignore_ascii_case(name));
        let reads = formulas.reads(&[filter]);
        let mut columns = reads.iter().filter_map(Read::column);
        if let Some(column) = columns.find(|column| has(&write.assigned_columns, column)) {
            return Err(refuse(format!(
                "assigns `{column}` before the filter, which would read the new value; \
                 put the filter in the `WHERE` of an `UPDATE`"
            )));
        }
        let mut tables = formulas.tables(filter);
        tables.retain(|table| has(&write.tables, table.name));
        if !write.is_upsert {
            let is_one_row = target.key().is_ok_and(|key| has(&write.pinned_columns, &key));
            return Ok(Write { tables, is_one_row });
        }
        // In an upsert, MySQL takes no snapshot.
        if write.has_many_rows && !tables.is_empty() {
            return Err(refuse(
                "upserts several rows, and the rules of a later one would read the earlier ones \
                 as changed; put the filter in the `WHERE` of an `UPDATE`",
            ));
        }
        Ok(Write::default())
    }
}
