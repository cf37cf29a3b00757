//! Parsing a condition's operators and methods.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream};
use quote::quote_spanned;
use syn::{Error, Result};

use super::{Comparison, Condition, Operand};
use crate::syntax::{Token, identifier, lex, unraw};

const MAX_DEPTH: usize = 64;

/// Limit on nested closures, since each use of a variable repeats the paths of the closures around it.
const MAX_CLOSURES: usize = 8;

const GRAMMAR: &str = "a condition takes `&&`, `||`, `!`, comparisons, `in [..]`, `.is_some()`, \
    `.is_none()`, `.contains(x)`, `.intersects(x)`, `.any(|x| ..)`, `.all(|x| ..)` and `.is(role)` \
    over fields, `user.field`, literals, constants and calls; for more, call a function of your own";

impl Condition {
    /// `around` is where an empty condition is reported.
    pub fn parse(tokens: TokenStream, around: Span) -> Result<Self> {
        Parser::new(tokens, around, Vec::new()).whole(0)
    }
}

pub(super) struct Parser {
    tokens: std::iter::Peekable<std::vec::IntoIter<Token>>,
    /// The span of the last token taken, where a missing token is reported.
    pub last: Span,
    /// The variables of the enclosing closures, the outermost first.
    pub variables: Vec<String>,
}

/// A method that is called on an operand, or `is` alone.
pub(super) struct Method(pub Ident, pub Group);

impl Method {
    /// Whether it is one of the receiver's own, and not of the grammar.
    pub fn is_rusts(&self) -> bool {
        const GRAMMARS: [&str; 8] =
            ["is", "is_some", "is_none", "any", "all", "contains", "intersects", "iter"];
        !GRAMMARS.iter().any(|name| self.0 == name)
    }
}

impl Parser {
    fn new(tokens: TokenStream, around: Span, variables: Vec<String>) -> Self {
        let mut tokens = lex(tokens);
        tokens.pop_if(|last| matches!(last, Token::Operator(it, _) if it == ","));
        Self { tokens: tokens.into_iter().peekable(), last: around, variables }
    }

    pub fn inside(&self, group: &Group) -> Self {
        Self::new(group.stream(), group.span(), self.variables.clone())
    }

