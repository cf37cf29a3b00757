//! A statement that waits for a row, while another transaction changes who may have it.

use permission_core::prelude::*;
use permission_core::sqlx::PushFilter;
use permission_tests_sql::Database;
use sea_query::{Expr, ExprTrait, LockType, Order, PostgresQueryBuilder, Query};
use sqlx::{Postgres, QueryBuilder};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "teams", role(member, when(head == user.id || parent.is(member))))]
struct Team {
    id: i64,
    head: i64,
    parent: Option<Box<Team>>,
}

#[derive(Permissioned)]
#[permission(table = "notes", permissions(lead, staff, keep, pin, tag, file), author(change, view))]
#[permission(via(parent, view), collaborators(field = "parent__author", change))]
#[permission(role(leader, lead, when(team__head == user.id || parent.is(leader))))]
#[permission(role(worker, staff, when(team.is(member) || parent.is(worker))))]
#[permission(anyone(keep), deny(keep, when(is(leader))))]
#[permission(anyone(file), deny(file, when(team.any(|it| it.head > 0 && it.is(member)))))]
#[permission(anyone(pin), deny(pin, when(team__head == user.id)))]
#[permission(anyone(tag, when(!children.any(|child| child.author == author))))]
#[permission(relation(children = Note, reverse = "parent_id"))]
struct Note {
    id: i64,
    author: i64,
    parent: Option<Box<Note>>,
    team: Option<Team>,
}

/// Writes and locks of note 1, with each kind of filter.
fn statements(perm: Perm<Note>) -> [QueryBuilder<Postgres>; 5] {
    let user = User { id: 1 };
    let filter = || user.sql_filter(perm).unwrap().add(Expr::col("id").eq(1));
    let (mut update, mut delete) = (Query::update(), Query::delete());
    update.table("notes").value("author", 5).cond_where(filter()).returning_col("id");
    delete.from_table("notes").cond_where(filter()).returning_col("id");
    let lock = |filter| {
        let mut select = Query::select();
        select.column("id").from("notes").cond_where(filter).lock(LockType::Update);
        QueryBuilder::new(select.to_string(PostgresQueryBuilder))
    };
    let page = user.sql_keys(perm).unwrap().and(Expr::col("id").eq(1)).first(1, Order::Asc);
    let mut pushed = QueryBuilder::new("UPDATE notes SET author = 5 WHERE id = 1 AND ");
    pushed.push_filter(&user, perm).unwrap().push(" RETURNING id");
    [
        QueryBuilder::new(update.to_string(PostgresQueryBuilder)),
        QueryBuilder::new(delete.to_string(PostgresQueryBuilder)),
        lock(filter()),
        lock(page),
        pushed,
    ]
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_statement_that_waits_for_a_row_tests_it_again() {
    // Two connections cannot share a temporary table.
    let schema = format!("permission_tests_{}", std::process::id());
    let [mut owner, mut late, mut watcher] =
        [Database::postgres().await, Database::postgres().await, Database::postgres().await];
    owner
        .execute(&format!(
            "DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema}; SET search_path = {schema};
             CREATE TABLE notes (id BIGINT, author BIGINT, parent_id BIGINT, team_id BIGINT);
             CREATE TABLE teams (id BIGINT, head BIGINT, parent_id BIGINT);
             INSERT INTO teams VALUES (1, 1, NULL), (2, 2, NULL)"
        ))
        .await;
    late.execute(&format!(
        "SET search_path = {schema}; SET application_name = {schema}; SET jit = off"
    ))
    .await;
    let waits = Query::select()
        .expr(Expr::cust("count(*)"))
        .from("pg_stat_activity")
        .and_where(Expr::col("application_name").eq(&*schema))
        .and_where(Expr::col("wait_event_type").eq("Lock"))
        .take();

    // The note's author, parent and team, and the change that takes it from user 1.
    let cases = [
        (Note::CHANGE, "1, NULL, NULL", "author = 2"),
        (Note::VIEW, "1, NULL, NULL", "author = 2"),
        (Note::VIEW, "2, 2, NULL", "parent_id = NULL"),
        (Note::LEAD, "2, NULL, 1", "team_id = 2"),
        (Note::STAFF, "2, NULL, 1", "team_id = NULL"),
        (Note::KEEP, "2, NULL, 2", "team_id = 1"),
        (Note::KEEP, "2, 9, NULL", "parent_id = 2"),
        (Note::FILE, "2, NULL, 2", "team_id = 1"),
        (Note::PIN, "2, NULL, 2", "team_id = 1"),
        (Note::TAG, "2, NULL, NULL", "author = 3"),
    ];
    let mut wrong = Vec::new();
    for (perm, note, loss) in cases {
        for (change, expected) in [(loss, 0), ("id = 1", 1)] {
            for mut statement in statements(perm) {
                let notes = format!("(1, {note}), (2, 1, NULL, 1), (3, 3, 1, NULL)");
                owner
                    .execute(&format!("DELETE FROM notes; INSERT INTO notes VALUES {notes}"))
                    .await;
                owner.execute(&format!("BEGIN; UPDATE notes SET {change} WHERE id = 1")).await;
                let Database::Postgres(connection) = &mut late else { unreachable!() };
                let run = statement.build();
                let (rows, ()) = tokio::join!(run.fetch_all(connection), async {
                    while watcher.integers(&waits).await == [0] {}
                    owner.execute("COMMIT").await;
                });
                if rows.unwrap().len() != expected {
                    wrong.push(format!("{perm} after {change}: {}", statement.sql().as_str()));
                }
            }
        }
    }
    owner.execute(&format!("DROP SCHEMA {schema} CASCADE")).await;
    assert!(wrong.is_empty(), "{wrong:#?}");
}
