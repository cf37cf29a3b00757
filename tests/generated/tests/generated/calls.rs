//! Asking every call, and comparing its answer with the evaluator's.

use std::collections::BTreeSet;
use std::fmt::Debug;

use diesel::dsl::sql;
use diesel::sql_types::{BigInt, Bool};
use diesel_async::RunQueryDsl;
use permission_core::__private::{SWITCHES, Switches};
use permission_core::Permission;
use permission_core::diesel::DieselFilter;
use permission_core::prelude::*;
use permission_core::sql::Dialect;
use permission_core::sqlx::{FetchError, PushFilter, SqlError};
use permission_tests_diesel::{Database as Diesel, on_any as on_any_backend};
use permission_tests_sql::{Database, on_any};
use policies::data::{Data, Row};
use policies::evaluate::Answers;
use policies::keys::Storage;
use policies::writes::Write;
use policies::{ACTIONS, Action, Switch};
use sea_query::{Condition, Expr, ExprTrait, Order, Query, SelectStatement, ValueTuple, Values};
use sea_query_sqlx::{SqlxBinder, SqlxValues};
use sqlx::{AssertSqlSafe, Connection, QueryBuilder};

use crate::Compiled;
use crate::askers::{self, User};
use crate::keys::storage;
use crate::models::{Flags, Model, Page, World};

/// It changes what the rules read, so a write that sees its own changes reaches other rows.
const SET: &str = "mark = 1, owner_id = 1, level = 2, rights = 3, flag = NOT flag, label = 'a'";

/// The same tables, for sqlx and for Diesel.
pub struct Databases {
    pub sqlx: Database,
    pub diesel: Diesel,
}

/// What to ask.
#[derive(Clone, Copy)]
pub struct Focus {
    /// The one user and model to ask about. `None` is all.
    pub only: Option<(usize, usize)>,
    /// Whether to ask only the check and `sql_filter`.
    pub is_brief: bool,
}

pub struct Mismatch {
    pub is_brief: bool,
    pub user: usize,
    pub model: usize,
    pub call: &'static str,
    pub detail: String,
}

impl Mismatch {
    pub fn focus(&self) -> Focus {
        Focus { only: Some((self.user, self.model)), is_brief: self.is_brief }
    }
}

pub type Failure = Box<dyn std::error::Error>;
pub type Compared = Result<(), (&'static str, String)>;

/// `SqlError::TooLarge` is no wrong answer. `run` counts it and goes on; for the fixed seeds it is a
/// failure. A statement that is too much for a database is always one.
pub fn is_passed_over(error: &impl ToString) -> bool {
    let is_too_large = std::env::var("POLICY_COUNT_TOO_LARGE").is_ok()
        && error.to_string().contains("no SQL filter: it would have more than");
    is_too_large.then(|| println!("too large")).is_some()
}

/// A `via` does not decide a cycle in memory, and SQL cannot take over in the middle of one.
fn is_in_a_cycle(error: &FetchError) -> bool {
    matches!(error, FetchError::Sql(SqlError::Unsupported { why, .. }) if why.starts_with("cannot be decided"))
}

pub fn expect<T: PartialEq + Debug>(
    call: &'static str,
    about: impl Debug,
    found: Result<T, impl Into<Failure>>,
    expected: &T,
) -> Compared {
    match found.map_err(Into::into) {
        Err(error) if is_passed_over(&error) => Ok(()),
        Ok(found) if found == *expected => Ok(()),
        Ok(found) => {
            Err((call, format!("for {about:?} gives {found:?}, and should give {expected:?}")))
        }
        Err(error) => Err((call, format!("for {about:?} fails: {error}"))),
    }
}

/// One user's questions about one model.
pub struct Case<'a> {
    pub user: Option<&'a User>,
    pub model: &'a dyn Model,
    pub index: usize,
    pub table: String,
    pub rows: &'a [Row],
    pub answers: &'a Answers<'a>,
    pub write: Write<'a>,
    pub storage: &'a Storage,
    /// Chooses among the shapes of a call, so that a run meets them all without asking each every time.
    pub turn: usize,
    /// `false` where the database lacks the policy's arrays.
    has_sql: bool,
    checked_only: Option<Action>,
    /// The names of the relations that have one.
    foreign_keys: Vec<&'a str>,
    /// The test for each key in SQL, by its number.
    pub key_tests: Vec<String>,
    /// The names of the key's columns, with commas.
    pub key_columns: String,
}

