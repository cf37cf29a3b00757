//! Which rules only the database can answer for a flat row.

use std::any::TypeId;

use super::descriptions;
use crate::model::binding::Holds;
use crate::model::table::{Storage, Table};
use crate::rule::description::{Clause, Operand, Path, Reach, Root, Step};

#[derive(Default)]
pub struct Needs {
    /// It reads a row other than the object's own.
    pub related_rows: bool,
    /// The struct has a field for one of those relations.
    pub has_field: bool,
    /// It reads an array column of the object's own row.
    array: bool,
    /// The fields that it reads, of those that sqlx skips.
    pub skipped: Vec<&'static str>,
    /// Its answer depends on which permission is asked.
    pub permission: bool,
    own_roles: Vec<(TypeId, &'static str)>,
}

/// What is at a path's end.
enum Ending {
    Values,
    Structs(Option<&'static Table>),
}

impl Needs {
    pub fn of(clause: &Clause) -> Self {
        let mut needs = Self::default();
        needs.add(clause);
        needs
    }

    /// Whether a value in memory may lack something that it reads. An array is a list like any other,
    /// and may not be loaded.
    pub fn may_be_unloaded(&self) -> bool {
        self.related_rows || self.array
    }

    /// Whether each permission needs an answer of its own.
    pub fn is_per_permission(&self) -> bool {
        self.may_be_unloaded() && self.permission
    }

    fn add(&mut self, clause: &Clause) {
        match clause {
            Clause::Who(_) | Clause::Oneself | Clause::Custom(_) => {}
            Clause::All(parts) | Clause::Any(parts) => parts.iter().for_each(|part| self.add(part)),
            Clause::Not(inner) | Clause::WithCall(inner, _) => self.add(inner),
            Clause::NamesUser { path, holds_id: true, .. } => self.add_path(path, Ending::Values),
            Clause::NamesUser { path, .. } => self.add_path(path, Ending::Structs(None)),
            Clause::IsTrue(operand, _) | Clause::IsSome(operand, _) => self.add_operand(operand),
            Clause::Compare { left, right, .. } => {
                [left, right].into_iter().for_each(|it| self.add_operand(it))
            }
            Clause::SomeElement { of, clause, .. } => {
                self.add_operand(of);
                self.add(clause);
            }
            Clause::HasRole(reach, role) => {
                self.add_path(&reach.path, Ending::Structs(Some(reach.model.table())));
                let goal = (role.model.model_type(), role.name);
                if stays_in_the_row(reach) && !self.own_roles.contains(&goal) {
                    self.own_roles.push(goal);
                    self.add(&descriptions::of_role(role));
                }
            }
            Clause::Within(reach) => {
                self.add_path(&reach.path, Ending::Structs(Some(reach.model.table())));
                if stays_in_the_row(reach) {
                    // Those are asked about `view`, whatever is asked here.
                    let permission = self.permission;
                    reach.model.each_deny_of_view(&mut |rule| self.add(&rule.test.describe()));
                    self.permission = permission;
                }
            }
            // `via(self, ..)` is followed in memory, with the answers to the other permission's rules.
            Clause::Via(reach, pairs) => {
                self.permission = true;
                self.add_path(&reach.path, Ending::Structs(Some(reach.model.table())));
                if stays_in_the_row(reach) && !reach.path.steps.is_empty() {
                    reach.model.slot().read(|changes| {
                        for (_, perm) in pairs {
                            changes
                                .each_rule_for(*perm, &mut |rule| self.add(&rule.test.describe()));
                        }
                    });
                }
            }
        }
    }

    fn add_operand(&mut self, Operand { path, leaves }: &Operand) {
        self.add_path(
            path,
            if let Holds::Relation(table) = leaves.holds {
                Ending::Structs(table)
            } else {
                Ending::Values
            },
        );
    }

    fn add_path(&mut self, path: &Path, ending: Ending) {
        if let Root::Call(call) = &path.root {
            call.arguments.iter().for_each(|argument| self.add_operand(&argument.operand));
        }
        self.permission |= matches!(path.root, Root::Action | Root::Permission);
        let (Root::Object, [first, rest @ ..]) = (&path.root, past_flattened(&path.steps)) else {
            self.related_rows |= path.steps.iter().any(Step::has_no_field);
            return;
        };
        let ending = rest.first().map_or(ending, |next| Ending::Structs(Some(next.table)));
        let declared = first.table.fields.iter().find(|field| field.name == first.field);
        // A struct with no table, such as one in a JSON column, is part of the row.
        let is_related = match (declared, ending) {
            (Some(field), _)
                if field.has_no_field || !matches!(field.storage, Storage::Column(_)) =>
            {
                true
            }
            (_, Ending::Structs(table)) => table.is_none_or(|table| table.name.is_some()),
            (_, Ending::Values) => false,
        };
        let is_skipped = first.table.skipped.iter().any(|skipped| skipped.field == first.field);
        self.skipped.extend(is_skipped.then_some(first.field));
        let is_related = is_related || is_skipped;
        self.related_rows |= is_related;
        self.array |= first.table.arrays.contains(&first.field);
        self.has_field |= is_related && !declared.is_some_and(|field| field.has_no_field);
    }
}

/// The steps from the last struct on the way that is flattened into the row.
fn past_flattened(mut steps: &[Step]) -> &[Step] {
    while let [first, next, ..] = steps
        && first.table.embeds(first.field, next.table)
    {
        steps = &steps[1..];
    }
    steps
}

/// Whether it leads to the object itself, or to a struct that is flattened into it.
fn stays_in_the_row(Reach { path, model, .. }: &Reach) -> bool {
    matches!(path.root, Root::Object)
        && match past_flattened(&path.steps) {
            [] => true,
            [last] => last.table.embeds(last.field, model.table()),
            _ => false,
        }
}
