//! Comparing each call of `Access` with the evaluator, and what is stored afterwards too.

use fastrand::Rng;
use permission_core::sqlx::AccessError;
use policies::data::{Data, Row};
use policies::evaluate::Answers;
use policies::writes::{Mode, Values, Write};
use policies::{ACTIONS, Action};
use sea_query::{Expr, Order, Query};

use crate::audit::audited;
use crate::calls::{Case, Compared, Databases, Failure, expect, is_passed_over};
use crate::models::{Flags, World};

const CHANGE: Action = 1;
const DELETE: Action = 2;
const VIEW: Action = 3;

/// How many updates each user tries on each model.
const UPDATES: usize = 4;

#[derive(Clone, Debug, PartialEq)]
enum Outcome<T> {
    Done(T),
    NotFound,
    Denied,
    Conflict,
}

fn outcome<T>(called: Result<T, AccessError>) -> Result<Outcome<T>, AccessError> {
    match called {
        Ok(result) => Ok(Outcome::Done(result)),
        Err(AccessError::NotFound) => Ok(Outcome::NotFound),
        Err(AccessError::Denied(_)) => Ok(Outcome::Denied),
        Err(AccessError::Conflict) => Ok(Outcome::Conflict),
        Err(error) => Err(error),
    }
}

impl Databases {
    pub async fn access(&mut self, case: &Case<'_>, world: &World<'_>) -> Compared {
        let rng = &mut Rng::with_seed(case.turn as u64);
        for row in case.rows {
            self.checks(case, world, row, (case.turn + row.id as usize) % 4).await?;
        }
        self.free_statements().await;
        let Some(row) = rng.choice(case.rows) else { return Ok(()) };
        self.explanations(case, world, row, rng.usize(..4)).await?;
        self.delete(case, row).await?;
        if case.write.policy.fields(case.index).is_empty() {
            return Ok(());
        }
        self.add(case, rng).await?;
        // Most users may change few rows, so those get half of the tries.
        let changeable = Vec::from_iter(case.rows.iter().filter(|row| case.flags(row.id)[CHANGE]));
        for turn in 0..UPDATES {
            let row = rng.choice(&changeable).copied().filter(|_| turn > 0);
            let row = row.unwrap_or_else(|| rng.choice(case.rows).unwrap());
            self.change(case, row, turn == 1, rng).await?;
        }
        Ok(())
    }

    async fn checks(
        &mut self,
        case: &Case<'_>,
        world: &World<'_>,
        row: &Row,
        action: Action,
    ) -> Compared {
        let (user, flags, about) = (case.user, case.flags(row.id), (ACTIONS[action], row.id));
        let found = case.model.can(user, &mut self.sqlx, action, row.id).await;
        expect("`can` and `authorize`", about, found, &[flags[action]; 2])?;

        let links = world.links(case.index, row, Some(Rng::with_seed(case.turn as u64)));
        match case.model.ask_diesel(user, &mut self.diesel, (action, false), links).await {
            Err(error) if error.to_string().contains("cannot be decided") => {}
            found => expect("Diesel's `can`", about, found.map(|it| it.0), &flags[action])?,
        }

        let refusal = if flags[VIEW] { Outcome::Denied } else { Outcome::NotFound };
        let found = outcome(
            audited(case, Some(row.id), case.model.load_row(user, &mut self.sqlx, action, row.id))
                .await,
        );
        expect(
            "`load_row`",
            about,
            found,
            &if flags[action] { Outcome::Done(flags) } else { refusal },
        )
    }

    async fn delete(&mut self, case: &Case<'_>, row: &Row) -> Compared {
        let is_allowed = case.flags(row.id)[DELETE];
        self.sqlx.execute("BEGIN").await;
        let found = outcome(
            audited(case, Some(row.id), case.model.delete_row(case.user, &mut self.sqlx, row))
                .await,
        );
        let left = case.rows.iter().filter(|other| !is_allowed || other.id != row.id);
        let found = self.with_stored(case, found, &Vec::from_iter(left.map(Values::stored))).await;
        expect(
            "`delete_row`",
            row.id,
            found,
            &if is_allowed { Outcome::Done(()) } else { Outcome::Denied },
        )
    }

