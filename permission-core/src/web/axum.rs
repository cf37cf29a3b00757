//! Guards on axum handlers.
//!
//! ```standalone_crate
//! use axum::response::IntoResponse;
//! use axum::{Router, routing::get};
//! use permission_core::axum::{CurrentUser, LoadObject, Object, PermissionLayer, RequirePermission};
//! use permission_core::prelude::*;
//!
//! #[derive(Clone, PermissionUser)]
//! struct User { id: i64, is_staff: bool }
//!
//! #[derive(Clone, Permissioned)]
//! #[permission(app = "blog", author, staff(add))]
//! struct Article { author: i64, title: String }
//!
//! impl LoadObject for Article {
//!     type Model = Self;
//!     type Key = usize;
//!     type State = Vec<Article>;
//!     type Error = std::convert::Infallible;
//!
//!     async fn load(id: usize, articles: &Vec<Article>) -> Result<Option<Self>, Self::Error> {
//!         Ok(articles.get(id).cloned())
//!     }
//! }
//!
//! #[permission_required("blog.change_article")]
//! async fn edit(user: CurrentUser<User>, Object(article): Object<Article>) -> impl IntoResponse {
//!     article.title
//! }
//!
//! let admin = Router::new()
//!     .route("/import", get(async || "import"))
//!     .route_layer(RequirePermission::new(Article::ADD));
//! let app: Router = Router::new()
//!     .route("/articles/{id}/edit", get(edit))
//!     .nest("/admin", admin)
//!     .layer(PermissionLayer::new().login_url("/login"))
//!     .with_state(vec![Article { author: 1, title: "Hello".into() }]);
//! ```

use std::convert::Infallible;
use std::mem::{replace, take};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::Extension;
use axum::extract::{FromRef, FromRequestParts, OriginalUri, Path, RawPathParams};
use axum::http::header::{CACHE_CONTROL, HeaderMap, HeaderName, HeaderValue};
use axum::http::request::Parts;
use axum::http::{Request, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;
use tower_layer::Layer;
use tower_service::Service;

use crate::decide::Answers;
use crate::decide::refusal::PermissionDenied;
use crate::guard::FromDenied;
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::argument::PermFor;
#[cfg(feature = "_sqlx")]
pub use crate::web::stored::Stored;
pub use crate::web::{CurrentUser, LoadObject, Object, ObjectError, Refusal, Visible, closed};
use crate::web::{
    NO_STORE, Pending, RefusalPolicy, bars_shared_caches, carries_over, fitted_key, layers,
};

layers!(Response);

fn page(status: u16, body: String) -> Response {
    (StatusCode::from_u16(status).unwrap_or(StatusCode::FORBIDDEN), body).into_response()
}

fn default_response(refusal: &Refusal) -> Response {
    let mut response = page(refusal.status(), refusal.body().to_owned());
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static(NO_STORE));
    if let Some((name, value)) = refusal.header()
        && let Ok(value) = value.parse()
    {
        response.headers_mut().insert(name, value);
    }
    response
}

fn pending_response(pending: Pending) -> Response {
    let mut response = default_response(&RefusalPolicy::default().refuse(pending.clone(), None));
    response.extensions_mut().insert(pending);
    response
}

impl IntoResponse for PermissionDenied {
    fn into_response(self) -> Response {
        pending_response(Pending::Denied(self))
    }
}

impl From<PermissionDenied> for Response {
    fn from(denied: PermissionDenied) -> Self {
        denied.into_response()
    }
}

#[diagnostic::do_not_recommend]
impl FromDenied for Response {
    fn from_denied(denied: PermissionDenied) -> Self {
        denied.into_response()
    }
}

impl IntoResponse for ObjectError {
    fn into_response(self) -> Response {
        if let Self::NotFound = self {
            return pending_response(Pending::Absent);
        }
        let (status, body) = self.page();
        (Extension(self), page(status, body)).into_response()
    }
}

