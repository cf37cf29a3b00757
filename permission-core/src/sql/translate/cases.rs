//! Calls that take fields of a row, which SQL cannot run.
//!
//! A check can run them once the row is fetched. So a rule that has both such a call and a relation
//! is translated once for each result of the call, and the check picks the answer that applies.

use std::cell::OnceCell;

use super::nodes::Row;
use super::subject::Subject;
use crate::decide::answers::Assumption;
use crate::model::table::Table;
use crate::perm::Permission;
use crate::sql::resolve::reads_in_row;
use crate::sql::resolve::tree::{CallCondition, NodeId};

/// Each assumption doubles the columns of a rule.
const MAX_ASSUMED: usize = 4;

/// One way in which the calls on the fetched row can turn out.
pub struct Case {
    table: &'static Table,
    assumed: Vec<(NodeId, Assumption)>,
    /// The first call that was met and is not among those.
    missing: OnceCell<(NodeId, Assumption)>,
}

impl Case {
    /// `None` if nothing is assumed of the call, or if a check could not run it.
    pub fn result_of(
        &self,
        call: &CallCondition,
        subject: Subject<'_>,
        perm: Permission,
    ) -> Option<bool> {
        let Subject::Row(Row::OWN, table) = subject else { return None };
        if table.identity != self.table.identity || reads_in_row(&call.reads, perm).related_rows {
            return None;
        }
        let known = self.assumed.iter().find(|(id, made)| *id == call.id && made.perm == perm);
        if known.is_none() {
            _ = self
                .missing
                .set((call.id, Assumption { test: call.in_memory.clone(), perm, holds: true }));
        }
        known.map(|(_, made)| made.holds)
    }
}

/// Runs `translate` for each way in which the calls that it meets on a row of `table` can turn out.
pub fn in_each_case<T>(
    table: &'static Table,
    translate: impl Fn(&Case) -> T,
) -> Vec<(Vec<Assumption>, T)> {
    let mut pending = vec![Vec::new()];
    let mut cases = Vec::new();
    while let Some(assumed) = pending.pop() {
        let case = Case { table, assumed, missing: OnceCell::new() };
        let translated = translate(&case);
        match case.missing.into_inner() {
            Some((id, call)) if case.assumed.len() < MAX_ASSUMED => {
                for holds in [true, false] {
                    let assumption = (id, Assumption { holds, ..call.clone() });
                    pending.push([&case.assumed[..], &[assumption]].concat());
                }
            }
            _ => cases.push((case.assumed.into_iter().map(|(_, made)| made).collect(), translated)),
        }
    }
    cases
}
