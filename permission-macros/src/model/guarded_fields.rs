//! Validates and expands the `read`, `write` and `check` options of fields.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};

use super::record::{Field, Record, replace_self};
use crate::errors::{Errors, suggest};
use crate::rules::expand::Declared;
use crate::rules::{Kind, Rule};
use crate::syntax::{generated_at, optional, unraw};

impl Field<'_> {
    fn actions(&self) -> impl Iterator<Item = &Ident> {
        self.read.iter().chain(&self.write).chain(self.check.iter().filter(|it| *it != "none"))
    }

    /// The action that is asked of a new value.
    fn checked_action(&self) -> Option<&Ident> {
        match &self.check {
            Some(action) => Some(action).filter(|it| *it != "none"),
            None => self.write.as_ref(),
        }
    }
}

impl Record<'_> {
    /// Each action that a `read`, a `write` or a `check` names.
    pub fn field_actions(&self) -> impl Iterator<Item = &Ident> {
        self.fields.iter().flat_map(Field::actions)
    }

    pub(super) fn check_guarded_fields(&self, declared: &Declared, errors: &mut Errors) {
        let ident = &self.input.ident;
        for action in self.field_actions().filter(|it| declared.index_of(it).is_none()) {
            let name = unraw(action);
            let advice = match declared.roles.contains(&name) {
                true => "it is a role, so name an action that the role grants".to_owned(),
                false => suggest(&name, &declared.actions),
            };
            let message = format!(
                "`{ident}` has no action `{name}` (declare a new one in `permissions(..)`); {advice}"
            );
            errors.on(action, message);
        }
        // A data layer's key of several columns may have these options.
        let key =
            || self.key_fields().filter(|_| self.key.is_some() || self.second_key_mark.is_some());
        for action in key().filter_map(|field| field.read.as_ref()) {
            let message = "the key cannot be hidden, since every list is ordered by it; \
                           remove `read`, or make another field the key";
            errors.on(action, message);
        }
        for action in key().filter_map(|field| field.write.as_ref()) {
            errors.on(action, "`require_change` refuses every change of the key; remove `write`");
        }
    }

    /// The model's `GuardedField`s.
    pub(super) fn guarded_fields(&self, rules: &[Rule], declared: &Declared) -> Vec<TokenStream> {
        let parents = rules.iter().filter_map(|rule| match &rule.kind {
            Kind::Within(path) => path.hops.first().map(unraw),
            _ => None,
        });
        let parents = Vec::from_iter(parents);
        let guarded = self.fields.iter().filter(|field| field.actions().next().is_some());
        let each = guarded.map(|field| {
            let [read, write, check] =
                [field.read.as_ref(), field.write.as_ref(), field.checked_action()]
                    .map(|action| optional(action.and_then(|it| declared.index_of(it))));
            // A flattened struct holds more than the key.
            let is_parent_key =
                !field.is_embedded && parents.iter().any(|it| self.reads(it, field));
            let (name, hidden_at) = (unraw(field.name), self.hidden_at(field));
            quote!(__p::GuardedField {
                name: #name,
                read: #read,
                write: #write,
                check: #check,
                is_parent_key: #is_parent_key,
                hidden_at: #hidden_at,
            })
        });
        each.collect()
    }

    fn hidden_at(&self, field: &Field<'_>) -> TokenStream {
        if field.read.is_none() {
            return quote!(__p::None);
        }
        let (name, ty, is_embedded) = (field.name, self.own_type(field), field.is_embedded);
        quote! {
            if #is_embedded | __p::TypeOf::<#ty>::IS_HIDDEN {
                __p::Some((::core::mem::offset_of!(Self, #name), ::core::mem::size_of::<#ty>()))
            } else {
                __p::None
            }
        }
    }

    /// Compile-time assertions that each `Hidden` is used as one. The name alone may be another crate's.
    pub(super) fn hidden_checks(&self, rules: &[Rule]) -> Vec<TokenStream> {
        let mut checks = Vec::new();
        for field in &self.fields {
            let ty = self.own_type(field);
            if !ty
                .clone()
                .into_iter()
                .any(|it| matches!(it, TokenTree::Ident(word) if word == "Hidden"))
            {
                continue;
            }
            let mut refuse = |fact: TokenStream, message: &str| {
                checks.push(quote_spanned! {generated_at(field.name.span())=>
                    const _: () = ::core::assert!(!__p::TypeOf::<#ty>::#fact, #message);
                });
            };
            refuse(
                quote!(IS_OPTIONAL_HIDDEN),
                "this shows whether the value is there; write `Hidden<Option<..>>`",
            );
            if field.read.is_none() {
                refuse(
                    quote!(IS_HIDDEN),
                    "a `Hidden` field must say who may see it; add `#[permission(read = ACTION)]`",
                );
            } else if self.is_read_by(rules, field) {
                refuse(
                    quote!(IS_HIDDEN),
                    "a rule reads this field, and its answer would show the value; remove `Hidden`",
                );
            }
        }
        checks
    }

    /// The entries of `Table::field_columns`.
    pub(super) fn field_columns(&self) -> impl Iterator<Item = TokenStream> {
        let hides_any = self.fields.iter().any(|field| field.read.is_some());
        self.fields.iter().filter(move |field| hides_any && !field.is_skipped).map(|field| {
            let (name, selected) = (unraw(field.name), self.selected_for(field));
            let read = optional(field.read.as_ref().map(unraw));
            quote!(__p::FieldColumns { field: #name, selected: #selected, read: #read })
        })
    }

    /// Compile-time assertions that embedding a model does not bypass the `read` or `write` of its fields.
    pub(super) fn embedded_checks(&self) -> impl Iterator<Item = TokenStream> {
        self.fields.iter().filter(|field| field.is_embedded).map(|field| {
            let ty = replace_self(field.ty.to_token_stream(), &self.input.ident);
            let (has_read, has_write) = (field.read.is_some(), field.write.is_some());
            quote_spanned! {generated_at(field.name.span())=>
                const _: () = ::core::assert!(
                    __p::guards_as_much(__p::TypeOf::<#ty>::MODEL, #has_read, #has_write),
                    "the `read` and `write` inside this field do not count for the struct around it; \
                     give this field its own `read` and `write`",
                );
            }
        })
    }
}
