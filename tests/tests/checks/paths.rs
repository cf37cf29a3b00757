//! Paths through containers, modules and unusual fields.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::{BTreeSet, HashSet, VecDeque};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use permission_core::Container;
use permission_core::prelude::*;

use crate::{User, user};

mod elsewhere {
    use super::*;

    #[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Permissioned)]
    #[permission(app = "paths")]
    pub struct Team {
        lead: i64,
    }

    pub const fn led_by(lead: i64) -> Team {
        Team { lead }
    }
}

use elsewhere::{Team, led_by};

struct Pair<T>(T, T);

impl<T> Container for Pair<T> {
    type Item = T;
    const MANY: bool = true;

    fn items(&self) -> impl Iterator<Item = &T> {
        [&self.0, &self.1].into_iter()
    }
}

/// Each case is a field that leads to user 1 and not to user 2.
macro_rules! leads_to_user_one {
    ($($test:ident: $path:literal in $ty:ty = $value:expr $(, empty $empty:expr)?;)*) => {$(
        #[test]
        fn $test() {
            #[allow(non_camel_case_types)]
            #[derive(Permissioned)]
            #[permission(app = "paths", author = $path)]
            struct $test {
                field: $ty,
            }

            assert!(user(1).has_perm_on($test::CHANGE, &$test { field: $value }));
            assert!(!user(2).has_perm_on($test::CHANGE, &$test { field: $value }));
            $(assert!(!user(1).has_perm_on($test::CHANGE, &$test { field: $empty }));)?
        }
    )*};
}

static TEAMS: [Team; 2] = [led_by(3), led_by(1)];

leads_to_user_one! {
    plain: "field__lead" in Team = led_by(1);
    option: "field__lead" in Option<Team> = Some(led_by(1)), empty None;
    boxed: "field__lead" in Box<Team> = Box::new(led_by(1));
    rc: "field__lead" in Rc<Team> = Rc::new(led_by(1));
    arc: "field__lead" in Arc<Team> = Arc::new(led_by(1));
    vec: "field__lead" in Vec<Team> = TEAMS.to_vec(), empty vec![];
    deque: "field__lead" in VecDeque<Team> = TEAMS.clone().into(), empty VecDeque::new();
    array: "field__lead" in [Team; 2] = TEAMS.clone();
    slice: "field__lead" in &'static [Team] = &TEAMS, empty &[];
    shared_slice: "field__lead" in Arc<[Team]> = TEAMS.to_vec().into();
    cow: "field__lead" in Cow<'static, [Team]> = Cow::Borrowed(&TEAMS[..]);
    hash_set: "field__lead" in HashSet<Team> = TEAMS.clone().into(), empty HashSet::new();
    btree_set: "field__lead" in BTreeSet<Team> = TEAMS.clone().into(), empty BTreeSet::new();
    custom: "field__lead" in Pair<Team> = Pair(led_by(3), led_by(1));
    nested: "field__lead" in Option<Vec<Option<Arc<Team>>>> =
        Some(vec![None, Some(Arc::new(led_by(1)))]), empty Some(vec![None]);
    id: "field" in i64 = 1;
    optional_id: "field" in Option<i64> = Some(1), empty None;
    ids: "field" in Vec<Option<i64>> = vec![None, Some(1)], empty vec![None];
    custom_ids: "field" in Pair<i64> = Pair(3, 1);
    a_user: "field" in User = user(1);
    users: "field" in Box<[Rc<User>]> = Box::new([Rc::new(user(3)), Rc::new(user(1))]);
    a_users_id: "field__id" in Option<User> = Some(user(1)), empty None;
}

