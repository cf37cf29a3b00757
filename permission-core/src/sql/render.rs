//! A statement as text and values, for a database library to bind.

use std::fmt::{self, Write};

use sea_query::{Expr, QueryBuilder, SqlWriter, Value};

use super::SqlError;
use super::values::widened;
use super::write::{MAX_VALUES, Parameter};
use crate::model::binding::Bound;

#[derive(Clone, Debug)]
pub enum Fragment {
    Text(String),
    Value(Bound),
}

/// A statement's text, with a hole for each value and for each condition that is not ours.
pub struct Stencil {
    /// What stands before each hole, and the index of the parameter that fills it.
    pub holes: Vec<(Vec<Fragment>, usize)>,
    pub end: Vec<Fragment>,
}

#[derive(Default)]
struct Renderer<'a> {
    /// Empty while it fills the holes, where a parameter is a value and no index.
    parameters: &'a [Parameter],
    is_filling: bool,
    holes: Vec<(Vec<Fragment>, usize)>,
    fragments: Vec<Fragment>,
}

/// `parameters` are those of the [`Writer`](super::write::Writer) that wrote the expression.
pub fn expression(
    expression: &Expr,
    parameters: &[Parameter],
    builder: &impl QueryBuilder,
) -> Result<Vec<Fragment>, SqlError> {
    Stencil::cut(parameters, |renderer| renderer.parenthesized(expression, builder))
        .filled(parameters, builder)
}

impl Stencil {
    #[cfg(feature = "_sqlx")]
    pub fn of(
        select: &sea_query::SelectStatement,
        parameters: &[Parameter],
        builder: &impl QueryBuilder,
    ) -> Self {
        Self::cut(parameters, |renderer| builder.prepare_select_statement(select, renderer))
    }

    fn cut(parameters: &[Parameter], write: impl FnOnce(&mut Renderer<'_>)) -> Self {
        let mut renderer = Renderer { parameters, ..Renderer::default() };
        write(&mut renderer);
        Self { holes: renderer.holes, end: renderer.fragments }
    }

    pub fn filled(
        &self,
        parameters: &[Parameter],
        builder: &impl QueryBuilder,
    ) -> Result<Vec<Fragment>, SqlError> {
        let mut renderer = Renderer { is_filling: true, ..Renderer::default() };
        for (before, index) in &self.holes {
            renderer.extend(before);
            match &parameters[*index] {
                Parameter::Condition(condition) => {
                    renderer.parenthesized(&(**condition).clone().into(), builder)
                }
                Parameter::Value(value) => match &**value {
                    Bound::Plain(value) => builder.prepare_value(value.clone(), &mut renderer),
                    encoded => renderer.fragments.push(Fragment::Value(encoded.clone())),
                },
                Parameter::Expression(_) => unreachable!("an expression of ours leaves no hole"),
            }
        }
        renderer.extend(&self.end);
        let fragments = renderer.fragments;
        let values = fragments.iter().filter(|it| matches!(it, Fragment::Value(_))).count();
        if values > MAX_VALUES { Err(SqlError::too_many_values()) } else { Ok(fragments) }
    }
}

impl Renderer<'_> {
    fn text(&mut self, text: &str) {
        match self.fragments.last_mut() {
            Some(Fragment::Text(last)) => last.push_str(text),
            _ => self.fragments.push(Fragment::Text(String::with_capacity(256) + text)),
        }
    }

    fn extend(&mut self, fragments: &[Fragment]) {
        for fragment in fragments {
            match fragment {
                Fragment::Text(text) => self.text(text),
                value => self.fragments.push(value.clone()),
            }
        }
    }

    fn parenthesized(&mut self, expression: &Expr, builder: &impl QueryBuilder) {
        self.text("(");
        builder.prepare_expr(expression, self);
        self.text(")");
    }
}

impl SqlWriter for Renderer<'_> {
    fn push_param<T: QueryBuilder>(&mut self, value: Value, builder: &T) {
        let index = match value {
            Value::Unsigned(Some(index)) => usize::try_from(index).ok(),
            Value::BigUnsigned(Some(limit)) => usize::try_from(!limit).ok(),
            _ => None,
        };
        match (index.and_then(|index| Some((index, self.parameters.get(index)?))), value) {
            (Some((_, Parameter::Expression(expression))), _) => {
                builder.prepare_expr(expression, self)
            }
            (Some((index, _)), _) => self.holes.push((std::mem::take(&mut self.fragments), index)),
            (None, value) => match if self.is_filling { widened(value) } else { value } {
                // A limit, which a plan should know, or a number that no driver can bind.
                Value::BigUnsigned(Some(number)) => self.text(&number.to_string()),
                value => self.fragments.push(Fragment::Value(Bound::Plain(value))),
            },
        }
    }

    fn as_writer(&mut self) -> &mut dyn Write {
        self
    }
}

impl Write for Renderer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text(text);
        Ok(())
    }
}

impl fmt::Display for Renderer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fragments
            .iter()
            .try_for_each(|it| f.write_str(if let Fragment::Text(text) = it { text } else { "?" }))
    }
}
