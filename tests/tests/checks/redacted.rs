//! `redact`, against serde's own derive.

use std::collections::BTreeMap;

use permission_core::prelude::*;
use serde::{Deserialize, Serialize, Serializer};

use crate::{ANONYMOUS, User, granted, inactive, staff, superuser, user};

/// JSON, and MessagePack, which writes the number of fields before the fields.
fn written(value: &impl Serialize) -> (String, Vec<u8>) {
    (serde_json::to_string(value).unwrap(), rmp_serde::to_vec_named(value).unwrap())
}

/// A test that a model with these fields is written as serde's derive writes the same struct: whole
/// for staff, and for others as one that has only the shown fields.
macro_rules! as_serde_writes {
    (
        $test:ident $(#[$on_struct:meta])*
        before { $($(#[$on_before:meta])* $before:ident: $before_type:ty = $before_value:expr,)* }
        hidden { $($(#[$on_hidden:meta])* $hidden:ident: $hidden_type:ty = $hidden_value:expr,)* }
        after { $($(#[$on_after:meta])* $after:ident: $after_type:ty = $after_value:expr,)* }
    ) => {
        #[test]
        #[allow(dead_code)]
        fn $test() {
            let whole = {
                #[derive(Serialize)]
                $(#[$on_struct])*
                struct Row {
                    $($(#[$on_before])* $before: $before_type,)*
                    $($(#[$on_hidden])* $hidden: $hidden_type,)*
                    $($(#[$on_after])* $after: $after_type,)*
                }
                written(&Row { $($before: $before_value,)* $($hidden: $hidden_value,)* $($after: $after_value,)* })
            };
            let less = {
                #[derive(Serialize)]
                $(#[$on_struct])*
                struct Row {
                    $($(#[$on_before])* $before: $before_type,)*
                    $($(#[$on_after])* $after: $after_type,)*
                }
                written(&Row { $($before: $before_value,)* $($after: $after_value,)* })
            };
            #[derive(Permissioned)]
            #[permission(permissions(see), staff(see))]
            $(#[$on_struct])*
            struct Row {
                $($(#[$on_before])* $before: $before_type,)*
                $($(#[$on_hidden])* #[permission(read = see)] $hidden: $hidden_type,)*
                $($(#[$on_after])* $after: $after_type,)*
            }
            let row = || Row { $($before: $before_value,)* $($hidden: $hidden_value,)* $($after: $after_value,)* };
            assert_ne!(whole, less);
            assert_eq!(written(&staff(1).redact(row())), whole);
            assert_eq!(written(&user(1).redact(row())), less);
        }
    };
}

fn shouted<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&text.to_uppercase())
}

mod in_cents {
    pub fn serialize<S: serde::Serializer>(units: &u32, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(units * 100)
    }
}

#[derive(Serialize)]
struct Address {
    city: &'static str,
    zip: u32,
}

const HOME: Address = Address { city: "Oslo", zip: 150 };

struct NotSerialize;

as_serde_writes! {
    renamed #[serde(rename_all = "camelCase", deny_unknown_fields)]
    before { first_name: &'static str = "Ada", r#type: u8 = 1, }
    hidden { base_pay: i64 = 70, #[serde(rename = "tax-id", alias = "tax")] tax_id: u8 = 2, }
    after { #[serde(rename(serialize = "out", deserialize = "in"))] last_name: char = 'L', }
}

as_serde_writes! {
    tagged #[serde(tag = "kind", rename_all(serialize = "SCREAMING-KEBAB-CASE"))]
    before { a_b: u8 = 1, } hidden { c_d: u8 = 2, } after {}
}

as_serde_writes! {
    tagged_by_another_name #[serde(tag = "kind", rename = "Employee")]
    before {} hidden { pay: u8 = 2, } after {}
}

as_serde_writes! {
    renamed_only_for_reading #[serde(tag = "kind", rename(deserialize = "Employee"))]
    before {} hidden { pay: u8 = 2, } after {}
}

as_serde_writes! {
    skipped
    before { #[serde(skip)] a: NotSerialize = NotSerialize, #[serde(skip_deserializing)] b: u8 = 1, }
    hidden {
        #[serde(skip_serializing)] c: u8 = 2,
        #[serde(skip_serializing_if = "Option::is_none")] d: Option<u8> = None,
        #[serde(skip_serializing_if = "Option::is_none")] e: Option<u8> = Some(3),
        is_null_when_shown: Option<u8> = None,
    }
    after {
        #[serde(default, skip_serializing_if = "str::is_empty")] f: String = String::new(),
        #[serde(skip_serializing_if = "<[_]>::is_empty")] g: Vec<u8> = vec![4],
    }
}

as_serde_writes! {
    written_by_functions
    before { #[serde(serialize_with = "shouted")] a: String = "a".to_owned(), }
    hidden {
        #[serde(with = "in_cents")] b: u32 = 2,
        #[serde(serialize_with = "shouted", skip_serializing_if = "String::is_empty")] c: String = "c".to_owned(),
    }
    after { #[serde(with = "self::in_cents")] d: u32 = 4, }
}

as_serde_writes! {
    flattened
    before { #[serde(flatten)] more: BTreeMap<&'static str, u8> = [("x", 1)].into(), }
    hidden { #[serde(flatten)] address: Address = HOME, pay: u8 = 2, }
    after { nested: Address = HOME, }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Permissioned)]
#[permission(app = "hr", permissions(see_pay, see_notes), author(field = "user_id", view, see_pay))]
#[permission(staff(see_notes), deny(see_pay, when(is_sealed)))]
#[serde(rename_all = "camelCase")]
struct Employee {
    user_id: i64,
    #[serde(default, skip_serializing)]
    is_sealed: bool,
    #[permission(read = see_pay)]
    base_pay: i64,
    #[permission(read = see_pay)]
    #[serde(default, skip_serializing_if = "Employee::is_nothing")]
    bonus: i64,
    #[permission(read = see_notes)]
    notes: String,
}

impl Employee {
    fn is_nothing(amount: &i64) -> bool {
        *amount == 0
    }
}

fn employee() -> Employee {
    let json = r#"{"userId": 1, "basePay": 70123, "bonus": 5, "notes": "often late"}"#;
    serde_json::from_str(json).unwrap()
}

#[test]
fn each_field_is_decided_as_its_action_is() {
    let seen = |user: Option<User>, employee| written(&user.redact(employee)).0;
    let (nothing, pay) = (r#"{"userId":1}"#, r#"{"userId":1,"basePay":70123,"bonus":5}"#);
    assert_eq!(seen(Some(user(1)), employee()), pay);
    assert_eq!(seen(Some(granted(2, Employee::SEE_PAY)), employee()), pay);
    assert_eq!(seen(Some(staff(2)), employee()), r#"{"userId":1,"notes":"often late"}"#);
    for user in [Some(user(2)), Some(inactive(user(1))), ANONYMOUS] {
        assert_eq!(seen(user, employee()), nothing);
    }
    let sealed = Employee { is_sealed: true, ..employee() };
    assert_eq!(seen(Some(superuser()), sealed), r#"{"userId":1,"notes":"often late"}"#);
    assert_eq!(
        serde_json::from_str::<Employee>(&seen(Some(superuser()), employee())).unwrap(),
        employee()
    );
}

#[test]
fn nothing_that_tells_of_a_decision_has_a_value() {
    let (stranger, employee) = (user(2), employee());
    let refusal = stranger.require_perm_on(Employee::SEE_PAY, &employee).unwrap_err();
    let explanation = stranger.explain_on(Employee::SEE_PAY, &employee);
    let redacted = format!("{:?}", stranger.redact(employee));
    assert_eq!(
        redacted,
        r#"Redacted { model: "Employee", hidden: ["base_pay", "bonus", "notes"], .. }"#
    );
    let told =
        format!("{refusal} {refusal:?} {explanation} {explanation:?} {}", written(&explanation).0);
    assert!(
        told.contains("see_pay") && !told.contains("70123") && !told.contains("late"),
        "{told}"
    );
}

#[test]
fn a_model_that_hides_nothing_is_written_whole() {
    #[derive(Serialize, Permissioned)]
    struct Note {
        #[permission(write = delete)]
        text: &'static str,
    }
    assert_eq!(written(&ANONYMOUS.redact(Note { text: "a" })), written(&Note { text: "a" }));
}
