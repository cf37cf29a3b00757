//! The formula of a comparison, whose sides may each be in memory or in the database.

use std::any::Any;

use sea_query::Value;

use super::Translator;
use super::clauses::Scene;
use super::nodes::{Stored, Translated, UserField};
use super::paths::{End, is_a_struct};
use crate::model::binding::{Bound, Class, Holds, Leaves};
use crate::rule::description::{BitTest, Comparison, Operand, Root};
use crate::rule::truth::Truth;
use crate::sql::formula::{Compare, ElementType, Formula, Node, Term};
use crate::sql::{SqlError, values};

/// The side of a comparison that is in memory.
pub struct Given<'a> {
    pub values: Vec<Bound>,
    pub class: Class,
    pub element_type: ElementType,
    /// The field, if the values are all that one field of the user holds.
    pub user_field: Option<UserField>,
    /// Whether the values may differ from user to user.
    pub is_users: bool,
    /// The operand that they are of, the end of its path, and whether that is part of the object.
    pub of: Option<(&'a Operand, (&'a dyn Any, bool))>,
}

impl Given<'_> {
    /// Values that no rule names, for a column that is no array.
    pub fn of(values: Vec<Bound>, class: Class) -> Self {
        Self {
            values,
            class,
            element_type: ElementType::AsBound,
            user_field: None,
            is_users: false,
            of: None,
        }
    }
}

impl Scene<'_, '_> {
    pub fn compare(
        &self,
        left: &Operand,
        comparison: Comparison,
        right: &Operand,
        holds: &dyn Fn(&dyn Any, &dyn Any) -> Truth,
    ) -> Translated {
        let with_right = |first: End<'_>| {
            self.follow(&right.path, &|second| {
                if let (End::Value { value: a, .. }, End::Value { value: b, .. }) = (first, second)
                    && let truth @ (Truth::Yes | Truth::No) = holds(a, b)
                {
                    return Ok(Formula::constant(truth.is_yes()));
                }
                self.compare_ends((first, left), comparison, (second, right))
            })
        };
        self.follow(&left.path, &|first| match (first, left.leaves.holds) {
            (End::Value { .. }, _) => with_right(first),
            (_, Holds::Relation(_)) => Err(is_a_struct(left.path.text)),
            _ => self.terms(first, left, &|stored| with_right(End::Stored(&stored))),
        })
    }

    /// One end at least is in the database.
    fn compare_ends(
        &self,
        left: (End<'_>, &Operand),
        comparison: Comparison,
        right: (End<'_>, &Operand),
    ) -> Translated {
        let ((column, stored), comparison, (other, given)) = match is_loaded(left) {
            true => (right, mirrored(comparison), left),
            false => (left, comparison, right),
        };
        if let Holds::Relation(_) = stored.leaves.holds {
            return Err(is_a_struct(stored.path.text));
        }
        let translator = self.translator;
        let class = stored.leaves.class(translator.dialect);
        match other {
            End::Value { value, is_stored, .. } if is_loaded((other, given)) => {
                let path = &given.path;
                let bound = given.leaves.bind(value, translator.dialect);
                let element_type = bound
                    .iter()
                    .flatten()
                    .next()
                    .map_or(ElementType::AsBound, values::element_type);
                let values = values::checked(path.text, bound)?;
                check_comparable(stored, comparison, given, class, Some(&values))?;
                let user_field = match (&path.root, &path.steps[..]) {
                    (Root::User, [only]) => Some((only.field, given.leaves.ty)),
                    _ => None,
                };
                let is_users = matches!(path.root, Root::User | Root::Element(_) | Root::Call(_));
                let of = Some((given, (value, is_stored)));
                let given = Given { values, class, element_type, user_field, is_users, of };
                self.terms(column, stored, &|left| {
                    translator.compare_with_values(&left, comparison, &given)
                })
            }
            _ => self.terms(column, stored, &|left| {
                self.terms(other, given, &|right| {
                    check_comparable(stored, comparison, given, class, None)?;
                    translator.compare_stored(&left, comparison, &right, &stored.leaves)
                })
            }),
        }
    }
}

impl Translator<'_> {
    /// Both sides are in the database, and have the type of `leaves`. A user's column goes to the right.
    pub(super) fn compare_stored(
        &self,
        left: &Stored,
        comparison: Comparison,
        right: &Stored,
        leaves: &Leaves,
    ) -> Translated {
        let (left, comparison, right) = match (self.term(left), self.term(right)) {
            (user @ Term::User(_), other) => (other, mirrored(comparison), user),
            (left, right) => (left, comparison, right),
        };
        let (is_equality, mut class) =
            (comparison == Comparison::Equal, leaves.class(self.dialect));
        let mut is_users = false;
        if let (Term::User(column), Some(user), true) = (&right, self.user_row.get(), is_equality) {
            is_users = column == user.id_column();
            // With no value at hand, nothing tells whether such a type is text.
            if let (Class::Other, Holds::Other) = (class, leaves.holds) {
                class = Class::Opaque;
            }
        }
        let (right, element_type) = (vec![right], ElementType::AsBound);
        self.test(Node::Compare(Compare { left, comparison, right, class, is_users, element_type }))
    }

    pub(super) fn compare_with_values(
        &self,
        left: &Stored,
        comparison: Comparison,
        given: &Given<'_>,
    ) -> Translated {
        let element_type =
            if left.is_element() { given.element_type } else { ElementType::AsBound };
        let left = self.term(left);
        let class = match (comparison, &given.values[..], given.class) {
            (_, [], _) => return Ok(Formula::FALSE),
            // These two need no normal form of the column, so an index serves them.
            (Comparison::Equal, [Bound::Plain(Value::Bool(Some(true)))], _) => {
                return self.test(Node::IsTrue(left));
            }
            (Comparison::Equal, [Bound::Plain(Value::Bool(Some(false)))], _) => Class::Other,
            (_, [first, ..], Class::Other) => values::class_of(first),
            (.., class) => class,
        };
        let of = given.of.filter(|_| given.user_field.is_none());
        let right = of.and_then(|(operand, end)| self.bind_operand(operand, end, &given.values));
        let right = right.unwrap_or_else(|| self.bind_all(&given.values, given.user_field));
        let is_users = given.is_users && comparison == Comparison::Equal;
        self.test(Node::Compare(Compare { left, comparison, right, class, is_users, element_type }))
    }
}

fn is_loaded((end, operand): (End<'_>, &Operand)) -> bool {
    matches!(end, End::Value { value, .. } if operand.leaves.is_loaded(value))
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
        matches!(value, Bound::Encoded(..) | Bound::Plain(Value::String(_) | Value::Enum(_)))
    };
    let is_ordered = matches!(stored.leaves.holds, Holds::Ordered)
        || matches!(class, Class::Number | Class::Instant)
        || values.is_some_and(|values| !values.iter().any(may_be_a_name));
    let fault = if stored.leaves.ty != other.leaves.ty {
        "is compared with another type, and only Rust knows how; give both sides one type"
    } else if let Comparison::Bits(_, 65..) = comparison {
        "has more than the 64 bits that a database tests"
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
        Comparison::Bits(BitTest::Contains, width) => Comparison::Bits(BitTest::IsContained, width),
        Comparison::Bits(BitTest::IsContained, width) => Comparison::Bits(BitTest::Contains, width),
        Comparison::Bits(BitTest::Intersects, _) => comparison,
    }
}
