//! The third stage: formulas that say the same with less work.
//!
//! Each pass is a function from formula to formula, and no later stage relies on any of them.

mod factor_conjuncts;
mod merge_comparisons;
mod merge_members;
mod merge_to_many;
mod merge_to_one;
mod name_shared_roles;
mod overlap_arrays;
mod simplify;
mod skip_member_row;

use hashbrown::HashMap;

use super::formula::{Formula, Formulas};

/// Rewrites one node, whose parts have been rewritten already.
type Rewrite = fn(&mut Formulas, Formula) -> Formula;

/// One rewrite can give another something to do, so these run until none changes anything.
const REWRITES: [(&str, Rewrite); 8] = [
    ("simplify", simplify::simplify),
    ("skip_member_row", skip_member_row::skip_member_row),
    ("merge_to_one", merge_to_one::merge_to_one),
    ("merge_to_many", merge_to_many::merge_to_many),
    ("merge_members", merge_members::merge_members),
    ("merge_comparisons", merge_comparisons::merge_comparisons),
    ("overlap_arrays", overlap_arrays::overlap_arrays),
    ("factor_conjuncts", factor_conjuncts::factor_conjuncts),
];

const NAME_SHARED_ROLES: &str = "name_shared_roles";

/// A merge reaches one relation further in each round.
const MAX_ROUNDS: usize = 12;

/// The names of all passes.
#[cfg(feature = "_skip-passes")]
pub fn pass_names() -> impl Iterator<Item = &'static str> {
    REWRITES.iter().map(|(name, _)| *name).chain([NAME_SHARED_ROLES])
}

/// Replaces the roots, and the formulas of all definitions.
pub fn optimize(formulas: &mut Formulas, roots: &mut [Formula], skipped: Option<&str>) {
    rewrite_until_done(formulas, roots, skipped);
    if skipped != Some(NAME_SHARED_ROLES) && name_shared_roles::name_shared_roles(formulas, roots) {
        rewrite_until_done(formulas, roots, skipped);
    }
}

fn rewrite_until_done(formulas: &mut Formulas, roots: &mut [Formula], skipped: Option<&str>) {
    for _ in 0..MAX_ROUNDS {
        let mut has_changed = false;
        for (_, rewrite) in REWRITES.iter().filter(|(name, _)| Some(*name) != skipped) {
            has_changed |=
                rewrite_all(formulas, roots, |formulas, _, node| rewrite(formulas, node));
        }
        if !has_changed {
            return;
        }
    }
}

/// Rewrites each node once, from the leaves up, and says whether anything changed. `rewrite` gets
/// the node as it was, and with its new parts.
fn rewrite_all(
    formulas: &mut Formulas,
    roots: &mut [Formula],
    mut rewrite: impl FnMut(&mut Formulas, Formula, Formula) -> Formula,
) -> bool {
    let mut nodes = formulas.descendants(&with_definitions(formulas, roots), false);
    nodes.sort_unstable();
    let mut changed = HashMap::new();
    for old in nodes {
        let mut new = old;
        if formulas[old].parts().iter().any(|part| changed.contains_key(part)) {
            new = formulas.add(formulas[old].clone().map(|it| *changed.get(&it).unwrap_or(&it)));
        }
        new = rewrite(formulas, old, new);
        if new != old {
            changed.insert(old, new);
        }
    }
    let latest = |old| *changed.get(&old).unwrap_or(&old);
    roots.iter_mut().for_each(|root| *root = latest(*root));
    formulas.definitions().for_each(|id| formulas.redefine(id, latest(formulas[id].formula)));
    !changed.is_empty()
}

fn with_definitions(formulas: &Formulas, roots: &[Formula]) -> Vec<Formula> {
    roots.iter().copied().chain(formulas.definitions().map(|id| formulas[id].formula)).collect()
}

/// Replaces the parts that have one key by their merger, which stands where the first did.
/// `None` if no two have the same key.
fn merge_parts<K: Eq + std::hash::Hash>(
    formulas: &mut Formulas,
    parts: &[Formula],
    key: impl Fn(&Formulas, Formula) -> Option<K>,
    mut merge: impl FnMut(&mut Formulas, &[Formula]) -> Formula,
) -> Option<Vec<Formula>> {
    let mut groups = Vec::<Vec<Formula>>::new();
    let mut by_key = HashMap::new();
    for &part in parts {
        let next = groups.len();
        let index = key(formulas, part).map_or(next, |key| *by_key.entry(key).or_insert(next));
        if index == next {
            groups.push(Vec::new());
        }
        groups[index].push(part);
    }
    let merged = groups.iter().map(|it| if it.len() == 1 { it[0] } else { merge(formulas, it) });
    (groups.len() < parts.len()).then(|| merged.collect())
}

/// Asserts what one pass makes of each formula.
#[cfg(test)]
fn assert_rewrites(rewrite: Rewrite, cases: &[(&'static str, &'static str)]) {
    for (before, after) in cases {
        let mut formulas = Formulas::for_tests();
        let mut roots = [formulas.parse(before)];
        rewrite_all(&mut formulas, &mut roots, |formulas, _, node| rewrite(formulas, node));
        assert!(roots[0] == formulas.parse(after), "`{before}` does not become `{after}`");
    }
}
