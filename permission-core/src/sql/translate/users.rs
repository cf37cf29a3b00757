//! Translating for every user at once. The user is then a row, and what memory would decide for one
//! user, such as their flags, becomes a test of that row.

use std::any::{Any, TypeId, type_name};
use std::sync::Arc;

use super::clauses::Scene;
use super::comparisons::Given;
use super::goals::Goal;
use super::nodes::{Row, Stored, Translated};
use super::paths::Field;
use super::{Subject, Translator};
use crate::model::binding::{Bound, Class, Dialect, Leaves};
use crate::model::marks::{Mark, Marks};
use crate::model::table::{Mismatch, Storage, Table};
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::rule::description::{Clause, Comparison, Custom, Step, Who};
use crate::sql::error::SqlError;
use crate::sql::formula::{ElementType, Formula, Formulas, Name, Node};
use crate::sql::parameters::Parameters;
use crate::sql::request::{Decision, Request, Target, Users, Wanted};
use crate::sql::values;

/// Where the users of one type are stored.
#[derive(Clone, Copy)]
pub struct UserRow {
    pub table: &'static Table,
    id_field: &'static str,
    id_leaves: fn() -> Option<Leaves>,
    marks: Marks,
}

impl UserRow {
    pub fn of<U: PermissionUser>() -> Result<Self, SqlError> {
        let (table, id_field) = U::__id_field().ok_or_else(|| {
            let why = "implements `PermissionUser` by hand, so SQL has no table for its users; \
                       derive the trait, and add `#[permission(table = \"...\")]`";
            SqlError::unsupported(type_name::<U>(), why)
        })?;
        table.source()?;
        check_is_stored(&stored_step(table, id_field, false), id_field)?;
        Ok(Self { table, id_field, id_leaves: U::__id_leaves, marks: U::__marks() })
    }

