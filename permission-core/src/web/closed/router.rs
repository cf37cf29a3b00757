//! The closed router: axum's router, and a list of the handlers that were added to it.

use std::convert::Infallible;
use std::fmt;

use axum::extract::Request;
use axum::handler::Handler;
use axum::response::IntoResponse;
use axum::routing::Route;
use tower_layer::Layer;
use tower_service::Service;

use super::endpoint::{Endpoint, ServiceEndpoint};
use super::entry::{Entry, OTHER};
use super::require::Requirements;
use super::{MethodRouter, RouteRow, RouteTable, UnguardedRoutes};
use crate::model::user::PermissionUser;
use crate::perm::argument::PermFor;

/// An [`axum::Router`] that [`finish`](Self::finish) returns only if each route is guarded.
///
/// Methods named as in axum work as they do there, and panic where they do: on a malformed path, or on
/// two handlers for one route. Each method that takes a handler or a service also takes an
/// [`unguarded`](super::unguarded) one.
#[derive(Clone)]
#[must_use]
pub struct Router<S = ()> {
    inner: axum::Router<S>,
    entries: Vec<Entry>,
    /// The permissions from `require`, which also apply to routes that are added later.
    requirements: Requirements,
    /// Whether this router, or one nested in it, has a fallback for unmatched paths.
    has_fallback: bool,
}

