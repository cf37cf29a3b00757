//! Laws of roles, closures and recursion, for seeded random data with cycles.

use std::collections::HashSet;
use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::{AsModel, Held, PermSet, RuleReport, Step};
use permission_tests::orgs::reference::Reference;
use permission_tests::orgs::{Rows, User, World};

const SEEDS: u64 = 24;

/// Explanations are slow in a debug build.
const EXPLAINED_SEEDS: u64 = 2;

struct Laws<'a> {
    seed: u64,
    user: Option<&'a User>,
    reference: &'a Reference<'a>,
    is_loaded: bool,
    /// Each permission with its answer, and with the reference's.
    seen: &'a mut HashSet<(&'static str, bool, bool)>,
}

impl Laws<'_> {
    fn check<M: Permissioned<User = User> + AsModel<Model = M>>(&mut self, objects: &[Arc<M>]) {
        let Self { seed, user, .. } = *self;
        for perm in PermSet::<M>::all() {
            let (on_every, on_some) = (user.has_perm(perm), user.could_have_perm(perm));
            assert_eq!(user.explain(perm).allowed(), on_every);
            for (id, object) in (1..).zip(objects) {
                let case = format!("seed {seed}, {perm} of {id}, user {:?}", user.map(|it| it.id));
                let reason = user.require_perm_on(perm, object).err().map(|it| it.reason());
                let (answer, expected) =
                    (reason.is_none(), self.reference.allows(perm.as_str(), id));
                assert!(!answer || expected, "a wrong yes: {case}");
                if let (Some(reason), true) = (reason, expected) {
                    let is_undecided = ["not_loaded", "cycle"].contains(&reason.kind());
                    assert!(!self.is_loaded && is_undecided, "{reason}: {case}");
                }
                assert!(!on_every || answer, "has_perm without has_perm_on: {case}");
                assert!(!answer || on_some, "has_perm_on without could_have_perm: {case}");
                assert_eq!(user.has_perm_on_any(perm.into(), &**object), answer, "{case}");
                self.seen.insert((perm.as_str(), answer, expected));
                if seed < EXPLAINED_SEEDS {
                    let why = user.explain_on(perm, object);
                    assert_eq!((why.allowed(), why.reason()), (answer, reason), "{case}");
                    if !matches!(why.step(), Step::Superuser | Step::Grants) {
                        assert_eq!(allows(why.rules()), answer, "{case}: {why}");
                    }
                }
            }
        }
    }
}

fn allows(rules: &[RuleReport]) -> bool {
    rules.iter().all(|it| !it.denies || it.held == Held::No)
        && rules.iter().any(|it| !it.denies && it.held == Held::Yes)
}

fn run(is_loaded: bool) -> HashSet<(&'static str, bool, bool)> {
    let mut seen = HashSet::new();
    for seed in 0..SEEDS {
        let rows = Rows::new(seed);
        let world = if is_loaded { World::new(&rows) } else { World::partly_loaded(&rows, seed) };
        for user in world.askers() {
            let reference = &Reference::new(&rows, user.map(|it| it.id));
            let mut laws = Laws { seed, user, reference, is_loaded, seen: &mut seen };
            laws.check(&world.crews);
            laws.check(&world.orgs);
            laws.check(&world.folders);
        }
    }
    seen
}

#[test]
fn checks_match_the_reference_and_obey_the_implication_law() {
    let permissions = permission_core::get_app_perms("orgs").unwrap();
    assert_eq!(run(true).len(), 2 * permissions.len(), "each permission is both given and refused");
}

#[test]
fn leaving_relations_unloaded_never_gives_a_wrong_yes() {
    let lost = run(false).into_iter().filter(|(_, answer, expected)| answer != expected).count();
    assert!(lost > 30, "only {lost} permissions met a relation that is not loaded");
}
