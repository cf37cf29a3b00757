//! A struct's fields, relations and table, and the impl of core's `Record`, through which paths read
//! them. Both derives emit it.

use std::collections::BTreeSet;

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{Attribute, Data, DeriveInput, Error, Fields, FieldsNamed, LitStr, Type};

use super::attributes::Attributes;
use super::columns::Columns;
use super::data_layer::{self, DataLayer};
use super::editable::Editable;
use super::loading::Loading;
use super::prelude_group;
use super::storage::{FieldOptions, Relation, Storage};
use crate::errors::Errors;
use crate::rules::expand::{BARE_AUTHOR, Declared};
use crate::syntax::items::{self, Item};
use crate::syntax::{hop_name, unraw, view_field};
use crate::user::nested::FieldPath;

pub struct Record<'a> {
    pub input: &'a DeriveInput,
    /// `false` for an enum, a tuple struct or a generic struct, which gets only stubs.
    pub is_supported: bool,
    /// The names that a path can begin with: the fields and the relations.
    pub names: BTreeSet<String>,
    /// The subset of `names` that a path in the struct's rules continues through.
    pub(super) entered: BTreeSet<String>,
    pub(super) fields: Vec<Field<'a>>,
    pub(super) relations: Vec<Relation>,
    pub editable: Option<Editable>,
    pub(super) table: Option<LitStr>,
    pub(super) schema: Option<LitStr>,
    /// The module that Diesel's `table!` made, if the table is taken from there.
    pub(super) module: Option<syn::Path>,
    /// The key, if it is one field.
    pub(super) key: Option<&'a Ident>,
    /// The key, if it is several.
    pub(super) composite_key: Vec<&'a Ident>,
    /// The token of the second `key` option, if there are several.
    pub second_key_mark: Option<Ident>,
    /// The fields of the key that a data layer declares, which may be several.
    pub(super) declared_key: Vec<&'a Ident>,
    /// The id of a user, if it is in a nested struct. Paths call it `id`.
    pub(super) nested_id: Option<FieldPath>,
    /// Whether the key is only assumed, because no attribute names it.
    pub(super) is_key_assumed: bool,
    /// The data layers' declarations that are ignored, because the struct has our `table`
    /// option. They are read only to warn of disagreements.
    pub(super) overridden_layers: Vec<DataLayer<'a>>,
}

pub(super) struct Field<'a> {
    pub name: &'a Ident,
    pub ty: &'a Type,
    pub storage: Option<Storage>,
    /// Whether `storage` is the foreign key of the struct that the field holds.
    pub has_fk: bool,
    pub loading: Loading,
    /// Whether the data layer leaves the field empty.
    pub is_skipped: bool,
    /// Whether the field has the option `as_stored`.
    pub is_as_stored: bool,
    pub references: Option<Type>,
    /// The option `name`.
    pub given_relation_name: Option<LitStr>,
    /// The columns that the foreign key refers to, from the option `to`.
    pub unique_column: Option<Columns>,
    /// The token `array`, if the field has that option.
    pub array: Option<Ident>,
    /// The action needed to read the field.
    pub read: Option<Ident>,
    /// The action needed to change the field.
    pub write: Option<Ident>,
    /// The action that is asked of the new value in the place of `write`'s, or the word `none`.
    pub check: Option<Ident>,
    /// The token `generated`, if the field has that option.
    pub generated: Option<Ident>,
    /// Whether the field is a struct whose own fields are columns of this struct's table.
    pub is_embedded: bool,
    pub attributes: &'a [Attribute],
}

pub fn named_fields<'a>(input: &'a DeriveInput, derive: &str) -> syn::Result<&'a FieldsNamed> {
    let needs_fields =
        format!("`{derive}` needs a struct with named fields, as in `{{ id: i64 }}`");
    match &input.data {
        _ if !input.generics.params.is_empty() => Err(Error::new_spanned(
            &input.generics,
            format!("`{derive}` cannot be derived for a generic struct; use concrete, owned types"),
        )),
        Data::Struct(data) => match &data.fields {
            Fields::Named(fields) => Ok(fields),
            Fields::Unnamed(fields) => Err(Error::new_spanned(fields, needs_fields)),
            Fields::Unit => Err(Error::new_spanned(&input.ident, needs_fields)),
        },
        Data::Enum(data) => Err(Error::new_spanned(data.enum_token, needs_fields)),
        Data::Union(data) => Err(Error::new_spanned(data.union_token, needs_fields)),
    }
}

