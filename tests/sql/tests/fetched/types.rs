//! The types that keys and columns may have.

use permission_core::sqlx::{Order, PushFilter};
use permission_tests_sql::{Type, on_any, on_each_database, row};
use uuid::Uuid;

use super::*;

#[derive(Clone, Debug, PartialEq, sqlx::Type)]
#[sqlx(transparent)]
struct Number(i64);

#[derive(Clone, Debug, PartialEq, sqlx::Type)]
#[sqlx(transparent)]
struct Slug(String);

#[derive(Clone, Debug, PartialEq, sqlx::Type)]
#[sqlx(transparent)]
struct Token(Uuid);

/// The user's id, both keys and the foreign key all have the type.
macro_rules! keys {
    ($($test:ident: $key:ty, $column:ident, $stored:expr, $wrap:expr;)*) => {$(
        on_each_database!($test);

        async fn $test(mut database: Database) {
            #[derive(PermissionUser)]
            struct User {
                id: $key,
            }
            #[derive(Permissioned)]
            #[permission(table = "crates")]
            struct Crate {
                id: $key,
                owner: $key,
            }
            #[derive(FromRow, Permissioned)]
            #[permission(table = "jars", author(field = "holder__owner", any), anyone(view, when(is_open)))]
            struct Jar {
                #[permission(key)]
                code: $key,
                #[permission(references = Crate)]
                holder_id: $key,
                is_open: bool,
            }
            let (stored, ty) = ($stored, Type::$column);
            let key = |n| $wrap(stored(n));
            let crates = [1, 2].map(|n| row![stored(n), stored(n + 2)]);
            database.fill("crates", &[("id", ty), ("owner", ty)], crates).await;
            let jars = [1, 2].map(|n| row![stored(n + 4), stored(n), true]);
            database.fill("jars", &[("code", ty), ("holder_id", ty), ("is_open", Type::Bool)], jars).await;
            let user = User { id: key(3) };
            on_any!(&mut database, |db, _builder| {
                for (n, expected) in [(5, Some(true)), (6, Some(false)), (7, None)] {
                    let jar: Option<Fetched<Jar>> = user.fetch(&mut *db, key(n)).await.unwrap();
                    assert_eq!(jar.map(|jar| user.has_perm_on(Jar::CHANGE, &jar)), expected);
                }
                let page = user.list(Jar::VIEW).order_by("code", Order::Desc).limit(5);
                let page = page.fetch_all(&mut *db).await.unwrap();
                let page: Vec<_> = page.iter().map(|it| (&it.code, user.has_perm_on(Jar::CHANGE, it))).collect();
                assert_eq!(page, [(&key(6), false), (&key(5), true)]);
                for n in [1, 2] {
                    let new = Jar { code: key(9), holder_id: key(n), is_open: false };
                    let new = user.fetch_related(&mut *db, new).await.unwrap();
                    assert_eq!(user.has_perm_on(Jar::ADD, &new), n == 1);
                }
                let new = [2, 1, 8, 1].map(|n| Jar { code: key(9), holder_id: key(n), is_open: false });
                let new = user.fetch_related_all(&mut *db, new).await.unwrap();
                let may_add: Vec<_> = new.iter().map(|it| user.has_perm_on(Jar::ADD, it)).collect();
                assert_eq!(may_add, [false, true, false, true]);
                assert_eq!(user.list(Jar::CHANGE).keys(&mut *db).await.unwrap(), [key(5)]);
                let mut delete = sqlx::QueryBuilder::new("DELETE FROM jars WHERE ");
                delete.push_filter(&user, Jar::DELETE).unwrap();
                assert_eq!(delete.build().execute(db).await.unwrap().rows_affected(), 1);
            });
        }
    )*};
}

fn text(n: u8) -> String {
    format!("{n}' OR '' = '\\?$1")
}

fn uuid(n: u8) -> Uuid {
    Uuid::from_bytes([n; 16])
}

keys! {
    integer_keys: i64, Integer, |n: u8| i64::from(n), std::convert::identity;
    text_keys: String, Text, text, std::convert::identity;
    uuid_keys: Uuid, Uuid, uuid, std::convert::identity;
    integer_newtype_keys: Number, Integer, |n: u8| i64::from(n), Number;
    text_newtype_keys: Slug, Text, text, Slug;
    uuid_newtype_keys: Token, Uuid, uuid, Token;
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_native_enum_needs_only_sqlxs_derive() {
    #[derive(Clone, Debug, PartialEq, sqlx::Type)]
    #[sqlx(type_name = "mood", rename_all = "lowercase")]
    enum Mood {
        Sad,
        Glad,
    }
    #[derive(Permissioned)]
    #[permission(table = "weeks")]
    struct Week {
        id: i32,
        mood: Mood,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "days", anyone(view, when(mood == Mood::Glad)))]
    #[permission(anyone(change, when(week__mood in [Mood::Sad, mood])))]
    struct Day {
        id: i32,
        mood: Mood,
        #[permission(references = Week)]
        week_id: i32,
    }
    let mut database = Database::postgres().await;
    database
        .execute(
            "CREATE TYPE pg_temp.mood AS ENUM ('sad', 'glad');
             CREATE TABLE weeks (id INT, mood mood);
             CREATE TABLE days (id INT, mood mood, week_id INT);
             INSERT INTO weeks VALUES (1, 'sad'), (2, 'glad');
             INSERT INTO days VALUES (1, 'sad', 2), (2, 'glad', 1)",
        )
        .await;
    let Database::Postgres(db) = &mut database else { unreachable!() };
    let days = OWNER.list(Day::VIEW).fetch_all(&mut *db).await.unwrap();
    let days: Vec<_> = days.iter().map(|it| (it.id, OWNER.has_perm_on(Day::CHANGE, it))).collect();
    assert_eq!(days, [(2, true)]);
    let day: Fetched<Day> = OWNER.fetch(&mut *db, 1).await.unwrap().unwrap();
    assert!(OWNER.perms_on(&day).is_empty());
    let day = OWNER.fetch_related(db, Day { mood: Mood::Glad, ..day.into_inner() }).await.unwrap();
    assert!(OWNER.has_perm_on(Day::CHANGE, &day));
}

on_each_database!(a_json_column_is_listed_though_it_has_no_equality);

async fn a_json_column_is_listed_though_it_has_no_equality(mut database: Database) {
    #[derive(FromRow, Permissioned)]
    #[permission(table = "forms", author(field = "project__owner", view), anyone(view, when(id > 1)))]
    struct Form {
        id: i64,
        #[permission(references = Project)]
        project_id: i64,
        #[sqlx(json)]
        fields: Vec<String>,
    }
    fill(&mut database).await;
    database.execute("CREATE TABLE forms (id BIGINT, project_id BIGINT, fields JSON)").await;
    database
        .execute(r#"INSERT INTO forms VALUES (0, 2, '[]'), (1, 1, '["a"]'), (2, 1, '["b"]')"#)
        .await;
    let user = OWNER;
    on_any!(&mut database, |db, _builder| {
        for list in [user.list(Form::VIEW), user.list(Form::VIEW).limit(5)] {
            let forms = list.clone().fetch_all(&mut *db).await.unwrap();
            assert_eq!(forms.iter().map(|it| it.fields.concat()).collect::<String>(), "ab");
            assert_eq!(list.count(&mut *db).await.unwrap(), 2);
        }
    });
}
