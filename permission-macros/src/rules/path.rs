//! Paths such as `project__owner`: field names joined by `__`. Each field of a path is a *hop*.

use proc_macro2::{Ident, Span};
use syn::{Error, LitStr};

use crate::syntax::{hop_name, unraw, view_field};

const MAX_HOPS: usize = 16;

#[derive(Clone)]
pub struct FieldPath {
    /// Empty for a path that is only its root, such as a closure's variable or a bare `user`.
    pub hops: Vec<Ident>,
    pub span: Span,
}

impl FieldPath {
    pub fn of_field(field: Ident) -> Self {
        Self { span: field.span(), hops: vec![field] }
    }

    pub fn of_word(word: &Ident) -> syn::Result<Self> {
        Self::parse(&unraw(word), word.span())
    }

    pub fn of_string(text: &LitStr) -> syn::Result<Self> {
        Self::parse(&text.value(), text.span())
    }

    pub fn parse(text: &str, span: Span) -> syn::Result<Self> {
        let refuse = |message: String| Error::new(span, message);
        if text.is_empty() {
            return Err(refuse(
                "this path is empty; name a field, as in \"project__author\"".into(),
            ));
        }
        let hop = |name: &str| {
            hop_name(name.strip_prefix("r#").unwrap_or(name), span).ok_or_else(|| {
                refuse(if name.is_empty() {
                    "this path has an empty name; put one `__` between two fields".into()
                } else if name.contains('.') {
                    format!("fields are joined by `__`; write {:?}", text.replace('.', "__"))
                } else {
                    format!("{name:?} cannot be a field's name; write fields joined by `__`")
                })
            })
        };
        let hops: Vec<_> =
            text.split("__").take(MAX_HOPS + 1).map(hop).collect::<Result<_, _>>()?;
        if hops.len() > MAX_HOPS {
            return Err(refuse(format!(
                "this path has more than {MAX_HOPS} fields; shorten it, or delegate with `via`"
            )));
        }
        Ok(Self { hops, span })
    }

    /// The path of the first `len` hops.
    pub fn prefix(&self, len: usize) -> Self {
        Self { hops: self.hops[..len].to_vec(), span: self.span }
    }

    /// For each hop, the name of its field in the generated view struct.
    pub fn view_fields(&self) -> impl Iterator<Item = Ident> {
        self.hops.iter().map(view_field)
    }

    pub fn text(&self) -> String {
        self.hops.iter().map(unraw).collect::<Vec<_>>().join("__")
    }
}
