//! `#[permission_required]` and `#[permission_exempt]`.

mod arguments;
mod body;
mod expand;
mod lints;
mod mentions;
mod parameters;
mod private_methods;
mod user;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{Attribute, ImplItem, Item, ItemImpl, Visibility};

use self::arguments::Arguments;
use self::expand::Function;
use crate::errors::Errors;
use crate::syntax::{Core, check_fragment};

/// Expands `#[permission_required]`. After an error the item is emitted unchanged, to avoid follow-up errors.
pub fn required(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let guarded = guard(arguments, item.clone(), &mut errors).filter(|_| errors.count() == 0);
    errors.before(guarded.unwrap_or(item))
}

fn guard(arguments: TokenStream, item: TokenStream, errors: &mut Errors) -> Option<TokenStream> {
    errors.keep(check_fragment(&arguments))?;
    let arguments = Arguments::parse(arguments, errors);
    let mut item = errors.keep(syn::parse2(item))?;
    match &mut item {
        Item::Fn(function) => {
            let function =
                Function { signature: &mut function.sig, body: &mut function.block, owner: None };
            expand::guard(function, &arguments, errors);
        }
        Item::Impl(block) => guard_methods(block, &arguments, errors),
        _ => errors.at(
            proc_macro2::Span::call_site(),
            "put `#[permission_required]` on a function that has a body, or on an `impl` block",
        ),
    }
    Some(item.into_token_stream())
}

fn guard_methods(block: &mut ItemImpl, arguments: &Arguments, errors: &mut Errors) {
    let is_rewritten = private_methods::may_be_exported(block);
    let mut items = std::mem::take(&mut block.items);
    let mut guards_any = false;
    for item in &mut items {
        match item {
            ImplItem::Fn(method) if method.attrs.iter().any(is_exemption) => {}
            ImplItem::Fn(method)
                if block.trait_.is_none() && matches!(method.vis, Visibility::Inherited) =>
            {
                let core = Core(arguments.core.clone());
                private_methods::warn_if_served(method, is_rewritten, &core);
            }
            ImplItem::Fn(method) => {
                let function = Function {
                    signature: &mut method.sig,
                    body: &mut method.block,
                    owner: Some(block),
                };
                expand::guard(function, arguments, errors);
                guards_any = true;
            }
            ImplItem::Macro(call) if call.attrs.iter().any(is_exemption) => {}
            ImplItem::Macro(call) => errors.on(
                &call.mac.path,
                "a guard cannot see the methods that a macro writes; \
                 mark the call `#[permission_exempt]`, or move it to another `impl` block",
            ),
            _ => {}
        }
    }
    if !guards_any {
        errors.on(
            &block.self_ty,
            "this guard covers no method, since it skips private and exempt ones; \
             make them `pub(crate)`, or put the guard on each",
        );
    }
    block.items = items;
}

fn is_exemption(attribute: &Attribute) -> bool {
    is_named(attribute, "permission_exempt")
}

fn is_named(attribute: &Attribute, name: &str) -> bool {
    attribute.path().segments.last().is_some_and(|last| last.ident == name)
}

/// Expands `#[permission_exempt]`, which is only a marker for [`required`] to find.
pub fn exempt(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    if !arguments.is_empty() {
        errors.on(arguments, "write `#[permission_exempt]` alone; it takes no arguments");
    }
    errors.before(item)
}
