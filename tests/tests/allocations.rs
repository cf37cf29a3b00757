//! Checks allocate nothing. The counter is global, so this program has one test.

use std::alloc::System;
use std::hint::black_box;

use permission_core::prelude::*;
use permission_core::{Hidden, PermSet};
use permission_tests::orgs;
use permission_tests::world::{Doc, User, World};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[permission_required("world.change_doc")]
fn edit(user: Option<&User>, doc: &Doc) -> Result<i64, PermissionDenied> {
    Ok(doc.id)
}

fn first_word(text: &str) -> &str {
    text.split(' ').next().unwrap_or(text)
}

#[derive(Permissioned)]
#[permission(within(parent), deny(view, when(first_word(title) == "secret")))]
#[permission(anyone(view, when(rights.contains(2) && readers.contains(user))))]
struct Page {
    parent: MaybeLoaded<Option<Box<Page>>>,
    title: String,
    rights: u8,
    readers: Vec<i64>,
}

#[derive(Clone, Permissioned)]
#[permission(within(page), anyone(any))]
struct Remark {
    id: String,
    #[permission(references = Page)]
    page_id: Option<String>,
    #[permission(read = view, write = delete)]
    text: String,
}

#[derive(Clone, Permissioned)]
#[permission(anyone(any), editable(title))]
struct Closed {
    title: String,
    kind: String,
    #[permission(read = view, write = delete, check = add)]
    text: Hidden<String>,
}

/// The fewest of three runs, since the test harness's own thread may allocate during one.
fn allocations(work: impl Fn()) -> usize {
    let run = |_| {
        let region = Region::new(ALLOCATOR);
        work();
        region.change().allocations
    };
    (0..3).map(run).min().unwrap()
}

#[test]
fn checks_allocate_nothing() {
    let world = World::new(1);
    let every_check = || {
        for (user, doc) in world.askers().flat_map(|it| world.docs.iter().map(move |doc| (it, doc)))
        {
            for perm in PermSet::<Doc>::all() {
                black_box(user.has_perm_on(perm, doc));
                black_box(user.has_perm_on(black_box(perm.as_str()), doc));
                black_box(user.has_perm(black_box(perm.as_str())));
                black_box(user.could_have_perm(perm));
                black_box(user.require_perm_on(perm, doc).is_ok());
            }
            black_box(user.has_perm_on("world.no_such_thing", doc));
            black_box(user.perms_on(doc));
            black_box(edit(user, doc).is_ok());
        }
    };
    assert_eq!(allocations(|| drop(black_box(Box::new(1)))), 1);
    assert_eq!(allocations(every_check), 0);

    let orgs = orgs::World::new(&orgs::Rows::new(1));
    let with_roles = || {
        for user in orgs.askers() {
            orgs.crews.iter().for_each(|crew| _ = black_box(user.perms_on(crew)));
            orgs.folders.iter().for_each(|folder| _ = black_box(user.perms_on(folder)));
        }
    };
    assert_eq!(allocations(with_roles), 0);

    let page = |parent| Page { parent, title: "open to all".into(), rights: 3, readers: vec![1] };
    let pages =
        [None.into(), MaybeLoaded::NotLoaded].map(|top| page(Some(page(top).into()).into()));
    let within = || {
        for user in world.askers() {
            pages.iter().for_each(|page| _ = black_box(user.perms_on(page)));
        }
    };
    assert_eq!(allocations(within), 0);

    let old = Remark { id: "a".into(), page_id: None, text: "old".into() };
    let new = Remark { text: "new".into(), ..old.clone() };
    assert_eq!(allocations(|| None::<User>.require_change(&old, &new).unwrap()), 0);

    let old = Closed { title: "a".into(), kind: "b".into(), text: Hidden::default() };
    let new = Closed { title: "c".into(), text: Hidden::new("d".into()), ..old.clone() };
    let closed = || {
        None::<User>.require_change(&old, &new).and(None::<User>.require_add(&new)).unwrap();
        assert!(None::<User>.reveal(&new, |it| &it.text).is_some());
    };
    assert_eq!(allocations(closed), 0);

    add_permission_logic::<Doc>(|user: &User, _, doc: Option<&Doc>| {
        doc.is_some_and(|it| it.id == user.id)
    });
    assert_eq!(allocations(every_check), 0);
}
