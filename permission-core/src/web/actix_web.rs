//! Guards on actix-web handlers.
//!
//! ```
//! use actix_web::{App, Responder, web};
//! use permission_core::actix_web::{CurrentUser, PermissionLayer};
//! use permission_core::prelude::*;
//! # #[derive(Clone, PermissionUser)] struct User { id: i64 }
//! # #[derive(Permissioned)] #[permission(staff)] struct Article {}
//!
//! #[permission_required(Article::ADD)]
//! async fn add(user: CurrentUser<User>) -> impl Responder {
//!     "added"
//! }
//!
//! let app = App::new()
//!     .route("/articles", web::post().to(add))
//!     .wrap(PermissionLayer::new().login_url("/login"));
//! ```

use std::any::type_name;
use std::future::{Ready, ready};
use std::mem::take;
use std::pin::Pin;
use std::sync::Arc;

use actix_web::body::EitherBody;
use actix_web::dev::{Payload, Service, ServiceRequest, ServiceResponse, Transform, forward_ready};
use actix_web::error::InternalError;
use actix_web::http::StatusCode;
use actix_web::http::header::{CACHE_CONTROL, ContentType, HeaderMap, HeaderName, HeaderValue};
use actix_web::web::{Data, ReqData};
use actix_web::{Error, FromRequest, HttpMessage, HttpRequest, HttpResponse, ResponseError};
use serde::de::DeserializeOwned;

use crate::decide::Answers;
use crate::decide::refusal::PermissionDenied;
use crate::guard::FromDenied;
use crate::has_perm::HasPerm;
use crate::model::AsModel;
use crate::model::user::PermissionUser;
use crate::perm::argument::PermFor;
#[cfg(feature = "_sqlx")]
pub use crate::web::stored::Stored;
pub use crate::web::{CurrentUser, LoadObject, Object, ObjectError, Refusal, Visible};
use crate::web::{
    NO_STORE, Pending, RefusalPolicy, bars_shared_caches, carries_over, fitted_key, layers,
};

layers!(HttpResponse);

fn status(code: u16) -> StatusCode {
    StatusCode::from_u16(code).unwrap_or(StatusCode::FORBIDDEN)
}

pub(super) fn page(code: u16, body: String) -> HttpResponse {
    HttpResponse::build(status(code)).content_type(ContentType::plaintext()).body(body)
}

fn default_response(refusal: &Refusal) -> HttpResponse {
    let mut response = page(refusal.status(), refusal.body().to_owned());
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static(NO_STORE));
    if let Some((name, value)) = refusal.header()
        && let Ok(value) = value.parse()
    {
        response.headers_mut().insert(HeaderName::from_static(name), value);
    }
    response
}

fn pending_response(pending: Pending) -> HttpResponse {
    let mut response = default_response(&RefusalPolicy::default().refuse(pending.clone(), None));
    response.extensions_mut().insert(pending);
    response
}

impl ResponseError for PermissionDenied {
    fn status_code(&self) -> StatusCode {
        self.error_response().status()
    }

    fn error_response(&self) -> HttpResponse {
        pending_response(Pending::Denied(self.clone()))
    }
}

#[diagnostic::do_not_recommend]
impl FromDenied for HttpResponse {
    fn from_denied(denied: PermissionDenied) -> Self {
        pending_response(Pending::Denied(denied))
    }
}

impl ResponseError for ObjectError {
    fn status_code(&self) -> StatusCode {
        status(self.page().0)
    }

    fn error_response(&self) -> HttpResponse {
        if let Self::NotFound = self {
            return pending_response(Pending::Absent);
        }
        let (code, body) = self.page();
        let mut response = page(code, body);
        response.extensions_mut().insert(self.clone());
        response
    }
}

#[diagnostic::do_not_recommend]
impl<T: AsModel + Clone> AsModel for ReqData<T> {
    type Model = T::Model;

    fn as_model(&self) -> &T::Model {
        T::as_model(self)
    }

    #[inline]
    fn __answers(&self) -> Option<&Answers> {
        T::__answers(self)
    }
}

impl<U: Clone + 'static> FromRequest for CurrentUser<U> {
    type Error = std::convert::Infallible;
    type Future = Ready<Result<Self, Self::Error>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Ok(Self(request.extensions().get().cloned())))
    }
}

type Reply<T, E = Error> = Pin<Box<dyn Future<Output = Result<T, E>>>>;

