//! Pages and counts, with the work pushed into each branch of the rules.

use sea_query::{
    Asterisk, CaseStatement, Condition, Expr, ExprTrait, IntoCondition, Order, Query,
    SelectStatement, UnionType,
};

use crate::sql::calls::filter::KeyFilters;
use crate::sql::values::parameter;

const KEY: &str = "perm_key";

/// The keys of the rows that a user may see. [`sql_keys`](crate::sea_query::SqlFilter::sql_keys) makes it.
///
/// A filter makes the database find all of a user's rows before it can page
/// them. These queries stop each rule at the end of the page instead. PostgreSQL does that only in
/// a plan for this user's values. From the sixth run of a prepared statement it may use a generic plan, which
/// reads all of the user's rows. So do not keep such a statement prepared, or use `list`.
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
        let from =
            |keys| Query::select().columns(self.names()).from_subquery(keys, "perm_keys").take();
        let limited = |mut keys: SelectStatement, key: &[Expr]| {
            key.iter().for_each(|column| order_by(&mut keys, column.clone(), &order));
            from(keys.limit(Ord::min(limit, i64::MAX.unsigned_abs())).take())
        };
        let mut keys = union(self.selections().map(|keys| limited(keys, &self.0.key)));
        if self.0.branches.len() > 1 {
            keys = limited(from(keys), &Vec::from_iter(self.names().map(Expr::col)));
        }
        let key = match &self.0.key[..] {
            [only] => only.clone(),
            columns => Expr::tuple(columns.to_vec()),
        };
        // Where the key is not unique, a refused row may share it with an allowed one.
        self.0.exact.clone().add(key.in_subquery(keys))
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
            for (column, name) in self.0.key.iter().zip(self.names()) {
                select.expr_as(column.clone(), name);
            }
            select.from(self.0.table.clone()).cond_where(branch.clone()).take()
        })
    }

    /// The names of the columns of a query for keys.
    fn names(&self) -> impl Iterator<Item = String> + use<> {
        (0..self.0.key.len())
            .map(|index| if index == 0 { KEY.into() } else { format!("{KEY}_{index}") })
    }
}

/// sea-query would write the values of an `Order::Field` into the text.
fn order_by(keys: &mut SelectStatement, key: Expr, order: &Order) {
    let Order::Field(values) = order else {
        keys.order_by_expr(key, order.clone());
        return;
    };
    let place = |number: usize| Expr::Constant((number as u64).into());
    let cases = values.0.iter().enumerate().fold(CaseStatement::new(), |cases, (number, value)| {
        cases.case(key.clone().eq(parameter(value.clone())), place(number))
    });
    if !values.0.is_empty() {
        keys.order_by_expr(cases.finally(place(values.0.len())).into(), Order::Asc);
    }
}

fn union(selects: impl Iterator<Item = SelectStatement>) -> SelectStatement {
    selects.reduce(|mut all, next| all.union(UnionType::Distinct, next).take()).unwrap_or_default()
}
