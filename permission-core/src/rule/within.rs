//! `within`: a deny of `view` on a parent refuses everything on what is inside it. With `also`, a deny of
//! another action refuses one action there.

use super::any_rule::AnyQuestion;
use super::description::{Clause, Parent};
use super::path::{Path, reach};
use super::trail::{Ancestors, Frame, Fuel, WITHIN, Walk};
use super::truth::Truth;
use super::via::Actions;
use super::{Rules, Test};
use crate::decide::{Question, Scope};
use crate::model::Permissioned;
use crate::model::comparison::Move;
use crate::model::record::Hop;
use crate::perm::{Perm, VIEW, perm};
use crate::reason::Reason;

struct Within<P, const N: usize>(P, Actions<N>);

#[inline(always)]
pub fn within<M, E, R, const N: usize>(
    path: impl Path<M, End = E>,
    also: [(u8, u8); N],
) -> impl Test<M>
where
    M: Permissioned,
    E: Hop<Target = R>,
    R: Permissioned<User = M::User>,
{
    Within(path, Actions(also))
}

impl<M, P, R, const N: usize> Test<M> for Within<P, N>
where
    M: Permissioned,
    P: Path<M, End: Hop<Target = R>>,
    R: Permissioned<User = M::User>,
{
    const READS_OBJECT: bool = true;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let is_hidden = self.refuses(question, perm::<R>(VIEW));
        match self.1.related::<M, R>(question.perm) {
            Some(also) if N > 0 && !is_hidden.is_yes() => {
                is_hidden.or_known(self.refuses(question, also))
            }
            _ => is_hidden,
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
        Clause::Within(Parent { reach: reach(&self.0), also: self.1.describe::<R>() })
    }
}

impl<P, const N: usize> Within<P, N> {
    /// Whether the parent's denies, inherited ones included, refuse `perm` on it.
    #[cfg_attr(optimized, inline(always))]
    fn refuses<M, R>(&self, question: Question<'_, M>, perm: Perm<R>) -> Truth
    where
        M: Permissioned,
        P: Path<M, End: Hop<Target = R>>,
        R: Permissioned<User = M::User>,
    {
        let user = question.principal;
        let is_denied = match self.climbs_at_most::<Ancestors>() {
            true => self
                .0
                .any(question, &mut |end| end.__any(&mut |parent| is_denied(user, perm, parent))),
            false => ask_on_trail(self.0, user, question.scope.object, perm),
        };
        match is_denied {
            Truth::Unknown(_) if !could_be_denied(user, perm) => Truth::No,
            truth => truth,
        }
    }
}

#[inline]
fn is_denied<R: Permissioned>(user: Option<&R::User>, perm: Perm<R>, parent: &R) -> Truth {
    let question = Question { principal: user, perm, scope: Scope::of(parent), element: None };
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
    asked: Perm<R>,
) -> Truth {
    let question = Question {
        principal: user,
        perm: perm(0),
        scope: Scope::of_optional(object),
        element: None,
    };
    let walk = Walk::start();
    path.any(question, &mut |end| {
        end.__any(&mut |parent| match walk
            .visit(Frame::of(user, Some(parent), WITHIN + asked.index()), false)
        {
            Ok(_visit) => is_denied(user, asked, parent),
            Err(cut) if cut.adds_nobody => Truth::No,
            Err(cut) => Truth::Unknown(cut.reason),
        })
    })
}

/// Whether some deny could hold for this user on a parent of which nothing is known.
#[cold]
#[inline(never)]
fn could_be_denied<R: Permissioned>(user: Option<&R::User>, perm: Perm<R>) -> bool {
    let _visit = match Walk::start().visit(Frame::of::<R>(user, None, WITHIN + perm.index()), false)
    {
        Ok(visit) => visit,
        Err(cut) => return !cut.adds_nobody,
    };
    let user = user.map(|user| user as _);
    let question =
        AnyQuestion { principal: user, perm: perm.into(), scope: Scope::of_optional(None) };
    let mut could = false;
    question.perm.each_deny(&mut |rule| could = could || rule.test.test(&question) != Truth::No);
    could
}
