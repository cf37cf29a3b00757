//! Making a failing policy and its data small enough to read.

use std::cell::RefCell;
use std::collections::BTreeSet;

use policies::data::Data;
use policies::{ACTIONS, Switch, source};

use crate::Compiled;
use crate::calls::{Databases, Mismatch};
use crate::keys::storage;

thread_local! {
    static OFF: RefCell<BTreeSet<Switch>> = RefCell::default();
}

/// Each part of a policy that was built to be shrunk asks this first.
#[allow(dead_code, reason = "other builds have no switches")]
pub fn on(switch: Switch) -> bool {
    OFF.with_borrow(|off| !off.contains(&switch))
}

pub fn switch_off(off: &BTreeSet<Switch>) {
    OFF.set(off.clone());
}

/// Takes out each part and each row without which the same call still goes wrong.
pub async fn report(
    compiled: &Compiled,
    databases: &mut Databases,
    mut data: Data,
    mut mismatch: Mismatch,
) -> String {
    let (seed, mut off) = (compiled.policy.seed, BTreeSet::new());
    if !compiled.has_switches {
        let Mismatch { call, model, detail, .. } = mismatch;
        return format!(
            "{call} on M{model} {detail}\n`tests/generated/run {seed} 1` shows the policy, shrunk"
        );
    }
    let mut still_fails = async |off: &BTreeSet<Switch>, data: &Data| {
        let found = databases.compare(compiled, off, data, mismatch.focus()).await.err();
        found.filter(|it| it.call == mismatch.call).map(|it| mismatch = it).is_some()
    };
    let mut is_smaller = true;
    while std::mem::take(&mut is_smaller) {
        // A rule's switch comes after those of its parts.
        for switch in (0..compiled.policy.switches).rev() {
            if off.insert(switch) {
                let fails = still_fails(&off, &data).await;
                is_smaller |= fails;
                off.retain(|it| fails || *it != switch);
            }
        }
        for model in 0..data.rows.len() {
            for index in (0..data.rows[model].len()).rev() {
                let mut fewer = data.clone();
                fewer.rows[model].remove(index);
                if still_fails(&off, &fewer).await {
                    (data, is_smaller) = (fewer, true);
                }
            }
        }
    }
    let (policy, Mismatch { user, model, call, detail, .. }) =
        (compiled.policy.without(&off), mismatch);
    let storage = storage(&databases.sqlx, policy.key_type, seed / 5 + data.set);
    let script = data.script(&policy, &storage) + &data.script_of_users(&policy, &storage);
    let script = script.replace("; CREATE", ";\nCREATE");
    let has_rows = |line: &&str| {
        let table = line.split(' ').nth(2).unwrap_or_default();
        script.contains(&format!("INSERT INTO {table} "))
    };
    let tables: Vec<_> = script.lines().filter(has_rows).collect();
    format!(
        "seed {seed}: {call} on M{model} {detail}\nFlags are for {ACTIONS:?}.\n\n{}\n\n{}\n\n{:?}\n",
        source::shown(&policy),
        tables.join("\n"),
        data.users[user],
    )
}
