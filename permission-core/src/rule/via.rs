//! `via`: grants a permission to whoever has a given permission on a related object.

use super::description::Clause;
use super::path::{Path, reach, reach_itself};
use super::trail::{Ahead, Frame, Fuel, Walk};
use super::truth::Truth;
use super::{Rules, Test};
use crate::decide::{ModelWide, Naming, Outcome, Question, Scope, decide, decide_as_declared};
use crate::model::Permissioned;
use crate::model::record::Hop;
use crate::perm::{Perm, Permission, perm};
use crate::reason::Reason;
use crate::registry::slot::State;

/// Pairs of indexes: an action of this model, and the related model's action that stands for it.
pub(super) struct Actions<const N: usize>(pub [(u8, u8); N]);

impl<const N: usize> Actions<N> {
    /// The related model's permission that stands for `own`.
    #[inline(always)]
    pub fn related<M, R>(&self, own: Perm<M>) -> Option<Perm<R>> {
        let (_, related) = self.0.iter().find(|(index, _)| *index == own.index())?;
        Some(perm(*related))
    }

    pub fn describe<R: Permissioned>(&self) -> Vec<(u8, Permission)> {
        self.0.iter().map(|&(own, related)| (own, perm::<R>(related).into())).collect()
    }
}

struct Via<P, const N: usize>(P, Actions<N>);

#[inline(always)]
pub fn via<M, E, R, const N: usize>(
    path: impl Path<M, End = E>,
    actions: [(u8, u8); N],
) -> impl Test<M>
where
    M: Permissioned,
    E: Hop<Target = R>,
    R: Permissioned<User = M::User>,
{
    Via(path, Actions(actions))
}

impl<M, P, R, const N: usize> Test<M> for Via<P, N>
where
    M: Permissioned,
    P: Path<M, End: Hop<Target = R>>,
    R: Permissioned<User = M::User>,
{
    const READS_OBJECT: bool = true;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let Some(perm) = self.1.related::<M, R>(question.perm) else {
            return Truth::No;
        };
        if question.scope.is_some_object() {
            return could_grant(question.principal, perm);
        }
        if self.ends_within::<Ahead>() {
            ask_each(&self.0, question, perm)
        } else {
            ask_each_on_trail(self.0, question.principal, question.scope.object, perm)
        }
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        F::IS_LEFT
            && R::__rules().ends_within::<F::Less>()
            && R::__slot().state() == State::AsDeclared
    }

    fn describe(&self) -> Clause {
        Clause::Via(reach(&self.0), self.1.describe::<R>())
    }
}

/// `via(self, ..)`: one permission implies another on the same object. A model-wide question stays
/// model-wide.
#[inline(always)]
pub fn via_itself<M: Permissioned, const N: usize>(actions: [(u8, u8); N]) -> impl Test<M> {
    Actions(actions)
}

impl<M: Permissioned, const N: usize> Test<M> for Actions<N> {
    const READS_OBJECT: bool = false;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let Some(perm) = self.related::<M, M>(question.perm) else {
            return Truth::No;
        };
        match ask_on_trail(&Walk::start(), question.principal, perm, question.scope) {
            // Two permissions may imply each other.
            Truth::Unknown(Reason::Cycle) => Truth::No,
            truth => truth,
        }
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        false
    }

    fn describe(&self) -> Clause {
        Clause::Via(reach_itself::<M>(), Actions::describe::<M>(self))
    }
}

/// Whether the user could have the permission on some related object. A cycle of models adds nothing to
/// what their other rules grant.
fn could_grant<R: Permissioned>(user: Option<&R::User>, perm: Perm<R>) -> Truth {
    match ask_on_trail(&Walk::start(), user, perm, ModelWide::Some.into()) {
        Truth::Unknown(Reason::Cycle | Reason::NoObject) => Truth::No,
        truth => truth,
    }
}

#[inline(never)]
fn ask_on_trail<R: Permissioned>(
    walk: &Walk,
    user: Option<&R::User>,
    perm: Perm<R>,
    scope: Scope<'_, R>,
) -> Truth {
    match walk.visit(Frame::of(user, scope.object, perm.index()), false) {
        Ok(_visit) => truth_of(decide(user, perm, scope, Naming::Delegated)),
        Err(cut) => Truth::Unknown(cut.reason),
    }
}

/// The fast path, without the trail. The related model has no run-time changes, and cannot lead back.
#[inline]
fn ask_each<M: Permissioned, R: Permissioned<User = M::User>>(
    path: &impl Path<M, End: Hop<Target = R>>,
    question: Question<'_, M>,
    perm: Perm<R>,
) -> Truth {
    path.any(question, &mut |end| {
        end.__any(&mut |related| truth_of(decide_as_declared(question.principal, perm, related)))
    })
}

// Inlined in debug builds, where a frame of its own would cost stack at each level.
#[cfg_attr(not(optimized), inline(always))]
#[cfg_attr(optimized, inline(never))]
fn ask_each_on_trail<M: Permissioned, R: Permissioned<User = M::User>>(
    path: impl Path<M, End: Hop<Target = R>>,
    user: Option<&M::User>,
    object: Option<&M>,
    perm: Perm<R>,
) -> Truth {
    let question = Question {
        principal: user,
        perm: crate::perm::perm(0),
        scope: Scope::of_optional(object),
        element: None,
    };
    let walk = Walk::start();
    path.any(question, &mut |end| {
        end.__any(&mut |related| ask_on_trail(&walk, user, perm, Scope::of(related)))
    })
}

#[cfg_attr(optimized, inline(always))]
pub(crate) fn truth_of(outcome: Outcome) -> Truth {
    match outcome {
        Ok(_) => Truth::Yes,
        Err(
            reason @ (Reason::NotLoaded { .. }
            | Reason::NoSqlForm { .. }
            | Reason::NoObject
            | Reason::TooDeep
            | Reason::Cycle),
        ) => Truth::Unknown(reason),
        Err(_) => Truth::No,
    }
}
