//! Tests of the array columns of PostgreSQL.

use super::conditions::Usage;
use super::scope::{Row, Scope};
use super::tree::{Expr, Select, Table, Unary};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::formula::{Compare, ELEMENT, Formula, Node, Term};

impl Planner<'_> {
    pub(super) fn some_element(
        &mut self,
        array: Term,
        test: Formula,
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned {
        let array = self.array(&array, scope)?;
        let row =
            Row { may_join: false, ..Row::new(self.name(format!("perm_{}", scope.depth() + 1))) };
        let element = Expr::column(&row.alias, ELEMENT);
        let elements = Select::from(Table::Elements(Box::new(array), row.alias.clone()))
            .column(Expr::Number(1))
            .filter([element.with(Unary::IsNotNull)]);
        self.subquery(|planner| planner.filtered(elements, row, Some(scope), test, usage))
            .map(Expr::exists)
    }

    pub(super) fn overlaps(&self, compare: &Compare, scope: &Scope<'_>) -> Planned {
        let values = compare.right.iter().map(|it| scope.term(it)).collect();
        Ok(Expr::Overlaps(
            Box::new(self.array(&compare.left, scope)?),
            values,
            compare.element_type,
        ))
    }

    /// Whether the formula needs one of the user's values in an array of its own row.
    pub(super) fn is_found_by_array(&self, formula: Formula) -> bool {
        let mut parts = self.formulas.conjuncts(formula).into_iter();
        parts.any(|part| matches!(&self.formulas[part], Node::Overlaps(it) if it.is_users))
    }

    pub(super) fn array(&self, column: &Term, scope: &Scope<'_>) -> Planned {
        self.may_be(Dialect::Postgres)
            .then(|| scope.term(column))
            .ok_or_else(SqlError::needs_postgres)
    }
}
