//! The filter in each kind of statement.

use diesel::{ExpressionMethods, QueryDsl, table};
use diesel_async::RunQueryDsl;
use permission_core::diesel::{DieselFilter, SqlError};
use permission_core::prelude::*;
use permission_tests_diesel::{Database, on_each_database, run};

table! { notes { id -> BigInt, author_id -> Nullable<BigInt>, stars -> BigInt } }
table! { boards { id -> BigInt } }
diesel::allow_tables_to_appear_in_same_query!(notes, boards);

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "notes", author(any), collaborators(field = "readers", view, change))]
struct Note {
    id: i64,
    author_id: Option<i64>,
    #[permission(through = "readers", from = "note_id", to = "user_id")]
    readers: Vec<i64>,
}

async fn fill(db: &mut Database) {
    for sql in [
        "CREATE TABLE notes (id BIGINT, author_id BIGINT, stars BIGINT)",
        "INSERT INTO notes VALUES (1, 7, 0), (2, 8, 0), (3, NULL, 0), (4, 8, 0)",
        "CREATE TABLE readers (note_id BIGINT, user_id BIGINT)",
        "INSERT INTO readers VALUES (4, 7), (NULL, 7)",
        "CREATE TABLE boards (id BIGINT)",
        "INSERT INTO boards VALUES (1), (9)",
    ] {
        db.run_sql(sql).await;
    }
}

async fn writes_touch_only_allowed_rows(mut db: Database) {
    fill(&mut db).await;
    let may = |perm| User { id: 7 }.diesel_filter(perm).unwrap();

    let update = diesel::update(notes::table.filter(may(Note::CHANGE))).set(notes::stars.eq(5));
    assert_eq!(run!(db, |it| update.execute(it)), 2);
    let refused = diesel::delete(notes::table.find(4).filter(may(Note::DELETE)));
    assert_eq!(run!(db, |it| refused.execute(it)), 0);
    assert_eq!(
        run!(db, |it| diesel::delete(notes::table).filter(may(Note::DELETE)).execute(it)),
        1
    );

    let left = notes::table.select((notes::id, notes::stars)).order(notes::id);
    let left: Vec<(i64, i64)> = run!(db, |it| left.load(it));
    assert_eq!(left, [(2, 0), (3, 0), (4, 5)]);
}

async fn a_boxed_query_binds_its_own_values_around_it(mut db: Database) {
    fill(&mut db).await;
    let filter = User { id: 7 }.diesel_filter(Note::VIEW).unwrap();
    let ids: Vec<i64> = run!(db, |it| {
        let query = notes::table.select(notes::id).into_boxed().filter(notes::id.gt(1));
        query.filter(filter).filter(notes::stars.eq(0)).limit(9).load(it)
    });
    assert_eq!(ids, [4]);
}

async fn a_flag_is_false_where_a_left_join_has_no_row(mut db: Database) {
    use diesel::JoinOnDsl;

    fill(&mut db).await;
    let may = |perm| User { id: 7 }.diesel_filter(perm).unwrap();
    let query = boards::table.left_join(notes::table.on(notes::id.eq(boards::id)));
    let query = query.select((may(Note::VIEW), may(Note::DELETE))).order(boards::id);
    let flags: Vec<(bool, bool)> = run!(db, |it| query.load(it));
    assert_eq!(flags, [(true, true), (false, false)]);
}

/// The queries have one type, by which Diesel would find a prepared statement.
async fn no_user_gets_the_statement_of_another(mut db: Database) {
    fill(&mut db).await;
    let cases = [(Some(7), Note::VIEW, 2), (None, Note::VIEW, 0), (Some(7), Note::DELETE, 1)];
    for (id, perm, wanted) in cases {
        let filter = id.map(|id| User { id }).diesel_filter(perm).unwrap();
        let count: i64 = run!(db, |it| notes::table.filter(filter).count().get_result(it));
        assert_eq!(count, wanted, "{id:?} {perm}");
    }
}

on_each_database!(
    writes_touch_only_allowed_rows,
    a_boxed_query_binds_its_own_values_around_it,
    a_flag_is_false_where_a_left_join_has_no_row,
    no_user_gets_the_statement_of_another,
);

#[test]
fn a_filter_outlives_its_user_and_binds_the_id() {
    let filter = User { id: 12345 }.diesel_filter(Note::DELETE).unwrap();
    let text = std::thread::spawn(move || {
        diesel::debug_query::<diesel::pg::Pg, _>(&notes::table.filter(filter)).to_string()
    });
    let text = text.join().unwrap();
    let (sql, binds) = text.split_once("-- binds").unwrap();
    assert!(!sql.contains("12345") && binds.contains("12345"), "{text}");
}

#[test]
fn errors_come_before_any_query() {
    #[derive(Permissioned)]
    #[permission(table = "drafts", collaborators)]
    struct Draft {
        collaborators: Vec<i64>,
    }

    let user = User { id: 7 };
    assert!(matches!(user.diesel_filter(Draft::CHANGE), Err(SqlError::Unsupported { .. })));
    assert!(matches!(user.diesel_filter("no.such_thing"), Err(SqlError::Permission { .. })));
}

