//! A filter as text and values, for a driver that we do not know.

use std::fmt::{self, Write};

use sea_query::{Condition, Expr, Value};

use crate::model::binding::{Bound, Dialect};
use crate::sql::SqlError;
use crate::sql::calls::Statement;
use crate::sql::values::basic;

/// A condition in one database's SQL, which is never NULL.
/// [`sql_filter_for`](crate::sea_query::SqlFilter::sql_filter_for) makes it.
///
/// Take its text with [`to_sql`](Self::to_sql), or convert it into a sea-query [`Condition`] for a query that
/// is built for the same database.
///
/// # What lets rows past it
///
/// It does not see your statement, so nothing reports these mistakes.
///
/// | mistake | what to do |
/// |---|---|
/// | it stands beside an `OR`, or inside a `Condition::any()` | join it only with `AND` |
/// | the values of `to_sql` are bound in another place than its `first` says | count the values that you bind before them |
/// | a join shows the rows of a second table, a `UNION` has a branch with no filter, or it is only a column or an order | filter each use of a table in its `WHERE` |
/// | an entry of your `WITH` has the name of a table that the rules read, or a MySQL statement has a `/*! .. */` comment | avoid both |
/// | `REPLACE` and `OR REPLACE` delete the other row with no test | write an upsert, with the filter in its last `WHERE` |
/// | a write's rules read the written table, and it sees its own changes. That can happen on MariaDB if they read it through a view or a custom logic, and on SQLite 3.40 unless they read only the row and its ancestors | select the keys first, and write by key |
#[derive(Clone)]
#[must_use = "a filter refuses nothing until a query has it"]
pub struct Filter {
    dialect: Dialect,
    /// Each value, with the text before it.
    values: Vec<(String, Value)>,
    end: String,
}

impl Filter {
    pub(super) fn new(statement: Statement, dialect: Dialect) -> Result<Self, SqlError> {
        let mut filter = Self { dialect, values: Vec::new(), end: String::new() };
        for (text, value) in statement.values {
            let Bound::Plain(value) = value else {
                return Err(SqlError::unsupported("a value", "needs its own driver"));
            };
            let (Ok(value) | Err(value)) = basic(value, dialect);
            let cast = type_on_postgres(&value).filter(|_| dialect == Dialect::Postgres);
            let after = cast.map(|name| format!(" AS {name})")).unwrap_or_default();
            let before = std::mem::replace(&mut filter.end, after) + &text;
            filter.values.push((before + cast.map_or("", |_| "CAST("), value));
        }
        filter.end += &statement.end;
        Ok(filter)
    }

    /// The text, in parentheses, and the values to bind for it in their order.
    ///
    /// `first` is the number of its first placeholder: one more than the values that your statement binds
    /// before it. MySQL has only `?`. SQLite gets `?` if `first` is 1, and else `?2`, `?3` and so on; with
    /// sqlx, number the placeholders that follow those too.
    ///
    /// Whatever the columns' types, an integer is a `BigInt`, a float a `Double`, and text or an enum a
    /// `String`. The other kinds are `Bool`, `Bytes`, and those of dates and times. With the feature `uuid`,
    /// a UUID is `Bytes` except on PostgreSQL.
    pub fn to_sql(&self, first: usize) -> (String, Vec<Value>) {
        let mut text = String::new();
        for (index, (before, _)) in self.values.iter().enumerate() {
            let number = first.saturating_add(index);
            _ = match self.dialect {
                Dialect::Postgres => write!(text, "{before}${number}"),
                Dialect::Sqlite if first != 1 => write!(text, "{before}?{number}"),
                Dialect::Sqlite | Dialect::MySql => write!(text, "{before}?"),
            };
        }
        (text + &self.end, self.values.iter().map(|(_, value)| value.clone()).collect())
    }
}

/// Some drivers let the server infer a parameter's type from the column, and then refuse a wider value.
fn type_on_postgres(value: &Value) -> Option<&'static str> {
    Some(match value {
        Value::Bool(_) => "boolean",
        Value::BigInt(_) => "bigint",
        Value::Double(_) => "double precision",
        Value::String(_) => "text",
        Value::Bytes(_) => "bytea",
        #[cfg(feature = "uuid")]
        Value::Uuid(_) => "uuid",
        #[cfg(feature = "chrono")]
        Value::ChronoDateTime(_) => "timestamp",
        #[cfg(feature = "chrono")]
        Value::ChronoDateTimeUtc(_) => "timestamptz",
        #[cfg(feature = "time")]
        Value::TimeDateTime(_) => "timestamp",
        #[cfg(feature = "time")]
        Value::TimeDateTimeWithTimeZone(_) => "timestamptz",
        _ => return None,
    })
}

impl From<Filter> for Condition {
    /// The template has only placeholders, so sea-query never searches our text for any.
    fn from(Filter { dialect, values, end }: Filter) -> Self {
        let parts =
            values.into_iter().flat_map(|(text, value)| [Expr::cust(text), Expr::val(value)]);
        let parts = Vec::from_iter(parts.chain([Expr::cust(end)]));
        let places = (1..=parts.len()).map(|number| match dialect {
            Dialect::Postgres => format!("${number}"),
            Dialect::Sqlite | Dialect::MySql => "?".to_owned(),
        });
        Self::all().add(Expr::cust_with_exprs(Vec::from_iter(places).join(" "), parts))
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Filter").field(&self.to_sql(1).0).finish()
    }
}
