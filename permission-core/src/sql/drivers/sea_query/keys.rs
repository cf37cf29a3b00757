//! Pages and counts, with the work pushed into each branch of the rules.

use sea_query::{
    Asterisk, CaseStatement, Condition, Expr, ExprTrait, IntoCondition, Order, Query,
    SelectStatement, UnionType,
};

use crate::sql::calls::filter::KeyFilters;
use crate::sql::values::parameter;

/// The name of the one column of a query for keys.
const KEY: &str = "perm_key";

/// The keys of the rows that a user may see. [`sql_keys`](crate::sea_query::SqlFilter::sql_keys) makes it.
///
/// A filter makes the database find all of a user's rows before it can page
/// them. These queries stop each rule at the end of the page instead. PostgreSQL does that only in
/// a plan for this user's values, so do not keep such a statement prepared.
#[derive(Clone, Debug)]
pub struct Keys(pub(super) KeyFilters);

impl Keys {
    /// Keeps only the rows that also pass a condition on the model's table, such
    /// as `id > last_id` for the next page.
    #[must_use]
    pub fn and(self, condition: impl IntoCondition) -> Self {
        let condition = condition.into_condition();
        let narrowed = self.0.branches.into_iter().map(|it| it.add(condition.clone()));
        let branches = narrowed.collect();
        Self(KeyFilters { branches, exact: self.0.exact.add(condition), ..self.0 })
    }

    /// The condition that holds on the first `limit` rows in the order of their
    /// keys. The query that uses it still needs its own `ORDER BY`.
    pub fn first(&self, limit: u64, order: Order) -> Condition {
        // Databases differ on where a limit may stand, but all take one in a derived table.
        let limited = |mut keys: SelectStatement, key: Expr| {
            order_by(&mut keys, key, &order).limit(Ord::min(limit, i64::MAX.unsigned_abs()));
            Query::select().column(KEY).from_subquery(keys, "perm_keys").take()
        };
        let mut keys = union(self.selections().map(|keys| limited(keys, self.0.key.clone())));
        if self.0.branches.len() > 1 {
            let all = Query::select().column(KEY).from_subquery(keys, "perm_keys").take();
            keys = limited(all, Expr::col(KEY));
        }
        // Where the key is not unique, a refused row may share it with an allowed one.
        self.0.exact.clone().add(self.0.key.clone().in_subquery(keys))
    }

    /// A query whose one value is the number of rows.
    pub fn count(&self) -> SelectStatement {
        let keys = union(self.selections());
        Query::select()
            .expr_as(Expr::col(Asterisk).count(), "count")
            .from_subquery(keys, "perm_keys")
            .take()
    }

    fn selections(&self) -> impl Iterator<Item = SelectStatement> {
        self.0.branches.iter().map(|branch| {
            let mut select = Query::select();
            select.expr_as(self.0.key.clone(), KEY).from(self.0.table.clone());
            select.cond_where(branch.clone()).take()
        })
    }
}

/// sea-query would write the values of an `Order::Field` into the text.
fn order_by<'s>(
    keys: &'s mut SelectStatement,
    key: Expr,
    order: &Order,
) -> &'s mut SelectStatement {
    let Order::Field(values) = order else { return keys.order_by_expr(key, order.clone()) };
    let place = |number: usize| Expr::Constant((number as u64).into());
    let cases = values.0.iter().enumerate().fold(CaseStatement::new(), |cases, (number, value)| {
        cases.case(key.clone().eq(parameter(value.clone())), place(number))
    });
    match values.0.len() {
        0 => keys,
        count => keys.order_by_expr(cases.finally(place(count)).into(), Order::Asc),
    }
}

fn union(selects: impl Iterator<Item = SelectStatement>) -> SelectStatement {
    selects.reduce(|mut all, next| all.union(UnionType::Distinct, next).take()).unwrap_or_default()
}
