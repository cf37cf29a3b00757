//! Tables whose keys begin with the tenant. Each tenant has the same ids.

use permission_core::Reason;
use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, FetchError, PushFilter, SqlError, users_with};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::{FromRow, QueryBuilder};

#[derive(PermissionUser)]
#[permission(table = "users", relation(client = Client, fk = ("tenant_id", "client_id")))]
struct User {
    id: i64,
    tenant_id: i64,
    client_id: Option<i64>,
}

#[derive(Clone, Permissioned)]
#[permission(table = "clients", deny(view, when(is_hidden)), author(field = "owner_id", change))]
struct Client {
    #[permission(key)]
    tenant_id: i64,
    #[permission(key)]
    id: i64,
    owner_id: i64,
    is_hidden: bool,
}

/// It has no key.
#[derive(FromRow, Permissioned)]
#[permission(table = "shares", author(field = "user_id", view), via(invoice, view = change))]
#[permission(relation(invoice = Invoice, fk = ("tenant_id", "invoice_id")))]
struct Share {
    tenant_id: i64,
    invoice_id: i64,
    user_id: i64,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "invoices", relation(shares = Share, reverse = ("tenant_id", "invoice_id")))]
#[permission(relation(client = Client, fk = ("tenant_id", "client_id")), within(client))]
#[permission(collaborators(field = "shares__user_id", view), via(client, change))]
#[permission(authenticated(delete, when(client.is_none() && user.client__is_hidden)))]
struct Invoice {
    #[permission(key)]
    tenant_id: i64,
    #[permission(key)]
    id: i64,
    client_id: Option<i64>,
}

const TABLES: &str = "
    CREATE TABLE users (id BIGINT, tenant_id BIGINT, client_id BIGINT);
    INSERT INTO users VALUES (7, 1, 2), (8, 2, 2), (9, 1, NULL);
    CREATE TABLE clients (tenant_id BIGINT, id BIGINT, owner_id BIGINT, is_hidden BOOLEAN);
    INSERT INTO clients VALUES (1, 1, 7, FALSE), (1, 2, 7, TRUE), (2, 1, 8, FALSE), (2, 2, 8, FALSE);
    CREATE TABLE invoices (tenant_id BIGINT, id BIGINT, client_id BIGINT);
    INSERT INTO invoices VALUES (1, 1, 1), (1, 2, 2), (1, 3, NULL), (2, 1, 1), (2, 2, 2), (2, 3, NULL);
    CREATE TABLE shares (tenant_id BIGINT, invoice_id BIGINT, user_id BIGINT);
    INSERT INTO shares VALUES (1, 1, 9), (1, 2, 7), (2, 2, 7), (1, 3, 7)";

const USER: User = User { id: 7, tenant_id: 1, client_id: Some(2) };

async fn one_tenants_row_says_nothing_of_anothers(mut db: Database) {
    db.execute(TABLES).await;
    let all = [1, 2].into_iter().flat_map(|tenant| [1, 2, 3].map(|id| (tenant, id)));
    let expected = [
        (Invoice::VIEW, vec![(1, 3), (2, 2)]),
        (Invoice::CHANGE, vec![(1, 1)]),
        (Invoice::DELETE, vec![(1, 3), (2, 3)]),
    ];
    for (perm, allowed) in expected {
        for key in all.clone() {
            let is_allowed = allowed.contains(&key);
            assert_eq!(db.is_allowed(&USER.sql_check(perm, key).unwrap()).await, is_allowed);
            on_any!(&mut db, |db, _builder| {
                let row = USER.fetch::<Invoice, _>(&mut *db, key).await.unwrap().unwrap();
                assert_eq!(USER.explain_on(perm, &row).allowed(), is_allowed, "{perm} {key:?}");
                let users = users_with(perm, key).keys(db).await.unwrap();
                assert_eq!(users.contains(&7), is_allowed, "{perm} {key:?}");
            });
        }
        on_any!(&mut db, |db, _builder| {
            assert_eq!(USER.list(perm).limit(5).keys(db).await.unwrap(), allowed, "{perm}");
        });
    }
}

async fn a_model_without_a_key_is_listed(mut db: Database) {
    db.execute(TABLES).await;
    on_any!(&mut db, |db, _builder| {
        let list = USER.list(Share::VIEW).order_by("user_id", sea_query::Order::Desc);
        assert_eq!(list.clone().count(&mut *db).await.unwrap(), 4);
        let rows = list.clone().limit(2).fetch_all(&mut *db).await.unwrap();
        assert_eq!(Vec::from_iter(rows.iter().map(|row| row.user_id)), [9, 7]);
        assert!(rows.iter().all(|row| USER.has_perm_on(Share::VIEW, row)));
        let later = list.limit(2).offset(2).fetch_all(db).await;
        assert!(matches!(later, Err(FetchError::Sql(SqlError::MissingKey { model: "Share" }))));
    });
}

