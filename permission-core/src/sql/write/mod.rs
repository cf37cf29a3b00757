//! The fifth stage: a query tree in one dialect, as sea-query's types or as text and values.

mod arrays;
mod compare;
mod queries;
pub mod template;
mod value_rows;

use sea_query::{
    Asterisk, BinOper, CaseStatement, Condition, DynIden, Expr as Sql, ExprTrait, Func,
    IntoTableRef, TableRef, Value,
};

use super::error::{MAX_VALUES, SqlError};
use super::formula::Name;
use super::parameters::{Parameters, Slot};
use super::plan::tree::{BoundColumn, Expr, Select, Unary};
use super::request::{CallersPart, WRITTEN};
use super::storage::Source;
use super::values::parameter;
use crate::model::binding::Dialect;

/// MySQL reads the written table only in a derived table. In MariaDB such a table cannot read the
/// outer row, but MariaDB needs none. Only MariaDB runs a `/*M!` comment, so its `#` hides the rest
/// of the line there. After a version comment, MySQL 8.4 would bind the wrong values.
const BESIDE_WRITE: &str = "/*M! # */ EXISTS (SELECT 1 FROM (SELECT 1 FROM DUAL WHERE /*\n*/ (?) \
    /*M! # */ LIMIT 1) AS perm_row) /*\n*/";

/// Where MySQL 8.4 must tell NULL from false, as in a selected value, an `IN` of several columns may
/// compare only the first. MariaDB is right, and would not join under `IS TRUE`, so it is hidden there.
const ROW_IS_AMONG: &str = "((?) /*M! # */ IS TRUE /*\n*/)";

const MAY_BE_INDEXED: &str = "((SELECT bool_or(a.attname = CAST($1 AS name)) FROM pg_catalog.pg_index i \
    JOIN pg_catalog.pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = ANY(i.indkey) \
    WHERE i.indrelid = (SELECT to_regclass($2))) IS NOT FALSE)";

const MAY_BE_INDEXED_ON_SQLITE: &str = "((SELECT max(c.name = ? COLLATE NOCASE) \
    FROM pragma_index_list(?) i, pragma_index_info(i.name) c) IS NOT FALSE)";

type Written<T = Sql> = Result<T, SqlError>;

pub struct Writer<'a> {
    dialect: Option<Dialect>,
    /// With these, values stand in the output. Without, each `u32` in it is an index into `holes`.
    parameters: Option<&'a Parameters<'a>>,
    holes: Vec<Hole>,
    /// sea-query takes only a number for a limit. The greatest ones stand for these expressions.
    limits: Vec<Sql>,
    values: usize,
    /// The stored tables that the output reads.
    tables: Vec<Source>,
    /// The columns that it reads of the row that a write has given.
    written_columns: Vec<Name>,
}

/// What a template leaves open.
#[derive(Clone, Hash)]
pub enum Hole {
    Value(Slot),
    External(Slot, Name),
    /// A name that is bound as text.
    Text(String),
    ValueRows(Vec<BoundColumn>),
    Callers(CallersPart),
}

/// sea-query escapes quotes only in identifiers that it owns.
pub fn identifier(name: &str) -> DynIden {
    name.to_owned().into()
}

pub fn table(Source { schema, name }: Source, alias: &str) -> TableRef {
    let table = match schema {
        Some(schema) => (identifier(schema), identifier(name)).into_table_ref(),
        None => identifier(name).into_table_ref(),
    };
    if alias == name { table } else { table.alias(identifier(alias)) }
}

/// Joins in a tree of little depth, since SQLite limits that.
pub fn joined(mut parts: Vec<Sql>, is_and: bool) -> Sql {
    const WIDTH: usize = 32;
    let join = |parts: &mut dyn Iterator<Item = Sql>| {
        let start = if is_and { Condition::all() } else { Condition::any() };
        Sql::from(parts.fold(start, Condition::add))
    };
    while parts.len() > WIDTH {
        let mut rest = parts.into_iter();
        parts =
            std::iter::from_fn(|| (rest.len() > 0).then(|| join(&mut rest.by_ref().take(WIDTH))))
                .collect();
    }
    join(&mut parts.into_iter())
}

