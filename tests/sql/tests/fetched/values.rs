//! Values are bound, and with their own types.

use permission_core::sqlx::{Condition, Expr, ExprTrait, Order};
use permission_tests_sql::{on_any, on_each_database};

use super::*;

on_each_database!(
    a_kept_statement_never_gets_values_of_other_types,
    the_values_of_an_order_stay_text,
    thousands_of_filters_fit_the_stack,
    an_answer_ends_when_a_list_that_a_call_takes_is_reordered,
);

async fn a_kept_statement_never_gets_values_of_other_types(mut database: Database) {
    fill(&mut database).await;
    let owner = OWNER;
    let below = |limit: Expr| owner.list(Project::CHANGE).filter(Expr::col("id").lt(limit));
    for (limit, count) in
        [(2.into(), 1), (0.5.into(), 0), (1.5.into(), 1), (1.into(), 0), (u64::MAX.into(), 1)]
    {
        assert_eq!(
            on_any!(&mut database, |db, _builder| below(limit).count(db).await.unwrap()),
            count
        );
    }
}

async fn the_values_of_an_order_stay_text(mut database: Database) {
    fill(&mut database).await;
    if let Database::MySql(..) = database {
        database.execute("SET sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES')").await;
    }
    database.execute("UPDATE articles SET title = 'it''s \\', is_public = TRUE WHERE id = 3").await;
    let first = Order::Field(sea_query::Values(vec!["it's \\".into()]));
    let owner = OWNER;
    let list = owner.list(Article::VIEW).order_by("title", first).limit(1);
    assert_eq!(on_any!(&mut database, |db, _builder| list.keys(db).await.unwrap()), [3]);
}

async fn thousands_of_filters_fit_the_stack(mut database: Database) {
    fill(&mut database).await;
    let others = || (2..5000).map(|id| Expr::col("id").ne(id));
    let owner = OWNER;
    let list = others().fold(owner.list(Project::CHANGE), |list, filter| list.filter(filter));
    let list = list.filter(others().fold(Condition::any(), Condition::add));
    assert_eq!(on_any!(&mut database, |db, _builder| list.count(db).await.unwrap()), 1);
}

async fn an_answer_ends_when_a_list_that_a_call_takes_is_reordered(mut database: Database) {
    fn first(clients: &[Option<i64>]) -> Option<i64> {
        *clients.first()?
    }

    #[derive(PermissionUser)]
    struct Clerk {
        id: i64,
        clients: Vec<Option<i64>>,
    }

    #[derive(Permissioned)]
    #[permission(app = "values", user = Clerk, table = "projects")]
    struct Account {
        id: i64,
        owner_id: i64,
    }

    #[derive(Permissioned)]
    #[permission(app = "values", user = Clerk)]
    #[permission(authenticated(view, when(account__owner_id == first(user.clients))))]
    struct Letter {
        #[permission(references = Account)]
        account_id: i64,
    }

    fill(&mut database).await;
    let clerk = |clients: [Option<i64>; 3]| Clerk { id: 9, clients: clients.into() };
    let before = clerk([Some(1), Some(2), None]);
    let letter = Letter { account_id: 1 };
    let letter =
        on_any!(&mut database, |db, _builder| before.fetch_related(db, letter).await.unwrap());
    assert!(clerk([Some(1), Some(2), None]).has_perm_on(Letter::VIEW, &letter));
    for clients in [[Some(2), Some(1), None], [None, Some(1), Some(2)]] {
        assert!(!clerk(clients).has_perm_on(Letter::VIEW, &letter));
    }
}
