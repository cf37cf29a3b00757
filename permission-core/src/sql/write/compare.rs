//! Writing a comparison.

use sea_query::{Expr, ExprTrait};

use super::{Writer, joined};
use crate::rule::description::Comparison;
use crate::sql::SqlError;
use crate::sql::formula::Compare;

impl Writer {
    pub(super) fn compare(
        &mut self,
        compare: &Compare,
        _is_against: bool,
    ) -> Result<Expr, SqlError> {
        let left = self.term(&compare.left)?;
        let right = compare.right.iter().map(|it| self.term(it)).collect::<Result<_, _>>()?;
        Ok(with_any(left, compare.comparison, right))
    }
}

fn with_any(left: Expr, comparison: Comparison, right: Vec<Expr>) -> Expr {
    if comparison == Comparison::Equal && right.len() > 1 {
        return left.is_in(right);
    }
    let each = right.into_iter().map(|right| match (comparison, left.clone()) {
        (Comparison::Equal, left) => left.eq(right),
        (Comparison::Less, left) => left.lt(right),
        (Comparison::LessOrEqual, left) => left.lte(right),
        (Comparison::Greater, left) => left.gt(right),
        (Comparison::GreaterOrEqual, left) => left.gte(right),
    });
    joined(each.collect(), false)
}
