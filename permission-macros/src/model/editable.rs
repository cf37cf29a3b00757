//! `editable(..)`, which *closes* a model: an update may change only the listed fields, and those with `write`.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use super::record::{Field, Record};
use super::storage::Storage;
use crate::errors::{Errors, suggest};
use crate::rules::Rule;
use crate::rules::expand::Declared;
use crate::syntax::items::{Form, Named};
use crate::syntax::{generated_at, unraw};

const NEEDS_WRITE: &str = "take it off the list, and give it `#[permission(write = ACTION)]`";

pub struct Editable {
    pub token: Ident,
    pub fields: Vec<Ident>,
}

impl Editable {
    pub fn parse(item: &Named, errors: &mut Errors) -> Self {
        let mut fields = Vec::new();
        if !matches!(&item.form, Form::List(list) if list.is_empty()) {
            for field in item.list("title, body", errors) {
                fields.extend(field.named(errors).and_then(|field| field.flag(errors)));
            }
        }
        Self { token: item.name.clone(), fields }
    }
}

impl<'a> Record<'a> {
    pub(super) fn is_listed(&self, field: &Field<'_>) -> bool {
        let mut listed = self.editable.iter().flat_map(|editable| &editable.fields);
        listed.any(|name| unraw(name) == unraw(field.name))
    }

    /// The entries of `Table::editable`.
    pub(super) fn editable_names(&self) -> impl Iterator<Item = &String> {
        let is_listed = |name: &&String| {
            self.fields.iter().any(|field| self.is_listed(field) && self.reads(name, field))
        };
        self.names.iter().filter(|_| self.editable.is_some()).filter(is_listed)
    }

    /// The name, the storage and the `to` columns of a field or a relation.
    fn member(&self, name: &str) -> Option<(&Ident, &Option<Storage>, Vec<String>)> {
        let fields = self.fields.iter().map(|it| (it.name, &it.storage, &it.unique_column));
        let relations = self.relations.iter().map(|it| (&it.name, &it.storage, &it.unique_column));
        let (ident, storage, to) = fields.chain(relations).find(|it| unraw(it.0) == name)?;
        Some((ident, storage, to.iter().flat_map(|it| it.values()).collect()))
    }

    /// Whether a path that begins with `name` reads the field: itself, or as a relation's foreign key.
    pub(super) fn reads(&self, name: &str, field: &Field<'_>) -> bool {
        let Some((ident, storage, to)) = self.member(name) else { return false };
        let is_reverse = matches!(storage, Some(Storage::Reverse(_)));
        ident == field.name
            || self.foreign_key_fields(ident, storage).iter().any(|(_, key)| key.name == field.name)
            || is_reverse && to.iter().any(|column| field.is_in_column(column))
    }

    pub(super) fn is_read_by(&self, rules: &[Rule], field: &Field<'_>) -> bool {
        rules.iter().flat_map(Rule::fields_read).any(|(name, _)| self.reads(&name, field))
    }

    pub(super) fn check_editable(&self, rules: &[Rule], declared: &Declared, errors: &mut Errors) {
        for field in &self.fields {
            if let (Some(generated), Some(_)) = (&field.generated, &field.write) {
                errors
                    .on(generated, "a `generated` field is never written; remove this, or `write`");
            }
            let Some(check) = &field.check else { continue };
            let fault = if field.write.is_none() {
                "`check` says what the new value needs, but the field may not change; add `write = ACTION`"
            } else if self.editable.is_none() {
                "only a model with `editable(..)` checks a new value; add that to the struct"
            } else if check == "none" && declared.index_of(check).is_some() {
                "`check = none` asks nothing, so it cannot mean the action `none`; rename the action"
            } else {
                continue;
            };
            errors.on(check, fault);
        }
        let listed = self.editable.as_ref().map_or(&[][..], |editable| &editable.fields);
        for (index, name) in listed.iter().enumerate() {
            let fault = match self.fields.iter().find(|it| unraw(it.name) == unraw(name)) {
                _ if listed[..index].contains(name) => {
                    Some("is listed twice; remove one".to_owned())
                }
                Some(field) => self.why_not_listed(field, rules),
                None => {
                    let fields = Vec::from_iter(self.fields.iter().map(|it| unraw(it.name)));
                    Some(format!("is no field of this struct; {}", suggest(&unraw(name), &fields)))
                }
            };
            if let Some(fault) = fault {
                errors.on(name, format!("`{}` {fault}", unraw(name)));
            }
        }
    }

