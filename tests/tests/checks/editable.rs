//! `require_change` and `require_add` on models with `editable`.

use std::sync::Arc;

use permission_core::Reason;
use permission_core::prelude::*;

use super::*;

#[derive(Permissioned)]
#[permission(table = "clubs", role(head, when(head_id == user.id)), role(aide, when(aide_id == user.id)))]
struct Club {
    id: i64,
    head_id: i64,
    aide_id: i64,
}

/// It has no `==`, and neither has a club.
#[derive(Clone, Permissioned)]
struct Badge {
    id: i64,
}

#[derive(Clone, Permissioned)]
#[permission(permissions(assign, hand_over, approve), within(club), editable(note))]
#[permission(role(head, any, when(club.is(head))), author(field = "user_id", change, hand_over))]
#[permission(role(aide, add, change, assign, when(club.is(aide) && rank < 3)))]
struct Chair {
    #[permission(generated)]
    id: i64,
    #[permission(generated)]
    made_at: i64,
    #[permission(write = assign)]
    club_id: i64,
    club: MaybeLoaded<Arc<Club>>,
    #[permission(write = hand_over, check = none)]
    user_id: i64,
    #[permission(write = assign)]
    rank: i64,
    #[permission(write = change, check = approve)]
    perk: Option<i64>,
    note: String,
    is_founder: bool,
    badges: Vec<Badge>,
}

const HEAD: i64 = 1;
const AIDE: i64 = 2;
const SITTER: i64 = 3;

fn club(id: i64, aide_id: i64) -> MaybeLoaded<Arc<Club>> {
    Arc::new(Club { id, head_id: HEAD, aide_id }).into()
}

fn chair() -> Chair {
    let (club, note, badges) = (club(1, AIDE), String::new(), vec![Badge { id: 1 }]);
    Chair {
        id: 1,
        made_at: 0,
        club_id: 1,
        club,
        user_id: SITTER,
        rank: 1,
        perk: None,
        note,
        is_founder: false,
        badges,
    }
}

/// The action and the field of a refusal.
fn refusal(checked: Result<(), PermissionDenied>) -> String {
    checked.err().map_or(String::new(), |denied| {
        let action = denied.permission().trim_start_matches("checks.").trim_end_matches("_chair");
        format!("{action} {}", denied.field().unwrap_or("-"))
    })
}

#[test]
fn only_listed_fields_and_those_with_write_may_differ() {
    let change = |new| superuser().require_change(&chair(), &new);
    assert_eq!(change(Chair { note: "a".into(), rank: 9, ..chair() }), Ok(()));
    for (new, field, reason) in [
        (Chair { id: 2, ..chair() }, "id", Reason::KeyChanged),
        (Chair { made_at: 2, ..chair() }, "made_at", Reason::Generated),
        (Chair { is_founder: true, ..chair() }, "is_founder", Reason::NotEditable),
        (Chair { badges: Vec::new(), ..chair() }, "badges", Reason::NotEditable),
        (
            Chair { badges: vec![Badge { id: 1 }, Badge { id: 2 }], ..chair() },
            "badges",
            Reason::NotEditable,
        ),
    ] {
        let denied = change(new).unwrap_err();
        assert_eq!((denied.field(), denied.reason()), (Some(field), reason));
    }
    assert_eq!(
        change(Chair { is_founder: true, ..chair() }).unwrap_err().to_string(),
        "permission \"checks.change_chair\" denied for the field `is_founder`: it may not change; list it in \
         `editable(..)`, or if it is hidden or a rule reads it, give it `#[permission(write = ACTION)]`",
    );
}

#[test]
fn a_write_action_holds_on_both_values_unless_check_says_otherwise() {
    for (id, old_rank, new, expected) in [
        (AIDE, 1, Chair { rank: 2, ..chair() }, ""),
        (AIDE, 1, Chair { rank: 3, ..chair() }, "assign rank"),
        (AIDE, 3, Chair { rank: 1, ..chair() }, "change -"),
        (SITTER, 1, Chair { rank: 2, ..chair() }, "assign rank"),
        (SITTER, 1, Chair { user_id: 9, ..chair() }, ""),
        (AIDE, 1, Chair { user_id: AIDE, ..chair() }, "hand_over user_id"),
        (SITTER, 1, Chair { perk: Some(1), ..chair() }, "approve perk"),
        (HEAD, 1, Chair { perk: Some(1), ..chair() }, ""),
        (AIDE, 1, Chair { club_id: 2, club: club(2, AIDE), ..chair() }, ""),
        (AIDE, 1, Chair { club_id: 2, club: club(2, 9), ..chair() }, "assign club_id"),
    ] {
        let old = Chair { rank: old_rank, ..chair() };
        assert_eq!(refusal(user(id).require_change(&old, &new)), expected, "user {id}");
    }
    let with_old_club = Chair { club_id: 2, ..chair() };
    assert_eq!(reason(user(AIDE).require_change(&chair(), &with_old_club)), Reason::StaleParent);
}

#[test]
fn a_new_value_needs_the_action_of_each_field_that_is_set() {
    #[derive(Permissioned)]
    #[permission(authenticated(add), editable(), within(club))]
    struct Request {
        #[permission(write = delete)]
        club_id: i64,
        club: MaybeLoaded<Arc<Club>>,
        #[permission(write = change)]
        is_approved: bool,
    }

    for (id, new, expected) in [
        (AIDE, chair(), ""),
        (SITTER, chair(), "add -"),
        (AIDE, Chair { perk: Some(0), ..chair() }, "approve perk"),
        (HEAD, Chair { perk: Some(0), rank: 9, ..chair() }, ""),
    ] {
        assert_eq!(refusal(user(id).require_add(&new)), expected, "user {id}");
    }
    let request = |is_approved| {
        user(9).require_add(&Request { club_id: 1, club: club(1, AIDE), is_approved })
    };
    assert_eq!((request(false), request(true).unwrap_err().field()), (Ok(()), Some("is_approved")));
}

#[test]
fn the_manifest_shows_what_may_change() {
    let manifest = permission_core::audit::manifest();
    let chair = serde_json::json!(manifest.models.iter().find(|model| model.name == "chair"));
    assert_eq!(chair["editable"], serde_json::json!(["note"]));
    let checks =
        Vec::from_iter(chair["fields"].as_array().unwrap().iter().map(|it| it["check"].as_str()));
    let assign = Some("checks.assign_chair");
    assert_eq!(checks, [assign, Some("checks.approve_chair"), assign, None]);
    assert!(manifest.to_markdown().contains(
        "| `rank` |  | `checks.assign_chair`<br>on the new value, `checks.assign_chair` |\n\
         | `user_id` |  | `checks.hand_over_chair` |\n\nOf the other fields, only `note` may change.\n"
    ));
}
