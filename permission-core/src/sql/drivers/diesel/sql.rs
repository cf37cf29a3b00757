//! Our statements and conditions in the form that Diesel takes, and the rows that come back.

use std::collections::HashSet;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{LazyLock, OnceLock, PoisonError, RwLock};

use diesel::deserialize::{self, QueryableByName};
use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
use diesel::result::{Error, UnexpectedEndOfRow};
use diesel::row::{Field, NamedRow, Row};
use diesel::sql_types::Untyped;
use diesel::{QueryResult, RunQueryDsl, backend};

use hashbrown::DefaultHashBuilder;

use super::Backend;
use super::values::{Bindable, Family, bindable};
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::calls::Statement;
use crate::sql::schema::catalog;

/// Diesel never drops a prepared statement, and our texts vary with the user's lists. So only this
/// many texts, the first that the program runs, are kept prepared.
const MAX_PREPARED: usize = 100;

/// One statement or condition, in each dialect that its connection may have. Only the connection
/// knows which, and by then it is too late for a `SqlError`.
pub struct Sql(Vec<Written>);

struct Written {
    dialect: Dialect,
    /// Each value, with the text before it.
    values: Vec<(String, Bindable)>,
    end: String,
    /// It is settled when the statement first runs, so that an unused form takes no place.
    is_kept_prepared: OnceLock<bool>,
}

impl Sql {
    pub(crate) fn new(
        statements: impl IntoIterator<Item = (Dialect, Statement)>,
        may_be_kept: impl Fn(Dialect) -> bool,
    ) -> Result<Self, SqlError> {
        let written = statements.into_iter().map(|(dialect, statement)| {
            let is_kept_prepared =
                if may_be_kept(dialect) { OnceLock::new() } else { false.into() };
            let values = statement.values.into_iter();
            let values = values.map(|(text, value)| Ok((text, bindable(value, dialect)?)));
            let (values, end) = (values.collect::<Result<_, _>>()?, statement.end);
            Ok(Written { dialect, values, end, is_kept_prepared })
        });
        written.collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn walk<'b, DB: backend::Backend, F: Family<DB>>(
        &'b self,
        mut out: AstPass<'_, 'b, DB>,
    ) -> QueryResult<()> {
        let written = self.0.iter().find(|it| it.dialect == F::DIALECT);
        let written =
            written.ok_or_else(|| Error::QueryBuilderError(SqlError::needs_postgres().into()))?;
        if !written.is_kept_prepared.get_or_init(|| is_among_the_first(written)) {
            out.unsafe_to_cache_prepared();
        }
        for (text, value) in &written.values {
            out.push_sql(text);
            match value {
                Bindable::Plain(value) => F::push(value, &mut out)?,
                Bindable::Newtype(value) => F::push_newtype(value, &mut out)?,
            }
        }
        out.push_sql(&written.end);
        Ok(())
    }
}

fn is_among_the_first(written: &Written) -> bool {
    /// Their hashes. Two texts with one hash only let Diesel keep one more.
    static TEXTS: LazyLock<RwLock<HashSet<u64>>> = LazyLock::new(RwLock::default);
    static HASHER: LazyLock<DefaultHashBuilder> = LazyLock::new(DefaultHashBuilder::default);
    let mut hasher = HASHER.build_hasher();
    written
        .values
        .iter()
        .map(|(text, _)| text)
        .chain([&written.end])
        .for_each(|text| text.hash(&mut hasher));
    let text = hasher.finish();
    let known = TEXTS.read().unwrap_or_else(PoisonError::into_inner);
    if known.len() == MAX_PREPARED || known.contains(&text) {
        return known.contains(&text);
    }
    drop(known);
    let mut known = TEXTS.write().unwrap_or_else(PoisonError::into_inner);
    known.len() < MAX_PREPARED && known.insert(text)
}

impl<DB: Backend> QueryFragment<DB> for Sql {
    fn walk_ast<'b>(&'b self, out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        DB::__walk(self, out)
    }
}

impl Query for Sql {
    type SqlType = Untyped;
}

impl QueryId for Sql {
    type QueryId = ();

    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<C> RunQueryDsl<C> for Sql {}

/// A row whose columns are all integers.
pub struct Integers(pub Vec<i64>);

impl<DB: Backend> QueryableByName<DB> for Integers {
    fn build<'a>(row: &impl NamedRow<'a, DB>) -> deserialize::Result<Self> {
        let column = |index: usize| {
            Ok(DB::integer(Row::get(row, index).ok_or(UnexpectedEndOfRow)?.value())?.into())
        };
        (0..row.field_count()).map(column).collect::<deserialize::Result<_>>().map(Self)
    }
}

impl<DB: Backend> QueryableByName<DB> for catalog::Row {
    fn build<'a>(row: &impl NamedRow<'a, DB>) -> deserialize::Result<Self> {
        (0..row.field_count()).try_fold(Self::default(), |mut texts, index| {
            let field = Row::get(row, index).ok_or(UnexpectedEndOfRow)?;
            let bytes = field.value().map(DB::bytes).transpose()?;
            texts.push(field.field_name().unwrap_or_default(), bytes.as_deref());
            Ok(texts)
        })
    }
}
