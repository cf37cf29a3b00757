//! The table, the columns and the key come from Diesel's attributes.

#![allow(dead_code, reason = "only SQL reads most fields")]
#![allow(clippy::misnamed_getters, reason = "Diesel's `id()` gives the key, which is not `id`")]

use diesel::connection::SimpleConnection;
use diesel::prelude::*;
use permission_core::diesel::{DieselFilter, SqlError};
use permission_core::prelude::*;

mod schema {
    diesel::table! {
        #[sql_name = "Projects"]
        other.projects (code) {
            #[sql_name = "Code"]
            code -> BigInt,
            id -> BigInt,
            #[sql_name = "ownerId"]
            owner_id -> BigInt,
            schema -> BigInt,
        }
    }
    diesel::table! { tasks { id -> BigInt, parent -> BigInt, r#type -> BigInt, rank -> BigInt } }
    diesel::table! { seats (id, tenant) { id -> BigInt, tenant -> BigInt, author_id -> BigInt } }
    #[cfg(feature = "diesel-2-4")]
    diesel::view! { summaries { author_id -> BigInt } }
}

use schema::{seats, tasks};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Identifiable, Selectable, Permissioned)]
#[diesel(table_name = schema::projects, primary_key(code))]
#[diesel(check_for_backend(diesel::sqlite::Sqlite))]
struct Project {
    id: i64,
    #[diesel(column_name = code)]
    number: i64,
    owner_id: i64,
    schema: i64,
}

#[derive(Queryable, Permissioned)]
#[diesel(table_name = tasks)]
#[permission(author(field = "project__owner_id", view), author(field = "r#type", change))]
#[permission(authenticated(delete, when(rank > 0)), authenticated(add, when(unknown > 0)))]
struct Task {
    id: i64,
    #[diesel(column_name = "parent")]
    #[permission(references = Project)]
    project_id: i64,
    r#type: i64,
    #[diesel(select_expression = -tasks::rank)]
    rank: i64,
    unknown: i64,
}

#[derive(Identifiable, Permissioned)]
#[diesel(table_name = seats, primary_key(id, tenant))]
#[permission(author(change), collaborators(field = "guests", view))]
#[permission(author(delete), collaborators(field = "project__owner_id", delete))]
#[permission(relation(project = Project, fk = "tenant"))]
struct Seat {
    id: i64,
    tenant: i64,
    author_id: i64,
    #[permission(through = "guests", from = "seat_id", to = "user_id")]
    guests: Vec<i64>,
}

const USER: User = User { id: 7 };

fn connect() -> SqliteConnection {
    let mut db = SqliteConnection::establish(":memory:").unwrap();
    db.batch_execute(
        "ATTACH ':memory:' AS other;
         CREATE TABLE other.Projects (Code, id, ownerId, owner_id);
         INSERT INTO other.Projects VALUES (1, 2, 7, 8), (2, 1, 8, 7);
         CREATE TABLE main.Projects AS SELECT Code, id, 7 AS ownerId FROM other.Projects;
         CREATE TABLE tasks (id, parent, type); INSERT INTO tasks VALUES (1, 1, 8), (2, 2, 7);
         CREATE TABLE seats (id, tenant, author_id); INSERT INTO seats VALUES (1, 1, 7), (1, 2, 8);",
    )
    .unwrap();
    db
}

#[test]
fn names_are_those_of_the_table_macro() {
    for (perm, wanted) in [(Task::VIEW, 1), (Task::CHANGE, 2)] {
        let query = tasks::table.select(tasks::id).filter(USER.diesel_filter(perm).unwrap());
        assert_eq!(query.load::<i64>(&mut connect()).unwrap(), [wanted], "{perm}");
    }
}

#[test]
fn a_field_that_is_no_column_has_no_sql() {
    for perm in [Task::DELETE, Task::ADD] {
        let error = USER.diesel_filter(perm).unwrap_err().to_string();
        assert!(error.contains("is not a column of its table"), "{error}");
    }
}

#[test]
fn a_key_of_two_columns_is_an_error_only_where_one_stands_for_it() {
    for perm in [Seat::CHANGE, Seat::DELETE] {
        let query = seats::table.select(seats::tenant).filter(USER.diesel_filter(perm).unwrap());
        assert_eq!(query.load::<i64>(&mut connect()).unwrap(), [1]);
        assert!(USER.sql_filter(perm).is_ok());
    }

    let missing = SqlError::MissingKey { model: "Seat" };
    assert_eq!(USER.diesel_filter(Seat::VIEW).unwrap_err(), missing);
    assert_eq!(USER.sql_check(Seat::CHANGE, 1).unwrap_err(), missing);
    assert!(USER.sql_check(Seat::CHANGE, (1, 1)).is_ok() && USER.sql_keys(Seat::CHANGE).is_ok());
}

