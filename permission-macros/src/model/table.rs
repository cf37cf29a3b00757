//! Generates a struct's `Table`, which describes its storage to the SQL compiler.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Member;

use super::derives::has_derive;
use super::record::{Field, Record, identity, replace_self};
use super::storage::{Relation, Storage};
use crate::syntax::{generated_at, optional, unraw};

impl Record<'_> {
    pub(super) fn table(&self) -> TokenStream {
        let owner = unraw(&self.input.ident);
        let (name, schema) = (some(self.table.as_ref()), some(self.schema.as_ref()));
        let key = some(self.key.map(unraw).or(self.nested_id.as_ref().map(|_| "id".to_owned())));
        let fields = self.fields.iter().map(|field| (field.name, &field.storage, false));
        let relations =
            self.relations.iter().map(|relation| (&relation.name, &relation.storage, true));
        let stored = fields.chain(relations).filter_map(|(name, storage, has_no_field)| {
            let (name, storage) = (unraw(name), storage.as_ref()?);
            Some(quote!(__p::Field { name: #name, storage: #storage, has_no_field: #has_no_field }))
        });
        let nested_id = self.nested_id.iter().filter_map(|path| match path.members.last()? {
            Member::Named(column) => Some(unraw(column)),
            Member::Unnamed(_) => None,
        });
        let stored = stored.chain(nested_id.map(|column| {
            quote!(__p::Field { name: "id", storage: __p::Storage::Column(#column), has_no_field: false })
        }));
        let flattened =
            self.fields.iter().filter(|it| it.loading.is_flattened && it.storage.is_none());
        let (flattened, selected) = (flattened.map(|it| unraw(it.name)), self.selected());
        let fields = self.fields.iter().map(|it| (it.name, &it.unique_column));
        let relations = self.relations.iter().map(|it| (&it.name, &it.unique_column));
        let unique_columns = fields.chain(relations).filter_map(|(name, column)| {
            let (name, column) = (unraw(name), column.as_ref()?);
            Some(quote!((#name, #column)))
        });
        let arrays = self.fields.iter().filter(|it| it.array.is_some()).map(|it| unraw(it.name));
        let module = self.module.as_ref();
        let declared = module.map(|it| quote!(__p::diesel_table!(names #it)));
        let module = module.filter(|_| self.is_key_assumed);
        let declared_key = module.map(|it| quote!(__p::diesel_table!(key #it)));
        let ids = self.ids().map(
            |(field, owner)| quote!(__p::Id { field: #field, user: __p::TypeOf::<#owner>::USER }),
        );
        let references = self.fields.iter().filter_map(|field| {
            if field.references.is_none() {
                return self.partial_reference(field);
            }
            let (name, ty) =
                (unraw(field.name), replace_self(field.ty.to_token_stream(), &self.input.ident));
            let target = replace_self(field.references.to_token_stream(), &self.input.ident);
            let to = optional(field.unique_column.as_ref());
            Some(quote!(__p::Reference {
                field: #name,
                parse: __p::TypeOf::<#ty>::FROM_SEGMENT,
                target: || __p::TypeOf::<#target>::TABLE,
                from: &[],
                to: #to,
            }))
        });
        // Most fields of a `Table` keep their default, and leaving them out shortens the build.
        let options = [
            ("name", name),
            ("schema", schema),
            ("declared", declared),
            ("key", key),
            ("composite_key", self.composite_key()),
            ("declared_key", declared_key),
            ("selected", selected),
        ];
        let lists = [
            ("fields", list(stored)),
            ("arrays", list(arrays.map(|it| quote!(#it)))),
            ("unique_columns", list(unique_columns)),
            ("mismatched", list(self.mismatched())),
            ("editable", list(self.editable_names().map(|it| quote!(#it)))),
            ("flattened", list(flattened.map(|it| quote!(#it)))),
            ("embedded", list(self.embedded())),
            ("ids", list(ids)),
            ("references", list(references)),
            ("links", list(self.links())),
            ("skipped", list(self.skipped())),
            ("field_columns", list(self.field_columns())),
        ];
        let given = options.into_iter().chain(lists).filter_map(|(field, value)| {
            let (field, value) = (Ident::new(field, Span::call_site()), value?);
            Some(quote!(#field: #value))
        });
        let identity = identity(&self.input.ident);
        quote!(__p::Table { owner: #owner, identity: #identity, #(#given,)* ..__p::Table::EMPTY })
    }

    /// Items that refuse an `array` on anything but a list of plain values.
    pub(super) fn array_checks(&self) -> impl Iterator<Item = TokenStream> {
        self.fields.iter().filter_map(|field| {
            let span = generated_at(field.array.as_ref()?.span());
            let ty = replace_self(field.ty.to_token_stream(), &self.input.ident);
            Some(quote_spanned! {span=>
                const _: () = ::core::assert!(
                    __p::holds_many::<#ty, _>(|__it| __it.depth()) && __p::TypeOf::<#ty>::HAS_TABLE.is_none(),
                    "`array` needs a list of plain values, such as a `Vec<i64>`; \
                     for a list of structs, write `through` or `reverse`",
                );
            })
        })
    }

    /// Items that refuse `references` on an `org_uuid` if the `Org` has a `uuid` beside its key.
    pub(super) fn reference_checks(&self) -> impl Iterator<Item = TokenStream> {
        let by_uuid =
            |it: &&Field<'_>| it.unique_column.is_none() && unraw(it.name).ends_with("_uuid");
        self.fields.iter().filter(by_uuid).filter_map(|field| {
            let target = replace_self(field.references.as_ref()?.to_token_stream(), &self.input.ident);
            Some(quote_spanned! {generated_at(field.name.span())=>
                const _: () = ::core::assert!(
                    !__p::has_field_beside_key(__p::TypeOf::<#target>::NAMES, __p::TypeOf::<#target>::TABLE, "uuid"),
                    "this would be compared with the related struct's key, and not with its field `uuid`; \
                     add `to = \"uuid\"`, or name the key's column there",
                );
            })
        })
    }

    fn skipped(&self) -> impl Iterator<Item = TokenStream> {
        let owner = &self.input.ident;
        self.fields.iter().filter(|field| field.is_skipped).map(
            move |Field { name, ty, .. }| {
                let (text, ty) = (unraw(name), replace_self(ty.to_token_stream(), owner));
                quote! {
                    __p::Skipped {
                        field: #text,
                        is_empty: |__it| __it.downcast_ref::<#owner>()
                            .is_some_and(|__it| __p::TypeOf::<#ty>::is_empty(&__it.#name)),
                    }
                }
            },
        )
    }

    /// The key, and each field that is or may be stored in the foreign key of a relation.
    fn links(&self) -> Vec<TokenStream> {
        let owner = &self.input.ident;
        let mut fields = Vec::from_iter(self.fields.iter().filter(|field| self.is_link(field)));
        // The first link in a column counts. That must be the key, and not the parent beside it.
        fields.sort_by_key(|field| field.has_fk);
        let fields = fields.into_iter().map(|field @ Field { name, ty, .. }| {
            let ty = replace_self(ty.to_token_stream(), owner);
            (unraw(name), self.other_column(field).map(|it| it.1), name.to_token_stream(), ty)
        });
        let nested_id = self
            .nested_id
            .iter()
            .filter(|_| self.is_stored())
            .map(|it| ("id".to_owned(), None, it.members.to_token_stream(), it.id_type(owner)));
        let links = fields.chain(nested_id).map(|(text, loaded_from, name, ty)| {
            let loaded_from = optional(loaded_from);
            quote! {
                __p::Link {
                    field: #text,
                    loaded_from: #loaded_from,
                    read: |__it| __p::Some(&__it.downcast_ref::<#owner>()?.#name),
                    binder: || __p::field_binder::<#ty, _, _>(|__it| __it.depth(), |__it| __p::binder!(__it)),
                }
            }
        });
        links.collect()
    }

    fn is_stored(&self) -> bool {
        self.table.is_some() || !self.relations.is_empty()
    }

    fn is_link(&self, field: &Field<'_>) -> bool {
        let explicit = |storage: &Option<Storage>| storage.as_ref()?.column();
        let name = unraw(field.name);
        let column = explicit(&field.storage).unwrap_or_else(|| name.clone());
        let loaded_from = self.other_column(field).map(|it| it.1);
        let is_in = |other: &str| other.eq_ignore_ascii_case(&column) || Some(other) == loaded_from;
        let is_of_field = |other: &Field<'_>| {
            let default = unraw(other.name) + "_id";
            default == name
                || other.name != field.name && is_in(&explicit(&other.storage).unwrap_or(default))
        };
        let is_of_relation =
            |relation: &Relation| match (&relation.storage, &relation.unique_column) {
                (Some(Storage::Reverse(_)), Some(to)) => to.values().iter().any(|it| is_in(it)),
                (storage, _) => explicit(storage)
                    .is_some_and(|fk| is_in(&fk) || unraw(&relation.name) + "_id" == name),
            };
        let is_in_composite = |storage: &Storage| match storage {
            Storage::Columns(columns) => columns.values().iter().any(|it| is_in(it)),
            // Only Diesel's `table!` knows which fields are the key that these hold.
            Storage::Reverse(held) | Storage::Through { from: held, .. } => {
                held.width() > 1
                    && self.is_key_assumed
                    && field.storage.iter().any(|it| it.column().is_some())
            }
            _ => false,
        };
        let is_own = self.is_in_key(field)
            || self.storages().any(is_in_composite)
            || self.relations.iter().any(is_of_relation)
            || self.fields.iter().any(is_of_field);
        // A row's struct with no table may be flattened into one whose relations it cannot see.
        let may_be_of_outer = self.table.is_none()
            && has_derive(self.input, &["FromRow", "Queryable", "Selectable"])
            && ["id", "key"].iter().any(|end| column.to_lowercase().ends_with(end));
        self.is_stored() && is_own || may_be_of_outer
    }

    fn embedded(&self) -> impl Iterator<Item = TokenStream> {
        let owner = &self.input.ident;
        self.fields.iter().filter(|field| field.is_embedded && field.storage.is_none()).map(
            move |field| {
                let Field { name, is_as_stored, .. } = field;
                let (text, ty) = (unraw(name), replace_self(field.ty.to_token_stream(), owner));
                let table = match field.loading.try_from {
                    Some(_) => quote!(__p::None),
                    None => quote!(__p::TypeOf::<#ty>::TABLE),
                };
                quote! {
                    __p::Embedded {
                        field: #text,
                        table: #table,
                        is_as_stored: #is_as_stored,
                        read: |__it| __p::Some(&__it.downcast_ref::<#owner>()?.#name),
                    }
                }
            },
        )
    }
}

/// A slice, unless it would be empty.
fn list(items: impl IntoIterator<Item = TokenStream>) -> Option<TokenStream> {
    let items = Vec::from_iter(items);
    (!items.is_empty()).then(|| quote!(&[#(#items),*]))
}

fn some(value: Option<impl ToTokens>) -> Option<TokenStream> {
    value.map(|value| quote!(__p::Some(#value)))
}
