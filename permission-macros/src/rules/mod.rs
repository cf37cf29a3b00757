//! The rule grammar, shared by the derive and `permission_logics!`.

pub mod condition;
mod crossings;
mod doubts;
pub mod expand;
mod expand_condition;
pub mod parse;
pub mod path;
mod renames;

use proc_macro2::{Ident, Span, TokenStream};
use syn::LitStr;

use self::condition::{Condition, Operand, Root};
use self::path::FieldPath;

pub const NAMES: [&str; 11] = [
    "author",
    "collaborators",
    "group_in",
    "staff",
    "oneself",
    "authenticated",
    "anyone",
    "via",
    "logic",
    "deny",
    "role",
];

pub struct Rule {
    pub kind: Kind,
    pub actions: Actions,
    pub when: Option<Condition>,
    /// The rule as it was written.
    pub text: String,
    pub span: Span,
}

pub enum Kind {
    /// No path: the field `author`, else `author_id`.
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
    /// No path: `self`.
    Via(Option<FieldPath>),
    Role(Ident),
    Logic(TokenStream),
    Deny,
}

pub enum Actions {
    Any(Span),
    Listed(Vec<Action>),
}

pub struct Action {
    pub own: Ident,
    /// What `via` asks of the related object.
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
            Kind::Author(Some(path)) | Kind::Collaborators(path) | Kind::Via(Some(path)) => {
                vec![path]
            }
            _ => Vec::new(),
        };
        let operands = self.when.iter().flat_map(Condition::operands);
        paths.extend(operands.filter_map(|operand| match operand {
            Operand::Path(Root::Object, path) => Some(path),
            _ => None,
        }));
        paths
    }
}
