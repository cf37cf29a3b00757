//! Warns of a private method that an `impl` block's guard skips, but another attribute macro may export.

use quote::{ToTokens, quote};
use syn::{Attribute, Expr, FnArg, ImplItemFn, ItemImpl, Stmt, Type};

use super::is_named;
use super::mentions::{has_word, type_name};
use crate::syntax::Core;
use crate::warning;

/// Attributes that export nothing.
const INERT: [&str; 13] = [
    "allow",
    "warn",
    "deny",
    "forbid",
    "expect",
    "cfg",
    "cfg_attr",
    "doc",
    "deprecated",
    "automatically_derived",
    "skip",
    "async_trait",
    "permission_required",
];

pub fn may_be_exported(block: &ItemImpl) -> bool {
    let is_macro = |attribute: &Attribute| !INERT.iter().any(|name| is_named(attribute, name));
    block.trait_.is_none() && (block.attrs.iter().any(is_macro) || was_rewritten(block))
}

/// Whether an attribute macro above the guard rewrote the block. That attribute is gone by now, but the
/// spans of the tokens that it wrote still point at it.
fn was_rewritten(block: &ItemImpl) -> bool {
    has_word(block.to_token_stream(), &|word| {
        word.span().source_text().is_some_and(|source| {
            source.starts_with("#[")
                && !INERT.iter().any(|name| source.contains(&format!("{name}(")))
                && !source.contains("async_trait")
        })
    })
}

/// Whether the method looks like an async-graphql resolver. `#[Object]` above the guard may leave no
/// trace but the `&Context<'_>` parameter.
fn is_resolver(method: &ImplItemFn) -> bool {
    let takes_context = |input: &FnArg| {
        matches!(input, FnArg::Typed(typed) if matches!(&*typed.ty, Type::Reference(to)
            if type_name(&to.elem).is_some_and(|it| it.ident == "Context" && !it.arguments.is_none())))
    };
    method.sig.asyncness.is_some() && method.sig.inputs.iter().any(takes_context)
}

pub fn warn_if_served(method: &mut ImplItemFn, may_be_exported: bool, core: &Core) {
    let is_guarded = method.attrs.iter().any(|it| is_named(it, "permission_required"));
    if is_guarded || !(may_be_exported || is_resolver(method)) {
        return;
    }
    let name = &method.sig.ident;
    let message = format!(
        "the block's guard skips `{name}` because it is private, but another attribute may export \
         it; make it `pub(crate)` to guard it, or mark it `#[permission_exempt]`"
    );
    let warning = warning::when_constant(true, name.span(), &message);
    let item = quote!(const _: () = { use #core::__private as __p; #warning };);
    method.block.stmts.insert(0, Stmt::Expr(Expr::Verbatim(item), None));
}
