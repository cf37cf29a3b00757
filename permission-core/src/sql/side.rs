//! The sides of a comparison, and what SQL knows about their Rust types.

use std::any::{TypeId, type_name};

use sea_query::{ColumnType, Expr, ExprTrait, Value, ValueType};

use super::pred::Column;
use super::{Pred, Route, SqlError};
use crate::model::record::Record;
use crate::model::table::Table;
use crate::rule::condition::Comparison;
use crate::rule::operand::{BinderProbe, Level};
use crate::rule::truth::Truth;
use crate::{PermissionUser, Reason};

pub enum Side {
    Column {
        route: Route,
        holds: Holds,
        ty: TypeId,
    },
    /// What is known before the query runs: the user's fields, constants and literals.
    Values {
        text: &'static str,
        values: Vec<Value>,
        ty: TypeId,
    },
    Unsupported(SqlError),
}

#[derive(Clone, Copy)]
pub enum Holds {
    /// Structs, with their table if a derive told it.
    Relation(Option<&'static Table>),
    /// Values that the database orders as Rust does.
    Ordered,
    /// Values that are, or may be, stored as names, such as an enum's.
    Other,
}

impl Side {
    pub fn literal<T: ?Sized + 'static>(value: Option<Value>) -> Self {
        let text = "a literal";
        let value = value.ok_or_else(|| SqlError::unsupported(text, "is too large for a database"));
        Self::values::<T>(text, value.map(|value| vec![value]))
    }

    fn values<T: ?Sized + 'static>(
        text: &'static str,
        values: Result<Vec<Value>, SqlError>,
    ) -> Self {
        let checked = values.and_then(|mut values| {
            // NaN equals nothing and has no order, but PostgreSQL gives it both.
            values.retain(|value| !is_nan(value));
            values.iter().try_for_each(|value| check_bindable(text, value)).map(|()| values)
        });
        checked.map_or_else(Self::Unsupported, |values| Self::Values {
            text,
            values,
            ty: TypeId::of::<T>(),
        })
    }
}

fn is_nan(value: &Value) -> bool {
    matches!(value, Value::Float(Some(it)) if it.is_nan())
        || matches!(value, Value::Double(Some(it)) if it.is_nan())
}

/// In memory such a value equals itself, and NULL does not.
pub(super) fn check_bindable(text: &'static str, value: &Value) -> Result<(), SqlError> {
    if *value == value.as_null() {
        return Err(SqlError::unsupported(
            text,
            "converts to NULL; use an `Option` for a missing value",
        ));
    }
    Ok(())
}

pub struct Binder<T: ?Sized> {
    holds: Holds,
    bind: Option<fn(&T) -> Value>,
}

impl<T: ?Sized + 'static> Binder<T> {
    pub fn column(&self, route: Route) -> Side {
        let ty = TypeId::of::<T>();
        Side::Column {
            route,
            holds: if ty == TypeId::of::<str>() { Holds::Ordered } else { self.holds },
            ty,
        }
    }

    /// `truth` is unknown if the values could not all be read.
    pub fn values(&self, text: &'static str, values: Vec<&T>, truth: Truth) -> Side {
        let bound = match (truth, self.bind) {
            (Truth::Unknown(doubt), _) => Err(not_loaded(doubt)),
            (_, Some(bind)) => Ok(values.into_iter().map(bind).collect()),
            (_, None) => Err(SqlError::unsupported(
                text,
                format!(
                    "is a `{}`; implement `Clone` and `Into<sea_query::Value>` for it",
                    type_name::<T>()
                ),
            )),
        };
        Side::values::<T>(text, bound)
    }
}

pub(super) fn not_loaded(doubt: &Reason) -> SqlError {
    let path = if let Reason::NotLoaded { path } = *doubt { path } else { "user" };
    SqlError::unsupported(path, "is not loaded")
}

impl<T: Record> BinderProbe<T, Level<0>> {
    pub fn binder(&self) -> Binder<T> {
        Binder { holds: Holds::Relation(Some(T::__TABLE)), bind: None }
    }
}

impl<T: PermissionUser> BinderProbe<T, Level<1>> {
    pub fn binder(&self) -> Binder<T> {
        Binder { holds: Holds::Relation(None), bind: None }
    }
}

impl<T: ValueType + Clone + Into<Value>> BinderProbe<T, Level<2>> {
    pub fn binder(&self) -> Binder<T> {
        let is_name = matches!(
            T::column_type(),
            ColumnType::Char(_)
                | ColumnType::String(_)
                | ColumnType::Text
                | ColumnType::Enum { .. }
                | ColumnType::Custom(_)
        );
        let holds = if is_name { Holds::Other } else { Holds::Ordered };
        Binder { holds, bind: Some(|value| value.clone().into()) }
    }
}

impl<T: Clone + Into<Value>> BinderProbe<T, Level<3>> {
    pub fn binder(&self) -> Binder<T> {
        Binder { holds: Holds::Other, bind: Some(|value| value.clone().into()) }
    }
}

impl<T: ?Sized> BinderProbe<T, Level<4>>
where
    for<'a> &'a T: Into<Value>,
{
    pub fn binder(&self) -> Binder<T> {
        Binder { holds: Holds::Other, bind: Some(|value| value.into()) }
    }
}

impl<T: ?Sized> BinderProbe<T, Level<5>> {
    pub fn binder(&self) -> Binder<T> {
        Binder { holds: Holds::Other, bind: None }
    }
}

impl Comparison {
    /// Refuses what the database would compare otherwise than Rust does.
    pub(super) fn check(self, left: &Side, right: &Side) -> Result<(), SqlError> {
        let (route, holds, ty, other) = match (left, right) {
            (Side::Column { route, holds, ty }, other)
            | (other, Side::Column { route, holds, ty }) => (route, holds, ty, other),
            _ => return Ok(()),
        };
        let is_name = |value: &Value| matches!(value, Value::String(_) | Value::Enum(_));
        let fault = match (holds, other) {
            (_, Side::Unsupported(_)) => return Ok(()),
            (Holds::Relation(_), _) => "is a struct; compare one of its fields",
            (_, Side::Column { ty: other, .. } | Side::Values { ty: other, .. }) if other != ty => {
                "is compared with another type, and only Rust knows how; give both sides one type"
            }
            _ if self == Self::Equal => return Ok(()),
            (Holds::Ordered, _) => return Ok(()),
            (Holds::Other, Side::Values { values, .. }) if !values.iter().any(is_name) => {
                return Ok(());
            }
            (Holds::Other, _) => {
                "may be stored as text, whose order is not its type's; compare it with `==`, \
                 or store it as an integer and implement `sea_query::ValueType`"
            }
        };
        Err(SqlError::unsupported(route.text(), fault))
    }

    /// The comparison with its sides exchanged.
    pub(super) fn mirrored(self) -> Self {
        match self {
            Self::Equal => Self::Equal,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }

    pub(super) fn apply(self, left: Expr, right: Expr) -> Pred {
        Pred::test(match self {
            Self::Equal => left.eq(right),
            Self::Less => left.lt(right),
            Self::LessOrEqual => left.lte(right),
            Self::Greater => left.gt(right),
            Self::GreaterOrEqual => left.gte(right),
        })
    }

    /// Whether it holds between the column and one of the values.
    pub(super) fn with_values(self, column: Column, values: &[Value]) -> Pred {
        let (column, values) = (Expr::col(column), values.iter().cloned());
        if self == Self::Equal && values.len() > 1 {
            return Pred::test(column.is_in(values));
        }
        Pred::any(values.map(|value| self.apply(column.clone(), value.into())))
    }
}
