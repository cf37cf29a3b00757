//! Warnings about rules that compile but usually grant to the wrong user.

use proc_macro2::TokenStream;
use quote::quote;

use super::adding::AddRules;
use super::expand::Expander;
use super::path::FieldPath;
use super::{Kind, Rule};
use crate::model::record::Record;
use crate::syntax::unraw;
use crate::warning;

impl Expander<'_> {
    /// An item with all warnings about the rules. It must be outside any `allow(deprecated)`. `record`
    /// is the model's struct, where the macro sees it.
    pub fn lints(
        &self,
        rules: &[Rule],
        record: Option<&Record<'_>>,
        add_rules: &AddRules,
    ) -> Option<TokenStream> {
        let core = self.core;
        let warnings = rules.iter().filter_map(|rule| match &rule.kind {
            Kind::Author(Some(path)) | Kind::Collaborators(path) => self.foreign_id(path, record),
            Kind::Author(None) => self.bare_author(rule),
            _ => None,
        });
        let twice = rules.iter().flat_map(|rule| self.hops_crossed_twice(rule, rules));
        let mismatched = rules.iter().flat_map(|rule| self.mismatched_fields(rule));
        let own = record.into_iter().flat_map(|record| record.disagreements(rules));
        let tests = rules.iter().flat_map(|rule| self.misleading_tests(rule));
        let tests = tests.chain(rules.iter().flat_map(|rule| self.rows_of_any_user(rule, rules)));
        let adding = self.open_to_add(rules, add_rules);
        let warnings: Vec<_> =
            warnings.chain(tests).chain(adding).chain(twice).chain(mismatched).chain(own).collect();
        (!warnings.is_empty())
            .then(|| quote!(const _: () = { use #core::__private::{self as __p, BareUser as _, Otherwise as _}; #(#warnings)* };))
    }

    fn foreign_id(&self, path: &FieldPath, record: Option<&Record<'_>>) -> Option<TokenStream> {
        let (last, parents) = path.hops.split_last()?;
        let field = unraw(last);
        let may_be_an_id = match record {
            Some(record) if parents.is_empty() => record.ids().any(|(name, _)| name == field),
            // Skip the names that never hold another struct's key, which saves compile time.
            _ => !["author", "owner", "user"].contains(&field.as_str()),
        };
        may_be_an_id.then(|| self.warn_of_foreign_id(path, &quote!(#field), &path.text()))
    }

    /// The foreign id warning for a bare `author` in a block, where the macro does not know the field's name.
    fn bare_author(&self, rule: &Rule) -> Option<TokenStream> {
        let (core, model) = (self.core, &self.model);
        let path = FieldPath::parse("author_id", rule.span).ok()?;
        let field = quote!(<#model as #core::Permissioned>::__INFO.bare_author);
        Some(self.warn_of_foreign_id(&path, &field, "author_id"))
    }

    fn warn_of_foreign_id(&self, path: &FieldPath, field: &TokenStream, text: &str) -> TokenStream {
        let message = format!(
            "`{text}` is the key of another struct than the user, so a user whose id happens to be \
             equal gets in; lead the path to a user's id, or if it is one, write \
             `authenticated(ACTIONS, when({text} == user.id))`"
        );
        let (model, owner) = (&self.model, self.object_path(&path.prefix(path.hops.len() - 1)));
        let condition = quote!(__p::is_foreign_id::<#model, _, _>(|| #owner, #field));
        warning::when_constant(condition, path.span, &message)
    }
}
