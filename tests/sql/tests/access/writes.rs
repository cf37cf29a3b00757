//! What `add_row`, `change_row` and `delete_row` allow and refuse.

use permission_core::prelude::*;
use permission_core::sqlx::{Access, AccessError, FetchError};
use permission_core::{Hidden, Reason};
use sqlx::Pool;

use super::Db;
use super::tables::{fill, pick, run, seat, stored, task_of};
use crate::policy::*;

test!(each_kind_of_principal_writes_through_a_pool);
test!(a_rollback_undoes_the_writes_of_its_transaction);
test!(a_manager_makes_nobody_an_owner);
test!(a_refused_update_names_its_field_and_changes_nothing);
test!(a_new_row_is_judged_by_its_fields_and_not_by_a_claimed_key);
test!(the_stored_row_decides_whatever_the_old_value_says);
test!(the_row_that_is_given_has_what_a_trigger_did);
test!(a_broken_constraint_reaches_the_caller_whole);

async fn each_kind_of_principal_writes_through_a_pool(pool: &Pool<Db>) {
    fill(pool).await;
    let before = stored(pool).await;
    for (user, id) in [(MEMBER, 4), (KEY, 5)] {
        let added = user.add_row(pool, task(1, 3)).await.unwrap();
        assert!(added.id == id && user.has_perm_on(Task::DELETE, &added));
        let title = "'); DROP TABLE tasks; -- ? $1".to_owned();
        let changed = user.change_row(pool, &added, Task { title: title.clone(), ..Task::clone(&added) });
        assert_eq!(changed.await.unwrap().title, title);
        user.delete_row(pool, &added).await.unwrap();
        assert_eq!(outcome(user.delete_row(pool, &added).await), "conflict");
    }
    for user in [Some(RIVAL), Some(User::Key(ApiKey { org_id: 2 })), None] {
        assert_eq!(outcome(user.add_row(pool, task(1, 4)).await), "no add");
        assert_eq!(outcome(user.delete_row(pool, &task_of(&OWNER, pool, 1).await).await), "no delete");
    }
    assert_eq!(stored(pool).await, before);
}

async fn a_rollback_undoes_the_writes_of_its_transaction(pool: &Pool<Db>) {
    fill(pool).await;
    let (before, mut transaction) = (stored(pool).await, pool.begin().await.unwrap());
    let new = Seat { org_id: 1, user_id: 4, rank: 2, note: String::new() };
    OWNER.add_row(&mut transaction, new).await.unwrap();
    let old = RIVAL.load_row(&mut transaction, Task::DELETE, 1_i64).await.unwrap();
    // A refusal leaves the transaction usable.
    assert_eq!(outcome(RIVAL.add_row(&mut *transaction, task(3, 4)).await), "no add");
    RIVAL.change_row(&mut transaction, &old, Task { body: "b".into(), ..Task::clone(&old) }).await.unwrap();
    RIVAL.delete_row(&mut transaction, &old).await.unwrap();
    transaction.rollback().await.unwrap();
    assert_eq!(stored(pool).await, before);
}

async fn a_manager_makes_nobody_an_owner(pool: &Pool<Db>) {
    fill(pool).await;
    let assign = async |user: User, user_id, rank| {
        let old = seat(pool, user_id).await;
        user.change_row(pool, &old, Seat { rank, ..Seat::clone(&old) }).await
    };
    let before = stored(pool).await;
    assert_eq!(
        assign(MANAGER, 3, 3).await.unwrap_err().to_string(),
        "permission \"access.assign_seat\" denied for the new value of the field `rank`: nothing grants it",
    );
    assert_eq!(outcome(assign(MANAGER, 2, 3).await), "no assign for rank");
    assert_eq!(outcome(assign(MANAGER, 1, 1).await), "no change");
    let invite = |rank| MANAGER.add_row(pool, Seat { org_id: 1, user_id: 9, rank, note: String::new() });
    assert_eq!(outcome(invite(3).await), "no add");
    assert_eq!(outcome(MANAGER.delete_row(pool, &seat(pool, 1).await).await), "no delete");
    assert_eq!(stored(pool).await, before);

    assert_eq!(invite(2).await.unwrap().rank, 2);
    assert_eq!(assign(OWNER, 3, 3).await.unwrap().rank, 3);
    // The answers are those after the write.
    assert!(!MANAGER.has_perm_on(Seat::CHANGE, &assign(MANAGER, 2, 1).await.unwrap()));
    OWNER.delete_row(pool, &seat(pool, 9).await).await.unwrap();
}

async fn a_refused_update_names_its_field_and_changes_nothing(pool: &Pool<Db>) {
    fill(pool).await;
    let (before, old) = (stored(pool).await, task_of(&MEMBER, pool, 1).await);
    let with = || Task { title: "other".into(), ..Task::clone(&old) };
    for (user, new, expected) in [
        (MEMBER, Task { id: 2, ..with() }, "no change for id"),
        (MEMBER, Task { is_pinned: true, ..with() }, "no change for is_pinned"),
        (RIVAL, Task { is_pinned: true, ..with() }, "no change"),
        // Both guess right.
        (MEMBER, Task { budget: Hidden::new(50), ..with() }, "no manage for budget"),
        (MEMBER, Task { budget: 50.into(), ..with() }, "no manage for budget"),
        (MEMBER, Task { label_id: Some(2), ..with() }, "no change for label_id"),
        (MEMBER, Task { org_id: 3, ..with() }, "no manage for org_id"),
        (MANAGER, Task { org_id: 2, ..with() }, "no add for org_id"),
    ] {
        assert_eq!(outcome(user.change_row(pool, &old, new).await), expected);
    }
    let closed = OWNER.change_row(pool, &old, Task { is_pinned: true, ..with() }).await;
    assert!(matches!(closed, Err(AccessError::Denied(denied)) if denied.reason() == Reason::NotEditable));
    assert_eq!(stored(pool).await, before);

    let moved = Task { org_id: 3, author_id: 9, ..with() };
    let moved = MANAGER.change_row(pool, &old, moved).await.unwrap();
    assert_eq!((moved.org_id, MANAGER.reveal(&moved, |it| &it.budget)), (3, None));
}