    async fn add(&mut self, case: &Case<'_>, rng: &mut Rng) -> Compared {
        let (mut new, like) =
            (Values::blank(&case.rows[0]), Values::stored(rng.choice(case.rows).unwrap()));
        let fields = case.write.policy.fields(case.index);
        let taken = Vec::from_iter(fields.iter().filter(|_| rng.u8(..4) > 0));
        taken.iter().for_each(|field| new.take(&field.name, &like));
        let mut stored = new.clone();
        stored.mark.take_if(|_| fields.iter().any(|field| field.mode == Mode::Generated));

        self.sqlx.execute("BEGIN").await;
        let found = outcome(
            audited(case, None, case.model.write(case.user, &mut self.sqlx, None, &new)).await,
        );
        let (expected, rows) =
            after(case, case.write.may_add(&stored, case.storage).then_some(&stored));
        let about = (like.row.id, Vec::from_iter(taken.iter().map(|field| &field.name)));
        expect("`add_row`", about, self.with_stored(case, found, &rows).await, &expected)
    }

    /// A forged old value claims the fields of another row.
    async fn change(
        &mut self,
        case: &Case<'_>,
        row: &Row,
        is_forged: bool,
        rng: &mut Rng,
    ) -> Compared {
        let fields = case.write.policy.fields(case.index);
        let [like, pretended] = [(); 2].map(|()| Values::stored(rng.choice(case.rows).unwrap()));
        let changed =
            Vec::from_iter((0..rng.usize(1..=2)).map(|_| &*rng.choice(&fields).unwrap().name));
        let forged = fields
            .iter()
            .map(|it| &*it.name)
            .filter(|it| is_forged && !changed.contains(it) && rng.bool());
        let forged = Vec::from_iter(forged);
        let stored = Values::stored(row);
        let (mut old, mut wanted) = (stored.clone(), stored.clone());
        forged.iter().for_each(|field| old.take(field, &pretended));
        let mut new = old.clone();
        for field in &changed {
            new.take(field, &like);
            wanted.take(field, &like);
        }

        self.sqlx.execute("BEGIN").await;
        let call = case.model.write(case.user, &mut self.sqlx, Some(&old), &new);
        let found = outcome(audited(case, Some(row.id), call).await);
        // A forged value may be refused, where it differs in a column that rules read.
        let may_fail = is_forged && case.flags(row.id)[CHANGE];
        let refusal =
            found.as_ref().ok().filter(|it| may_fail && !matches!(it, Outcome::Done(_))).cloned();
        let is_written = refusal.is_none() && case.write.may_change(&stored, &wanted, case.storage);
        let (expected, rows) = after(case, is_written.then_some(&wanted));
        let about = (row.id, changed, like.row.id, forged, pretended.row.id);
        expect(
            "`change_row`",
            about,
            self.with_stored(case, found, &rows).await,
            &refusal.unwrap_or(expected),
        )
    }

    /// Rolls a write back. It is an error unless that has left exactly these rows.
    async fn with_stored<T: std::fmt::Debug>(
        &mut self,
        case: &Case<'_>,
        found: Result<T, AccessError>,
        rows: &[Values],
    ) -> Result<T, Failure> {
        let is_expected = format!(
            "CASE WHEN {} THEN number ELSE -1 END",
            case.write.is_among(rows, case.storage)
        );
        let mut select = Query::select();
        select
            .expr(Expr::cust(is_expected))
            .from(case.table.clone())
            .order_by("number", Order::Asc);
        let stored = self.integers(Ok(select)).await;
        self.sqlx.execute("ROLLBACK").await;
        self.free_statements().await;
        let (found, mut expected) = (found?, Vec::from_iter(rows.iter().map(|it| it.row.id)));
        expected.sort();
        match stored {
            Ok(stored) if stored != expected => {
                Err(format!("it gives {found:?}, and leaves {stored:?}").into())
            }
            Err(error) if !is_passed_over(&error) => Err(error),
            _ => Ok(found),
        }
    }
}

/// What a write gives, and the rows after it. `None` is a refusal.
fn after(case: &Case<'_>, written: Option<&Values>) -> (Outcome<Flags>, Vec<Values>) {
    let mut rows = Vec::from_iter(case.rows.iter().map(Values::stored));
    let Some(written) = written else { return (Outcome::Denied, rows) };
    rows.retain(|it| it.row.id != written.row.id);
    rows.push(written.clone());
    let Write { policy, data, user, model } = case.write;
    let mut data = Data::clone(data);
    data.rows[model] = rows.iter().map(|it| it.row.clone()).collect();
    let answers = Answers::of(policy, &data, user);
    (Outcome::Done([0, 1, 2, 3].map(|action| answers.allows(model, action, written.row.id))), rows)
}
