//! Gathering every mistake, so that one build reports them all.

use std::fmt::Display;

use proc_macro2::{Ident, Span, TokenStream};
use quote::ToTokens;

#[derive(Default)]
pub struct Errors(Vec<syn::Error>);

impl Errors {
    pub fn at(&mut self, span: Span, message: impl Display) {
        self.0.push(syn::Error::new(span, message));
    }

    pub fn on(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.0.push(syn::Error::new_spanned(tokens, message));
    }

    /// The value, or `None` with the error kept.
    pub fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.0.push(error)).ok()
    }

    /// Stores an option's value, or reports an error if the option was given before.
    pub fn set_once<T>(&mut self, slot: &mut Option<T>, option: &Ident, value: Option<T>) {
        if slot.is_some() {
            self.on(option, format!("`{option}` is given twice; remove one"));
        } else {
            *slot = value;
        }
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn first(&self) -> Option<&syn::Error> {
        self.0.first()
    }

    /// The errors, followed by `output`.
    pub fn before(self, output: TokenStream) -> TokenStream {
        self.0.into_iter().map(syn::Error::into_compile_error).chain([output]).collect()
    }
}

/// "did you mean `x`?" if a known name resembles `name`, else a list of them.
pub fn suggest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    const LONGEST_COMPARED: usize = 128;
    const MOST_LISTED: usize = 24;

    let known: Vec<S> = known.into_iter().collect();
    let known = || known.iter().map(S::as_ref);
    let nearest = known()
        .filter(|known| name.len().max(known.len()) <= LONGEST_COMPARED)
        .map(|known| (strsim::osa_distance(name, known), known))
        .min()
        .filter(|(edits, known)| *edits <= known.len().max(name.len()).div_ceil(3));
    let listed: Vec<_> = known().take(MOST_LISTED).map(|name| format!("`{name}`")).collect();
    match nearest {
        Some((_, nearest)) => format!("did you mean `{nearest}`?"),
        None if listed.is_empty() => "there are none".to_owned(),
        None => format!("write one of {}", listed.join(", ")),
    }
}
