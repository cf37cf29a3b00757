//! `#[derive(PermissionUser)]` on an enum whose variants are kinds of principal.

use heck::ToSnakeCase;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DataEnum, DeriveInput, Fields, GenericArgument, PathArguments, Type, Variant};

use super::refuse_options;
use crate::errors::Errors;
use crate::model::record::identity;
use crate::syntax::{Core, generated_at, identifier, items, unraw};

/// Core keeps one value of a `u8` for a name that is no kind's.
const MAX_KINDS: usize = 64;

struct Kind<'a> {
    variant: &'a Ident,
    /// The struct that the variant holds, without a pointer around it.
    ty: &'a Type,
    /// The variant's name in snake case. Rules read it as a field of the user.
    field: Ident,
    is_person: bool,
}

/// `None` after an error.
pub fn expand(
    input: &DeriveInput,
    data: &DataEnum,
    core: &Core,
    errors: &mut Errors,
) -> Option<TokenStream> {
    let errors_before = errors.count();
    let all = data.variants.iter().filter_map(|variant| Kind::of(variant, errors));
    let (persons, kinds): (Vec<_>, Vec<_>) = all.partition(|kind| kind.is_person);
    if persons.is_empty() && errors.count() == errors_before {
        let message = "an enum of principals needs a person; mark the variant that holds your user type \
                       `#[permission_user(person)]`";
        errors.on(&input.ident, message);
    }
    for second in persons.iter().skip(1) {
        errors.on(
            second.variant,
            "only one variant is the person, since ids of two types could be equal",
        );
    }
    for (index, kind) in kinds.iter().enumerate() {
        if kinds[..index].iter().any(|other| other.field == kind.field) {
            errors.on(
                kind.variant,
                format!("another kind is called `{}` too; rename one", unraw(&kind.field)),
            );
        } else if index == MAX_KINDS {
            errors.on(kind.variant, format!("an enum has at most {MAX_KINDS} kinds of principal"));
        }
    }
    let person = persons.first().filter(|_| errors.count() == errors_before)?;
    let (checks, paths) = (checks(person, &kinds), paths(&input.ident, person, &kinds));
    let user = user(&input.ident, person, &kinds, core);
    let lints = kinds.iter().map(|kind| super::lints::about_flags_of_kind(kind.variant, kind.ty));
    Some(quote! {
        const _: () = {
            use #core::__private::{self as __p, Otherwise as _};

            #(#lints)*
        };

        #[allow(deprecated)]
        const _: () = {
            use #core::__private::{self as __p, Otherwise as _};

            #checks
            #paths
            #user
        };
    })
}

impl<'a> Kind<'a> {
    fn of(variant: &'a Variant, errors: &mut Errors) -> Option<Self> {
        let mut is_person = false;
        for mark in items::of_attributes(&variant.attrs, "permission_user", errors) {
            match mark.named(errors).and_then(|mark| mark.flag(errors)) {
                Some(mark) if mark == "person" => is_person = true,
                Some(mark) => errors
                    .on(mark, "a variant's only option is `person`; put the others in its struct"),
                None => {}
            }
        }
        refuse_options(&variant.attrs, "permission", errors);
        let held = match &variant.fields {
            Fields::Unnamed(fields) if fields.unnamed.len() == 1 => &fields.unnamed[0],
            _ => {
                let message = "a kind of principal holds one struct, as in `Key(ApiKey)`; the anonymous user is `None`";
                errors.on(&variant.ident, message);
                return None;
            }
        };
        refuse_options(&held.attrs, "permission_user", errors);
        refuse_options(&held.attrs, "permission", errors);
        let name = unraw(&variant.ident).to_snake_case();
        let field = identifier(&name, generated_at(variant.ident.span()))
            .filter(|_| is_person || name != "id");
        let Some(field) = field else {
            errors.on(
                &variant.ident,
                format!("rules could not read this kind as `user.{name}`; rename it"),
            );
            return None;
        };
        Some(Self { variant: &variant.ident, ty: without_pointer(&held.ty), field, is_person })
    }
}

