//! Warns of a path to another struct's field whose loaded value may differ from the stored one, or
//! that is `editable`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::condition::{Condition, Operand, Root};
use super::expand::Expander;
use super::expand_condition::Variables;
use super::path::FieldPath;
use super::{Kind, Rule};
use crate::syntax::{generated_at, unraw};
use crate::warning;

impl Expander<'_> {
    pub(super) fn mismatched_fields(&self, rule: &Rule) -> Vec<TokenStream> {
        let mut warnings = match &rule.kind {
            Kind::Author(Some(path)) | Kind::Collaborators(path) | Kind::Via(Some(path)) => {
                self.mismatched_on(&Root::Object, path, &[], false)
            }
            Kind::Within(path) => self.mismatched_on(&Root::Object, path, &[], true),
            _ => Vec::new(),
        };
        warnings
            .extend(rule.when.iter().flat_map(|it| self.mismatched_in(it, &[], rule.may_refuse())));
        warnings
    }

    fn mismatched_in(
        &self,
        condition: &Condition,
        variables: Variables<'_>,
        may_refuse: bool,
    ) -> Vec<TokenStream> {
        let of_operand = |operand: &Operand| match operand {
            Operand::Path(root, path) => self.mismatched_on(root, path, variables, may_refuse),
            _ => Vec::new(),
        };
        match condition {
            Condition::All(parts) | Condition::Any(parts) => parts
                .iter()
                .flat_map(|part| self.mismatched_in(part, variables, may_refuse))
                .collect(),
            Condition::Not(inner) => self.mismatched_in(inner, variables, true),
            Condition::SomeElement(of, inner, _) => {
                let variables = [variables, &[self.elements(of, variables)]].concat();
                [of_operand(of), self.mismatched_in(inner, &variables, may_refuse)].concat()
            }
            leaf => leaf.operands().into_iter().flat_map(of_operand).collect(),
        }
    }

    fn mismatched_on(
        &self,
        root: &Root,
        path: &FieldPath,
        variables: Variables<'_>,
        may_refuse: bool,
    ) -> Vec<TokenStream> {
        let skipped = match root {
            // SQL reads the user's fields from memory too, so they cannot differ.
            Root::User => path.hops.len(),
            // For the struct's own field, the derive puts the warning on the field itself.
            Root::Object => usize::from(self.declared.is_some()),
            Root::Element(..) => 0,
        };
        let warnings =
            path.hops.iter().map(unraw).enumerate().skip(skipped).map(|(index, field)| {
                let owner = self.owner_of_last(root, &path.prefix(index + 1), variables);
                let message = format!(
                    "another library's attribute makes `{field}` differ from what the rules' SQL reads; \
                     give a renamed field `#[permission(column = \"...\")]`, and one with sqlx's \
                     `skip`, `default`, `flatten`, `try_from` or `json` `#[permission(as_stored)]` \
                     if it always equals what is stored"
                );
                let model = &self.model;
                let doubt = quote!(__p::doubt_about::<#model, _>(#owner, #field, #may_refuse));
                let warning = warning::when(quote!(__p::Doubt::<{ #doubt }>), path.span, &message);
                quote!(const _: () = #warning;)
            });
        warnings.collect()
    }

    /// A closure whose result has the type of the struct that the path's last field is in. It
    /// takes the compiler far less time than the path itself would.
    fn owner_of_last(
        &self,
        root: &Root,
        path: &FieldPath,
        variables: Variables<'_>,
    ) -> TokenStream {
        let (model, span) = (&self.model, generated_at(path.span));
        let start = match root {
            Root::Element(..) => {
                let variable = self.hops(root, &path.prefix(0), variables);
                quote_spanned!(span=> __p::inside(__p::end_of(#variable)))
            }
            _ => quote!(__p::never::<#model>()),
        };
        let parents = path.prefix(path.hops.len() - 1);
        let owner = parents.view_fields().fold(
            start,
            |owner, field| quote_spanned!(span=> __p::inside(__p::view(#owner).#field)),
        );
        quote!(|| #owner)
    }
}
