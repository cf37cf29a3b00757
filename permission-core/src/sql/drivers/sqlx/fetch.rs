//! Loading one row, or the answers for one value.

use std::any::Any;

use sqlx::{Executor, FromRow};

use super::statement::{Prepared, attach, decode, translator};
use super::{Backend, Bindable, FetchError, List};
use crate::model::any_model::erase;
use crate::model::table::HasKey;
use crate::sql::fetched::{Fetched, Reader};
use crate::sql::formula::Formula;
use crate::sql::request::{Decision, Target, Wanted};
use crate::sql::translate::{Subject, Translator};
use crate::sql::{SqlError, values};
use crate::{HasPerm, Perm, Permission, PermissionUser, Permissioned};

/// The type of the key of the model `M`, which has a `table`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the key of `{M}`",
    note = "pass the type of its field `id` or `#[permission(key)]`; the model needs a `table` too"
)]
pub trait KeyOf<M>: Any {}

#[diagnostic::do_not_recommend]
impl<K: Any, M: HasKey<K>> KeyOf<M> for K {}

/// Loading rows for a user, or for an `Option` of one.
///
/// Each call is at most one query, on a pool, a connection or a transaction.
pub trait Fetch<U: PermissionUser>: HasPerm<U> {
    /// The row with this key, if there is one. It refuses nobody: it is the check that does.
    ///
    /// # Errors
    ///
    /// If a rule that needs related rows has no SQL form, or the query fails.
    fn fetch<'c, M, DB>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        key: impl KeyOf<M>,
    ) -> impl Future<Output = Result<Option<Fetched<M>>, FetchError>> + Send
    where
        M: Permissioned<User = U> + for<'r> FromRow<'r, DB::Row>,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let statement = one_row::<M, DB>(self.as_user(), &key);
        run(executor, statement)
    }

    /// The rows on which the user has the permission.
    fn list<M: Permissioned<User = U>>(&self, perm: Perm<M>) -> List<'_, M> {
        List::new(self.as_user(), perm)
    }

    /// The answers for a value that you loaded yourself, have changed, or have not stored. Its own
    /// fields count as they are, and only related rows are read.
    ///
    /// # Errors
    ///
    /// As for [`fetch`](Self::fetch).
    fn fetch_related<'c, M, DB>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        value: M,
    ) -> impl Future<Output = Result<Fetched<M>, FetchError>> + Send
    where
        M: Permissioned<User = U> + Send,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let subject = Subject::Value { value: &value, table: M::__TABLE, is_stored: true };
        let statement = statement::<M, DB>(self.as_user(), subject, |_| Wanted::Answers);
        async move {
            let (mut query, reader) = statement?;
            let row = if reader.needs_a_query() {
                Some(executor.fetch_one(query.build()).await?)
            } else {
                None
            };
            Ok(attach::<DB, M>(&reader, value, row.as_ref())?)
        }
    }
}

impl<U: PermissionUser, T: HasPerm<U> + ?Sized> Fetch<U> for T {}

type Statement<DB> = Result<(Prepared<DB>, Reader), SqlError>;

/// [`Fetch::fetch`] for a key whose type the caller cannot name.
#[cfg(any(feature = "actix-web", feature = "axum"))]
pub fn fetch_by_key<'p, M, DB>(
    user: Option<&M::User>,
    pool: &'p sqlx::Pool<DB>,
    key: &dyn Any,
) -> impl Future<Output = Result<Option<Fetched<M>>, FetchError>> + Send + use<'p, M, DB>
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>>> + for<'r> FromRow<'r, DB::Row>,
    DB: Backend,
{
    let statement = one_row::<M, DB>(user, key);
    async move {
        let (mut query, reader) = statement?;
        let row = DB::fetch_optional(pool, query.build()).await?;
        Ok(row.map(|row| decode::<DB, M>(&reader, &row)).transpose()?)
    }
}

async fn run<'c, M, DB>(
    executor: impl Executor<'c, Database = DB>,
    statement: Statement<DB>,
) -> Result<Option<Fetched<M>>, FetchError>
where
    M: for<'r> FromRow<'r, DB::Row>,
    DB: Backend,
{
    let (mut query, reader) = statement?;
    let row = executor.fetch_optional(query.build()).await?;
    Ok(row.map(|row| decode::<DB, M>(&reader, &row)).transpose()?)
}

fn one_row<M, DB>(user: Option<&M::User>, key: &dyn Any) -> Statement<DB>
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>>>,
    DB: Backend,
{
    let table = M::__TABLE;
    table.source()?;
    let link =
        table.link(table.key_column()?).ok_or(SqlError::MissingKey { model: table.owner })?;
    let (leaves, dialect) = ((link.leaves)(), Some(DB::DIALECT));
    let key = values::checked(link.field, leaves.bind(key, dialect))?.pop();
    statement::<M, DB>(user, Subject::own_row(table), |translator| {
        let key = key.map(|key| translator.key(key, leaves.class(dialect)));
        Wanted::Row(key, table.selected_columns())
    })
}

fn statement<M, DB>(
    user: Option<&M::User>,
    subject: Subject<'_>,
    wanted: impl FnOnce(&Translator<'_>) -> Wanted,
) -> Statement<DB>
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>>>,
    DB: Backend,
{
    let model = erase::<M>();
    let translator = translator::<DB, _>(user, Permission(&model.info().perms[0]))?;
    let (answers, reader) = translator.answers(user, model, subject, None)?;
    let (target, wanted) = (Target::new(M::__TABLE, None), wanted(&translator));
    let request = translator.into_request(target, Decision::of(Formula::TRUE), answers, wanted);
    Ok((Prepared::new(request)?, reader))
}
