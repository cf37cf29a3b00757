//! `via`: the same question, asked of a related object.

use super::Test;
use super::path::Path;
use super::trail::{Stop, Walk};
use super::truth::Truth;
use crate::decide::{Naming, Question, Scope, Wide, decide};
use crate::model::record::Hop;
use crate::perm::perm;
#[cfg(feature = "sea-query")]
use crate::sql::{Pred, SqlQuestion};
use crate::{Perm, Permissioned, Reason};

#[diagnostic::on_unimplemented(
    message = "`via` cannot ask `{Self}` about users of type `{U}`",
    label = "must lead to a model with the same user type",
    note = "add `#[derive(Permissioned)]` to it; to grant to the user in a field, write `author = \"field\"`"
)]
pub trait ModelFor<U>: Permissioned<User = U> {}

#[diagnostic::do_not_recommend]
impl<M: Permissioned<User = U>, U> ModelFor<U> for M {}

struct Via<P, const N: usize> {
    path: P,
    /// The indexes of an action of this model and of the related one's.
    actions: [(u8, u8); N],
}

#[inline(always)]
pub fn via<M, E, R, const N: usize>(
    path: impl Path<M, End = E>,
    actions: impl FnOnce(R::__Actions) -> [(u8, u8); N],
) -> impl Test<M>
where
    M: Permissioned,
    E: Hop<Target = R> + ?Sized,
    R: ModelFor<M::User>,
{
    Via { path, actions: actions(R::__ACTIONS) }
}

impl<P, const N: usize> Via<P, N> {
    /// The related model's permission that stands for `own`.
    #[inline]
    fn related<M, R>(&self, own: Perm<M>) -> Option<Perm<R>> {
        let (_, related) = self.actions.iter().find(|(index, _)| *index == own.index())?;
        Some(perm(*related))
    }
}

impl<M, P, R, const N: usize> Test<M> for Via<P, N>
where
    M: Permissioned,
    P: Path<M, End: Hop<Target = R>>,
    R: Permissioned<User = M::User>,
{
    const READS_OBJECT: bool = true;

    fn test(&self, question: Question<'_, M>) -> Truth {
        let Some(perm) = self.related::<M, R>(question.perm) else {
            return Truth::No;
        };
        let walk = Walk::start();
        if question.scope.is_some_object() {
            // A chain of models that leads back here grants only what its other rules do.
            return match ask(&walk, question.user, perm, Wide::Some.into()) {
                Truth::Unknown(Reason::Cycle) => Truth::No,
                truth => truth,
            };
        }
        self.path.any(question, &mut |end| {
            end.__any(&mut |related| ask(&walk, question.user, perm, Scope::of(related)))
        })
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        let route = self.path.route().ending_in_many(<P::End>::TO_MANY);
        self.related::<M, R>(question.perm)
            .map_or(Pred::Constant(false), |perm| question.erased().via(&route, perm.into()))
    }
}

#[inline]
fn ask<R: Permissioned>(
    walk: &Walk,
    user: Option<&R::User>,
    perm: Perm<R>,
    scope: Scope<'_, R>,
) -> Truth {
    let stop = Stop {
        object: scope.object.map_or(0, |object| std::ptr::from_ref(object).addr()),
        user: user.map_or(0, |user| std::ptr::from_ref(user).addr()),
        model: std::ptr::from_ref(R::__slot()).addr(),
        perm: perm.index(),
    };
    let _visit = match walk.visit(stop) {
        Ok(visit) => visit,
        Err(doubt) => return Truth::Unknown(doubt),
    };
    match decide(user, perm, scope, Naming::Typed) {
        Ok(_) => Truth::Yes,
        Err(doubt @ (Reason::NotLoaded { .. } | Reason::TooDeep | Reason::Cycle)) => {
            Truth::Unknown(doubt)
        }
        Err(_) => Truth::No,
    }
}
