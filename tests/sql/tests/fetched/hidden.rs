//! A list that filters or orders by a hidden column learns nothing of the rows that it refuses.

use permission_core::sqlx::{Expr, ExprTrait, Order};
use permission_tests_sql::{on_any, on_each_database};
use sea_query::Func;

use super::*;

on_each_database!(its_filter_runs_only_on_rows_that_the_user_may_see);

#[derive(FromRow, Permissioned)]
#[permission(app = "hidden", table = "safes", permissions(open))]
#[permission(anyone(view, when(!is_draft)), author(field = "project__owner_id", open))]
struct Safe {
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
    is_draft: bool,
    #[permission(read = open)]
    code: i64,
}

async fn its_filter_runs_only_on_rows_that_the_user_may_see(mut database: Database) {
    fill(&mut database).await;
    // `abs` fails on the codes of the stranger's safe and of the draft.
    let tables = format!(
        "CREATE TABLE safes (id BIGINT PRIMARY KEY, project_id BIGINT, is_draft BOOLEAN, code BIGINT);
         INSERT INTO safes VALUES (1, 1, FALSE, 5), (2, 2, FALSE, {0}), (3, 1, TRUE, {0}), (4, 1, FALSE, -7)",
        i64::MIN
    );
    database.execute(&tables).await;
    let owner = OWNER;
    let list = owner.list(Safe::OPEN);
    let by_code = list.clone().filter(Expr::from(Func::abs(Expr::col("code"))).gt(0));
    on_any!(&mut database, |db, _builder| {
        assert_eq!(by_code.clone().count(&mut *db).await.unwrap(), 2);
        assert_eq!(by_code.clone().keys(&mut *db).await.unwrap(), [1, 4]);
        let page = by_code
            .clone()
            .order_by("code", Order::Asc)
            .limit(1)
            .fetch_all(&mut *db)
            .await
            .unwrap();
        assert_eq!(Vec::from_iter(page.iter().map(|safe| safe.id)), [4]);
        assert_eq!(list.clone().order_by("code", Order::Asc).keys(&mut *db).await.unwrap(), [4, 1]);
        // With no hidden column, a list is that of its own permission.
        assert_eq!(list.clone().keys(db).await.unwrap(), [1, 3, 4]);
    });
}
