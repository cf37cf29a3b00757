//! Parsing the expression of `when(...)`.

use proc_macro2::{Delimiter, Ident, Span, TokenStream};
use quote::quote_spanned;
use syn::{Error, Lit, Result};

use super::path::FieldPath;
use crate::syntax::{Token, lex, parse_fragment, unraw};

const MAX_DEPTH: usize = 64;

const GRAMMAR: &str = "a condition takes `&&`, `||`, `!`, comparisons, `.is_some()` and \
    `.is_none()` over fields, `user.field`, literals and constants; for more, write a `logic(...)`";

pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    IsTrue(Operand),
    IsSome(Operand),
    Compare(Operand, Comparison, Operand),
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// The comparison with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Equal => Self::Equal,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }
}

pub enum Operand {
    Object(FieldPath),
    User(FieldPath),
    Constant(TokenStream, Span),
    Number(TokenStream, Span),
    Text(TokenStream, Span),
}

impl Operand {
    pub fn span(&self) -> Span {
        match self {
            Self::Object(path) | Self::User(path) => path.span,
            Self::Constant(_, span) | Self::Number(_, span) | Self::Text(_, span) => *span,
        }
    }
}

impl Condition {
    /// `around` is where an empty condition is reported.
    pub fn parse(tokens: TokenStream, around: Span) -> Result<Self> {
        Parser::whole(tokens, around, 0)
    }

    pub fn object_paths<'a>(&'a self, paths: &mut Vec<&'a FieldPath>) {
        let operands = match self {
            Self::All(parts) | Self::Any(parts) => {
                return parts.iter().for_each(|part| part.object_paths(paths));
            }
            Self::Not(inner) => return inner.object_paths(paths),
            Self::IsTrue(operand) | Self::IsSome(operand) => vec![operand],
            Self::Compare(left, _, right) => vec![left, right],
        };
        paths.extend(operands.into_iter().filter_map(|operand| match operand {
            Operand::Object(path) => Some(path),
            _ => None,
        }));
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }
}

struct Parser {
    tokens: std::iter::Peekable<std::vec::IntoIter<Token>>,
    /// The last token taken, where a missing one is reported.
    last: Span,
}

impl Parser {
    fn whole(tokens: TokenStream, around: Span, depth: usize) -> Result<Condition> {
        let mut parser = Self { tokens: lex(tokens).into_iter().peekable(), last: around };
        let condition = parser.chain("||", Condition::Any, |parser| {
            parser.chain("&&", Condition::All, |parser| parser.term(depth, false))
        })?;
        match parser.next() {
            None => Ok(condition),
            Some(Token::Operator(operator, span)) if operator == "=" => {
                Err(Error::new(span, "write `==` to compare"))
            }
            Some(extra) => Err(unsupported(extra.span())),
        }
    }