/// The same condition, with each long chain of `AND`s or `OR`s as a tree of little depth. sea-query
/// makes a level of each link, and writes, clones and drops them by recursion.
pub fn balanced(condition: Sql) -> Sql {
    let Sql::Binary(_, operator @ (BinOper::And | BinOper::Or), _) = condition else {
        return match condition {
            Sql::Unary(operator, inner) => Sql::Unary(operator, Box::new(balanced(*inner))),
            other => other,
        };
    };
    let (mut pending, mut parts) = (vec![condition], Vec::new());
    while let Some(next) = pending.pop() {
        match next {
            Sql::Binary(left, inner, right) if inner == operator => pending.extend([*right, *left]),
            part => parts.push(balanced(part)),
        }
    }
    joined(parts, operator == BinOper::And)
}

fn number(number: u64) -> Sql {
    Sql::Constant(number.into())
}

impl<'a> Writer<'a> {
    /// For SQL that suits every database, with the values in it.
    pub fn portable(parameters: &'a Parameters<'a>) -> Self {
        Self {
            dialect: None,
            parameters: Some(parameters),
            holes: Vec::new(),
            limits: Vec::new(),
            values: 0,
            tables: Vec::new(),
            written_columns: Vec::new(),
        }
    }

    /// Its outermost node is an `AND`, so what a caller adds to it can only narrow it.
    pub fn condition(&mut self, condition: &Expr) -> Written<Condition> {
        Ok(Condition::all().add(self.expr(condition)?))
    }

    fn exprs(&mut self, values: &[Expr]) -> Written<Vec<Sql>> {
        let mut written = Vec::with_capacity(values.len());
        for value in values {
            written.push(self.expr(value)?);
        }
        Ok(written)
    }

    /// The nodes that nest deeply are written apart from the others, since sea-query's types are
    /// large, and in a debug build each one that a function names takes stack.
    fn expr(&mut self, value: &Expr) -> Written {
        match value {
            Expr::All(parts) | Expr::Any(parts) => {
                self.exprs(parts).map(|parts| joined(parts, matches!(value, Expr::All(_))))
            }
            Expr::Unary(operator, value) => {
                self.expr(value).map(|value| unary(*operator, value, self.dialect))
            }
            Expr::Exists(select) => self.select(select).map(|select| Sql::exists(*select)),
            Expr::In(values, select) => self.among(values, select),
            _ => self.shallow_expr(value),
        }
    }

    fn among(&mut self, values: &[Expr], select: &Select) -> Written {
        let mut values = self.exprs(values)?;
        let is_mysql = self.dialect == Some(Dialect::MySql);
        self.select(select).map(|select| match values.len() {
            1 => values.remove(0).in_subquery(*select),
            _ if is_mysql => {
                Sql::cust_with_expr(ROW_IS_AMONG, Sql::tuple(values).in_subquery(*select))
            }
            _ => Sql::tuple(values).in_subquery(*select),
        })
    }

