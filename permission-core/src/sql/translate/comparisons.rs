//! The formula of a comparison, whose sides may each be in memory or in the database.

use std::any::Any;

use super::clauses::Scene;
use super::paths::{End, is_a_struct};
use crate::model::binding::{Bound, Class, Holds};
use crate::rule::description::{Comparison, Operand, Root};
use crate::rule::truth::Truth;
use crate::sql::formula::{Compare, Formula, Kind, Term};
use crate::sql::{SqlError, values};

impl Scene<'_> {
    pub fn compare(
        &self,
        left: &Operand,
        comparison: Comparison,
        right: &Operand,
        holds: &dyn Fn(&dyn Any, &dyn Any) -> Truth,
    ) -> Formula {
        self.follow(&left.path, &|first| {
            let whole = || {
                self.follow(&right.path, &|second| {
                    if let (End::Value { value: a, .. }, End::Value { value: b, .. }) =
                        (first, second)
                        && let truth @ (Truth::Yes | Truth::No) = holds(a, b)
                    {
                        return Formula::Constant(truth.is_yes());
                    }
                    self.compare_ends((first, left), comparison, (second, right)).into()
                })
            };
            match first {
                End::Value { .. } => whole(),
                _ if matches!(left.leaves.holds, Holds::Relation(_)) => {
                    Formula::Unsupported(is_a_struct(left.path.text))
                }
                _ => {
                    let each = |term: Term| {
                        self.follow(&right.path, &|second| {
                            self.compare_ends((End::Term(&term), left), comparison, (second, right))
                                .into()
                        })
                    };
                    self.terms(first, left, &each).into()
                }
            }
        })
    }

    /// One end at least is in the database.
    fn compare_ends(
        &self,
        left: (End<'_>, &Operand),
        comparison: Comparison,
        right: (End<'_>, &Operand),
    ) -> Result<Formula, SqlError> {
        let ((column, stored), comparison, (other, given)) = match self.is_loaded(left) {
            true => (right, mirrored(comparison), left),
            false => (left, comparison, right),
        };
        if let Holds::Relation(_) = stored.leaves.holds {
            return Err(is_a_struct(stored.path.text));
        }
        let (dialect, class) =
            (self.translator.dialect, stored.leaves.class(self.translator.dialect));
        match other {
            End::Value { value, .. } if self.is_loaded((other, given)) => {
                let bound = values::checked(given.path.text, given.leaves.bind(value, dialect))?;
                check_comparable(stored, comparison, given, class, Some(&bound))?;
                let is_users = comparison == Comparison::Equal
                    && matches!(given.path.root, Root::User | Root::Element(_));
                self.terms(column, stored, &|left| {
                    with_values(left, comparison, bound.clone(), class, is_users)
                })
            }
            _ => self.terms(column, stored, &|left| {
                let with_column = |right| {
                    let compare = Compare {
                        left: left.clone(),
                        comparison,
                        right: vec![right],
                        class,
                        is_users: false,
                    };
                    check_comparable(stored, comparison, given, class, None)
                        .map(|()| Kind::Compare(compare).into())
                        .into()
                };
                self.terms(other, given, &with_column).into()
            }),
        }
    }

    fn is_loaded(&self, (end, operand): (End<'_>, &Operand)) -> bool {
        matches!(end, End::Value { value, .. } if operand.leaves.is_loaded(value))
    }
}

pub fn with_values(
    left: Term,
    comparison: Comparison,
    values: Vec<Bound>,
    class: Class,
    is_users: bool,
) -> Formula {
    let Some(first) = values.first() else { return Formula::FALSE };
    let class = if class == Class::Other { values::class_of(first) } else { class };
    // These need no normal form of the column, so an index serves them.
    let class = match (comparison, &values[..]) {
        (Comparison::Equal, [Bound::Plain(sea_query::Value::Bool(Some(true)))]) => {
            return Kind::IsTrue(left).into();
        }
        (Comparison::Equal, [Bound::Plain(sea_query::Value::Bool(Some(false)))]) => Class::Other,
        _ => class,
    };
    let right = values.into_iter().map(Term::from).collect();
    Kind::Compare(Compare { left, comparison, right, class, is_users }).into()
}

/// Refuses what the database would compare otherwise than Rust does.
pub fn check_comparable(
    stored: &Operand,
    comparison: Comparison,
    other: &Operand,
    class: Class,
    values: Option<&[Bound]>,
) -> Result<(), SqlError> {
    let may_be_a_name = |value: &Bound| {
        matches!(
            value,
            Bound::Encoded(..)
                | Bound::Plain(sea_query::Value::String(_) | sea_query::Value::Enum(_))
        )
    };
    let is_ordered = matches!(stored.leaves.holds, Holds::Ordered)
        || matches!(class, Class::Number | Class::Instant)
        || values.is_some_and(|values| !values.iter().any(may_be_a_name));
    let fault = if stored.leaves.ty != other.leaves.ty {
        "is compared with another type, and only Rust knows how; give both sides one type"
    } else if comparison != Comparison::Equal && !is_ordered {
        "may be stored as text, whose order is not its type's; compare it with `==`, \
         or store it as an integer and implement `sea_query::ValueType`"
    } else {
        return Ok(());
    };
    Err(SqlError::unsupported(stored.path.text, fault))
}

/// The comparison with its sides exchanged.
pub fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Equal => Comparison::Equal,
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
    }
}
