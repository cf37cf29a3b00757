//! A filter inside the caller's statement. `permission-sql-reader` says what is around it, and this
//! compares that with the model and with what the filter reads.

use permission_sql_reader::{
    self as reader, Call, End, Place, Prefix, Table, UNGROUPED, Usage, read_prefix,
};

use super::caller::Caller;
use super::compile::Query;
use super::filter::two_valued;
use crate::model::binding::{Bound, Dialect};
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::sql::SqlError;
use crate::sql::formula::{Formula, Formulas, Name, Read};
use crate::sql::request::{CallersList, CallersPage, Target, Wanted, Write};
use crate::sql::storage::{Source, is_same_name, quoted, quoted_table};
use crate::sql::write::template::{Statement, Template};

const VERSION_COMMENT: &str = "has a `/*! .. */` comment, after which MySQL 8.4 binds the wrong values \
    in the filter's `WITH`; write its content without the comment";

const OTHER_SCHEMA: &str = "permission-core: the statement and the rules read tables of different \
    schemas; name the schema in both the model and the statement, or in neither";

/// What is around one filter.
struct Surroundings<'a> {
    dialect: Dialect,
    place: &'a Place,
    /// The table that the filter's alias means, if the statement says.
    table: Option<&'a Table>,
    page: Option<CallersPage>,
    /// Whether the filter must be false where an outer join has no row of its table.
    needs_row: bool,
    has_version_comment: bool,
}

/// The filter for the end of `sql`, a statement that has `value_count` bound values so far.
pub fn after<U: PermissionUser>(
    caller: &Caller<'_, U>,
    perm: Permission,
    alias: Option<Name>,
    (sql, value_count): (&str, usize),
    dialect: Dialect,
) -> Result<Statement, SqlError> {
    let mut target = Target::new(perm.model().table(), alias);
    target.source()?;
    let prefix = read_prefix(sql, dialect.into(), &target.alias);
    let Prefix { mut place, table, placeholders } = prefix.map_err(|error| unreadable(&error))?;
    if dialect != Dialect::Postgres && placeholders != value_count {
        return Err(refuse(format!(
            "has {placeholders} `?` and {value_count} bound values before the filter, which would get other \
             values than the user's; bind each with `push_bind`, outside of any quotes"
        )));
    }
    // What is pushed later may well narrow the query.
    if place.usage == Usage::List {
        place.usage = Usage::Filter;
    }
    if let Some(table) = &table {
        target.alias = table.qualifier.clone().into();
    }
    let has_version_comment = dialect == Dialect::MySql && sql.contains("/*!");
    Surroundings {
        dialect,
        place: &place,
        table: table.as_ref(),
        needs_row: false,
        page: None,
        has_version_comment,
    }
    .filter(caller, perm, target)
}

/// The filter that stands for one `may(..)`.
pub fn in_place_of<U: PermissionUser>(
    caller: &Caller<'_, U>,
    perm: Permission,
    Call { table, place, page, .. }: &Call,
    dialect: Dialect,
) -> Result<Statement, SqlError> {
    let target = Target::new(perm.model().table(), Some(table.qualifier.clone().into()));
    let needs_row = table.may_be_missing;
    let page = page.as_ref().map(|page| CallersPage {
        end: if let End::Rows(rows) = page.end { Some(rows) } else { None },
        first_in_order: Some(page.first_in_order.clone().into()),
    });
    Surroundings { dialect, place, table: Some(table), page, needs_row, has_version_comment: false }
        .filter(caller, perm, target)
}

/// The beginning of a query for the keys of the call's table.
pub fn select_keys(perm: Permission, call: &Call, dialect: Dialect) -> Result<String, SqlError> {
    let (table, key) =
        (quoted(&call.table.qualifier, dialect), perm.model().table().primary_key()?);
    let columns = key.columns().iter().map(|column| format!("{table}.{}", quoted(column, dialect)));
    Ok(format!("SELECT {} ", Vec::from_iter(columns).join(", ")))
}

/// Refuses a whole statement that has more values than its database takes.
pub fn check_value_count(count: usize, dialect: Dialect) -> Result<(), SqlError> {
    let limit = if dialect == Dialect::Sqlite { 32_766 } else { 65_535 };
    if count > limit { Err(SqlError::TooLarge { what: "bound values", limit }) } else { Ok(()) }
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
    fn filter<U: PermissionUser>(
        &self,
        caller: &Caller<'_, U>,
        perm: Permission,
        target: Target,
    ) -> Result<Statement, SqlError> {
        let source = target.source()?;
        self.check_table(perm, &target)?;
        let mut filter = Statement::of_text("(");
        if self.needs_row {
            let [alias, key] =
                [&*target.alias, target.key()?.columns()[0]].map(|it| quoted(it, self.dialect));
            filter.end += &format!("{alias}.{key} IS NOT NULL AND ");
        }
        let Query { request, parameters } = two_valued(caller, perm, Some(target.alias.clone()))?;
        let is_narrowed = self.place.usage != Usage::List;
        let wanted = match self.dialect {
            _ if (self.page.is_some() || !is_narrowed) && !self.hides(source) => {
                Wanted::ListFilter(CallersList { is_narrowed, page: self.page.clone() })
            }
            Dialect::MySql if self.place.write != reader::Write::default() => {
                let formulas = Formulas::from(&request.graph);
                Wanted::RowFilter(self.visible_write(
                    &target,
                    &formulas,
                    request.decision.is_allowed,
                )?)
            }
            _ => Wanted::RowFilter(Write::default()),
        };
        let template = request.template_for(&wanted, self.dialect)?;
        self.check_template(&template)?;
        if template.reads_tables() {
            self.write_schema_test(source, &mut filter)?;
        }
        // In the `ON` of nested outer joins, MySQL 8.4 loses a subquery that it has merged into another.
        let must_stay_apart =
            self.dialect == Dialect::MySql && self.place.is_in_on && template.reads_tables();
        filter.end += if must_stay_apart { "COALESCE(" } else { "" };
        filter.append(template.fill(&parameters)?);
        filter.end += if must_stay_apart { ", FALSE)" } else { "" };
        filter.end += if self.place.usage == Usage::Value { " IS TRUE)" } else { ")" };
        Ok(filter)
    }

    /// Refuses another table than the model's, and a group of several of its rows.
    fn check_table(&self, perm: Permission, target: &Target) -> Result<(), SqlError> {
        let dialect = self.dialect;
        let Some(table) = self.table else { return Ok(()) };
        let (named, own) = (&table.name.name, target.source()?.name);
        if !is_same_name(named, own, Some(dialect)) {
            return Err(refuse(format!(
                "asks `{perm}` of the table `{named}`, and not of `{own}`; give the filter the name or \
                 the alias of `{own}`"
            )));
        }
        let has_key = |columns: &[String]| {
            let has = |part: &&str| columns.iter().any(|it| is_same_name(it, part, Some(dialect)));
            target.key().is_ok_and(|key| key.columns().iter().all(has))
        };
        match &table.grouped_by {
            Some(columns) if !has_key(columns) => {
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
    fn write_schema_test(&self, own: Source, filter: &mut Statement) -> Result<(), SqlError> {
        let dialect = self.dialect;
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
            let is_pinned = |column: &&str| has(&write.pinned_columns, column);
            let is_one_row = target.key().is_ok_and(|key| key.columns().iter().all(is_pinned));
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
