//! Calls that take fields.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, SqlError};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

use crate::{allows, checks_allow};

/// It cannot be copied or compared.
struct Badge(i64);

#[derive(PermissionUser)]
struct User {
    id: i64,
    email: Option<String>,
    spent: i64,
    badge: Badge,
}

fn ann() -> User {
    User { id: 7, email: Some("ann@a.example".into()), spent: 5, badge: Badge(1) }
}

fn domain_of(email: &str) -> Option<&str> {
    Some(email.split_once('@')?.1)
}

fn floor_of(badge: &Badge, offset: i64) -> i64 {
    badge.0 + offset
}

fn is_below(spent: &i64, limit: &i64) -> bool {
    spent < limit
}

fn half(limit: &i64) -> i64 {
    limit / 2
}

#[derive(Permissioned)]
#[permission(table = "orgs", role(member, when(domain == domain_of(user.email))))]
#[permission(role(near, when(id == floor_of(user.badge, 1))), role(even, when(half(id) == 1)))]
#[permission(authenticated(view, when(is(even))), authenticated(view, when(id == 1)))]
#[allow(clippy::duplicated_attributes)]
struct Org {
    id: i64,
    domain: String,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "budgets", permissions(audit, freeze, raise, share, visit))]
#[permission(role(solvent, when(is_below(user.spent, cap))))]
#[permission(anyone(view, when(org.is(member))), anyone(add, when(org.is(near))))]
#[permission(anyone(change, when(is_below(user.spent, cap))))]
#[permission(anyone(delete, when(is(solvent) && org.is(member) || !(half(cap) > 2) && org.is(near))))]
#[permission(anyone(audit), deny(audit, when(!is(solvent) && org.is(member))))]
#[permission(anyone(raise, when(org__id == half(cap))))]
#[permission(anyone(freeze), deny(freeze, when(org.is(even))), via(org, visit = view))]
struct Budget {
    id: i64,
    #[permission(references = Org)]
    org_id: i64,
    cap: Option<i64>,
}

async fn fill(db: &mut Database) {
    db.execute(
        "CREATE TABLE orgs (id BIGINT, domain VARCHAR(20)); INSERT INTO orgs VALUES (1, 'a.example'), (2, 'b.example');
         CREATE TABLE budgets (id BIGINT, org_id BIGINT, cap BIGINT);
         INSERT INTO budgets VALUES (1, 1, 9), (2, 1, 2), (3, 1, NULL), (4, 2, 9), (5, 2, 4)",
    )
    .await;
}

async fn fetch(db: &mut Database, key: i64) -> Fetched<Budget> {
    on_any!(db, |db, _builder| ann().fetch(db, key).await.unwrap().unwrap())
}

async fn sql_binds_the_result_of_a_call_on_the_user(mut db: Database) {
    fill(&mut db).await;
    allows(&mut db, Some(&ann()), Budget::VIEW, &[1, 2, 3]).await;
    allows(&mut db, Some(&ann()), Budget::ADD, &[4, 5]).await;
    for email in [None, Some("ann".into())] {
        allows(&mut db, Some(&User { email, ..ann() }), Budget::VIEW, &[]).await;
    }
    // An argument of the anonymous user is missing, so the row's field does not matter.
    allows(&mut db, None, Budget::CHANGE, &[]).await;
}

async fn the_check_decides_a_call_on_the_row(mut db: Database) {
    fill(&mut db).await;
    checks_allow(&mut db, Some(&ann()), Budget::CHANGE, &[1, 4]).await;
    checks_allow(&mut db, Some(&ann()), Budget::DELETE, &[1, 5]).await;
    checks_allow(&mut db, Some(&ann()), Budget::AUDIT, &[1, 4, 5]).await;
    let error = SqlError::Call { model: "Budget", call: "is_below(user.spent, cap)" };
    assert_eq!(ann().sql_filter(Budget::CHANGE), Err(error));

    let page =
        on_any!(&mut db, |db, _builder| ann().list(Budget::VIEW).fetch_all(db).await.unwrap());
    assert!(page.iter().map(|it| ann().has_perm_on(Budget::DELETE, it)).eq([true, false, false]));
    assert!(!User { spent: 9, ..ann() }.has_perm_on(Budget::DELETE, &page[0]));
}

async fn a_call_that_nobody_can_run_leaves_its_rule_undecided(mut db: Database) {
    fill(&mut db).await;
    let (first, last) = (fetch(&mut db, 1).await, fetch(&mut db, 5).await);
    for perm in [Budget::RAISE, Budget::FREEZE, Budget::VISIT] {
        assert_eq!(ann().require_perm_on(perm, &last).unwrap_err().reason().kind(), "not_loaded");
    }
    assert!(ann().has_perm_on(Budget::VISIT, &first));

    // Of a value, the fields are known before the query.
    let values = [first.into_inner(), last.into_inner()];
    let values =
        on_any!(&mut db, |db, _builder| ann().fetch_related_all(db, values).await.unwrap());
    assert!(values.iter().map(|it| ann().has_perm_on(Budget::RAISE, it)).eq([false, true]));
}

async fn an_answer_ends_when_an_argument_changes(mut db: Database) {
    fill(&mut db).await;
    let (first, last) = (fetch(&mut db, 1).await, fetch(&mut db, 5).await);
    assert!(ann().has_perm_on(Budget::VIEW, &first) && ann().has_perm_on(Budget::ADD, &last));
    assert!(
        !User { email: Some("ann@b.example".into()), ..ann() }.has_perm_on(Budget::VIEW, &first)
    );
    assert!(!User { badge: Badge(0), ..ann() }.has_perm_on(Budget::ADD, &last));
}

on_each_database!(
    sql_binds_the_result_of_a_call_on_the_user,
    the_check_decides_a_call_on_the_row,
    a_call_that_nobody_can_run_leaves_its_rule_undecided,
    an_answer_ends_when_an_argument_changes,
);
