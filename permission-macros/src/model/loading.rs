//! Reads `#[sqlx(..)]` to learn how sqlx's `FromRow` derive fills each field.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Attribute, Type};

use super::data_layer::{Options, in_style};
use super::derives;
use super::record::{Field, Record, replace_self};
use super::storage::Storage;
use crate::syntax::unraw;

/// The `#[sqlx(..)]` options that apply to one field, from the field and from its struct.
pub struct Loading {
    pub column: String,
    pub is_skipped: bool,
    /// Whether the field gets its default if the query lacks its column.
    pub has_default: bool,
    pub is_flattened: bool,
    pub is_json: bool,
    /// Whether `None` is stored as NULL, and not as JSON's `null`.
    pub is_nullable_json: bool,
    /// The type that the column is read as, before it is converted.
    pub try_from: Option<Type>,
}

impl Loading {
    pub fn of(name: &Ident, field: &[Attribute], of_struct: &[Attribute]) -> Self {
        let (field, of_struct) = (Options::of(field, "sqlx"), Options::of(of_struct, "sqlx"));
        let styled = || in_style(&unraw(name), &of_struct.text("rename_all")?);
        Self {
            column: field.text("rename").or_else(styled).unwrap_or_else(|| unraw(name)),
            is_skipped: field.has("skip"),
            has_default: field.has("default") || of_struct.has("default"),
            is_flattened: field.has("flatten"),
            is_json: field.has("json"),
            is_nullable_json: field.names("json").is_some_and(|it| !it.is_empty()),
            try_from: field.value::<syn::LitStr>("try_from").and_then(|it| it.parse().ok()),
        }
    }
}

impl Field<'_> {
    /// Whether the field's values are in another table, so that the struct's own row has no column for it.
    pub fn is_in_another_table(&self) -> bool {
        matches!(self.storage, Some(Storage::Reverse(_) | Storage::Through { .. }))
    }
}

impl Record<'_> {
    /// The value of `Table::selected`: the columns that `FromRow` reads, if they are known and none is
    /// optional.
    pub(super) fn selected(&self) -> Option<TokenStream> {
        let is_read = |field: &&Field<'_>| {
            !(field.loading.is_skipped || field.loading.has_default && field.is_in_another_table())
        };
        let selected = self.fields.iter().filter(is_read);
        let selected = selected.map(|it| (!it.loading.has_default).then(|| self.selected_for(it)));
        let selected = selected.collect::<Option<Vec<_>>>()?;
        derives::has_derive(self.input, &["FromRow"]).then(|| quote!(__p::Some(&[#(#selected),*])))
    }

    /// The `Selected` of one field.
    pub(super) fn selected_for(&self, Field { loading, ty, .. }: &Field<'_>) -> TokenStream {
        let Loading { column, try_from, .. } = loading;
        if !loading.is_flattened {
            return quote!(__p::Selected::Column(#column));
        }
        let ty = replace_self(try_from.as_ref().unwrap_or(ty).to_token_stream(), &self.input.ident);
        quote!(__p::Selected::Flattened(__p::TypeOf::<#ty>::TABLE))
    }
}