    fn whole(mut self, depth: usize) -> Result<Condition> {
        let condition = self.chain("||", Condition::Any, |parser| {
            parser.chain("&&", Condition::All, |parser| parser.term(depth, false))
        })?;
        match self.next() {
            None => Ok(condition),
            Some(Token::Operator(operator, span)) if operator == "=" => {
                Err(Error::new(span, "write `==` to compare"))
            }
            Some(extra) => {
                Err(misplaced_operator(&extra).unwrap_or_else(|| unsupported(extra.span())))
            }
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
        if let Some(inner) = self.group(Delimiter::Parenthesis) {
            return self.inside(&inner).whole(depth + 1);
        }
        let left = match self.operand()? {
            (left, Some(method)) => return self.method(left, method, depth),
            (left, None) => left.ok_or_else(|| unsupported(self.last))?,
        };
        let Some((operator, comparison)) = self.comparison() else {
            return Ok(Condition::IsTrue(left));
        };
        if is_negated {
            let message = format!("`!` binds tighter than `{operator}`; write `!(a {operator} b)`");
            return Err(Error::new(self.last, message));
        }
        if operator == "in" {
            return self.list(&left);
        }
        let span = left.span();
        let compared = match comparison {
            Comparison::Equal => Condition::equality(left, self.value()?, span),
            _ => Condition::Compare(left, comparison, self.value()?, span),
        };
        Ok(if operator == "!=" { compared.negated() } else { compared })
    }

    fn comparison(&mut self) -> Option<(&'static str, Comparison)> {
        if self.eat_word("in") {
            return Some(("in", Comparison::Equal));
        }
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

    /// Parses what follows the `in` of `a in [B, C]` or `a in CONSTANT`.
    fn list(&mut self, left: &Operand) -> Result<Condition> {
        let Some(list) = self.group(Delimiter::Bracket) else {
            let advice = "`in` takes a list or a constant, as in `a in [B, C]`; \
                          to look among a field's values, write `field.contains(a)`";
            let keyword = self.last;
            return match self.value() {
                Ok(Operand::Constant(list, span)) => {
                    Ok(Condition::equality(left.clone(), Operand::List(list, span), span))
                }
                _ => Err(Error::new(keyword, advice)),
            };
        };
        let items = self.inside(&list).values()?;
        if items.is_empty() {
            return Err(Error::new(list.span(), "nothing is in an empty list; name a value"));
        }
        let equal = |item: Operand| {
            let span = item.span();
            Condition::equality(left.clone(), item, span)
        };
        Ok(Condition::Any(items.into_iter().map(equal).collect()))
    }

    /// Parses all remaining tokens as comma-separated operands.
    pub fn values(mut self) -> Result<Vec<Operand>> {
        let mut values = Vec::new();
        while let Some(next) = self.tokens.peek().cloned() {
            if !values.is_empty() && !self.eat(",") {
                let lacks_comma = || Error::new(next.span(), "expected a comma before this");
                return Err(misplaced_operator(&next).unwrap_or_else(lacks_comma));
            }
            // Allow a leading `&`. Rust would need it, and here it changes nothing.
            self.eat("&");
            values.push(self.value()?);
        }
        Ok(values)
    }

    fn value(&mut self) -> Result<Operand> {
        match self.operand()? {
            (Some(value), None) => Ok(value),
            (_, method) => Err(unsupported(method.map_or(self.last, |it| it.0.span()))),
        }
    }

    /// The argument of `contains` or `intersects`: an operand, or constants that `|` joins.
    fn wanted(mut self, method: &Ident) -> Result<Operand> {
        self.eat("&");
        let mut wanted = self.value()?;
        while self.eat("|") {
            let next = self.value()?;
            let (Some(first), Some(second)) = (wanted.fixed(), next.fixed()) else {
                let message =
                    format!("`|` joins only constants; write a `{method}` for each field");
                return Err(Error::new(next.span(), message));
            };
            let joined = quote_spanned!(wanted.span()=> #first | #second);
            wanted = match (&wanted, &next) {
                (Operand::Number(_, span), Operand::Number(..)) => Operand::Number(joined, *span),
                _ => Operand::Call(joined, wanted.span()),
            };
        }
        match self.next() {
            None => Ok(wanted),
            Some(extra) => Err(misplaced_operator(&extra).unwrap_or_else(|| {
                Error::new(extra.span(), format!("`{method}` takes one value"))
            })),
        }
    }

    fn method(&self, of: Option<Operand>, method: Method, depth: usize) -> Result<Condition> {
        let Method(name, arguments) = method;
        let refuse = |message: &str| Err(Error::new(name.span(), message));
        match (name.to_string().as_str(), of) {
            ("is", Some(Operand::Asked(_))) => {
                refuse("only an object has roles; write a path before `.is(..)`")
            }
            ("is", of) => match &lex(arguments.stream())[..] {
                [Token::Word(role)] => Ok(Condition::HasRole(of, role.clone())),
                _ => refuse("`is` takes one role, without quotes, as in `is(admin)`"),
            },
            ("is_some", Some(of)) if arguments.stream().is_empty() => Ok(Condition::IsSome(of)),
            ("is_none", Some(of)) if arguments.stream().is_empty() => {
                Ok(Condition::IsSome(of).negated())
            }
            ("any", Some(of)) => {
                let body = self.inside(&arguments).closure(&name, depth)?;
                Ok(Condition::SomeElement(of, Box::new(body), name.span()))
            }
            ("all", Some(of)) => {
                let fails = self.inside(&arguments).closure(&name, depth)?.negated();
                Ok(Condition::SomeElement(of, Box::new(fails), name.span()).negated())
            }
            ("contains" | "intersects", Some(of)) => {
                let wanted = self.inside(&arguments).wanted(&name)?;
                Ok(Condition::Contains(of, wanted.equated(), name))
            }
            ("is_empty", _) => {
                refuse("for a list, write `!list.any(|_| true)`; for a string, write `== \"\"`")
            }
            ("iter", _) => refuse("remove `.iter()`; `any` and `all` stand on the field itself"),
            _ => Err(unsupported(name.span())),
        }
    }

    /// `|x| CONDITION`
    fn closure(mut self, method: &Ident, depth: usize) -> Result<Condition> {
        let shape = |span| Error::new(span, format!("write it as `{method}(|x| CONDITION)`"));
        let variable = match (self.eat("|"), self.next(), self.eat("|")) {
            (true, Some(Token::Word(variable)), true) => variable,
            _ => return Err(shape(self.last)),
        };
        let name = unraw(&variable);
        let is_plain = identifier(&name, self.last).is_some() || name == "_";
        let fault = if name == "user" {
            "`user` is the one who asks; give the element another name, such as `member`".to_owned()
        } else if !is_plain
            || name.starts_with(char::is_uppercase)
            || name == "true"
            || name == "false"
        {
            "name the element in lower case, as in `|seat|`".to_owned()
        } else if self.variables.len() == MAX_CLOSURES {
            format!("closures nest more than {MAX_CLOSURES} deep; give a part a `role` of its own")
        } else {
            self.variables.push(name);
            return match self.group(Delimiter::Brace) {
                Some(body) if self.tokens.peek().is_none() => self.inside(&body).whole(depth + 1),
                Some(body) => Err(shape(body.span())),
                None => self.whole(depth + 1),
            };
        };
        Err(Error::new(variable.span(), fault))
    }

    pub fn word(&mut self) -> Result<Ident> {
        match self.next() {
            Some(Token::Word(word)) => Ok(word),
            _ => Err(unsupported(self.last)),
        }
    }

    pub fn group(&mut self, delimiter: Delimiter) -> Option<Group> {
        match self.next_if(|token| matches!(token, Token::Group(it) if it.delimiter() == delimiter))
        {
            Some(Token::Group(group)) => Some(group),
            _ => None,
        }
    }

    pub fn eat(&mut self, operator: &str) -> bool {
        self.next_if(|token| matches!(token, Token::Operator(it, _) if it == operator)).is_some()
    }

    pub fn eat_word(&mut self, wanted: &str) -> bool {
        self.next_if(|token| matches!(token, Token::Word(word) if word == wanted)).is_some()
    }

    pub fn next(&mut self) -> Option<Token> {
        self.next_if(|_| true)
    }

    fn next_if(&mut self, is_wanted: impl FnOnce(&Token) -> bool) -> Option<Token> {
        self.tokens.next_if(is_wanted).inspect(|token| self.last = token.span())
    }
}

pub(super) fn unsupported(span: Span) -> Error {
    Error::new(span, format!("this is not supported here: {GRAMMAR}"))
}

/// The error for an operator of Rust's that a condition lacks.
fn misplaced_operator(token: &Token) -> Option<Error> {
    let Token::Operator(operator, span) = token else { return None };
    let message = match operator.as_str() {
        "+" | "-" | "*" | "/" | "%" => {
            "a condition has no arithmetic; compute the value in a function of your own, \
             and call that, as in `expires_at < hours_from_now(24)`"
        }
        "&" => {
            "to test bits, write `field.contains(BITS)` or `field.intersects(BITS)`; for \"and\", write `&&`"
        }
        _ => return None,
    };
    Some(Error::new(*span, message))
}