    fn shallow_expr(&mut self, value: &Expr) -> Written {
        Ok(match value {
            Expr::Null => Sql::null(),
            Expr::Bool(holds) => Sql::Constant((*holds).into()),
            Expr::Number(value) => number(*value),
            Expr::Column(alias, name) => {
                if alias == WRITTEN {
                    self.written_columns.push(name.clone());
                }
                Sql::col((identifier(alias), identifier(name)))
            }
            Expr::AllColumns(alias) => Sql::col((identifier(alias), Asterisk)),
            Expr::Value(slot) => self.hole(Hole::Value(*slot))?,
            Expr::External(slot, alias) => self.hole(Hole::External(*slot, alias.clone()))?,
            Expr::Callers(part) => self.hole(Hole::Callers(*part))?,
            Expr::Binary(left, comparison, right) => {
                compare::with_any(self.expr(left)?, *comparison, vec![self.expr(right)?])
            }
            Expr::Compare(compare) => self.compare(compare)?,
            Expr::EqualsInOrder(left, right) => Sql::cust_with_exprs(
                "$1 = ANY($2)",
                [self.expr(left)?, arrays::array(vec![self.expr(right)?])],
            ),
            Expr::Same(left, right) => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                left.clone().eq(right.clone()).or(left.is_null().and(right.is_null()))
            }
            Expr::Coalesce(values) => Func::coalesce(self.exprs(values)?).into(),
            Expr::Case(cases, other) => {
                let mut case = CaseStatement::new();
                for (when, then) in cases {
                    case = case.case(self.expr(when)?, self.expr(then)?);
                }
                if **other == Expr::Null { case } else { case.finally(self.expr(other)?) }.into()
            }
            Expr::CountRows => Sql::col(Asterisk).count(),
            Expr::RowNumber => Sql::cust("row_number() OVER ()"),
            Expr::SpelledUuid(bytes, number) => {
                compare::spelled(&self.expr(bytes)?, *number, self.dialect)
            }
            Expr::Overlaps(array, values, ty) => {
                arrays::overlaps(self.expr(array)?, self.exprs(values)?, *ty)
            }
            Expr::Query(select) => (*self.select(select)?).into(),
            Expr::Array(select) => {
                Sql::cust_with_expr("ARRAY $1", Sql::from(*self.select(select)?))
            }
            Expr::MayBeIndexed(source, column) => {
                let (template, table) = match self.dialect {
                    Some(Dialect::Sqlite) => (MAY_BE_INDEXED_ON_SQLITE, source.name.to_owned()),
                    _ => (MAY_BE_INDEXED, source.quoted(Dialect::Postgres)),
                };
                let [column, table] =
                    [column.to_string(), table].map(|it| self.hole(Hole::Text(it)));
                Sql::cust_with_exprs(template, [column?, table?])
            }
            Expr::All(_) | Expr::Any(_) | Expr::Unary(..) | Expr::Exists(_) | Expr::In(..) => {
                self.expr(value)?
            }
        })
    }

    fn hole(&mut self, hole: Hole) -> Written {
        let Some(parameters) = self.parameters else {
            self.holes.push(hole);
            return Ok(Sql::Value(Value::Unsigned(Some(self.holes.len() as u32 - 1))));
        };
        self.values += 1;
        Ok(match hole {
            _ if self.values > MAX_VALUES => return Err(SqlError::too_many_values()),
            Hole::Value(slot) => parameter(parameters.plain_value(slot)?.clone()),
            Hole::External(slot, alias) => parameters.condition(slot, &identifier(&alias))?.into(),
            Hole::Text(text) => text.into(),
            Hole::ValueRows(_) | Hole::Callers(_) => {
                return Err(SqlError::unsupported("the statement", "needs a driver"));
            }
        })
    }
}

fn unary(operator: Unary, value: Sql, dialect: Option<Dialect>) -> Sql {
    match operator {
        Unary::Not => value.not(),
        Unary::IsTrue => value.is(Sql::Constant(true.into())),
        Unary::IsNotTrue => value.is_not(Sql::Constant(true.into())),
        Unary::IsNull => value.is_null(),
        Unary::IsNotNull => value.is_not_null(),
        Unary::Max => value.max(),
        Unary::HoldsOnSome => Func::cust("bool_or").arg(value).into(),
        Unary::AsText => value.cast_as("text"),
        Unary::Unindexed => value.add(number(0)),
        Unary::NeverNull => match dialect {
            Some(Dialect::Postgres) => arrays::array(vec![value]),
            // MySQL's `QUOTE` fails on bytes that are no text.
            Some(Dialect::MySql) => {
                Sql::cust_with_expr("COALESCE(CONCAT(x'01', CAST(? AS BINARY)), x'00')", value)
            }
            Some(Dialect::Sqlite) | None => Func::cust("quote").arg(value).into(),
        },
        Unary::ExactText => match dialect {
            Some(Dialect::Postgres) => value.cast_as("text"),
            Some(Dialect::MySql) => Sql::cust_with_expr("HEX(CAST(? AS BINARY))", value),
            // `quote` ends a text at its first NUL, and `hex` rounds a real number.
            Some(Dialect::Sqlite) | None => {
                Sql::cust_with_exprs("(quote(?) || hex(?))", [value.clone(), value])
            }
        },
        Unary::Uncached => Sql::cust_with_expr("((?) /*M! AND RAND() < 2 */)", value),
        Unary::BesideWrite => Sql::cust_with_expr(BESIDE_WRITE, value),
    }
}
