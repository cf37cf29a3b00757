//! The closed router's `MethodRouter`: the handlers of one path, by HTTP method.

use std::convert::Infallible;

use axum::extract::Request;
use axum::response::IntoResponse;
use axum::routing::{self, MethodFilter, Route};
use tower_layer::Layer;
use tower_service::Service;

use super::endpoint::Endpoint;
use super::entry::{ANY, Entry, OTHER};

/// axum's [`MethodRouter`](routing::MethodRouter), for a closed [`Router`](super::Router).
///
/// Each method takes a handler or an [`unguarded`](super::unguarded) one. As
/// in axum, two handlers for one method are a panic.
#[derive(Clone, Debug)]
#[must_use]
pub struct MethodRouter<S = ()> {
    pub(super) inner: routing::MethodRouter<S>,
    pub(super) entries: Vec<Entry>,
}

macro_rules! methods {
    ($($name:ident $method:ident,)*) => {
        const METHODS: &[(MethodFilter, &str)] = &[$((MethodFilter::$method, stringify!($method))),*];

        $(
            #[doc = concat!("Routes `", stringify!($method), "` requests to a handler.")]
            pub fn $name<M, T: 'static, S>(handler: impl Endpoint<M, T, S>) -> MethodRouter<S>
            where
                S: Clone + Send + Sync + 'static,
            {
                on(MethodFilter::$method, handler)
            }
        )*

        impl<S: Clone + Send + Sync + 'static> MethodRouter<S> {$(
            #[doc = concat!("Adds a handler of `", stringify!($method), "` requests.")]
            #[track_caller]
            pub fn $name<M, T: 'static>(self, handler: impl Endpoint<M, T, S>) -> Self {
                self.on(MethodFilter::$method, handler)
            }
        )*}
    };
}

methods! {
    connect CONNECT, delete DELETE, get GET, head HEAD, options OPTIONS,
    patch PATCH, post POST, put PUT, trace TRACE,
}

/// Routes requests with the filter's methods to a handler.
pub fn on<M, T: 'static, S>(
    filter: MethodFilter,
    handler: impl Endpoint<M, T, S>,
) -> MethodRouter<S>
where
    S: Clone + Send + Sync + 'static,
{
    MethodRouter { inner: routing::MethodRouter::new(), entries: Vec::new() }.on(filter, handler)
}

/// Routes requests with any method to a handler.
pub fn any<M, T: 'static, S>(handler: impl Endpoint<M, T, S>) -> MethodRouter<S>
where
    S: Clone + Send + Sync + 'static,
{
    let (handler, entry) = handler.open();
    MethodRouter { inner: routing::any(handler), entries: vec![entry] }
}

impl<S: Clone + Send + Sync + 'static> MethodRouter<S> {
    /// Adds a handler of requests with the filter's methods.
    #[track_caller]
    pub fn on<M, T: 'static>(
        mut self,
        filter: MethodFilter,
        handler: impl Endpoint<M, T, S>,
    ) -> Self {
        let (handler, entry) = handler.open();
        let known = METHODS.iter().filter(|(method, _)| filter.or(*method) == filter);
        self.entries.extend(known.clone().map(|(_, name)| entry.clone().on(name)));
        // A later axum may have more methods, and none may go unrecorded.
        if known.map(|(method, _)| *method).reduce(MethodFilter::or) != Some(filter) {
            self.entries.push(entry.on("UNKNOWN"));
        }
        Self { inner: self.inner.on(filter, handler), ..self }
    }

    /// Sets the handler of the methods that have none.
    pub fn fallback<M, T: 'static>(mut self, handler: impl Endpoint<M, T, S>) -> Self {
        let (handler, entry) = handler.open();
        self.entries.retain(|replaced| ![ANY, OTHER].contains(&replaced.method));
        self.entries.push(entry.on(OTHER));
        Self { inner: self.inner.fallback(handler), ..self }
    }

    /// Adds the handlers of another `MethodRouter`.
    #[track_caller]
    pub fn merge(mut self, other: Self) -> Self {
        self.entries.extend(other.entries);
        Self { inner: self.inner.merge(other.inner), ..self }
    }

    /// Puts a layer around the handlers so far, and the fallback.
    pub fn layer<L>(self, layer: L) -> Self
    where
        L: Layer<Route> + Clone + Send + Sync + 'static,
        L::Service: Service<Request, Response: IntoResponse + 'static, Future: Send + 'static>,
        L::Service: Service<Request, Error: Into<Infallible> + 'static>,
        L::Service: Clone + Send + Sync + 'static,
    {
        Self { inner: self.inner.layer(layer), ..self }
    }

    /// Puts a layer around the handlers so far, but not the fallback.
    #[track_caller]
    pub fn route_layer<L>(self, layer: L) -> Self
    where
        L: Layer<Route> + Clone + Send + Sync + 'static,
        L::Service: Service<Request, Response: IntoResponse + 'static, Future: Send + 'static>,
        L::Service: Service<Request, Error = Infallible> + Clone + Send + Sync + 'static,
    {
        Self { inner: self.inner.route_layer(layer), ..self }
    }
}
