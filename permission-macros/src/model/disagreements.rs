//! Warnings where the rules' SQL and the struct's data layer disagree about its table.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Type;

use super::data_layer::{Key, may_hide_diesel_table};
use super::loading::Loading;
use super::record::{Field, Record, replace_self};
use crate::rules::Rule;
use crate::syntax::unraw;
use crate::warning;

const INTEGERS: [&str; 10] =
    ["i8", "i16", "i32", "i64", "isize", "u8", "u16", "u32", "u64", "usize"];

/// How a loaded field may differ from what the rules' SQL reads.
struct Mismatch {
    /// A constant expression of core's `Mismatch`.
    kind: TokenStream,
    message: String,
}

impl Record<'_> {
    /// The warnings about the key, and about the fields that the struct's own rules read.
    pub fn disagreements(&self, rules: &[Rule]) -> Vec<TokenStream> {
        let reads: Vec<_> = rules.iter().flat_map(Rule::fields_read).collect();
        let fields = self.fields.iter().filter(|_| self.table.is_some()).filter_map(|field| {
            let own = reads.iter().filter(|(read, _)| field.names().any(|name| name == *read));
            let of_key = self.is_in_key(field).then_some(true);
            let may_refuse = own.map(|(_, may_refuse)| *may_refuse).chain(of_key).max()?;
            let Mismatch { kind, message } = self.mismatch(field)?;
            let can_grant = quote!(#kind.can_grant(#may_refuse));
            Some(warning::when_constant(can_grant, field.name.span(), &message))
        });
        fields.chain(self.other_key()).chain(self.unseen_diesel_table()).collect()
    }

    /// The entries of `Table::mismatched`: one for each name by which a path can reach a mismatched field.
    pub(super) fn mismatched(&self) -> impl Iterator<Item = TokenStream> {
        let fields =
            self.fields.iter().filter_map(|field| Some((field, self.mismatch(field)?.kind)));
        fields.flat_map(|(field, kind)| field.names().map(move |name| quote!((#name, #kind))))
    }

    fn mismatch(&self, field: &Field<'_>) -> Option<Mismatch> {
        let (name, value) = (unraw(field.name), quote!(__p::Mismatch::Value));
        if let Some((library, column)) = self.other_column(field) {
            let message = format!(
                "{library} reads `{name}` from the column {column:?}, but the rules' SQL reads \
                 {name:?}; add `#[permission(column = {column:?})]`"
            );
            return Some(Mismatch { kind: value, message });
        }
        let ty = replace_self(field.ty.to_token_stream(), &self.input.ident);
        let ty = quote!(__p::TypeOf::<#ty>);
        let value_if = |test| quote!((if #test { #value } else { __p::Mismatch::None }));
        let (kind, how, advice) = match &field.loading {
            _ if field.is_as_stored => return None,
            Loading { is_skipped: true, .. } => (
                quote!(#ty::OF_DEFAULT),
                "`skip` gives it its default",
                "make it a `MaybeLoaded<..>` or a `relation(..)`",
            ),
            Loading { is_flattened: true, try_from: None, .. } if field.storage.is_none() => (
                value_if(quote!(::core::matches!(#ty::HAS_TABLE, __p::Some(true)))),
                "`flatten` reads it from this row and not from its own table",
                "name its foreign key with `#[permission(fk = \"...\")]`",
            ),
            Loading { try_from: Some(from), .. } if !(is_integer(from) && is_integer(field.ty)) => {
                (value.clone(), "`try_from` converts it", "give the field its column's type")
            }
            // SQL already refuses a list or a struct that has no storage.
            Loading { is_json: true, .. } if !field.is_in_another_table() => (
                value_if(
                    quote!(!#ty::IS_MANY && !::core::matches!(#ty::HAS_TABLE, __p::Some(false))),
                ),
                "`json` parses it",
                "store it in a plain column",
            ),
            Loading { has_default: true, .. } => (
                quote!(#ty::OF_DEFAULT),
                "`default` gives it its default where a query lacks its column",
                "remove `default`",
            ),
            _ => return None,
        };
        let message = format!(
            "a rule reads `{name}`, but sqlx's {how}, so a check in memory can let in a user whom the \
             SQL refuses; {advice}, or if it always equals what is stored, add `#[permission(as_stored)]`"
        );
        Some(Mismatch { kind, message })
    }

    /// The data layer and its column for the field, if the rules' SQL does not know of that name.
    pub(super) fn other_column(&self, field: &Field<'_>) -> Option<(&str, &str)> {
        let mut overridden_layers =
            self.overridden_layers.iter().filter(|_| field.storage.is_none());
        overridden_layers.find_map(|layer| Some((layer.library, layer.renames(field.name)?)))
    }

    fn unseen_diesel_table(&self) -> Option<TokenStream> {
        (self.table.is_none() && may_hide_diesel_table(self.input)).then(|| {
            let ident = &self.input.ident;
            let message = "Diesel infers this struct's table, but `Permissioned` cannot see that \
                           derive, so SQL calls would fail; add `#[diesel(table_name = ..)]`";
            warning::when_constant(quote!(__p::has_diesel_table!(#ident)), ident.span(), message)
        })
    }

    fn other_key(&self) -> Option<TokenStream> {
        let key = self.key.filter(|_| self.is_key_assumed)?;
        let layer = self.overridden_layers.iter().find(|layer| match layer.key {
            Key::Undeclared => false,
            Key::Field(declared) => declared != key,
            Key::Composite | Key::Unusable => true,
        })?;
        let message = format!(
            "the rules' SQL takes `{}` for the key, but {} declares another; mark each field of the \
             key `#[permission(key)]`, or remove `table`",
            unraw(key),
            layer.library
        );
        Some(warning::when_constant(true, key.span(), &message))
    }
}

/// Whether the type is a primitive integer. A `try_from` between two of them keeps the number.
pub(super) fn is_integer(ty: &Type) -> bool {
    matches!(ty, Type::Path(ty) if INTEGERS.iter().any(|name| ty.path.is_ident(name)))
}
