//! `#[derive(PermissionUser)]` on a newtype of an id, such as `struct UserId(String)`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Field};

use super::refuse_options;
use crate::errors::Errors;
use crate::model::record::identity;
use crate::syntax::{Core, generated_at, unraw};

pub fn expand(input: &DeriveInput, inner: &Field, core: &Core, errors: &mut Errors) -> TokenStream {
    refuse_options(&inner.attrs, "permission_user", errors);
    refuse_options(&inner.attrs, "permission", errors);
    let (ident, ty) = (&input.ident, &inner.ty);
    let (owner, identity) = (unraw(ident), identity(ident));
    let view = format_ident!("FieldsOf{}", ident, span = Span::call_site());
    let holds_an_id = quote_spanned! {generated_at(ty.span())=>
        const _: () = ::core::assert!(
            !__p::TypeOf::<#ty>::IS_OPTION,
            "a user's id cannot be an `Option`, since two users without one would be the same user",
        );
        const _: () = ::core::assert!(
            __p::TypeOf::<#ty>::IS_OWN_ID || __p::TypeOf::<#ty>::USER.is_none() && __p::TypeOf::<#ty>::HAS_TABLE.is_none(),
            "a newtype is its own id, so the flags of the struct inside would be ignored; \
             make that struct the user type",
        );
    };
    quote! {
        const _: () = {
            use #core::__private::{self as __p, Otherwise as _};

            #holds_an_id

            #[allow(private_interfaces)]
            pub struct #view<'a> {
                pub id: &'a #ident,
            }

            #[automatically_derived]
            impl __p::Record for #ident {
                type __Fields<'__a> = #view<'__a>;

                const __TABLE: &'static __p::Table =
                    &__p::Table { owner: #owner, identity: #identity, key: __p::Some("id"), ..__p::Table::EMPTY };
                const __NAMES: __p::Names = __p::Names::of_fields(#owner, #identity, &["id"]);
                const __IS_ID: __p::bool = true;

                #[inline(always)]
                fn __fields(&self) -> #view<'_> {
                    #view { id: self }
                }

                fn __value_binder() -> __p::Option<__p::Binder<Self>> {
                    __p::Some(__p::ValueProbe::<Self>::NEW.binder())
                }
            }

            #[automatically_derived]
            impl __p::Hop for #ident {
                type Target = Self;

                #[inline(always)]
                fn __any<'__a>(&'__a self, __test: &mut impl __p::FnMut(&'__a Self) -> __p::Truth) -> __p::Truth {
                    __test(self)
                }
            }

            #[automatically_derived]
            impl __p::OwnId for #ident {}

            #[automatically_derived]
            impl #core::PermissionUser for #ident {
                type Id = Self;

                const __IDENTITY: &'static __p::str = #identity;
                const __IS_OWN_ID: __p::bool = true;

                #[inline]
                fn user_id(&self) -> &Self {
                    self
                }

                __p::with_tracing! {
                    fn __id_text(&self) -> __p::Option<__p::String> {
                        __p::TextProbe::of(&self.0).__text()
                    }
                }

                fn __id_binder() -> __p::Option<__p::FieldBinder> {
                    __p::Some(__p::field_binder::<Self, _, _>(|__it| __it.depth(), |__it| __p::binder!(__it)))
                }

                fn __id_field() -> __p::Option<(&'static __p::Table, &'static __p::str)> {
                    __p::Some((<Self as __p::Record>::__TABLE, "id"))
                }
            }
        };
    }
}