    fn why_not_listed(&self, field: &Field<'_>, rules: &[Rule]) -> Option<String> {
        Some(if self.is_in_key(field) || self.declared_key.contains(&field.name) {
            "is part of the key, which never changes; take it off the list".to_owned()
        } else if field.generated.is_some() {
            "is `generated`, and never written; take it off the list".to_owned()
        } else if field.write.is_some() {
            "has `write`, which says who may change it; take it off the list".to_owned()
        } else if field.read.is_some() {
            format!("has `read`, so a user could overwrite what they may not see; {NEEDS_WRITE}")
        } else if self.is_read_by(rules, field) {
            format!("is read by a rule, so a user could raise their own rights; {NEEDS_WRITE}")
        } else {
            return None;
        })
    }

    /// Compile-time assertions about the types of a closed model's fields.
    pub(super) fn editable_checks(&self, rules: &[Rule]) -> Vec<TokenStream> {
        let mut checks = Vec::new();
        for field in self.fields.iter().filter(|it| self.editable.is_some() && it.write.is_none()) {
            let (ty, span) = (self.own_type(field), generated_at(field.name.span()));
            let is_in_row = field.is_embedded || field.loading.is_json;
            let may_be_relation = !is_in_row && !self.is_listed(field) && field.generated.is_none();
            if !field.is_skipped {
                checks.push(quote_spanned! {span=>
                    const _: () = ::core::assert!(
                        __p::TypeOf::<#ty>::HAS_EQUALITY | (#may_be_relation & __p::TypeOf::<#ty>::IS_HOP),
                        "a model with `editable` compares each field's old and new value; \
                         derive `PartialEq` for this field's type",
                    );
                });
            }
            if field.is_embedded && !field.is_as_stored && self.is_listed(field) {
                let message =
                    format!("this may hold a foreign key that a rule reads; {NEEDS_WRITE}");
                checks.extend(self.unheld_foreign_keys(rules).into_iter().map(|column| {
                    quote_spanned! {span=>
                        const _: () = ::core::assert!(
                            !__p::Table::may_select(__p::TypeOf::<#ty>::TABLE, #column),
                            #message,
                        );
                    }
                }));
            }
        }
        checks
    }

    /// The columns by which the rules find a parent, and that no field of this struct is stored in.
    fn unheld_foreign_keys(&self, rules: &[Rule]) -> Vec<String> {
        let read = rules.iter().flat_map(Rule::fields_read);
        let columns = read.filter_map(|(name, _)| Some(self.member(&name)?.1.as_ref()?.columns()));
        let mut columns = Vec::from_iter(columns.flatten());
        columns.retain(|column| !self.fields.iter().any(|field| field.is_in_column(column)));
        columns.sort();
        columns.dedup();
        columns
    }

    /// The arms of `__compare` for the fields that may not change.
    pub(super) fn compare_closed(&self) -> Option<TokenStream> {
        self.editable.as_ref()?;
        let generated = self.fields.iter().filter(|field| field.generated.is_some());
        let generated = generated.map(|field| self.compare_field(field));
        let is_closed = |field: &&Field<'_>| {
            !self.is_listed(field) && field.write.is_none() && field.generated.is_none()
        };
        let closed = self.fields.iter().filter(is_closed).map(|field| {
            let (name, text, ty) = (field.name, unraw(field.name), self.own_type(field));
            // A loaded parent follows the foreign key beside it.
            let keys = self.foreign_key_fields(field.name, &field.storage);
            let follows_key = match keys.is_empty() || field.is_embedded {
                true => quote!(false),
                false => quote!(__p::TypeOf::<#ty>::HAS_TABLE.is_some()),
            };
            quote! {
                __p::Compared::of(#text, #follows_key || if __p::TypeOf::<#ty>::HAS_EQUALITY {
                    __p::TypeOf::<#ty>::equal(&self.#name, &__new.#name)
                } else {
                    __p::TypeOf::<#ty>::leads_to_same(&self.#name, &__new.#name)
                })
            }
        });
        Some(quote! {
            __p::Part::Generated => __p::Compared::Same #(.and(#generated))*,
            __p::Part::Closed => __p::Compared::Same #(.and(#closed))*,
        })
    }
}
