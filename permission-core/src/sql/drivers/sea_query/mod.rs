//! The rules as SQL: list the rows that a user may see, and check rows that are not loaded.
//!
//! ```
//! use permission_core::prelude::*;
//! use sea_query::{Asterisk, Query};
//! # #[derive(PermissionUser)] struct User { id: i64 }
//!
//! #[derive(Permissioned)]
//! #[permission(table = "articles", author)]
//! struct Article { id: i64, author_id: i64 }
//!
//! let filter = User { id: 7 }.sql_filter(Article::CHANGE)?;
//! let query = Query::select().column(Asterisk).from("articles").cond_where(filter).take();
//! # Ok::<(), permission_core::sea_query::SqlError>(())
//! ```

mod keys;

use sea_query::{Condition, IntoIden, Query, SelectStatement, Value};

pub use self::keys::Keys;
use crate::has_perm::HasPerm;
use crate::model::binding::{Bound, Class};
use crate::model::user::PermissionUser;
use crate::perm::argument::PermFor;
pub use crate::sql::SqlError;
use crate::sql::compile;
use crate::sql::formula::Name;
use crate::sql::parameters::Parameters;
use crate::sql::request::{Request, Target, Wanted};
use crate::sql::translate::{Actor, Translator};
use crate::sql::values::widened;
use crate::sql::write::Writer;

/// The checks as SQL, on a user and on an `Option` of one.
///
/// The user's id must convert into a [`Value`].
pub trait SqlFilter<U: PermissionUser<Id: Clone + Into<Value>>>: HasPerm<U> {
    /// The condition that holds on exactly the rows whose objects pass
    /// [`has_perm_on`](HasPerm::has_perm_on). Its columns are qualified by the
    /// model's `table`.
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form. The list is
    /// never made shorter or longer instead.
    fn sql_filter(&self, perm: impl PermFor<U>) -> Result<Condition, SqlError> {
        filter(translate(self.as_user(), &perm, None, |_| Wanted::Filter)?)
    }

    /// [`sql_filter`](Self::sql_filter) for a query in which the model's table has an alias.
    ///
    /// # Errors
    ///
    /// As for `sql_filter`.
    fn sql_filter_as(
        &self,
        perm: impl PermFor<U>,
        alias: impl IntoIden,
    ) -> Result<Condition, SqlError> {
        let alias = alias.into_iden().inner();
        filter(translate(self.as_user(), &perm, Some(alias), |_| Wanted::Filter)?)
    }

    /// The rows of [`sql_filter`](Self::sql_filter), for a page in the order of
    /// their keys or for a count. For a user with many rows these are far faster.
    ///
    /// # Errors
    ///
    /// As for `sql_filter`, and if the model has no key.
    fn sql_keys(&self, perm: impl PermFor<U>) -> Result<Keys, SqlError> {
        let (request, parameters) = translate(self.as_user(), &perm, None, |_| Wanted::KeyFilters)?;
        let (source, key) = (request.target.source()?, request.target.key()?);
        let (plan, mut writer) = (compile::plan(request)?, Writer::portable(&parameters));
        let branches = plan.branches.iter().map(|branch| writer.condition(branch));
        let branches = branches.collect::<Result<_, _>>()?;
        Ok(Keys::new(source, &key, writer.condition(&plan.whole)?, branches))
    }

    /// A query whose one value is a bool: may the user do this to the row with
    /// this key? It is false if there is no such row.
    ///
    /// # Errors
    ///
    /// As for [`sql_filter`](Self::sql_filter), and if the model has no key.
    fn sql_check(
        &self,
        perm: impl PermFor<U>,
        key: impl Into<Value>,
    ) -> Result<SelectStatement, SqlError> {
        let key = Bound::Plain(widened(key.into()));
        let check = |translator: &Translator<'_>| Wanted::Check(translator.key(key, Class::Other));
        let (request, parameters) = translate(self.as_user(), &perm, None, check)?;
        let is_allowed = Writer::portable(&parameters).condition(&compile::plan(request)?.whole)?;
        Ok(Query::select().expr_as(is_allowed, "allowed").take())
    }
}

impl<U: PermissionUser<Id: Clone + Into<Value>>, T: HasPerm<U> + ?Sized> SqlFilter<U> for T {}

fn filter((request, parameters): (Request, Parameters<'_>)) -> Result<Condition, SqlError> {
    Writer::portable(&parameters).condition(&compile::plan(request)?.whole)
}

pub(super) fn actor<U: PermissionUser<Id: Clone + Into<Value>>>(user: &U) -> Actor<'_> {
    Actor { user, id: Bound::Plain(user.user_id().clone().into()), class: Class::Other }
}

/// A request whose values are all sea-query's.
pub(super) fn translate<'u, U: PermissionUser<Id: Clone + Into<Value>>>(
    user: Option<&'u U>,
    perm: &impl PermFor<U>,
    alias: Option<Name>,
    wanted: impl FnOnce(&Translator<'_>) -> Wanted,
) -> Result<(Request, Parameters<'u>), SqlError> {
    let perm =
        perm.resolve().ok_or_else(|| SqlError::permission(perm.text(), perm.why_not(None)))?;
    let (translator, target) =
        (Translator::new(user.map(actor), perm, None)?, Target::new(perm.model().table(), alias));
    target.source()?;
    let (decision, wanted) = (translator.decision(perm)?, wanted(&translator));
    Ok(translator.into_request(target, decision, Vec::new(), wanted))
}
