//! The names of tables and columns in options.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{LitStr, Token};

use crate::errors::Errors;
use crate::syntax::items::Named;

/// `"name"`, or the columns of a longer key as `("tenant_id", "id")`. There is at least one.
#[derive(Clone)]
pub struct Columns(Vec<LitStr>);

impl Columns {
    pub fn parse(item: &Named, example: &str, errors: &mut Errors) -> Option<Self> {
        let columns: Self = item.value(example, errors)?;
        for (index, name) in columns.0.iter().enumerate() {
            check_name(name, errors);
            if columns.0[..index].iter().any(|earlier| earlier.value() == name.value()) {
                errors.on(name, "this column is named twice; remove one");
            }
        }
        Some(columns)
    }

    pub fn first(&self) -> &LitStr {
        &self.0[0]
    }

    pub fn width(&self) -> usize {
        self.0.len()
    }

    pub fn values(&self) -> Vec<String> {
        self.0.iter().map(LitStr::value).collect()
    }
}

impl Parse for Columns {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        if !input.peek(syn::token::Paren) {
            return Ok(Self(vec![input.parse()?]));
        }
        let names;
        syn::parenthesized!(names in input);
        let all = names.parse_terminated(<LitStr as Parse>::parse, Token![,])?;
        if all.is_empty() {
            Err(names.error("no column"))
        } else {
            Ok(Self(all.into_iter().collect()))
        }
    }
}

impl ToTokens for Columns {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let names = &self.0;
        tokens.extend(quote!(&[#(#names),*]));
    }
}

/// The name of a table or a schema.
pub fn sql_name(item: &Named, example: &str, errors: &mut Errors) -> Option<LitStr> {
    item.value(example, errors).inspect(|name| check_name(name, errors))
}

fn check_name(name: &LitStr, errors: &mut Errors) {
    let text = name.value();
    if text.is_empty() || text.contains(char::is_control) {
        errors.on(name, "write a name that is not empty and has no control characters");
    }
}