    pub fn id_column(self) -> &'static str {
        self.table.column_of(self.id_field)
    }

    /// The request for the users who have `perm` on the row with this key.
    pub fn request(
        self,
        perm: Permission,
        key: &dyn Any,
        dialect: Option<Dialect>,
        wanted: impl FnOnce(&mut Parameters<'_>) -> Users,
    ) -> Result<(Request, Parameters<'static>), SqlError> {
        let translator = Translator::of(None, dialect);
        translator.formulas.replace(Formulas::about_users());
        let table = perm.model().table();
        let (source, column) = (table.source()?, table.key_column()?);
        let (key, class) = values::key(table, key, dialect)?;
        let is_allowed = key.map_or(Ok(Formula::FALSE), |key| {
            let from = Stored::Value(translator.bind(key.clone()));
            translator.related(&from, (source, column, true), |row| {
                // The link compares as the database does, which may ignore letter case.
                let has_key = match values::class_of(&key) {
                    Class::Text => {
                        let (own, key) =
                            (Stored::Column(row, column.into()), Given::of(vec![key], class));
                        translator.compare_with_values(&own, Comparison::Equal, &key)
                    }
                    _ => Ok(Formula::TRUE),
                };
                translator
                    .all([has_key, self.is_allowed(&translator, perm, Subject::Row(row, table))])
            })
        })?;
        let wanted = Wanted::Users(wanted(&mut translator.parameters.borrow_mut()));
        let target = Target::new(self.table, None);
        Ok(translator.into_request(target, Decision::of(is_allowed), Vec::new(), wanted))
    }

    /// An inactive user gets what an anonymous one does.
    fn is_allowed(
        self,
        translator: &Translator<'_>,
        perm: Permission,
        object: Subject<'_>,
    ) -> Translated {
        let Marks { is_active, is_inactive, is_superuser, .. } = self.marks;
        let is_active = translator.all([
            is_active.map_or(Ok(Formula::TRUE), |mark| self.is_set(translator, Some(mark))),
            translator.not(self.is_set(translator, is_inactive)),
        ]);
        let decide = |user: Option<Self>, is_superuser: Translated| {
            translator.user_row.set(user);
            translator.goals.take();
            let mut is_not_denied = Ok(Formula::TRUE);
            let is_granted = translator.unless_open(Goal::Permission(perm), object, || {
                let verdict = translator.decide(perm, object);
                is_not_denied = verdict.is_not_denied;
                verdict.is_granted
            });
            // A `via` only ever grants, so the decisions that it asks need not know of superusers.
            translator.all([is_not_denied, translator.any([is_superuser, is_granted])])
        };
        let if_active = decide(Some(self), self.is_set(translator, is_superuser));
        let if_inactive = decide(None, Ok(Formula::FALSE));
        translator.any([
            translator.all([is_active.clone(), if_active]),
            translator.all([translator.not(is_active), if_inactive]),
        ])
    }

    /// The formula of a clause that a loaded user would decide in memory. `None` for all others.
    pub(super) fn clause(self, scene: &Scene<'_, '_>, clause: &Clause) -> Option<Translated> {
        Some(match clause {
            Clause::Who(Who::Authenticated) => Ok(Formula::TRUE),
            Clause::Who(Who::Staff) => self.is_set(scene.translator, self.marks.is_staff),
            Clause::Who(Who::InGroup(names)) => self.is_in_a_group(scene, names),
            Clause::Custom(Custom::Logic(logic)) => {
                let what = format!("has the logic `{}`", logic.text());
                Err(needs_a_loaded_user(scene.subject.table().owner, &what))
            }
            _ => return None,
        })
    }

    pub(super) fn has_id(self, translator: &Translator<'_>, stored: &Stored) -> Translated {
        let leaves = (self.id_leaves)().ok_or_else(|| values::not_loaded(self.id_field))?;
        let id = Stored::Column(Row::USER, self.id_column().into());
        translator.compare_stored(stored, Comparison::Equal, &id, &leaves)
    }

    /// Whether the user or one of their groups was given the permission by name.
    pub(super) fn has_grant(self, translator: &Translator<'_>, perm: Permission) -> Translated {
        if let Some(groups) = self.marks.groups.filter(|it| it.has_grants) {
            let what = "holds groups with grants of their own, which are not in the database";
            return Err(needs_a_loaded_user(groups.path, what));
        }
        let user = Subject::Row(Row::USER, self.table);
        let scene = Scene::new(translator, translator.question(perm, user), user);
        let grants = self.marks.user_permissions.map(|mark| Mark { is_many: true, ..mark });
        self.has_name(&scene, grants, &[perm.as_str()])
    }

    fn is_in_a_group(self, scene: &Scene<'_, '_>, names: &[String]) -> Translated {
        match self.marks.groups {
            Some(groups) if groups.ty != TypeId::of::<str>() => Err(needs_a_loaded_user(
                groups.path,
                "holds groups whose names come from Rust code",
            )),
            groups => self.has_name(scene, groups, names),
        }
    }

    /// Whether a field that holds names has one of these.
    fn has_name(
        self,
        scene: &Scene<'_, '_>,
        mark: Option<Mark>,
        names: &[impl AsRef<str>],
    ) -> Translated {
        let Some(Mark { path, is_many, .. }) = mark else { return Ok(Formula::FALSE) };
        if path.contains('.') {
            return Err(is_in_another_struct(path));
        }
        let step = stored_step(self.table, path, is_many);
        check_is_stored(&step, path)?;
        let names = names.iter().map(|name| Bound::Plain(name.as_ref().into()));
        let names =
            Given { element_type: ElementType::Text, ..Given::of(names.collect(), Class::Text) };
        let field = Field { of: Subject::Row(Row::USER, self.table), step: &step, path };
        scene.values(field, false, &|name| {
            scene.translator.compare_with_values(&name, Comparison::Equal, &names)
        })
    }

    /// Whether a flag is `true`, or a number other than zero. A user type without it has `false`.
    fn is_set(self, translator: &Translator<'_>, mark: Option<Mark>) -> Translated {
        let Some(Mark { path, ty, .. }) = mark else { return Ok(Formula::FALSE) };
        let flag = Stored::Column(Row::USER, self.flag_column(path)?);
        if ty == TypeId::of::<bool>() {
            return translator.test(Node::IsTrue(translator.term(&flag)));
        }
        let zero = Given::of(vec![Bound::Plain(0_i64.into())], Class::Number);
        let sides = [Comparison::Less, Comparison::Greater];
        translator.any(sides.map(|side| translator.compare_with_values(&flag, side, &zero)))
    }

    fn flag_column(self, path: &'static str) -> Result<Name, SqlError> {
        match path.split_once('.') {
            Some((outer, inner))
                if self.table.flattened.contains(&outer) && !inner.contains('.') =>
            {
                Ok(inner.into())
            }
            Some(_) => Err(is_in_another_struct(path)),
            None => {
                let step = stored_step(self.table, path, false);
                check_is_stored(&step, path)?;
                step.place(path, false).map(|_| self.table.column_of(path).into())
            }
        }
    }
}

impl Translator<'_> {
    /// Whether the formulas are about an active user, in memory or in a row.
    pub(super) fn has_user(&self) -> bool {
        self.actor.is_some() || self.user_row.get().is_some()
    }
}

/// Refuses a field of the user that a loaded user may hold otherwise than the database does.
pub(super) fn check_is_stored(step: &Step, path: &'static str) -> Result<(), SqlError> {
    let Step { table, field, .. } = step;
    let is_skipped = table.skipped.iter().any(|it| it.field == *field);
    let mismatch = table.mismatched.iter().find(|it| it.0 == *field).map(|it| it.1);
    let differs = match (table.storage(field), mismatch) {
        (Some(Storage::Through { .. } | Storage::Reverse(_)), _) => false,
        (_, Some(Mismatch::Value)) => true,
        (None, Some(Mismatch::Empty)) => is_skipped,
        _ => false,
    };
    let fault = "is not loaded from a column as it is; name where it is stored with `column` or \
                 `through`, and if it always equals what is stored, add `#[permission(as_stored)]`";
    if differs { Err(step.error(path, fault)) } else { Ok(()) }
}

pub(super) fn needs_a_loaded_user(operand: &'static str, what: &str) -> SqlError {
    SqlError::unsupported(operand, format!("{what}; only a check of a loaded user can decide that"))
}

fn is_in_another_struct(path: &'static str) -> SqlError {
    needs_a_loaded_user(path, "is in a struct whose columns may not be in the users' table")
}

/// A step to a field of a row, which is never read in memory.
fn stored_step(table: &'static Table, field: &'static str, is_many: bool) -> Step {
    Step { table, field, is_many, open: |_, _| false, read: Arc::new(|_| None) }
}
