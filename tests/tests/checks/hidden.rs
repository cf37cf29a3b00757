//! The ways out of a `Hidden` that compile. The others are among the tests of diagnostics.

use permission_core::Hidden;
use permission_core::prelude::*;
use serde_json::json;

use super::*;

type Secret = Hidden<Option<String>>;

#[derive(Clone, Debug, serde::Deserialize, Permissioned)]
#[permission(permissions(see_pay), anyone(view, add, change), author(field = "boss_id", see_pay))]
struct Worker {
    boss_id: i64,
    #[permission(read = see_pay, write = see_pay)]
    #[serde(serialize_with = "in_cents")]
    pay: Hidden<i64>,
    #[permission(read = view)]
    #[serde(skip_serializing_if = "Option::is_none")]
    motto: Secret,
    #[serde(skip)]
    mentor: Option<Box<Worker>>,
}

fn in_cents<S: serde::Serializer>(pay: &i64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_i64(pay * 100)
}

fn worker(boss_id: i64) -> Worker {
    Worker { boss_id, pay: 57.into(), motto: Hidden::default(), mentor: None }
}

#[test]
fn redact_writes_the_value_for_those_who_may_read_it() {
    assert_eq!(json!(user(1).redact(worker(1))), json!({"boss_id": 1, "pay": 5700}));
    let with_motto = Worker { motto: Some("hi".to_owned()).into(), ..worker(1) };
    assert_eq!(json!(user(2).redact(with_motto)), json!({"boss_id": 1, "motto": "hi"}));
}

#[test]
fn reveal_asks_the_action_of_that_field_on_that_object() {
    static OTHER: Hidden<i64> = Hidden::new(1);
    let ann = Worker { mentor: Some(Box::new(worker(9))), ..worker(1) };
    assert_eq!(user(1).reveal(&ann, |it| &it.pay), Some(&57));
    assert_eq!(user(2).reveal(&ann, |it| &it.pay), None);
    assert_eq!(ANONYMOUS.reveal(&ann, |it| &it.motto), Some(&None));
    let bob = worker(9);
    assert_eq!(user(1).reveal(&ann, |_| &bob.pay), None);
    assert_eq!(user(1).reveal(&ann, |_| &OTHER), None);
    assert_eq!(user(1).reveal(&ann, |it| &it.mentor.as_ref().unwrap().pay), None);
}

#[test]
fn no_text_shows_the_value() {
    let ann = worker(1);
    let found = field_lookup!(&ann, "pay");
    let denied = user(2).require_change(&ann, &worker(1)).unwrap_err();
    let texts =
        format!("{ann:?} {ann:#?} {found:?} {denied} {denied:?} {:?}", user(1).redact(worker(1)));
    assert!(texts.contains("Hidden(..)") && !texts.contains("57"), "{texts}");
}

#[test]
fn no_update_confirms_a_guess() {
    let old = worker(1);
    let sent: Worker =
        serde_json::from_value(json!({"boss_id": 1, "pay": 57, "motto": null})).unwrap();
    for guess in [Hidden::new(57), 57.into(), sent.pay] {
        assert!(guess != old.pay);
        let denied = user(2).require_change(&old, &Worker { pay: guess, ..old.clone() });
        assert_eq!(denied.unwrap_err().field(), Some("pay"));
    }
    assert_eq!(user(2).require_change(&old, &old.clone()), Ok(()));
}

#[test]
fn a_default_needs_no_action_on_a_new_value() {
    assert_eq!(user(2).require_add(&Worker { pay: Hidden::new(0), ..worker(1) }), Ok(()));
    assert_eq!(user(2).require_add(&worker(1)).unwrap_err().field(), Some("pay"));
}
