//! Ids and keys that only Diesel can bind.

use diesel::backend::Backend;
use diesel::expression::AsExpression;
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{BigInt, Binary, Integer, Text};
use diesel::{QueryDsl, table};
use diesel_async::RunQueryDsl;
use permission_core::diesel_async::{DieselFilter, Fetch, users_with};
use permission_core::prelude::*;
use permission_tests_diesel::{Database, on_any, on_each_database, run};

table! { boxes (tenant, id) { tenant -> Integer, id -> BigInt } }
table! { people { id -> Text } }

macro_rules! newtypes {
    ($($(#[$attribute:meta])* $name:ident($inner:ty) as $sql:ty;)*) => {$(
        #[derive(AsExpression, Clone, Debug, Eq, Hash, PartialEq)]
        #[diesel(sql_type = $sql)]
        $(#[$attribute])*
        struct $name($inner);

        impl<DB: Backend> ToSql<$sql, DB> for $name where $inner: ToSql<$sql, DB> {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
                self.0.to_sql(out)
            }
        }
    )*};
}

newtypes! {
    #[derive(PermissionUser)] UserId(String) as Text;
    Tenant(i32) as Integer;
    BoxId(i64) as BigInt;
    Token(Vec<u8>) as Binary;
    #[diesel(sql_type = Binary)] Either(String) as Text;
}

#[derive(PermissionUser)]
#[permission(table = "people")]
struct User {
    id: UserId,
    token: Token,
}

#[derive(Permissioned)]
#[permission(table = "lids")]
struct Lid {
    owner_id: UserId,
    token: Token,
}

#[derive(diesel::Identifiable, Permissioned)]
#[diesel(table_name = boxes, primary_key(tenant, id))]
#[permission(relation(lids = Lid, reverse = ("tenant", "box_id")))]
#[permission(collaborators(field = "lids__owner_id", view), authenticated(change, when(lids__token == user.token)))]
struct Crate {
    tenant: Tenant,
    id: BoxId,
}

/// As a double, it equals its neighbours.
const LARGE: i64 = 1_200_000_000_000_000_000;

async fn create(db: &mut Database) {
    let (bytes, ab) = match db {
        Database::Postgres(_) => ("BYTEA", r"'\xab'"),
        _ => ("BLOB", "x'ab'"),
    };
    db.run_sql(&format!(
        "CREATE TABLE people (id VARCHAR(9)); INSERT INTO people VALUES ('ann'), ('bob');
         CREATE TABLE boxes (tenant INTEGER, id BIGINT); INSERT INTO boxes VALUES (1, {LARGE}), (1, {LARGE} + 1), (2, {LARGE});
         CREATE TABLE lids (tenant INTEGER, box_id BIGINT, owner_id VARCHAR(9), token {bytes});
         INSERT INTO lids VALUES (1, {LARGE}, 'ann', NULL), (2, {LARGE}, 'ANN', {ab})"
    ))
    .await;
}

async fn they_need_no_conversion(mut db: Database) {
    create(&mut db).await;
    let user = User { id: UserId("ann".into()), token: Token(vec![0xAB]) };
    for (perm, tenant) in [(Crate::VIEW, 1), (Crate::CHANGE, 2)] {
        let query = boxes::table.filter(user.diesel_filter(perm).unwrap());
        assert_eq!(run!(db, |it| query.load::<(i32, i64)>(it)), [(tenant, LARGE)]);
    }
    let values = [(1, 0), (1, 1), (2, 0)]
        .map(|(tenant, id)| Crate { tenant: Tenant(tenant), id: BoxId(LARGE + id) });
    let fetched = run!(db, |it| user.fetch_related_all(it, values));
    assert_eq!(
        Vec::from_iter(fetched.iter().map(|it| user.has_perm_on(Crate::VIEW, it))),
        [true, false, false]
    );

    let readers = people::table.filter(users_with(Crate::VIEW, (Tenant(1), BoxId(LARGE))).unwrap());
    assert_eq!(run!(db, |it| readers.select(people::id).load::<String>(it)), ["ann"]);
}

async fn one_that_is_null_fails_the_query(mut db: Database) {
    #[derive(AsExpression, Clone, Debug, PartialEq)]
    #[diesel(sql_type = Integer)]
    struct Nothing;

    impl<DB: Backend> ToSql<Integer, DB> for Nothing {
        fn to_sql<'b>(&'b self, _: &mut Output<'b, '_, DB>) -> serialize::Result {
            Ok(IsNull::Yes)
        }
    }

    const NOTHING: Nothing = Nothing;

    #[derive(Permissioned)]
    #[permission(user = UserId, table = "boxes", anyone(view), deny(view, when(tenant == NOTHING)))]
    struct Odd {
        tenant: Nothing,
    }

    create(&mut db).await;
    let query = boxes::table.filter(UserId("ann".into()).diesel_filter(Odd::VIEW).unwrap());
    let error = on_any!(db, |it| query.load::<(i32, i64)>(it)).unwrap_err();
    assert!(error.to_string().contains("converts to NULL"), "{error}");
}

on_each_database!(they_need_no_conversion, one_that_is_null_fails_the_query);

#[test]
fn one_with_two_sql_types_needs_a_conversion() {
    #[derive(PermissionUser)]
    struct Holder {
        id: i64,
        code: Either,
    }

    #[derive(Permissioned)]
    #[permission(user = Holder, table = "safes", authenticated(view, when(code == user.code)))]
    struct Safe {
        code: Either,
    }

    let error = Holder { id: 1, code: Either("a".into()) }.diesel_filter(Safe::VIEW).unwrap_err();
    assert!(error.to_string().contains("`Into<permission_core::sql::Value>`"), "{error}");
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_uuid_needs_no_other_backend() {
    newtypes!(#[derive(PermissionUser)] Account(uuid::Uuid) as diesel::sql_types::Uuid;);

    #[derive(Permissioned)]
    #[permission(user = Account, table = "boxes", author(view))]
    struct Owned {
        author_id: Account,
    }

    let (mut db, id) = (Database::postgres().await, uuid::Uuid::from_u128(7));
    db.run_sql(&format!(
        "CREATE TABLE boxes (tenant INTEGER, id BIGINT, author_id UUID); INSERT INTO boxes VALUES (1, 1, '{id}'), (1, 2, NULL)"
    ))
    .await;
    let query = boxes::table.filter(Account(id).diesel_filter(Owned::VIEW).unwrap());
    assert_eq!(run!(db, |it| query.load::<(i32, i64)>(it)), [(1, 1)]);
}
