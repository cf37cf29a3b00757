//! Tests of the user's row, in a statement that asks about many users. They stand for what memory
//! decides for a loaded user.

use super::builder::{Builder, Given};
use super::nodes::{Row, Scalar, Translated};
use super::subject::Subject;
use crate::model::binding::{Bound, Class};
use crate::rule::description::Comparison;
use crate::sql::formula::{ElementType, Formula};
use crate::sql::resolve::storage::Values;
use crate::sql::resolve::users::{Flag, Marked, SetBy, UserTable};

pub fn has_id(builder: &Builder, users: &UserTable, id: &Scalar) -> Translated {
    let own = Scalar::Column(Row::USER, users.id_column.into());
    builder.compare_stored((id, Comparison::Equal, &own), &users.id_binder, Some(users.id_column))
}

pub fn is_active(builder: &Builder, users: &UserTable) -> Translated {
    let is_active = match users.is_active {
        Some(_) => is_set(builder, &users.is_active),
        None => Ok(Formula::TRUE),
    };
    let is_inactive = builder.nodes.any(users.is_inactive.iter().map(|flag| is_set(builder, flag)));
    builder.nodes.all([is_active, builder.nodes.not(is_inactive)])
}

/// A user type without the flag has `false`.
pub fn is_set(builder: &Builder, flag: &Marked<Flag>) -> Translated {
    let Some(flag) = flag else { return Ok(Formula::FALSE) };
    let Flag { column, set_by } = *flag.as_ref().map_err(Clone::clone)?;
    let flag = Scalar::Column(Row::USER, column.into());
    match set_by {
        SetBy::True => return builder.nodes.is_true(&flag),
        SetBy::NotNull => return builder.nodes.is_present(&flag),
        SetBy::NonZero => {}
    }
    let zero = Given::of(vec![Bound::Plain(0_i64.into())], Class::Number);
    let sides = [Comparison::Less, Comparison::Greater];
    builder.nodes.any(sides.map(|side| builder.compare_with_values(&flag, side, &zero)))
}

/// Whether a field that holds names has one of these.
pub fn has_name(
    builder: &Builder,
    users: &UserTable,
    field: &Marked<Values>,
    names: &[impl AsRef<str>],
) -> Translated {
    let Some(field) = field else { return Ok(Formula::FALSE) };
    let names = names.iter().map(|name| Bound::Plain(name.as_ref().into()));
    let names =
        Given { element_type: ElementType::Text, ..Given::of(names.collect(), Class::Text) };
    let user = Subject::Row(Row::USER, users.table);
    builder
        .values(user, field.as_ref().map_err(Clone::clone)?, &|name| builder.equals(name, &names))
}
