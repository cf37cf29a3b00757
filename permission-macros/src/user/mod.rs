//! `#[derive(PermissionUser)]`.

mod lints;
mod marks;
pub mod nested;
mod newtype;
mod principals;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Attribute, Data, DataStruct, DeriveInput, Fields, FieldsNamed};

use self::marks::{Marked, MarkedFields};
use crate::errors::Errors;
use crate::model::attributes::Attributes;
use crate::model::data_layer;
use crate::model::record::{self, Record, impl_header, replace_self};
use crate::syntax::items::{self, Named};
use crate::syntax::{Core, check_depth, generated_at, unraw};

pub fn derive(input: TokenStream) -> syn::Result<TokenStream> {
    check_depth(&input)?;
    let input: DeriveInput = syn::parse2(input)?;
    let mut errors = Errors::default();
    let (core, marks) = on_struct(&input, &mut errors);
    let other_shape = match &input.data {
        _ if !input.generics.params.is_empty() => None,
        Data::Enum(data) => principals::expand(&input, data, &Core(core.clone()), &mut errors),
        Data::Struct(DataStruct { fields: Fields::Unnamed(fields), .. })
            if fields.unnamed.len() == 1 =>
        {
            Some(newtype::expand(&input, &fields.unnamed[0], &Core(core.clone()), &mut errors))
        }
        _ => None,
    };
    if let Some(output) = other_shape {
        for mark in &marks {
            errors.on(&mark.name, "marks are for a struct with named fields; remove this one");
        }
        refuse_options(&input.attrs, "permission", &mut errors);
        let (core, ident) = (Core(core), &input.ident);
        return Ok(errors.before(quote!(#output #core::__private::diesel_id!(#ident);)));
    }
    let fields = match errors.count() > 0 && matches!(input.data, Data::Enum(_)) {
        true => None,
        false => errors.keep(record::named_fields(&input, "PermissionUser")),
    };
    let marked = fields.map(|fields| MarkedFields::find(&input, &marks, fields, &mut errors));
    let marked = marked.unwrap_or_default();

    // Collect the errors in `#[permission(..)]` apart, since `Permissioned` reports them if it is
    // derived too.
    let mut model_errors = Errors::default();
    let mut attributes = Attributes::parse(&input.attrs, &mut model_errors);
    let record = Record::new(&input, fields, &mut attributes, &mut model_errors);
    if let Some(rule) = attributes.rules.first() {
        model_errors.at(rule.span, "rules need `#[derive(Permissioned)]`; add it");
    }
    if let Some(action) = record.field_actions().next() {
        model_errors.on(action, "`read` and `write` need `#[derive(Permissioned)]`; add it");
    }

    if let Some(editable) = &record.editable {
        model_errors.on(&editable.token, "`editable` needs `#[derive(Permissioned)]`; add it");
        let listed = |name: &&Ident| marked.all().any(|it| it.begins_with(name));
        for name in editable.fields.iter().filter(listed) {
            let advice = "take it off the list, and give it `#[permission(write = ACTION)]`";
            errors.on(name, format!("`{name}` decides what this user may do; {advice}"));
        }
    }

    if let Some(mark) = &record.second_key_mark {
        errors.on(mark, "the users' table needs a key of one column; mark only the user's id");
    }

    let core = Core(core.or(attributes.core));
    let ident = &input.ident;
    let paths = record.is_supported.then(|| {
        let record = record.expand(&quote!({ #ident::__IS_PERMISSIONED }), None);
        let is_copy = data_layer::is_sea_orm_copy(&input);
        let mistake = model_errors.first().filter(|_| !is_copy).map(|error| {
            let message = error.to_string();
            quote_spanned! {generated_at(error.span())=>
                const _: () = ::core::assert!(#ident::__IS_PERMISSIONED, "{}", #message);
            }
        });
        quote!(#record #mistake)
    });
    let diesel_id = record.is_supported.then(|| quote!(__p::diesel_id!(#ident);));
    let lints = lints::of(ident, &marked);
    let user = user(&input, fields, &marked, &core);
    Ok(errors.before(quote! {
        const _: () = {
            use #core::__private::{self as __p, Otherwise as _};

            #lints
        };

        #[allow(deprecated)]
        const _: () = {
            use #core::__private::{self as __p, NotPermissioned as _, Otherwise as _};

            #paths
            #user
            #diesel_id
        };
    }))
}

/// Reports attributes that would mean nothing on an enum or a newtype.
fn refuse_options(attributes: &[Attribute], name: &str, errors: &mut Errors) {
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident(name)) {
        errors.on(
            attribute,
            format!("`#[{name}]` has no meaning here; put it on a struct with named fields"),
        );
    }
}

/// Parses the struct's `#[permission_user(..)]`: the path of `crate`, and the marks that name a nested field.
fn on_struct(input: &DeriveInput, errors: &mut Errors) -> (Option<syn::Path>, Vec<Named>) {
    let (mut core, mut marks) = (None, Vec::new());
    for item in items::of_attributes(&input.attrs, "permission_user", errors) {
        match item.named(errors) {
            Some(item) if item.name == "crate" => {
                let path = item.value("path::to::permission_core", errors);
                errors.set_once(&mut core, &item.name, path);
            }
            mark => marks.extend(mark),
        }
    }
    (core, marks)
}

fn user(
    input: &DeriveInput,
    fields: Option<&FieldsNamed>,
    marked: &MarkedFields<'_>,
    core: &Core,
) -> TokenStream {
    let [id, is_active, _, is_staff, is_superuser, groups, permissions, scopes] =
        marked.fields.each_ref().map(Option::as_ref);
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
    let is_set = |field: &Marked<'_>| {
        let name = field.path();
        quote_spanned!(field.span()=> __p::is_set(&self.#name))
    };
    let is_not_inactive = marked.inactive().map(|field| {
        let name = field.path();
        quote_spanned!(field.span()=> !__p::is_inactive(&self.#name))
    });
    let is_active = is_active.map(is_set).into_iter().chain(is_not_inactive);
    let flags = [
        ("is_active", is_active.reduce(|first, second| quote!(#first && #second))),
        ("is_staff", is_staff.map(is_set)),
        ("is_superuser", is_superuser.map(is_set)),
    ];
    let flags = flags.into_iter().filter_map(|(meaning, value)| {
        let (meaning, value) = (Ident::new(meaning, proc_macro2::Span::call_site()), value?);
        Some(quote! {
            #[inline]
            fn #meaning(&self) -> __p::bool {
                #value
            }
        })
    });
    let any_group = |test: TokenStream| {
        let (span, name) = (groups?.span(), groups?.path());
        Some(quote_spanned!(span=> __p::any_group(&self.#name, |__it| __it.depth(), #test)))
    };
    let in_group = any_group(quote!(|__name, _| __name == __wanted)).unwrap_or(quote!(false));
    let own_grant = permissions.map(|field| {
        let name = field.path();
        quote_spanned!(field.span()=> __p::has_grant(&self.#name, |__it| __it.depth(), __wanted))
    });
    let group_grant =
        any_group(quote!(|_, __grants| __grants.is_some_and(|__it| __it.includes(__wanted))));
    let grants = own_grant.into_iter().chain(group_grant);

    let scopes = scopes.map(|field| {
        let name = field.path();
        let allow = quote_spanned!(field.span()=> __p::Scopes::allow(&self.#name, __wanted));
        quote! {
            #[inline]
            fn scopes_allow(&self, __wanted: #core::Permission) -> __p::bool {
                #allow
            }
        }
    });

    let (id_name, id_type) = match id {
        Marked::Own(id) => {
            (id.ident.as_ref().map(unraw), replace_self(id.ty.to_token_stream(), &input.ident))
        }
        Marked::Nested(path) => (Some("id".to_owned()), path.id_type(&input.ident)),
    };
    let id_field = id.path();
    let id_is_present = quote_spanned! {id.span()=>
        const _: () = ::core::assert!(
            !__p::TypeOf::<#id_type>::IS_OPTION,
            "a user's id cannot be an `Option`, since two users without one would be the same user",
        );
    };
    let names = fields.iter().flat_map(|fields| &fields.named).map(Marked::Own);
    let nested = marked.all().filter(|it| matches!(it, Marked::Nested(_)));
    let names = names.chain(nested.cloned()).map(|it| it.path());
    let marks = marked.marks();
    quote! {
        #id_is_present

        #[automatically_derived]
        #header #core::PermissionUser for #target {
            type Id = #id_type;

            const __IDENTITY: &'static __p::str =
                <Self as __p::Record>::__NAMES.identity;
            const __PERSON_TABLE: &'static __p::Table = <Self as __p::Record>::__TABLE;

            #[inline]
            fn user_id(&self) -> &Self::Id {
                &self.#id_field
            }

            #(#flags)*
            #scopes

            #[inline]
            fn in_group(&self, __wanted: &__p::str) -> __p::bool {
                #in_group
            }

            #[inline]
            fn has_grant(&self, __wanted: #core::Permission) -> __p::bool {
                #(#grants ||)* false
            }

            fn __id_binder() -> __p::Option<__p::FieldBinder> {
                __p::Some(__p::field_binder::<#id_type, _, _>(|__it| __it.depth(), |__it| __p::binder!(__it)))
            }

            __p::with_tracing! {
                fn __id_text(&self) -> __p::Option<__p::String> {
                    __p::TextProbe::of(&self.#id_field).__text()
                }
            }

            fn __keep_fields(&self, __kept: &mut __p::KeptFields) {
                #(__kept.add(self, |__it| &__it.#names, |__it| __it.keeper());)*
            }

            fn __id_field() -> __p::Option<(&'static __p::Table, &'static __p::str)> {
                __p::Some((<Self as __p::Record>::__TABLE, #id_name))
            }

            #marks
        }
    }
}
