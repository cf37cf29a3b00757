//! From the rules to a query of sqlx.

use std::sync::Arc;

use sea_query::DynIden;
use sqlx::QueryBuilder;
use sqlx::query::Query;

use super::backend::Driver;
use super::encode::{Argument, Bindable, bound, class};
use crate::model::binding::Bound;
use crate::model::table::Table;
use crate::sql::SqlError;
use crate::sql::render::{Fragment, Stencil};
use crate::sql::translate::{Asker, Translator};
use crate::sql::write::{Parameter, Writer, identifier};
use crate::{Permission, PermissionUser};

/// A statement with its values.
pub struct Prepared<DB: Driver> {
    pub builder: QueryBuilder<DB>,
    /// Whether the connection may keep it prepared.
    pub is_cached: bool,
}

impl<DB: Driver> Prepared<DB> {
    pub fn build(&mut self) -> Query<'_, DB, DB::Arguments> {
        self.builder.build().persistent(self.is_cached)
    }
}

/// The model's table is under its own name.
pub fn root(table: &Table) -> DynIden {
    identifier(table.source().map_or("", |source| source.name))
}

pub fn translator<DB: Driver, U: PermissionUser<Id: Bindable<DB>>>(
    user: Option<&U>,
    perm: Permission,
) -> Result<Translator<'_>, SqlError> {
    let asker = user.map(|user| Asker {
        user,
        id: bound::<DB, _>(user.user_id()),
        class: class::<DB, U::Id>(),
    });
    Translator::new(asker, perm, root(perm.model().table()), Some(DB::DIALECT))
}

pub fn writer<DB: Driver>(table: &Table) -> Writer {
    Writer::new(root(table), Some(DB::DIALECT))
}

pub fn query<DB: Driver>(
    stencil: &Stencil,
    parameters: &[Parameter],
) -> Result<QueryBuilder<DB>, SqlError> {
    let mut query = QueryBuilder::default();
    push(&mut query, stencil.filled(parameters, &DB::Syntax::default())?)?;
    Ok(query)
}

/// After an error the query is as it was.
pub fn push<DB: Driver>(
    query: &mut QueryBuilder<DB>,
    fragments: Vec<Fragment>,
) -> Result<(), SqlError> {
    let (mut text, mut parts) = (String::new(), Vec::new());
    for fragment in fragments {
        match fragment {
            Fragment::Text(next) => text = next,
            Fragment::Value(value) => {
                parts.push((std::mem::take(&mut text), argument::<DB>(value)?))
            }
        }
    }
    for (text, argument) in parts {
        argument.push_to(query.push(text));
    }
    query.push(text);
    Ok(())
}

fn argument<DB: Driver>(value: Bound) -> Result<Arc<Argument<DB>>, SqlError> {
    let refuse = |why| SqlError::unsupported("a value", why);
    match value {
        Bound::Plain(value) => {
            let why =
                "is of a type that needs the feature `uuid`, `chrono` or `time`, or has no support";
            let argument = DB::argument(value).ok_or_else(|| refuse(why))?;
            argument.check().map(|_| Arc::new(argument))
        }
        Bound::Encoded(argument, _) => {
            let argument = argument
                .downcast::<Argument<DB>>()
                .map_err(|_| refuse("is for another database"))?;
            match argument.check()?.is_null() {
                true => Err(refuse("converts to NULL; use an `Option` for a missing value")),
                false => Ok(argument),
            }
        }
    }
}
