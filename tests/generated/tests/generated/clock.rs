//! A clock that ticks while a batch is translated. A call that ran twice there would see another time.

use std::cell::RefCell;

thread_local! {
    /// During a batch, the calls that have run.
    static HAVE_RUN: RefCell<Option<Vec<usize>>> = const { RefCell::new(None) };
}

#[allow(dead_code, reason = "not every policy has it")]
pub fn now(call: usize) -> i64 {
    HAVE_RUN.with_borrow_mut(|have_run| match have_run {
        Some(calls) if calls.contains(&call) => 3,
        Some(calls) => {
            calls.push(call);
            2
        }
        None => 2,
    })
}

/// `fetch_related_all` translates when it is called, and not when its future is polled.
pub fn ticking<T>(translate: impl FnOnce() -> T) -> T {
    HAVE_RUN.set(Some(Vec::new()));
    let translated = translate();
    HAVE_RUN.set(None);
    translated
}
