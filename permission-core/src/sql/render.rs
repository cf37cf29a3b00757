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

struct Renderer<'a> {
    /// `None` inside a condition whose parameters are values.
    parameters: Option<&'a [Parameter]>,
    fragments: Vec<Fragment>,
}

/// `parameters` are those of the [`Writer`](super::write::Writer) that wrote the expression.
pub fn expression(
    expression: &Expr,
    parameters: &[Parameter],
    builder: &impl QueryBuilder,
) -> Result<Vec<Fragment>, SqlError> {
    render(parameters, |renderer| renderer.parenthesized(expression, builder))
}

#[cfg(feature = "_sqlx")]
pub fn select(
    select: &sea_query::SelectStatement,
    parameters: &[Parameter],
    builder: &impl QueryBuilder,
) -> Result<Vec<Fragment>, SqlError> {
    render(parameters, |renderer| builder.prepare_select_statement(select, renderer))
}

fn render(
    parameters: &[Parameter],
    write: impl FnOnce(&mut Renderer<'_>),
) -> Result<Vec<Fragment>, SqlError> {
    let mut renderer = Renderer { parameters: Some(parameters), fragments: Vec::new() };
    write(&mut renderer);
    let values = renderer.fragments.iter().filter(|it| matches!(it, Fragment::Value(_))).count();
    if values > MAX_VALUES { Err(SqlError::too_many_values()) } else { Ok(renderer.fragments) }
}

impl Renderer<'_> {
    fn text(&mut self, text: &str) {
        match self.fragments.last_mut() {
            Some(Fragment::Text(last)) => last.push_str(text),
            _ => self.fragments.push(Fragment::Text(String::with_capacity(256) + text)),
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
        let parameters = self.parameters.take();
        let parameter = match (&value, parameters) {
            (Value::Unsigned(Some(index)), Some(parameters)) => parameters.get(*index as usize),
            (Value::BigUnsigned(Some(limit)), Some(parameters)) => {
                usize::try_from(!limit).ok().and_then(|index| parameters.get(index))
            }
            _ => None,
        };
        match (parameter, if parameters.is_some() { value } else { widened(value) }) {
            (Some(Parameter::Condition(condition)), _) => {
                self.parenthesized(&condition.clone().into(), builder)
            }
            (Some(Parameter::Expression(expression)), _) => {
                self.parameters = parameters;
                builder.prepare_expr(expression, self);
            }
            (Some(Parameter::Value(Bound::Plain(value))), _) => {
                builder.prepare_value(value.clone(), self)
            }
            (Some(Parameter::Value(encoded)), _) => {
                self.fragments.push(Fragment::Value(encoded.clone()))
            }
            // A limit, which a plan should know, or a number that no driver can bind.
            (None, Value::BigUnsigned(Some(number))) => self.text(&number.to_string()),
            (None, value) => self.fragments.push(Fragment::Value(Bound::Plain(value))),
        }
        self.parameters = parameters;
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
