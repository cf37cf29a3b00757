//! The targets of a route: a handler or a service, either bare or wrapped in `unguarded`.

use std::convert::Infallible;

use axum::extract::Request;
use axum::handler::Handler;
use axum::response::IntoResponse;
use tower_service::Service;

use super::entry::Entry;

/// Lets a handler or a service into a closed router without a guard, and says why.
///
/// The reason goes in the [table](super::Router::routes), and may not be blank.
/// A router's [`require`](super::Router::require) still applies.
pub fn unguarded<H>(handler: H, why: impl Into<String>) -> Unguarded<H> {
    Unguarded { inner: handler, why: why.into() }
}

/// A handler or a service that [`unguarded`] has wrapped.
#[derive(Clone, Debug)]
#[must_use]
pub struct Unguarded<H> {
    inner: H,
    why: String,
}

/// Marker types that keep the impls below from overlapping.
pub struct Bare;
pub struct Declared;

/// A handler, or one that [`unguarded`] has wrapped.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a handler, nor `unguarded(handler, \"why\")`",
    note = "`#[axum::debug_handler]` on the function says what is wrong with it"
)]
pub trait Endpoint<M, T, S> {
    #[doc(hidden)]
    type Handler: Handler<T, S>;

    #[doc(hidden)]
    fn open(self) -> (Self::Handler, Entry);
}

impl<H: Handler<T, S>, T, S> Endpoint<Bare, T, S> for H {
    type Handler = H;

    fn open(self) -> (H, Entry) {
        (self, Entry::of::<H>(None))
    }
}

impl<H: Handler<T, S>, T, S> Endpoint<Declared, T, S> for Unguarded<H> {
    type Handler = H;

    fn open(self) -> (H, Entry) {
        (self.inner, Entry::of::<H>(Some(self.why)))
    }
}

/// A service that cannot fail, or one that [`unguarded`] has wrapped.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a service that cannot fail, nor `unguarded(service, \"why\")`"
)]
pub trait ServiceEndpoint<M> {
    #[doc(hidden)]
    type Service: Service<Request, Error = Infallible, Response: IntoResponse, Future: Send + 'static>
        + Clone
        + Send
        + Sync
        + 'static;

    #[doc(hidden)]
    fn open(self) -> (Self::Service, Entry);
}

impl<T> ServiceEndpoint<Bare> for T
where
    T: Service<Request, Error = Infallible, Response: IntoResponse, Future: Send + 'static>,
    T: Clone + Send + Sync + 'static,
{
    type Service = T;

    fn open(self) -> (T, Entry) {
        (self, Entry::of::<T>(None))
    }
}

impl<T: ServiceEndpoint<Bare>> ServiceEndpoint<Declared> for Unguarded<T> {
    type Service = T::Service;

    fn open(self) -> (T::Service, Entry) {
        let (service, _) = self.inner.open();
        (service, Entry::of::<T::Service>(Some(self.why)))
    }
}
