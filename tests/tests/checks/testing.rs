//! The assertions and the matrix of `permission_core::testing`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::testing::{Matrix, assert_allowed, assert_denied};

#[derive(Clone, Default, PermissionUser)]
struct User {
    id: i64,
    is_superuser: bool,
    #[permission_user(scopes)]
    scopes: Option<Grants>,
}

impl User {
    /// It has the name of a method of `HasPerm`, which the assertions must not take it for.
    #[expect(dead_code)]
    fn as_user(&self) -> Option<&Self> {
        None
    }
}

#[derive(Permissioned)]
#[permission(app = "clinic", role(head, when(head_id == user.id)), deny(any, when(is_closed)))]
struct Ward {
    head_id: i64,
    is_closed: bool,
}

#[derive(Permissioned)]
#[permission(
    app = "clinic",
    permissions(discharge),
    within(ward),
    author(field = "nurse_id", view, change)
)]
#[permission(authenticated(view, discharge, when(ward.is(head))), deny(change, when(is_archived)))]
struct Patient {
    ward: MaybeLoaded<Ward>,
    nurse_id: i64,
    is_archived: bool,
}

#[derive(Permissioned)]
#[permission(app = "clinic")]
struct Shelf {}

#[derive(Permissioned)]
#[permission(app = "clinic", within(shelf), role(keeper, when(user.id == 1)), anyone(view))]
struct Leaflet {
    shelf: Shelf,
}

fn user(id: i64) -> User {
    User { id, ..User::default() }
}

/// Its nurse is user 1, and the head of its ward is user 2.
fn patient(is_closed: bool, is_archived: bool) -> Patient {
    Patient { ward: MaybeLoaded::Loaded(Ward { head_id: 2, is_closed }), nurse_id: 1, is_archived }
}

fn bare(is_archived: bool) -> Patient {
    Patient { ward: MaybeLoaded::NotLoaded, nurse_id: 1, is_archived }
}

fn failure(test: impl FnOnce()) -> String {
    *catch_unwind(AssertUnwindSafe(test)).unwrap_err().downcast().unwrap()
}

fn unused(matrix: &Matrix) -> Vec<String> {
    matrix.unused_rules().into_iter().map(|it| it.rule).collect()
}

#[test]
fn the_assertions_take_what_a_check_takes() {
    let (nurse, patient) = (user(1), patient(false, false));
    assert_allowed!(nurse, Patient::CHANGE, &patient);
    assert_allowed!(&nurse, "clinic.view_patient", &patient,);
    assert_allowed!(Arc::new(nurse.clone()), Patient::CHANGE, &Box::new(&patient));
    assert_allowed!(Some(&nurse), Patient::CHANGE, &patient, "user {}", nurse.id);
    assert_denied!(None::<User>, Patient::VIEW, &patient);
    assert_denied!(nurse, Patient::DISCHARGE, &patient);
}

#[test]
fn a_wrong_answer_fails_with_the_explanation() {
    let (nurse, patient) = (user(1), patient(false, true));
    let why = nurse.explain_on(Patient::CHANGE, &patient);
    assert_eq!(
        failure(|| assert_allowed!(nurse, Patient::CHANGE, &patient, "day {}", 3)),
        format!("`assert_allowed!` failed (day 3): the check refuses\n{why}"),
    );
    let why = nurse.explain_on(Patient::VIEW, &patient);
    assert_eq!(
        failure(|| assert_denied!(nurse, Patient::VIEW, &patient)),
        format!("`assert_denied!` failed: the check allows\n{why}"),
    );
}

