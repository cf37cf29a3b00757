//! The rule grammar, shared by the derive and `permission_logics!`.

pub mod adding;
mod any_user;
mod calls;
pub mod condition;
mod contains;
mod crossings;
pub mod expand;
mod expand_condition;
mod lints;
mod misleading;
mod mismatches;
pub mod parse;
pub mod path;
mod to_many;

use std::collections::HashSet;

use proc_macro2::{Ident, Span, TokenStream};
use syn::LitStr;

use self::condition::Condition;
use self::path::FieldPath;
use crate::syntax::unraw;

pub const NAMES: [&str; 13] = [
    "author",
    "collaborators",
    "group_in",
    "staff",
    "oneself",
    "authenticated",
    "anyone",
    "principal",
    "via",
    "logic",
    "deny",
    "role",
    "within",
];

pub struct Rule {
    pub kind: Kind,
    pub actions: Actions,
    pub when: Option<Condition>,
    pub inherited: Inherited,
    /// The rule as it was written.
    pub text: String,
    pub span: Span,
}

pub enum Kind {
    /// `None` for a bare `author`, which means the field `author`, or else `author_id`.
    Author(Option<FieldPath>),
    Collaborators(FieldPath),
    GroupIn {
        groups: Vec<LitStr>,
        lists_actions: bool,
    },
    Staff,
    Oneself,
    Authenticated,
    Anyone,
    /// The kind of principal.
    Principal(Ident),
    /// `None` for `via(self, ..)`.
    Via(Option<FieldPath>),
    Role(Ident),
    Logic(TokenStream),
    Deny,
    Within(FieldPath),
}

pub enum Actions {
    Any(Span),
    Listed(Vec<Action>),
}

/// The options of a `within`. Other rules have none.
#[derive(Default)]
pub struct Inherited {
    /// The actions that the parent's denies of another action than `view` refuse too.
    pub also: Vec<Action>,
    /// The actions that the rule does not refuse.
    pub except: Vec<Action>,
}

pub struct Action {
    pub own: Ident,
    /// The action that `via` or `also` asks about on the related object.
    pub related: Ident,
}

impl Action {
    pub fn same(action: Ident) -> Self {
        Self { own: action.clone(), related: action }
    }
}

impl Rule {
    /// The paths that start at the object.
    pub fn object_paths(&self) -> Vec<&FieldPath> {
        let mut paths = match &self.kind {
            Kind::Author(Some(path))
            | Kind::Collaborators(path)
            | Kind::Via(Some(path))
            | Kind::Within(path) => {
                vec![path]
            }
            _ => Vec::new(),
        };
        paths.extend(self.when.iter().flat_map(Condition::object_paths));
        paths
    }

    /// Whether it surely reads the object: itself, or in a role among `all` that it asks.
    pub fn reads_object(&self, all: &[Self]) -> bool {
        let reads = |rule: &Self| {
            matches!(rule.kind, Kind::Author(_) | Kind::Oneself) || !rule.object_paths().is_empty()
        };
        let mut reads_object = reads(self);
        if let Some(condition) = &self.when {
            condition.each(false, &mut |part, _| {
                if let Condition::HasRole(None, asked) = part {
                    let is_asked =
                        |rule: &&Self| matches!(&rule.kind, Kind::Role(name) if name == asked);
                    reads_object |= all.iter().filter(is_asked).any(reads);
                }
            });
        }
        reads_object
    }

    /// Whether a value that the rule finds can count against the user. That includes a role, since a
    /// deny may ask it.
    pub fn may_refuse(&self) -> bool {
        matches!(self.kind, Kind::Deny | Kind::Within(_) | Kind::Role(_))
    }

    /// The object's fields that the rule reads, each with whether a value there can count against the user.
    pub fn fields_read(&self) -> Vec<(String, bool)> {
        let mut negated = HashSet::new();
        self.when.iter().for_each(|condition| {
            condition.each(false, &mut |part, is_negated| {
                if let (Condition::Not(inner), false) = (part, is_negated) {
                    negated.extend(inner.object_paths().filter_map(|path| path.hops.first()));
                }
            });
        });
        let fields = self.object_paths().into_iter().filter_map(|path| path.hops.first());
        fields.map(|field| (unraw(field), self.may_refuse() || negated.contains(field))).collect()
    }
}
