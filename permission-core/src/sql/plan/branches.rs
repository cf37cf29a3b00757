//! Splitting a formula into the branches of a union. For an `OR` of subqueries a database scans the
//! table, but it plans each branch of a union by itself, from the user's end.

use super::Planner;
use crate::sql::formula::{Formula, Node};
use crate::sql::optimize::simplify;

pub const MAX_BRANCHES: usize = 16;

impl Planner<'_> {
    /// Formulas of which one holds exactly where this one does.
    pub(super) fn branches(&mut self, formula: Formula) -> Vec<Formula> {
        let mut branches = Vec::new();
        match self.formulas[formula].clone() {
            _ if !self.may_branch => {}
            Node::Any(parts) if parts.len() <= MAX_BRANCHES => {
                branches.extend(parts.into_iter().flat_map(|part| self.branches(part)));
            }
            Node::All(parts) => {
                if let Some(index) = self.leading_part(&parts) {
                    for branch in self.branches(parts[index]) {
                        let narrowed = [&parts[..index], &[branch], &parts[index + 1..]].concat();
                        branches.push(simplify::all(&mut self.formulas, narrowed));
                    }
                }
            }
            _ => {}
        }
        if (2..=MAX_BRANCHES).contains(&branches.len()) { branches } else { vec![formula] }
    }

    /// The branches, if indexes find the rows of each. Otherwise the formula alone.
    pub(super) fn indexed_branches(&mut self, formula: Formula) -> Vec<Formula> {
        let facts = self.formulas.facts(formula);
        if facts.starts_at_user && facts.has_subquery() {
            self.branches(formula)
        } else {
            vec![formula]
        }
    }

    /// The one part of an `AND` by which the database would find its rows.
    fn leading_part(&self, parts: &[Formula]) -> Option<usize> {
        let starts_at_user = |part: &Formula| self.formulas.facts(*part).starts_at_user;
        // Such as "is public, or has the user as a member". Most rows pass a negated test.
        let partly_starts_at_user = |part: &Formula| {
            matches!(&self.formulas[*part], Node::Any(branches)
                if branches.iter().any(|it| starts_at_user(it) && self.formulas.facts(*it).has_subquery())
                    && !branches.iter().any(|it| matches!(self.formulas[*it], Node::Not(_))))
        };
        let leads: &dyn Fn(&Formula) -> bool =
            if parts.iter().any(starts_at_user) { &starts_at_user } else { &partly_starts_at_user };
        parts.iter().position(leads).filter(|first| parts.iter().rposition(leads) == Some(*first))
    }
}
