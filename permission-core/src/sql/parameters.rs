//! What a statement needs besides its text. Formulas and plans name these only by their slots, so
//! nothing that is cached can hold a user's value.

use std::rc::Rc;

use sea_query::{Condition, DynIden, Value};

use super::SqlError;
use crate::decide::Scope;
use crate::model::binding::Bound;
use crate::model::user::AnyUser;
use crate::perm::Permission;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::AnyLogic;

/// The index of a value, or of a condition, in [`Parameters`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot(pub usize);

#[derive(Default)]
pub struct Parameters<'a> {
    /// The user that a custom logic writes its condition for.
    pub user: Option<&'a dyn AnyUser>,
    values: Vec<Bound>,
    conditions: Vec<External>,
    pub value_rows: ValueRows,
}

/// What the subqueries need of one of many values.
pub type ValueRow = Vec<Bound>;

/// The rows of one statement about many values. There is at least one.
#[derive(Default)]
pub struct ValueRows {
    /// The number of the first.
    pub first: usize,
    pub rows: Vec<ValueRow>,
    /// With this, the statement has that many rows, and passes over the last ones.
    pub padded_len: Option<usize>,
}

/// A condition that we did not write.
pub enum External {
    /// The caller's filter on a list.
    Filter(Condition),
    /// A custom logic writes its condition once the plan has named the row's alias.
    Logic(Rc<dyn AnyLogic>, Permission),
}

impl Parameters<'_> {
    #[cfg(feature = "_diesel")]
    pub fn of_values(values: Vec<Bound>) -> Self {
        Self { values, ..Self::default() }
    }

    /// `None` if it has conditions too.
    #[cfg(feature = "_diesel")]
    pub fn only_values(&self) -> Option<&[Bound]> {
        self.conditions.is_empty().then_some(&self.values)
    }

    pub fn add_value(&mut self, value: Bound) -> Slot {
        self.values.push(value);
        Slot(self.values.len() - 1)
    }

    pub fn add_condition(&mut self, condition: External) -> Slot {
        self.conditions.push(condition);
        Slot(self.conditions.len() - 1)
    }

    /// How many values and conditions it has.
    pub fn count(&self) -> usize {
        self.values.len() + self.conditions.len()
    }

    pub fn value(&self, slot: Slot) -> &Bound {
        &self.values[slot.0]
    }

    /// The value as sea-query knows it. Only a driver can write the others.
    pub fn plain_value(&self, slot: Slot) -> Result<&Value, SqlError> {
        match self.value(slot) {
            Bound::Plain(value) => Ok(value),
            Bound::Encoded(..) => Err(SqlError::unsupported("a value", "is for another database")),
        }
    }

    /// The condition on the row that has this alias.
    pub fn condition(&self, slot: Slot, alias: &DynIden) -> Result<Condition, SqlError> {
        self.conditions[slot.0].on(self.user, alias)
    }
}

impl External {
    /// The condition on the row that has this alias.
    pub fn on(&self, user: Option<&dyn AnyUser>, alias: &DynIden) -> Result<Condition, SqlError> {
        match self {
            Self::Filter(condition) => Ok(condition.clone()),
            Self::Logic(logic, perm) => {
                let question =
                    AnyQuestion { principal: user, perm: *perm, scope: Scope::of_optional(None) };
                logic.condition(&question, alias).ok_or_else(|| SqlError::CustomLogic {
                    model: perm.model().table().owner,
                    logic: logic.text(),
                })
            }
        }
    }
}
