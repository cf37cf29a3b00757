//! Fields with `read` and `write`, on flat rows.

use permission_core::prelude::*;
use permission_core::sqlx::{
    Condition, Expr, ExprTrait, Fetch, FetchError, Fetched, List, Order, SqlError,
};
use permission_tests_sql::{Database, on_any, on_each_database};
use sea_query::{Asterisk, Func, Keyword, Query};
use serde_json::json;
use sqlx::FromRow;

use crate::{HELPER, OWNER, Project, STRANGER, User};

#[derive(Clone, serde::Serialize, FromRow, Permissioned)]
struct Contact {
    city: String,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(
    app = "flat",
    table = "employees",
    permissions(see_pay, set_pay, see_notes),
    within(project)
)]
#[permission(authenticated(view, change), via(project, add = change, see_pay = change, set_pay = change))]
#[sqlx(rename_all = "camelCase")]
struct Employee {
    id: i64,
    #[permission(references = Project, column = "projectId")]
    project_id: i64,
    #[sqlx(flatten)]
    #[serde(flatten)]
    contact: Contact,
    #[permission(read = see_pay, write = set_pay)]
    base_pay: i64,
    #[permission(read = see_notes)]
    notes: String,
    #[sqlx(skip)]
    #[serde(skip)]
    secret: i64,
}

async fn fill(db: &mut Database) {
    crate::fill(db).await;
    let mark = if matches!(db, Database::MySql(..)) { "`" } else { "\"" };
    let create = "CREATE TABLE employees
        (id BIGINT, 'projectId' BIGINT, city VARCHAR(9), 'basePay' BIGINT, notes VARCHAR(9), secret BIGINT)";
    db.execute(&create.replace('\'', mark)).await;
    db.execute("INSERT INTO employees VALUES (1, 1, 'b', 90, 'x', 0), (2, 1, 'a', 70, 'y', 0), (3, 2, 'c', 80, 'z', 0)").await;
}

async fn a_list_brings_the_decision_for_each_field(mut db: Database) {
    fill(&mut db).await;
    let rows = on_any!(&mut db, |db, _builder| OWNER
        .list(Employee::VIEW)
        .offset(1)
        .fetch_all(db)
        .await
        .unwrap());
    drop(db);
    let seen = |user: &User| json!(Vec::from_iter(rows.iter().map(|row| user.redact(row.clone()))));
    let of_others = json!({"id": 3, "project_id": 2, "city": "c"});
    assert_eq!(
        seen(&OWNER),
        json!([{"id": 2, "project_id": 1, "city": "a", "base_pay": 70}, of_others])
    );
    // The answers are the owner's, so they show the helper nothing.
    assert_eq!(seen(&HELPER), json!([{"id": 2, "project_id": 1, "city": "a"}, of_others]));
    assert_eq!(json!(OWNER.redact(rows[0].clone().into_inner())).get("base_pay"), None);
}

/// The keys, or the error that each way to run the list gives.
async fn listed(db: &mut Database, list: List<'_, Employee>) -> Result<Vec<i64>, SqlError> {
    let refusal = |error| match error {
        FetchError::Sql(error) => error,
        other => panic!("{other}"),
    };
    on_any!(db, |db, _builder| {
        let keys = list.clone().keys(&mut *db).await.map_err(refusal);
        assert_eq!(list.clone().count(&mut *db).await.map_err(refusal).err(), keys.clone().err());
        assert_eq!(list.fetch_all(db).await.map_err(refusal).err(), keys.clone().err());
        keys
    })
}

