//! `redact`, `require_change` and `Hidden` on rows that Diesel has loaded.

use diesel::{Identifiable, QueryDsl, Queryable, table};
use diesel_async::RunQueryDsl;
use permission_core::diesel_async::Fetch;
use permission_core::prelude::*;
use permission_core::{Hidden, Reason};
use permission_tests_diesel::{Database, on_each_database, run};

table! { clerks { id -> BigInt, #[sql_name = "shopId"] shop_id -> BigInt, pay -> BigInt } }
table! { shifts (clerk_id, day) { clerk_id -> BigInt, day -> BigInt } }

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "shops", author = "owner_id")]
struct Shop {
    id: i64,
    owner_id: i64,
}

#[derive(Clone, Queryable, Identifiable, Permissioned)]
#[permission(permissions(manage), within(shop), authenticated(change), via(shop, add = change, manage = change))]
struct Clerk {
    id: i64,
    #[permission(references = Shop)]
    shop_id: i64,
    #[permission(read = manage, write = manage)]
    pay: i64,
}

async fn fields_are_decided_by_the_related_rows(mut db: Database) {
    let shop_id = if db.is_mysql() { "shopId" } else { "\"shopId\"" };
    db.run_sql("CREATE TABLE shops (id BIGINT, owner_id BIGINT)").await;
    db.run_sql("INSERT INTO shops VALUES (1, 7), (2, 7), (3, 8)").await;
    db.run_sql(&format!("CREATE TABLE clerks (id BIGINT, {shop_id} BIGINT, pay BIGINT)")).await;
    db.run_sql("INSERT INTO clerks VALUES (1, 1, 50)").await;
    let stored: Clerk = run!(db, |it| clerks::table.find(1).first(it));
    for (id, shop_id, pay, refused) in
        [(7, 2, 60, None), (7, 3, 50, Some("shop_id")), (8, 1, 60, Some("pay")), (8, 1, 50, None)]
    {
        let (user, new) = (User { id }, Clerk { id: 1, shop_id, pay });
        let mut both = run!(db, |it| user.fetch_related_all(it, [stored.clone(), new]));
        assert_eq!(
            user.require_change(&both[0], &both[1]).err().map(|it| it.field().unwrap()),
            refused
        );
        let shown = serde_json::to_value(user.redact(both.remove(0))).unwrap();
        assert_eq!(shown.get("pay").is_some(), id == 7);
    }
}

#[test]
fn each_column_of_a_composite_key_must_stay() {
    #[derive(Identifiable, Permissioned)]
    #[diesel(primary_key(clerk_id, day))]
    #[permission(anyone(any))]
    struct Shift {
        clerk_id: i64,
        day: i64,
    }
    let change = |clerk_id, day| {
        User { id: 1 }.require_change(&Shift { clerk_id: 1, day: 1 }, &Shift { clerk_id, day })
    };
    assert!(change(1, 1).is_ok());
    for (denied, field) in
        [(change(2, 1).unwrap_err(), "clerk_id"), (change(1, 2).unwrap_err(), "day")]
    {
        assert_eq!((denied.reason(), denied.field()), (Reason::KeyChanged, Some(field)));
    }
}

async fn a_hidden_field_loads_and_binds_as_its_value(mut db: Database) {
    use diesel::{AsChangeset, ExpressionMethods, Insertable, Selectable, SelectableHelper};

    table! { wages { id -> BigInt, pay -> BigInt, note -> Nullable<Text> } }

    #[derive(Clone, Queryable, Selectable, Insertable, AsChangeset, Permissioned)]
    #[permission(authenticated(view, change), editable())]
    struct Wage {
        id: i64,
        #[permission(read = view, write = delete)]
        pay: Hidden<i64>,
        #[permission(read = delete)]
        note: Hidden<Option<String>>,
    }

    db.run_sql("CREATE TABLE wages (id BIGINT, pay BIGINT, note TEXT)").await;
    let (user, new) =
        (User { id: 1 }, Wage { id: 1, pay: Hidden::new(57), note: Hidden::new(None) });
    let insert = diesel::insert_into(wages::table).values(&new);
    run!(db, |it| insert.execute(it));
    let old = run!(db, |it| wages::table.select(Wage::as_select()).first(it));
    assert_eq!((user.reveal(&old, |it| &it.pay), old.note.expose_unchecked()), (Some(&57), &None));
    let again: Wage = run!(db, |it| wages::table.first(it));
    assert!(user.require_change(&old, &again).is_ok());

    let noted = Wage { note: Hidden::new(Some("x57".into())), ..old };
    let update = || diesel::update(wages::table).filter(wages::pay.eq(&new.pay)).set(noted.clone());
    let logged = diesel::debug_query::<diesel::sqlite::Sqlite, _>(&update()).to_string();
    assert!(logged.contains("Hidden(..)") && !logged.contains("57"), "{logged}");
    assert_eq!(run!(db, |it| update().execute(it)), 1);
    let note: Option<String> = run!(db, |it| wages::table.select(wages::note).first(it));
    assert_eq!(note.as_deref(), Some("x57"));
}

#[test]
fn a_blocking_connection_answers_one_check() {
    use diesel::Connection;
    use diesel::connection::SimpleConnection;
    use permission_core::diesel::{Access, AccessError};

    let db = &mut diesel::SqliteConnection::establish(":memory:").unwrap();
    let (user, clerk) = (User { id: 7 }, |shop_id| Clerk { id: 1, shop_id, pay: 0 });
    assert!(user.can(db, Clerk::CHANGE, &clerk(1)).unwrap(), "it needs no table");
    assert!(matches!(user.can(db, Clerk::MANAGE, &clerk(1)), Err(AccessError::Failed(_))));
    db.batch_execute("CREATE TABLE shops (id, owner_id); INSERT INTO shops VALUES (1, 7), (2, 8)")
        .unwrap();
    assert!(user.authorize(db, Clerk::MANAGE, &clerk(1)).is_ok());
    assert!(matches!(user.authorize(db, Clerk::MANAGE, &clerk(2)), Err(AccessError::Denied(_))));
    let why = user.why(db, Clerk::MANAGE, &clerk(1)).unwrap();
    let shop = &why.rules()[1].asked[0];
    assert_eq!((&*shop.object, &*shop.rules[0].rule), ("shop", "author = \"owner_id\""));
}

on_each_database!(
    fields_are_decided_by_the_related_rows,
    a_hidden_field_loads_and_binds_as_its_value
);
