//! What users store. These texts must keep opening in every later version.

use permission_core::{Grants, Group, Manifest, Settings};
use serde::de::DeserializeOwned;
use serde_json::{from_str, to_string};

fn error<T: DeserializeOwned + std::fmt::Debug>(json: &str) -> String {
    from_str::<T>(json).unwrap_err().to_string()
}

#[test]
fn grants_are_a_sorted_list_that_keeps_unknown_strings() {
    let grants: Grants = from_str(r#"["gone.view_thing", "blog.add_article", "é", "é"]"#).unwrap();
    assert_eq!(to_string(&grants).unwrap(), r#"["blog.add_article","gone.view_thing","é"]"#);
}

#[test]
fn grants_are_a_set() {
    let mut grants = Grants::from_iter(["a.b"]);
    assert!(grants.insert("a.c") && !grants.insert("a.c") && grants.len() == 2);
    assert!(grants != Grants::from(["a.b", "a.d"]) && Grants::from(["a.b"]) != grants);
    assert!(grants.remove("a.b") && !grants.remove("a.b") && !grants.contains("a.b"));
    assert_eq!(grants, Grants::from(["a.c"]));
    assert!(!grants.is_empty() && Grants::default().is_empty());

    let many: Grants = (0..5000).map(|n| format!("app.view_{n}")).collect();
    assert!((0..10_000).all(|n| many.contains(format!("app.view_{n}")) == (n < 5000)));
}

#[test]
fn a_group_is_a_name_and_grants() {
    let json = r#"{"name":"editors","grants":["blog.add_article"]}"#;
    let group = Group::new("editors", ["blog.add_article"]);
    assert_eq!(from_str::<Group>(json).unwrap(), group);
    assert_eq!(to_string(&group).unwrap(), json);
    assert!(from_str::<Group>(r#"{"name":"editors"}"#).unwrap().grants.is_empty());
}

#[test]
fn settings_have_defaults() {
    assert_eq!(from_str::<Settings>("{}").unwrap(), Settings::default());
    assert_eq!(
        to_string(&Settings::default()).unwrap(),
        r#"{"autodiscover":true,"replace_builtin_if":true}"#
    );
}

#[test]
fn settings_name_no_ids_unless_they_say_so() {
    assert!(
        !from_str::<Settings>(r#"{"autodiscover":true,"replace_builtin_if":false}"#)
            .unwrap()
            .log_ids
    );
    let json = r#"{"autodiscover":true,"replace_builtin_if":true,"log_ids":true}"#;
    let settings = from_str::<Settings>(json).unwrap();
    assert!(settings.log_ids);
    assert_eq!(to_string(&settings).unwrap(), json);
    // MessagePack can write a struct as a list.
    let old = rmp_serde::to_vec(&(false, true)).unwrap();
    assert!(!rmp_serde::from_slice::<Settings>(&old).unwrap().autodiscover);
}

#[test]
fn a_manifest_of_format_1_opens() {
    let json = concat!(
        r#"{"format":1,"models":[{"app":"a","name":"m","django_compat":false,"permissions":"#,
        r#"[{"name":"a.add_m","granted_by":[],"denied_by":["deny(add)"]}]}],"#,
        r#""guards":[{"function":"a::f","requires":[["a.add_m"]],"options":["not_found"]}],"#,
        r#""ungranted":["a.add_m"]}"#,
    );
    assert_eq!(to_string(&from_str::<Manifest>(json).unwrap()).unwrap(), json);
    assert!(error::<Manifest>(&json.replace(":1,", ":2,")).contains("has format 2"));
}

#[test]
fn malformed_json_gives_an_error_that_names_the_cause() {
    for (error, cause) in [
        (error::<Grants>(r#""blog.add_article""#), "expected a list of permission strings"),
        (error::<Grants>("null"), "expected a list of permission strings"),
        (error::<Grants>(r#"["a.b", 1]"#), "integer `1`, expected a string"),
        (error::<Grants>(r#"["a.b""#), "EOF"),
        (error::<Grants>(&"[".repeat(100_000)), "sequence, expected a string"),
        (error::<Group>(r#"{"name":"a","grant":[]}"#), "unknown field `grant`"),
        (error::<Settings>(r#"{"autodiscovery":false}"#), "unknown field `autodiscovery`"),
        (error::<Settings>(r#"{"autodiscover":"no"}"#), "expected a boolean"),
        (error::<Settings>(r#"{"autodiscover":true,"autodiscover":false}"#), "duplicate field"),
        (error::<Settings>("3"), "expected a map of permission settings"),
    ] {
        assert!(error.contains(cause), "{error}");
    }
}