impl<'a> Record<'a> {
    /// Reads the struct's fields, and takes the storage options out of `attributes`.
    pub fn new(
        input: &'a DeriveInput,
        fields: Option<&'a FieldsNamed>,
        attributes: &mut Attributes,
        errors: &mut Errors,
    ) -> Self {
        let mut record = Self {
            input,
            is_supported: fields.is_some(),
            names: BTreeSet::new(),
            entered: BTreeSet::new(),
            fields: Vec::new(),
            relations: Vec::new(),
            editable: attributes.editable.take(),
            table: attributes.table.take(),
            schema: attributes.schema.take(),
            module: None,
            key: None,
            composite_key: Vec::new(),
            second_key_mark: None,
            declared_key: Vec::new(),
            nested_id: None,
            is_key_assumed: false,
            overridden_layers: Vec::new(),
        };
        let Some(fields) = fields else { return record };
        let mut relations = std::mem::take(&mut attributes.relations);
        let (mut user_id, mut marked) = (None, Vec::new());
        let all = DataLayer::all(input, fields);
        record.declared_key = all.iter().flat_map(|it| &it.key_fields).copied().collect();
        let layer = record.adopt(all.into());
        for field in &fields.named {
            let Some(name) = &field.ident else { continue };
            let FieldOptions {
                key,
                as_stored,
                array,
                references,
                relation_name,
                storage,
                has_fk,
                unique_column,
                read,
                write,
                check,
                generated,
            } = FieldOptions::of_field(field, errors);
            marked.extend(key.map(|mark| (mark, name)));
            user_id = user_id.or(is_marked_as_user_id(field).then_some(name));
            let loading = Loading::of(name, &field.attrs, &input.attrs);
            let storage = storage.or_else(|| layer.as_ref()?.storage(name)).or_else(|| {
                // A struct with no table has columns only when it is flattened into another, under
                // sqlx's names.
                let is_renamed = record.table.is_none() && loading.column != unraw(name);
                is_renamed.then(|| Storage::Column(LitStr::new(&loading.column, name.span())))
            });
            let mut field = Field {
                name,
                ty: &field.ty,
                storage,
                has_fk,
                is_skipped: loading.is_skipped || data_layer::is_ignored(field),
                is_embedded: loading.is_flattened || data_layer::is_embedded(field),
                loading,
                is_as_stored: as_stored.is_some(),
                references: references.clone(),
                given_relation_name: relation_name,
                unique_column,
                array,
                read,
                write,
                check,
                generated,
                attributes: &field.attrs,
            };
            field.is_skipped |= field.loading.has_default && field.is_in_another_table();
            relations.extend(references.and_then(|target| errors.keep(field.refers_to(target))));
            record.names.insert(unraw(name));
            record.fields.push(field);
        }
        record.nested_id = FieldPath::of_id(input).filter(|_| record.names.insert("id".to_owned()));
        record.choose_key(marked, layer, user_id);
        for mut relation in relations {
            relation.optional_keys.extend(record.optional_parts(&relation.storage));
            let name = unraw(&relation.name);
            if !record.names.insert(name.clone()) {
                let message = format!("there is already a field or relation `{name}`; remove one");
                errors.on(&relation.name, message);
            } else {
                record.relations.push(relation);
            }
        }
        record.check_join_tables(errors);
        if let (Some(schema), None) = (&record.schema, &record.table) {
            errors.on(schema, "a schema needs a table; add `table = \"...\"`");
        }
        record
    }

    /// Adopts the table of the data layer that names one, if exactly one does and the struct has no
    /// `table` option.
    fn adopt(&mut self, mut all: Vec<DataLayer<'a>>) -> Option<DataLayer<'a>> {
        if self.table.is_some() {
            self.overridden_layers = all;
            return None;
        }
        all.retain(|layer| layer.table.is_some());
        let [mut layer] = <[_; 1]>::try_from(all).ok()?;
        self.table = layer.table.take();
        self.schema = self.schema.take().or(layer.schema.take());
        self.module = layer.module.clone();
        Some(layer)
    }

    /// The field that a bare `author` means.
    pub fn bare_author(&self) -> Option<&Ident> {
        let mut relations = self.relations.iter().map(|relation| &relation.name);
        let field = self.field("author").or_else(|| self.field("author_id"));
        field.or_else(|| relations.find(|name| unraw(name) == "author"))
    }

    /// The fields that hold a struct's key, each with that struct.
    pub fn ids(&self) -> impl Iterator<Item = (String, TokenStream)> {
        self.fields.iter().filter_map(|Field { name, references, unique_column, .. }| {
            // A table that extends the user's has the user's id for its key.
            let owner = match references {
                // A foreign key to another column than the key holds no id, even if it refers to a user.
                Some(_) if unique_column.is_some() => quote!(()),
                Some(target) => target.to_token_stream(),
                None if self.key == Some(name) && !says_user(&unraw(name)) => quote!(Self),
                None if *name == "id" && self.composite_key.contains(name) => quote!(Self),
                None => return None,
            };
            Some((unraw(name), owner))
        })
    }

    /// Whether `name` is a relation by a foreign key, and does not look like a relation to a user.
    pub fn is_parent(&self, name: &str) -> bool {
        let is_by_key = |it: &Relation| {
            unraw(&it.name) == name
                && matches!(
                    it.storage,
                    Some(Storage::Column(_) | Storage::Columns(_) | Storage::Diesel { .. })
                )
        };
        !says_user(name) && self.relations.iter().any(is_by_key)
    }

    /// The type of a field or a relation, as paths see it.
    pub(super) fn type_of(&self, name: &str) -> Option<TokenStream> {
        let members = self.names.contains(name).then(|| self.members())?;
        members.into_iter().find(|member| unraw(&member.0) == name).map(|member| member.1)
    }

    pub(super) fn field(&self, wanted: &str) -> Option<&'a Ident> {
        self.fields.iter().map(|field| field.name).find(|name| unraw(name) == wanted)
    }

