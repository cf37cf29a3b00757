//! Parsing a condition's operands.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use syn::{Error, Lit, Result};

use super::parser::{Method, Parser, unsupported};
use super::{Call, Operand, Root};
use crate::rules::path::FieldPath;
use crate::syntax::{Token, check_fragment, parse_fragment, text, unraw};

impl Parser {
    /// An operand, and the method that is called on it. `is(role)` is a method of no operand.
    pub fn operand(&mut self) -> Result<(Option<Operand>, Option<Method>)> {
        let sign = self.eat("-").then(|| quote_spanned!(self.last=> -));
        let is_global = sign.is_none() && self.eat("::");
        match self.next() {
            Some(Token::Literal(literal)) if !is_global => {
                let (span, tokens) = (literal.span(), quote_spanned!(self.last=> #sign #literal));
                match (Lit::new(literal), sign) {
                    (Lit::Int(_) | Lit::Float(_), _) | (Lit::Char(_) | Lit::Byte(_), None) => {
                        Ok((Some(Operand::Number(tokens, span)), None))
                    }
                    (Lit::Str(_), None) => Ok((Some(Operand::Text(tokens, span)), None)),
                    _ => Err(unsupported(span)),
                }
            }
            Some(Token::Word(first)) if sign.is_none() => self.named(first, is_global),
            Some(other) => Err(unsupported(other.span())),
            None => Err(Error::new(self.last, "expected a field, a literal or a constant")),
        }
    }

    fn named(
        &mut self,
        first: Ident,
        is_global: bool,
    ) -> Result<(Option<Operand>, Option<Method>)> {
        let mut segments = vec![first];
        while self.eat("::") {
            segments.push(self.word()?);
        }
        let (first, last) = (&segments[0], &segments[segments.len() - 1]);
        if last == "None" {
            let message = "a missing value equals nothing; write `.is_none()` or `.is_some()`";
            return Err(Error::new(last.span(), message));
        }
        if last == "Some" {
            let message = "an `Option` compares with its value directly; remove the `Some`";
            return Err(Error::new(last.span(), message));
        }
        let is_word = !is_global && segments.len() == 1;
        let root = is_global.then(|| quote_spanned!(first.span()=> ::));
        let path = quote_spanned!(first.span()=> #root #(#segments)::*);
        let call = match self.group(Delimiter::Parenthesis) {
            Some(role) if is_word && first == "is" => {
                return Ok((None, Some(Method(first.clone(), role))));
            }
            Some(arguments) => Some(self.call(is_word.then_some(first), &path, &arguments)?),
            None => None,
        };
        let (fields, method) = self.members()?;
        let is_bool = is_word && (first == "true" || first == "false");
        let is_constant = !is_word || is_bool || unraw(first).starts_with(char::is_uppercase);
        if call.is_none()
            && is_constant
            && !is_bool
            && method.as_ref().is_some_and(Method::is_rusts)
        {
            parse_fragment::<syn::Path>(path.clone())?;
            return self.method_calls(path, fields, method);
        }
        let operand = match (call, fields.first()) {
            (None, _) if !is_constant => self.path(first, &fields, method.as_ref())?,
            (_, Some(field)) => return Err(unsupported(field.span())),
            (Some(call), None) => call,
            (None, None) => {
                if !is_bool {
                    parse_fragment::<syn::Path>(path.clone())?;
                }
                Operand::Constant(path, first.span())
            }
        };
        if method.is_none() && self.eat_word("as") {
            return Ok((Some(self.cast(operand)?), None));
        }
        Ok((Some(operand), method))
    }

    /// Parses `SETTINGS.load().limits.allows(user.plan)`, of which the first method is read already.
    fn method_calls(
        &mut self,
        mut receiver: TokenStream,
        mut fields: Vec<Ident>,
        mut method: Option<Method>,
    ) -> Result<(Option<Operand>, Option<Method>)> {
        let span = syn::spanned::Spanned::span(&receiver);
        loop {
            receiver = quote!(#receiver #(.#fields)*);
            check_fragment(&receiver)?;
            let Some(Method(name, arguments)) = method.take_if(|it| it.is_rusts()) else {
                return Ok((Some(Operand::Call(receiver, span)), method));
            };
            let call = self.call_of(&quote!(#receiver.#name), &arguments)?;
            (fields, method) = self.members()?;
            match (call, fields.first()) {
                (Operand::Call(called, _), _) => receiver = called,
                (_, Some(field)) => return Err(unsupported(field.span())),
                (with_fields, None) => return Ok((Some(with_fields), method)),
            }
        }
    }

    /// Parses what follows the `as` of `Level::Admin as i32`.
    fn cast(&mut self, operand: Operand) -> Result<Operand> {
        let Operand::Constant(value, span) = operand else {
            let message =
                "only a constant can be cast; cast the other side, or call a function of your own";
            return Err(Error::new(self.last, message));
        };
        let mut ty = vec![self.word()?];
        while self.eat("::") {
            ty.push(self.word()?);
        }
        let cast = quote_spanned!(span=> #value as #(#ty)::*);
        parse_fragment::<syn::Type>(quote_spanned!(span=> #(#ty)::*))?;
        Ok(Operand::Constant(cast, span))
    }

    fn path(&self, first: &Ident, fields: &[Ident], method: Option<&Method>) -> Result<Operand> {
        let joined = fields.iter().map(unraw).collect::<Vec<_>>().join("__");
        let level = self.variables.iter().rposition(|name| *name == unraw(first));
        let (root, field) = match (level, fields.first()) {
            (Some(level), None) => {
                let itself = FieldPath { hops: Vec::new(), span: first.span() };
                return Ok(Operand::Path(Root::Element(first.clone(), level), itself));
            }
            (Some(level), Some(field)) => (Root::Element(first.clone(), level), field),
            (None, Some(field)) if first == "user" => (Root::User, field),
            (None, None) if first == "self" && method.is_some_and(|it| it.0 == "is") => {
                return Err(Error::new(first.span(), "write `is(role)` without `self`"));
            }
            (None, None) if first == "user" && method.is_some_and(|it| it.0 == "is") => {
                let message = "`is` always asks about the user; write `is(role)` for this object, \
                               or `path.is(role)` for a related one";
                return Err(Error::new(first.span(), message));
            }
            (None, None) => return Ok(Operand::Path(Root::Object, FieldPath::of_word(first)?)),
            (None, Some(_)) if first == "self" => {
                let message = format!("fields are named without `self`; write `{joined}`");
                return Err(Error::new(first.span(), message));
            }
            (None, Some(field)) => {
                let message = format!("fields are joined by `__`; write `{first}__{joined}`");
                return Err(Error::new(field.span(), message));
            }
        };
        Ok(Operand::Path(root, FieldPath::parse(&joined, field.span())?))
    }

    /// Parses a call. `word` is the function's name, if its path is a single identifier.
    fn call(&self, word: Option<&Ident>, path: &TokenStream, arguments: &Group) -> Result<Operand> {
        let span = syn::spanned::Spanned::span(path);
        match word {
            Some(name) if name == "action" || name == "perm" => {
                return match arguments.stream().is_empty() {
                    true => Ok(Operand::Asked(name.clone())),
                    false => Err(Error::new(
                        arguments.span(),
                        format!("write `{name}()`; it takes nothing"),
                    )),
                };
            }
            Some(name) if name == "any" || name == "all" => {
                return Err(Error::new(span, format!("write it as `field.{name}(|x| CONDITION)`")));
            }
            _ => {}
        }
        parse_fragment::<syn::Path>(path.clone())?;
        self.call_of(path, arguments)
    }

    /// `path` names a function, or a method with its receiver.
    fn call_of(&self, path: &TokenStream, arguments: &Group) -> Result<Operand> {
        let span = syn::spanned::Spanned::span(path);
        // Reject brackets before parsing the arguments, so that calls cannot nest without bound.
        if let Some(group) = arguments.stream().into_iter().find(
            |it| matches!(it, TokenTree::Group(group) if group.delimiter() != Delimiter::None),
        ) {
            let message =
                "a call takes fields, literals and constants; do the rest inside your function";
            return Err(Error::new(group.span(), message));
        }
        let values = self.inside(arguments).values()?;
        if let Some(fixed) = values.iter().map(Operand::fixed).collect::<Option<Vec<_>>>() {
            return Ok(Operand::Call(quote_spanned!(span=> #path(#(#fixed),*)), span));
        }
        for value in &values {
            let message = match value {
                Operand::Path(Root::Object, path) if path.hops.len() > 1 => {
                    "a call takes only the object's own fields; for those of a related struct, \
                     put the call in a `role` there, and ask it with `path.is(role)`"
                }
                Operand::Path(Root::Element(..), _) => {
                    "a call takes only the object's and the user's fields; pass the whole list, \
                     or put the call in a `role` of the element, and ask it with `is`"
                }
                _ => continue,
            };
            return Err(Error::new(value.span(), message));
        }
        let text = text::of(quote!(#path #arguments));
        Ok(Operand::WithFields(Call { function: path.clone(), arguments: values, text, span }))
    }

    /// `.field.field`, up to a method call.
    fn members(&mut self) -> Result<(Vec<Ident>, Option<Method>)> {
        let mut fields = Vec::new();
        while self.eat(".") {
            let member = self.word()?;
            match self.group(Delimiter::Parenthesis) {
                None => fields.push(member),
                Some(arguments) => return Ok((fields, Some(Method(member, arguments)))),
            }
        }
        Ok((fields, None))
    }
}
