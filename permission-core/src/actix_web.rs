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
use std::pin::Pin;
use std::sync::Arc;

use actix_web::body::EitherBody;
use actix_web::dev::{Payload, Service, ServiceRequest, ServiceResponse, Transform, forward_ready};
use actix_web::error::InternalError;
use actix_web::http::StatusCode;
use actix_web::http::header::{ContentType, HeaderName};
use actix_web::web::{Data, ReqData};
use actix_web::{Error, FromRequest, HttpMessage, HttpRequest, HttpResponse, ResponseError};

pub use crate::web::{CurrentUser, LoadObject, Object, ObjectError, Refusal};
use crate::web::{Pending, RefusalPolicy, layers, outlives_body};
use crate::{AsModel, FromDenied, HasPerm, PermFor, PermissionDenied, PermissionUser};

layers!(HttpResponse);

fn status(code: u16) -> StatusCode {
    StatusCode::from_u16(code).unwrap_or(StatusCode::FORBIDDEN)
}

fn page(code: u16, body: String) -> HttpResponse {
    HttpResponse::build(status(code)).content_type(ContentType::plaintext()).body(body)
}

fn default_response(refusal: &Refusal) -> HttpResponse {
    let mut response = page(refusal.status(), refusal.body().to_owned());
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
        let key = request.match_info().load();
        let state = request.app_data::<Data<L::State>>().cloned();
        Box::pin(async move {
            let state = state.ok_or_else(|| {
                let missing = format!("the app has no `web::Data<{}>`", type_name::<L::State>());
                ObjectError::failed(missing.into())
            })?;
            Self::load(key.map_err(|error| ObjectError::BadKey(error.to_string()))?, &state).await
        })
    }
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
    /// The response in the place of one that is marked as a refusal.
    fn finish<B>(&self, response: &mut HttpResponse<B>, target: &str) -> Option<HttpResponse> {
        let pending = response.extensions_mut().remove()?;
        let mut finished = self.response(pending, target);
        for (name, value) in
            response.headers().iter().filter(|(name, _)| outlives_body(name.as_str()))
        {
            finished.headers_mut().append(name.clone(), value.clone());
        }
        Some(finished)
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
                Ok(mut response) => Ok(match layer.finish(response.response_mut(), target) {
                    Some(finished) => response.into_response(finished).map_into_right_body(),
                    None => response.map_into_left_body(),
                }),
                // Other middleware can return a refusal as an error.
                Err(error) if error.as_error::<PermissionDenied>().is_some() => {
                    match layer.finish(&mut error.error_response(), target) {
                        Some(finished) => Err(InternalError::from_response(error, finished).into()),
                        None => Err(error),
                    }
                }
                Err(error) => Err(error),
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
