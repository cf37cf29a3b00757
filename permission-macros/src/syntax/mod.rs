//! Token helpers that all the macros share.

pub mod items;
pub mod text;

use proc_macro2::{Delimiter, Group, Ident, Literal, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};

/// The path of `permission_core`.
#[derive(Clone)]
pub struct Core(pub Option<syn::Path>);

impl Core {
    /// The path with its tokens at `span`, so that an error in what it names points there.
    pub fn at(&self, span: Span) -> TokenStream {
        match &self.0 {
            Some(path) => path.to_token_stream(),
            None => quote_spanned!(span=> ::permission_core),
        }
    }
}

impl ToTokens for Core {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.at(Span::call_site()));
    }
}

/// A span for generated code: errors point at `span`, and lints see a macro's output.
pub fn generated_at(span: Span) -> Span {
    Span::call_site().located_at(span)
}

/// The `Site` of a token. Generated code has `__private` in scope as `__p`.
pub fn site(span: Span) -> TokenStream {
    let place = quote_spanned!(span=> file: ::core::file!(), line: ::core::line!());
    quote!(__p::Site { #place })
}

/// An item that hands `value` to `inventory`.
pub fn submit(value: TokenStream) -> TokenStream {
    quote!(__p::inventory::submit!(#value);)
}

/// `Some(value)` or `None`, as an expression.
pub fn optional(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or_else(|| quote!(__p::None), |value| quote!(__p::Some(#value)))
}

/// An identifier without its `r#`.
pub fn unraw(ident: &Ident) -> String {
    syn::ext::IdentExt::unraw(ident).to_string()
}

/// The identifier that names a field or a constant, if `name` can be one.
pub fn identifier(name: &str, span: Span) -> Option<Ident> {
    let mut chars = name.chars();
    let starts_well = chars.next().is_some_and(|c| c == '_' || unicode_ident::is_xid_start(c));
    let is_valid = starts_well
        && chars.all(unicode_ident::is_xid_continue)
        && !matches!(name, "_" | "self" | "Self" | "super" | "crate");
    is_valid.then(|| Ident::new_raw(name, span))
}

/// The name of a field or a relation on a path. Unlike a field, a relation may be called `crate`.
pub fn hop_name(name: &str, span: Span) -> Option<Ident> {
    identifier(name, span)
        .or_else(|| matches!(name, "crate" | "super").then(|| Ident::new(name, span)))
}

/// The name of the view struct's field for a hop. `crate` and `super` get a prefix, since no field can
/// be called so.
pub fn view_field(hop: &Ident) -> Ident {
    match identifier(&unraw(hop), hop.span()) {
        Some(_) => hop.clone(),
        None => Ident::new(&format!("__{hop}"), hop.span()),
    }
}

/// Refuses input that would overflow the stack of our own recursive functions.
pub fn check_depth(tokens: &TokenStream) -> syn::Result<()> {
    check_size(tokens, 256, usize::MAX)
}

/// Refuses a Rust expression or type that would overflow the stack of syn's
/// parser, which also recurses on what has no brackets, such as `!!!x`.
pub fn check_fragment(tokens: &TokenStream) -> syn::Result<()> {
    check_size(tokens, 32, 512)
}

fn check_size(tokens: &TokenStream, max_depth: usize, max_tokens: usize) -> syn::Result<()> {
    let (mut open, mut count) = (vec![tokens.clone().into_iter()], 0);
    while let Some(innermost) = open.last_mut() {
        let Some(token) = innermost.next() else {
            open.pop();
            continue;
        };
        count += 1;
        let excess = match &token {
            _ if count > max_tokens => format!("this is more than {max_tokens} tokens long"),
            TokenTree::Group(_) if open.len() > max_depth => {
                format!("brackets nest more than {max_depth} deep")
            }
            TokenTree::Group(group) => {
                open.push(group.stream().into_iter());
                continue;
            }
            _ => continue,
        };
        return Err(syn::Error::new(
            token.span(),
            excess + "; give a part of it a name of its own",
        ));
    }
    Ok(())
}

/// `syn::parse2` for a type or a path in an attribute.
pub fn parse_fragment<T: syn::parse::Parse>(tokens: TokenStream) -> syn::Result<T> {
    check_fragment(&tokens)?;
    syn::parse2(tokens)
}

/// The tokens, without the invisible groups that `macro_rules!` puts around fragments.
pub fn flatten(tokens: TokenStream) -> Vec<TokenTree> {
    flatten_unless(tokens, |_| false)
}

/// Like `flatten`, but a fragment with a `binds_loosely` character is parenthesized, to keep its precedence.
fn flatten_unless(tokens: TokenStream, binds_loosely: fn(char) -> bool) -> Vec<TokenTree> {
    let mut flat = Vec::new();
    for token in tokens {
        match token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                let inner = flatten_unless(group.stream(), binds_loosely);
                if inner
                    .iter()
                    .any(|it| matches!(it, TokenTree::Punct(it) if binds_loosely(it.as_char())))
                {
                    let mut kept = Group::new(Delimiter::Parenthesis, inner.into_iter().collect());
                    kept.set_span(group.span());
                    flat.push(kept.into());
                } else {
                    flat.extend(inner);
                }
            }
            token => flat.push(token),
        }
    }
    flat
}

/// A token in which an operator such as `&&` is one piece, not two `Punct`s.
#[derive(Clone)]
pub enum Token {
    Word(Ident),
    Literal(Literal),
    Operator(String, Span),
    Group(Group),
}

impl Token {
    pub fn span(&self) -> Span {
        match self {
            Self::Word(word) => word.span(),
            Self::Literal(literal) => literal.span(),
            Self::Operator(_, span) => *span,
            Self::Group(group) => group.span(),
        }
    }
}

pub fn lex(tokens: TokenStream) -> Vec<Token> {
    const PAIRS: [&str; 10] = ["::", "==", "!=", "<=", ">=", "&&", "||", "=>", "->", ".."];

    let mut lexed = Vec::new();
    let mut trees = flatten_unless(tokens, |c| "|&=<>".contains(c)).into_iter().peekable();
    while let Some(tree) = trees.next() {
        lexed.push(match tree {
            TokenTree::Ident(word) => Token::Word(word),
            TokenTree::Literal(literal) => Token::Literal(literal),
            TokenTree::Group(group) => Token::Group(group),
            TokenTree::Punct(first) => {
                let second = trees.next_if(|next| {
                    first.spacing() == Spacing::Joint
                        && matches!(next, TokenTree::Punct(_))
                        && PAIRS.contains(&format!("{first}{next}").as_str())
                });
                let second = second.map(|it| it.to_string()).unwrap_or_default();
                Token::Operator(format!("{first}{second}"), first.span())
            }
        });
    }
    lexed
}
