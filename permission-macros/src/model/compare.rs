//! How `require_change` compares the old and the new value of a struct.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::record::{Field, Record, replace_self};
use super::storage::Storage;
use crate::syntax::{generated_at, optional, unraw};

impl Record<'_> {
    /// The method `__compare` of `Record`.
    pub(super) fn compare(&self) -> TokenStream {
        let (key, foreign_keys) = (self.compare_keys(), self.compare_foreign_keys());
        let loaded_parents = self.compare_loaded_parents();
        let key_in = self.compare_key_in();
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
            fn __compare(&self, __new: &Self, __part: __p::Part<'_>) -> __p::Compared {
                match __part {
                    #key
                    #(#foreign_keys)*
                    #loaded_parents
                    #key_in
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
            let keys =
                self.foreign_key_fields(relation, storage).map(|key| self.compare_field(key));
            let compared = keys.reduce(|first, next| quote!(#first.and(#next)));
            // If no field holds the foreign key, a new value of the struct cannot change the relation.
            let is_absent = has_no_field && column.is_some() && !may_hide_one;
            let compared = compared.or(is_absent.then(|| quote!(__p::Compared::Same)))?;
            Some(quote!(__p::Part::ForeignKey(#text) => #compared,))
        })
    }

    /// The fields that hold a relation's foreign key.
    fn foreign_key_fields(
        &self,
        relation: &Ident,
        storage: &Option<Storage>,
    ) -> impl Iterator<Item = &Field<'_>> {
        let column = storage.as_ref().and_then(Storage::column);
        let usual_name = format!("{}_id", unraw(relation));
        self.fields.iter().filter(move |field| {
            let stored = field.storage.as_ref().and_then(Storage::column);
            let is_in_column =
                Some(stored.as_ref().unwrap_or(&field.loading.column)) == column.as_ref();
            let is_named_so =
                [column.as_ref(), Some(&usual_name)].contains(&Some(&unraw(field.name)));
            field.name != relation && (is_in_column || is_named_so)
        })
    }

    /// The arm for the fields that hold a parent beside its foreign key, if there are any.
    fn compare_loaded_parents(&self) -> Option<TokenStream> {
        let each = self.fields.iter().flat_map(|parent| {
            self.foreign_key_fields(parent.name, &parent.storage).map(move |key| {
                let (name, key_name, text) = (parent.name, key.name, unraw(key.name));
                let [ty, key_type] = [parent, key].map(|it| self.own_type(it));
                let value = parent.unique_column.is_none().then(|| quote!(&__new.#key_name));
                let value = optional(value);
                quote! {
                    __p::Compared::of(#text, __p::TypeOf::<#key_type>::equal(&self.#key_name, &__new.#key_name)
                        || !__p::TypeOf::<#ty>::is_stale(&self.#name, &__new.#name, &__p::NewKey {
                            value: #value,
                            is_blank: __p::TypeOf::<#key_type>::is_default(&__new.#key_name),
                        }))
                }
            })
        });
        let all = each.reduce(|first, next| quote!(#first.and(#next)))?;
        Some(quote!(__p::Part::LoadedParents => #all,))
    }

    fn compare_key_in(&self) -> Option<TokenStream> {
        let key = self.fields.iter().find(|field| self.key == Some(field.name))?;
        let (name, ty) = (key.name, self.own_type(key));
        Some(quote! {
            __p::Part::KeyIn(__key) => __p::is_key_in(&self.#name, __key, __p::TypeOf::<#ty>::equal),
        })
    }

    fn own_type(&self, field: &Field<'_>) -> TokenStream {
        replace_self(field.ty.to_token_stream(), &self.input.ident)
    }

    /// An expression that compares one field. A field whose type has no `==` always differs.
    fn compare_field(&self, field: &Field<'_>) -> TokenStream {
        let (name, text, ty) = (field.name, unraw(field.name), self.own_type(field));
        quote!(__p::Compared::of(#text, __p::TypeOf::<#ty>::equal(&self.#name, &__new.#name)))
    }
}