on_each_database!(one_tenants_row_says_nothing_of_anothers, a_model_without_a_key_is_listed);

#[test]
fn a_part_of_a_key_never_stands_for_the_whole() {
    #[derive(Permissioned)]
    #[permission(table = "notes", via(client, change), relation(shares = Share, reverse = ("tenant_id", "id")))]
    #[permission(authenticated(view, when(shares__user_id == user.id)))]
    #[permission(authenticated(delete, when(readers.contains(user.id))))]
    struct Note {
        id: i64,
        #[permission(references = Client)]
        client_id: i64,
        #[permission(through = "readers", from = "note_id", to = ("tenant_id", "user_id"))]
        readers: Vec<i64>,
    }

    assert_eq!(USER.sql_filter(Note::CHANGE), Err(SqlError::MissingKey { model: "Client" }));
    assert_eq!(USER.sql_check(Invoice::VIEW, 1), Err(SqlError::MissingKey { model: "Invoice" }));
    for (error, part) in [
        (USER.sql_filter(Note::VIEW).err(), r#"for the key of `Note`, which is ["id"]"#),
        (USER.sql_filter(Note::DELETE).err(), "is one value, but names several columns"),
        (USER.sql_check(Invoice::VIEW, (1, 2, 3)).err(), "but 3 values were given"),
    ] {
        assert!(error.as_ref().unwrap().to_string().contains(part), "{error:?}");
    }
}

#[test]
fn a_recursion_through_such_a_key_is_an_error() {
    #[derive(Permissioned)]
    #[permission(table = "folders", relation(parent = Folder, fk = ("tenant_id", "parent_id")))]
    #[permission(author(view), via(parent, view))]
    struct Folder {
        #[permission(key)]
        tenant_id: i64,
        #[permission(key)]
        id: i64,
        author_id: i64,
    }

    #[derive(Permissioned)]
    #[permission(table = "pages", author(view), via(parent, view))]
    #[permission(relation(parent = Page, fk = ("tenant_id", "parent_id"), to = ("tenant_id", "id")))]
    struct Page {
        id: i64,
        author_id: i64,
    }

    assert_eq!(USER.sql_filter(Folder::VIEW), Err(SqlError::SelfDelegation { model: "Folder" }));
    assert_eq!(USER.sql_filter(Page::VIEW), Err(SqlError::SelfDelegation { model: "Page" }));
}

#[test]
fn a_group_must_have_the_whole_key() {
    let grouped = |columns| {
        let text = format!("SELECT count(*) FROM invoices GROUP BY {columns} HAVING ");
        QueryBuilder::<sqlx::Sqlite>::new(text).push_filter(&USER, Invoice::VIEW).is_ok()
    };
    assert!(grouped("invoices.id, invoices.tenant_id") && !grouped("invoices.id"));
}

#[test]
fn a_missing_part_means_no_relation_in_memory_too() {
    #[derive(Permissioned)]
    #[permission(relation(client = Client, fk = ("tenant_id", "client_id")), within(client), anyone(view))]
    struct Draft {
        tenant_id: i64,
        client_id: Option<i64>,
    }

    assert!(USER.has_perm_on(Draft::VIEW, &Draft { tenant_id: 1, client_id: None }));
    assert!(!USER.has_perm_on(Draft::VIEW, &Draft { tenant_id: 1, client_id: Some(1) }));
}

#[test]
fn a_change_keeps_each_part_and_moves_only_to_the_parent_that_it_names() {
    #[derive(Permissioned)]
    #[permission(within(client), anyone(add, change))]
    struct Quote {
        #[permission(key)]
        tenant_id: i64,
        #[permission(key)]
        id: i64,
        client_id: i64,
        #[permission(fk = ("tenant_id", "client_id"))]
        client: Client,
    }

    let quote = |tenant_id, client_id, loaded: (i64, i64)| {
        let client = Client { tenant_id: loaded.0, id: loaded.1, owner_id: 7, is_hidden: false };
        Quote { tenant_id, id: 1, client_id, client }
    };
    let change = |new| USER.require_change(&quote(1, 1, (1, 1)), &new).err().map(|it| it.reason());
    assert_eq!(change(quote(1, 2, (1, 2))), None);
    assert_eq!(change(quote(2, 1, (2, 1))), Some(Reason::KeyChanged));
    assert_eq!(change(quote(1, 2, (1, 1))), Some(Reason::StaleParent));
    assert_eq!(change(quote(1, 2, (2, 2))), Some(Reason::StaleParent));
}
