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
                __p::Part::Default(#text) => __p::Compared::of(
                    #text,
                    __p::TypeOf::<#ty>::is_default(&self.#name) || __p::TypeOf::<#ty>::hides_default(&self.#name),
                ),
            }
        });
        let closed = self.compare_closed();
        quote! {
            #[inline]
            fn __compare(&self, __new: &Self, __part: __p::Part<'_>) -> __p::Compared {
                match __part {
                    #key
                    #(#foreign_keys)*
                    #loaded_parents
                    #key_in
                    #(#written)*
                    #closed
                    _ => __p::Compared::Unknown,
                }
            }
        }
    }

    /// The arm for the key, or without a key the arm for the whole value.
    fn compare_keys(&self) -> TokenStream {
        let is_key = |it: &&Field<'_>| self.is_in_key(it) || self.declared_key.contains(&it.name);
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
        let embedded = self.fields.iter().filter(|field| field.is_embedded);
        let embedded = Vec::from_iter(embedded.map(|field| self.compare_field(field)));
        let may_hide_one = !embedded.is_empty();
        // Flattened structs that are unchanged hold no changed key.
        let hidden = quote!(__p::Compared::Same #(.and(#embedded))*.or_unknown());
        relations.chain(fields).filter_map(move |(relation, storage, has_no_field)| {
            let (text, width) =
                (unraw(relation), storage.as_ref().map_or(0, |it| it.columns().len()));
            let keys = self.foreign_key_fields(relation, storage);
            let is_held = |index| keys.iter().any(|(held, _)| *held == index);
            let may_hide_part = may_hide_one && !keys.is_empty() && !(0..width).all(is_held);
            let parts = keys.iter().map(|(_, key)| self.compare_field(key));
            let parts = parts.chain(may_hide_part.then(|| hidden.clone()));
            let compared = parts.reduce(|first, next| quote!(#first.and(#next)));
            // If no field holds the foreign key, a new value of the struct cannot change the relation.
            let is_absent = has_no_field && width > 0;
            let absent = || if may_hide_one { hidden.clone() } else { quote!(__p::Compared::Same) };
            let compared = compared.or(is_absent.then(absent))?;
            Some(quote!(__p::Part::ForeignKey(#text) => #compared,))
        })
    }

    /// The fields that hold a relation's foreign key, each with the index of its column in that.
    pub(super) fn foreign_key_fields(
        &self,
        relation: &Ident,
        storage: &Option<Storage>,
    ) -> Vec<(usize, &Field<'_>)> {
        let columns = storage.as_ref().map(Storage::columns).unwrap_or_default();
        let usual_name = format!("{}_id", unraw(relation));
        let others = self.fields.iter().filter(|field| field.name != relation);
        let found = others.filter_map(|field| {
            if columns.len() > 1 {
                return Some((columns.iter().position(|it| field.is_in_column(it))?, field));
            }
            let (stored, column) =
                (field.storage.as_ref().and_then(Storage::column), columns.first());
            let is_in_column = Some(stored.as_ref().unwrap_or(&field.loading.column)) == column;
            let is_named_so = [column, Some(&usual_name)].contains(&Some(&unraw(field.name)));
            (is_in_column || is_named_so).then_some((0, field))
        });
        found.collect()
    }

    /// The arm for the fields that hold a parent beside its foreign key, if there are any.
    fn compare_loaded_parents(&self) -> Option<TokenStream> {
        let each = self.fields.iter().flat_map(|parent| {
            let keys = self.foreign_key_fields(parent.name, &parent.storage);
            let width = parent.storage.as_ref().map_or(1, |it| it.columns().len().max(1));
            let each = keys.iter().map(|changed @ (_, key)| {
                // If one part has changed, the parent must agree with all.
                let parts = if width > 1 { &keys[..] } else { std::slice::from_ref(changed) };
                let is_stale = self.is_stale(parent, parts, width);
                let (name, text, ty) = (key.name, unraw(key.name), self.own_type(key));
                quote!(__p::Compared::of(#text, __p::TypeOf::<#ty>::equal(&self.#name, &__new.#name) || !(#is_stale)))
            });
            Vec::from_iter(each)
        });
        let all = each.reduce(|first, next| quote!(#first.and(#next)))?;
        Some(quote!(__p::Part::LoadedParents => #all,))
    }

    /// Whether the new value's parent disagrees with these parts of a foreign key that has `width` columns.
    fn is_stale(
        &self,
        parent: &Field<'_>,
        parts: &[(usize, &Field<'_>)],
        width: usize,
    ) -> TokenStream {
        let (name, ty) = (parent.name, self.own_type(parent));
        let are_blank = Vec::from_iter(parts.iter().map(|(_, key)| {
            let (name, ty) = (key.name, self.own_type(key));
            quote!(__p::TypeOf::<#ty>::is_default(&__new.#name))
        }));
        let each = parts.iter().map(|(index, Field { name: key, .. })| {
            let value = optional(parent.unique_column.is_none().then(|| quote!(&__new.#key)));
            quote!(__p::TypeOf::<#ty>::is_stale(&self.#name, &__new.#name, &__p::NewKey {
                value: #value,
                position: (#index, #width),
                is_blank: #(#are_blank)||*,
            }))
        });
        quote!(#(#each)||*)
    }

    fn compare_key_in(&self) -> TokenStream {
        let width = self.key_fields().count();
        let arms = self.key_fields().enumerate().map(|(index, key)| {
            let (name, ty) = (key.name, self.own_type(key));
            quote! {
                __p::Part::KeyIn((#index, #width), __key) => __p::is_key_in(&self.#name, __key, __p::TypeOf::<#ty>::equal),
            }
        });
        arms.collect()
    }

    pub(super) fn own_type(&self, field: &Field<'_>) -> TokenStream {
        replace_self(field.ty.to_token_stream(), &self.input.ident)
    }

    /// An expression that compares one field. A field whose type has no `==` always differs.
    pub(super) fn compare_field(&self, field: &Field<'_>) -> TokenStream {
        let (name, text, ty) = (field.name, unraw(field.name), self.own_type(field));
        quote!(__p::Compared::of(#text, __p::TypeOf::<#ty>::equal(&self.#name, &__new.#name)))
    }
}
