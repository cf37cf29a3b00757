//! Expands the function calls in a condition whose arguments are fields.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use super::condition::{Call, Condition, Operand, Root};
use super::expand::{Expander, path_text};
use super::path::FieldPath;
use crate::model::record::replace_self;
use crate::syntax::generated_at;

impl Expander<'_> {
    /// An expression of core's `Call`.
    pub(super) fn call(&self, call: &Call) -> TokenStream {
        let (model, span) = (&self.model, generated_at(call.span));
        let name = |index: usize| {
            format_ident!("__argument_{index}", span = generated_at(call.arguments[index].span()))
        };
        let fields =
            call.arguments.iter().enumerate().filter_map(|(index, argument)| match argument {
                Operand::Path(root, path) => Some((index, root, path)),
                _ => None,
            });
        // Read the user's fields first: a missing one decides the test even where there is no object.
        let mut fields: Vec<_> = fields.collect();
        fields.sort_by_key(|(_, root, _)| matches!(root, Root::Object));
        let reads =
            fields.iter().map(|(index, root, path)| self.read_argument(&name(*index), root, path));
        let described = fields.iter().map(|(index, ..)| {
            let operand = self.operand(&call.arguments[*index], &[]);
            let path = self.path(&call.arguments[*index], &[]);
            let whole = quote_spanned!(span=> __p::operand(#path, |__it| __it.argument_depth(), |__it| __p::binder!(__it)));
            quote!(__p::described(#operand, #whole))
        });
        let values =
            call.arguments.iter().enumerate().map(|(index, argument)| match argument.fixed() {
                Some(value) => replace_self(value.clone(), model),
                None => name(index).into_token_stream(),
            });
        let function = replace_self(call.function.clone(), model);
        let (text, reads_object) = (path_text(&call.text), call.reads_object());
        quote_spanned! {span=>
            __p::call::<#model, _, _, #reads_object>(
                #text,
                |__sources| {
                    #[allow(unused_imports)]
                    use __p::OwnedOutput as _;
                    #(#reads)*
                    __p::Ok(__p::Output(#function(#(#values),*)).returned())
                },
                || __p::arguments([#(#described),*]),
            )
        }
    }

    fn read_argument(&self, name: &Ident, root: &Root, path: &FieldPath) -> TokenStream {
        let span = generated_at(path.span);
        let sources = Ident::new("__sources", Span::call_site());
        let mut fields = path.view_fields();
        let start = match (root, self.user_field(path)) {
            (Root::User, Some(probe)) => {
                let first = fields.next();
                quote_spanned!(span=> #probe.read(#sources.user()?, |__it| __p::view(__it).#first)?)
            }
            (Root::User, None) => quote!(#sources.user()?),
            _ => quote!(#sources.object()?),
        };
        let field = fields.fold(
            start,
            |owner, field| quote_spanned!(span=> __p::view(__p::only_struct(#owner)?).#field),
        );
        let is_many = self.crosses_many(root, &path.prefix(path.hops.len() - 1), &[]);
        let message = "this leads through a list, so it is not one value; pass the list itself";
        quote_spanned! {span=>
            const _: () = ::core::assert!(!#is_many, #message);
            let #name = __p::argument(#field, |__it| __it.argument_depth())?;
        }
    }
}

impl Condition {
    /// Whether this is a single test that passes a field of the object to a call, and reads no variable
    /// of the `closures` around it. A check can then run it by itself.
    pub(super) fn is_test_with_call(&self, closures: usize) -> bool {
        let is_connective = matches!(self, Self::All(_) | Self::Any(_) | Self::Not(_));
        let operands = if is_connective { Vec::new() } else { self.operands() };
        operands.iter().any(|it| matches!(it, Operand::WithFields(call) if call.reads_object()))
            && !operands.iter().any(
                |it| matches!(it, Operand::Path(Root::Element(_, level), _) if *level < closures),
            )
    }
}
