//! The layer behind [`Router::require`](super::Router::require).

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::extract::Request;
use axum::http::Extensions;
use axum::response::{IntoResponse, Response};
use tower_layer::Layer;
use tower_service::Service;

use crate::decide::refusal::PermissionDenied;
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::perm::argument::PermFor;

type Check = dyn Fn(&Extensions) -> Result<(), PermissionDenied> + Send + Sync;

/// The model-wide permissions that a router requires. Unlike `RequirePermission`, it erases the user type.
#[derive(Clone, Default)]
pub struct Requirements(Arc<[(String, Arc<Check>)]>);

impl Requirements {
    pub fn of<U>(perm: impl PermFor<U> + Clone + Send + Sync + 'static) -> Self
    where
        U: PermissionUser + Send + Sync,
    {
        let name = perm.text().to_owned();
        let check = move |extensions: &Extensions| extensions.get::<U>().require_perm(perm.clone());
        Self(Arc::new([(name, Arc::new(check) as _)]))
    }

    pub fn and(&self, other: &Self) -> Self {
        Self(self.0.iter().chain(&*other.0).cloned().collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(name, _)| name.clone())
    }
}

impl<S> Layer<S> for Requirements {
    type Service = Required<S>;

    fn layer(&self, inner: S) -> Required<S> {
        Required { requirements: self.clone(), inner }
    }
}

#[derive(Clone)]
pub struct Required<S> {
    requirements: Requirements,
    inner: S,
}

impl<S> Service<Request> for Required<S>
where
    S: Service<Request, Response: IntoResponse, Future: Send + 'static>,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        match self.requirements.0.iter().try_for_each(|(_, check)| check(request.extensions())) {
            Ok(()) => {
                let reply = self.inner.call(request);
                Box::pin(async { reply.await.map(IntoResponse::into_response) })
            }
            Err(denied) => Box::pin(async { Ok(denied.into_response()) }),
        }
    }
}
