//! The formula of a comparison, whose sides may each be in memory or in the database.

use std::any::Any;

use super::builder::{Given, GivenOrigin};
use super::nodes::Translated;
use super::paths::{End, Paths};
use super::subject::User;
use crate::model::binding::Holds;
use crate::rule::description::{Comparison, PairTest};
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::formula::{ElementType, Formula};
use crate::sql::resolve::tree::Operand;
use crate::sql::values::{self, check_comparable};

/// An operand, and one end of its path.
type Side<'a> = (&'a Operand, End<'a>);

pub fn compare(
    paths: &Paths<'_>,
    (left, comparison, right): (&Operand, Comparison, &Operand),
    holds: &PairTest,
) -> Translated {
    // The stored side goes first. Inside its subquery, the values in memory become one list.
    if paths.starts_in_memory(&left.path) {
        compare_in_order(paths, (right, comparison.mirrored(), left), &|a, b| holds(b, a))
    } else {
        compare_in_order(paths, (left, comparison, right), &**holds)
    }
}

fn compare_in_order(
    paths: &Paths<'_>,
    (left, comparison, right): (&Operand, Comparison, &Operand),
    holds: &dyn Fn(&dyn Any, &dyn Any) -> Truth,
) -> Translated {
    let with_right = |first: End<'_>| {
        paths.follow(&right.path, &|second| {
            if let (End::Value { value: a, .. }, End::Value { value: b, .. }) = (first, second)
                && let truth @ (Truth::Yes | Truth::No) = holds(a, b)
            {
                return Ok(Formula::constant(truth.is_yes()));
            }
            match loaded((left, first)) {
                Some(_) => {
                    compare_ends(paths, (right, second), comparison.mirrored(), (left, first))
                }
                None => compare_ends(paths, (left, first), comparison, (right, second)),
            }
        })
    };
    paths.follow(&left.path, &|first| match first {
        End::Value { .. } => with_right(first),
        _ => paths.scalars(first, &left.path, &|scalar| with_right(End::Scalar(scalar))),
    })
}

/// The first side is in the database.
fn compare_ends(
    paths: &Paths<'_>,
    (stored, column): Side<'_>,
    comparison: Comparison,
    (other, other_end): Side<'_>,
) -> Translated {
    let builder = paths.builder;
    let encoders = builder.bindings.encoders;
    let class = stored.binder.class(encoders);
    let Some((end, is_stored)) = loaded((other, other_end)) else {
        let user_id = if let User::Row(users) = paths.user { Some(users.id_column) } else { None };
        return paths.scalars(column, &stored.path, &|left| {
            paths.scalars(other_end, &other.path, &|right| {
                check_comparable(stored, comparison, other, class, None)?;
                builder.compare_stored((left, comparison, right), &stored.binder, user_id)
            })
        });
    };
    if let Holds::Relation(_) = stored.binder.holds {
        return Err(SqlError::is_a_struct(stored.path.text));
    }
    let bound = other.binder.bind(end, encoders);
    let element_type =
        bound.iter().flatten().next().map_or(ElementType::AsBound, values::element_type);
    let values = values::checked(other.path.text, bound)?;
    check_comparable(stored, comparison, other, class, Some(&values))?;
    let origin = GivenOrigin::Operand { operand: other, end, is_stored };
    let given = Given { values, class, element_type, origin };
    paths.scalars(column, &stored.path, &|left| {
        builder.compare_with_values(left, comparison, &given)
    })
}

/// The end's value and whether it is part of the object, if all of it is in memory.
fn loaded<'a>((operand, end): Side<'a>) -> Option<(&'a dyn Any, bool)> {
    match end {
        End::Value { value, is_stored, .. } if operand.binder.is_loaded(value) => {
            Some((value, is_stored))
        }
        _ => None,
    }
}
