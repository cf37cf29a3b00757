//! Flat rows and relations that are only sometimes loaded, in memory.

use permission_core::Reason;
use permission_core::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{User, reason, superuser, user};

#[derive(Permissioned)]
#[permission(app = "flat", author)]
struct Project {
    #[permission(references = User)]
    author_id: i64,
    is_archived: bool,
}

#[derive(Permissioned)]
#[permission(app = "flat", author = "project__author", collaborators(view), author(add))]
#[permission(relation(collaborators = User, through = "members", from = "row_id", to = "user_id"))]
#[permission(deny(delete, when(project__is_archived)), via(project, view = change))]
struct Row {
    author_id: i64,
    #[permission(references = Project)]
    project_id: Option<i64>,
}

#[test]
fn a_rule_that_needs_an_unloaded_relation_grants_nothing() {
    let row = Row { author_id: 1, project_id: Some(1) };
    let not_loaded = |path| Reason::NotLoaded { path };
    assert_eq!(reason(user(1).require_perm_on(Row::CHANGE, &row)), not_loaded("project__author"));
    assert_eq!(reason(user(1).require_perm_on(Row::VIEW, &row)), not_loaded("collaborators"));
    assert!(user(1).has_perm_on(Row::ADD, &row) && superuser().has_perm_on(Row::CHANGE, &row));
    assert!(user(1).has_perm_on(Project::CHANGE, &Project { author_id: 1, is_archived: false }));
}

#[test]
fn a_deny_that_needs_one_refuses() {
    let denied =
        superuser().require_perm_on(Row::DELETE, &Row { author_id: 1, project_id: Some(1) });
    let (denied, cause) = (denied.unwrap_err(), "`project__is_archived` is not loaded");
    assert!(
        denied.to_string().starts_with(&format!("permission \"flat.delete_row\" denied: {cause}"))
    );
    assert_eq!(
        denied.reason().to_string(),
        format!("{cause}; load it, or get the object from `fetch`, `list` or `fetch_related`"),
    );
    assert!(superuser().has_perm_on(Row::DELETE, &Row { author_id: 1, project_id: None }));
}

#[derive(Debug, PartialEq, Permissioned, Serialize, Deserialize)]
#[permission(app = "flat", authenticated(view), deny(view, when(banned == user.id)))]
#[permission(collaborators = "banned", authenticated(add, when(!(banned == 1 && is_strict))))]
struct Room {
    #[serde(default, skip_serializing_if = "MaybeLoaded::is_not_loaded")]
    banned: MaybeLoaded<Vec<i64>>,
    is_strict: bool,
}

#[test]
fn not_loaded_is_not_empty() {
    let room = |banned, is_strict| Room { banned, is_strict };
    assert!(user(1).has_perm_on(Room::VIEW, &room(vec![].into(), true)));
    assert!(!user(1).has_perm_on(Room::VIEW, &room(vec![1].into(), true)));
    for perm in [Room::VIEW, Room::CHANGE, Room::ADD] {
        let denied = user(1).require_perm_on(perm, &room(MaybeLoaded::NotLoaded, true));
        assert_eq!(reason(denied), Reason::NotLoaded { path: "banned" });
    }
    assert!(user(1).has_perm_on(Room::ADD, &room(MaybeLoaded::NotLoaded, false)));
    let unloaded = room(MaybeLoaded::NotLoaded, true);
    assert_eq!(field_lookup!(unloaded, "banned").unwrap_err().path(), "banned");
}

#[test]
fn another_rule_may_grant_what_an_unloaded_one_cannot() {
    #[derive(Permissioned)]
    #[permission(app = "flat", collaborators, author, anyone(view, when(collaborators == 1 || author == 2)))]
    struct Half {
        collaborators: MaybeLoaded<Vec<i64>>,
        author: i64,
    }

    let half = Half { collaborators: MaybeLoaded::NotLoaded, author: 2 };
    assert_eq!(crate::actions(user(2).perms_on(&half)), ["change", "delete", "view"]);
}

#[test]
fn serde_keeps_not_loaded_apart_from_empty() {
    for banned in [MaybeLoaded::NotLoaded, vec![].into(), vec![1].into()] {
        let room = Room { banned, is_strict: true };
        assert_eq!(
            serde_json::from_str::<Room>(&serde_json::to_string(&room).unwrap()).unwrap(),
            room
        );
    }

    #[derive(Debug, Serialize, Deserialize)]
    struct Unmarked {
        parent: MaybeLoaded<Option<i64>>,
    }

    let written = serde_json::to_string(&Unmarked { parent: MaybeLoaded::NotLoaded });
    assert!(written.unwrap_err().to_string().contains("not loaded"));
    assert!(
        serde_json::from_str::<Unmarked>("{}").unwrap_err().to_string().contains("missing field")
    );
}
