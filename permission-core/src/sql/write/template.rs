//! A statement's text with holes for its values, and filling them for a driver to bind.

use std::fmt::{self, Write};
use std::sync::Arc;

use sea_query::{Expr as Sql, QueryBuilder, SqlWriter, Value};

use super::{Hole, Writer, identifier};
use crate::model::binding::{Bound, Class, Dialect};
use crate::sql::SqlError;
use crate::sql::error::MAX_VALUES;
use crate::sql::formula::Name;
use crate::sql::parameters::Parameters;
use crate::sql::plan::tree::{Expr, Plan};
use crate::sql::request::CallersPart;
use crate::sql::storage::Source;
use crate::sql::values::{parameter, widened};

/// MariaDB reuses a subquery's result for outer values that are equal in their own collation. That of
/// bound text is the connection's, so the key `A` would get the answers for `a`.
const WITHOUT_SUBQUERY_CACHE: &str =
    "/*M! SET STATEMENT optimizer_switch='subquery_cache=off' FOR */ ";

/// A dialect, and sea-query's way to spell it.
pub(super) trait Syntax: QueryBuilder + Default {
    const DIALECT: Dialect;
}

impl Syntax for sea_query::SqliteQueryBuilder {
    const DIALECT: Dialect = Dialect::Sqlite;
}

impl Syntax for sea_query::PostgresQueryBuilder {
    const DIALECT: Dialect = Dialect::Postgres;
}

impl Syntax for sea_query::MysqlQueryBuilder {
    const DIALECT: Dialect = Dialect::MySql;
}

/// Calls a function that is generic over the syntax, with that of a dialect.
macro_rules! with_syntax {
    ($dialect:expr, $function:ident($($argument:expr),*)) => {
        match $dialect {
            Dialect::Sqlite => Self::$function::<sea_query::SqliteQueryBuilder>($($argument),*),
            Dialect::Postgres => Self::$function::<sea_query::PostgresQueryBuilder>($($argument),*),
            Dialect::MySql => Self::$function::<sea_query::MysqlQueryBuilder>($($argument),*),
        }
    };
}

/// A query, or a condition in parentheses.
#[derive(Hash)]
pub struct Template {
    dialect: Dialect,
    /// Each hole, with the text before it.
    holes: Vec<(String, Hole)>,
    end: String,
    /// The stored tables that it reads, apart from those in conditions that are not ours.
    pub tables: Vec<Source>,
    /// Each use of a column of the row that a write has given.
    pub written_columns: Vec<Name>,
}

/// Text with values to bind.
#[derive(Default)]
pub struct Statement {
    /// Each value, with the text before it.
    pub values: Vec<(String, Bound)>,
    pub end: String,
}

/// Cuts sea-query's output at the writer's holes.
struct Cutter<'a> {
    writer: &'a Writer<'a>,
    template: Template,
}

impl Template {
    pub fn new(plan: &Plan, dialect: Dialect) -> Result<Self, SqlError> {
        with_syntax!(dialect, new_in(plan))
    }

    pub fn fill(&self, parameters: &Parameters<'_>) -> Result<Statement, SqlError> {
        with_syntax!(self.dialect, fill_in(self, parameters))
    }

    fn new_in<S: Syntax>(plan: &Plan) -> Result<Self, SqlError> {
        let mut writer = Writer {
            dialect: Some(S::DIALECT),
            parameters: None,
            holes: Vec::new(),
            limits: Vec::new(),
            values: 0,
            tables: Vec::new(),
            written_columns: Vec::new(),
        };
        let (select, condition) = match &plan.whole {
            Expr::Query(select) => (Some(writer.select(select)?), None),
            condition => (None, Some(writer.expr(condition)?)),
        };
        let tables = std::mem::take(&mut writer.tables);
        let written_columns = std::mem::take(&mut writer.written_columns);
        let template = Self {
            dialect: S::DIALECT,
            holes: Vec::new(),
            end: String::new(),
            tables,
            written_columns,
        };
        let mut cutter = Cutter { writer: &writer, template };
        let has_value_rows = writer.holes.iter().any(|hole| matches!(hole, Hole::ValueRows(_)));
        if has_value_rows && S::DIALECT == Dialect::MySql {
            cutter.template.end.push_str(WITHOUT_SUBQUERY_CACHE);
        }
        select.inspect(|select| S::default().prepare_select_statement(select, &mut cutter));
        condition.inspect(|condition| parenthesized::<S>(condition, &mut cutter));
        Ok(cutter.template)
    }

