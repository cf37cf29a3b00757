//! `can`, `authorize`, `why` and `load_row`.

use permission_core::prelude::*;
use permission_core::sqlx::{Access, AccessError, Fetch};
use sqlx::{Connection, Pool};

use super::Db;
use super::tables::{fill, pick, run, task_of};
use crate::policy::*;

test!(a_check_sees_the_related_rows_as_they_are_now);
test!(a_check_runs_no_query_where_the_row_and_the_user_decide);
test!(an_explanation_goes_into_the_related_rows);
test!(a_row_that_the_user_may_not_view_is_not_found);
test!(each_call_can_be_spawned_and_takes_few_statements);

async fn a_check_sees_the_related_rows_as_they_are_now(pool: &Pool<Db>) {
    fill(pool).await;
    let task = task_of(&MANAGER, pool, 1).await;
    assert!(MANAGER.can(pool, Task::MANAGE, &task).await.unwrap());
    assert!(MANAGER.can(pool, "access.manage_task", &*task).await.unwrap());
    assert!(!MANAGER.can(pool, "access.mange_task", &task).await.unwrap());
    assert!(!RIVAL.can(pool, Task::VIEW, &task).await.unwrap());

    run(pool, r#"UPDATE seats SET "rank" = 0 WHERE user_id IN (2, 3)"#).await;
    for user in [MANAGER, MEMBER] {
        let Err(AccessError::Denied(denied)) = user.authorize(pool, Task::CHANGE, &task).await else { panic!() };
        let fetched = user.fetch_related(pool, Task::clone(&task)).await.unwrap();
        assert_eq!(Err(denied), user.require_perm_on(Task::CHANGE, &fetched));
    }
}

async fn a_check_runs_no_query_where_the_row_and_the_user_decide(pool: &Pool<Db>) {
    #[derive(Permissioned)]
    #[permission(table = "notes", author(change), via(self, view = change), via(org, view))]
    #[permission(deny(delete, when(org.is(banned))), author(delete), deny(delete, when(is_kept)))]
    struct Note {
        author: i64,
        #[permission(references = Org)]
        org_id: i64,
        is_kept: bool,
    }

    pool.close().await;
    let note = Note { author: 3, org_id: 1, is_kept: false };
    assert!(MEMBER.can(pool, Note::VIEW, &note).await.unwrap());
    assert_eq!(outcome(MEMBER.authorize(pool, Note::CHANGE, &note).await), "done");
    assert_eq!(outcome(OWNER.authorize(pool, Note::CHANGE, &note).await), "no change");
    // The first deny is open, but nothing grants, or a later deny holds.
    assert!(!OWNER.can(pool, Note::DELETE, &note).await.unwrap());
    assert!(!MEMBER.can(pool, Note::DELETE, &Note { is_kept: true, ..note }).await.unwrap());
    // No related row could let the anonymous user in.
    assert!(!None::<User>.can(pool, Note::VIEW, &note).await.unwrap());
    assert!(outcome(MEMBER.can(pool, Note::DELETE, &note).await).contains("closed pool"));
}

async fn an_explanation_goes_into_the_related_rows(pool: &Pool<Db>) {
    #[derive(Permissioned)]
    #[permission(table = "orgs", name = "board", relation(tasks = Task, reverse = "org_id"), via(tasks, view = delete))]
    struct Board {
        id: i64,
    }

    fill(pool).await;
    run(pool, r#"INSERT INTO seats VALUES (1, 5, 0, ''); UPDATE tasks SET author_id = 5 WHERE id = 2"#).await;
    let why = async |id| {
        let why = User::Person(Person { id }).why(pool, Board::VIEW, &Board { id: 1 }).await.unwrap().to_string();
        let lines = why.lines().map(|line| line.split(['(', ':']).next().unwrap().replace("         ", " "));
        Vec::from_iter(lines.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")))
    };
    let task = |name: &str, [all, within, author]: [&str; 3]| {
        format!(
            "{all} access.delete_task of {name}|{within} within|{within} deny of org|{within} deny|\
             {within} banned of self|{within} role|no role|no manager of org|no role|{author} author|no principal"
        )
    };
    let (first, second) = (task("tasks[0]", ["yes", "no", "yes"]), task("tasks[1]", ["no"; 3]));
    assert_eq!(why(3).await.join("|"), format!("access.view_board is allowed|yes via|{first}|{second}"));
    let (first, second) = (task("tasks[0]", ["no", "yes", "no"]), task("tasks[1]", ["no", "yes", "yes"]));
    assert_eq!(why(5).await.join("|"), format!("access.view_board is denied|no via|{first}|{second}"));
}

async fn a_row_that_the_user_may_not_view_is_not_found(pool: &Pool<Db>) {
    fill(pool).await;
    for (user, id, expected) in [
        (Some(MEMBER), 1_i64, "done"),
        (Some(MEMBER), 2, "no change"),
        (Some(MEMBER), 3, "not found"),
        (Some(MEMBER), 9, "not found"),
        (Some(KEY), 2, "done"),
        (Some(KEY), 3, "not found"),
        (None, 1, "not found"),
    ] {
        assert_eq!(outcome(user.load_row(pool, Task::CHANGE, id).await), expected, "{id}");
    }
    let seat = MEMBER.load_row(pool, Seat::VIEW, (1_i64, 2_i64)).await.unwrap();
    assert!(seat.rank == 2 && !MEMBER.has_perm_on(Seat::CHANGE, &seat));
}

async fn each_call_can_be_spawned_and_takes_few_statements(pool: &Pool<Db>) {
    fill(pool).await;
    let mut db = pool.acquire().await.unwrap();
    let calls = tokio::spawn(async move {
        macro_rules! counted {
            ($statements:expr, $call:expr) => {{
                db.clear_cached_statements().await?;
                let result = $call.await;
                // SQLite counts after it has answered.
                db.ping().await?;
                assert_eq!(db.cached_statements_size(), $statements, stringify!($call));
                result
            }};
        }
        let task = counted!(pick(2, 1, 2), MANAGER.add_row(&mut *db, task(1, 2)))?;
        let old = counted!(1, MANAGER.load_row(&mut *db, Task::CHANGE, task.id))?;
        counted!(1, MANAGER.authorize(&mut *db, Task::CHANGE, &old))?;
        assert!(counted!(1, MANAGER.can(&mut db, Task::CHANGE, &old))?);
        assert!(MANAGER.why(&mut *db, Task::CHANGE, &old).await?.allowed());
        let new = Task { label_id: Some(1), ..Task::clone(&old) };
        assert_eq!(outcome(counted!(2, RIVAL.change_row(&mut *db, &old, new.clone()))), "no change");
        counted!(2, MANAGER.change_row(&mut *db, &old, new))?;
        counted!(1, MANAGER.delete_row(&mut *db, &old))
    });
    calls.await.unwrap().unwrap();
}

test!(why_shows_an_ancestor_once);

async fn why_shows_an_ancestor_once(pool: &Pool<Db>) {
    #[derive(Permissioned)]
    #[permission(app = "once", table = "tasks", within(task, also(delete)))]
    struct Comment {
        #[permission(references = Task)]
        task_id: i64,
    }

    fill(pool).await;
    let why = MEMBER.why(pool, Comment::DELETE, &Comment { task_id: 1 }).await.unwrap();
    assert_eq!(Vec::from_iter(why.rules()[0].asked.iter().map(|it| &*it.object)), ["task.org"]);
}
