//! Parses an attribute's comma-separated items. Each is parsed alone, so an error in one hides no other.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::Parse;
use syn::{Attribute, Lit, LitStr, Meta};

use super::{flatten, parse_fragment};
use crate::errors::Errors;

pub enum Item {
    Named(Named),
    Text(LitStr),
}

pub struct Named {
    pub name: Ident,
    pub form: Form,
    /// The whole item.
    pub tokens: TokenStream,
}

pub enum Form {
    /// `name`
    Word,
    /// `name = tokens`
    Value(TokenStream),
    /// `name(tokens)`
    List(TokenStream),
}

/// The items of every attribute of this name.
pub fn of_attributes(attributes: &[Attribute], name: &str, errors: &mut Errors) -> Vec<Item> {
    let mut all = Vec::new();
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident(name)) {
        match &attribute.meta {
            Meta::List(list) => all.extend(parse(list.tokens.clone(), errors)),
            other => errors.on(other, format!("write `#[{name}(...)]`")),
        }
    }
    all
}

pub fn parse(tokens: TokenStream, errors: &mut Errors) -> Vec<Item> {
    let mut items = Vec::new();
    let mut current = Vec::new();
    let mut open_angles = 0_usize;
    for token in flatten(tokens) {
        let punctuation = if let TokenTree::Punct(it) = &token { it.as_char() } else { ' ' };
        match punctuation {
            ',' if current.is_empty() => errors.on(token, "remove this comma"),
            ',' if open_angles == 0 => items.extend(item(&std::mem::take(&mut current), errors)),
            _ => {
                open_angles += usize::from(punctuation == '<');
                open_angles = open_angles.saturating_sub(usize::from(punctuation == '>'));
                current.push(token);
            }
        }
    }
    items.extend(item(&current, errors));
    items
}

fn item(tokens: &[TokenTree], errors: &mut Errors) -> Option<Item> {
    let stream = |tokens: &[TokenTree]| tokens.iter().cloned().collect::<TokenStream>();
    let named = |name: &Ident, form| {
        Some(Item::Named(Named { name: name.clone(), form, tokens: stream(tokens) }))
    };
    let is_list = |it: &proc_macro2::Group| it.delimiter() == Delimiter::Parenthesis;
    let (culprit, message) = match tokens {
        [] => return None,
        [TokenTree::Ident(name)] => return named(name, Form::Word),
        [TokenTree::Ident(name), TokenTree::Group(list)] if is_list(list) => {
            return named(name, Form::List(list.stream()));
        }
        [TokenTree::Ident(name), TokenTree::Punct(equals), value @ ..]
            if equals.as_char() == '=' && !value.is_empty() =>
        {
            return named(name, Form::Value(stream(value)));
        }
        [only @ TokenTree::Literal(literal)] => match Lit::new(literal.clone()) {
            Lit::Str(text) => return Some(Item::Text(text)),
            _ => (only, "expected a name or a string"),
        },
        [TokenTree::Ident(_), TokenTree::Group(list), extra, ..] if is_list(list) => {
            (extra, "expected a comma before this")
        }
        [TokenTree::Ident(_), last @ TokenTree::Punct(equals)] if equals.as_char() == '=' => {
            (last, "expected a value after `=`")
        }
        [TokenTree::Ident(_), extra, ..] => (extra, "expected `,`, `= value` or `(...)`"),
        [TokenTree::Literal(_), extra, ..] => (extra, "expected a comma before this"),
        [first, ..] => (first, "expected a name"),
    };
    errors.on(culprit, message);
    None
}

impl Item {
    pub fn span(&self) -> Span {
        match self {
            Self::Named(named) => named.name.span(),
            Self::Text(text) => text.span(),
        }
    }

    /// The item as a named one. Reports an error if it is a string.
    pub fn named(self, errors: &mut Errors) -> Option<Named> {
        match self {
            Self::Named(named) => Some(named),
            Self::Text(text) => {
                errors.on(text, "expected a name here, not a string");
                None
            }
        }
    }
}

impl Named {
    /// The `value` of `name = value`. `example` shows one in the error.
    pub fn value<T: Parse>(&self, example: &str, errors: &mut Errors) -> Option<T> {
        let culprit = match &self.form {
            Form::Value(value) => match parse_fragment(value.clone()) {
                Ok(value) => return Some(value),
                Err(_) => value.clone(),
            },
            _ => self.name.to_token_stream(),
        };
        errors.on(culprit, format!("write it as `{} = {example}`", self.name));
        None
    }

    /// The items of `name(items)`.
    pub fn list(&self, example: &str, errors: &mut Errors) -> Vec<Item> {
        match &self.form {
            Form::List(list) if !list.is_empty() => parse(list.clone(), errors),
            _ => {
                errors.on(&self.name, format!("write it as `{}({example})`", self.name));
                Vec::new()
            }
        }
    }

    /// The name of an option that takes no value.
    pub fn flag(&self, errors: &mut Errors) -> Option<Ident> {
        if !matches!(self.form, Form::Word) {
            errors.on(&self.tokens, format!("write `{}` alone; it takes no value", self.name));
        }
        Some(self.name.clone())
    }
}
