//! The expression of `when(...)`.

mod operand;
mod parser;

use proc_macro2::{Ident, Span, TokenStream};

use super::path::FieldPath;

pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    IsTrue(Operand),
    IsSome(Operand),
    /// The span is where unlike types are reported.
    Compare(Operand, Comparison, Operand, Span),
    /// `any`, with the span of that word.
    SomeElement(Operand, Box<Condition>, Span),
    /// `is(role)`, or `path.is(role)`.
    HasRole(Option<Operand>, Ident),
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

#[derive(Clone)]
pub enum Operand {
    Path(Root, FieldPath),
    Constant(TokenStream, Span),
    Number(TokenStream, Span),
    Text(TokenStream, Span),
    Call(TokenStream, Span),
    /// `action()` or `perm()`.
    Asked(Ident),
}

#[derive(Clone)]
pub enum Root {
    Object,
    User,
    /// A closure's variable, and how many closures are around that closure. Its path may be empty.
    Element(Ident, usize),
}

impl Operand {
    pub fn span(&self) -> Span {
        match self {
            Self::Path(_, path) => path.span,
            Self::Asked(name) => name.span(),
            Self::Constant(_, span)
            | Self::Number(_, span)
            | Self::Text(_, span)
            | Self::Call(_, span) => *span,
        }
    }
}

impl Root {
    /// A path from here, as it was written.
    pub fn text(&self, path: &FieldPath) -> String {
        match self {
            Self::Object => path.text(),
            Self::User => format!("user.{}", path.text()),
            Self::Element(name, _) if path.hops.is_empty() => name.to_string(),
            Self::Element(name, _) => format!("{name}.{}", path.text()),
        }
    }
}

impl Condition {
    /// Visits every part, and says whether it stands under `!` or `all`.
    pub fn each<'a>(&'a self, is_negated: bool, visit: &mut impl FnMut(&'a Self, bool)) {
        visit(self, is_negated);
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.each(is_negated, visit));
            }
            Self::Not(inner) => inner.each(true, visit),
            Self::SomeElement(_, inner, _) => inner.each(is_negated, visit),
            _ => {}
        }
    }

    pub fn operands(&self) -> Vec<&Operand> {
        let mut operands = Vec::new();
        self.each(false, &mut |part, _| match part {
            Self::IsTrue(operand) | Self::IsSome(operand) | Self::SomeElement(operand, ..) => {
                operands.push(operand);
            }
            Self::Compare(left, _, right, _) => operands.extend([left, right]),
            Self::HasRole(operand, _) => operands.extend(operand),
            Self::All(_) | Self::Any(_) | Self::Not(_) => {}
        });
        operands
    }

    /// The paths that start at the object.
    pub fn object_paths(&self) -> impl Iterator<Item = &FieldPath> {
        self.operands().into_iter().filter_map(|operand| match operand {
            Operand::Path(Root::Object, path) => Some(path),
            _ => None,
        })
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }
}
