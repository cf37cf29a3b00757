//! The flat row that a route names.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Serialize, Serializer};
use sqlx::{FromRow, Pool};

use super::ObjectError;
use crate::decide::Answers;
use crate::guard::probes::{ChosenByClient, UncheckedRow};
use crate::model::table::{ForKey, KeyedBy};
use crate::registry::registry;
use crate::sqlx::{Backend, Bindable, FetchError, Fetched, RowAddress, fetch_at};
use crate::{AsModel, PermissionUser, Permissioned};

/// The row whose key is the route's one parameter, [fetched](crate::sqlx::Fetch::fetch) for the
/// request's user.
///
/// The user is the value of the model's user type in the request's extensions; none is anonymous.
/// In axum the `sqlx::Pool<DB>` comes from the router's state by `FromRef`, and in actix-web it is
/// the app's `web::Data`. It refuses nobody: guard the handler. If the row cannot be loaded the
/// handler does not run: see [`ObjectError`].
pub struct Stored<M, DB>(Fetched<M>, PhantomData<fn() -> DB>);

impl<M, DB> Stored<M, DB> {
    /// The row with its answers.
    pub fn into_fetched(self) -> Fetched<M> {
        self.0
    }

    /// The row alone.
    pub fn into_inner(self) -> M {
        self.0.into_inner()
    }

    async fn of(
        row: impl Future<Output = Result<Option<Fetched<M>>, FetchError>>,
    ) -> Result<Self, ObjectError> {
        match row.await {
            Ok(row) => row.map(|row| Self(row, PhantomData)).ok_or(ObjectError::NotFound),
            Err(
                error @ FetchError::Database(sqlx::Error::PoolClosed | sqlx::Error::PoolTimedOut),
            ) => Err(ObjectError::Unavailable(Arc::new(error))),
            // PostgreSQL's text cannot hold a NUL.
            Err(FetchError::Database(sqlx::Error::Database(error)))
                if error.code().as_deref() == Some("22021") =>
            {
                Err(ObjectError::BadKey(
                    "it has a character that the database cannot store".to_owned(),
                ))
            }
            Err(error) => Err(ObjectError::failed(error.into())),
        }
    }
}

impl<M, DB> Deref for Stored<M, DB> {
    type Target = Fetched<M>;

    fn deref(&self) -> &Fetched<M> {
        &self.0
    }
}

#[diagnostic::do_not_recommend]
impl<M: Permissioned, DB> AsModel for Stored<M, DB> {
    type Model = M;

    fn as_model(&self) -> &M {
        &self.0
    }

    fn __answers(&self) -> Option<&Answers> {
        self.0.__answers()
    }
}

impl<M, DB> ChosenByClient for Stored<M, DB> {}
impl<M, DB> UncheckedRow for Stored<M, DB> {}

impl<M: Serialize, DB> Serialize for Stored<M, DB> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<M: fmt::Debug, DB> fmt::Debug for Stored<M, DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Stored").field(&*self.0).finish()
    }
}

/// A parameter that is named for another table's model holds that one's key.
fn check_parameter<M: Permissioned>(name: &str) -> Result<(), ObjectError> {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        let stem = name.strip_suffix("_id").unwrap_or(name);
        stem.chars().filter(|it| *it != '_').flat_map(char::to_lowercase)
    }
    let (own, is_named) = (M::__TABLE, |other: &str| letters(other).eq(letters(name)));
    if own.key.is_some_and(is_named) {
        return Ok(());
    }
    let named = || registry().models().map(|model| model.table()).filter(|it| is_named(it.owner));
    match named().next() {
        Some(other) if !named().any(|it| it.is_stored_with(own)) => {
            let (own, other) = (own.owner, other.owner);
            let fault = format!(
                "`Stored<{own}>` would take `{{{name}}}`, which names a `{other}`, for its own key; \
                 if it is its key, call the parameter `{{id}}`"
            );
            Err(ObjectError::failed(fault.into()))
        }
        _ => Ok(()),
    }
}

type AnyKey = Result<Box<dyn Any + Send>, ObjectError>;

#[cfg(feature = "axum")]
const _: () = {
    use std::pin::Pin;

    use axum::extract::{FromRef, FromRequestParts, RawPathParams};
    use axum::http::request::Parts;

    type Reading<'a> = Pin<Box<dyn Future<Output = AnyKey> + Send + 'a>>;

    pub struct RouteKey(fn(&mut Parts) -> Reading<'_>);

    impl<K: serde::de::DeserializeOwned + Send + 'static> ForKey<K> for RouteKey {
        fn new() -> Self {
            Self(|parts| {
                Box::pin(async { Ok(Box::new(super::axum::route_key::<K>(parts).await?) as _) })
            })
        }
    }

    impl<M, DB, S> FromRequestParts<S> for Stored<M, DB>
    where
        M: Permissioned + KeyedBy<RouteKey> + for<'r> FromRow<'r, DB::Row>,
        M::User: PermissionUser<Id: Bindable<DB>> + Send + Sync,
        DB: Backend,
        Pool<DB>: FromRef<S>,
        S: Send + Sync,
    {
        type Rejection = ObjectError;

        async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ObjectError> {
            if let Ok(parameters) = RawPathParams::from_request_parts(parts, state).await {
                parameters.iter().try_for_each(|(name, _)| check_parameter::<M>(name))?;
            }
            let (key, pool) = ((M::for_key().0)(parts).await?, Pool::from_ref(state));
            let row = fetch_at::<M, DB>(parts.extensions.get(), &pool, &RowAddress { key, parents: Vec::new() });
            Self::of(row).await
        }
    }
};

#[cfg(feature = "actix-web")]
const _: () = {
    use std::pin::Pin;

    use actix_web::dev::Payload;
    use actix_web::web::Data;
    use actix_web::{FromRequest, HttpMessage, HttpRequest};

    pub struct RouteKey(fn(&HttpRequest) -> AnyKey);

    impl<K: serde::de::DeserializeOwned + Send + 'static> ForKey<K> for RouteKey {
        fn new() -> Self {
            Self(|request| Ok(Box::new(super::actix_web::route_key::<K>(request)?)))
        }
    }

    impl<M, DB> FromRequest for Stored<M, DB>
    where
        M: Permissioned + KeyedBy<RouteKey> + for<'r> FromRow<'r, DB::Row>,
        M::User: PermissionUser<Id: Bindable<DB>>,
        DB: Backend,
    {
        type Error = ObjectError;
        type Future = Pin<Box<dyn Future<Output = Result<Self, ObjectError>>>>;

        fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
            let request = request.clone();
            Box::pin(async move {
                let pool = request.app_data::<Data<Pool<DB>>>().ok_or_else(|| {
                    let pool = std::any::type_name::<Pool<DB>>();
                    ObjectError::failed(format!("the app has no `web::Data<{pool}>`").into())
                })?;
                request.match_info().iter().try_for_each(|(name, _)| check_parameter::<M>(name))?;
                let key = (M::for_key().0)(&request)?;
                let row = fetch_at::<M, DB>(request.extensions().get(), pool, &RowAddress { key, parents: Vec::new() });
                Self::of(row).await
            })
        }
    }
};
