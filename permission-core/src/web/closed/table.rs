//! A closed router's reports: the table of its routes, and the error that lists the unguarded ones.

use std::fmt;

use serde::Serialize;

use crate::audit::manifest::{Code, list};

/// The routes of a closed router. See [`Router::routes`](super::Router::routes).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RouteTable {
    /// The routes, ordered by path and method.
    pub routes: Vec<RouteRow>,
}

/// A route in a [`RouteTable`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RouteRow {
    /// A method such as `GET`, which also answers a `HEAD` that has no handler;
    /// `ANY`; or `OTHER`, for a fallback of the methods that have no handler.
    pub method: String,
    /// The whole path. That of a router's fallback or a nested service ends in `/*`.
    pub path: String,
    /// One permission of each list is required, by a guard or by `require`.
    pub requires: Vec<Vec<String>>,
    /// The reason that was given to [`unguarded`](super::unguarded).
    pub unguarded: Option<String>,
}

impl RouteTable {
    /// The table as text, which changes only when a route or what it requires does.
    ///
    /// `ANY` is every method, `OTHER` is a fallback for methods, and `/*` is a router's fallback or a
    /// nested service.
    pub fn to_markdown(&self) -> String {
        let rows = self.routes.iter().map(|RouteRow { method, path, requires, unguarded }| {
            let requires: Vec<_> = requires.iter().map(|any| list(any, " or ")).collect();
            let (requires, why) = match unguarded {
                None if requires.is_empty() => ("**no guard**".to_owned(), String::new()),
                _ => (requires.join("<br>"), list(unguarded.as_slice(), "")),
            };
            format!("| {method} | {} | {requires} | {why} |\n", Code(path))
        });
        let head =
            "# Routes\n\n| method | path | requires | unguarded because |\n|---|---|---|---|\n";
        head.to_owned() + &rows.collect::<String>()
    }
}

/// The error of [`Router::finish`](super::Router::finish).
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnguardedRoutes {
    pub(super) faults: Vec<(RouteRow, String)>,
}

impl UnguardedRoutes {
    /// The routes that lack a guard, ordered by path and method.
    pub fn routes(&self) -> impl Iterator<Item = &RouteRow> {
        self.faults.iter().map(|(route, _)| route)
    }
}

impl fmt::Display for UnguardedRoutes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("guard each of these routes, or write `unguarded(handler, \"why\")`:")?;
        self.faults.iter().try_for_each(|(RouteRow { method, path, .. }, fault)| {
            write!(f, "\n  {method} {path}: {fault}")
        })
    }
}

/// Prints as `Display` does, since `main` and `unwrap` show an error's `Debug` form.
impl fmt::Debug for UnguardedRoutes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for UnguardedRoutes {}
