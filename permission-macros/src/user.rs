//! `#[derive(PermissionUser)]`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Field, FieldsNamed};

use crate::errors::{Errors, suggest};
use crate::model::attributes::Attributes;
use crate::model::record::{self, Record, impl_header, replace_self};
use crate::syntax::{Core, check_depth, generated_at, items, unraw};

const ROLES: [&str; 6] =
    ["id", "is_active", "is_staff", "is_superuser", "groups", "user_permissions"];

/// The field of each of [`ROLES`].
type Roles<'a> = [Option<&'a Field>; 6];

pub fn derive(input: TokenStream) -> syn::Result<TokenStream> {
    check_depth(&input)?;
    let input: DeriveInput = syn::parse2(input)?;
    let mut errors = Errors::default();
    let fields = errors.keep(record::named_fields(&input, "PermissionUser"));
    let roles = fields.map(|fields| roles(&input.ident, fields, &mut errors)).unwrap_or_default();

    // `Permissioned` reports these, if it is derived too.
    let mut model_errors = Errors::default();
    let mut attributes = Attributes::parse(&input.attrs, &mut model_errors);
    let record = Record::new(&input, fields, &mut attributes, &mut model_errors);
    if let Some(rule) = attributes.rules.first() {
        model_errors.at(rule.span, "rules need `#[derive(Permissioned)]`; add it");
    }

    let core = Core(core_path(&input, &mut errors).or(attributes.core));
    let ident = &input.ident;
    let paths = record.is_supported.then(|| {
        let record = record.expand(&quote!({ #ident::__IS_PERMISSIONED }));
        let mistake = model_errors.first().map(|error| {
            let message = error.to_string();
            quote_spanned! {generated_at(error.span())=>
                const _: () = ::core::assert!(#ident::__IS_PERMISSIONED, "{}", #message);
            }
        });
        quote!(#record #mistake)
    });
    let ignored = fields.map(|fields| ignored_flags(ident, fields, roles));
    let user = user(&input, roles, &core);
    Ok(errors.before(quote! {
        #[allow(deprecated)]
        const _: () = {
            use #core::__private::{self as __p, NotPermissioned as _, Otherwise as _};

            #paths
            #ignored
            #user
        };
    }))
}

fn core_path(input: &DeriveInput, errors: &mut Errors) -> Option<syn::Path> {
    let mut core = None;
    for item in items::of_attributes(&input.attrs, "permission_user", errors) {
        match item.named(errors) {
            Some(item) if item.name == "crate" => {
                let path = item.value("path::to::permission_core", errors);
                errors.set_once(&mut core, &item.name, path);
            }
            Some(item) => errors
                .on(item.name, "the struct takes only `crate = path`; mark a role on its field"),
            None => {}
        }
    }
    core
}

fn roles<'a>(ident: &Ident, fields: &'a FieldsNamed, errors: &mut Errors) -> Roles<'a> {
    let errors_before = errors.count();
    let mut roles = Roles::default();
    let mut unmarked = Vec::new();
    for field in &fields.named {
        let marks = items::of_attributes(&field.attrs, "permission_user", errors);
        if marks.is_empty() {
            unmarked.extend(field.ident.as_ref().map(|name| (unraw(name), field)));
        }
        for mark in marks {
            let Some(mark) = mark.named(errors).and_then(|mark| mark.flag(errors)) else {
                continue;
            };
            match ROLES.iter().position(|role| mark == role) {
                Some(role) => errors.set_once(&mut roles[role], &mark, Some(field)),
                None => {
                    let advice = suggest(&mark.to_string(), ROLES);
                    errors.on(&mark, format!("unknown role `{mark}`; {advice}"));
                }
            }
        }
    }
    for (role, field) in ROLES.iter().zip(&mut roles) {
        *field = field.or_else(|| unmarked.iter().find(|(name, _)| name == role).map(|it| it.1));
    }

    let [id, ..] = roles;
    if id.is_none() && errors.count() == errors_before {
        errors.on(
            ident,
            "a user needs an id; call a field `id`, or mark one `#[permission_user(id)]`",
        );
    }
    roles
}

/// Constants that refuse a bool which looks like `is_active` but would be ignored.
fn ignored_flags(ident: &Ident, fields: &FieldsNamed, roles: Roles<'_>) -> TokenStream {
    let [_, is_active, ..] = roles;
    let has_role = |field: &Field| roles.iter().flatten().any(|it| it.ident == field.ident);
    let assertions =
        fields.named.iter().filter(|it| is_active.is_none() && !has_role(it)).filter_map(|field| {
            let (name, ty) =
                (field.ident.as_ref()?, replace_self(field.ty.to_token_stream(), ident));
            let message = format!(
                "`{name}` would be ignored, and every user taken as active; \
             mark it `#[permission_user(is_active)]`, or rename it"
            );
            ["active", "enabled", "is_enabled"].contains(&unraw(name).as_str()).then(|| {
                quote_spanned! {generated_at(name.span())=>
                    const _: () = ::core::assert!(!__p::TypeOf::<#ty>::IS_BOOL, #message);
                }
            })
        });
    assertions.collect()
}

fn user(input: &DeriveInput, roles: Roles<'_>, core: &Core) -> TokenStream {
    let [id, is_active, is_staff, is_superuser, groups, permissions] = roles;
    let (header, target) = impl_header(input);
    let Some(id) = id else {
        return quote! {
            #header #core::PermissionUser for #target {
                type Id = i64;

                fn user_id(&self) -> &Self::Id {
                    ::core::unreachable!()
                }
            }
        };
    };
    let at = |field: &Field| generated_at(field.ty.span());

    let flags = [("is_active", is_active), ("is_staff", is_staff), ("is_superuser", is_superuser)];
    let flags = flags.into_iter().filter_map(|(role, field)| {
        let (span, name) = (at(field?), &field?.ident);
        let role = Ident::new(role, span);
        Some(quote_spanned! {span=>
            #[inline]
            fn #role(&self) -> __p::bool {
                __p::flag(&self.#name)
            }
        })
    });
    let any_group = |test: TokenStream| {
        let (span, name) = (at(groups?), &groups?.ident);
        Some(quote_spanned!(span=> __p::any_group(&self.#name, |__it| __it.depth(), #test)))
    };
    let in_group = any_group(quote!(|__name, _| __name == __wanted)).unwrap_or(quote!(false));
    let own_grant = permissions.map(|field| {
        let name = &field.ident;
        quote_spanned!(at(field)=> __p::has_grant(&self.#name, |__it| __it.depth(), __wanted))
    });
    let group_grant =
        any_group(quote!(|_, __grants| __grants.is_some_and(|__it| __it.includes(__wanted))));
    let grants = own_grant.into_iter().chain(group_grant);

    let (id_field, id_name) = (&id.ident, id.ident.as_ref().map(unraw));
    let id_type = replace_self(id.ty.to_token_stream(), &input.ident);
    let id_is_present = quote_spanned! {at(id)=>
        const _: () = ::core::assert!(
            !__p::TypeOf::<#id_type>::IS_OPTION,
            "a user's id cannot be an `Option`, since two users without one would be the same user",
        );
    };
    quote! {
        #id_is_present

        #[automatically_derived]
        #header #core::PermissionUser for #target {
            type Id = #id_type;

            #[inline]
            fn user_id(&self) -> &Self::Id {
                &self.#id_field
            }

            #(#flags)*

            #[inline]
            fn in_group(&self, __wanted: &__p::str) -> __p::bool {
                #in_group
            }

            #[inline]
            fn has_grant(&self, __wanted: #core::Permission) -> __p::bool {
                #(#grants ||)* false
            }

            fn __id_field() -> __p::Option<(&'static __p::Table, &'static __p::str)> {
                __p::Some((<Self as __p::Record>::__TABLE, #id_name))
            }
        }
    }
}