#[test]
fn each_test_is_written_once() {
    fn assert_once(text: impl ToString, tables: usize) {
        let text = text.to_string();
        let (sql, binds) = text.split_once("-- binds").unwrap();
        assert_eq!(
            (sql.matches("readers").count(), binds.matches("12345").count()),
            (tables, tables + 1),
            "{text}"
        );
    }
    for (perm, tables) in [(Note::DELETE, 0), (Note::VIEW, 1)] {
        let query = notes::table.filter(User { id: 12345 }.diesel_filter(perm).unwrap());
        assert_once(diesel::debug_query::<diesel::pg::Pg, _>(&query), tables);
        assert_once(diesel::debug_query::<diesel::mysql::Mysql, _>(&query), tables);
        assert_once(diesel::debug_query::<diesel::sqlite::Sqlite, _>(&query), tables);
    }
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_write_that_waits_for_a_row_tests_it_again() {
    #[derive(Permissioned)]
    #[permission(table = "boards", role(own, when(id == user.id || parent.is(own))))]
    struct Board {
        id: i64,
        parent: Option<Box<Board>>,
    }
    #[derive(Permissioned)]
    #[permission(table = "notes", anyone(view, change), relation(board = Board, fk = "board_id"))]
    #[permission(deny(view, when(board__id == user.id)), deny(change, when(board.is(own))))]
    #[permission(authenticated(delete, when(author_id == user.id && stars < 3 || board.is(own))))]
    #[permission(author(add), via(parent, add), relation(parent = Pinned, fk = "parent_id"))]
    struct Pinned {
        id: i64,
        author_id: i64,
        stars: i64,
    }
    // Two connections cannot share a temporary table.
    let schema = format!("permission_diesel_{}", std::process::id());
    let connect = async || {
        let mut db = Database::postgres().await;
        db.run_sql(&format!("SET search_path = {schema}; SET jit = off")).await;
        db
    };
    let (mut owner, mut late) = (connect().await, connect().await);
    owner
        .run_sql(&format!(
            "DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema};
             CREATE TABLE boards (id BIGINT, parent_id BIGINT); INSERT INTO boards VALUES (7), (8);
             CREATE TABLE notes (id BIGINT, author_id BIGINT, board_id BIGINT, parent_id BIGINT, stars BIGINT)"
        ))
        .await;
    let commit_once_awaited = "DO $$ BEGIN WHILE NOT EXISTS (SELECT FROM pg_locks \
        WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))) LOOP END LOOP; END $$; COMMIT";
    // The note's author, board and parent, a change that takes it from user 7, and one that does not.
    let cases = [
        (Pinned::VIEW, "8, 8, NULL", "board_id = 7", "board_id = 8"),
        (Pinned::CHANGE, "8, 8, NULL", "board_id = 7", "board_id = 8"),
        (Pinned::DELETE, "7, 8, NULL", "author_id = 8", "parent_id = 2"),
        (Pinned::DELETE, "7, 8, NULL", "stars = 3", "stars = 2"),
        (Pinned::DELETE, "8, 7, NULL", "board_id = NULL", "stars = 1"),
        (Pinned::ADD, "7, 8, NULL", "author_id = 8", "stars = 2"),
        (Pinned::ADD, "8, 8, 2", "parent_id = NULL", "stars = 2"),
    ];
    let mut written = Vec::new();
    for (perm, note, loss, other) in cases {
        for change in [loss, other] {
            let notes = format!("(1, {note}, 0), (2, 7, NULL, NULL, 0)");
            owner.run_sql(&format!("DELETE FROM notes; INSERT INTO notes VALUES {notes}")).await;
            owner.run_sql(&format!("BEGIN; UPDATE notes SET {change} WHERE id = 1")).await;
            let allowed = notes::table.find(1).filter(User { id: 7 }.diesel_filter(perm).unwrap());
            let update = diesel::update(allowed).set(notes::stars.eq(5));
            let update = async { run!(late, |it| update.execute(it)) };
            written.push(tokio::join!(update, owner.run_sql(commit_once_awaited)).0);
        }
    }
    owner.run_sql(&format!("DROP SCHEMA {schema} CASCADE")).await;
    assert_eq!(written, [0, 1].repeat(cases.len()));
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn postgres_refuses_a_filter_that_would_only_choose_an_index() {
    use diesel::upsert::DecoratableTarget;

    let mut db = Database::postgres().await;
    fill(&mut db).await;
    db.run_sql("CREATE UNIQUE INDEX ON notes (id)").await;
    let Database::Postgres(db) = &mut db else { unreachable!() };
    let upsert = diesel::insert_into(notes::table).values(notes::id.eq(2)).on_conflict(notes::id);
    let upsert = upsert.filter_target(User { id: 7 }.diesel_filter(Note::DELETE).unwrap());
    let error = upsert.do_update().set(notes::stars.eq(5)).execute(db).await.unwrap_err();
    assert!(error.to_string().contains("index predicate"), "{error}");
}