impl<L: LoadObject> FromRequest for Object<L> {
    type Error = ObjectError;
    type Future = Reply<Self, ObjectError>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let key = route_key(request);
        let state = request.app_data::<Data<L::State>>().cloned();
        Box::pin(async move {
            let state = state.ok_or_else(|| {
                let missing = format!("the app has no `web::Data<{}>`", type_name::<L::State>());
                ObjectError::failed(missing.into())
            })?;
            Self::load(key?, &state).await
        })
    }
}

impl<E: AsModel + FromRequest<Error = ObjectError> + 'static> FromRequest for Visible<E> {
    type Error = ObjectError;
    type Future = Reply<Self, ObjectError>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (extracting, request) = (E::from_request(request, payload), request.clone());
        Box::pin(async move {
            let extracted = extracting.await?;
            Self::to(request.extensions().get(), extracted)
        })
    }
}

/// The key that the route's parameters hold.
pub(super) fn route_key<K: DeserializeOwned>(request: &HttpRequest) -> Result<K, ObjectError> {
    let parameters = request.match_info();
    fitted_key(parameters.load().map_err(|error| error.to_string()), parameters.segment_count())
}

macro_rules! transforms {
    ($([$($generics:tt)*] $layer:ty => $held:ty;)*) => {$(
        impl<S, B: 'static, $($generics)*> Transform<S, ServiceRequest> for $layer
        where
            S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error, Future: 'static>,
        {
            type Response = ServiceResponse<EitherBody<B>>;
            type Error = Error;
            type Transform = Layered<$held, S>;
            type InitError = ();
            type Future = Ready<Result<Self::Transform, ()>>;

            fn new_transform(&self, inner: S) -> Self::Future {
                ready(Ok(Layered { layer: self.clone().into(), inner }))
            }
        }
    )*};
}

transforms! {
    [] PermissionLayer => Arc<PermissionLayer>;
    [U: 'static] RequirePermission<U> => RequirePermission<U>;
}

impl PermissionLayer {
    /// The response in the place of one that is marked as a refusal. Any other is on the left.
    fn finish<B>(
        &self,
        mut response: HttpResponse<B>,
        target: &str,
    ) -> HttpResponse<EitherBody<B>> {
        let pending = response.extensions_mut().remove();
        let Some(pending) = pending else { return response.map_into_left_body() };
        let mut finished = self.response(pending, target, response.headers());
        let mut extensions = take(&mut *response.extensions_mut());
        extensions.extend(take(&mut *finished.extensions_mut()));
        // `error()` cannot be moved, so the response that has it takes the other's content.
        if response.error().is_some() {
            *response.head_mut() = finished.head().clone();
            finished = response.set_body(finished.into_body());
        }
        *finished.extensions_mut() = extensions;
        finished.map_into_right_body()
    }

    /// Other middleware can return a refusal as an error, alone or inside the app's own.
    fn finish_error(self: Arc<Self>, mut error: Error, target: String) -> Error {
        let finish = move |response| self.finish(response, &target).map_into_boxed_body();
        if error.as_error::<PermissionDenied>().is_some()
            || matches!(error.as_error(), Some(ObjectError::NotFound))
        {
            let finished = finish(error.error_response());
            return InternalError::from_response(error, finished).into();
        }
        // Only its response tells whether another error is a refusal. Some errors give
        // theirs only once, so it is finished when it is asked for.
        error.add_response_mapper(finish);
        error
    }
}

impl<S, B: 'static> Service<ServiceRequest> for Layered<Arc<PermissionLayer>, S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error, Future: 'static>,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Future = Reply<Self::Response>;

    forward_ready!(inner);

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let uri = request.uri().clone();
        let (layer, reply) = (self.layer.clone(), self.inner.call(request));
        Box::pin(async move {
            let target = uri.path_and_query().map_or("/", |it| it.as_str());
            match reply.await {
                Ok(response) => {
                    let (request, response) = response.into_parts();
                    Ok(ServiceResponse::new(request, layer.finish(response, target)))
                }
                Err(error) => Err(layer.finish_error(error, target.to_owned())),
            }
        })
    }
}

impl<U: 'static, S, B: 'static> Service<ServiceRequest> for Layered<RequirePermission<U>, S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error, Future: 'static>,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Future = Reply<Self::Response>;

    forward_ready!(inner);

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let checked = (self.layer.0)(request.extensions().get());
        match checked {
            Ok(()) => {
                let reply = self.inner.call(request);
                Box::pin(async { Ok(reply.await?.map_into_left_body()) })
            }
            Err(denied) => {
                Box::pin(ready(Ok(request.error_response(denied).map_into_right_body())))
            }
        }
    }
}
