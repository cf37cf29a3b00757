//! Writing the arrays of PostgreSQL.

use sea_query::{BinOper, Expr, ExprTrait, Query, SelectStatement};

use super::identifier;
use crate::sql::formula::{ELEMENT, ElementType};

/// `ARRAY[..]`. In a template, sea-query would take the brackets for quotes.
pub fn array(items: Vec<Expr>) -> Expr {
    after("ARRAY[", items)
}

fn after(opening: &'static str, items: Vec<Expr>) -> Expr {
    let places: Vec<_> = (2..items.len() + 2).map(|it| format!("${it}")).collect();
    let template = format!("$1 {} ${}", places.join(", "), items.len() + 2);
    Expr::cust_with_exprs(
        template,
        [Expr::cust(opening)].into_iter().chain(items).chain([Expr::cust("]")]),
    )
}

/// Two arrays compare only if they have the same type.
pub fn overlaps(column: Expr, values: Vec<Expr>, ty: ElementType) -> Expr {
    let cast = |it: Expr| match ty.name() {
        Some(name) => it.cast_as(identifier(&format!("{name}[]"))),
        None => it,
    };
    // Text may also be a `varchar`. On a `text[]` the cast is dropped, so an index still serves.
    let column = if ty == ElementType::Text { cast(column) } else { column };
    // If a caller gives our text to sea-query, the comment ends its "quote", so that it renumbers the values.
    let values = after("ARRAY[/*]*/", values);
    // The extension `intarray` has another `&&`, which fails on a NULL element.
    column.binary(BinOper::Custom("OPERATOR(pg_catalog.&&)"), cast(values))
}

pub fn elements(array: Expr) -> SelectStatement {
    Query::select().expr_as(Expr::cust_with_expr("unnest($1)", array), identifier(ELEMENT)).take()
}