#[diagnostic::do_not_recommend]
impl<T: AsModel> AsModel for Extension<T> {
    type Model = T::Model;

    fn as_model(&self) -> &T::Model {
        self.0.as_model()
    }

    #[inline]
    fn __answers(&self) -> Option<&Answers> {
        self.0.__answers()
    }
}

impl<U: Clone + Send + Sync + 'static, S: Sync> FromRequestParts<S> for CurrentUser<U> {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self(parts.extensions.get().cloned()))
    }
}

impl<L: LoadObject<State: FromRef<S>>, S: Send + Sync> FromRequestParts<S> for Object<L> {
    type Rejection = ObjectError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ObjectError> {
        let key = route_key(parts).await?;
        Self::load(key, &L::State::from_ref(state)).await
    }
}

impl<E, S: Sync> FromRequestParts<S> for Visible<E>
where
    E: AsModel + FromRequestParts<S, Rejection = ObjectError>,
    <E::Model as Permissioned>::User: Send + Sync,
{
    type Rejection = ObjectError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ObjectError> {
        let extracted = E::from_request_parts(parts, state).await?;
        Self::to(parts.extensions.get(), extracted)
    }
}

/// The key that the route's parameters hold.
pub(super) async fn route_key<K: DeserializeOwned + Send>(
    parts: &mut Parts,
) -> Result<K, ObjectError> {
    let parameters = RawPathParams::from_request_parts(parts, &()).await;
    let read = match Path::from_request_parts(parts, &()).await {
        Ok(Path(key)) => Ok(key),
        Err(fault) if fault.status().is_server_error() => {
            return Err(ObjectError::failed(fault.body_text().into()));
        }
        Err(rejection) => Err(rejection.body_text()),
    };
    match parameters {
        Ok(parameters) => fitted_key(read, parameters.iter().count()),
        // One of them is not UTF-8.
        Err(_) => read.map_err(ObjectError::BadKey),
    }
}

type Reply<E> = Pin<Box<dyn Future<Output = Result<Response, E>> + Send>>;

impl<S> Layer<S> for PermissionLayer {
    type Service = Layered<Arc<Self>, S>;

    fn layer(&self, inner: S) -> Self::Service {
        Layered { layer: Arc::new(self.clone()), inner }
    }
}

impl<S, B> Service<Request<B>> for Layered<Arc<PermissionLayer>, S>
where
    S: Service<Request<B>, Response = Response, Future: Send + 'static>,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Reply<S::Error>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        // A nested router sees its URI without the prefix.
        let uri =
            request.extensions().get::<OriginalUri>().map_or(request.uri(), |it| &it.0).clone();
        let (layer, reply) = (self.layer.clone(), self.inner.call(request));
        Box::pin(async move {
            let mut response = reply.await?;
            let Some(pending) = response.extensions_mut().remove() else { return Ok(response) };
            let target = uri.path_and_query().map_or("/", |it| it.as_str());
            let mut finished = layer.response(pending, target, response.headers());
            // Where both have an extension of one type, the new response's stays.
            let own = replace(finished.extensions_mut(), take(response.extensions_mut()));
            finished.extensions_mut().extend(own);
            Ok(finished)
        })
    }
}

impl<U, S> Layer<S> for RequirePermission<U> {
    type Service = Layered<Self, S>;

    fn layer(&self, inner: S) -> Self::Service {
        Layered { layer: self.clone(), inner }
    }
}

impl<U, S, B> Service<Request<B>> for Layered<RequirePermission<U>, S>
where
    U: Send + Sync + 'static,
    S: Service<Request<B>, Response = Response, Future: Send + 'static>,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Reply<S::Error>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        match (self.layer.0)(request.extensions().get()) {
            Ok(()) => Box::pin(self.inner.call(request)),
            Err(denied) => Box::pin(async { Ok(denied.into_response()) }),
        }
    }
}