impl Case<'_> {
    pub fn flags(&self, key: i64) -> Flags {
        [0, 1, 2, 3].map(|action| self.answers.allows(self.index, action, key))
    }

    fn keys(&self, alias: &str, filter: Condition) -> SelectStatement {
        let mut select = Query::select();
        select.column("number").from_as(self.table.clone(), alias.to_owned());
        select.cond_where(filter).order_by("number", Order::Asc).take()
    }

    /// The actions that have a SQL filter for this user.
    fn filtered_actions(&self) -> Vec<Action> {
        let has_call = |action| {
            matches!(
                self.user.sql_filter(self.model.permission(action)),
                Err(SqlError::Call { .. })
            )
        };
        (0..ACTIONS.len()).filter(|it| self.checked_only != Some(*it) || !has_call(*it)).collect()
    }

    pub fn allowed(&self, action: Action) -> Vec<i64> {
        self.rows.iter().map(|row| row.id).filter(|key| self.flags(*key)[action]).collect()
    }
}

impl Databases {
    pub async fn sqlite() -> Self {
        Self { sqlx: Database::sqlite().await, diesel: Diesel::sqlite().await }
    }

    pub async fn postgres() -> Self {
        let mut both = Self { sqlx: Database::postgres().await, diesel: Diesel::postgres().await };
        // Taking an unseen table for a large one, PostgreSQL would compile each query.
        both.execute("SET jit = off; SET statement_timeout = '20s'").await;
        both
    }

    pub async fn mariadb() -> Self {
        let mut both = Self { sqlx: Database::mariadb().await, diesel: Diesel::mariadb().await };
        // A fault of ours must not take all of the server's memory.
        both.execute("SET max_session_mem_used = 500000000, max_statement_time = 20").await;
        both
    }

    pub async fn mysql() -> Self {
        Self { sqlx: Database::mysql().await, diesel: Diesel::mysql("MYSQL_URL").await }
    }

    pub async fn execute(&mut self, script: &str) {
        self.sqlx.execute(script).await;
        self.diesel.run_sql(script).await;
    }

    pub async fn compare(
        &mut self,
        compiled: &Compiled,
        off: &BTreeSet<Switch>,
        data: &Data,
        focus: Focus,
    ) -> Result<(), Mismatch> {
        permission_tests::events::listen();
        crate::shrink::switch_off(off);
        let policy = &compiled.policy.without(off);
        let storage = &storage(&self.sqlx, policy.key_type, policy.seed / 5 + data.set);
        let has_sql = !policy.has_arrays || matches!(self.sqlx, Database::Postgres(_));
        if has_sql {
            self.execute(&data.script(policy, storage)).await;
            self.execute(&data.script_of_users(policy, storage)).await;
            let compared = self.compare_users(compiled, policy, data, focus).await;
            // No other call may need it.
            self.execute("DROP TABLE users").await;
            compared?;
        }
        let world = World::new(policy, data, &compiled.models);
        for (asker, drawn) in data.users.iter().enumerate() {
            let answers = &Answers::of(policy, data, drawn.as_ref());
            let user = drawn.as_ref().map(|it| askers::user(it, policy.seed));
            for (index, model) in compiled.models.iter().enumerate() {
                if focus.only.is_some_and(|it| it != (asker, index)) {
                    continue;
                }
                let (user, model, table) = (user.as_ref(), &**model, format!("m{index}"));
                let (rows, turn) = (&data.rows[index][..], asker + index + policy.seed as usize);
                let checked_only = policy.models[index].checked_only;
                let has_key = |key| {
                    let parts = policy.key_columns("id").into_iter().zip(policy.key_parts(key));
                    let literal = |part| policy.key_type.literal(part, storage.is_postgres);
                    Vec::from_iter(
                        parts.map(|(column, part)| format!("{column} = {}", literal(part))),
                    )
                    .join(" AND ")
                };
                let case = Case {
                    key_tests: (0..8).map(has_key).collect(),
                    key_columns: policy.key_columns("id").join(", "),
                    foreign_keys: policy.models[index].foreign_keys().map(|it| &*it.name).collect(),
                    write: Write { policy, data, user: drawn.as_ref(), model: index },
                    storage,
                    user,
                    model,
                    index,
                    table,
                    rows,
                    answers,
                    turn,
                    has_sql,
                    checked_only,
                };
                let is_brief = focus.is_brief;
                let compared = self.case(&case, &world, is_brief).await;
                compared.map_err(|(call, detail)| Mismatch {
                    is_brief,
                    user: asker,
                    model: index,
                    call,
                    detail,
                })?;
            }
        }
        Ok(())
    }