async fn a_hidden_column_is_only_for_the_list_of_its_own_action(mut db: Database) {
    fill(&mut db).await;
    let owner = OWNER;
    let (viewed, paid) = (|| owner.list(Employee::VIEW), || owner.list(Employee::SEE_PAY));
    let hidden = |column: &str, action| {
        Err(SqlError::HiddenColumn { model: "Employee", column: column.into(), action })
    };
    for column in ["basePay", "basepay", "BASEPAY"] {
        assert_eq!(
            listed(&mut db, viewed().order_by(column, Order::Asc)).await,
            hidden(column, "see_pay")
        );
        let (bare, qualified) = (Expr::col(column), Expr::col(("EMPLOYEES", column)));
        for filter in [
            Condition::all().add(bare.clone().gt(75)),
            Condition::any().add(Expr::col("id").eq(1)).add(qualified.is_null()).not(),
            Condition::all()
                .add(Expr::val(75).between(1, Func::coalesce([bare.clone(), 0.into()]))),
            Condition::all().add(Expr::col("id").is_in([bare.clone()])),
            Condition::all().add(bare.cast_as("CHAR").like("9%")),
        ] {
            assert_eq!(listed(&mut db, viewed().filter(filter)).await, hidden(column, "see_pay"));
        }
    }
    assert_eq!(listed(&mut db, paid().order_by("basePay", Order::Asc)).await, Ok(vec![2, 1]));
    assert_eq!(listed(&mut db, paid().filter(Expr::col("basePay").gt(75))).await, Ok(vec![1]));
    assert_eq!(
        listed(&mut db, paid().order_by("notes", Order::Asc)).await,
        hidden("notes", "see_notes")
    );

    let in_project = Expr::col(("employees", "projectId")).eq(1);
    let by_city =
        viewed().filter(in_project).filter(Expr::expr(Func::lower(Expr::col("city"))).like("%"));
    assert_eq!(listed(&mut db, by_city.order_by("city", Order::Asc)).await, Ok(vec![2, 1]));
}

async fn what_could_stand_for_a_hidden_column_is_refused_too(mut db: Database) {
    fill(&mut db).await;
    let owner = OWNER;
    let viewed = || owner.list(Employee::VIEW);
    let unknown =
        |column: &str| Err(SqlError::UnknownColumn { model: "Employee", column: column.into() });
    for column in
        ["secret", "base_pay", "employees.basePay", "basePay ", "employees", "rowid", "4", ""]
    {
        assert_eq!(listed(&mut db, viewed().order_by(column, Order::Asc)).await, unknown(column));
        assert_eq!(
            listed(&mut db, viewed().filter(Expr::col(column).eq(1))).await,
            unknown(column)
        );
    }
    let of_another_table = viewed().filter(Expr::col(("projects", "id")).eq(1));
    assert_eq!(listed(&mut db, of_another_table).await, unknown("projects.id"));
    let in_capitals =
        if matches!(db, Database::Postgres(_)) { unknown("CITY") } else { Ok(vec![2, 1, 3]) };
    assert_eq!(listed(&mut db, viewed().order_by("CITY", Order::Asc)).await, in_capitals);

    let well_paid = Query::select()
        .column("id")
        .from("employees")
        .and_where(Expr::col("basePay").gt(75))
        .take();
    for filter in [
        Expr::cust("basePay > 75"),
        Expr::cust_with_values("basePay > ?", [75]),
        Expr::col("id").in_subquery(well_paid),
        Expr::expr(Expr::case(Expr::col("basePay").gt(75), 1)).eq(1),
        Expr::col(("employees", Asterisk)).is_null(),
        Expr::Keyword(Keyword::Custom("basePay".into())).gt(75),
    ] {
        let error = listed(&mut db, viewed().filter(filter)).await.unwrap_err();
        assert!(error.to_string().contains("could read a hidden field of `Employee`"), "{error}");
    }
}

async fn an_update_is_checked_with_the_answers_of_both_values(mut db: Database) {
    fill(&mut db).await;
    db.execute("INSERT INTO projects VALUES (4, 1)").await;
    for (user, project_id, base_pay, refused) in [
        (OWNER, 4, 95, None),
        (STRANGER, 1, 90, None),
        (STRANGER, 1, 95, Some(("flat.set_pay_employee", "base_pay"))),
        (OWNER, 2, 90, Some(("flat.add_employee", "project_id"))),
        // It is the old row that says who may set the pay.
        (HELPER, 2, 95, Some(("flat.set_pay_employee", "base_pay"))),
    ] {
        let (old, new) = on_any!(&mut db, |db, _builder| {
            let old: Fetched<Employee> = user.fetch(&mut *db, 1_i64).await.unwrap().unwrap();
            let new = Employee { project_id, base_pay, ..Employee::clone(&old) };
            (old, user.fetch_related(db, new).await.unwrap())
        });
        let denied = user.require_change(&old, &new).err();
        assert_eq!(denied.as_ref().map(|it| (it.permission(), it.field().unwrap())), refused);
        if project_id == 4 {
            assert!(crate::is_not_loaded(user.require_change(&old, &*new)));
        }
    }
}

on_each_database!(
    a_list_brings_the_decision_for_each_field,
    a_hidden_column_is_only_for_the_list_of_its_own_action,
    what_could_stand_for_a_hidden_column_is_refused_too,
    an_update_is_checked_with_the_answers_of_both_values,
);
