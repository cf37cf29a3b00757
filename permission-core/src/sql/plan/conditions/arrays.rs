//! Tests of the array columns of PostgreSQL.

use super::filtered;
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::formula::{Compare, ELEMENT, Formula, Formulas, Node, Term};
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Row, RowScope, Usage};
use crate::sql::plan::tree::{Expr, Select, Table, Unary};
use crate::sql::request::Request;

pub fn some_element(
    planner: &mut Planner<'_>,
    column: &Term,
    test: Formula,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned {
    let array = array(planner.request, column, scope)?;
    let row = Row { may_join: false, ..Row::new(planner.aliases.at_depth(scope.depth() + 1)) };
    let elements = Select::from(Table::Elements(Box::new(array), row.alias.clone()))
        .column(Expr::Number(1))
        .filter([Expr::column(&row.alias, ELEMENT).with(Unary::IsNotNull)]);
    planner
        .subquery(|planner| filtered(planner, (elements, row), Some(scope), test, usage))
        .map(Expr::exists)
}

pub fn overlaps(request: &Request, compare: &Compare, scope: &RowScope<'_>) -> Planned {
    let array = Box::new(array(request, &compare.left, scope)?);
    let values = compare.right.iter().map(|term| scope.term(term)).collect();
    Ok(Expr::Overlaps(array, values, compare.element_type))
}

pub fn array(request: &Request, column: &Term, scope: &RowScope<'_>) -> Planned {
    if request.may_be(Dialect::Postgres) {
        Ok(scope.term(column))
    } else {
        Err(SqlError::needs_postgres())
    }
}

/// Whether the formula needs one of the user's values in an array of its own row.
pub fn is_found_by_array(formulas: &Formulas, formula: Formula) -> bool {
    let mut parts = formulas.conjuncts(formula).into_iter();
    parts.any(
        |part| matches!(&formulas[part], Node::Overlaps(compare) if compare.compares_with_user),
    )
}