    async fn case(&mut self, case: &Case<'_>, world: &World<'_>, is_brief: bool) -> Compared {
        for row in case.rows {
            let checked = case.model.check(case.user, world.object(case.index, row.id));
            expect("the check", row.id, Ok::<_, Failure>(checked), &case.flags(row.id))?;
        }
        if let Some(row) = case.rows.get(case.turn % case.rows.len().max(1)) {
            let rng =
                case.turn.is_multiple_of(2).then(|| fastrand::Rng::with_seed(case.turn as u64));
            let checked =
                case.model.matrix(case.user, world.links(case.index, row, rng), case.flags(row.id));
            expect("`Matrix`", row.id, checked, &())?;
        }
        if !case.has_sql {
            return Ok(());
        }
        for action in case.filtered_actions() {
            self.filter(case, action).await?;
        }
        if is_brief {
            return Ok(());
        }
        for row in case.rows {
            self.row(case, world, row).await?;
        }
        if let Some(row) = case.rows.get(case.turn % case.rows.len().max(1)) {
            self.moved(case, row).await?;
        }
        self.access(case, world).await?;
        let mut rng = fastrand::Rng::with_seed(case.turn as u64);
        // One connection runs them all, so a kept statement meets other values.
        for size in (0..3).map(|step| (case.turn + 3 * step) % 9 + 1) {
            let rows = (0..size).filter_map(|_| rng.choice(case.rows));
            self.batch(case, world, &Vec::from_iter(rows)).await?;
        }
        for action in case.filtered_actions() {
            // Each size of a page meets both.
            let has_short_race = !((case.turn + action) / 3).is_multiple_of(4);
            SWITCHES.set(Switches { has_short_race, ..SWITCHES.get() });
            self.lists(case, action).await?;
            self.callers_page(case, action).await?;
            self.other_filters(case, action).await?;
            self.writes(case, action).await?;
            self.through_diesel(case, action).await?;
            self.free_statements().await;
        }
        Ok(())
    }

    /// Together, the prepared statements of a large policy would pass the limit on memory.
    pub async fn free_statements(&mut self) {
        if let Database::MySql(db, _) = &mut self.sqlx {
            db.clear_cached_statements().await.unwrap();
        }
    }

    async fn row(&mut self, case: &Case<'_>, world: &World<'_>, row: &Row) -> Compared {
        let (user, model, key, expected) = (case.user, case.model, row.id, case.flags(row.id));
        // A bare row may refuse for want of a relation, but never lets in more.
        let fetched =
            model.fetch(user, &mut self.sqlx, key).await.map(|[fetched, bare, related]| {
                [fetched, [0, 1, 2, 3].map(|it| bare[it] || expected[it]), related]
            });
        expect("`fetch`, its bare row and `fetch_related`", key, fetched, &[expected; 3])?;
        let rng = fastrand::Rng::with_seed(case.turn as u64 * 8 + key as u64);
        match model
            .fetch_related(user, &mut self.sqlx, world.links(case.index, row, Some(rng)))
            .await
        {
            Err(error) if is_in_a_cycle(&error) => Ok(()),
            found => expect("`fetch_related` of a partly loaded value", key, found, &expected),
        }
    }