    fn chain(
        &mut self,
        operator: &str,
        join: fn(Vec<Condition>) -> Condition,
        part: impl Fn(&mut Self) -> Result<Condition>,
    ) -> Result<Condition> {
        let mut parts = vec![part(self)?];
        while self.eat(operator) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    fn term(&mut self, depth: usize, is_negated: bool) -> Result<Condition> {
        if depth > MAX_DEPTH {
            let message = format!("this condition nests more than {MAX_DEPTH} deep; flatten it");
            return Err(Error::new(self.last, message));
        }
        if self.eat("!") {
            return Ok(self.term(depth + 1, true)?.negated());
        }
        if let Some(inner) = self.parentheses() {
            return Self::whole(inner, self.last, depth + 1);
        }
        let (left, method) = self.operand()?;
        if let Some(method) = method {
            let is_some = Condition::IsSome(left);
            return Ok(if method == "is_some" { is_some } else { is_some.negated() });
        }
        let Some((operator, comparison)) = self.comparison() else {
            return Ok(Condition::IsTrue(left));
        };
        if is_negated {
            let message = format!("`!` binds tighter than `{operator}`; write `!(a {operator} b)`");
            return Err(Error::new(self.last, message));
        }
        let compared = match self.operand()? {
            (right, None) => Condition::Compare(left, comparison, right),
            (_, Some(method)) => return Err(unsupported(method.span())),
        };
        Ok(if operator == "!=" { compared.negated() } else { compared })
    }

    fn comparison(&mut self) -> Option<(&'static str, Comparison)> {
        [
            ("==", Comparison::Equal),
            ("!=", Comparison::Equal),
            ("<", Comparison::Less),
            ("<=", Comparison::LessOrEqual),
            (">", Comparison::Greater),
            (">=", Comparison::GreaterOrEqual),
        ]
        .into_iter()
        .find(|(operator, _)| self.eat(operator))
    }

    /// An operand, and the `is_some` or `is_none` that is called on it.
    fn operand(&mut self) -> Result<(Operand, Option<Ident>)> {
        let sign = self.eat("-").then(|| quote_spanned!(self.last=> -));
        let is_global = sign.is_none() && self.eat("::");
        match self.next() {
            Some(Token::Literal(literal)) if !is_global => {
                let (span, tokens) = (literal.span(), quote_spanned!(self.last=> #sign #literal));
                match (Lit::new(literal), sign) {
                    (Lit::Int(_) | Lit::Float(_), _) | (Lit::Char(_) | Lit::Byte(_), None) => {
                        Ok((Operand::Number(tokens, span), None))
                    }
                    (Lit::Str(_), None) => Ok((Operand::Text(tokens, span), None)),
                    _ => Err(unsupported(span)),
                }
            }
            Some(Token::Word(first)) if sign.is_none() => self.named(first, is_global),
            Some(other) => Err(unsupported(other.span())),
            None => Err(Error::new(self.last, "expected a field, a literal or a constant")),
        }
    }

    fn named(&mut self, first: Ident, is_global: bool) -> Result<(Operand, Option<Ident>)> {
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
        if self.parentheses().is_some() {
            return Err(unsupported(last.span()));
        }
        let (fields, method) = self.members()?;
        let is_constant = is_global
            || segments.len() > 1
            || first == "true"
            || first == "false"
            || unraw(first).starts_with(char::is_uppercase);
        let joined = || fields.iter().map(unraw).collect::<Vec<_>>().join("__");
        let operand = match fields.first() {
            Some(field) if is_constant => return Err(unsupported(field.span())),
            Some(field) if first == "user" => {
                Operand::User(FieldPath::parse(&joined(), field.span())?)
            }
            Some(_) if first == "self" => {
                let message = format!("fields are named without `self`; write `{}`", joined());
                return Err(Error::new(first.span(), message));
            }
            Some(field) => {
                let message = format!("fields are joined by `__`; write `{first}__{}`", joined());
                return Err(Error::new(field.span(), message));
            }
            None if is_constant => {
                let root = is_global.then(|| quote_spanned!(first.span()=> ::));
                let path = quote_spanned!(first.span()=> #root #(#segments)::*);
                if first != "true" && first != "false" || segments.len() > 1 || is_global {
                    parse_fragment::<syn::Path>(path.clone())?;
                }
                Operand::Constant(path, first.span())
            }
            None => Operand::Object(FieldPath::of_word(first)?),
        };
        Ok((operand, method))
    }

    /// `.field.field`, up to a method call.
    fn members(&mut self) -> Result<(Vec<Ident>, Option<Ident>)> {
        let mut fields = Vec::new();
        while self.eat(".") {
            let member = self.word()?;
            match self.parentheses() {
                None => fields.push(member),
                Some(arguments)
                    if arguments.is_empty() && (member == "is_some" || member == "is_none") =>
                {
                    return Ok((fields, Some(member)));
                }
                Some(_) => return Err(unsupported(member.span())),
            }
        }
        Ok((fields, None))
    }

    fn word(&mut self) -> Result<Ident> {
        match self.next() {
            Some(Token::Word(word)) => Ok(word),
            _ => Err(unsupported(self.last)),
        }
    }

    fn parentheses(&mut self) -> Option<TokenStream> {
        match self.next_if(
            |token| matches!(token, Token::Group(it) if it.delimiter() == Delimiter::Parenthesis),
        ) {
            Some(Token::Group(group)) => Some(group.stream()),
            _ => None,
        }
    }

    fn eat(&mut self, operator: &str) -> bool {
        self.next_if(|token| matches!(token, Token::Operator(it, _) if it == operator)).is_some()
    }

    fn next(&mut self) -> Option<Token> {
        self.next_if(|_| true)
    }

    fn next_if(&mut self, is_wanted: impl FnOnce(&Token) -> bool) -> Option<Token> {
        self.tokens.next_if(is_wanted).inspect(|token| self.last = token.span())
    }
}

fn unsupported(span: Span) -> Error {
    Error::new(span, format!("this is not supported here: {GRAMMAR}"))
}
