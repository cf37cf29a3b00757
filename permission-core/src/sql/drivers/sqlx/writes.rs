//! Runs the statements of `add_row`, `change_row` and `delete_row`.
//!
//! The write comes first, since its `WHERE` decides. If it reaches no row, the checks run on the stored row
//! to find out why.

#![expect(
    clippy::manual_async_fn,
    reason = "the bound keeps `Acquire`'s lifetime out of the caller's `Send` check"
)]

use std::convert::Infallible;

use sea_query::Value;
use sqlx::{Acquire, Executor, FromRow, Row};

use super::access::{ask, prepare};
use super::pins::{self, Pins};
use super::statement::{Prepared, caller, decode};
use super::{AccessError, Backend, Bindable, Editable};
use crate::fields::change::{Demand, Target, each_demand_of_add, each_demand_of_change};
use crate::model::any_model::erase;
use crate::model::binding::{Bound, Class, Dialect};
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::DELETE;
use crate::sql::SqlError;
use crate::sql::calls::caller::BoundKey;
use crate::sql::calls::compile::Query;
use crate::sql::calls::writes::{Assignments, Expected, StoredRow, Write, key_of};
use crate::sql::calls::{Statement, returning};
use crate::sql::fetched::{Fetched, Reader};
use crate::sql::resolve::columns::KeyField;

/// A model whose rows `DB` loads, for a user whose id it binds.
pub(super) trait Stored<DB: Backend>:
    Permissioned<User: PermissionUser<Id: Bindable<DB>> + Sync>
    + for<'r> FromRow<'r, DB::Row>
    + Send
    + Sync
{
}

impl<DB: Backend, M> Stored<DB> for M where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>> + Sync>
        + for<'r> FromRow<'r, DB::Row>
        + Send
        + Sync
{
}

/// A write's statement, `None` if it is refused already, or why it has none. That counts only if the write
/// turns out to be permitted.
type Planned = Result<Option<Statement>, SqlError>;

/// What came of a write's statement.
enum Ran<M> {
    /// The row as it is now stored.
    Gave(Fetched<M>),
    /// The row has to be read again. `counted_key` is what MySQL gave an `AUTO_INCREMENT` column, or 0.
    Wrote { returned: Option<M>, counted_key: u64 },
    /// Nothing was written. This is the error if the write turns out to be permitted.
    Missed(AccessError),
}

pub(super) fn add<'c, M: Stored<DB> + Editable<DB>, DB: Backend>(
    database: impl Acquire<'c, Database = DB> + Send,
    user: Option<&M::User>,
    mut new: M,
) -> impl Future<Output = Result<Fetched<M>, AccessError>> + Send {
    async move {
        new.__forget(true).map_err(|field| {
            SqlError::unsupported(field, "holds values that `add_row` does not store; leave it empty, and write them afterwards")
        })?;
        let mut demands = Vec::new();
        let Ok(()) = each_demand_of_add(&new, collect_in(&mut demands));
        let (values, unborn_key) = columns_to_insert::<M, DB>(&new)?;
        let write = write::<M, DB>(user, &demands, Some(&new), &unborn_key);
        check_key_is_found(&write, &new)?;
        let planned = write.insert(values);

        let connection = &mut *database.acquire().await?;
        let added = match run::<M, DB>(connection, &write, planned, Some(&[])).await? {
            Ran::Gave(row) => Ok(row),
            Ran::Wrote { returned, counted_key } => {
                read_added::<M, DB>(connection, &write, &new, returned, counted_key).await
            }
            Ran::Missed(failure) => {
                let asking = prepare::<DB>(write.lookup(&new)?)?;
                let new = ask(connection, asking, &new).await?;
                require(&write, &new, &new, false)?;
                return Err(failure);
            }
        };
        log_written(&write, added.as_deref().unwrap_or(&new), added.is_ok());
        added
    }
}

