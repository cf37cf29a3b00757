//! The syntax tree of the expression in `when(...)`.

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
    /// A comparison. A type mismatch is reported at the span.
    Compare(Operand, Comparison, Operand, Span),
    /// `a.contains(b)` or `a.intersects(b)`, with the method's name.
    Contains(Operand, Operand, Ident),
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
    /// The constant after `in`.
    List(TokenStream, Span),
    Number(TokenStream, Span),
    Text(TokenStream, Span),
    /// A call that takes no field, or another expression that is computed from constants.
    Call(TokenStream, Span),
    WithFields(Call),
    /// `action()` or `perm()`.
    Asked(Ident),
    /// A bare `user` on one side of an equality. It is the model's field of that name if there is one,
    /// and else the user who asks.
    BareUser(Span),
}

/// A call that takes fields.
#[derive(Clone)]
pub struct Call {
    pub function: TokenStream,
    pub arguments: Vec<Operand>,
    /// The call as it was written.
    pub text: String,
    pub span: Span,
}

impl Call {
    pub fn reads_object(&self) -> bool {
        self.arguments.iter().any(|it| matches!(it, Operand::Path(Root::Object, _)))
    }
}

#[derive(Clone)]
pub enum Root {
    Object,
    User,
    /// A closure's variable, and the number of closures around that closure. The path after it may be empty.
    Element(Ident, usize),
}

impl Operand {
    /// Whether it is the user, or a path from there.
    pub fn is_of_user(&self) -> bool {
        matches!(self, Self::Path(Root::User, _) | Self::BareUser(_))
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Path(_, path) => path.span,
            Self::Asked(name) => name.span(),
            Self::WithFields(call) => call.span,
            Self::BareUser(span)
            | Self::Constant(_, span)
            | Self::List(_, span)
            | Self::Number(_, span)
            | Self::Text(_, span)
            | Self::Call(_, span) => *span,
        }
    }

    /// The operand's expression, if it reads no field.
    pub fn fixed(&self) -> Option<&TokenStream> {
        match self {
            Self::Constant(it, _) | Self::Number(it, _) | Self::Text(it, _) | Self::Call(it, _) => {
                Some(it)
            }
            _ => None,
        }
    }

    /// Prepares the operand as a side of an equality, where a bare `user` may mean the user who asks.
    fn equated(self) -> Self {
        match &self {
            Self::Path(Root::Object, path) if path.text() == "user" => Self::BareUser(path.span),
            _ => self,
        }
    }
}

impl Root {
    /// The source text of a path that starts at this root.
    pub fn text(&self, path: &FieldPath) -> String {
        match self {
            Self::Object => path.text(),
            Self::User if path.hops.is_empty() => "user".to_owned(),
            Self::User => format!("user.{}", path.text()),
            Self::Element(name, _) if path.hops.is_empty() => name.to_string(),
            Self::Element(name, _) => format!("{name}.{}", path.text()),
        }
    }
}

impl Condition {
    /// Visits the condition and all of its parts, each with whether it is under `!` or `all`.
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

    /// All operands of the condition, including the arguments of its calls.
    pub fn operands(&self) -> Vec<&Operand> {
        let mut operands = Vec::new();
        self.each(false, &mut |part, _| match part {
            Self::IsTrue(operand) | Self::IsSome(operand) | Self::SomeElement(operand, ..) => {
                operands.push(operand);
            }
            Self::Compare(left, _, right, _) | Self::Contains(left, right, _) => {
                operands.extend([left, right])
            }
            Self::HasRole(operand, _) => operands.extend(operand),
            Self::All(_) | Self::Any(_) | Self::Not(_) => {}
        });
        let calls = operands
            .iter()
            .filter_map(|it| if let Operand::WithFields(call) = it { Some(call) } else { None });
        let arguments: Vec<_> = calls.flat_map(|call| &call.arguments).collect();
        [operands, arguments].concat()
    }

    /// Decides what each bare `user` is, where the macro sees the struct.
    pub fn resolve_bare_user(&mut self, has_field: bool) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| part.resolve_bare_user(has_field));
            }
            Self::Not(inner) | Self::SomeElement(_, inner, _) => inner.resolve_bare_user(has_field),
            Self::Compare(left, _, right, _) | Self::Contains(left, right, _) => {
                for side in [left, right] {
                    if let Operand::BareUser(span) = *side {
                        let hops = Vec::from_iter(has_field.then(|| Ident::new("user", span)));
                        let root = if has_field { Root::Object } else { Root::User };
                        *side = Operand::Path(root, FieldPath { hops, span });
                    }
                }
            }
            _ => {}
        }
    }

    /// The paths that start at the object.
    pub fn object_paths(&self) -> impl Iterator<Item = &FieldPath> {
        self.operands().into_iter().filter_map(|operand| match operand {
            Operand::Path(Root::Object, path) => Some(path),
            _ => None,
        })
    }

    fn equality(left: Operand, right: Operand, span: Span) -> Self {
        Self::Compare(left.equated(), Comparison::Equal, right.equated(), span)
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }
}
