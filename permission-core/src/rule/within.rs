//! `within`: a deny of `view` on a parent refuses everything on what is inside it.

use super::any_rule::{AnyQuestion, Rule};
use super::description::{Clause, Reach};
use super::path::{Path, reach};
use super::trail::{Ancestors, Frame, Fuel, WITHIN, Walk};
use super::truth::Truth;
use super::{Rules, Test};
use crate::decide::{Question, Scope};
use crate::model::Permissioned;
use crate::model::any_model::{AnyModel, erase};
use crate::model::comparison::Move;
use crate::model::record::Hop;
use crate::perm::{Permission, VIEW, perm};
use crate::reason::Reason;

struct Within<P>(P);

#[inline(always)]
pub fn within<M, E, R>(path: impl Path<M, End = E>) -> impl Test<M>
where
    M: Permissioned,
    E: Hop<Target = R>,
    R: Permissioned<User = M::User>,
{
    Within(path)
}

impl<M, P, R> Test<M> for Within<P>
where
    M: Permissioned,
    P: Path<M, End: Hop<Target = R>>,
    R: Permissioned<User = M::User>,
{
    const READS_OBJECT: bool = true;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let is_denied = match self.climbs_at_most::<Ancestors>() {
            true => self.0.any(question, &mut |end| {
                end.__any(&mut |parent| is_denied(question.user, parent))
            }),
            false => ask_on_trail(self.0, question.user, question.scope.object),
        };
        match is_denied {
            Truth::Unknown(_) if !could_be_denied::<R>(question.user) => Truth::No,
            truth => truth,
        }
    }

    #[inline(always)]
    fn climbs_at_most<F: Fuel>(&self) -> bool {
        F::IS_LEFT && R::__rules().climbs_at_most::<F::Less>()
    }

    #[inline]
    fn moved_by(&self, old: &M, new: &M) -> Option<Move> {
        self.0.ends(old, new).moved_by()
    }

    fn describe(&self) -> Clause {
        Clause::Within(reach(&self.0))
    }
}

#[inline]
fn is_denied<R: Permissioned>(user: Option<&R::User>, parent: &R) -> Truth {
    let question = Question { user, perm: perm(VIEW), scope: Scope::of(parent), element: None };
    match R::__rules().refusal(question) {
        None => Truth::No,
        Some(Reason::Denied { .. }) => Truth::Yes,
        Some(reason) => Truth::Unknown(reason),
    }
}

// Inlined in debug builds, where a frame of its own would cost stack at each level.
#[cfg_attr(not(optimized), inline(always))]
#[cfg_attr(optimized, inline(never))]
fn ask_on_trail<M: Permissioned, R: Permissioned<User = M::User>>(
    path: impl Path<M, End: Hop<Target = R>>,
    user: Option<&M::User>,
    object: Option<&M>,
) -> Truth {
    let question =
        Question { user, perm: perm(0), scope: Scope::of_optional(object), element: None };
    let walk = Walk::start();
    path.any(question, &mut |end| {
        end.__any(&mut |parent| match walk.visit(Frame::of(user, Some(parent), WITHIN), false) {
            Ok(_visit) => is_denied(user, parent),
            Err(cut) if cut.adds_nobody => Truth::No,
            Err(cut) => Truth::Unknown(cut.reason),
        })
    })
}

/// Whether some deny could hold for this user on a parent of which nothing is known.
#[cold]
#[inline(never)]
fn could_be_denied<R: Permissioned>(user: Option<&R::User>) -> bool {
    let _visit = match Walk::start().visit(Frame::of::<R>(user, None, WITHIN), false) {
        Ok(visit) => visit,
        Err(cut) => return !cut.adds_nobody,
    };
    let (model, user) = (erase::<R>(), user.map(|user| user as _));
    let question = AnyQuestion { user, perm: model.view(), scope: Scope::of_optional(None) };
    let mut could = false;
    model.each_deny_of_view(&mut |rule| could = could || rule.test.test(&question) != Truth::No);
    could
}

/// A model that another is within, directly or not.
pub(crate) struct Ancestor {
    pub model: &'static dyn AnyModel,
    /// The fields that lead to the nearest ancestor of this model's type.
    pub fields: Vec<&'static str>,
}

impl dyn AnyModel {
    pub(crate) fn view(&self) -> Permission {
        Permission(&self.info().perms[usize::from(VIEW)])
    }

    /// Visits the rules that also refuse the objects within this model: its denies of `view`, and its
    /// `within`s.
    pub(crate) fn each_deny_of_view(&self, visit: &mut dyn FnMut(&Rule<'_>)) {
        self.each_declared(&mut |rule| {
            if rule.is_deny() && rule.lists(self.view()) {
                visit(rule);
            }
        });
    }

    /// Visits the model's denies of `view`, without its `within`s.
    pub(crate) fn each_own_deny(&self, visit: &mut dyn FnMut(&Rule<'_>)) {
        self.each_deny_of_view(&mut |rule| {
            if !rule.is_within() {
                visit(rule);
            }
        });
    }

    /// The path to the parent of each of the model's `within`s.
    pub(crate) fn parents(&self) -> Vec<Reach> {
        let mut parents = Vec::new();
        self.each_declared(&mut |rule| {
            if let Some(Clause::Within(reach)) = rule.is_within().then(|| rule.test.describe()) {
                parents.push(reach);
            }
        });
        parents
    }
}

impl Reach {
    /// The model at the path's end and all of its ancestors, each once and the nearest first.
    pub(crate) fn ancestors(&self) -> Vec<Ancestor> {
        let at = |before: &[&'static str], reach: &Self| Ancestor {
            model: reach.model,
            fields: before
                .iter()
                .copied()
                .chain(reach.path.steps.iter().map(|it| it.field))
                .collect(),
        };
        let (mut all, mut done) = (vec![at(&[], self)], 0);
        while done < all.len() {
            for parent in all[done].model.parents() {
                if all.iter().all(|it| it.model.model_type() != parent.model.model_type()) {
                    all.push(at(&all[done].fields, &parent));
                }
            }
            done += 1;
        }
        all
    }
}
