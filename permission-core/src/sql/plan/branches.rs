//! Splitting a formula into the branches of a union. For an `OR` of subqueries a database scans the
//! table, but it plans each branch of a union by itself, from the user's end.

use crate::sql::formula::{Formula, Formulas, Link, Node};

pub const MAX_BRANCHES: usize = 16;

/// Formulas of which one holds exactly where this one does.
pub fn split(formulas: &mut Formulas, formula: Formula) -> Vec<Formula> {
    let mut branches = Vec::new();
    match formulas[formula].clone() {
        Node::Any(parts) if parts.len() <= MAX_BRANCHES => {
            branches.extend(parts.into_iter().flat_map(|part| split(formulas, part)));
        }
        Node::All(parts) => {
            if let Some(index) = driving_part(formulas, &parts) {
                for branch in split(formulas, parts[index]) {
                    let with_rest = [&parts[..index], &[branch], &parts[index + 1..]].concat();
                    branches.push(formulas.all(with_rest));
                }
            }
        }
        _ => {}
    }
    if (2..=MAX_BRANCHES).contains(&branches.len()) { branches } else { vec![formula] }
}

/// The one part of an `AND` whose alternatives would each find their own rows.
fn driving_part(formulas: &Formulas, parts: &[Formula]) -> Option<usize> {
    let starts_at_user = |part: &Formula| formulas.facts(*part).starts_at_user;
    // Such as "is public, or has the user as a member". Most rows pass a negated test.
    let partly_starts_at_user = |part: &Formula| {
        let Node::Any(branches) = &formulas[*part] else { return false };
        branches
            .iter()
            .any(|branch| starts_at_user(branch) && formulas.facts(*branch).has_subquery())
            && !branches.iter().any(|branch| matches!(formulas[*branch], Node::Not(_)))
    };
    // Beside alternatives, a test of a parent or of a column is likely a boundary, such as the tenant's.
    let is_no_boundary = |part: &Formula| {
        starts_at_user(part)
            && !matches!(
                formulas[*part],
                Node::Related(Link { is_to_one: true, .. }, _) | Node::Compare(_)
            )
    };
    let drives: &dyn Fn(&Formula) -> bool =
        if parts.iter().any(starts_at_user) { &is_no_boundary } else { &partly_starts_at_user };
    parts.iter().position(drives).filter(|first| parts.iter().rposition(drives) == Some(*first))
}