    /// A value's own foreign keys count, wherever it holds them, and the stored ones do not.
    async fn moved(&mut self, case: &Case<'_>, row: &Row) -> Compared {
        let keys: String =
            case.foreign_keys.iter().map(|name| format!(", {name}_key = NULL")).collect();
        let update = format!("UPDATE {} SET mark = 1{keys} WHERE number = {}", case.table, row.id);
        self.sqlx.execute("BEGIN").await;
        let found = case.model.fetch_related_after(case.user, &mut self.sqlx, row, &update).await;
        self.sqlx.execute("ROLLBACK").await;
        let of_twin = found.as_ref().map_or([false; 4], |[_, twin]| *twin);
        expect("`fetch_related` of a moved row", row.id, found.map(|[flat, _]| flat), &of_twin)
    }

    async fn batch(&mut self, case: &Case<'_>, world: &World<'_>, rows: &[&Row]) -> Compared {
        let keys = Vec::from_iter(rows.iter().map(|row| row.id));
        let expected: Vec<_> = rows.iter().map(|row| case.flags(row.id)).collect();
        let found = case.model.fetch_through_diesel(case.user, &mut self.diesel, rows).await;
        expect("Diesel's `fetch_related_all`", &keys, found, &expected)?;
        let links = rows.iter().map(|row| {
            let rng = fastrand::Rng::with_seed(case.turn as u64 * 8 + row.id as u64);
            world.links(case.index, row, Some(rng))
        });
        match case.model.fetch_related_all(case.user, &mut self.sqlx, links.collect()).await {
            Err(error) if is_in_a_cycle(&error) => Ok(()),
            found => expect("`fetch_related_all`", &keys, found, &[expected.clone(), expected]),
        }
    }

    async fn lists(&mut self, case: &Case<'_>, action: Action) -> Compared {
        let turn = case.turn + action;
        let limit = [None, Some(2), Some(9)][turn % 3];
        let offset = u64::from(limit.is_some() && turn % 4 >= 2);
        let is_by_level = turn % 2 == 1;
        // Only the list for `change` may read it, and then requires `view` too.
        let is_hidden = is_by_level && ACTIONS[action] == "change";
        let page = Page { without: turn as i64 % 7, is_by_level, is_hidden, limit, offset };
        let mut rows: Vec<_> = case
            .rows
            .iter()
            .filter(|it| case.flags(it.id)[action] && it.id != page.without)
            .filter(|it| !is_hidden || case.flags(it.id)[3])
            .collect();
        if page.is_by_level {
            rows.retain(|row| row.level.is_some());
            rows.sort_by_key(|row| std::cmp::Reverse((row.level, row.id)));
        }
        let shown = rows.iter().skip(offset as usize).take(limit.unwrap_or(u64::MAX) as usize);
        let expected = (rows.len() as u64, shown.map(|row| (row.id, case.flags(row.id))).collect());
        let found = case.model.list(case.user, &mut self.sqlx, action, page).await;
        expect("`list`", (ACTIONS[action], page), found, &expected)
    }

    async fn filter(&mut self, case: &Case<'_>, action: Action) -> Compared {
        // The alias is also the first name that a subquery would take.
        let alias = [&case.table, "perm_1"][(case.turn + action) % 2];
        let filter = case.user.sql_filter_as(case.model.permission(action), alias.to_owned());
        let found = self.integers(filter.map(|it| case.keys(alias, it))).await;
        expect("`sql_filter`", ACTIONS[action], found, &case.allowed(action))
    }

    async fn other_filters(&mut self, case: &Case<'_>, action: Action) -> Compared {
        let (user, table, name) = (case.user, &case.table, ACTIONS[action]);
        let (perm, allowed) = (case.model.permission(action), case.allowed(action));
        let first = user.sql_keys(perm).map(|it| case.keys(table, it.first(2, Order::Asc)));
        expect(
            "a page by `sql_keys`",
            name,
            self.integers(first).await,
            &allowed.iter().copied().take(2).collect(),
        )?;
        let count = self.integers(user.sql_keys(perm).map(|it| it.count())).await;
        expect("a count by `sql_keys`", name, count, &vec![allowed.len() as i64])?;

        // One prepared statement answers these, and some faults of MySQL show only on a later run.
        for key in (0..3).map(|step| (case.turn + action + 2 * step) as i64 % 7) {
            expect(
                "`sql_check`",
                (name, key),
                self.check(user, perm, case.model.key(key)).await,
                &allowed.contains(&key),
            )?;
        }
        self.for_any_driver(case, action).await?;
        let select = format!("SELECT number FROM {table} WHERE ");
        expect(
            "`push_filter`",
            name,
            self.pushed(user, perm, &select, " ORDER BY number").await,
            &allowed,
        )
    }

