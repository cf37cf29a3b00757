//! Asking the compiler whether a path leads to more than one value.

use proc_macro2::TokenStream;
use quote::quote;

use super::condition::Root;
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

    /// The same for the last hop, if that is a relation with no field. Its type does not tell.
    fn is_relation_to_many(
        &self,
        root: &Root,
        path: &FieldPath,
        variables: Variables<'_>,
    ) -> TokenStream {
        let Some((last, before)) = path.hops.split_last() else { return quote!(false) };
        let (owner, field) = (self.hops(root, &path.prefix(before.len()), variables), unraw(last));
        quote!(__p::is_relation_to_many(|| #owner, #field))
    }
}