impl<S: Clone + Send + Sync + 'static> Router<S> {
    /// A router with no routes.
    pub fn new() -> Self {
        let (inner, entries) = (axum::Router::new(), Vec::new());
        Self { inner, entries, requirements: Requirements::default(), has_fallback: false }
    }

    /// Adds the handlers of a path.
    #[track_caller]
    pub fn route(mut self, path: &str, methods: MethodRouter<S>) -> Self {
        let MethodRouter { mut inner, entries } = methods;
        if let Some(required) = self.record(entries.into_iter().map(|entry| entry.at(path))) {
            inner = inner.layer(required);
        }
        Self { inner: self.inner.route(path, inner), ..self }
    }

    /// Adds a service at a path. No guard can be seen in a service.
    #[track_caller]
    pub fn route_service<M>(mut self, path: &str, service: impl ServiceEndpoint<M>) -> Self {
        let (service, entry) = service.open();
        let inner = match self.record([entry.at(path)]) {
            Some(required) => self.inner.route_service(path, required.layer(service)),
            None => self.inner.route_service(path, service),
        };
        Self { inner, ..self }
    }

    /// Adds a service, such as an [`axum::Router`], at a path and all below it.
    #[track_caller]
    pub fn nest_service<M>(mut self, path: &str, service: impl ServiceEndpoint<M>) -> Self {
        let (service, entry) = service.open();
        let inner = match self.record([entry.under(path)]) {
            Some(required) => self.inner.nest_service(path, required.layer(service)),
            None => self.inner.nest_service(path, service),
        };
        Self { inner, ..self }
    }

    /// Adds another router's routes below a path.
    #[track_caller]
    pub fn nest(mut self, path: &str, router: Self) -> Self {
        let router = router.guarded_by(&self.requirements);
        self.entries.extend(router.entries.into_iter().map(|entry| entry.under(path)));
        self.has_fallback |= router.has_fallback;
        Self { inner: self.inner.nest(path, router.inner), ..self }
    }

    /// Adds another router's routes. That router's `require`s cover only its own routes.
    #[track_caller]
    pub fn merge(mut self, other: Self) -> Self {
        let other = other.guarded_by(&self.requirements);
        self.entries.extend(other.entries);
        self.has_fallback |= other.has_fallback;
        Self { inner: self.inner.merge(other.inner), ..self }
    }

    /// Sets the handler of the paths that have no route. A fallback that it replaces must still be guarded.
    #[track_caller]
    pub fn fallback<M, T: 'static>(mut self, handler: impl Endpoint<M, T, S>) -> Self {
        let (handler, entry) = handler.open();
        self.has_fallback = true;
        let inner = match self.record([entry]) {
            Some(required) => self.inner.fallback(handler.layer(required)),
            None => self.inner.fallback(handler),
        };
        Self { inner, ..self }
    }

    /// Sets the service of the paths that have no route.
    pub fn fallback_service<M>(mut self, service: impl ServiceEndpoint<M>) -> Self {
        let (service, entry) = service.open();
        self.has_fallback = true;
        let inner = match self.record([entry]) {
            Some(required) => self.inner.fallback_service(required.layer(service)),
            None => self.inner.fallback_service(service),
        };
        Self { inner, ..self }
    }

    /// Sets the handler of the methods that have none, on each route so far that has no fallback.
    ///
    /// It is this router's handler: the `require` of a nested or merged router does not cover it.
    pub fn method_not_allowed_fallback<M, T: 'static>(
        mut self,
        handler: impl Endpoint<M, T, S>,
    ) -> Self {
        let (handler, entry) = handler.open();
        let inner = match self.record([entry.on(OTHER)]) {
            Some(required) => self.inner.method_not_allowed_fallback(handler.layer(required)),
            None => self.inner.method_not_allowed_fallback(handler),
        };
        Self { inner, ..self }
    }

    /// Guards all of this router's routes and fallbacks with a permission that the user must
    /// have on every object, before any body is read. Those that are added later count too.
    ///
    /// It checks the `U` in the request's extensions, so add your authentication
    /// and [`PermissionLayer`](crate::axum::PermissionLayer) after it.
    pub fn require<U>(self, perm: impl PermFor<U> + Clone + Send + Sync + 'static) -> Self
    where
        U: PermissionUser + Send + Sync,
    {
        let added = Requirements::of(perm);
        Self { requirements: self.requirements.and(&added), ..self.guarded_by(&added) }
    }

    /// Puts a layer around the routes so far, and the fallbacks. It counts as no guard.
    pub fn layer<L>(self, layer: L) -> Self
    where
        L: Layer<Route> + Clone + Send + Sync + 'static,
        L::Service: Service<Request, Response: IntoResponse + 'static, Future: Send + 'static>,
        L::Service: Service<Request, Error: Into<Infallible> + 'static>,
        L::Service: Clone + Send + Sync + 'static,
    {
        Self { inner: self.inner.layer(layer), ..self }
    }

    /// Puts a layer around the routes so far. It counts as no guard.
    #[track_caller]
    pub fn route_layer<L>(self, layer: L) -> Self
    where
        L: Layer<Route> + Clone + Send + Sync + 'static,
        L::Service: Service<Request, Response: IntoResponse + 'static, Future: Send + 'static>,
        L::Service: Service<Request, Error: Into<Infallible> + 'static>,
        L::Service: Clone + Send + Sync + 'static,
    {
        Self { inner: self.inner.route_layer(layer), ..self }
    }

    /// Gives the handlers so far their state.
    pub fn with_state<S2>(self, state: S) -> Router<S2> {
        let Self { inner, entries, requirements, has_fallback } = self;
        Router { inner: inner.with_state(state), entries, requirements, has_fallback }
    }

    /// Each route and what it requires, for a team to commit and review.
    pub fn routes(&self) -> RouteTable {
        RouteTable { routes: self.judged().into_iter().map(|(row, _)| row).collect() }
    }

    /// Returns the plain axum router. Routes that are added to it later are not checked.
    ///
    /// # Errors
    ///
    /// With each route that has no guard, is under no [`require`](Self::require),
    /// and is not [`unguarded`](super::unguarded).
    pub fn finish(self) -> Result<axum::Router<S>, UnguardedRoutes> {
        let faults = self.judged().into_iter().filter_map(|(row, fault)| Some((row, fault?)));
        let faults: Vec<_> = faults.collect();
        if faults.is_empty() { Ok(self.inner) } else { Err(UnguardedRoutes { faults }) }
    }

    fn judged(&self) -> Vec<(RouteRow, Option<String>)> {
        let mut rows: Vec<_> = self.entries.iter().map(|it| it.judge(&self.entries)).collect();
        rows.sort_by(|(a, _), (b, _)| (&a.path, &a.method).cmp(&(&b.path, &b.method)));
        rows
    }

    /// Records handlers that are about to be added. The caller must put the layer around them.
    #[must_use]
    fn record(&mut self, entries: impl IntoIterator<Item = Entry>) -> Option<Requirements> {
        for mut entry in entries {
            entry.required.extend(self.requirements.names());
            self.entries.push(entry);
        }
        (!self.requirements.is_empty()).then(|| self.requirements.clone())
    }

    /// Puts the requirements around every handler so far.
    fn guarded_by(mut self, requirements: &Requirements) -> Self {
        if requirements.is_empty() {
            return self;
        }
        for entry in &mut self.entries {
            entry.required.splice(..0, requirements.names());
        }
        // Only `layer` reaches a fallback. But it also covers the default 404,
        // which a merge would hand on to the whole application.
        let inner = match self.inner {
            inner if self.has_fallback => inner.layer(requirements.clone()),
            inner if inner.has_routes() => inner.route_layer(requirements.clone()),
            inner => inner,
        };
        Self { inner, ..self }
    }
}

impl<S: Clone + Send + Sync + 'static> Default for Router<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> fmt::Debug for Router<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Router").field("entries", &self.entries).finish_non_exhaustive()
    }
}