pub(super) fn change<'c, M: Stored<DB> + Editable<DB>, DB: Backend>(
    database: impl Acquire<'c, Database = DB> + Send,
    user: Option<&M::User>,
    old: &M,
    mut new: M,
) -> impl Future<Output = Result<Fetched<M>, AccessError>> + Send {
    async move {
        let mut demands = Vec::new();
        let Ok(()) = each_demand_of_change(old, &new, collect_in(&mut demands));
        _ = new.__forget(false);
        let write = write::<M, DB>(user, &demands, Some(&new), &[]);
        let key = key_of(old, &write.caller, |_, _| None)?.ok_or(AccessError::Conflict)?;
        let values = changed_columns::<M, DB>(old, &new)?;
        let pins = Pins::of::<M, DB>(old, demands.iter().any(|demand| demand.on.is_new()))?;

        let connection = &mut *database.acquire().await?;
        if values.is_empty() {
            let stored = permitted_row::<M, DB>(connection, &write, &key).await?;
            return if pins.hold(old, &*stored) { Ok(stored) } else { Err(AccessError::Conflict) };
        }
        let exact = pins
            .values
            .clone()
            .map(|pins| write.change(StoredRow { key: &key, pins, value: None }, Some(&values)));
        let planned = match exact {
            Some(Ok(statement)) => Ok(statement),
            _ => {
                let (stored, texts) =
                    read_pins::<M, DB>(connection, &write, &key, &pins.columns).await?;
                match pins.hold(old, &stored) {
                    true => write.change(
                        StoredRow { key: &key, pins: texts, value: Some(&stored) },
                        Some(&values),
                    ),
                    false => Ok(None),
                }
            }
        };
        let changed = Vec::from_iter(values.iter().map(|(column, _)| *column));
        let ran = run::<M, DB>(connection, &write, planned, Some(&changed)).await?;
        if !matches!(ran, Ran::Missed(_)) {
            log_written(&write, old, true);
        }
        match ran {
            Ran::Gave(row) => Ok(row),
            Ran::Wrote { .. } => read_back::<M, DB>(connection, &write, &key).await,
            Ran::Missed(failure) => {
                permitted_row::<M, DB>(connection, &write, &key).await.and(Err(failure))
            }
        }
    }
}

pub(super) fn delete<'c, M: Stored<DB>, DB: Backend>(
    database: impl Acquire<'c, Database = DB> + Send,
    user: Option<&M::User>,
    old: &M,
) -> impl Future<Output = Result<(), AccessError>> + Send {
    async move {
        let demands = [Demand { action: DELETE, on: Target::Old, field: None }];
        let write = write::<M, DB>(user, &demands, None, &[]);
        let key = key_of(old, &write.caller, |_, _| None)?.ok_or(AccessError::Conflict)?;
        let mut planned =
            write.change(StoredRow { key: &key, pins: Vec::new(), value: None }, None);

        let connection = &mut *database.acquire().await?;
        if planned.is_err()
            && let Some(columns) = pins::of_any_model::<M>()
        {
            let (stored, pins) = read_pins::<M, DB>(connection, &write, &key, &columns).await?;
            planned = write.change(StoredRow { key: &key, pins, value: Some(&stored) }, None);
        }
        match run::<M, DB>(connection, &write, planned, None).await? {
            Ran::Gave(_) | Ran::Wrote { .. } => {
                log_written(&write, old, true);
                Ok(())
            }
            Ran::Missed(failure) => {
                permitted_row::<M, DB>(connection, &write, &key).await.and(Err(failure))
            }
        }
    }
}

fn write<'a, M: Stored<DB>, DB: Backend>(
    user: Option<&'a M::User>,
    demands: &'a [Demand],
    new: Option<&'a M>,
    unborn_key: &'a [&'static str],
) -> Write<'a, M> {
    Write { caller: caller::<DB, _>(user), dialect: DB::DIALECT, demands, new, unborn_key }
}

fn collect_in(demands: &mut Vec<Demand>) -> impl FnMut(Demand) -> Result<(), Infallible> {
    |demand| {
        demands.push(demand);
        Ok(())
    }
}

/// The values of the columns that are not generated, and those of the key's columns that are.
fn columns_to_insert<M: Stored<DB> + Editable<DB>, DB: Backend>(
    new: &M,
) -> Result<(Assignments, Vec<&'static str>), SqlError> {
    check_columns_differ::<M, DB>(new)?;
    let key = KeyField::of_key(M::__TABLE)?;
    let (mut values, mut unborn_key) = (Vec::new(), Vec::new());
    new.__each_column(new, &mut |cell| match cell.value {
        Some(value) => values.push(value.bound().map(|value| (cell.column, value))),
        None => unborn_key
            .extend(key.iter().filter(|it| it.name == cell.inner_field).map(|it| it.column)),
    });
    Ok((values.into_iter().collect::<Result<_, _>>()?, unborn_key))
}

fn changed_columns<M: Editable<DB>, DB>(old: &M, new: &M) -> Result<Assignments, SqlError> {
    check_columns_differ::<M, DB>(new)?;
    let mut values = Vec::new();
    new.__each_column(old, &mut |cell| {
        if let Some(value) = cell.value.filter(|_| cell.about.may_change && !cell.about.is_same) {
            values.push(value.bound().map(|value| (cell.column, value)));
        }
    });
    values.into_iter().collect()
}