#[test]
fn a_refusal_for_want_of_a_relation_is_no_denial() {
    // For the head a grant is undecided, and for the nurse a deny is.
    for (user, perm) in [(user(2), Patient::DISCHARGE), (user(1), Patient::CHANGE)] {
        assert!(!user.has_perm_on(perm, &bare(false)));
        let failure = failure(|| assert_denied!(user, perm, &bare(false)));
        assert!(
            failure.contains("only because a rule cannot be decided")
                && failure.contains("`ward` is not loaded"),
            "{failure}"
        );
    }
    let failure = failure(|| Matrix::new().add("head", &user(2), "bare", &bare(false)));
    assert!(
        failure.starts_with(r#"for "head" on "bare", the check refuses only because"#),
        "{failure}"
    );
}

#[test]
fn an_undecided_rule_that_cannot_matter_does_not_count() {
    // A later deny holds; nothing grants; the scopes leave it out.
    assert_denied!(user(1), Patient::CHANGE, &bare(true));
    assert_denied!(user(3), Patient::CHANGE, &bare(false));
    assert_denied!(
        User { scopes: Some(Grants::default()), ..user(2) },
        Patient::VIEW,
        &bare(false)
    );
}

#[test]
fn a_misspelt_permission_is_no_denial() {
    for perm in ["clinic.veiw_patient", "clinic.view_ward"] {
        let failure = failure(|| assert_denied!(user(3), perm, &patient(false, false)));
        assert!(failure.contains("the object has no such permission"), "{failure}");
    }
}

#[test]
fn the_table_does_not_depend_on_the_order_of_the_cases() {
    let cases: [&dyn Fn(&mut Matrix); 4] = [
        &|it| it.add("nurse", &user(1), "open", &patient(false, false)),
        &|it| it.add("head", &user(2), "open", &patient(false, false)),
        &|it| it.add("nurse", &user(1), "archived", &patient(false, true)),
        &|it| it.add("a | b\n`c`", &None::<User>, "leaflet", &Leaflet { shelf: Shelf {} }),
    ];
    for order in [[0, 1, 2, 3, 0], [3, 2, 1, 0, 3]] {
        let mut matrix = Matrix::new();
        order.into_iter().for_each(|index| cases[index](&mut matrix));
        assert_eq!(matrix.to_markdown(), TABLE);
    }
}

const TABLE: &str = r"# Who may do what

## `clinic.leaflet`

| object | user | add | change | delete | view |
|---|---|---|---|---|---|
| `leaflet` | `` a \| b `c` `` | - | - | - | view |

## `clinic.patient`

| object | user | add | change | delete | view | discharge |
|---|---|---|---|---|---|---|
| `archived` | `nurse` | - | - | - | view | - |
| `open` | `head` | - | - | - | view | discharge |
| `open` | `nurse` | - | change | - | view | - |
";

#[test]
fn two_cases_cannot_share_their_names() {
    let mut matrix = Matrix::new();
    matrix.add("nurse", &user(1), "patient", &patient(false, false));
    let failure = failure(|| matrix.add("nurse", &user(1), "patient", &patient(false, true)));
    assert!(failure.contains("already, with other answers"), "{failure}");
}

#[test]
fn a_rule_is_unused_until_it_grants_or_refuses() {
    let [within, author, head, archived] = [
        "within(ward)",
        r#"author(field = "nurse_id", view, change)"#,
        "authenticated(view, discharge, when(ward.is(head)))",
        "deny(change, when(is_archived))",
    ];
    let mut matrix = Matrix::new();
    assert_eq!(matrix.unused_rules(), []);

    // The rules hold here, but the answers come from the flag and from the scopes.
    matrix.add("root", &User { is_superuser: true, ..user(1) }, "open", &patient(false, false));
    matrix.add(
        "token",
        &User { scopes: Some(Grants::default()), ..user(2) },
        "closed",
        &patient(true, true),
    );
    assert_eq!(unused(&matrix), [within, author, head, archived]);
    let line = include_str!("testing.rs").lines().position(|it| it.contains(archived)).unwrap();
    assert_eq!(
        matrix.unused_rules()[3].to_string(),
        format!("{}:{}: `{archived}` of `Patient` refused in no case", file!(), line + 1),
    );

    matrix.add("nurse", &user(1), "closed", &patient(true, false));
    assert_eq!(unused(&matrix), [author, head, archived]);
    matrix.add("nurse", &user(1), "archived", &patient(false, true));
    assert_eq!(unused(&matrix), [head]);
    matrix.add("head", &user(2), "open", &patient(false, false));
    assert_eq!(matrix.unused_rules(), []);
}

#[test]
fn what_can_neither_grant_nor_refuse_is_not_listed() {
    let mut matrix = Matrix::new();
    matrix.add("keeper", &user(1), "leaflet", &Leaflet { shelf: Shelf {} });
    assert_eq!(matrix.unused_rules(), []);
}

#[test]
fn a_rule_that_is_added_at_run_time_needs_a_case_too() {
    #[derive(Permissioned)]
    #[permission(app = "clinic")]
    struct Rota {}

    let mut matrix = Matrix::new();
    matrix.add("nurse", &user(1), "rota", &Rota {});
    add_permission_logic::<Rota>(permission_core::extend::logic_fn(|user: &User, _, _| {
        user.id == 2
    }));
    assert_eq!(matrix.unused_rules().iter().map(|it| it.file).collect::<Vec<_>>(), [file!()]);
    matrix.add("head", &user(2), "rota", &Rota {});
    assert_eq!(matrix.unused_rules(), []);
}
