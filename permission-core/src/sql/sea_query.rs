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

use sea_query::{Condition, DynIden, Expr, IntoIden, Query, SelectStatement, Value};

pub use super::error::SqlError;
use super::formula::{Formula, ROOT};
pub use super::keys::Keys;
use super::translate::{Asker, Decision, Translator};
use super::values::widened;
use super::write::{Shape, Writer, identifier};
use crate::model::binding::{Bound, Class};
use crate::model::table::Table;
use crate::{HasPerm, PermFor, PermissionUser};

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
        let (mut writer, decision, table) = translate(self.as_user(), &perm, None)?;
        writer.filter(&decision, table)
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
        let (mut writer, decision, table) =
            translate(self.as_user(), &perm, Some(alias.into_iden()))?;
        writer.filter(&decision, table)
    }

    /// The rows of [`sql_filter`](Self::sql_filter), for a page in the order of
    /// their keys or for a count. For a user with many rows these are far faster.
    ///
    /// # Errors
    ///
    /// As for `sql_filter`, and if the model has no key.
    fn sql_keys(&self, perm: impl PermFor<U>) -> Result<Keys, SqlError> {
        let (mut writer, decision, table) = translate(self.as_user(), &perm, None)?;
        let alternatives = decision.is_granted.union_parts().into_iter().map(|part| {
            let allowed = Formula::all([decision.is_not_denied.clone(), part]);
            Ok(Condition::all().add(writer.holds(&allowed, Shape::Keys)?))
        });
        let alternatives = alternatives.collect::<Result<_, _>>()?;
        let exact = Condition::all().add(writer.filter_for_page(&decision, table)?);
        let key = writer.column(&table.root_key()?);
        Ok(Keys { table: writer.table(table.source()?, ROOT), key, exact, alternatives })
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
        let (mut writer, decision, table) = translate(self.as_user(), &perm, None)?;
        let mut row = Query::select();
        row.expr(Expr::Constant(1.into())).from(writer.table(table.source()?, ROOT));
        row.cond_where(writer.one_row(
            table,
            Bound::Plain(widened(key.into())).into(),
            Class::Other,
        )?);
        row.cond_where(writer.holds(&decision.whole(), Shape::Probes)?);
        Ok(Query::select().expr_as(Expr::exists(row), "allowed").take())
    }
}

impl<U: PermissionUser<Id: Clone + Into<Value>>, T: HasPerm<U> + ?Sized> SqlFilter<U> for T {}

fn translate<U: PermissionUser<Id: Clone + Into<Value>>>(
    user: Option<&U>,
    perm: &impl PermFor<U>,
    alias: Option<DynIden>,
) -> Result<(Writer, Decision, &'static Table), SqlError> {
    let (root, decision, table) = decide(user, perm, alias)?;
    Ok((Writer::new(root, None), decision, table))
}

/// The table's name in the query, and a decision whose values are all sea-query's.
pub(super) fn decide<U: PermissionUser<Id: Clone + Into<Value>>>(
    user: Option<&U>,
    perm: &impl PermFor<U>,
    alias: Option<DynIden>,
) -> Result<(DynIden, Decision, &'static Table), SqlError> {
    let permission =
        perm.resolve().ok_or_else(|| SqlError::permission(perm.text(), perm.why_not(None)))?;
    let table = permission.model().table();
    let name = table.source().map_or("", |source| source.name);
    let root = identifier(&alias.map_or(name.into(), |it| it.inner()));
    let asker = user.map(|user| Asker {
        user,
        id: Bound::Plain(user.user_id().clone().into()),
        class: Class::Other,
    });
    let translator = Translator::new(asker, permission, root.clone(), None)?;
    table.source()?;
    Ok((root, translator.decide_root(permission), table))
}
