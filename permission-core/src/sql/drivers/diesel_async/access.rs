//! One check of one value, with the query that it needs.

use diesel_async::AsyncConnectionCore;

use super::{AccessError, load};
use crate::audit::explanation::Explanation;
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::Perm;
use crate::perm::argument::PermOf;
use crate::sql::calls::check::Detail;
use crate::sql::calls::user_id::BindsId;
use crate::sql::calls::why::Inquiry;
use crate::sql::drivers::diesel::Backend;
use crate::sql::drivers::diesel::access::{Model, advance, attach, lookup, record};
use crate::sql::fetched::Answered;

/// Checks that ask the database for what they need, on a user and on an `Option` of one. An object is a row
/// or its `Fetched`.
///
/// `BY_DIESEL` is inferred: see [`BindsId`].
pub trait Access<U: PermissionUser<Id: Clone + Send + Sync> + Sync, const BY_DIESEL: bool = false>:
    HasPerm<U>
{
    /// May the user do this to this object?
    ///
    /// It is the answer of [`fetch_related`](super::Fetch::fetch_related) and then
    /// [`has_perm_on`](HasPerm::has_perm_on). The object's own fields count as they are, and its related rows
    /// as they are now. It runs one query, or none where the object and the user decide.
    ///
    /// # Errors
    ///
    /// Only `Failed`.
    fn can<M: Permissioned<User = U> + Sync>(
        &self,
        connection: &mut impl AsyncConnectionCore<Backend: Backend>,
        perm: impl PermOf<M> + Send,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> impl Future<Output = Result<bool, AccessError>> + Send
    where
        U: BindsId<BY_DIESEL>,
    {
        let user = self.as_user();
        let object = answered(connection, user, perm.of_model(), object.as_model(), Detail::Answer);
        async move { Ok(user.has_perm_on(perm, &object.await?)) }
    }

    /// [`can`](Self::can) as a `Result`.
    ///
    /// # Errors
    ///
    /// `Denied`, with the reason that [`require_perm_on`](HasPerm::require_perm_on) gives, or `Failed`.
    fn authorize<M: Permissioned<User = U> + Sync>(
        &self,
        connection: &mut impl AsyncConnectionCore<Backend: Backend>,
        perm: impl PermOf<M> + Send,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> impl Future<Output = Result<(), AccessError>> + Send
    where
        U: BindsId<BY_DIESEL>,
    {
        let user = self.as_user();
        let object = answered(connection, user, perm.of_model(), object.as_model(), Detail::Reason);
        async move { Ok(user.require_perm_on(perm, &object.await?)?) }
    }

    /// The answer of [`can`](Self::can), and why. It goes down through `via`, `is` and `within` into the
    /// related rows. It is for debugging: it takes about two queries for each row that it shows.
    ///
    /// # Errors
    ///
    /// Only `Failed`.
    fn why<M: Permissioned<User = U> + Sync>(
        &self,
        connection: &mut impl AsyncConnectionCore<Backend: Backend>,
        perm: impl PermOf<M> + Clone + Send,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> impl Future<Output = Result<Explanation, AccessError>> + Send
    where
        U: BindsId<BY_DIESEL>,
    {
        explain(connection, self.as_user(), perm, object.as_model())
    }
}

impl<U, T, const BY_DIESEL: bool> Access<U, BY_DIESEL> for T
where
    U: PermissionUser<Id: Clone + Send + Sync> + Sync,
    T: HasPerm<U> + ?Sized,
{
}

async fn answered<'v, C, M, const BY_DIESEL: bool>(
    connection: &mut C,
    user: Option<&M::User>,
    perm: Option<Perm<M>>,
    value: &'v M,
    detail: Detail,
) -> Result<Answered<'v, M>, AccessError>
where
    C: AsyncConnectionCore<Backend: Backend>,
    M: Model<BY_DIESEL>,
{
    let (query, reader) = lookup::<M, C::Backend, BY_DIESEL>(user, perm, value, detail)?;
    let rows = match query {
        Some(query) => load(connection, query).await?,
        None => Vec::new(),
    };
    Ok(attach(reader, value, &rows)?)
}

async fn explain<C, M, const BY_DIESEL: bool>(
    connection: &mut C,
    user: Option<&M::User>,
    perm: impl PermOf<M> + Clone,
    value: &M,
) -> Result<Explanation, AccessError>
where
    C: AsyncConnectionCore<Backend: Backend>,
    M: Model<BY_DIESEL>,
{
    let typed = perm.of_model();
    let object = answered(connection, user, typed, value, Detail::Rules).await?;
    let mut inquiry = Inquiry::default();
    loop {
        let query =
            match advance::<M, C::Backend, BY_DIESEL>(&mut inquiry, user, perm.clone(), &object)? {
                Ok(explanation) => return Ok(explanation),
                Err(query) => query,
            };
        record(&mut inquiry, load(connection, query).await?);
    }
}