    fn fill_in<S: Syntax>(&self, parameters: &Parameters<'_>) -> Result<Statement, SqlError> {
        let mut statement = Statement::default();
        for (before, hole) in &self.holes {
            statement.end.push_str(before);
            match hole {
                Hole::Value(slot) => statement.write_value::<S>(parameters.value(*slot).clone()),
                Hole::ValueRows(columns) => {
                    statement.write_value_rows::<S>(columns, &parameters.value_rows)
                }
                Hole::External(slot, alias) => {
                    parenthesized::<S>(
                        &parameters.condition(*slot, &identifier(alias))?.into(),
                        &mut statement,
                    );
                }
                Hole::Text(text) => statement.bind(Bound::Plain(text.into())),
                Hole::Callers(part) => {
                    // The caller's query has its own first word.
                    if *part == CallersPart::Keys {
                        statement.end.truncate(statement.end.trim_end_matches("SELECT ").len());
                    }
                    statement.bind(Bound::Encoded(Arc::new(*part), Class::Other));
                }
            }
        }
        statement.end.push_str(&self.end);
        if statement.values.len() > MAX_VALUES {
            Err(SqlError::too_many_values())
        } else {
            Ok(statement)
        }
    }

    /// Whether it may read more than the caller's own row.
    pub fn reads_tables(&self) -> bool {
        !self.tables.is_empty()
            || self.holes.iter().any(|(_, hole)| matches!(hole, Hole::External(..)))
    }

    pub fn has_with(&self) -> bool {
        self.holes
            .iter()
            .map(|(text, _)| text)
            .chain([&self.end])
            .any(|text| text.contains("(WITH "))
    }
}

impl Statement {
    pub fn of_text(text: impl Into<String>) -> Self {
        Self { values: Vec::new(), end: text.into() }
    }

    pub(super) fn write_value<S: Syntax>(&mut self, value: Bound) {
        match value {
            Bound::Plain(value) => S::default().prepare_value(value, self),
            encoded => self.bind(encoded),
        }
    }

    /// Its pieces, each with the part of the caller's that follows it.
    pub fn split_at_callers_parts(self) -> Vec<(Self, Option<CallersPart>)> {
        let (mut pieces, mut values) = (Vec::new(), Vec::new());
        for (text, value) in self.values {
            match &value {
                Bound::Encoded(part, _) if part.is::<CallersPart>() => {
                    let piece = Self { values: std::mem::take(&mut values), end: text };
                    pieces.push((piece, part.downcast_ref().copied()));
                }
                _ => values.push((text, value)),
            }
        }
        pieces.push((Self { values, end: self.end }, None));
        pieces
    }

    pub fn append(&mut self, other: Self) {
        for (text, value) in other.values {
            self.end.push_str(&text);
            self.bind(value);
        }
        self.end.push_str(&other.end);
    }

    pub fn bind(&mut self, value: Bound) {
        self.values.push((std::mem::take(&mut self.end), value));
    }
}

fn parenthesized<S: Syntax>(condition: &Sql, out: &mut impl SqlWriter) {
    _ = out.write_str("(");
    S::default().prepare_expr(condition, out);
    _ = out.write_str(")");
}

impl SqlWriter for Cutter<'_> {
    fn push_param<T: QueryBuilder>(&mut self, value: Value, builder: &T) {
        let Writer { holes, limits, .. } = self.writer;
        match value {
            Value::Unsigned(Some(index)) => {
                let before = std::mem::take(&mut self.template.end);
                self.template.holes.push((before, holes[index as usize].clone()));
            }
            Value::BigUnsigned(Some(limit)) if !limit < limits.len() as u64 => {
                builder.prepare_expr(&limits[!limit as usize], self);
            }
            // A limit or an offset, which the database's plan should know.
            value => builder.prepare_constant(&value, self),
        }
    }

    fn as_writer(&mut self) -> &mut dyn Write {
        self
    }
}

impl SqlWriter for Statement {
    fn push_param<T: QueryBuilder>(&mut self, value: Value, builder: &T) {
        match widened(value) {
            large @ Value::BigUnsigned(Some(_)) => builder.prepare_expr(&parameter(large), self),
            value => self.bind(Bound::Plain(value)),
        }
    }

    fn as_writer(&mut self) -> &mut dyn Write {
        self
    }
}

impl Write for Cutter<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.template.end.write_str(text)
    }
}

impl Write for Statement {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.end.write_str(text)
    }
}

/// sea-query asks for these two.
impl fmt::Display for Cutter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.template.holes.iter().try_for_each(|(text, _)| write!(f, "{text}?"))?;
        f.write_str(&self.template.end)
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.values.iter().try_for_each(|(text, _)| write!(f, "{text}?"))?;
        f.write_str(&self.end)
    }
}
