//! How `add_row` and `change_row` get a struct's columns.
//!
//! Each field adds a bound on the database. So one that cannot be written is an error where a write is
//! called, and a model that only Diesel stores needs nothing of sqlx.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};

use super::derives::has_derive;
use super::record::{Field, Record, replace_self};
use super::storage::Storage;
use crate::syntax::{generated_at, unraw};

/// The code for one field.
#[derive(Default)]
struct Written {
    /// The type that stands for the field in an error.
    marker: TokenStream,
    bound: TokenStream,
    visit: TokenStream,
    forget: TokenStream,
}

impl Record<'_> {
    /// The impls of `Columns` and `Editable`. A row's struct with no table gets the first, to be flattened.
    pub(super) fn written_columns(&self) -> Option<TokenStream> {
        let is_part = || self.table.is_none() && has_derive(self.input, &["FromRow"]);
        if !cfg!(feature = "_sqlx") || !self.is_supported || self.editable.is_none() && !is_part() {
            return None;
        }
        let ident = &self.input.ident;
        let fields = Vec::from_iter(self.fields.iter().map(|field| self.written(field)));
        let markers = fields.iter().map(|it| &it.marker);
        let bounds = Vec::from_iter(fields.iter().map(|it| &it.bound));
        let (visits, forgets) =
            (fields.iter().map(|it| &it.visit), fields.iter().map(|it| &it.forget));
        let editable = (self.editable.is_some() && self.table.is_some()).then(|| {
            quote! {
                #[automatically_derived]
                #[allow(private_bounds)]
                impl<__DB: __p::columns::Backend> __p::columns::Editable<__DB> for #ident where #(#bounds)* {}
            }
        });
        Some(quote! {
            #[allow(non_camel_case_types)]
            mod __fields { #(#markers)* }

            #[automatically_derived]
            #[allow(private_bounds)]
            impl<__DB: __p::columns::Backend> __p::columns::Columns<__DB> for #ident where #(#bounds)* {
                fn __each_column(&self, __other: &Self, __visit: __p::columns::Visit<'_>) {
                    #(#visits)*
                }

                fn __forget(&mut self, __is_new: __p::bool) -> __p::Result<(), &'static __p::str> {
                    #(#forgets)*
                    __p::Ok(())
                }
            }

            #editable
        })
    }

    fn written(&self, field: &Field<'_>) -> Written {
        let Field { name, loading, .. } = field;
        let (text, ty, span) = (unraw(name), self.own_type(field), generated_at(name.span()));
        let may_change = self.is_listed(field) || field.write.is_some();
        let is_elsewhere = field.is_in_another_table() || field.has_fk;
        let has_no_column = field.is_skipped || is_elsewhere;
        if has_no_column && (may_change || !field.is_skipped) {
            return Written {
                marker: quote!(pub enum #name {}),
                bound: quote_spanned!(span=> __fields::#name: __p::columns::HasColumn<__DB>,),
                ..Written::default()
            };
        }
        let reset = quote!(__p::TypeOf::<#ty>::reset(&mut self.#name););
        if has_no_column {
            let is_stored = field.is_in_another_table() || field.array.is_some();
            let refuse = is_stored.then(|| {
                quote! {
                    if __is_new && __p::holds_some(&self.#name, |__it| __it.depth()) {
                        return __p::Err(#text);
                    }
                }
            });
            return Written { forget: quote!(#refuse #reset), ..Written::default() };
        }
        let column = field.storage.as_ref().and_then(Storage::column);
        let column = column.as_ref().unwrap_or(&loading.column);
        let is_same = quote!(__p::TypeOf::<#ty>::equal(&self.#name, &__other.#name));
        let about = quote!(__p::columns::About { field: #text, may_change: #may_change, is_same: #is_same });
        if field.generated.is_some() {
            let visit = match field.is_embedded {
                true => {
                    quote!(__p::columns::generated_struct(#about, __p::TypeOf::<#ty>::TABLE, __visit);)
                }
                false => quote!(__p::columns::generated(#about, #column, __visit);),
            };
            return Written { visit, forget: quote!(if __is_new { #reset }), ..Written::default() };
        }
        let raw = loading
            .try_from
            .as_ref()
            .map(|it| replace_self(it.to_token_stream(), &self.input.ident));
        if field.is_embedded && raw.is_none() {
            return Written {
                bound: quote_spanned!(span=> #ty: __p::columns::Columns<__DB>,),
                visit: quote!(__p::columns::flattened::<__DB, _>(#about, &self.#name, &__other.#name, __visit);),
                forget: quote!(<#ty as __p::columns::Columns<__DB>>::__forget(&mut self.#name, __is_new)?;),
                ..Written::default()
            };
        }
        if let (true, Some(raw)) = (field.is_embedded, &raw) {
            return Written {
                bound: quote_spanned!(span=> #ty: __p::columns::ConvertsTo<#raw, __DB>, #raw: __p::columns::Columns<__DB>,),
                visit: quote!(__p::columns::flattened_as::<__DB, _, #raw>(#about, &self.#name, &__other.#name, __visit);),
                ..Written::default()
            };
        }
        let form = form(field, &ty, raw.as_ref());
        Written {
            bound: quote_spanned!(span=> #ty: __p::columns::Value<__DB, #form>,),
            visit: quote!(__p::columns::column::<__DB, #form, _>(#about, #column, &self.#name, __visit);),
            ..Written::default()
        }
    }
}

/// The type that says how the field's value becomes the one that is bound. `raw` is that of `try_from`.
fn form(field: &Field<'_>, ty: &TokenStream, raw: Option<&TokenStream>) -> TokenStream {
    let json = |ty: &TokenStream| quote!(__p::columns::Converted<::sqlx::types::Json<#ty>>);
    match (raw, field.loading.is_json) {
        _ if field.loading.is_nullable_json => {
            let json = json(&quote!(<#ty as __p::Container>::Item));
            quote!(__p::columns::Nullable<#json>)
        }
        (Some(raw), true) => {
            let json = json(raw);
            quote!(__p::columns::Chained<#raw, #json>)
        }
        (Some(raw), false) => quote!(__p::columns::Converted<#raw>),
        (None, true) => json(ty),
        (None, false) => quote!(__p::columns::Plain),
    }
}
