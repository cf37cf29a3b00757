//! Checks on many threads while logics come and go. It counts memory, so it has one test.

use std::alloc::System;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use permission_core::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(author, deny(delete, when(is_locked)))]
struct Article {
    author: i64,
    is_locked: bool,
}

/// Counts up through: absent, being added, present, being removed.
static PHASE: AtomicU64 = AtomicU64::new(0);

fn check_once() {
    let article = Article { author: 1, is_locked: true };
    assert!(User { id: 1 }.has_perm_on(Article::CHANGE, &article));
    assert!(!User { id: 2 }.has_perm_on(Article::DELETE, &article));
    assert!(!User { id: 3 }.has_perm_on("concurrency.view_article", &article));

    let before = PHASE.load(SeqCst);
    let is_allowed = User { id: 2 }.has_perm_on(Article::VIEW, &article);
    if before == PHASE.load(SeqCst) && before.is_multiple_of(2) {
        assert_eq!(is_allowed, before % 4 == 2, "a change was not visible to the next check");
    }
}

fn churn(rounds: usize) {
    let next_phase = |round: usize| {
        PHASE.fetch_add(1, SeqCst);
        if round.is_multiple_of(500) {
            std::thread::yield_now();
        }
    };
    for round in 0..rounds {
        let ballast = vec![2; 128];
        next_phase(round);
        let id = add_permission_logic::<Article>(move |user: &User, _, _: Option<&Article>| {
            user.id == ballast[0]
        });
        next_phase(round);
        next_phase(round);
        assert!(remove_permission_logic::<Article>(id));
        next_phase(round);
    }
}

fn live_bytes() -> isize {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated as isize - stats.bytes_deallocated as isize
}

#[test]
fn eight_threads_check_while_one_adds_and_removes() {
    let (is_done, before) = (AtomicBool::new(false), live_bytes());
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                while !is_done.load(SeqCst) {
                    check_once();
                }
            });
        }
        let writer = scope.spawn(|| churn(10_000)).join();
        is_done.store(true, SeqCst);
        writer.unwrap();
    });
    // The logics weigh 10 MB together.
    assert!(live_bytes() - before < 32 * 1024, "{} bytes stay", live_bytes() - before);
}