    /// Generates the view struct, which has a public reference to each field, and the impls of
    /// `Record<SHADOWED>` and `Hop<SHADOWED>`.
    pub fn expand(&self, shadowed: &TokenStream, declared: Option<&Declared>) -> TokenStream {
        let (actions, roles) = declared.map_or((&[][..], &[][..]), |it| (&it.actions, &it.roles));
        let owner = unraw(&self.input.ident);
        let ident = &self.input.ident;
        let view = format_ident!("FieldsOf{}", ident, span = Span::call_site());
        let members = self.members();
        let names: Vec<_> = members.iter().map(|member| view_field(&member.0)).collect();
        let types = members.iter().map(|(name, ty, _)| match self.entered.contains(&unraw(name)) {
            true => prelude_group::checked(ty.clone()),
            false => ty.clone(),
        });
        let values = members.iter().map(|it| &it.2);
        let unused_lifetime = members.is_empty().then(|| quote!(__lifetime: &'a ()));
        let unused_value = members.is_empty().then(|| quote!(__lifetime: &()));
        let (table, has_table) = (self.table(), self.table.is_some());
        let (header, target) = impl_header(self.input);
        let (identity, array_checks) = (identity(ident), self.array_checks());
        let (all_names, reference_checks) = (&self.names, self.reference_checks());
        let (compare, key_text) = (self.compare(), self.key_text());
        quote! {
            #(#array_checks)*
            #(#reference_checks)*

            #[allow(private_interfaces, non_snake_case, clippy::pub_underscore_fields)]
            pub struct #view<'a> {
                #(pub #names: &'a #types,)*
                #unused_lifetime
            }

            #[automatically_derived]
            #header __p::Record<#shadowed> for #target {
                type __Fields<'__a> = #view<'__a>;

                const __TABLE: &'static __p::Table = &#table;
                const __NAMES: __p::Names = __p::Names {
                    owner: #owner,
                    identity: #identity,
                    fields: &[#(#all_names),*],
                    actions: &[#(#actions),*],
                    roles: &[#(#roles),*],
                    has_table: #has_table,
                };

                #[inline(always)]
                fn __fields(&self) -> #view<'_> {
                    #view { #(#names: #values,)* #unused_value }
                }

                #compare
                #key_text
            }

            #[automatically_derived]
            #header __p::Hop<#shadowed> for #target {
                type Target = Self;

                #[inline(always)]
                fn __any<'__a>(
                    &'__a self,
                    __test: &mut impl __p::FnMut(&'__a Self) -> __p::Truth,
                ) -> __p::Truth {
                    __test(self)
                }
            }
        }
    }

    /// The name, the type and the value of each field of the view struct.
    fn members(&self) -> Vec<(Ident, TokenStream, TokenStream)> {
        let outside = |ty: &Type| replace_self(ty.to_token_stream(), &self.input.ident);
        let fields = self
            .fields
            .iter()
            .map(|Field { name, ty, .. }| ((*name).clone(), outside(ty), quote!(&self.#name)));
        let relations =
            self.relations.iter().map(|Relation { name, target, optional_keys, .. }| {
                let target = outside(target);
                let is_empty = match optional_keys.is_empty() {
                    false => quote!(#(self.#optional_keys.is_none())||*),
                    true => quote!(false),
                };
                (
                    name.clone(),
                    quote!(__p::Unloaded<#target>),
                    quote!(__p::Unloaded::new(#is_empty)),
                )
            });
        let id = self.nested_id.iter().map(|path @ FieldPath { members, .. }| {
            (
                Ident::new("id", Span::call_site()),
                path.id_type(&self.input.ident),
                quote!(&self.#members),
            )
        });
        let mut members: Vec<_> = fields.chain(relations).chain(id).collect();
        let author =
            self.bare_author().and_then(|author| members.iter().find(|member| member.0 == *author));
        if let (Some((_, ty, value)), None) = (author, self.field(BARE_AUTHOR)) {
            members.push((Ident::new(BARE_AUTHOR, Span::call_site()), ty.clone(), value.clone()));
        }
        members
    }
}

impl Field<'_> {
    /// The field's name, and the name of the relation that its `references` declares.
    pub(super) fn names(&self) -> impl Iterator<Item = String> + use<> {
        let relation = self.relation_name().filter(|_| self.references.is_some());
        relation.into_iter().chain([unraw(self.name)])
    }

    /// `org` for `org_id` and `org_uuid`, and for `org_slug` if that has `to = "slug"`.
    fn relation_name(&self) -> Option<String> {
        let name = unraw(self.name);
        let by_column =
            || name.strip_suffix(&self.unique_column.as_ref()?.first().value())?.strip_suffix('_');
        let by_suffix = name.strip_suffix("_id").or_else(by_column).or(name.strip_suffix("_uuid"));
        self.given_relation_name.as_ref().map(LitStr::value).or(by_suffix.map(str::to_owned))
    }

    /// The relation `project` that `references = Project` on `project_id` declares.
    fn refers_to(&self, target: Type) -> syn::Result<Relation> {
        let (field, span) = (unraw(self.name), self.name.span());
        let name_span = self.given_relation_name.as_ref().map_or(span, LitStr::span);
        let is_one_hop = |name: &String| self.given_relation_name.is_none() || !name.contains("__");
        let name = self.relation_name().filter(is_one_hop).and_then(|it| hop_name(&it, name_span));
        let name = name.ok_or_else(|| {
            let fault = match self.relation_name() {
                Some(name) if !name.is_empty() => format!("a relation cannot be called `{name}`"),
                _ => "`references` takes the relation's name from a field such as `org_id` or `org_uuid`".to_owned(),
            };
            Error::new(name_span, format!("{fault}; name this one, as in `name = \"org\"`"))
        })?;
        let storage = self.storage.clone().unwrap_or(Storage::Column(LitStr::new(&field, span)));
        let optional_keys = Vec::from_iter(self.is_optional().then(|| self.name.clone()));
        let unique_column = self.unique_column.clone();
        Ok(Relation { name, target, storage: Some(storage), unique_column, optional_keys })
    }

    pub(super) fn is_optional(&self) -> bool {
        matches!(self.ty, Type::Path(ty) if ty.path.segments.last().is_some_and(|last| last.ident == "Option"))
    }

    /// Whether it is a plain field that is stored in this column, or is loaded from it.
    pub(super) fn is_in_column(&self, column: &str) -> bool {
        match &self.storage {
            _ if self.has_fk => false,
            Some(storage) => storage.column().as_deref() == Some(column),
            None => self.loading.column == column || unraw(self.name) == column,
        }
    }
}

/// A constant text that tells the type from any other.
pub fn identity(ident: &Ident) -> TokenStream {
    let owner = unraw(ident);
    quote!(::core::concat!(::core::module_path!(), ::core::line!(), #owner))
}

pub fn says_user(name: &str) -> bool {
    ["user", "author", "owner"].iter().any(|it| name.contains(it))
}

fn is_marked_as_user_id(field: &syn::Field) -> bool {
    // Ignore errors here: `PermissionUser` reports those in its own attribute.
    let roles = items::of_attributes(&field.attrs, "permission_user", &mut Errors::default());
    roles.iter().any(|role| matches!(role, Item::Named(role) if role.name == "id"))
}

/// `impl<..>` and the type. They are generic only in the stubs that follow an error.
pub fn impl_header(input: &DeriveInput) -> (TokenStream, TokenStream) {
    let ident = &input.ident;
    if input.generics.params.is_empty() {
        return (quote!(impl), quote!(#ident));
    }
    let mut generics = input.generics.clone();
    generics.make_where_clause().predicates.push(syn::parse_quote!(Self: 'static));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    (quote!(impl #parameters), quote!(#ident #arguments #bounds))
}

/// Replaces each `Self` by `with`, so that the tokens can be used outside the type's own impls.
pub fn replace_self(tokens: TokenStream, with: &impl ToTokens) -> TokenStream {
    let replaced = tokens.into_iter().map(|token| match token {
        TokenTree::Ident(word) if word == "Self" => with.to_token_stream(),
        TokenTree::Group(group) => {
            let mut replaced = Group::new(group.delimiter(), replace_self(group.stream(), with));
            replaced.set_span(group.span());
            replaced.into_token_stream()
        }
        other => other.into_token_stream(),
    });
    replaced.collect()
}
