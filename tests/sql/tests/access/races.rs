//! Writes beside other writers, and writes that are given up.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use permission_core::sqlx::Access;
use sqlx::Pool;
use tokio::time::sleep;

use super::Db;
use super::tables::{fill, run, seat, stored, task_of};
use crate::policy::*;

test!(two_writers_keep_each_others_fields);
test!(of_two_writers_of_a_column_that_rules_read_one_wins);
test!(access_that_ends_after_the_load_stops_the_write);
test!(a_write_that_waits_for_its_row_tests_it_again);
test!(a_dropped_write_happens_whole_or_not_at_all);

async fn two_writers_keep_each_others_fields(pool: &Pool<Db>) {
    fill(pool).await;
    for round in 0..20 {
        let (old, text) = (task_of(&MEMBER, pool, 1).await, round.to_string());
        let (first, second) = tokio::join!(
            MEMBER.change_row(pool, &old, Task { title: text.clone(), ..Task::clone(&old) }),
            MANAGER.change_row(pool, &old, Task { body: text.clone(), ..Task::clone(&old) }),
        );
        assert_eq!([outcome(first), outcome(second)], ["done"; 2]);
        let now = task_of(&MEMBER, pool, 1).await;
        assert_eq!([&now.title, &now.body], [&text; 2]);
    }
}

/// Each change is permitted alone. Together they would give the task a label of another organization.
async fn of_two_writers_of_a_column_that_rules_read_one_wins(pool: &Pool<Db>) {
    fill(pool).await;
    for _ in 0..20 {
        run(pool, "UPDATE tasks SET org_id = 1, label_id = NULL WHERE id = 1").await;
        let old = task_of(&MANAGER, pool, 1).await;
        let (moved, labelled) = tokio::join!(
            MANAGER.change_row(pool, &old, Task { org_id: 3, ..Task::clone(&old) }),
            MEMBER.change_row(pool, &old, Task { label_id: Some(1), ..Task::clone(&old) }),
        );
        let now = task_of(&MANAGER, pool, 1).await;
        match (now.org_id, now.label_id) {
            (3, None) => assert_eq!([outcome(moved), outcome(labelled)], ["done", "conflict"]),
            (1, Some(1)) => assert_eq!([outcome(moved), outcome(labelled)], ["conflict", "done"]),
            both => panic!("{both:?}"),
        }
    }
}

async fn access_that_ends_after_the_load_stops_the_write(pool: &Pool<Db>) {
    fill(pool).await;
    let (old, members) = (MANAGER.load_row(pool, Task::CHANGE, 1_i64).await.unwrap(), seat(pool, 3).await);
    run(pool, "DELETE FROM seats WHERE org_id = 3").await;
    let moved = MANAGER.change_row(pool, &old, Task { org_id: 3, ..Task::clone(&old) });
    assert_eq!(outcome(moved.await), "no add for org_id");

    run(pool, "DELETE FROM seats WHERE user_id = 2").await;
    let before = stored(pool).await;
    let changed = MANAGER.change_row(pool, &old, Task { body: "b".into(), ..Task::clone(&old) });
    assert_eq!(outcome(changed.await), "no change");
    assert_eq!(outcome(MANAGER.delete_row(pool, &old).await), "no delete");
    assert_eq!(outcome(MANAGER.add_row(pool, task(1, 2)).await), "no add");
    let promoted = MANAGER.change_row(pool, &members, Seat { rank: 2, ..Seat::clone(&members) });
    assert_eq!(outcome(promoted.await), "no change");
    assert_eq!(stored(pool).await, before);
}

async fn a_write_that_waits_for_its_row_tests_it_again(pool: &Pool<Db>) {
    fill(pool).await;
    let old = task_of(&MEMBER, pool, 1).await;
    for (other, expected) in [
        ("author_id = 1", ["no change", "no delete"]),
        ("label_id = 1", ["conflict", "done"]),
    ] {
        let mut holder = pool.begin().await.unwrap();
        run(&mut *holder, &format!("UPDATE tasks SET {other} WHERE id = 1")).await;
        let new = Task { body: "late".into(), ..Task::clone(&old) };
        let (changed, ()) = tokio::join!(MEMBER.change_row(pool, &old, new), async {
            sleep(Duration::from_millis(100)).await;
            holder.commit().await.unwrap();
        });
        assert_eq!(task_of(&MEMBER, pool, 1).await.body, "");

        run(pool, "UPDATE tasks SET author_id = 3, label_id = NULL WHERE id = 1").await;
        let mut holder = pool.begin().await.unwrap();
        run(&mut *holder, &format!("UPDATE tasks SET {other} WHERE id = 1")).await;
        let (deleted, ()) = tokio::join!(MEMBER.delete_row(pool, &old), async {
            sleep(Duration::from_millis(100)).await;
            holder.commit().await.unwrap();
        });
        assert_eq!([outcome(changed), outcome(deleted)], expected);
        run(pool, "UPDATE tasks SET author_id = 3 WHERE id = 1").await;
    }
}

async fn a_dropped_write_happens_whole_or_not_at_all(pool: &Pool<Db>) {
    fill(pool).await;
    // The next statement on the same connection waits for the dropped one.
    let db = &mut pool.acquire().await.unwrap().detach();
    // The first round prepares each statement. sqlx's MySQL driver hangs if it is dropped during that.
    for polls in [usize::MAX].into_iter().chain(0..) {
        let (old, text) = (MEMBER.load_row(&mut *db, Task::CHANGE, 1_i64).await.unwrap(), format!("after {polls}"));
        let new = Task { title: text.clone(), body: text.clone(), ..Task::clone(&old) };
        let mut is_done = false;
        for (user, new) in [(RIVAL, Task { title: "refused".into(), ..new.clone() }), (MEMBER, new)] {
            let mut write = pin!(user.change_row(&mut *db, &old, new));
            for _ in 0..polls {
                is_done = poll_fn(|it| Poll::Ready(write.as_mut().poll(it).is_ready())).await;
                if is_done {
                    break;
                }
                sleep(Duration::from_millis(2)).await;
            }
        }
        let now = MEMBER.load_row(&mut *db, Task::CHANGE, 1_i64).await.unwrap();
        let found = [&now.title, &now.body];
        assert!(found == [&text; 2] || !is_done && found == [&old.title, &old.body], "{found:?}");
        // No transaction is left open, or another connection would not see the same.
        assert_eq!(task_of(&MEMBER, pool, 1).await.title, now.title);
        if is_done && polls != usize::MAX {
            return;
        }
    }
}
