//! Reading the arguments of `#[permission_required(...)]`.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Error, Expr, ExprPath, LitStr, Token, Type};

use crate::errors::{Errors, suggest};
use crate::syntax::text;

const OPTIONS: [&str; 10] = [
    "user",
    "obj",
    "model",
    "any_of",
    "login_url",
    "raise_exception",
    "not_found",
    "overridable",
    "map_err",
    "crate",
];

const TWO_OBJECTS: &str = "a guard has one object, by `obj` or by `let`; for another, add a second `#[permission_required]`";

#[derive(Default)]
pub struct Arguments {
    /// One permission of each list is required.
    pub requires: Vec<Vec<Permission>>,
    pub user: Option<Expr>,
    pub object: Option<Expr>,
    /// What stands between `let` and `=`, if the object is given so.
    pub binding: Option<Binding>,
    pub model: Option<Type>,
    pub login_url: Option<LitStr>,
    pub raise_exception: Option<()>,
    pub not_found: Option<()>,
    pub overridable: Option<()>,
    pub map_err: Option<ExprPath>,
    pub core: Option<syn::Path>,
    /// The options as they were written, for the manifest.
    pub written: Vec<String>,
    /// Whether an argument failed to parse, so that it is not also reported as missing.
    pub has_mistakes: bool,
}

/// A permission as written: a string, or the path of a constant.
pub struct Permission {
    pub tokens: TokenStream,
    pub span: Span,
}

/// The variable of `let mut note: Note = ..`, under which the body has the checked object.
pub struct Binding {
    pub mutability: Option<Token![mut]>,
    pub name: Ident,
    pub ty: Option<Type>,
}

impl Parse for Binding {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (mutability, name) = (input.parse()?, input.parse()?);
        let ty = input.parse::<Option<Token![:]>>()?.map(|_| input.parse()).transpose()?;
        input.parse::<Token![=]>()?;
        Ok(Self { mutability, name, ty })
    }
}

impl Parse for Permission {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let span = input.span();
        if input.peek(LitStr) {
            let name: LitStr = input.parse()?;
            let text = name.value();
            if text.split_once('.').is_none_or(|(app, rest)| app.is_empty() || rest.is_empty()) {
                let message =
                    "write a permission as \"app_label.codename\", such as \"blog.change_article\"";
                return Err(Error::new(span, message));
            }
            return Ok(Self { tokens: name.into_token_stream(), span });
        }
        let expected =
            "expected a permission, such as \"blog.change_article\" or `Article::CHANGE`";
        let path: syn::Path = input.parse().map_err(|_| Error::new(span, expected))?;
        Ok(Self { tokens: path.into_token_stream(), span })
    }
}

