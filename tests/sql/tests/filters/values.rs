//! Values at the edges of their types, and keys that repeat.

use permission_core::prelude::*;
use permission_core::sea_query::SqlError;
use permission_tests_sql::Type::Integer;
use permission_tests_sql::{Database, on_each_database, row};
use sea_query::{Enum, Expr, ExprTrait, Order, Query, Value};

on_each_database!(
    numbers_of_any_width_compare_as_numbers,
    long_lists_work_or_name_the_limit,
    a_page_by_a_repeated_key_has_no_refused_row
);

#[derive(Default, PermissionUser)]
struct User {
    id: i64,
    org_id: i64,
    quota: u64,
    numbers: Vec<i64>,
}

async fn numbers_of_any_width_compare_as_numbers(mut database: Database) {
    #[derive(Permissioned)]
    #[permission(table = "karmas", anyone(view), deny(view, when(karma < 0)))]
    #[permission(authenticated(change, when(size < user.quota)))]
    struct Karma {
        id: i64,
        karma: i8,
        size: u64,
    }
    database.execute("CREATE TABLE karmas (id BIGINT, karma SMALLINT, size BIGINT)").await;
    database.execute("INSERT INTO karmas VALUES (1, -5, 0), (3, 5, 9223372036854775807)").await;
    let user = User { quota: u64::MAX, ..User::default() };
    assert_eq!(database.ids("karmas", user.sql_filter(Karma::VIEW).unwrap()).await, [3]);
    assert_eq!(database.ids("karmas", user.sql_filter(Karma::CHANGE).unwrap()).await, [1, 3]);
    for key in [Value::from(3), 3_i64.into(), 3_u8.into()] {
        assert!(database.is_allowed(&user.sql_check(Karma::VIEW, key).unwrap()).await);
    }
    assert!(!database.is_allowed(&user.sql_check(Karma::VIEW, u64::MAX).unwrap()).await);
}

async fn long_lists_work_or_name_the_limit(mut database: Database) {
    #[derive(Permissioned)]
    #[permission(table = "levels", anyone(view, when(id == user.numbers)), anyone(change, when(id <= user.numbers)))]
    struct Level {
        id: i64,
    }
    database.fill("levels", &[("id", Integer)], [row![-1], row![5], row![50_000]]).await;
    let with = |count| User { numbers: (0..count).collect(), ..User::default() };
    assert_eq!(database.ids("levels", with(30_000).sql_filter(Level::VIEW).unwrap()).await, [5]);
    assert_eq!(
        database.ids("levels", with(2_000).sql_filter(Level::CHANGE).unwrap()).await,
        [-1, 5]
    );
    let error = with(32_767).sql_filter(Level::VIEW).unwrap_err();
    assert_eq!(error, SqlError::TooLarge { what: "bound values", limit: 30_000 });
    assert_eq!(error.to_string(), "no SQL filter: it would have more than 30000 bound values");
}

async fn a_page_by_a_repeated_key_has_no_refused_row(mut database: Database) {
    #[derive(Permissioned)]
    #[permission(table = "invoices", authenticated(view, add), deny(view, when(org_id != user.org_id)))]
    struct Invoice {
        id: i64,
        org_id: i64,
    }
    database
        .fill("invoices", &[("id", Integer), ("org_id", Integer)], [row![1, 7], row![1, 8]])
        .await;
    let keys = User { org_id: 7, ..User::default() }.sql_keys(Invoice::VIEW).unwrap();
    let orgs = |page| Query::select().column("org_id").from("invoices").cond_where(page).take();
    assert_eq!(database.integers(&orgs(keys.first(9, Order::Asc))).await, [7]);

    let keys = User::default().sql_keys(Invoice::ADD).unwrap().and(Expr::col("org_id").eq(8));
    assert_eq!(database.integers(&orgs(keys.first(9, Order::Asc))).await, [8]);
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_native_enum_is_compared_under_its_types_name() {
    #[derive(Clone, PartialEq)]
    struct Mood(&'static str);
    const GLAD: Mood = Mood("glad");
    impl From<Mood> for Value {
        fn from(mood: Mood) -> Self {
            Enum { type_name: "mood".into(), value: mood.0.into() }.into()
        }
    }
    #[derive(Permissioned)]
    #[permission(table = "days", anyone(view, when(mood == GLAD)))]
    struct Day {
        id: i64,
        mood: Mood,
    }
    let mut database = Database::postgres().await;
    database.execute("CREATE TYPE pg_temp.mood AS ENUM ('sad', 'glad'); CREATE TABLE days (id BIGINT, mood mood)").await;
    database.execute("INSERT INTO days VALUES (1, 'sad'), (2, 'glad')").await;
    assert_eq!(database.ids("days", User::default().sql_filter(Day::VIEW).unwrap()).await, [2]);
}
