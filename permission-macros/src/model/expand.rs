//! The output of `#[derive(Permissioned)]`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::DeriveInput;

use super::attributes::Attributes;
use super::record::impl_header;
use super::roles::Roles;
use super::user_type;
use super::validate::{Model, Permission};
use crate::errors::Errors;
use crate::rules::adding::AddRules;
use crate::rules::expand::Expander;
use crate::rules::path::FieldPath;
use crate::rules::{Actions, Kind};
use crate::syntax::{Core, generated_at, optional, site, submit, unraw};

/// Generates the model's impls. `redact` is the impl of `Redact`, if the model has a `read` field.
pub fn model(model: &Model<'_>, redact: Option<TokenStream>) -> TokenStream {
    let Model { core, record, .. } = model;
    let ident = &record.input.ident;
    let (header, target) = impl_header(record.input);
    let may_lack_user = model.user.is_none() && user_type::may_be_missing();
    let user = match &model.user {
        Some(user) => user.to_token_stream(),
        None if may_lack_user => user_type::checked(ident),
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
    let add_rules = AddRules::of(&model.rules, |field| record.is_parent(field));
    let info = info(model, &add_rules);
    let expander = Expander { core, model: quote!(#ident), declared: Some(&model.declared) };
    let roles = Roles::new(&expander, &model.rules).expand();
    let rules = expander.rules(&model.rules);
    let (slot, registration) = if record.is_supported {
        let slot = quote! {
            static __STATICS: __p::Statics<#ident> = __p::Statics::new();
            &__STATICS
        };
        (slot, submit(quote!(__p::Registration::of::<#ident>())))
    } else {
        (quote!(::core::unreachable!()), quote!())
    };
    let claims = model.permissions.iter().map(|permission| {
        let fingerprint = fingerprint(&permission.name);
        quote!(#header __p::Claims<#fingerprint> for #target {})
    });
    let lints = expander.lints(&model.rules, Some(record), &add_rules);
    let bare_user = record.type_of("user").map(|ty| {
        let path =
            expander.object_path(&FieldPath::of_field(Ident::new("user", Span::call_site())));
        quote! {
            #[doc(hidden)]
            pub const __HAS_USER_FIELD: __p::bool = true;

            #[doc(hidden)]
            #[allow(private_bounds, private_interfaces)]
            #[inline(always)]
            pub fn __bare_user() -> impl __p::Path<Self, End = #ty> {
                #path
            }
        }
    });
    let key = record.key_impls();
    let checks = record.embedded_checks().chain(record.hidden_checks(&model.rules));
    let checks = checks.chain(record.editable_checks(&model.rules));
    let written_columns = record.written_columns();
    let record = record.expand(&quote!(false), Some(&model.declared));
    let output = quote! {
        #lints

        #[allow(deprecated)]
        const _: () = {
            use #core::__private::{self as __p, ById as _, Otherwise as _};

            #(#claims)*
            #record
            #roles
            #key
            #(#checks)*
            #written_columns
            #redact
            #registration

            #[allow(dead_code)]
            #header #target {
                #(#constants)*

                #[doc(hidden)]
                pub const __IS_PERMISSIONED: __p::bool = true;

                #bare_user
            }

            #[automatically_derived]
            #header #core::Permissioned for #target {
                type User = #user;

                const __INFO: &'static __p::ModelInfo = &#info;

                #[inline(always)]
                fn __rules() -> impl __p::Rules<Self> {
                    #rules
                }

                #[inline(always)]
                fn __statics() -> &'static __p::Statics<Self> {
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
    };
    if may_lack_user { user_type::in_scope(core, &output) } else { output }
}

/// The output for SeaORM's `ModelEx`, which does not become a model. It would have the same permission
/// strings as `Model`, but not the denies, blocks and handlers that `Model` is given.
pub fn sea_orm_copy(input: &DeriveInput) -> TokenStream {
    let core = Core(Attributes::parse(&input.attrs, &mut Errors::default()).core);
    quote! {
        const _: () = {
            use #core::__private::NotPermissioned as _;

            ::core::assert!(
                Model::__IS_PERMISSIONED,
                "`ModelEx` cannot have permissions of its own; derive `Permissioned` for `Model`",
            );
        };
    }
}

fn info(model: &Model<'_>, add_rules: &AddRules) -> TokenStream {
    let Model { app, name, django_compat, record, .. } = model;
    let (ident, site) = (unraw(&record.input.ident), site(record.input.ident.span()));
    let bare_author = record.bare_author().map(unraw).unwrap_or_default();
    let perms = (0_u8..).zip(&model.permissions).map(|(index, Permission { action, name, .. })| {
        let action = unraw(action);
        quote!(__p::PermInfo::new::<Self>(#index, #action, #name))
    });
    let needs_object = if *django_compat { 0 } else { actions_needing_object(model) };
    let fields = record.guarded_fields(&model.rules, &model.declared);
    let editable = optional(record.editable.as_ref().map(|editable| {
        let names = editable.fields.iter().map(unraw);
        quote!(&[#(#names),*])
    }));
    quote! {
        __p::ModelInfo {
            ident: #ident,
            app: #app,
            name: #name,
            django_compat: #django_compat,
            bare_author: #bare_author,
            add_rules: #add_rules,
            needs_object: #needs_object,
            perms: &[#(#perms),*],
            fields: &[#(#fields),*],
            editable: #editable,
            site: #site,
        }
    }
}

/// The hash of a permission's string. It must match core's `Wanted::fingerprint`.
fn fingerprint(permission: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    permission.bytes().fold(0xCBF2_9CE4_8422_2325, step)
}

/// One bit for each action that some rule grants, and none does without reading the object.
fn actions_needing_object(Model { rules, declared, .. }: &Model<'_>) -> u64 {
    let (mut with_object, mut without) = (0, 0);
    for rule in rules.iter().filter(|rule| !matches!(rule.kind, Kind::Deny | Kind::Within(_))) {
        let actions = match &rule.actions {
            Actions::Any(_) => u64::MAX,
            Actions::Listed(listed) => {
                let indexes = listed.iter().filter_map(|action| declared.index_of(&action.own));
                indexes.fold(0, |all, index| all | 1_u64.unbounded_shl(index.into()))
            }
        };
        *if rule.reads_object(rules) { &mut with_object } else { &mut without } |= actions;
    }
    with_object & !without
}
