//! The closed router's note of each handler. It keeps its own, since axum's router cannot list them.

use super::RouteRow;
use super::identity::Identity;

/// The method of a handler that takes every method.
pub const ANY: &str = "ANY";
/// The method of a fallback, which takes the methods that a path has no handler for.
pub const OTHER: &str = "OTHER";
/// The path recorded for a fallback. axum rejects it as a route's path, so the two cannot clash.
const ELSEWHERE: &str = "/*";

#[derive(Clone, Debug)]
pub struct Entry {
    pub(super) method: &'static str,
    pub(super) path: String,
    /// The permissions of each `Router::require` that covers the handler.
    pub(super) required: Vec<String>,
    handler: Identity,
    why_unguarded: Option<String>,
}

impl Entry {
    pub(super) fn of<H: 'static>(why_unguarded: Option<String>) -> Self {
        let (path, handler) = (ELSEWHERE.to_owned(), Identity::of::<H>());
        Self { method: ANY, path, required: Vec::new(), handler, why_unguarded }
    }

    pub(super) fn on(self, method: &'static str) -> Self {
        Self { method, ..self }
    }

    pub(super) fn at(self, path: &str) -> Self {
        Self { path: path.to_owned(), ..self }
    }

    /// Joins the paths as axum does.
    pub(super) fn under(self, prefix: &str) -> Self {
        let rest = match &*self.path {
            path if prefix.ends_with('/') => path.trim_start_matches('/'),
            "/" => "",
            path => path,
        };
        Self { path: format!("{prefix}{rest}"), ..self }
    }

    /// The entry's row in the route table, and its fault if it has one. `all` are the router's entries.
    pub(super) fn judge(&self, all: &[Self]) -> (RouteRow, Option<String>) {
        let guards = self.handler.guards(all.iter().map(|entry| entry.handler));
        let of_guards = guards.iter().flatten().flat_map(|guard| guard.requires);
        let of_guards = of_guards.map(|any| any.iter().map(|it| it.text.to_owned()).collect());
        let mut requires: Vec<Vec<String>> = Vec::new();
        for any in self.required.iter().map(|name| vec![name.clone()]).chain(of_guards) {
            if !requires.contains(&any) {
                requires.push(any);
            }
        }
        let unguarded = self.why_unguarded.clone().filter(|why| !why.trim().is_empty());
        let fault = match guards {
            _ if unguarded != self.why_unguarded => Some("is `unguarded` with a blank reason"),
            Err(why) if requires.is_empty() && unguarded.is_none() => Some(why.advice()),
            _ => None,
        };
        let (method, path) = (self.method.to_owned(), self.path.clone());
        let fault = fault.map(|fault| format!("`{}` {fault}", self.handler.name));
        (RouteRow { method, path, requires, unguarded }, fault)
    }
}
