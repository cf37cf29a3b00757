//! Explanations, down through `via` and `is`.

use permission_core::prelude::*;
use permission_core::{Held, RuleReport};
use serde_json::json;

use crate::{User, user};

const FIRST_LINE: u32 = line!() + 3;

#[derive(Permissioned)]
#[permission(app = "descent", role(member, when(lead == user.id)))]
struct Team {
    lead: i64,
}

#[derive(Permissioned)]
#[permission(app = "descent", role(editor, change, when(teams.any(|t| t.is(member)))))]
#[permission(via(self, view = change), via(parents, delete), author(delete))]
struct Folder {
    author: i64,
    teams: Vec<Team>,
    parents: Vec<&'static Folder>,
}

fn led_by(leads: impl IntoIterator<Item = i64>) -> Folder {
    let teams = leads.into_iter().map(|lead| Team { lead }).collect();
    Folder { author: 0, teams, parents: vec![] }
}

#[test]
fn the_text_shows_which_object_and_role_decided() {
    let text = user(1).explain_on(Folder::VIEW, &led_by([2, 1])).to_string();
    let lines: Vec<_> = text.lines().map(|line| line.split("  (").next().unwrap()).collect();
    assert_eq!(
        lines,
        [
            "descent.view_folder is allowed: a rule grants it",
            "  yes        via(self, view = change)",
            "    yes        descent.change_folder of self",
            "      yes        role(editor, change, when(teams.any(|t| t.is(member))))",
            "        yes        member of teams[1]",
            "          yes        role(member, when(lead == user.id))",
            "        no         member of teams[0]",
            "          no         role(member, when(lead == user.id))",
        ]
    );
}

#[test]
fn the_json_has_asked_only_where_something_was() {
    let why = serde_json::to_value(user(1).explain_on(Folder::CHANGE, &led_by([2]))).unwrap();
    let role = "role(member, when(lead == user.id))";
    assert_eq!(
        why["rules"][0]["asked"],
        json!([{"object": "teams[0]", "question": "member", "held": "no", "rules": [
            {"rule": role, "file": file!(), "line": FIRST_LINE, "denies": false, "held": "no"},
        ]}]),
    );
}

#[test]
fn a_path_shows_five_objects_and_the_one_that_said_yes_first() {
    let why = user(30).explain_on(Folder::CHANGE, &led_by(0..50));
    let asked = &why.rules()[0].asked;
    assert_eq!((asked.len(), &*asked[0].object, asked[0].held), (5, "teams[30]", Held::Yes));
}

#[test]
fn reports_nest_8_deep_and_number_at_most_100() {
    fn depth_and_count(rules: &[RuleReport]) -> (usize, usize) {
        let inner = rules.iter().flat_map(|it| &it.asked).map(|it| depth_and_count(&it.rules));
        inner.fold((0, 0), |all, one| (all.0.max(one.0 + 1), all.1 + one.1 + 1))
    }

    let measured = |width| {
        let folder = (0..20).fold(Folder { author: 1, ..led_by([]) }, |parent, _| Folder {
            parents: vec![&*Box::leak(parent.into()); width],
            ..led_by([])
        });
        depth_and_count(user(1).explain_on(Folder::DELETE, &folder).rules())
    };
    assert_eq!(measured(1), (8, 8));
    assert_eq!(measured(3), (8, 100));
}
