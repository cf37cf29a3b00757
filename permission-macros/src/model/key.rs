//! A struct's key, which is one field or several, and its foreign keys of several columns.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::Index;

use super::data_layer::{DataLayer, Key};
use super::record::{Field, Record, replace_self};
use super::storage::Storage;
use crate::errors::Errors;
use crate::syntax::{optional, unraw};

impl<'a> Record<'a> {
    /// `marked` has each option `key`, with its field. Without any, the data layer names the key.
    pub(super) fn choose_key(
        &mut self,
        marked: Vec<(Ident, &'a Ident)>,
        layer: Option<DataLayer<'a>>,
        user_id: Option<&'a Ident>,
    ) {
        self.second_key_mark = marked.get(1).map(|(mark, _)| mark.clone());
        let marked = Vec::from_iter(marked.into_iter().map(|(_, field)| field));
        match (&marked[..], layer.as_ref().map_or(Key::Undeclared, |it| it.key)) {
            (&[only], _) | ([], Key::Field(only)) => self.key = Some(only),
            ([_, _, ..], _) => self.composite_key = marked,
            ([], Key::Undeclared) => {
                self.is_key_assumed = true;
                self.key = layer.and_then(|it| it.field_of("id")).or(self.field("id")).or(user_id);
            }
            ([], Key::Composite) => {
                self.composite_key = layer.map(|it| it.key_fields).unwrap_or_default();
                // A list is ordered by its key, which must therefore hide nothing.
                if self.key_fields().any(|field| field.read.is_some()) {
                    self.composite_key.clear();
                }
            }
            ([], Key::Unusable) => {}
        }
    }

    /// In the key's order.
    pub(super) fn key_fields(&self) -> impl Iterator<Item = &Field<'a>> {
        let names = self.key.iter().chain(&self.composite_key);
        names.filter_map(|name| self.fields.iter().find(|field| field.name == *name))
    }

    pub(super) fn is_in_key(&self, field: &Field<'_>) -> bool {
        self.key == Some(field.name) || self.composite_key.contains(&field.name)
    }

    /// The storage of each field and relation that has one.
    pub(super) fn storages(&self) -> impl Iterator<Item = &Storage> {
        let fields = self.fields.iter().map(|field| &field.storage);
        fields.chain(self.relations.iter().map(|relation| &relation.storage)).flatten()
    }

    /// Refuses a `from` that does not fit the marked key. A data layer may know more than an assumed one.
    pub(super) fn check_join_tables(&self, errors: &mut Errors) {
        let width = self.key_fields().count();
        for storage in self.storages() {
            if let Storage::Through { from, .. } = storage
                && from.width() != width
                && (self.second_key_mark.is_some() || from.width() > 1 && self.module.is_none())
            {
                let advice =
                    "name as many columns as the key has fields, and mark each of those `key`";
                errors.on(from.first(), format!("`from` holds this struct's key; {advice}"));
            }
        }
    }

    /// The `Option` fields that hold a part of a foreign key of several columns, as it is stored.
    pub(super) fn optional_parts(&self, storage: &Option<Storage>) -> Vec<Ident> {
        let Some(Storage::Columns(columns)) = storage else { return Vec::new() };
        let parts = self.fields.iter().filter(|field| {
            let is_loaded = !field.is_skipped && !field.loading.has_default;
            is_loaded
                && field.is_optional()
                && columns.values().iter().any(|it| field.is_in_column(it))
        });
        parts.map(|field| field.name.clone()).collect()
    }

