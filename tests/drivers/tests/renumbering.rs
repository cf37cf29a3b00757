//! SeaORM 1.1 gives our placeholders other numbers when its query has values before them.

use permission_core::prelude::*;
use permission_core::sql::Dialect;
use sea_orm::sea_query::{Expr, PostgresQueryBuilder, Query};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "docs", collaborators(field = "reader_ids", view), deny(view, when(rank == 3)))]
struct Doc {
    #[permission(array)]
    reader_ids: Vec<i64>,
    rank: i64,
}

#[test]
fn it_finds_those_inside_an_array_too() {
    let (text, values) =
        User { id: 7 }.sql_filter_for(Dialect::Postgres, Doc::VIEW, "docs").unwrap().to_sql(1);
    let filter = Expr::cust_with_values(text, values.into_iter().map(|it| it.unwrap::<i64>()));
    let (text, values) = Query::select().expr(99).and_where(filter).build(PostgresQueryBuilder);
    assert_eq!(values.0, [99.into(), 3_i64.into(), 7_i64.into()], "{text}");
    assert!(text.contains("CAST($3 AS bigint) ]"), "{text}");
}
