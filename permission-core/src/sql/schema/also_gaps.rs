//! Finds a deny that `within(.., also(..))` seems to inherit, and that stops at a model above which lacks `also`.

use crate::perm::Permission;
use crate::rule::description::{Parent, paired_with};

/// For the `within` of `parent` and one of its model's permissions: what to tell its author, if a deny is lost.
pub fn advice(parent: &Parent, perm: Permission) -> Option<String> {
    let mut seen = Vec::new();
    let (gap, source) = climb(paired_with(&parent.also, perm)?, None, &mut seen)?;
    let [own, between, above] = [perm, gap, source].map(|it| it.model().info().ident);
    Some(format!(
        "a `deny` of `{}` on `{above}` does not reach `{own}`, since the `within` of `{between}` has no `also({})`; \
         add that, unless the deny is meant to stop there",
        source.action(),
        gap.action(),
    ))
}

/// Follows `also` upwards, and past a `within` that lacks it the action of the same name. It gives the permission
/// whose `within` lacked it first, and one above that has a deny which no plain `within` inherits.
fn climb(
    perm: Permission,
    gap: Option<Permission>,
    seen: &mut Vec<(Permission, bool)>,
) -> Option<(Permission, Permission)> {
    if seen.contains(&(perm, gap.is_some())) {
        return None;
    }
    seen.push((perm, gap.is_some()));
    let mut has_own_deny = false;
    perm.each_own_deny(&mut |deny| has_own_deny |= !deny.lists(perm.model().view()));
    if let Some(gap) = gap.filter(|_| has_own_deny) {
        return Some((gap, perm));
    }
    perm.parents().iter().find_map(|parent| match paired_with(&parent.also, perm) {
        Some(asked) => climb(asked, gap, seen),
        None => {
            let namesake =
                parent.reach.model.permissions().find(|it| it.action() == perm.action())?;
            climb(namesake, gap.or(Some(perm)), seen)
        }
    })
}