    /// The `Reference` of a field that holds a part of a foreign key. The last part stands for the whole.
    pub(super) fn partial_reference(&self, field: &Field<'_>) -> Option<TokenStream> {
        let fields = self.fields.iter().map(|it| (&it.storage, it.ty, &it.unique_column));
        let relations =
            self.relations.iter().map(|it| (&it.storage, &it.target, &it.unique_column));
        let keys = fields.chain(relations).filter_map(|(storage, target, to)| {
            let Some(Storage::Columns(from)) = storage else { return None };
            let index = from.values().iter().position(|column| field.is_in_column(column))?;
            Some((index + 1 == from.width()).then_some((from, target, to)))
        });
        let (from, target, to) = match keys.reduce(Option::or)? {
            Some((from, target, to)) => {
                let target = replace_self(target.to_token_stream(), &self.input.ident);
                (
                    from.to_token_stream(),
                    quote!(__p::TypeOf::<#target>::TABLE),
                    optional(to.as_ref()),
                )
            }
            None => (quote!(&[]), quote!(__p::None), quote!(__p::None)),
        };
        let (name, ty) = (unraw(field.name), self.own_type(field));
        Some(quote!(__p::Reference {
            field: #name,
            parse: __p::TypeOf::<#ty>::FROM_SEGMENT,
            target: || #target,
            from: #from,
            to: #to,
        }))
    }

    /// The value of `Table::composite_key`, unless that is the default.
    pub(super) fn composite_key(&self) -> Option<TokenStream> {
        let tuple = self.key_type().filter(|_| self.key.is_none())?;
        let columns = self.key_fields().map(|Field { name, storage, .. }| {
            let name = unraw(name);
            storage
                .as_ref()
                .map_or(quote!(#name), |storage| quote!(__p::Storage::column_or(#storage, #name)))
        });
        let parts = self.key_fields().enumerate().map(|(index, field)| {
            let (name, ty, index) = (unraw(field.name), self.own_type(field), Index::from(index));
            quote!(__p::KeyPart {
                field: #name,
                read: |__it| __p::Some(&__it.downcast_ref::<#tuple>()?.#index),
                parse: __p::TypeOf::<#ty>::FROM_SEGMENT,
            })
        });
        Some(
            quote!(__p::Some(&__p::CompositeKey { columns: &[#(#columns),*], parts: &[#(#parts),*] })),
        )
    }

    /// The method `__key_text` of `Record`, unless the key is missing or hidden.
    pub(super) fn key_text(&self) -> Option<TokenStream> {
        if self.key_fields().next().is_none() || self.key_fields().any(|it| it.read.is_some()) {
            return None;
        }
        let parts = self.key_fields().map(|Field { name, generated, .. }| {
            let text = quote!(__p::TextProbe::of(&self.#name).__text());
            if generated.is_some() { quote!(#text.filter(|_| __is_stored)) } else { text }
        });
        Some(quote!(__p::with_tracing! {
            fn __key_text(&self, __is_stored: __p::bool) -> __p::Option<__p::String> {
                __p::key_text(&[#(#parts),*])
            }
        }))
    }

    fn key_type(&self) -> Option<TokenStream> {
        match &Vec::from_iter(self.key_fields().map(|field| self.own_type(field)))[..] {
            [] => None,
            [only] => Some(only.clone()),
            parts => Some(quote!((#(#parts),*))),
        }
    }

    /// The impls that tie a model with a table to the type of its key.
    pub(super) fn key_impls(&self) -> Option<TokenStream> {
        self.table.as_ref()?;
        let (owner, key) = (&self.input.ident, self.key_type()?);
        // `HasKey` promises a generic caller that sqlx reads the key from one column.
        let by_width = match self.key {
            Some(_) => quote!(#[automatically_derived] impl __p::HasKey<#key> for #owner {}),
            None => quote! {
                #[automatically_derived]
                impl __p::KeyOf<#owner> for #key {}

                __p::with_sqlx! {
                    #[automatically_derived]
                    #[allow(private_bounds)]
                    impl<__R: __p::Row> __p::KeyFromRow<#key, __R> for #owner
                    where
                        #key: for<'__r> __p::FromRow<'__r, __R>,
                    {
                        fn __key_from_row(__row: &__R) -> __p::Result<#key, __p::SqlxError> {
                            __p::FromRow::from_row(__row)
                        }
                    }
                }
            },
        };
        Some(quote! {
            #by_width

            #[automatically_derived]
            #[allow(private_bounds)]
            impl<__R: __p::ForKey<#key>> __p::KeyedBy<__R> for #owner {
                fn for_key() -> __R {
                    __R::new()
                }
            }
        })
    }
}
