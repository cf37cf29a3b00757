//! The rules as SQL: list the rows that a user may see, and check rows that are not loaded.
//!
//! ```
//! use permission_core::prelude::*;
//! use permission_core::sql::Dialect;
//! use sea_query::{Asterisk, Query};
//! # #[derive(PermissionUser)] struct User { id: i64 }
//!
//! #[derive(Permissioned)]
//! #[permission(table = "articles", author)]
//! struct Article { id: i64, author_id: i64 }
//!
//! let filter = User { id: 7 }.sql_filter_for(Dialect::Postgres, Article::CHANGE, "articles")?;
//! let query = Query::select().column(Asterisk).from("articles").cond_where(filter).take();
//! # Ok::<(), permission_core::sea_query::SqlError>(())
//! ```

mod keys;
pub(crate) mod text;

#[doc(no_inline)]
pub use sea_query::Value;
use sea_query::{Condition, IntoIden, Query, SelectStatement, ValueTuple};

pub use self::keys::Keys;
use self::text::Filter;
use crate::has_perm::HasPerm;
use crate::model::binding::Dialect;
use crate::model::user::PermissionUser;
use crate::perm::argument::PermFor;
pub use crate::sql::SqlError;
use crate::sql::calls::caller::{Caller, Database, permission};
use crate::sql::calls::filter;
use crate::sql::calls::user_id::BindsId;

/// The checks as SQL, on a user and on an `Option` of one.
///
/// # Which to call
///
/// [`sql_filter_for`](Self::sql_filter_for) compares text, instants and UUIDs as Rust does. **The other methods do not
/// know their database, and compare as it does.** So they can let the wrong user in:
///
/// | database | what goes wrong | what to do |
/// |---|---|---|
/// | MySQL, MariaDB | the default collation takes `Alice` for `alice` | `COLLATE utf8mb4_0900_bin`; on MariaDB, `utf8mb4_nopad_bin` |
/// | SQLite, MySQL, MariaDB | a UUID that is stored as text never equals the bound bytes, so a deny passes | store bytes |
/// | SQLite | instants compare as text, so `2026-01-05 18:00:00` is before `2026-01-05T09:00:00+00:00`; `NOCASE` and `RTRIM` apply | store instants as your driver binds them, or as integers; avoid those collations |
/// | PostgreSQL | text is ordered by its locale | `COLLATE "C"` where a rule orders text |
///
/// [`Filter`] lists the mistakes in a statement that let rows past any of them.
pub trait SqlFilter<U: PermissionUser>: HasPerm<U> {
    /// The condition that holds on exactly the rows whose objects pass
    /// [`has_perm_on`](HasPerm::has_perm_on), for any driver of this database. It is never NULL, and
    /// compares as Rust does.
    ///
    /// `alias` is the name that your query gives the model's table. It is quoted.
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form. The list is
    /// never made shorter or longer instead.
    fn sql_filter_for(
        &self,
        dialect: Dialect,
        perm: impl PermFor<U>,
        alias: &str,
    ) -> Result<Filter, SqlError>
    where
        U: BindsId,
    {
        let caller = Caller::new(self.as_user(), Database::of(dialect));
        let query = filter::two_valued(&caller, permission(&perm)?, Some(alias.to_owned().into()))?;
        Filter::new(query.statement(dialect)?, dialect)
    }

    /// The condition that holds on exactly the rows whose objects pass
    /// [`has_perm_on`](HasPerm::has_perm_on). Its columns are qualified by the
    /// model's `table`.
    ///
    /// Prefer [`sql_filter_for`](Self::sql_filter_for). This one suits every database, and so compares as
    /// the database does, which may ignore letter case. It may be NULL on a row that it refuses. Do not
    /// select or negate it: MySQL may then compare only the first column of a key that has several.
    ///
    /// A page with it reads all of the user's rows. If the rules read both other rows of the table and a foreign
    /// key to another table, SQLite reads the whole table.
    ///
    /// # Errors
    ///
    /// As for `sql_filter_for`.
    fn sql_filter(&self, perm: impl PermFor<U>) -> Result<Condition, SqlError>
    where
        U: BindsId,
    {
        filter::condition(&caller(self.as_user()), permission(&perm)?, None)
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
    ) -> Result<Condition, SqlError>
    where
        U: BindsId,
    {
        let alias = alias.into_iden().inner();
        filter::condition(&caller(self.as_user()), permission(&perm)?, Some(alias))
    }

    /// The rows of [`sql_filter`](Self::sql_filter), for a page in the order of
    /// their keys or for a count. For a user with many rows these are far faster.
    ///
    /// # Errors
    ///
    /// As for `sql_filter`, and if the model has no key.
    fn sql_keys(&self, perm: impl PermFor<U>) -> Result<Keys, SqlError>
    where
        U: BindsId,
    {
        filter::key_filters(&caller(self.as_user()), permission(&perm)?).map(Keys)
    }

    /// A query whose one value is a bool: may the user do this to the row with
    /// this key? It is false if there is no such row. A key of several columns is a tuple.
    ///
    /// # Errors
    ///
    /// As for [`sql_filter`](Self::sql_filter), and if the model has no key.
    fn sql_check(
        &self,
        perm: impl PermFor<U>,
        key: impl Into<ValueTuple>,
    ) -> Result<SelectStatement, SqlError>
    where
        U: BindsId,
    {
        let is_allowed = filter::check(&caller(self.as_user()), permission(&perm)?, key.into())?;
        Ok(Query::select().expr_as(is_allowed, "allowed").take())
    }
}

impl<U: PermissionUser, T: HasPerm<U> + ?Sized> SqlFilter<U> for T {}

fn caller<U: BindsId>(user: Option<&U>) -> Caller<'_, U> {
    Caller::new(user, Database::ANY)
}
