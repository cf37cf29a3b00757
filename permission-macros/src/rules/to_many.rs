//! Asking the compiler whether a path leads to more than one value.

use proc_macro2::TokenStream;
use quote::quote;

use super::condition::{Operand, Root};
use super::expand::Expander;
use super::expand_condition::Variables;
use super::path::FieldPath;
use crate::syntax::unraw;

impl Expander<'_> {
    /// A constant expression: whether one of these hops, which all lead to structs, may lead to many.
    pub(super) fn crosses_many(
        &self,
        root: &Root,
        path: &FieldPath,
        variables: Variables<'_>,
    ) -> TokenStream {
        let each = (1..=path.hops.len()).map(|len| {
            let prefix = path.prefix(len);
            let (built, by_storage) = (
                self.hops(root, &prefix, variables),
                self.is_relation_to_many(root, &prefix, variables),
            );
            quote!(__p::leads_to_many(|| #built) || #by_storage)
        });
        quote!((false #(|| #each)*))
    }

    /// Two constant expressions: whether the operand leads through something that may be many, and
    /// whether it ends at a list.
    pub(super) fn multiplicity(
        &self,
        operand: &Operand,
        variables: Variables<'_>,
    ) -> [TokenStream; 2] {
        let built = self.path(operand, variables);
        let is_list = quote!(__p::is_list(|| #built, |__it| __it.depth()));
        match operand {
            Operand::Path(root, path) => {
                let by_storage = self.is_relation_to_many(root, path, variables);
                let owners = path.prefix(path.hops.len().saturating_sub(1));
                [self.crosses_many(root, &owners, variables), quote!((#is_list || #by_storage))]
            }
            // A literal's type is not inferred yet, so it cannot be probed.
            Operand::Number(..) => [quote!(false), quote!(false)],
            _ => [quote!(false), is_list],
        }
    }

    /// Whether the last hop is a relation with no field that may have many rows. Its type does not tell.
    pub(super) fn is_relation_to_many(
        &self,
        root: &Root,
        path: &FieldPath,
        variables: Variables<'_>,
    ) -> TokenStream {
        let Some((last, before)) = path.hops.split_last() else { return quote!(false) };
        let (model, field) = (&self.model, unraw(last));
        if let (Root::User, []) = (root, before) {
            return quote!(__p::is_users_relation_to_many::<#model>(#field));
        }
        let owner = self.hops(root, &path.prefix(before.len()), variables);
        quote!(__p::is_relation_to_many(|| #owner, #field))
    }
}
