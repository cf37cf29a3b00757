//! A `Matrix` has the evaluator's answers, or else refuses the case. So it never records a false denial.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use permission_core::audit::{Held, Step};
use permission_core::prelude::*;
use permission_core::testing::{Matrix, assert_denied};
use permission_core::{AsModel, Reason};
use policies::ACTIONS;

use crate::askers::User;
use crate::models::{Flags, perm};

/// The object may lack some of its relations. `expected` are the answers with all of them.
pub fn check<M: Permissioned<User = User>>(
    user: Option<&User>,
    object: &impl AsModel<Model = M>,
    expected: Flags,
) -> Result<(), String> {
    let explanations = [0, 1, 2, 3].map(|action| user.explain_on(perm::<M>(action), object));
    for action in (0..ACTIONS.len()).filter(|it| expected[*it] && !explanations[*it].allowed()) {
        if !panics(|| assert_denied!(user, perm::<M>(action), object)) {
            return Err(format!("`assert_denied!` passes on {}", explanations[action]));
        }
    }
    let mut matrix = Matrix::new();
    if panics(|| matrix.add("user", &user, "object", object)) {
        let is_decided = |reason| {
            matches!(
                reason,
                Reason::Denied { .. } | Reason::NotGranted | Reason::Anonymous | Reason::Inactive
            )
        };
        return match explanations.iter().all(|it| it.reason().is_none_or(is_decided)) {
            true => Err("it refuses a case that is decided".into()),
            false => Ok(()),
        };
    }
    let cells = [0, 1, 2, 3].map(|action| if expected[action] { ACTIONS[action] } else { "-" });
    if !matrix.to_markdown().contains(&format!("| `object` | `user` | {} |", cells.join(" | "))) {
        return Err(format!("it should have {cells:?}, and has {matrix:?}"));
    }

    let (mut rules, mut used) = (BTreeSet::new(), BTreeSet::new());
    for explanation in &explanations {
        for rule in explanation.rules() {
            rules.insert(rule.rule.clone());
            if rule.held == Held::Yes && (rule.denies || explanation.step() == Step::Rule) {
                used.insert(rule.rule.clone());
            }
        }
    }
    let unused = BTreeSet::from_iter(matrix.unused_rules().into_iter().map(|it| it.rule));
    // A `within` with no deny above is not listed.
    let is_right = unused.is_disjoint(&used)
        && rules.difference(&used).all(|rule| unused.contains(rule) || rule.starts_with("within("));
    if is_right { Ok(()) } else { Err(format!("{used:?} held, and it calls {unused:?} unused")) }
}

/// It prints nothing, since hundreds of expected panics would bury a failure's report.
fn panics(call: impl FnOnce()) -> bool {
    thread_local!(static IS_QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_QUIET.get() {
                print(info);
            }
        }));
    });
    IS_QUIET.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    IS_QUIET.set(false);
    result.is_err()
}