#[test]
fn raw_conditional_and_serde_fields_work() {
    #[derive(Permissioned, serde::Serialize)]
    #[permission(app = "paths", author = "type", collaborators = "r#ref__r#type")]
    #[permission(authenticated(view, when(r#type == 1 && r#ref__type.is_none())))]
    #[serde(rename_all = "camelCase")]
    struct Odd {
        #[serde(rename = "kind")]
        r#type: i64,
        #[cfg(test)]
        #[serde(skip)]
        r#ref: Option<Box<Self>>,
        #[cfg(not(test))]
        absent: NoSuchType,
    }

    let inner = Odd { r#type: 1, r#ref: None };
    assert!(user(9).has_perm_on(Odd::VIEW, &inner));
    let outer = Odd { r#type: 2, r#ref: Some(Box::new(inner)) };
    assert_eq!(crate::actions(user(1).perms_on(&outer)), ["change"]);
    assert_eq!(crate::actions(user(2).perms_on(&outer)), ["change", "delete"]);
}

#[test]
fn a_path_may_have_16_hops() {
    #[derive(Permissioned)]
    #[permission(app = "paths", author = "n__n__n__n__n__n__n__n__n__n__n__n__n__n__n__by")]
    struct Link {
        by: i64,
        n: Option<Box<Link>>,
    }

    let chain =
        (1..=15).fold(Link { by: 0, n: None }, |next, by| Link { by, n: Some(Box::new(next)) });
    assert!(user(0).has_perm_on(Link::CHANGE, &chain));
    assert!(!user(1).has_perm_on(Link::CHANGE, &chain));
}

#[test]
fn objects_may_be_behind_pointers_and_locks() {
    #[derive(Permissioned)]
    #[permission(app = "paths", author)]
    struct Held {
        author: i64,
    }

    let john = Some(Arc::new(user(1)));
    assert!(john.has_perm_on(Held::CHANGE, &Arc::new(Held { author: 1 })));
    assert!(john.has_perm_on(Held::CHANGE, &&mut Box::pin(Held { author: 1 })));
    assert!(!john.has_perm_on(Held::CHANGE, &Mutex::new(Held { author: 2 }).lock().unwrap()));
}

#[test]
fn a_set_of_ids_is_looked_up_not_scanned() {
    thread_local!(static COMPARISONS: Cell<u32> = const { Cell::new(0) });

    #[derive(Eq, PartialOrd, Ord)]
    struct Id(u32);

    impl PartialEq for Id {
        fn eq(&self, other: &Self) -> bool {
            COMPARISONS.set(COMPARISONS.get() + 1);
            self.0 == other.0
        }
    }

    impl std::hash::Hash for Id {
        fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
            self.0.hash(state);
        }
    }

    #[derive(PermissionUser)]
    struct Member {
        id: Id,
    }

    #[derive(Permissioned)]
    #[permission(app = "paths", user = Member)]
    #[permission(collaborators(field = "hashed", change), collaborators(field = "sorted", view))]
    struct Crowd {
        hashed: HashSet<Id>,
        sorted: Arc<BTreeSet<Id>>,
    }

    let ids = || (0..10_000).map(Id);
    let crowd = Crowd { hashed: ids().collect(), sorted: Arc::new(ids().collect()) };
    COMPARISONS.set(0);
    assert_eq!(Member { id: Id(9_999) }.perms_on(&crowd).len(), 2);
    assert_eq!(Member { id: Id(10_000) }.perms_on(&crowd).len(), 0);
    assert!(COMPARISONS.get() < 50, "{} comparisons", COMPARISONS.get());
}

#[test]
fn references_names_its_relation_by_a_uuid_or_by_an_option() {
    #[derive(Permissioned)]
    struct Crew {
        #[permission(key)]
        uuid: String,
        lead_id: i64,
    }

    #[derive(Permissioned)]
    #[permission(author(field = "crew__lead_id", view), author(field = "backup__lead_id", change))]
    struct Shift {
        #[permission(references = Crew)]
        crew_uuid: String,
        #[permission(references = Crew, name = "backup")]
        second: Option<String>,
    }

    let shift = Shift { crew_uuid: "a".into(), second: None };
    let reasons =
        [Shift::VIEW, Shift::CHANGE].map(|it| crate::reason(user(1).require_perm_on(it, &shift)));
    let not_loaded = permission_core::Reason::NotLoaded { path: "crew__lead_id" };
    assert_eq!(reasons, [not_loaded, permission_core::Reason::NotGranted]);
}
