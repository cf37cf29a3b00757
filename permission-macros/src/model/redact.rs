//! Serializing a model without its hidden fields.
//!
//! serde's own derive does the work, on a private struct of references that has the model's
//! `#[serde(..)]` options. So names, order and counts are serde's.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, ExprPath, LitStr};

use super::record::{Field, replace_self};
use super::validate::Model;
use crate::errors::Errors;
use crate::syntax::items::{self, Named};
use crate::syntax::{generated_at, parse_fragment, unraw};

/// The serde options that do not affect how a struct without generics is serialized.
const WITHOUT_EFFECT: [&str; 11] = [
    "alias",
    "borrow",
    "bound",
    "crate",
    "default",
    "deny_unknown_fields",
    "deserialize_with",
    "expecting",
    "from",
    "skip_deserializing",
    "try_from",
];

/// The impl of `Redact`, if the model has a `read` field.
pub fn expand(model: &Model<'_>, errors: &mut Errors) -> Option<TokenStream> {
    let Model { record, declared, .. } = model;
    let first_read = record.fields.iter().find_map(|field| field.read.as_ref())?;
    let ident = &record.input.ident;
    let on_struct = struct_options(ident, &record.input.attrs, errors);
    let shown = record.fields.iter().enumerate().filter_map(|(number, field)| {
        let action = field.read.as_ref().map(|action| declared.index_of(action).unwrap_or(0));
        Some(FieldOptions::of(field, ident, errors)?.expand(field, ident, number, action))
    });
    let shown: Vec<_> = shown.collect();
    let [functions, members, values] = [0, 1, 2].map(|part| shown.iter().map(move |it| &it[part]));
    let is_serialize = quote!(__p::TypeOf::<#ident>::IS_SERIALIZE);
    let message = format!(
        "`{ident}` has a `read` field, which its own `Serialize` would show to anyone; \
         remove that derive or impl, and serialize `user.redact(value)`"
    );
    let is_not_serialize = quote_spanned! {generated_at(first_read.span())=>
        const _: () = ::core::assert!(!#is_serialize, #message);
    };
    Some(quote! {
        #is_not_serialize

        #[automatically_derived]
        impl __p::Redact<{ #is_serialize }> for #ident {
            #[inline]
            fn __serialize<__S: __p::serde::Serializer>(
                &self,
                __readable: __p::u64,
                __serializer: __S,
            ) -> __p::Result<__S::Ok, __S::Error> {
                // serde's derive refers to `usize` without a path.
                #[allow(unused_imports)]
                use __p::usize;

                #(#functions)*

                #[allow(non_snake_case)]
                #[derive(__p::serde::Serialize)]
                #[serde(crate = "__p::serde" #(, #on_struct)*)]
                struct __Shown<'__model> {
                    #(#members,)*
                    #[serde(skip)]
                    __lifetime: &'__model (),
                }

                __p::serde::Serialize::serialize(&__Shown { #(#values,)* __lifetime: &() }, __serializer)
            }
        }
    })
}

fn serde_options(attributes: &[Attribute], errors: &mut Errors) -> Vec<Named> {
    let all = items::of_attributes(attributes, "serde", errors).into_iter();
    let named = all.filter_map(|item| item.named(errors));
    named.filter(|item| !WITHOUT_EFFECT.iter().any(|it| item.name == it)).collect()
}

fn refuse(option: &Ident, errors: &mut Errors) {
    let message =
        format!("`redact` cannot honour serde's `{option}`; remove it, or remove each `read`");
    errors.on(option, message);
}

fn struct_options(
    ident: &Ident,
    attributes: &[Attribute],
    errors: &mut Errors,
) -> Vec<TokenStream> {
    let (mut kept, mut is_renamed) = (Vec::new(), false);
    for option in serde_options(attributes, errors) {
        match option.name.to_string().as_str() {
            "rename" | "rename_all" | "tag" => kept.push(option.tokens.clone()),
            _ => refuse(&option.name, errors),
        }
        is_renamed |= option.name == "rename" && renames_output(&option);
    }
    let name = unraw(ident);
    kept.extend((!is_renamed).then(|| quote!(rename(serialize = #name))));
    kept
}

/// Whether a `rename` is more than `rename(deserialize = "..")`.
fn renames_output(rename: &Named) -> bool {
    let items::Form::List(sides) = &rename.form else { return true };
    sides.clone().into_iter().any(|token| token.to_string() == "serialize")
}

/// The `#[serde(..)]` options of a field that affect its serialization.
#[derive(Default)]
struct FieldOptions {
    /// The options that are copied unchanged to the private struct.
    kept: Vec<TokenStream>,
    skip_if: Option<TokenStream>,
    write_with: Option<TokenStream>,
}

impl FieldOptions {
    /// Reads the field's options. `None` if the field is never serialized.
    fn of(field: &Field<'_>, model: &Ident, errors: &mut Errors) -> Option<Self> {
        let (mut options, mut is_skipped) = (Self::default(), false);
        for option in serde_options(field.attributes, errors) {
            let name = &option.name;
            match name.to_string().as_str() {
                "rename" | "flatten" => options.kept.push(option.tokens.clone()),
                "skip" | "skip_serializing" => is_skipped = true,
                "skip_serializing_if" => {
                    let function = path(&option, model, errors);
                    errors.set_once(&mut options.skip_if, name, function);
                }
                "serialize_with" => {
                    let function = path(&option, model, errors);
                    errors.set_once(&mut options.write_with, name, function);
                }
                "with" => {
                    let function = path(&option, model, errors).map(|it| quote!(#it::serialize));
                    errors.set_once(&mut options.write_with, name, function);
                }
                _ => refuse(name, errors),
            }
        }
        (!is_skipped).then_some(options)
    }

    /// The functions that the field's options name, the field of the private struct, and its value.
    fn expand(
        self,
        field: &Field<'_>,
        model: &Ident,
        number: usize,
        action: Option<u8>,
    ) -> [TokenStream; 3] {
        let Self { kept, skip_if, write_with } = self;
        let (name, ty) = (field.name, replace_self(field.ty.to_token_stream(), model));
        let (skip, write) = (format_ident!("__skip_{number}"), format_ident!("__write_{number}"));
        let [skip_name, write_name] =
            [&skip, &write].map(|it| LitStr::new(&it.to_string(), Span::call_site()));
        // A `Hidden<T>` is written as its `T`.
        let span = generated_at(field.ty.span());
        let value = match action {
            Some(_) => quote_spanned!(span=> __p::TypeOf::<#ty>::shown(__value)),
            None => quote_spanned!(span=> __value),
        };
        let also_skipped = skip_if.map_or(quote!(false), |it| quote!(#it(#value)));
        let write_with = write_with.unwrap_or_else(|| quote_spanned!(span=> __p::serialize_field));
        let is_skipped = quote_spanned!(span=> |__value| #also_skipped);
        let written = quote_spanned! {span=>
            let __value = __field.value::<__S::Error>()?;
            #write_with(#value, __serializer)
        };
        let is_readable =
            action.map_or(quote!(true), |index| quote!(__readable >> #index & 1 == 1));
        let functions = quote! {
            #[inline(always)]
            fn #skip(__field: &__p::Shown<'_, #ty>) -> __p::bool {
                __field.is_hidden_or(#is_skipped)
            }

            #[inline(always)]
            fn #write<__S: __p::serde::Serializer>(
                __field: &__p::Shown<'_, #ty>,
                __serializer: __S,
            ) -> __p::Result<__S::Ok, __S::Error> {
                #written
            }
        };
        let member = quote! {
            #[serde(#(#kept,)* skip_serializing_if = #skip_name, serialize_with = #write_name)]
            #name: __p::Shown<'__model, #ty>
        };
        [functions, member, quote!(#name: __p::Shown::new(#is_readable, &self.#name))]
    }
}

/// The path in an option's string.
fn path(option: &Named, model: &Ident, errors: &mut Errors) -> Option<TokenStream> {
    let text: LitStr = option.value("\"path::to::it\"", errors)?;
    let path = text.parse().and_then(parse_fragment::<ExprPath>);
    let path = path.map_err(|_| syn::Error::new(text.span(), "write a path between the quotes"));
    Some(replace_self(errors.keep(path)?.to_token_stream(), model))
}