/// Refuses two fields of one column. The rules could judge one of them, and the write store the other.
fn check_columns_differ<M: Editable<DB>, DB>(value: &M) -> Result<(), SqlError> {
    let (mut seen, mut checked) = (Vec::<(&str, &str)>::new(), Ok(()));
    value.__each_column(value, &mut |cell| {
        if let Some((column, other)) = seen.iter().find(|it| it.0.eq_ignore_ascii_case(cell.column)) {
            let why = format!("has the column {column:?}, and so has `{other}`; a row to write needs one field for each");
            checked = Err(SqlError::unsupported(cell.about.field, why));
        }
        seen.push((cell.column, cell.about.field));
    });
    checked
}

/// Refuses an `INSERT` whose row could not be read back.
fn check_key_is_found<M: Permissioned>(write: &Write<'_, M>, new: &M) -> Result<(), SqlError> {
    let is_counted = std::cell::Cell::new(write.unborn_key.len() <= 1);
    let key = key_of(new, &write.caller, |field, class| {
        let is_unborn = write.unborn_key.contains(&field.column);
        is_counted.update(|is_counted| is_counted && (!is_unborn || class == Class::Number));
        is_unborn.then(|| Bound::Plain(0.into()))
    })?;
    let why = match key {
        None => {
            "has no value in its key; give it one, or mark the field `#[permission(generated)]`"
        }
        Some(_) if write.dialect == Dialect::MySql && !is_counted.get() => {
            "has a `generated` key, and MySQL tells only one that is `AUTO_INCREMENT`; make the key in your \
             program, and remove `generated`"
        }
        Some(_) => return Ok(()),
    };
    Err(SqlError::unsupported(M::__TABLE.owner, why))
}

/// `counted` is what MySQL or MariaDB gave an `AUTO_INCREMENT` column, or 0.
fn inserted_key<M: Permissioned>(
    write: &Write<'_, M>,
    new: &M,
    counted: u64,
) -> Result<Option<BoundKey>, SqlError> {
    if counted == 0 && !write.unborn_key.is_empty() {
        let why =
            "was inserted, but cannot be read back: its `generated` key is not `AUTO_INCREMENT`";
        return Err(SqlError::unsupported(M::__TABLE.owner, why));
    }
    let counted_part = || Bound::Plain(crate::sql::values::widened(counted.into()));
    let mut key = key_of(new, &write.caller, |field, _| {
        write.unborn_key.contains(&field.column).then(counted_part)
    })?;
    // They also count on from a 0 that is written.
    if let (Some([(part @ Bound::Plain(Value::BigInt(Some(0))), _)]), 1..) =
        (key.as_deref_mut(), counted)
    {
        *part = counted_part();
    }
    Ok(key)
}

