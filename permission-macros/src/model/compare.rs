//! How `require_change` compares the old and the new value of a struct.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::record::{Field, Record, replace_self};
use super::storage::Storage;
use crate::syntax::{generated_at, unraw};

impl Record<'_> {
    /// The method `__compare` of `Record`.
    pub(super) fn compare(&self) -> TokenStream {
        let (key, foreign_keys) = (self.compare_keys(), self.compare_foreign_keys());
        let written = self.fields.iter().filter(|field| field.write.is_some());
        let written = written.map(|Field { name, ty, .. }| {
            let text = unraw(name);
            let is_equal = quote_spanned!(generated_at(ty.span())=> __p::is_unchanged::<#ty>);
            quote! {
                __p::Part::Field(#text) => __p::Compared::of(#text, #is_equal(&self.#name, &__new.#name)),
            }
        });
        quote! {
            #[inline]
            fn __compare(&self, __new: &Self, __part: __p::Part) -> __p::Compared {
                match __part {
                    #key
                    #(#foreign_keys)*
                    #(#written)*
                    _ => __p::Compared::Unknown,
                }
            }
        }
    }

    /// The arm for the key, or without a key the arm for the whole value.
    fn compare_keys(&self) -> TokenStream {
        let is_key =
            |it: &&Field<'_>| self.key == Some(it.name) || self.declared_key.contains(&it.name);
        let nested_id = self.nested_id.iter().map(|id| {
            let members = &id.members;
            quote!(__p::Compared::of("id", __p::is_unchanged(&self.#members, &__new.#members)))
        });
        let parts =
            self.fields.iter().filter(is_key).map(|it| self.compare_field(it)).chain(nested_id);
        match parts.reduce(|first, next| quote!(#first.and(#next))) {
            Some(all) => quote!(__p::Part::Key => #all,),
            None => quote! {
                __p::Part::Whole => __p::Compared::of("", __p::TypeOf::<Self>::equal(self, __new)),
            },
        }
    }

    /// A match arm for each relation or field whose foreign key is in a field, or is known to be in none.
    fn compare_foreign_keys(&self) -> impl Iterator<Item = TokenStream> {
        let relations = self.relations.iter().map(|it| (&it.name, &it.storage, true));
        let fields = self.fields.iter().map(|it| (it.name, &it.storage, false));
        let may_hide_one = self.fields.iter().any(|field| field.is_embedded);
        relations.chain(fields).filter_map(move |(relation, storage, has_no_field)| {
            let (text, column) = (unraw(relation), storage.as_ref().and_then(Storage::column));
            let holds_key = |field: &&Field<'_>| {
                let stored = field.storage.as_ref().and_then(Storage::column);
                let is_in_column =
                    Some(stored.as_ref().unwrap_or(&field.loading.column)) == column.as_ref();
                let is_named_so = [column.as_ref(), Some(&format!("{text}_id"))]
                    .contains(&Some(&unraw(field.name)));
                field.name != relation && (is_in_column || is_named_so)
            };
            let keys = self.fields.iter().filter(holds_key).map(|key| self.compare_field(key));
            let compared = keys.reduce(|first, next| quote!(#first.and(#next)));
            // If no field holds the foreign key, a new value of the struct cannot change the relation.
            let is_absent = has_no_field && column.is_some() && !may_hide_one;
            let compared = compared.or(is_absent.then(|| quote!(__p::Compared::Same)))?;
            Some(quote!(__p::Part::ForeignKey(#text) => #compared,))
        })
    }

    /// An expression that compares one field. A field whose type has no `==` always differs.
    fn compare_field(&self, Field { name, ty, .. }: &Field<'_>) -> TokenStream {
        let (text, ty) = (unraw(name), replace_self(ty.to_token_stream(), &self.input.ident));
        quote!(__p::Compared::of(#text, __p::TypeOf::<#ty>::equal(&self.#name, &__new.#name)))
    }
}