async fn a_new_row_is_judged_by_its_fields_and_not_by_a_claimed_key(pool: &Pool<Db>) {
    fill(pool).await;
    for (new, expected) in [
        (Task { budget: Hidden::new(1), ..task(1, 3) }, "no manage for budget"),
        (Task { label_id: Some(2), ..task(1, 3) }, "no add"),
        // `write = change` is asked of the new value, whose author is another.
        (Task { label_id: Some(1), ..task(1, 1) }, "no change for label_id"),
    ] {
        assert_eq!(outcome(MEMBER.add_row(pool, new).await), expected);
    }
    assert_eq!(MEMBER.add_row(pool, Task { id: 2, ..task(1, 3) }).await.unwrap().id, 4);

    // The role `owner` grants `add`, but nobody has a seat in an organization that is not there yet.
    run(pool, "INSERT INTO seats VALUES (0, 1, 3, '')").await;
    assert_eq!(outcome(OWNER.add_row(pool, Org { id: 1 }).await), "no add");
}

async fn the_stored_row_decides_whatever_the_old_value_says(pool: &Pool<Db>) {
    fill(pool).await;
    let retitle = async |user: User, old: &Task| {
        outcome(user.change_row(pool, old, Task { title: "other".into(), ..old.clone() }).await)
    };
    let (before, theirs) = (stored(pool).await, task_of(&RIVAL, pool, 3).await);
    let forged = Task { org_id: 1, author_id: 3, ..Task::clone(&theirs) };
    assert_eq!(retitle(MEMBER, &forged).await, "no change");
    assert_eq!(outcome(MEMBER.change_row(pool, &forged, forged.clone()).await), "no change");
    assert_eq!(outcome(MEMBER.delete_row(pool, &forged).await), "no delete");
    assert_eq!(outcome(MEMBER.change_row(pool, &theirs, Task::clone(&theirs)).await), "no change");
    assert_eq!(retitle(RIVAL, &forged).await, "conflict");
    assert_eq!(retitle(RIVAL, &Task { id: 9, ..Task::clone(&theirs) }).await, "conflict");
    assert_eq!(stored(pool).await, before);

    // It was fetched for a user who may not even view it, and before the member got a seat there.
    let (stale, new) = (task_of(&MEMBER, pool, 3).await, Task { body: "b".into(), ..Task::clone(&theirs) });
    run(pool, "INSERT INTO seats VALUES (2, 3, 2, ''); UPDATE tasks SET title = 'kept', budget = 1 WHERE id = 3").await;
    let changed = MEMBER.change_row(pool, &stale, new).await.unwrap();
    assert_eq!((&*changed.title, &*changed.body, *changed.budget.expose_unchecked()), ("kept", "b", 1));
    assert_eq!(MEMBER.change_row(pool, &stale, Task::clone(&stale)).await.unwrap().title, "kept");
    MEMBER.delete_row(pool, &forged).await.unwrap();
}

async fn a_broken_constraint_reaches_the_caller_whole(pool: &Pool<Db>) {
    fill(pool).await;
    let (before, old) = (stored(pool).await, task_of(&OWNER, pool, 1).await);
    let twin = Task { title: "two".into(), body: "b".into(), ..Task::clone(&old) };
    for written in [OWNER.change_row(pool, &old, twin.clone()).await, OWNER.add_row(pool, twin.clone()).await] {
        let Err(AccessError::Failed(FetchError::Database(sqlx::Error::Database(error)))) = written else { panic!() };
        assert!(error.is_unique_violation());
    }
    // Whoever is refused does not learn that the title is taken.
    assert_eq!(outcome(RIVAL.add_row(pool, twin).await), "no add");
    assert_eq!(stored(pool).await, before);
}

async fn the_row_that_is_given_has_what_a_trigger_did(pool: &Pool<Db>) {
    fill(pool).await;
    // It bans the author, and where a trigger may write its own table, stamps the row.
    let ban = r#"UPDATE seats SET "rank" = 0 WHERE user_id = NEW.author_id;"#;
    let stamp = "UPDATE tasks SET body = 'stamped' WHERE id = NEW.id;";
    let function = format!("CREATE FUNCTION ban() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {ban} {stamp} RETURN NULL; END $$");
    let opening = "CREATE TRIGGER ban AFTER INSERT ON tasks FOR EACH ROW";
    // MySQL lets no trigger write a table that its statement reads.
    let trigger = pick(
        format!("{opening} BEGIN {ban} {stamp} END"),
        format!("{function}; {opening} EXECUTE FUNCTION ban()"),
        "CREATE TRIGGER stamp BEFORE INSERT ON tasks FOR EACH ROW SET NEW.body = 'stamped'".to_owned(),
    );
    run(pool, &trigger).await;
    let added = MEMBER.add_row(pool, task(1, 3)).await.unwrap();
    assert_eq!((&*added.body, MEMBER.has_perm_on(Task::VIEW, &added)), ("stamped", pick(false, false, true)));
}