    async fn for_any_driver(&mut self, case: &Case<'_>, action: Action) -> Compared {
        let (dialect, first) = match self.sqlx {
            Database::Sqlite(_) => (Dialect::Sqlite, "?1"),
            Database::Postgres(_) => (Dialect::Postgres, "$1"),
            Database::MySql(..) => (Dialect::MySql, "?"),
        };
        let filter = case.user.sql_filter_for(dialect, case.model.permission(action), "t");
        let (name, allowed) = (ACTIONS[action], case.allowed(action));
        if (case.turn + action).is_multiple_of(2) {
            let found = self.integers(filter.map(|it| case.keys("t", it.into()))).await;
            return expect("`sql_filter_for` as a condition", name, found, &allowed);
        }
        // It is never NULL, so its negation finds the other rows.
        let found = async {
            let (text, mut values) = filter?.to_sql(2);
            values.insert(0, 0_i64.into());
            let sql = format!(
                "SELECT number FROM {} t WHERE number > {first} AND NOT {text} ORDER BY number",
                case.table
            );
            on_any!(&mut self.sqlx, |db, _builder| {
                let query = sqlx::query_scalar_with(AssertSqlSafe(sql), SqlxValues(Values(values)));
                Ok::<Vec<i64>, Failure>(query.fetch_all(db).await?)
            })
        };
        expect("`sql_filter_for` as text", name, found.await, &all_but(case.rows, &allowed))
    }

    async fn writes(&mut self, case: &Case<'_>, action: Action) -> Compared {
        let (user, table, turn) = (case.user, &case.table, case.turn + action);
        let (perm, mut allowed) = (case.model.permission(action), case.allowed(action));
        let is_delete = turn % 3 == 0;
        let opening = match is_delete {
            true => format!("DELETE FROM {table} WHERE "),
            false => format!("UPDATE {table} SET {SET} WHERE "),
        };
        let about = (ACTIONS[action], &opening);

        self.sqlx.execute("BEGIN").await;
        let done = self.pushed(user, perm, &opening, "").await.map(drop);
        expect("a write with `push_filter`", about, self.undo(case, done).await, &allowed)?;

        self.sqlx.execute("BEGIN").await;
        let done = self.write_by_sea_query(case, perm, is_delete).await;
        expect("a write with `sql_filter`", about, self.undo(case, done).await, &allowed)?;

        let key = turn as i64 % 6 + 1;
        allowed.retain(|it| *it == key);
        self.sqlx.execute("BEGIN").await;
        let done = self
            .pushed(user, perm, &format!("{opening}{} AND ", case.key_tests[key as usize]), "")
            .await
            .map(drop);
        expect("a write of one row", (about, key), self.undo(case, done).await, &allowed)
    }

    async fn write_by_sea_query(
        &mut self,
        case: &Case<'_>,
        perm: Permission,
        is_delete: bool,
    ) -> Result<(), Failure> {
        let filter = match case.turn % 2 {
            0 => case.user.sql_filter(perm)?,
            _ => case.user.sql_keys(perm)?.first(9, Order::Asc),
        };
        let (mut update, mut delete) = (Query::update(), Query::delete());
        update.table(case.table.clone()).value("flag", Expr::col("flag").not());
        update.values([("mark", 1.into()), ("owner_id", 1.into()), ("level", 2.into())]);
        update.cond_where(filter.clone());
        delete.from_table(case.table.clone()).cond_where(filter);
        on_any!(&mut self.sqlx, |db, builder| {
            let (sql, values) =
                if is_delete { delete.build_sqlx(builder) } else { update.build_sqlx(builder) };
            sqlx::query_with(AssertSqlSafe(sql), values).execute(db).await?;
        });
        Ok(())
    }

