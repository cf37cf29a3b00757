//! `users_with` gives exactly the users whom the evaluator allows.

use diesel::dsl::sql;
use diesel::sql_types::{BigInt, Bool};
use diesel_async::RunQueryDsl;
use permission_core::sqlx::SqlError;
use permission_tests_diesel::on_any as on_any_backend;
use permission_tests_sql::Database;
use policies::data::Data;
use policies::evaluate::Answers;
use policies::{ACTIONS, Action, Policy};
use sqlx::Connection;

use crate::Compiled;
use crate::calls::{Compared, Databases, Focus, Mismatch, expect, is_passed_over};
use crate::models::Model;

/// The key of a row, or of none, and the ids of the users who may act on it and of those who may not.
type Expected = (i64, [Vec<i64>; 2]);

impl Databases {
    pub async fn compare_users(
        &mut self,
        compiled: &Compiled,
        policy: &Policy,
        data: &Data,
        focus: Focus,
    ) -> Result<(), Mismatch> {
        let users = data.persons().map(|user| (user.id, Answers::of(policy, data, Some(user))));
        let users = Vec::from_iter(users);
        let models = compiled.models.iter().enumerate();
        for (index, model) in models.filter(|it| focus.only.is_none_or(|only| only.1 == it.0)) {
            for action in 0..ACTIONS.len() {
                let may_have_call =
                    policy.has_user_calls || policy.models[index].checked_only == Some(action);
                if may_have_call
                    && model.users_filter(action, 0).is_err_and(|it| names_the_call(&it))
                {
                    continue;
                }
                let expected = data.rows[index].iter().map(|row| row.id).chain([0]).map(|key| {
                    let ids = |wanted| {
                        let users =
                            users.iter().filter(|it| it.1.allows(index, action, key) == wanted);
                        users.map(|it| it.0).collect()
                    };
                    (key, [true, false].map(ids))
                });
                let is_brief = focus.is_brief;
                let compared =
                    self.users_of_each_row(&**model, action, expected.collect(), is_brief).await;
                compared.map_err(|(call, detail)| Mismatch {
                    is_brief,
                    user: 0,
                    model: index,
                    call,
                    detail,
                })?;
            }
        }
        Ok(())
    }

    async fn users_of_each_row(
        &mut self,
        model: &dyn Model,
        action: Action,
        expected: Vec<Expected>,
        is_brief: bool,
    ) -> Compared {
        for (key, [allowed, _]) in &expected {
            let found = model.users_with(&mut self.sqlx, action, *key).await;
            expect("`users_with`", (ACTIONS[action], key), found, allowed)?;
        }
        if let Database::MySql(db, _) = &mut self.sqlx {
            db.clear_cached_statements().await.unwrap();
        }
        // Diesel prepares each anew, which is slow.
        for (key, ids) in expected.iter().skip(action).take(usize::from(!is_brief)) {
            let filter = match model.users_filter(action, *key) {
                Err(error) if is_passed_over(&error) => continue,
                filter => {
                    filter.map_err(|error| ("Diesel's `users_with`", format!("fails: {error}")))?
                }
            };
            for (not, ids) in ["", "NOT "].into_iter().zip(ids) {
                let select = sql::<BigInt>(&format!("SELECT id FROM users WHERE {not}"));
                let select = select.bind::<Bool, _>(filter.clone()).sql(" ORDER BY id");
                let found = on_any_backend!(self.diesel, |db| select.load::<i64>(db));
                expect("Diesel's `users_with`", (not, ACTIONS[action], key), found, ids)?;
            }
        }
        Ok(())
    }
}

fn names_the_call(error: &SqlError) -> bool {
    matches!(error, SqlError::Call { call, .. } | SqlError::Unsupported { operand: call, .. } if call.starts_with("next("))
}