#[cfg(feature = "diesel-2-4")]
#[test]
fn a_view_or_several_tables_need_our_table() {
    #[derive(Selectable, Permissioned)]
    #[diesel(table_name = schema::summaries)]
    #[permission(author)]
    struct Summary {
        author_id: i64,
    }

    #[derive(Insertable, Permissioned)]
    #[diesel(table_name = tasks, table_name = seats)]
    struct Either {
        id: i64,
    }

    let missing = |model| SqlError::MissingTable { model };
    assert_eq!(USER.diesel_filter(Summary::CHANGE).unwrap_err(), missing("Summary"));
    assert_eq!(USER.diesel_filter(Either::CHANGE).unwrap_err(), missing("Either"));
}

#[test]
fn id_is_the_key_only_if_the_table_macro_says_so() {
    #[derive(Selectable, Permissioned)]
    #[diesel(table_name = seats)]
    struct HalfKey {
        id: i64,
    }

    #[derive(Selectable, Permissioned)]
    #[diesel(table_name = schema::projects)]
    struct OtherKey {
        id: i64,
    }

    #[derive(Selectable, Permissioned)]
    #[diesel(table_name = schema::projects)]
    struct Marked {
        #[permission(key)]
        id: i64,
    }

    assert!(matches!(USER.sql_check(HalfKey::VIEW, 1), Err(SqlError::MissingKey { .. })));
    assert!(USER.sql_check(HalfKey::VIEW, (1, 1)).is_ok());
    assert!(matches!(USER.sql_check(OtherKey::VIEW, 1), Err(SqlError::MissingKey { .. })));
    assert!(USER.sql_check(Marked::VIEW, 1).is_ok() && USER.sql_check(Task::VIEW, 1).is_ok());
}

#[test]
fn a_table_may_be_inferred_from_the_name_of_its_struct() {
    diesel::table! { #[sql_name = "tasks"] open_tasks { id -> BigInt, #[sql_name = "type"] author_id -> BigInt } }

    #[derive(Insertable, Permissioned)]
    #[permission(author)]
    struct OpenTask {
        author_id: i64,
    }

    let query = open_tasks::table
        .select(open_tasks::id)
        .filter(USER.diesel_filter(OpenTask::CHANGE).unwrap());
    assert_eq!(query.load::<i64>(&mut connect()).unwrap(), [2]);
}

#[test]
#[deny(unfulfilled_lint_expectations)]
#[expect(deprecated, reason = "the warning is what this tests")]
fn a_table_that_an_unseen_derive_infers_is_a_warning_and_no_filter() {
    use diesel::Selectable as Renamed;
    diesel::table! { notes { id -> BigInt, author_id -> BigInt } }

    #[derive(Renamed, Permissioned)]
    #[permission(author)]
    struct Note {
        author_id: i64,
    }

    let error = USER.diesel_filter(Note::CHANGE).err();
    assert!(matches!(
        error,
        Some(permission_core::diesel::SqlError::MissingTable { model: "Note" })
    ));
}

/// Each column is a unit struct, which no generated variable may be named after.
mod columns_in_scope {
    use permission_core::diesel::DieselFilter;
    use permission_core::prelude::*;

    use self::schema::words::dsl::*;
    use super::User;

    mod schema {
        diesel::table! {
            words {
                id -> BigInt, name -> BigInt, key -> BigInt, value -> BigInt, it -> BigInt, index -> BigInt,
                field -> BigInt, text -> BigInt, path -> BigInt, picked -> BigInt, object -> BigInt,
                perm -> BigInt, error -> BigInt, row -> BigInt, probe -> BigInt, other -> BigInt,
            }
        }
    }

    #[derive(Permissioned, permission_core::PermissionUser)]
    #[permission(table = "words", author = "name", within(parent), anyone(view, when(value.contains(1))))]
    struct Declared {
        id: i64,
        #[permission(write = delete)]
        name: i64,
        #[permission(read = delete)]
        value: i64,
        #[permission(references = Declared)]
        parent_id: Option<i64>,
    }

    mod derived {
        use super::*;

        #[derive(diesel::Selectable, Permissioned)]
        #[diesel(table_name = schema::words)]
        #[permission(author = "name")]
        pub(super) struct Word {
            pub id: i64,
            pub name: i64,
        }
    }

    #[test]
    fn a_column_may_have_any_name() {
        let filter = User { id: 1 }.diesel_filter(derived::Word::CHANGE).unwrap();
        let sql = diesel::debug_query::<diesel::sqlite::Sqlite, _>(&(filter, name)).to_string();
        assert!(sql.starts_with(r#"("words"."name" = ?"#), "{sql}");
    }
}
