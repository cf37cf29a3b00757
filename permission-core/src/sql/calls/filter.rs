//! Conditions for a query that the caller builds.

use sea_query::{Condition, Expr, TableRef, ValueTuple};

#[cfg(feature = "_diesel")]
use super::Statement;
#[cfg(feature = "_dialects")]
use super::by_shape::{Call, Rules};
use super::caller::{Caller, Database, Translation};
use super::compile::Query;
#[cfg(feature = "_diesel")]
use crate::model::binding::Dialect;
use crate::model::binding::{Bound, Class};
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::sql::SqlError;
use crate::sql::formula::Name;
#[cfg(feature = "_diesel")]
use crate::sql::request::{CallersList, CallersPage};
use crate::sql::request::{Decision, Target, Wanted, Write};
use crate::sql::translate::builder::Given;
use crate::sql::translate::nodes::{Row, Scalar};
use crate::sql::values::widened;
use crate::sql::write::{identifier, table};

/// The parts of a union of keys, in SQL that suits every database.
#[derive(Clone, Debug)]
pub struct KeyFilters {
    pub table: TableRef,
    /// The columns of its key.
    pub key: Vec<Expr>,
    /// It holds on exactly the allowed rows.
    pub exact: Condition,
    /// A row is allowed if one of these holds. There is at least one.
    pub branches: Vec<Condition>,
}

/// In SQL that suits every database. It may be NULL on a row that it refuses.
pub fn condition<U: PermissionUser>(
    caller: &Caller<'_, U>,
    perm: Permission,
    alias: Option<Name>,
) -> Result<Condition, SqlError> {
    Ok(query(caller.translation(perm)?, perm, alias, |_| Wanted::Filter)?.conditions()?.0)
}

/// A condition that is never NULL.
pub fn two_valued<'u, U: PermissionUser>(
    caller: &Caller<'u, U>,
    perm: Permission,
    alias: Option<Name>,
) -> Result<Query<'u>, SqlError> {
    let target = Target::new(perm.model().table(), alias);
    target.source()?;
    let translate = |translation: &Translation<'_>| Ok(translation.translator().decision(perm)?.0);
    #[cfg(feature = "_dialects")]
    return caller.without_answers(&Call {
        model: perm.model(),
        purpose: ("filter", [perm.index().into(), 0]),
        object: None,
        wanted: &|_| (target.clone(), Wanted::TwoValuedFilter),
        translate: &|translation| translate(translation).map(Rules::without_answers),
    });
    // Without a driver there is no cache.
    #[cfg(not(feature = "_dialects"))]
    {
        let translation = caller.translation(perm)?;
        let decision = translate(&translation)?;
        Ok(translation.finish(target, decision, Vec::new(), Wanted::TwoValuedFilter))
    }
}

#[cfg(feature = "_diesel")]
impl Query<'_> {
    /// The filter of [`two_valued`], in a form that starts at the row.
    pub fn for_one_row(&self, dialects: &[Dialect]) -> Result<Vec<(Dialect, Statement)>, SqlError> {
        self.statements_for(&Wanted::OneRowFilter, dialects)
    }

    /// The same for the first `end` rows of a query of the caller's.
    pub fn for_page(
        &self,
        end: u64,
        dialects: &[Dialect],
    ) -> Result<Vec<(Dialect, Statement)>, SqlError> {
        let page = Some(CallersPage { end: Some(end), first_in_order: None });
        self.statements_for(&Wanted::ListFilter(CallersList { is_narrowed: false, page }), dialects)
    }
}

pub fn key_filters<U: PermissionUser>(
    caller: &Caller<'_, U>,
    perm: Permission,
) -> Result<KeyFilters, SqlError> {
    let query = query(caller.translation(perm)?, perm, None, |_| Wanted::KeyFilters)?;
    let target = &query.request.target;
    let source = target.source()?;
    let column = |name: &&str| Expr::col((identifier(source.name), identifier(name)));
    let key = target.key()?.columns().iter().map(column).collect();
    let (exact, branches) = query.conditions()?;
    Ok(KeyFilters { table: table(source, source.name), key, exact, branches })
}

/// Whether the row with this key exists and is allowed, in SQL that suits every database.
pub fn check<U: PermissionUser>(
    caller: &Caller<'_, U>,
    perm: Permission,
    key: ValueTuple,
) -> Result<Condition, SqlError> {
    let (table, width) = (perm.model().table(), key.arity());
    let wanted = |translation: &Translation<'_>| {
        let bind = |part| translation.builder.bindings.bind(Bound::Plain(widened(part)));
        Wanted::Check(key.into_iter().map(|part| (bind(part), Class::Other)).collect())
    };
    let query = query(caller.translation(perm)?, perm, None, wanted)?;
    match table.primary_key()?.columns() {
        columns if columns.len() == width => Ok(query.conditions()?.0),
        _ if width == 1 => Err(SqlError::MissingKey { model: table.owner }),
        columns => {
            let why = format!("has the key {columns:?}, but {width} values were given for it");
            Err(SqlError::unsupported(table.owner, why))
        }
    }
}

/// Whether a column of a table that is no model's holds a user's id, as Rust would compare them.
pub fn holds_user_id(
    database: Database,
    (alias, column): (&'static str, String),
    (id, class): &(Bound, Class),
) -> Result<Query<'static>, SqlError> {
    let translation = Translation::new(None, database);
    let column = Scalar::Column(Row::OWN, column.into());
    let decision = Decision::of(translation.builder.equals(&column, &Given::user_id(id, *class)?)?);
    let wanted = Wanted::RowFilter(Write::default());
    Ok(translation.finish(Target::of_alias(alias), decision, Vec::new(), wanted))
}

fn query<'u>(
    translation: Translation<'u>,
    perm: Permission,
    alias: Option<Name>,
    wanted: impl FnOnce(&Translation<'_>) -> Wanted,
) -> Result<Query<'u>, SqlError> {
    let target = Target::new(perm.model().table(), alias);
    target.source()?;
    let (decision, _) = translation.translator().decision(perm)?;
    let wanted = wanted(&translation);
    Ok(translation.finish(target, decision, Vec::new(), wanted))
}
