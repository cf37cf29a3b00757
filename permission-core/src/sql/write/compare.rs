//! Writing a comparison. Where the database is known, it is made to compare as Rust does.

use sea_query::{Expr, ExprTrait};

use super::{Writer, Written, joined};
use crate::model::binding::{Class, Dialect};
use crate::rule::description::{BitTest, Comparison};
use crate::sql::plan::tree::{self, Compare};
use crate::sql::request::UUID_SPELLINGS;

/// Nanoseconds since 1970 of Unix seconds, a Julian day, or ISO 8601 text; NULL for other text.
/// SQLite's own functions round to milliseconds, so they never see the fraction.
const SQLITE_INSTANT: &str = "(CASE typeof(?) WHEN 'integer' THEN ? * 1000000000 \
    WHEN 'real' THEN (? - 2440587.5) * 86400e9 \
    ELSE strftime('%s', substr(?, 1, 19) || ltrim(substr(?, 20), '.0123456789')) * 1000000000 \
    + (substr(?, 20, 1) = '.') * CAST(round(CAST(substr(?, 20) AS REAL) * 1e9) AS INTEGER) END)";

const SQLITE_UUID: &str = "(CASE typeof(?) WHEN 'blob' THEN hex(?) \
    ELSE replace(replace(trim(upper(?), '{}'), 'URN:UUID:', ''), '-', '') END)";

/// The usual spellings of the UUIDs in `perm_uuids`.
const SQLITE_UUID_SPELLINGS: &str = ", perm_digits(it) AS (SELECT hex(it) FROM perm_uuids), \
    perm_texts(it) AS (SELECT it FROM perm_digits UNION ALL SELECT substr(it, 1, 8) || '-' \
    || substr(it, 9, 4) || '-' || substr(it, 13, 4) || '-' || substr(it, 17, 4) || '-' || substr(it, 21) \
    FROM perm_digits) SELECT it FROM perm_uuids UNION ALL SELECT it FROM perm_texts \
    UNION ALL SELECT lower(it) FROM perm_texts";

const MYSQL_BYTES: &str = "CAST(CONVERT(? USING utf8mb4) AS BINARY)";

const MYSQL_UUID: &str = "(CASE LENGTH(?) WHEN 16 THEN CAST(? AS BINARY) ELSE UNHEX(REPLACE(REPLACE(\
    REPLACE(REPLACE(LOWER(CONVERT(? USING latin1)), '-', ''), '{', ''), '}', ''), 'urn:uuid:', '')) END)";

/// The usual spellings of a UUID's bytes. The cast keeps them from being read as the column's text.
const MYSQL_UUID_SPELLINGS: [&str; UUID_SPELLINGS] = [
    "CAST(? AS BINARY)",
    "HEX(?)",
    "LOWER(HEX(?))",
    "INSERT(INSERT(INSERT(INSERT(HEX(?), 21, 0, '-'), 17, 0, '-'), 13, 0, '-'), 9, 0, '-')",
    "LOWER(INSERT(INSERT(INSERT(INSERT(HEX(?), 21, 0, '-'), 17, 0, '-'), 13, 0, '-'), 9, 0, '-'))",
];

