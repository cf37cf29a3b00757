//! The output of `#[derive(Permissioned)]`.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use super::record::impl_header;
use super::validate::{DEFAULT_ACTIONS, Model, Permission};
use crate::rules::expand::Expander;
use crate::syntax::{generated_at, site, submit, unraw};

pub fn model(model: &Model<'_>) -> TokenStream {
    let Model { core, record, .. } = model;
    let ident = &record.input.ident;
    let (header, target) = impl_header(record.input);
    let user = match &model.user {
        Some(user) => user.to_token_stream(),
        None => quote_spanned!(generated_at(ident.span())=> User),
    };
    let constants =
        (0_u8..).zip(&model.permissions).map(|(index, Permission { constant, name, .. })| {
            let doc = format!("The permission `{name}`.");
            quote! {
                #[doc = #doc]
                pub const #constant: #core::Perm<Self> = __p::perm(#index);
            }
        });
    let (actions_type, actions_value, actions_item) = actions(model);
    let info = info(model);
    let known = model.actions();
    let expander = Expander { core, model: quote!(#ident), actions: Some(&known) };
    let rules = expander.rules(&model.rules);
    let (slot, registration) = if record.is_supported {
        let slot = quote! {
            static __SLOT: __p::Slot = __p::Slot::new();
            &__SLOT
        };
        (slot, submit(quote!(__p::Registration::of::<#ident>())))
    } else {
        (quote!(::core::unreachable!()), quote!())
    };
    let claims = model.permissions.iter().map(|permission| {
        let fingerprint = fingerprint(&permission.name);
        quote!(#header __p::Claims<#fingerprint> for #target {})
    });
    let doubts = expander.doubts(&model.rules, Some(record));
    let record = record.expand(&quote!(false));
    quote! {
        #doubts

        #[allow(deprecated)]
        const _: () = {
            use #core::__private::{self as __p, Otherwise as _};

            #(#claims)*
            #record
            #actions_item
            #registration

            #[allow(dead_code)]
            #header #target {
                #(#constants)*

                #[doc(hidden)]
                pub const __IS_PERMISSIONED: __p::bool = true;
            }

            #[automatically_derived]
            #header #core::Permissioned for #target {
                type User = #user;
                type __Actions = #actions_type;

                const __INFO: &'static __p::ModelInfo = &#info;
                const __ACTIONS: #actions_type = #actions_value;

                #[inline(always)]
                fn __rules() -> impl __p::Rules<Self> {
                    #rules
                }

                #[inline(always)]
                fn __slot() -> &'static __p::Slot {
                    #slot
                }
            }

            #[automatically_derived]
            #header #core::AsModel for #target {
                type Model = Self;

                #[inline(always)]
                fn as_model(&self) -> &Self {
                    self
                }
            }
        };
    }
}

/// The type that has each action's index in a field, its value, and its definition if core has none.
fn actions(model: &Model<'_>) -> (TokenStream, TokenStream, TokenStream) {
    if model.permissions.len() == DEFAULT_ACTIONS.len() {
        return (quote!(__p::ActionsOf<Self>), quote!(__p::ActionsOf::DEFAULT), quote!());
    }
    let name = format_ident!("ActionsOf{}", model.record.input.ident, span = Span::call_site());
    let actions = model.permissions.iter().map(|permission| &permission.action);
    let (fields, indexes) = (actions.clone(), 0_u8..);
    let item = quote! {
        #[allow(non_snake_case)]
        pub struct #name { #(pub #actions: __p::u8),* }
    };
    (quote!(#name), quote!(#name { #(#fields: #indexes),* }), item)
}

fn info(model: &Model<'_>) -> TokenStream {
    let Model { app, name, django_compat, record, .. } = model;
    let (ident, site) = (unraw(&record.input.ident), site(record.input.ident.span()));
    let bare_author = record.bare_author().map(unraw).unwrap_or_default();
    let perms = (0_u8..).zip(&model.permissions).map(|(index, Permission { action, name, .. })| {
        let action = unraw(action);
        quote!(__p::PermInfo::new::<Self>(#index, #action, #name))
    });
    quote! {
        __p::ModelInfo {
            ident: #ident,
            app: #app,
            name: #name,
            django_compat: #django_compat,
            bare_author: #bare_author,
            perms: &[#(#perms),*],
            site: #site,
        }
    }
}

/// As core's `Wanted::fingerprint`.
fn fingerprint(permission: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    permission.bytes().fold(0xCBF2_9CE4_8422_2325, step)
}
