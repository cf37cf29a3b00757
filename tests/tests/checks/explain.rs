//! Explanations, as text and as JSON.

use permission_core::prelude::*;
use permission_core::{Held, Step};
use serde_json::json;

use crate::{User, granted, staff, superuser, user};

const LINE: u32 = line!();
#[derive(Permissioned)]
#[permission(app = "explain", author(change, when(secret != "hunter2")))]
#[permission(staff, deny(change, when(is_locked)))]
struct Page {
    author: i64,
    secret: &'static str,
    is_locked: bool,
}

const PAGE: Page = Page { author: 1, secret: "swordfish", is_locked: false };

#[test]
fn the_text_shows_each_rule_with_its_place() {
    let (file, first, second) = (file!(), LINE + 2, LINE + 3);
    assert_eq!(
        user(1).explain_on(Page::CHANGE, &PAGE).to_string(),
        format!(
            "explain.change_page is allowed: a rule grants it\n  \
             no         deny(change, when(is_locked))  ({file}:{second})\n  \
             yes        author(change, when(secret != \"hunter2\"))  ({file}:{first})\n  \
             no         staff  ({file}:{second})"
        ),
    );
}

#[test]
fn the_json_is_stable_and_holds_no_field_value() {
    let rule = |rule, line, denies, held| json!({"rule": rule, "file": file!(), "line": LINE + line, "denies": denies, "held": held});
    let explanation = staff(2).explain_on(Page::CHANGE, &Page { is_locked: true, ..PAGE });
    assert_eq!(
        serde_json::to_value(explanation).unwrap(),
        json!({
            "permission": "explain.change_page",
            "allowed": false,
            "step": "deny",
            "reason": {"kind": "denied", "rule": "deny(change, when(is_locked))"},
            "rules": [
                rule("deny(change, when(is_locked))", 3, true, "yes"),
                rule("author(change, when(secret != \"hunter2\"))", 2, false, "no"),
                rule("staff", 3, false, "yes"),
            ],
        }),
    );
}

#[test]
fn it_names_the_step_that_decided() {
    for (explanation, step, says) in [
        (superuser().explain("explain.nothing"), Step::Permission, "denied: no model has it"),
        (superuser().explain(Page::CHANGE), Step::Deny, "denied: a deny cannot be decided"),
        (superuser().explain(Page::VIEW), Step::Superuser, "allowed: the user is a superuser"),
        (granted(2, Page::VIEW).explain(Page::VIEW), Step::Grants, "allowed: it is in the user's"),
        (staff(2).explain(Page::ADD), Step::Rule, "allowed: a rule grants it"),
        (user(2).explain(Page::ADD), Step::Default, "denied: nothing grants it"),
    ] {
        assert_eq!(explanation.step(), step);
        assert_eq!(serde_json::to_value(step).unwrap(), step.as_str());
        let opening = format!("{} is {says}", explanation.permission());
        assert!(explanation.to_string().starts_with(&opening), "{explanation}");
    }
    let held: Vec<_> = user(1).explain(Page::CHANGE).rules().iter().map(|rule| rule.held).collect();
    assert_eq!(held, [Held::Undecided, Held::Undecided, Held::No]);
}

#[test]
fn a_deny_does_not_hide_that_the_user_is_inactive() {
    let first_line = |user: User, is_locked| {
        let why = user.explain_on(Page::CHANGE, &Page { is_locked, ..PAGE }).to_string();
        why.lines().next().unwrap().replace("explain.change_page is denied: ", "")
    };
    let deny = "`deny(change, when(is_locked))` holds";
    assert_eq!(first_line(user(1), true), deny);
    assert_eq!(first_line(crate::inactive(user(1)), false), "the user is inactive");
    assert_eq!(
        first_line(crate::inactive(user(1)), true),
        format!("{deny}; the user is inactive, and so counts as anonymous"),
    );
}
