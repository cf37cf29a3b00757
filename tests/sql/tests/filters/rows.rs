//! Flat rows, kinds of keys, and filters inside the caller's own query.

use permission_core::prelude::*;
use permission_core::{BuiltinLogic, LogicKind, user_path};
use permission_tests_sql::Type::{Bool, Integer, Text, Uuid as UuidColumn};
use permission_tests_sql::{Database, on_each_database, row};
use sea_query::{Condition, DynIden, Expr, ExprTrait, Query, Value};
use uuid::Uuid;

on_each_database!(
    flat_rows_are_checked_in_one_query,
    the_callers_own_conditions_cannot_widen_a_filter,
    keys_may_be_uuids_and_ids_newtypes_of_text,
    a_users_key_need_not_be_their_id,
);

#[derive(PermissionUser)]
#[permission(table = "people")]
struct User {
    id: i64,
    is_staff: bool,
}

fn user(id: i64) -> User {
    User { id, is_staff: false }
}

#[derive(sqlx::FromRow, Permissioned)]
#[permission(table = "projects", author, relation(articles = Article, reverse = "project_id"))]
#[permission(collaborators(field = "articles__collaborators", view))]
struct Project {
    id: i64,
    #[permission(references = User)]
    author_id: i64,
    is_archived: bool,
}

#[derive(sqlx::FromRow, Permissioned)]
#[permission(table = "articles", author = "project__author", collaborators(change))]
#[permission(relation(collaborators = User, through = "helpers", from = "from_id", to = "to_id"))]
#[permission(deny(delete, when(project__is_archived)))]
struct Article {
    id: i64,
    #[sqlx(rename = "project_id")]
    #[permission(references = Project)]
    project_id: Option<i64>,
}

async fn store(database: &mut Database) {
    let columns = [("id", Integer), ("author_id", Integer), ("is_archived", Bool)];
    database
        .fill("projects", &columns, [row![1, 1, false], row![2, 1, true], row![3, 2, false]])
        .await;
    let rows = [row![1, 1], row![2, 2], row![3, 3], row![4, None::<i64>]];
    database.fill("articles", &[("id", Integer), ("project_id", Integer)], rows).await;
    database.link("helpers", [(1, vec![1, 3, 3]), (4, vec![3])]).await;
}

async fn flat_rows_are_checked_in_one_query(mut database: Database) {
    store(&mut database).await;
    for (id, perm, allowed) in [
        (1, Article::CHANGE, &[1, 2][..]),
        (1, Article::DELETE, &[1]),
        (3, Article::CHANGE, &[1, 4]),
        (3, Article::DELETE, &[]),
    ] {
        assert_eq!(database.ids("articles", user(id).sql_filter(perm).unwrap()).await, allowed);
        for key in 1..=5 {
            assert_eq!(
                database.is_allowed(&user(id).sql_check(perm, key).unwrap()).await,
                allowed.contains(&key)
            );
        }
    }
    assert_eq!(database.ids("projects", user(3).sql_filter(Project::VIEW).unwrap()).await, [1]);
}

async fn the_callers_own_conditions_cannot_widen_a_filter(mut database: Database) {
    store(&mut database).await;
    let filter = || user(1).sql_filter(Article::CHANGE).unwrap();
    let own = || Condition::any().add(Expr::col("id").eq(2)).add(Expr::col("id").eq(3));
    let articles = || Query::select().column("id").from("articles").take();
    assert_eq!(database.integers(articles().cond_where(filter()).cond_where(own())).await, [2]);
    assert_eq!(database.integers(articles().cond_where(own()).cond_where(filter())).await, [2]);
    assert_eq!(database.ids("articles", filter().add(own())).await, [2]);
    assert_eq!(database.ids("articles", filter().add(Expr::cust("id = 2 OR id = 3"))).await, [2]);
}

