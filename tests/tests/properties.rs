//! Laws that hold for seeded random users and objects.

use std::collections::HashSet;
use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::{AsModel, PermSet};
use permission_tests::world::{Doc, User, World, reference};

const SEEDS: u64 = 60;

/// Checks each law for one model, and records which answers were seen.
fn check<M: Permissioned<User = User> + AsModel<Model = M> + std::fmt::Debug>(
    user: Option<&User>,
    objects: &[Arc<M>],
    expected: fn(Option<&User>, Perm<M>, &M) -> bool,
    seen: &mut HashSet<(&'static str, bool)>,
) {
    for perm in PermSet::<M>::all() {
        let (on_every, on_some) = (user.has_perm(perm), user.could_have_perm(perm));
        assert_eq!(user.has_perm(perm.as_str()), on_every);
        assert_eq!(user.require_perm(perm).is_ok(), on_every);
        assert_eq!(user.explain(perm).allowed(), on_every);
        assert_eq!(user.could_have_perm(perm.as_str()), on_some);
        for object in objects {
            let answer = user.has_perm_on(perm, object);
            assert_eq!(answer, expected(user, perm, object), "{perm} of {object:#?} for {user:#?}");
            assert!(!on_every || answer, "has_perm without has_perm_on: {perm} for {user:?}");
            assert!(!answer || on_some, "has_perm_on without could_have_perm: {perm} for {user:?}");
            assert_eq!(user.has_perm_on(perm.as_str(), object), answer);
            assert_eq!(user.has_perm_on_any(perm.into(), &**object), answer);
            let explanation = user.explain_on(perm, object);
            assert_eq!(explanation.allowed(), answer);
            let refusal = user.require_perm_on(perm, object).err();
            assert_eq!(explanation.reason(), refusal.map(|denied| denied.reason()));
            seen.insert((perm.as_str(), answer));
        }
    }
}

#[test]
fn checks_match_the_reference_and_obey_the_implication_law() {
    let mut seen = HashSet::new();
    for seed in 0..SEEDS {
        let world = World::new(seed);
        for user in world.askers() {
            check(user, &world.users, reference::user, &mut seen);
            check(user, &world.teams, reference::team, &mut seen);
            check(user, &world.projects, reference::project, &mut seen);
            check(user, &world.docs, reference::doc, &mut seen);
        }
    }
    let permissions = permission_core::get_app_perms("world").unwrap();
    assert_eq!(seen.len(), 2 * permissions.len(), "each permission is both given and refused");
}

#[test]
fn leaving_a_relation_unloaded_never_gives_a_wrong_yes() {
    let mut lost = 0;
    for seed in 0..SEEDS {
        let world = World::new(seed);
        for (user, doc) in world.askers().flat_map(|it| world.docs.iter().map(move |doc| (it, doc)))
        {
            let flat = Doc { project: MaybeLoaded::NotLoaded, ..Doc::clone(doc) };
            let (known, whole) = (user.perms_on(&flat), user.perms_on(doc));
            assert!(known.iter().all(|perm| whole.contains(perm)), "{known:?} {whole:?} {doc:#?}");
            for perm in whole.iter().filter(|perm| !known.contains(*perm)) {
                assert_eq!(
                    user.require_perm_on(perm, &flat).unwrap_err().reason().kind(),
                    "not_loaded"
                );
                lost += 1;
            }
        }
    }
    assert!(lost > 0);
}
