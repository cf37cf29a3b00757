//! Compile-time lookups of another model's actions and roles by name, and checks on its rules.

use crate::const_message::Message;
use crate::model::Permissioned;
use crate::model::table::Table;
use crate::perm::spelling::{nearest_of, same};

/// The names of a struct's fields, actions and roles, for the rules of other models to look up.
#[derive(Clone, Copy)]
pub struct Names {
    /// The struct's name.
    pub owner: &'static str,
    /// A string that is unique to the struct.
    pub identity: &'static str,
    /// The names that a path can begin with.
    pub fields: &'static [&'static str],
    /// Empty if the struct is not a model.
    pub actions: &'static [&'static str],
    pub roles: &'static [&'static str],
    pub has_table: bool,
}

pub const fn names_of<M: Permissioned>() -> Names {
    M::__NAMES
}

/// Whether a struct has this field, and another for its key.
pub const fn has_field_beside_key(
    names: Option<Names>,
    table: Option<&Table>,
    field: &str,
) -> bool {
    let (Some(names), Some(Table { key: Some(key), .. })) = (names, table) else { return false };
    names.has_field(field) && !same(key, field)
}

/// Whether a text in `group_in` is `any`, or one of the model's actions or permissions.
pub const fn is_action<M: Permissioned>(text: &str) -> bool {
    same(text, "any")
        || position(M::__NAMES.actions, text).is_some()
        || M::__INFO.has_permission(text)
}

#[expect(clippy::result_large_err, reason = "only constants call these")]
impl Names {
    /// The index of the action `name`. `path` is the path to this struct, such as `org.`, for the
    /// error's advice.
    pub const fn action(self, name: &str, path: &str) -> Result<u8, Message> {
        match position(self.actions, name) {
            Some(index) => Ok(index),
            None if position(self.roles, name).is_some() => {
                Err(Message::of(&["`", name, "` is a role of `", self.owner]).and(&[
                    "`, not an action; ask it in a condition, as in `authenticated(view, when(",
                    path,
                    "is(",
                    name,
                    ")))`",
                ]))
            }
            None => Err(self.lacks("action", name, self.actions)),
        }
    }

    pub const fn role(self, name: &str) -> Result<u8, Message> {
        match position(self.roles, name) {
            Some(index) => Ok(index),
            None if position(self.actions, name).is_some() => Err(Message::of(&[
                "`",
                name,
                "` is an action of `",
                self.owner,
                "`, not a role; ",
                "delegate with `via`, or declare a `role(..)`",
            ])),
            None => Err(self.lacks("role", name, self.roles)),
        }
    }

    /// Those of a type that is no model and has no table.
    pub const fn of_fields(
        owner: &'static str,
        identity: &'static str,
        fields: &'static [&'static str],
    ) -> Self {
        Self { owner, identity, fields, actions: &[], roles: &[], has_table: false }
    }

    pub const fn has_field(self, name: &str) -> bool {
        position(self.fields, name).is_some()
    }

    pub const fn is(self, other: Self) -> bool {
        same(self.identity, other.identity)
    }

    const fn lacks(self, kind: &str, name: &str, known: &[&'static str]) -> Message {
        let start = Message::of(&["`", self.owner, "` has no ", kind, " `", name, "`; "]);
        match (nearest_of(name, known), known) {
            (Some(nearest), _) => start.and(&["did you mean `", nearest, "`?"]),
            (None, []) => start.and(&["declare it there as `role(", name, ", when(..))`"]),
            (None, [first, rest @ ..]) => {
                let (mut message, mut rest) = (start.and(&["write one of `", first, "`"]), rest);
                while let [next, after @ ..] = rest {
                    (message, rest) = (message.and(&[", `", next, "`"]), after);
                }
                message
            }
        }
    }
}

/// The fields that a struct's rules test before they grant `add`. A `permission_logics!` block cannot
/// see those rules, so its warnings read this.
pub struct AddRules {
    /// The fields that the rules for `add` test.
    pub tested: &'static [&'static str],
    /// For each rule that reads the object and grants `any` action, the fields that it tests.
    pub open: &'static [&'static [&'static str]],
}

impl AddRules {
    /// Whether a rule for `any` action that tests `fields` would bypass the struct's tests for `add`.
    pub const fn is_passed_by(&self, fields: &[&str]) -> bool {
        !self.tested.is_empty() && are_disjoint(self.tested, fields)
    }

    /// Whether one of the struct's rules for `any` action would bypass a rule for `add` that tests `fields`.
    pub const fn passes(&self, fields: &[&str]) -> bool {
        let mut rest = self.open;
        while let [open, after @ ..] = rest {
            if are_disjoint(open, fields) && are_disjoint(open, self.tested) {
                return true;
            }
            rest = after;
        }
        false
    }
}

const fn are_disjoint(mut first: &[&str], second: &[&str]) -> bool {
    while let [name, rest @ ..] = first {
        if position(second, name).is_some() {
            return false;
        }
        first = rest;
    }
    true
}

pub(super) const fn position(names: &[&str], wanted: &str) -> Option<u8> {
    let mut index = 0;
    while index < names.len() {
        if same(names[index], wanted) {
            return Some(index as u8);
        }
        index += 1;
    }
    None
}

/// Whether role `start` depends on role `goal`, directly or not. Each step is `(from, to, is_own)`:
/// role `from` asks role `to`, and `is_own` says whether `to` is of the same model.
pub const fn role_leads_to(start: u8, goal: u8, steps: &[(u8, u8, bool)]) -> bool {
    let (mut reached, mut before) = (1_u64 << start, 0);
    while reached != before {
        before = reached;
        let mut rest = steps;
        while let [(from, to, is_own), after @ ..] = rest {
            if *is_own && reached >> *from & 1 == 1 {
                reached |= 1 << *to;
            }
            rest = after;
        }
    }
    reached >> goal & 1 == 1
}
