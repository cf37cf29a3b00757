//! Emits compiler warnings at the user's own tokens, by reading a deprecated field there.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

/// A statement that warns at `span` if `answer`, an expression of core's `TypeBool` or `Doubt`, says so.
///
/// `span` must be the user's own: the compiler reports no deprecation in a derive's output.
pub fn when(answer: impl ToTokens, span: Span, message: &str) -> TokenStream {
    let (picked, field) = (Ident::new("__picked", span), Ident::new("warning", span));
    quote! {{
        struct Permission {
            #[deprecated = #message]
            warning: (),
        }

        let _ = |__warning: Permission| {
            let #picked = #answer.pick(__warning);
            #picked.#field
        };
    }}
}

/// An item that warns at `span` if `condition`, a constant expression, is true.
pub fn when_constant(condition: impl ToTokens, span: Span, message: &str) -> TokenStream {
    let warning = when(quote!(__p::TypeBool::<{ #condition }>), span, message);
    quote!(const _: () = #warning;)
}