async fn keys_may_be_uuids_and_ids_newtypes_of_text(mut database: Database) {
    #[derive(Clone, PartialEq)]
    struct Login(String);

    impl From<Login> for Value {
        fn from(login: Login) -> Self {
            login.0.into()
        }
    }

    #[derive(PermissionUser)]
    struct User {
        id: Login,
        tenant: Uuid,
    }

    #[derive(Permissioned)]
    #[permission(table = "a \"quoted\" `table`", collaborators(field = "readers", view))]
    #[permission(author(view), deny(any, when(tenant != user.tenant)))]
    struct Secret {
        #[permission(key, column = "pk")]
        uuid: Uuid,
        tenant: Uuid,
        author: Login,
        #[permission(through = "readers", from = "secret", to = "login")]
        readers: Vec<Login>,
    }

    let [first, second, tenant, other] = [1, 2, 3, 4].map(Uuid::from_u128);
    let columns = [("pk", UuidColumn), ("tenant", UuidColumn), ("author", Text)];
    let name = "x' OR '1'='1";
    database
        .fill(
            "a \"quoted\" `table`",
            &columns,
            [row![first, tenant, "a"], row![second, other, name]],
        )
        .await;
    database
        .fill("readers", &[("secret", UuidColumn), ("login", Text)], [row![first, "Ünï"]])
        .await;
    for (login, tenant, key, is_allowed) in [
        ("a", tenant, first, true),
        ("Ünï", tenant, first, true),
        ("A", tenant, first, false),
        (name, tenant, first, false),
        (name, tenant, second, false),
        (name, other, second, true),
    ] {
        let check = User { id: Login(login.into()), tenant }.sql_check(Secret::VIEW, key).unwrap();
        assert_eq!(database.is_allowed(&check).await, is_allowed, "{login}");
    }
}

async fn a_users_key_need_not_be_their_id(mut database: Database) {
    #[derive(PermissionUser, Permissioned)]
    #[permission(table = "accounts", user = Self, oneself)]
    struct Account {
        id: i64,
        #[permission_user(id)]
        #[permission(column = "mail")]
        email: String,
    }

    #[derive(Permissioned)]
    #[permission(table = "offices", user = Account, author = "head", collaborators(field = "staff", view))]
    struct Office {
        id: i64,
        head: Account,
        #[permission(reverse = "office_id")]
        staff: Vec<Account>,
    }

    let columns = [("id", Integer), ("mail", Text), ("office_id", Integer)];
    database.fill("accounts", &columns, [row![1, "a", 2], row![2, "b", 1]]).await;
    database
        .fill("offices", &[("id", Integer), ("head_id", Integer)], [row![1, 1], row![2, 2]])
        .await;
    let account = Account { id: 0, email: "b".into() };
    assert_eq!(database.ids("accounts", account.sql_filter(Account::CHANGE).unwrap()).await, [2]);
    assert_eq!(database.ids("offices", account.sql_filter(Office::CHANGE).unwrap()).await, [2]);
    assert_eq!(database.ids("offices", account.sql_filter(Office::VIEW).unwrap()).await, [1]);
}

#[tokio::test]
async fn logics_added_and_removed_at_run_time_count() {
    #[derive(Permissioned)]
    #[permission(table = "notes", author(view), deny(view, when(id == 4)))]
    struct Note {
        id: i64,
        author: i64,
        reviewer: i64,
    }

    struct FromThree;

    impl PermissionLogic<Note> for FromThree {
        fn has_perm(&self, _: &User, _: Perm<Note>, note: Option<&Note>) -> bool {
            note.is_some_and(|note| note.id >= 3)
        }

        fn sql_condition(&self, _: &User, _: Perm<Note>, table: &DynIden) -> Option<Condition> {
            Some(Expr::col((table.clone(), "id")).gte(3).into())
        }
    }

    let mut database = Database::sqlite().await;
    let columns = [("id", Integer), ("author", Integer), ("reviewer", Integer)];
    database
        .fill("notes", &columns, [row![1, 1, 0], row![2, 0, 1], row![3, 0, 0], row![4, 1, 1]])
        .await;
    let mut listed = async |user: Option<User>| {
        database.ids("notes", user.sql_filter(Note::VIEW).unwrap()).await
    };

    assert_eq!(listed(Some(user(1))).await, [1]);
    add_permission_logic::<Note>(
        BuiltinLogic::author(user_path!(Note, "reviewer")).with_perms([Note::VIEW]),
    );
    add_permission_logic::<Note>(BuiltinLogic::staff());
    assert_eq!(listed(Some(User { id: 1, is_staff: true })).await, [1, 2]);
    add_permission_logic::<Note>(FromThree);
    assert_eq!(listed(Some(user(1))).await, [1, 2, 3]);
    assert!(listed(None).await.is_empty());
    remove_permission_logic::<Note>(LogicKind::Author);
    assert_eq!(listed(Some(user(1))).await, [3]);
}