fn without_pointer(ty: &Type) -> &Type {
    let last = match ty {
        Type::Group(group) => return without_pointer(&group.elem),
        Type::Path(path) => path.path.segments.last(),
        _ => None,
    };
    let pointer = last.filter(|last| ["Box", "Rc", "Arc"].iter().any(|name| last.ident == name));
    match pointer.map(|pointer| &pointer.arguments) {
        Some(PathArguments::AngleBracketed(list)) => match list.args.first() {
            Some(GenericArgument::Type(inner)) => without_pointer(inner),
            _ => ty,
        },
        _ => ty,
    }
}

fn checks(person: &Kind<'_>, kinds: &[Kind<'_>]) -> TokenStream {
    let person = person.ty;
    let each = kinds.iter().map(|Kind { variant, ty, field, .. }| {
        let name = unraw(field);
        let message = format!("the person has a field `{name}` too, so `user.{name}` would mean two things; rename one");
        quote_spanned! {generated_at(variant.span())=>
            const _: () = ::core::assert!(
                __p::TypeOf::<#ty>::NAMES.is_some(),
                "a kind of principal holds one struct that rules can read; \
                 add `#[derive(Permissioned)]` or `#[derive(PermissionUser)]` to it",
            );
            const _: () = ::core::assert!(
                !::core::matches!(__p::TypeOf::<#person>::NAMES, __p::Some(__it) if __it.has_field(#name)),
                #message,
            );
        }
    });
    let is_plain = quote_spanned! {generated_at(person.span())=>
        const _: () = ::core::assert!(
            !__p::TypeOf::<#person>::HAS_KINDS,
            "the person cannot be an enum of principals itself; list all kinds in one enum",
        );
    };
    each.chain([is_plain]).collect()
}

/// As a `Record` the enum has a field for each kind. As a `Hop` it leads to the person, so that a path
/// such as `user.id` is missing for every other kind.
fn paths(ident: &Ident, person: &Kind<'_>, kinds: &[Kind<'_>]) -> TokenStream {
    let (owner, identity, person) = (unraw(ident), identity(ident), person.ty);
    let view = format_ident!("FieldsOf{}", ident, span = Span::call_site());
    let fields =
        kinds.iter().map(|Kind { ty, field, .. }| quote!(pub #field: __p::Option<&'a #ty>));
    let values = kinds.iter().map(|Kind { variant, field, .. }| {
        quote!(#field: if let Self::#variant(__it) = self { __p::Some(__it) } else { __p::None })
    });
    let names = kinds.iter().map(|kind| unraw(&kind.field));
    quote! {
        #[allow(private_interfaces)]
        pub struct #view<'a> {
            #(#fields,)*
            __lifetime: &'a (),
        }

        #[automatically_derived]
        impl __p::Record for #ident {
            type __Fields<'__a> = #view<'__a>;

            const __TABLE: &'static __p::Table = &__p::Table { owner: #owner, identity: #identity, ..__p::Table::EMPTY };
            const __NAMES: __p::Names = __p::Names::of_fields(#owner, #identity, &[#(#names),*]);

            #[inline(always)]
            fn __fields(&self) -> #view<'_> {
                #view { #(#values,)* __lifetime: &() }
            }
        }

        // The `for` lets the bound fail, as it does for a person that is not derived.
        #[automatically_derived]
        impl __p::Hop for #ident where for<'__a> #person: __p::Record {
            type Target = #person;

            #[inline(always)]
            fn __any<'__a>(&'__a self, __test: &mut impl __p::FnMut(&'__a #person) -> __p::Truth) -> __p::Truth {
                __p::Principals::person(self).map_or(__p::Truth::No, __test)
            }
        }
    }
}