impl Arguments {
    pub fn parse(tokens: TokenStream, errors: &mut Errors) -> Self {
        let mut arguments = Self::default();
        let each = |input: ParseStream<'_>| {
            while !input.is_empty() {
                let read = arguments.add(input, errors).and_then(|()| match input.is_empty() {
                    true => Ok(()),
                    false => input.parse::<Token![,]>().map(drop),
                });
                if errors.keep(read).is_none() {
                    skip_argument(input)?;
                }
            }
            Ok(())
        };
        let parsed = each.parse2(tokens);
        errors.keep(parsed);
        if arguments.requires.is_empty() && errors.count() == 0 {
            let example = "`#[permission_required(\"blog.change_article\")]`";
            errors.at(Span::call_site(), format!("name a permission, as in {example}"));
        }
        arguments.has_mistakes = errors.count() > 0;
        arguments
    }

    /// Whether the object is given as `obj = None`.
    pub fn is_model_wide(&self) -> bool {
        self.binding.is_none()
            && matches!(&self.object, Some(Expr::Path(it)) if it.path.is_ident("None"))
    }

    fn add(&mut self, input: ParseStream<'_>, errors: &mut Errors) -> syn::Result<()> {
        if let Some(keyword) = input.parse::<Option<Token![let]>>()? {
            return self.add_binding(keyword, input);
        }
        let is_option = !input.peek2(Token![::])
            && input.fork().call(Ident::parse_any).is_ok_and(|word| {
                input.peek2(Token![=]) || !word.to_string().starts_with(char::is_uppercase)
            });
        if !is_option {
            self.requires.push(vec![input.parse()?]);
            return Ok(());
        }
        let name = Ident::parse_any(input)?;
        let written = &mut self.written;
        match name.to_string().as_str() {
            "any_of" => self.requires.push(alternatives(&name, input)?),
            "user" => errors.set_once(&mut self.user, &name, value(&name, input, written)?),
            "obj" if self.binding.is_some() => return Err(Error::new(name.span(), TWO_OBJECTS)),
            "obj" => errors.set_once(&mut self.object, &name, value(&name, input, written)?),
            "model" => errors.set_once(&mut self.model, &name, value(&name, input, written)?),
            "map_err" => {
                let advice = "write it as `map_err = path`, with the name of a function \
                    that takes the `PermissionDenied` and returns your error";
                match value(&name, input, written) {
                    Ok(Some(Expr::Path(path))) => {
                        errors.set_once(&mut self.map_err, &name, Some(path));
                    }
                    _ => return Err(Error::new(name.span(), advice)),
                }
            }
            "crate" => {
                errors.set_once(&mut self.core, &name, value(&name, input, &mut Vec::new())?)
            }
            "login_url" => {
                let url: Option<LitStr> = value(&name, input, written)?;
                if url.as_ref().is_some_and(|it| {
                    it.value().is_empty() || it.value().contains(char::is_control)
                }) {
                    errors.on(&url, "write a URL such as \"/login\", with no control characters");
                }
                errors.set_once(&mut self.login_url, &name, url);
            }
            flag @ ("raise_exception" | "not_found" | "overridable") => {
                if input.peek(Token![=]) {
                    return Err(Error::new(
                        name.span(),
                        format!("write `{name}` alone; it takes no value"),
                    ));
                }
                written.push(flag.to_owned());
                let slot = match flag {
                    "not_found" => &mut self.not_found,
                    "overridable" => &mut self.overridable,
                    _ => &mut self.raise_exception,
                };
                errors.set_once(slot, &name, Some(()));
            }
            other => {
                let message = format!("unknown option `{name}`; {}", suggest(other, OPTIONS));
                return Err(Error::new(name.span(), message));
            }
        }
        Ok(())
    }

    fn add_binding(&mut self, keyword: Token![let], input: ParseStream<'_>) -> syn::Result<()> {
        let shape = |_| Error::new(keyword.span, "write it as `let name = EXPR`, with one name");
        let binding: Binding = input.parse().map_err(shape)?;
        let object: Expr = input.parse()?;
        if self.object.is_some() {
            return Err(Error::new(keyword.span, TWO_OBJECTS));
        }
        let name = &binding.name;
        self.written.push(text::of(quote!(let #name = #object)));
        (self.binding, self.object) = (Some(binding), Some(object));
        Ok(())
    }
}

fn value<T: Parse + ToTokens>(
    name: &Ident,
    input: ParseStream<'_>,
    written: &mut Vec<String>,
) -> syn::Result<Option<T>> {
    if input.parse::<Option<Token![=]>>()?.is_none() || input.is_empty() {
        return Err(Error::new(name.span(), format!("write it as `{name} = ...`")));
    }
    let value: T = input.parse()?;
    written.push(text::of(quote!(#name = #value)));
    Ok(Some(value))
}

fn alternatives(name: &Ident, input: ParseStream<'_>) -> syn::Result<Vec<Permission>> {
    let empty = || Error::new(name.span(), "write it as `any_of(\"app.first\", \"app.second\")`");
    if !input.peek(syn::token::Paren) {
        return Err(empty());
    }
    let list: proc_macro2::Group = input.parse()?;
    let permissions =
        Punctuated::<Permission, Token![,]>::parse_terminated.parse2(list.stream())?;
    if permissions.is_empty() { Err(empty()) } else { Ok(permissions.into_iter().collect()) }
}

fn skip_argument(input: ParseStream<'_>) -> syn::Result<()> {
    while !input.is_empty() && input.parse::<Option<Token![,]>>()?.is_none() {
        input.parse::<TokenTree>()?;
    }
    Ok(())
}