impl Writer<'_> {
    pub(super) fn compare(&mut self, compare: &Compare) -> Written {
        let (left, right) = (self.expr(&compare.left)?, self.exprs(&compare.right)?);
        let holds_if_unreadable = compare.holds_if_unreadable;
        let comparison = compare.comparison;
        let is_equality = comparison == Comparison::Equal;
        let are_values = compare.right.iter().all(|it| matches!(it, tree::Expr::Value(_)));
        let each_as = |template| {
            with_any(
                filled(template, &left),
                comparison,
                right.iter().map(|it| filled(template, it)).collect(),
            )
        };
        Ok(match (self.dialect, compare.class) {
            // Only PostgreSQL has a true boolean type. Elsewhere a driver reads any number but 0 as true.
            (None | Some(Dialect::Sqlite | Dialect::MySql), Class::Bool) => {
                let normal = |term: &tree::Expr, it: Expr| match term {
                    // MariaDB takes `NOT NOT it` for `it`.
                    tree::Expr::Column(..) => Expr::case(it.clone(), Expr::Constant(true.into()))
                        .case(it.not(), Expr::Constant(false.into()))
                        .into(),
                    _ => it,
                };
                let right = compare.right.iter().zip(right).map(|(term, it)| normal(term, it));
                with_any(normal(&compare.left, left), comparison, right.collect())
            }
            (Some(Dialect::Sqlite), Class::Instant) if holds_if_unreadable => {
                let is_present = |it: &Expr| it.clone().is_not_null();
                let are_present =
                    is_present(&left).and(joined(right.iter().map(is_present).collect(), false));
                Expr::cust_with_exprs("COALESCE(?, ?)", [each_as(SQLITE_INSTANT), are_present])
            }
            (Some(Dialect::Sqlite), Class::Instant) => each_as(SQLITE_INSTANT),
            (Some(Dialect::Sqlite), Class::Uuid)
                if is_equality && are_values && !holds_if_unreadable =>
            {
                spelled_on_sqlite(left, right)
            }
            (Some(Dialect::Sqlite), Class::Uuid) => each_as(SQLITE_UUID),
            (Some(Dialect::Sqlite), Class::Text | Class::Opaque) => {
                with_any(filled("? COLLATE BINARY", &left), comparison, right)
            }
            (Some(Dialect::Postgres), Class::Text) if !is_equality => {
                with_any(filled("$1 COLLATE \"C\"", &left), comparison, right)
            }
            // The loose test can use an index.
            (Some(Dialect::MySql), Class::Text) if is_equality && are_values => {
                let exact = each_as(MYSQL_BYTES);
                with_any(left, comparison, right).and(exact)
            }
            (Some(Dialect::MySql), Class::Text) => each_as(MYSQL_BYTES),
            (Some(Dialect::MySql), Class::Opaque) => each_as("CAST(? AS BINARY)"),
            (Some(Dialect::MySql), Class::Uuid)
                if is_equality && are_values && !holds_if_unreadable =>
            {
                spelled_on_mysql(left, &right)
            }
            (Some(Dialect::MySql), Class::Uuid) if are_values => {
                let bytes = right.iter().map(|it| filled("CAST(? AS BINARY)", it)).collect();
                with_any(filled(MYSQL_UUID, &left), comparison, bytes)
            }
            (Some(Dialect::MySql), Class::Uuid) => each_as(MYSQL_UUID),
            _ => with_any(left, comparison, right),
        })
    }
}

/// The template, with the expression for each placeholder.
fn filled(template: &'static str, expression: &Expr) -> Expr {
    Expr::cust_with_exprs(template, vec![expression.clone(); template.matches(['?', '$']).count()])
}

pub fn spelled(bytes: &Expr, number: usize, dialect: Option<Dialect>) -> Expr {
    if dialect == Some(Dialect::MySql) {
        return filled(MYSQL_UUID_SPELLINGS[number], bytes);
    }
    // The digits of NULL are the empty text.
    let digits = filled("nullif(hex(?), '')", bytes);
    let hyphenated = "(substr(?, 1, 8) || '-' || substr(?, 9, 4) || '-' || substr(?, 13, 4) || '-' \
        || substr(?, 17, 4) || '-' || substr(?, 21))";
    match number {
        0 => bytes.clone(),
        1 => digits,
        2 => filled("lower(?)", &digits),
        3 => filled(hyphenated, &digits),
        _ => filled("lower(?)", &filled(hyphenated, &digits)),
    }
}

/// Lists each spelling, since an index serves those and not a normalized column.
fn spelled_on_sqlite(column: Expr, uuids: Vec<Expr>) -> Expr {
    let rows = vec!["(?)"; uuids.len()].join(", ");
    let template = format!("? IN (WITH perm_uuids(it) AS (VALUES {rows}){SQLITE_UUID_SPELLINGS})");
    Expr::cust_with_exprs(template, [column].into_iter().chain(uuids))
}

fn spelled_on_mysql(column: Expr, uuids: &[Expr]) -> Expr {
    column.is_in(uuids.iter().flat_map(|uuid| MYSQL_UUID_SPELLINGS.map(|it| filled(it, uuid))))
}

pub fn with_any(left: Expr, comparison: Comparison, right: Vec<Expr>) -> Expr {
    if comparison == Comparison::Equal && right.len() > 1 {
        return left.is_in(right);
    }
    let each = right.into_iter().map(|right| match (comparison, left.clone()) {
        (Comparison::Equal, left) => left.eq(right),
        (Comparison::Less, left) => left.lt(right),
        (Comparison::LessOrEqual, left) => left.lte(right),
        (Comparison::Greater, left) => left.gt(right),
        (Comparison::GreaterOrEqual, left) => left.gte(right),
        (Comparison::Bits(test, width), left) => bit_test(left, test, right, width),
    });
    joined(each.collect(), false)
}

/// The mask drops the bits that widening a negative number adds, so a column may be signed where the
/// field is not. On MySQL it also makes both sides of the `=` unsigned, as the result of any `&` is.
fn bit_test(left: Expr, test: BitTest, right: Expr, width: usize) -> Expr {
    let mask = (u64::MAX >> 64_usize.saturating_sub(width)).cast_signed();
    let masked = |bits: Expr| bits.bit_and(Expr::Constant(mask.into()));
    let common = masked(left.clone().bit_and(right.clone()));
    match test {
        BitTest::Contains => common.eq(masked(right)),
        BitTest::IsContained => common.eq(masked(left)),
        BitTest::Intersects => common.ne(Expr::Constant(0.into())),
    }
}