fn user(ident: &Ident, person: &Kind<'_>, kinds: &[Kind<'_>], core: &Core) -> TokenStream {
    let Kind { variant: person_variant, ty: person, .. } = person;
    let core_at = core.at(generated_at(person.span()));
    let as_user =
        quote_spanned!(generated_at(person.span())=> <#person as #core_at::PermissionUser>);
    let names = kinds.iter().map(|kind| unraw(&kind.field));
    let (variants, types): (Vec<_>, Vec<_>) =
        kinds.iter().map(|kind| (kind.variant, kind.ty)).unzip();
    let indexes = (0_u8..).take(kinds.len());
    quote! {
        #[automatically_derived]
        impl __p::Principals for #ident {
            type Person = #person;

            #[inline(always)]
            fn person(&self) -> __p::Option<&#person> {
                match self {
                    Self::#person_variant(__it) => __p::Some(__it),
                    #(Self::#variants(_) => __p::None,)*
                }
            }
        }

        #[automatically_derived]
        impl __p::HasPersonStruct<{ !#as_user::__IS_OWN_ID }> for #ident {}

        #[automatically_derived]
        impl #core::PermissionUser for #ident {
            type Id = #as_user::Id;

            const __IDENTITY: &'static __p::str = #as_user::__IDENTITY;
            const __IS_OWN_ID: __p::bool = #as_user::__IS_OWN_ID;
            const __KINDS: &'static [&'static __p::str] = &[#(#names),*];
            const __PERSON_TABLE: &'static __p::Table = #as_user::__PERSON_TABLE;

            #[inline]
            fn user_id(&self) -> &Self::Id {
                __p::id_of_person(self)
            }

            // These two can only refuse, so they count for any kind whose struct has them.
            #[inline]
            fn is_active(&self) -> __p::bool {
                match self {
                    Self::#person_variant(__it) => #as_user::is_active(__it),
                    #(Self::#variants(__it) => __p::TypeOf::<#types>::is_active(__it),)*
                }
            }

            #[inline]
            fn scopes_allow(&self, __wanted: #core::Permission) -> __p::bool {
                match self {
                    Self::#person_variant(__it) => #as_user::scopes_allow(__it, __wanted),
                    #(Self::#variants(__it) => __p::TypeOf::<#types>::scopes_allow(__it, __wanted),)*
                }
            }

            #[inline]
            fn is_staff(&self) -> __p::bool {
                __p::Principals::person(self).is_some_and(#as_user::is_staff)
            }

            #[inline]
            fn is_superuser(&self) -> __p::bool {
                __p::Principals::person(self).is_some_and(#as_user::is_superuser)
            }

            #[inline]
            fn in_group(&self, __wanted: &__p::str) -> __p::bool {
                __p::Principals::person(self).is_some_and(|__it| #as_user::in_group(__it, __wanted))
            }

            #[inline]
            fn has_grant(&self, __wanted: #core::Permission) -> __p::bool {
                __p::Principals::person(self).is_some_and(|__it| #as_user::has_grant(__it, __wanted))
            }

            #[inline(always)]
            fn __kind(&self) -> __p::Option<__p::u8> {
                match self {
                    Self::#person_variant(_) => __p::None,
                    #(Self::#variants(_) => __p::Some(#indexes),)*
                }
            }

            fn __person(&self) -> &dyn __p::Any {
                match __p::Principals::person(self) {
                    __p::Some(__it) => __it,
                    __p::None => self,
                }
            }

            fn __id_in(__user: &dyn __p::Any) -> __p::Option<&Self::Id> {
                __user.downcast_ref::<Self>().map_or_else(|| #as_user::__id_in(__user), __p::id_of)
            }

            __p::with_tracing! {
                fn __id_text(&self) -> __p::Option<__p::String> {
                    match self {
                        Self::#person_variant(__it) => #as_user::__id_text(__it),
                        #(Self::#variants(__it) => {
                            __p::TypeOf::<#types>::id_text(__it).or_else(|| __p::TypeOf::<#types>::key_text(__it))
                        })*
                    }
                }
            }

            fn __id_binder() -> __p::Option<__p::FieldBinder> {
                #as_user::__id_binder()
            }

            fn __keep_fields(&self, __kept: &mut __p::KeptFields) {
                __kept.add_person(self);
            }

            fn __id_field() -> __p::Option<(&'static __p::Table, &'static __p::str)> {
                #as_user::__id_field()
            }

            fn __marks() -> __p::Marks {
                #as_user::__marks()
            }
        }

        // `users_with` loads persons.
        __p::with_sqlx! {
            #[automatically_derived]
            impl<'__r, __R: __p::Row> __p::FromRow<'__r, __R> for #ident where #person: __p::FromRow<'__r, __R> {
                fn from_row(__row: &'__r __R) -> __p::Result<Self, __p::SqlxError> {
                    <#person as __p::FromRow<'__r, __R>>::from_row(__row).map(|__it| Self::#person_variant(::core::convert::From::from(__it)))
                }
            }
        }
    }
}
