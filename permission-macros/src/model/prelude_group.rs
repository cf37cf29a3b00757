//! Gives one clear error where a path enters the prelude's `Group` in place of the program's own.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};

use crate::rules::condition::{Condition, Operand, Root};
use crate::rules::{Kind, Rule};
use crate::syntax::{generated_at, unraw};

/// The model's fields and relations that a rule's path continues through. None may hold the prelude's
/// `Group`.
pub fn entered(rules: &[Rule]) -> BTreeSet<String> {
    let mut paths = Vec::new();
    for rule in rules {
        paths.extend(rule.object_paths().into_iter().filter(|path| path.hops.len() > 1));
        if let Kind::Via(Some(path)) | Kind::Within(path) = &rule.kind {
            paths.push(path);
        }
        if let Some(condition) = &rule.when {
            condition.each(false, &mut |part, _| {
                if let Condition::HasRole(Some(Operand::Path(Root::Object, path)), _) = part {
                    paths.push(path);
                }
            });
        }
    }
    paths.into_iter().map(|path| unraw(&path.hops[0])).collect()
}

/// Rewrites the type so that a bare `Group` in it fails to compile if it is the prelude's.
pub fn checked(ty: TokenStream) -> TokenStream {
    let message = "this `Group` is the one from `permission_core::prelude`, which is no model; \
                   import your own by its name, as in `use crate::models::Group;`";
    let tokens = Vec::from_iter(ty);
    let is_at = |index: Option<usize>, marks: &str| matches!(index.and_then(|it| tokens.get(it)), Some(TokenTree::Punct(it)) if marks.contains(it.as_char()));
    let each = tokens.iter().enumerate().map(|(index, token)| match token {
        // Match only a `Group` that is not part of a longer path, and has no generic arguments.
        TokenTree::Ident(name)
            if name == "Group"
                && !is_at(index.checked_sub(1), ":")
                && !is_at(Some(index + 1), ":<") =>
        {
            quote_spanned! {generated_at(name.span())=>
                <__p::TypeBool<{
                    ::core::assert!(!__p::TypeOf::<#name>::IS_PRELUDES_GROUP, #message);
                    true
                }> as __p::Compiles>::Then<#name>
            }
        }
        other => other.to_token_stream(),
    });
    each.collect()
}
