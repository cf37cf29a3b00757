//! The corners of `when(...)`. The property tests cover each operator.

use permission_core::prelude::*;

use crate::{ANONYMOUS, User, actions, inactive, superuser, user};

#[test]
fn a_missing_value_equals_nothing() {
    #[derive(Permissioned)]
    #[permission(app = "conditions", anyone(any), deny(any, when(org_id != user.org_id)))]
    struct Tenanted {
        org_id: Option<i64>,
    }

    let of_org = |org_id| User { org_id, ..superuser() };
    assert!(of_org(Some(1)).has_perm_on(Tenanted::VIEW, &Tenanted { org_id: Some(1) }));
    assert!(!of_org(Some(2)).has_perm_on(Tenanted::VIEW, &Tenanted { org_id: Some(1) }));
    assert!(!of_org(None).has_perm_on(Tenanted::VIEW, &Tenanted { org_id: None }));
    assert!(!inactive(of_org(Some(1))).has_perm_on(Tenanted::VIEW, &Tenanted { org_id: Some(1) }));
    assert!(!ANONYMOUS.has_perm_on(Tenanted::VIEW, &Tenanted { org_id: None }));
}

#[test]
fn a_condition_on_the_user_alone_needs_no_object() {
    #[derive(Permissioned)]
    #[permission(app = "conditions", authenticated(add, view), deny(add, when(user.org_id.is_none())))]
    #[permission(authenticated(change, when(user.id == 1 || is_open)), deny(delete))]
    struct Form {
        is_open: bool,
    }

    assert!(User { org_id: Some(1), ..user(1) }.has_perm(Form::ADD));
    assert!(!user(1).has_perm(Form::ADD) && !user(1).could_have_perm(Form::ADD));
    assert!(!user(1).has_perm(Form::CHANGE) && user(2).could_have_perm(Form::CHANGE));
    assert!(!superuser().could_have_perm(Form::DELETE));
}

#[test]
fn a_comparison_with_the_object_grants_nothing_without_one() {
    #[derive(Permissioned)]
    #[permission(app = "conditions", anyone(view, when(user.org_id != org_id)))]
    struct Foreign {
        org_id: i64,
    }

    assert!(user(1).has_perm_on(Foreign::VIEW, &Foreign { org_id: 1 }));
    assert!(!user(1).has_perm(Foreign::VIEW));
}

#[test]
fn literals_and_constants_take_the_fields_type() {
    const ALLOWED: [&str; 2] = ["red", "green"];
    const HASH: [u8; 2] = [1, 2];

    #[derive(Permissioned)]
    #[permission(app = "conditions", permissions(size, ratio, grade, color, hash, field, on))]
    #[permission(
        anyone(size, when(3 < size && size <= Self::LARGEST && size != usize::MAX)),
        anyone(ratio, when(ratio > -0.5)),
        anyone(grade, when(grade == 'A' && name == "x" && is_on == false)),
        anyone(color, when(name == ALLOWED)),
        anyone(hash, when(hash == HASH)),
        anyone(field, when(user == user.id)),
        anyone(on, when(true && ::core::primitive::u8::MAX == 255)),
    )]
    struct Mixed {
        size: usize,
        ratio: f32,
        grade: char,
        name: Box<str>,
        is_on: bool,
        hash: Vec<u8>,
        user: i64,
    }

    impl Mixed {
        const LARGEST: usize = 5;
    }

    let one = Mixed {
        size: 4,
        ratio: 0.0,
        grade: 'A',
        name: "x".into(),
        is_on: false,
        hash: vec![1, 2],
        user: 1,
    };
    assert_eq!(actions(user(1).perms_on(&one)), ["size", "ratio", "grade", "hash", "field", "on"]);
    let other =
        Mixed { size: 3, ratio: f32::NAN, name: "green".into(), hash: vec![1, 3], user: 2, ..one };
    assert_eq!(actions(user(1).perms_on(&other)), ["color", "on"]);
}

#[test]
fn across_a_to_many_hop_not_means_none() {
    #[derive(Permissioned)]
    #[permission(app = "conditions", anyone(view, when(votes)), anyone(add, when(!votes)))]
    #[permission(anyone(change, when(votes == false)))]
    struct Poll {
        votes: Vec<bool>,
    }

    let may = |votes| actions(ANONYMOUS.perms_on(&Poll { votes }));
    assert_eq!(may(vec![]), ["add"]);
    assert_eq!(may(vec![false]), ["add", "change"]);
    assert_eq!(may(vec![false, true]), ["change", "view"]);
}

#[test]
fn a_fragment_of_a_macro_stays_together() {
    macro_rules! gated {
        ($condition:expr, $negated:expr) => {
            #[derive(Permissioned)]
            #[permission(app = "conditions", anyone(view, when($condition && c)))]
            #[permission(anyone(add, when(!$negated)))]
            struct Gated {
                a: bool,
                b: bool,
                c: bool,
            }
        };
    }
    gated!(a || b, b && c);

    assert_eq!(actions(ANONYMOUS.perms_on(&Gated { a: true, b: false, c: false })), ["add"]);
    assert_eq!(actions(ANONYMOUS.perms_on(&Gated { a: false, b: true, c: true })), ["view"]);
}

#[test]
fn a_condition_may_nest_64_deep() {
    #[rustfmt::skip]
    #[derive(Permissioned)]
    #[permission(app = "conditions", anyone(view, when(
        !!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!a
    )))]
    #[permission(anyone(add, when(
        a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(
        a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(
        a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(
        a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a&&(b||(a
        ))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))
    )))]
    struct Deep {
        a: bool,
        b: bool,
    }

    assert_eq!(actions(ANONYMOUS.perms_on(&Deep { a: true, b: false })), ["add", "view"]);
    assert!(ANONYMOUS.perms_on(&Deep { a: false, b: true }).is_empty());
}

mod methods_of_constants {
    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicBool, Ordering};

    use permission_core::prelude::*;

    use crate::{User, actions, user};

    struct Limits {
        most: i64,
    }

    impl Limits {
        fn allows(&self, id: &i64, more: i64) -> bool {
            *id <= self.most + more
        }
    }

    struct Config {
        is_sharing: AtomicBool,
        limits: Limits,
    }

    impl Config {
        fn sharing(&self) -> bool {
            self.is_sharing.load(Ordering::Relaxed)
        }

        fn limits(&self) -> &Limits {
            &self.limits
        }

        fn admins(&self) -> Vec<i64> {
            vec![9]
        }
    }

    static CONFIG: LazyLock<Config> =
        LazyLock::new(|| Config { is_sharing: true.into(), limits: Limits { most: 5 } });

    #[derive(Permissioned)]
    #[permission(authenticated(view, when(CONFIG.sharing() && is_shared)))]
    #[permission(authenticated(change, when(size <= CONFIG.limits().most)))]
    #[permission(authenticated(add, when(CONFIG.limits.allows(user.id, 1))))]
    #[permission(authenticated(delete, when(CONFIG.admins().contains(user.id))))]
    struct Upload {
        is_shared: bool,
        size: i64,
    }

    #[test]
    fn they_are_called_at_each_check() {
        let [small, large] = [5, 6].map(|size| Upload { is_shared: true, size });
        assert_eq!(actions(user(6).perms_on(&small)), ["add", "change", "view"]);
        assert_eq!(actions(user(9).perms_on(&large)), ["delete", "view"]);
        CONFIG.is_sharing.store(false, Ordering::Relaxed);
        assert!(user(7).perms_on(&large).is_empty());
    }
}
