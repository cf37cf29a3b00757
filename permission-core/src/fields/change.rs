//! What a write demands of the user: `require_change` and `require_add`. The calls that write a row put
//! the same demands into their statements.

use crate::audit::events::logged_for_field;
use crate::decide::Verdict;
use crate::decide::refusal::PermissionDenied;
use crate::model::comparison::{Compared, Move, Part};
use crate::model::{AsModel, Permissioned};
use crate::perm::{ADD, CHANGE, perm};
use crate::reason::Reason;
use crate::rule::Rules;

/// One action that a write needs.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub action: u8,
    pub on: Target,
    /// The field whose value needs it.
    pub field: Option<&'static str>,
}

/// What a demand's action is asked of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    Old,
    New,
    /// The new value, for a field's `write` or `check`.
    NewField,
    /// Every object, since the new value holds a wrong parent and nothing can be asked of it.
    Every,
    /// Nothing, since nobody may do this.
    Refused(&'static Reason),
}

impl Target {
    #[cfg(feature = "_sqlx")]
    pub fn is_new(self) -> bool {
        matches!(self, Self::New | Self::NewField)
    }
}

#[inline]
pub(crate) fn require_change<M: Permissioned>(
    user: Option<&M::User>,
    old: &(impl AsModel<Model = M> + ?Sized),
    new: &(impl AsModel<Model = M> + ?Sized),
) -> Result<(), PermissionDenied> {
    each_demand_of_change(old.as_model(), new.as_model(), |it| it.require(user, old, new, true))
}

#[inline]
pub(crate) fn require_add<M: Permissioned>(
    user: Option<&M::User>,
    new: &(impl AsModel<Model = M> + ?Sized),
) -> Result<(), PermissionDenied> {
    each_demand_of_add(new.as_model(), |it| it.require(user, new, new, false))
}

/// Visits them in the order in which they are checked, up to the first error.
#[inline]
pub(crate) fn each_demand_of_change<M: Permissioned, E>(
    old: &M,
    new: &M,
    mut visit: impl FnMut(Demand) -> Result<(), E>,
) -> Result<(), E> {
    let mut demand = |action, on, field| visit(Demand { action, on, field });
    let is_closed = M::__INFO.editable.is_some();
    let differs = |part, reason| match old.__compare(new, part) {
        Compared::Differs(field) => Some((field, reason)),
        Compared::Same | Compared::Unknown => None,
    };
    let mut forbidden = differs(Part::Key, &Reason::KeyChanged);
    if is_closed {
        forbidden = forbidden
            .or_else(|| differs(Part::Generated, &Reason::Generated))
            .or_else(|| differs(Part::Closed, &Reason::NotEditable));
    }
    if let Some((field, reason)) = forbidden {
        return demand(CHANGE, Target::Refused(reason), Some(field));
    }
    demand(CHANGE, Target::Old, None)?;
    for field in M::__INFO.fields {
        let Some(write) = field.write else { continue };
        if old.__compare(new, Part::Field(field.name)) == Compared::Same {
            continue;
        }
        demand(write, Target::Old, Some(field.name))?;
        if let Some(check) = field.check.filter(|_| is_closed) {
            let on = match old.__compare(new, Part::LoadedParents) {
                Compared::Differs(_) => Target::Every,
                Compared::Same | Compared::Unknown => Target::NewField,
            };
            demand(check, on, Some(field.name))?;
        }
    }
    match M::__rules().moved_by(old, new) {
        Some(Move::Plain(field)) => demand(ADD, Target::New, Some(field)),
        Some(Move::WithStaleParent(field)) => demand(ADD, Target::Every, Some(field)),
        None => Ok(()),
    }
}

#[inline]
pub(crate) fn each_demand_of_add<M: Permissioned, E>(
    new: &M,
    mut visit: impl FnMut(Demand) -> Result<(), E>,
) -> Result<(), E> {
    visit(Demand { action: ADD, on: Target::New, field: None })?;
    for field in M::__INFO.fields.iter().filter(|field| !field.is_parent_key) {
        if let Some(action) = field.check
            && new.__compare(new, Part::Default(field.name)) != Compared::Same
        {
            visit(Demand { action, on: Target::NewField, field: Some(field.name) })?;
        }
    }
    Ok(())
}

impl Demand {
    /// Logs what [`require`](Self::require) would have, for a demand that a statement has found met.
    #[cfg(all(feature = "_sqlx", feature = "tracing"))]
    pub fn log_as_met<M: Permissioned>(self, user: Option<&M::User>, object: &M, is_stored: bool) {
        use crate::decide::{Dynamic, ModelWide, Step, fitting_question};

        let perm = crate::perm::Permission::from(perm::<M>(self.action));
        if let Ok(question) =
            fitting_question(user.map(|user| user as _), perm, ModelWide::Every.into())
        {
            let step = M::__slot().read(|changes| Dynamic { question, changes }.outright_if(true));
            let verdict = Verdict::new(user, perm, Ok(step.unwrap_or(Step::Rule)));
            _ = logged_for_field(verdict.about(object, is_stored), self.field, false);
        }
    }

    /// `is_stored` is false for a value that is to be added, which is then both `old` and `new`.
    #[inline]
    pub fn require<M: Permissioned>(
        self,
        user: Option<&M::User>,
        old: &(impl AsModel<Model = M> + ?Sized),
        new: &(impl AsModel<Model = M> + ?Sized),
        is_stored: bool,
    ) -> Result<(), PermissionDenied> {
        let perm = perm::<M>(self.action);
        let refusal = |reason| Verdict::new(user, perm.into(), Err(reason));
        let verdict = match self.on {
            Target::Old => Verdict::on(user, &perm, old),
            Target::New | Target::NewField => Verdict::on(user, &perm, new),
            // What holds for every object holds whatever the parent is.
            Target::Every => match Verdict::wide(user, &perm) {
                allowed if allowed.is_allowed() => allowed,
                _ => refusal(&Reason::StaleParent),
            },
            Target::Refused(reason) => match Verdict::on(user, &perm, old) {
                allowed if allowed.is_allowed() => refusal(reason),
                // Whoever may change nothing learns nothing about the fields.
                refused => return logged_for_field(refused, None, false),
            },
        };
        logged_for_field(
            verdict.about(old.as_model(), is_stored),
            self.field,
            self.on == Target::NewField,
        )
    }
}
