//! The row that a route names.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use sqlx::{FromRow, Pool};

use super::key::is_one_value;
use super::route::address;
use super::{ObjectError, segment};
use crate::decide::Answers;
use crate::fields::redacted::OwnsModel;
use crate::guard::probes::{ChosenByClient, UncheckedRow};
use crate::model::key::{ForKey, KeyedBy};
use crate::model::table::SegmentParser;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::sqlx::{Backend, Bindable, FetchError, Fetched, RowAddress, fetch_at};

/// The row that the route names, [fetched](crate::sqlx::Fetch::fetch) for the request's user.
///
/// Its key is the route's one parameter. Among several, the key of a `Task` is `{task_id}`, or else
/// `{id}`. Each parameter before that one must name a field that has `references`, of the model or of
/// one that it is `within`, and a row whose field differs is not found. A key of several columns takes
/// each part from the parameter that is named as its field.
///
/// Later parameters are ignored. So on `/projects/{id}/docs/{doc_id}` a `Stored<Document, _>` takes the project's
/// `{id}`: call the two `{project_id}` and `{document_id}`. Write by the loaded row's key, and not by one from `Path`.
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

#[diagnostic::do_not_recommend]
impl<M: Permissioned, DB> OwnsModel for Stored<M, DB> {
    type Model = M;

    fn into_parts(self) -> (M, Option<Answers>) {
        self.0.into_parts()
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

type AnyKey = Result<Box<dyn Any + Send>, ObjectError>;

/// How to read a key of type `K` from one of several parameters. `None` if it takes several itself.
fn segment_parser<K: DeserializeOwned + Send + 'static>() -> Option<SegmentParser> {
    is_one_value::<K>().then_some(segment::parse::<K>)
}

#[cfg(feature = "axum")]
const _: () = {
    use std::pin::Pin;

    use axum::extract::{FromRef, FromRequestParts, RawPathParams};
    use axum::http::request::Parts;

    type Reading<'a> = Pin<Box<dyn Future<Output = AnyKey> + Send + 'a>>;

    pub struct RouteKey(fn(&mut Parts) -> Reading<'_>, Option<SegmentParser>);

    impl<K: DeserializeOwned + Send + 'static> ForKey<K> for RouteKey {
        fn new() -> Self {
            Self(
                |parts| {
                    Box::pin(async { Ok(Box::new(super::axum::route_key::<K>(parts).await?) as _) })
                },
                segment_parser::<K>(),
            )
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
            let RouteKey(read_key, parse_key) = M::for_key();
            let parameters = RawPathParams::from_request_parts(parts, state).await.ok();
            let parameters = Vec::from_iter(parameters.iter().flatten());
            let address = match address::<M>(&parameters, parse_key)? {
                Some(address) => address,
                None => RowAddress { key: vec![read_key(parts).await?], parents: Vec::new() },
            };
            let pool = Pool::from_ref(state);
            let row = fetch_at::<M, DB>(parts.extensions.get(), &pool, &address);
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

    pub struct RouteKey(fn(&HttpRequest) -> AnyKey, Option<SegmentParser>);

    impl<K: DeserializeOwned + Send + 'static> ForKey<K> for RouteKey {
        fn new() -> Self {
            Self(
                |request| Ok(Box::new(super::actix_web::route_key::<K>(request)?)),
                segment_parser::<K>(),
            )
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
                let (RouteKey(read_key, parse_key), parameters) =
                    (M::for_key(), request.match_info());
                // Only `load` decodes every percent sign.
                let values = parameters.load::<Vec<String>>();
                let values = values.map_err(|error| ObjectError::BadKey(error.to_string()))?;
                let names = parameters.iter().map(|(name, _)| name);
                let parameters = Vec::from_iter(names.zip(values.iter().map(|it| &**it)));
                let address = match address::<M>(&parameters, parse_key)? {
                    Some(address) => address,
                    None => RowAddress { key: vec![read_key(&request)?], parents: Vec::new() },
                };
                let row = fetch_at::<M, DB>(request.extensions().get(), pool, &address);
                Self::of(row).await
            })
        }
    }
};