    /// Rolls a write back, and gives the keys that it reached.
    async fn undo(
        &mut self,
        case: &Case<'_>,
        done: Result<(), Failure>,
    ) -> Result<Vec<i64>, Failure> {
        let untouched = Query::select()
            .column("number")
            .from(case.table.clone())
            .and_where(Expr::col("mark").is_null())
            .take();
        let untouched = self.integers(Ok(untouched)).await;
        self.sqlx.execute("ROLLBACK").await;
        done?;
        Ok(all_but(case.rows, &untouched?))
    }

    async fn through_diesel(&mut self, case: &Case<'_>, action: Action) -> Compared {
        let (table, name, allowed) = (&case.table, ACTIONS[action], case.allowed(action));
        let filter = case.user.diesel_filter(case.model.permission(action));
        if filter.as_ref().is_err_and(is_passed_over) {
            return Ok(());
        }
        let filter =
            filter.map_err(|error| ("`diesel_filter`", format!("for {name} fails: {error}")))?;
        let statement = |before: &str, after: &str| {
            sql::<BigInt>(before).bind::<Bool, _>(filter.clone()).sql(after)
        };

        // It is never NULL, so its negation finds the other rows.
        for (not, expected) in [("", &allowed), ("NOT ", &all_but(case.rows, &allowed))] {
            let select =
                statement(&format!("SELECT number FROM {table} WHERE {not}"), " ORDER BY number");
            let found = on_any_backend!(self.diesel, |db| select.load::<i64>(db));
            expect("`diesel_filter`", (not, name), found, expected)?;
        }
        let key = (case.turn + action) as i64 % 6 + 1;
        let one = Vec::from_iter(allowed.iter().copied().filter(|it| *it == key));
        let has_key = format!("{} AND ", case.key_tests[key as usize]);
        let for_one_row = filter.clone().for_one_row();
        let others = sql::<BigInt>(&format!("SELECT number FROM {table} WHERE NOT "))
            .bind::<Bool, _>(for_one_row.clone())
            .sql(" ORDER BY number");
        let found = on_any_backend!(self.diesel, |db| others.load::<i64>(db));
        expect("`for_one_row`", name, found, &all_but(case.rows, &allowed))?;

        for (test, filter, expected) in [("", filter, &allowed), (&has_key, for_one_row, &one)] {
            self.diesel.run_sql("BEGIN").await;
            let update = sql::<BigInt>(&format!("UPDATE {table} SET {SET} WHERE {test}"))
                .bind::<Bool, _>(filter);
            let done = on_any_backend!(self.diesel, |db| update.execute(db));
            let marked = sql::<BigInt>(&format!(
                "SELECT number FROM {table} WHERE mark = 1 ORDER BY number"
            ));
            let marked = on_any_backend!(self.diesel, |db| marked.load::<i64>(db));
            self.diesel.run_sql("ROLLBACK").await;
            expect("a write with `diesel_filter`", (name, test), done.and(marked), expected)?;
        }
        Ok(())
    }

    pub async fn integers(
        &mut self,
        select: Result<SelectStatement, SqlError>,
    ) -> Result<Vec<i64>, Failure> {
        on_any!(&mut self.sqlx, |db, builder| {
            let (sql, values) = select?.build_sqlx(builder);
            Ok(sqlx::query_scalar_with(AssertSqlSafe(sql), values).fetch_all(db).await?)
        })
    }

    async fn check(
        &mut self,
        user: Option<&User>,
        perm: Permission,
        key: ValueTuple,
    ) -> Result<bool, Failure> {
        on_any!(&mut self.sqlx, |db, builder| {
            let (sql, values) = user.sql_check(perm, key)?.build_sqlx(builder);
            Ok(sqlx::query_scalar_with(AssertSqlSafe(sql), values).fetch_one(db).await?)
        })
    }

    async fn pushed(
        &mut self,
        user: Option<&User>,
        perm: Permission,
        before: &str,
        after: &str,
    ) -> Result<Vec<i64>, Failure> {
        on_any!(&mut self.sqlx, |db, _builder| {
            let mut statement = QueryBuilder::new(before);
            statement.push_filter(&user, perm)?.push(after);
            Ok(statement.build_query_scalar().fetch_all(db).await?)
        })
    }
}

fn all_but(rows: &[Row], keys: &[i64]) -> Vec<i64> {
    rows.iter().map(|row| row.id).filter(|key| !keys.contains(key)).collect()
}
