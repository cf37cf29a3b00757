//! `field_lookup!` and `user_path!`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{Parse, ParseStream};
use syn::{Expr, Token, Type};

use crate::rules::expand::Expander;
use crate::rules::path::FieldPath;
use crate::syntax::{Core, generated_at, parse_fragment};

/// `ROOT, "path"`, and optionally `crate = path`.
struct Input<Root> {
    root: Root,
    path: FieldPath,
    core: Core,
}

impl<Root: Parse> Parse for Input<Root> {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let root = input.parse()?;
        input.parse::<Token![,]>()?;
        let path = FieldPath::of_string(&input.parse()?)?;
        let mut core = None;
        if input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
            input.parse::<Token![crate]>()?;
            input.parse::<Token![=]>()?;
            core = Some(input.parse()?);
            input.parse::<Option<Token![,]>>()?;
        }
        Ok(Self { root, path, core: Core(core) })
    }
}

pub fn field_lookup(input: TokenStream) -> syn::Result<TokenStream> {
    let Input::<Expr> { root, path, core } = parse_fragment(input)?;
    let (span, text, hops) = (generated_at(path.span), path.text(), path.view_fields());
    let lookup = quote_spanned! {span=>
        (#root).__lookup()
            #(.hop(|__it| __p::view(__it).#hops))*
            .finish(#text, |__it| __it.depth())
    };
    Ok(quote!({
        use #core::__private::{self as __p, LookupRoot as _};
        #lookup
    }))
}

pub fn user_path(input: TokenStream) -> syn::Result<TokenStream> {
    let Input::<Type> { root, path, core } = parse_fragment(input)?;
    let expander = Expander { core: &core, model: root.to_token_stream(), declared: None };
    let (text, test) = (path.text(), expander.names_user(&path));
    Ok(quote!({
        use #core::__private as __p;
        __p::user_path(#text, #test)
    }))
}