fn prepared_with<DB: Backend, R>(
    (query, readers): (Query<'_>, R),
) -> Result<(Prepared<DB>, R), SqlError> {
    Ok((Prepared::new(query)?, readers))
}

/// `changed` are the columns of an `UPDATE`. It is `None` for a `DELETE`, which gives no row.
async fn run<M: Stored<DB>, DB: Backend>(
    connection: &mut DB::Connection,
    write: &Write<'_, M>,
    planned: Planned,
    changed: Option<&[&'static str]>,
) -> Result<Ran<M>, AccessError> {
    let mut statement = match planned {
        Ok(Some(statement)) => statement,
        Ok(None) => return Ok(Ran::Missed(AccessError::Conflict)),
        Err(error) => return Ok(Ran::Missed(error.into())),
    };
    let reader = match changed.filter(|_| DB::DIALECT == Dialect::Postgres) {
        Some(changed) => {
            returning::row_with_answers(&mut statement, &write.caller, erase::<M>(), changed)?
        }
        None => None,
    };
    let needs_key =
        reader.is_none() && !write.unborn_key.is_empty() && DB::DIALECT != Dialect::MySql;
    if needs_key {
        returning::columns(&mut statement, M::__TABLE, DB::DIALECT);
    }
    // sqlx keeps the names behind a `*` when the table's columns change.
    let may_be_kept = !statement.end.ends_with('*');
    let (query, executor) =
        (Prepared::<DB>::of(statement, may_be_kept)?.into_query(), DB::executor(connection));
    let ran = if reader.is_none() && !needs_key {
        let result = executor.execute(query).await?;
        (DB::rows_affected(&result) > 0)
            .then(|| Ran::Wrote { returned: None, counted_key: DB::counted_key(&result) })
    } else {
        // SQLite commits, and may fail to, only once all rows are read.
        let row = executor.fetch_all(query).await?.pop();
        row.map(|row| of_row::<M, DB>(&row, reader)).transpose()?
    };
    Ok(ran.unwrap_or(Ran::Missed(AccessError::Conflict)))
}

/// The audit events of a write that has happened. `is_stored` is false for a value that may lack its row's key.
#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
fn log_written<M: Permissioned>(write: &Write<'_, M>, row: &M, is_stored: bool) {
    #[cfg(feature = "tracing")]
    write.demands.iter().for_each(|demand| demand.log_as_met(write.caller.user, row, is_stored));
}

/// With a reader, the row is that of [`returning::row_with_answers`].
fn of_row<M: Stored<DB>, DB: Backend>(
    row: &DB::Row,
    reader: Option<Reader>,
) -> sqlx::Result<Ran<M>> {
    let value = M::from_row(row)?;
    match reader {
        Some(reader) if DB::integer(row, 1)? == 0 => {
            reader.attach(value, |from_end| DB::integer(row, from_end + 1)).map(Ran::Gave)
        }
        _ => Ok(Ran::Wrote { returned: Some(value), counted_key: 0 }),
    }
}

/// The row that a write is about. If it is gone, that is a conflict.
async fn existing_row<DB: Backend>(
    connection: &mut DB::Connection,
    query: Prepared<DB>,
) -> Result<DB::Row, AccessError> {
    DB::executor(connection).fetch_optional(query.into_query()).await?.ok_or(AccessError::Conflict)
}

/// The stored row, if the write's demands hold on it and on the new value.
async fn permitted_row<M: Stored<DB>, DB: Backend>(
    connection: &mut DB::Connection,
    write: &Write<'_, M>,
    key: &BoundKey,
) -> Result<Fetched<M>, AccessError> {
    let (query, [reader, of_new]) = write.row_and_new(key).and_then(prepared_with::<DB, _>)?;
    let row = existing_row::<DB>(connection, query).await?;
    let stored = decode::<DB, M>(&reader, &row)?;
    let answer = |from_end| DB::integer(&row, from_end + reader.width());
    let new = of_new.lend_to(write.new.unwrap_or(&stored), answer)?;
    require(write, &stored, &new, true)?;
    Ok(stored)
}

fn require<M: Permissioned>(
    write: &Write<'_, M>,
    old: &impl AsModel<Model = M>,
    new: &impl AsModel<Model = M>,
    is_stored: bool,
) -> Result<(), AccessError> {
    Ok(write
        .demands
        .iter()
        .try_for_each(|demand| demand.require(write.caller.user, old, new, is_stored))?)
}

/// The row that has just been inserted. The last two arguments are those of [`Ran::Wrote`].
async fn read_added<M: Stored<DB>, DB: Backend>(
    connection: &mut DB::Connection,
    write: &Write<'_, M>,
    new: &M,
    returned: Option<M>,
    counted_key: u64,
) -> Result<Fetched<M>, AccessError> {
    let key = match returned {
        Some(row) => key_of(&row, &write.caller, |_, _| None)?,
        None => inserted_key(write, new, counted_key)?,
    };
    read_back::<M, DB>(connection, write, &key.ok_or(AccessError::Conflict)?).await
}

/// The row that has just been written.
async fn read_back<M: Stored<DB>, DB: Backend>(
    connection: &mut DB::Connection,
    write: &Write<'_, M>,
    key: &BoundKey,
) -> Result<Fetched<M>, AccessError> {
    let (query, reader) = write.row(key).and_then(prepared_with::<DB, _>)?;
    Ok(decode::<DB, M>(&reader, &existing_row::<DB>(connection, query).await?)?)
}

/// The stored row, and pins that hold these columns as they are now.
async fn read_pins<M: Stored<DB>, DB: Backend>(
    connection: &mut DB::Connection,
    write: &Write<'_, M>,
    key: &BoundKey,
    columns: &[&'static str],
) -> Result<(M, Vec<(&'static str, Expected)>), AccessError> {
    let query = write.row_with_texts(key, columns.to_vec()).and_then(Prepared::<DB>::new)?;
    let row = existing_row::<DB>(connection, query).await?;
    let first = row.len().saturating_sub(columns.len());
    let pins = columns.iter().enumerate().map(|(index, column)| {
        let text = DB::text(&row, first + index)?;
        Ok((*column, text.map_or(Expected::Null, |text| Expected::Text(Bound::Plain(text.into())))))
    });
    Ok((M::from_row(&row)?, pins.collect::<sqlx::Result<_>>()?))
}
