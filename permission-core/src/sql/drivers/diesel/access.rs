//! One check of one value, with the query that it needs.

use diesel::connection::LoadConnection;
use diesel::result::Error;
use diesel::{QueryResult, RunQueryDsl};

use super::sql::{Integers, Sql};
use super::{AccessError, Backend};
use crate::audit::explanation::Explanation;
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::Perm;
use crate::perm::argument::PermOf;
use crate::sql::SqlError;
use crate::sql::calls::caller::{Caller, Database};
use crate::sql::calls::check::{self, Detail};
use crate::sql::calls::user_id::BindsId;
use crate::sql::calls::why::{self, Inquiry, Wish};
use crate::sql::fetched::{Answered, Reader};

/// Checks that ask the database for what they need, on a user and on an `Option` of one. An object is a row
/// or its `Fetched`.
///
/// `BY_DIESEL` is inferred: see [`BindsId`].
pub trait Access<U: PermissionUser<Id: Clone + Send + Sync>, const BY_DIESEL: bool = false>:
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
    fn can<M: Permissioned<User = U>>(
        &self,
        connection: &mut impl LoadConnection<Backend: Backend>,
        perm: impl PermOf<M>,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> Result<bool, AccessError>
    where
        U: BindsId<BY_DIESEL>,
    {
        let object =
            answered(connection, self.as_user(), &perm, object.as_model(), Detail::Answer)?;
        Ok(self.has_perm_on(perm, &object))
    }

    /// [`can`](Self::can) as a `Result`.
    ///
    /// # Errors
    ///
    /// `Denied`, with the reason that [`require_perm_on`](HasPerm::require_perm_on) gives, or `Failed`.
    fn authorize<M: Permissioned<User = U>>(
        &self,
        connection: &mut impl LoadConnection<Backend: Backend>,
        perm: impl PermOf<M>,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> Result<(), AccessError>
    where
        U: BindsId<BY_DIESEL>,
    {
        let object =
            answered(connection, self.as_user(), &perm, object.as_model(), Detail::Reason)?;
        Ok(self.require_perm_on(perm, &object)?)
    }

    /// The answer of [`can`](Self::can), and why. It goes down through `via`, `is` and `within` into the
    /// related rows. It is for debugging: it takes about two queries for each row that it shows.
    ///
    /// # Errors
    ///
    /// Only `Failed`.
    fn why<M: Permissioned<User = U>>(
        &self,
        connection: &mut impl LoadConnection<Backend: Backend>,
        perm: impl PermOf<M> + Clone,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> Result<Explanation, AccessError>
    where
        U: BindsId<BY_DIESEL>,
    {
        explain(connection, self.as_user(), perm, object.as_model())
    }
}

impl<U, T, const BY_DIESEL: bool> Access<U, BY_DIESEL> for T
where
    U: PermissionUser<Id: Clone + Send + Sync>,
    T: HasPerm<U> + ?Sized,
{
}

/// A model whose user's id Diesel can bind.
pub(crate) trait Model<const BY_DIESEL: bool>:
    Permissioned<User: PermissionUser<Id: Clone + Send + Sync> + BindsId<BY_DIESEL>>
{
}

impl<M, const BY_DIESEL: bool> Model<BY_DIESEL> for M where
    M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync> + BindsId<BY_DIESEL>>
{
}

fn answered<'v, C: LoadConnection<Backend: Backend>, M: Model<BY_DIESEL>, const BY_DIESEL: bool>(
    connection: &mut C,
    user: Option<&M::User>,
    perm: &impl PermOf<M>,
    value: &'v M,
    detail: Detail,
) -> Result<Answered<'v, M>, AccessError> {
    let (query, reader) = lookup::<M, C::Backend, BY_DIESEL>(user, perm.of_model(), value, detail)?;
    let rows = query.map(|query| query.load(connection)).transpose()?;
    Ok(attach(reader, value, &rows.unwrap_or_default())?)
}

fn explain<C: LoadConnection<Backend: Backend>, M: Model<BY_DIESEL>, const BY_DIESEL: bool>(
    connection: &mut C,
    user: Option<&M::User>,
    perm: impl PermOf<M> + Clone,
    value: &M,
) -> Result<Explanation, AccessError> {
    let object = answered(connection, user, &perm, value, Detail::Rules)?;
    let mut inquiry = Inquiry::default();
    loop {
        match advance::<M, C::Backend, BY_DIESEL>(&mut inquiry, user, perm.clone(), &object)? {
            Ok(explanation) => return Ok(explanation),
            Err(query) => record(&mut inquiry, query.load(connection)?),
        }
    }
}

pub(super) fn caller<U: BindsId<BY_DIESEL>, DB: Backend, const BY_DIESEL: bool>(
    user: Option<&U>,
) -> Caller<'_, U> {
    Caller::new(user, Database { dialects: DB::__DIALECTS, ..super::DATABASE })
}

/// The query for a check's answers and what reads them, as far as it needs either.
pub(crate) fn lookup<M: Model<BY_DIESEL>, DB: Backend, const BY_DIESEL: bool>(
    user: Option<&M::User>,
    perm: Option<Perm<M>>,
    value: &M,
    detail: Detail,
) -> Result<(Option<Sql>, Option<Reader>), SqlError> {
    let caller = caller::<_, DB, BY_DIESEL>(user);
    let (query, reader) = check::lookup(&caller, perm, value, detail)?.unzip();
    let query = query.flatten().map(|query| Sql::new(query.statements(DB::__DIALECTS)?, |_| true));
    Ok((query.transpose()?, reader))
}

pub(crate) fn attach<'v, M>(
    reader: Option<Reader>,
    value: &'v M,
    rows: &[Integers],
) -> QueryResult<Answered<'v, M>> {
    let column = |from_end: usize| rows.first()?.0.iter().nth_back(from_end - 1).copied();
    reader.map_or(Ok(Answered::bare(value)), |it| {
        it.lend_to(value, |at| column(at).ok_or(Error::NotFound))
    })
}

/// The explanation, or the query that it needs next.
pub(crate) fn advance<M: Model<BY_DIESEL>, DB: Backend, const BY_DIESEL: bool>(
    inquiry: &mut Inquiry,
    user: Option<&M::User>,
    perm: impl PermOf<M>,
    object: &Answered<'_, M>,
) -> Result<Result<Explanation, Sql>, SqlError> {
    Ok(match why::explain(inquiry, &caller::<_, DB, BY_DIESEL>(user), perm, object)? {
        Ok(explanation) => Ok(explanation),
        Err(Wish(query)) => Err(Sql::new(query.statements(DB::__DIALECTS)?, |_| false)?),
    })
}

pub(crate) fn record(inquiry: &mut Inquiry, rows: Vec<Integers>) {
    inquiry.record(&Vec::from_iter(rows.into_iter().map(|Integers(row)| row)));
}
