//! Warnings where a struct has our `table`, and another library's attributes say otherwise.

use proc_macro2::TokenStream;
use quote::quote;

use super::foreign::Key;
use super::record::{Field, Record};
use crate::rules::Rule;
use crate::syntax::unraw;
use crate::warning;

impl Record<'_> {
    /// The warnings about the key, and about the fields that the struct's own rules read.
    pub fn disagreements(&self, rules: &[Rule]) -> Vec<TokenStream> {
        let paths = rules.iter().flat_map(Rule::object_paths);
        let read: Vec<_> = paths.filter_map(|path| path.hops.first().map(unraw)).collect();
        let fields = self.fields.iter().filter(|field| {
            self.key == Some(field.name) || field.names().any(|name| read.contains(&name))
        });
        let columns = fields.filter_map(|field| {
            let (name, (library, column)) = (unraw(field.name), self.other_column(field)?);
            let message = format!(
                "{library} reads `{name}` from the column {column:?}, but the rules' SQL reads \
                 {name:?}; add `#[permission(column = {column:?})]`"
            );
            Some(warning::when_constant(true, field.name.span(), &message))
        });
        columns.chain(self.other_key()).collect()
    }

    /// The names by which a path reaches a column that another library calls otherwise.
    pub(super) fn renamed(&self) -> TokenStream {
        let fields = self.fields.iter().filter(|field| self.other_column(field).is_some());
        let names = fields.flat_map(Field::names);
        quote!(&[#(#names),*])
    }

    fn other_column(&self, field: &Field<'_>) -> Option<(&str, &str)> {
        let mut unheeded = self.unheeded.iter().filter(|_| field.storage.is_none());
        unheeded.find_map(|foreign| Some((foreign.library, foreign.renames(field.name)?)))
    }

    fn other_key(&self) -> Option<TokenStream> {
        let key = self.key.filter(|_| self.is_key_assumed)?;
        let foreign = self.unheeded.iter().find(|foreign| match foreign.key {
            Key::Undeclared => false,
            Key::Field(declared) => declared != key,
            Key::Unusable => true,
        })?;
        let message = format!(
            "the rules' SQL takes `{}` for the key, but {} declares another; mark a field that is \
             unique by itself `#[permission(key)]`, or remove `table`",
            unraw(key),
            foreign.library
        );
        Some(warning::when_constant(true, key.span(), &message))
    }
}
