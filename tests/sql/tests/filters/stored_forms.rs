//! Values that a column can hold in more than one form.

use permission_core::prelude::*;
use permission_core::sqlx::Fetch;
use permission_tests_sql::{Database, on_any, on_each_database};
use uuid::Uuid;

async fn any_number_but_zero_is_true(mut database: Database) {
    #[derive(Clone, PartialEq, sqlx::Type)]
    #[sqlx(transparent)]
    struct Switch(bool);
    #[derive(PermissionUser)]
    struct User {
        id: i64,
        wants: Switch,
    }
    #[derive(Permissioned)]
    #[permission(table = "lamps", anyone(view, when(is_on == true)), anyone(add, when(is_on == was_on)))]
    #[permission(anyone(change, when(was_on > false)), anyone(delete, when(switch == user.wants)))]
    struct Lamp {
        id: i64,
        is_on: bool,
        was_on: bool,
        #[permission(column = "is_on")]
        switch: Switch,
    }
    let truth = if let Database::Postgres(_) = database { "TRUE" } else { "-2" };
    let table = format!(
        "CREATE TABLE lamps (id BIGINT, is_on BOOLEAN, was_on BOOLEAN);
         INSERT INTO lamps VALUES (1, {truth}, TRUE), (2, FALSE, {truth}), (3, NULL, FALSE)"
    );
    database.execute(&table).await;
    let user = User { id: 7, wants: Switch(true) };
    for (perm, count) in [(Lamp::VIEW, 1), (Lamp::ADD, 1), (Lamp::CHANGE, 2), (Lamp::DELETE, 1)] {
        let listed = on_any!(&mut database, |db, _builder| user.list(perm).count(db).await);
        assert_eq!(listed.unwrap(), count, "{perm}");
    }
    assert_eq!(database.ids("lamps", user.sql_filter(Lamp::ADD).unwrap()).await, [1]);
}

async fn a_uuid_is_found_as_bytes_and_as_text(mut database: Database) {
    #[derive(PermissionUser)]
    struct User {
        id: Uuid,
    }
    #[derive(Permissioned)]
    #[permission(table = "gates", anyone(view), deny(view, when(barred == user.id)))]
    #[permission(author(field = "barred", change), anyone(delete, when(barred == keeper)))]
    struct Gate {
        id: i64,
        barred: Uuid,
        keeper: Uuid,
    }
    let user = User { id: Uuid::from_u128(0xABCD_EF01_2345_4789_8BCD_EF01_2345_6789) };
    let (bytes, text) = (format!("x'{}'", user.id.simple()), format!("'{}'", user.id));
    let (upper, braced) = (text.to_uppercase(), format!("'{}'", user.id.braced()));
    let forms = match database {
        Database::Postgres(_) => vec![("UUID", &text)],
        _ => vec![
            ("BINARY(16)", &bytes),
            ("CHAR(38)", &text),
            ("CHAR(38)", &upper),
            ("CHAR(38)", &braced),
        ],
    };
    let keeper = if let Database::Postgres(_) = database { "UUID" } else { "CHAR(36)" };
    for (ty, barred) in forms {
        let table = format!(
            "DROP TABLE IF EXISTS gates; CREATE TABLE gates (id BIGINT, barred {ty}, keeper {keeper});
             INSERT INTO gates VALUES (1, {barred}, {text}), (2, NULL, {text}), (3, NULL, NULL)"
        );
        database.execute(&table).await;
        // A grant looks only for the usual spellings, which an index can find.
        let granted = u64::from(*barred != braced);
        for (perm, count) in [(Gate::VIEW, 2), (Gate::CHANGE, granted), (Gate::DELETE, 1)] {
            let listed = on_any!(&mut database, |db, _builder| user.list(perm).count(db).await);
            assert_eq!(listed.unwrap(), count, "{perm} of {barred}");
        }
    }
}

on_each_database!(any_number_but_zero_is_true, a_uuid_is_found_as_bytes_and_as_text);
