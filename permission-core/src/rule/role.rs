//! Roles: conditions that have a name.

use super::any_rule::AnyQuestion;
use super::description::{Clause, Role};
use super::path::{Path, reach, reach_itself};
use super::trail::{Ahead, FIRST_ROLE, Frame, Fuel, Walk};
use super::truth::Truth;
use super::{RuleInfo, Test};
use crate::decide::{Question, Scope};
use crate::model::Permissioned;
use crate::model::any_model::erase;
use crate::model::record::Hop;
use crate::perm::perm;
use crate::reason::Reason;

/// Implemented by a model for each of its roles. `INDEX` is the role's position among them.
pub trait HasRole<const INDEX: u8>: Permissioned {
    const INFO: &'static RuleInfo;

    /// The derive computes this, since the conditions' own constants could form a cycle.
    const READS_OBJECT: bool;

    fn condition() -> impl Test<Self>;
}

/// Identifies the role that is asked, and whether the question is under `!` or `all`.
pub struct Asks<const INDEX: u8, const IS_NEGATED: bool>;

/// `is(role)`
impl<M: HasRole<INDEX>, const INDEX: u8, const IS_NEGATED: bool> Test<M>
    for Asks<INDEX, IS_NEGATED>
{
    const READS_OBJECT: bool = M::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        match question.person() {
            Some(user) => Self::ask(Self::walk::<M>().as_ref(), user, question.scope),
            None => Truth::No,
        }
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        F::IS_LEFT && M::condition().ends_within::<F::Less>()
    }

    fn describe(&self) -> Clause {
        Clause::HasRole(reach_itself::<M>(), Self::role::<M>())
    }
}

#[inline(always)]
pub fn has_own_role<M: HasRole<INDEX>, const INDEX: u8, const IS_NEGATED: bool>() -> impl Test<M> {
    Asks::<INDEX, IS_NEGATED>
}

impl<const INDEX: u8, const IS_NEGATED: bool> Asks<INDEX, IS_NEGATED> {
    /// Starts cycle detection. `None` if the types show that the role cannot lead back to itself.
    #[inline(always)]
    fn walk<M: HasRole<INDEX>>() -> Option<Walk> {
        (!Test::<M>::ends_within::<Ahead>(&Self)).then(Walk::start)
    }

    #[inline]
    fn ask<M: HasRole<INDEX>>(walk: Option<&Walk>, user: &M::User, scope: Scope<'_, M>) -> Truth {
        let question = Question { principal: Some(user), perm: perm(0), scope, element: None };
        let frame = || Frame::of(Some(user), scope.object, FIRST_ROLE + INDEX);
        let _visit = match walk.map(|walk| walk.visit(frame(), IS_NEGATED)).transpose() {
            Ok(visit) => visit,
            Err(cut) if cut.adds_nobody => return Truth::No,
            Err(cut) => return Truth::Unknown(cut.reason),
        };
        M::condition().test(question)
    }

    fn role<M: HasRole<INDEX>>() -> Role {
        let holds = |question: &AnyQuestion<'_>| match question.typed::<M>() {
            Some(question) => Asks::<INDEX, false>.test(question),
            None => Truth::Unknown(&Reason::WrongUserType),
        };
        let (name, clause) = (M::__NAMES.roles[usize::from(INDEX)], || M::condition().describe());
        Role { model: erase::<M>(), name, info: M::INFO, clause, holds }
    }
}

struct Related<P, const INDEX: u8, const IS_NEGATED: bool>(P);

/// `path.is(role)`
#[inline(always)]
pub fn has_role<M, E, R, const INDEX: u8, const IS_NEGATED: bool>(
    path: impl Path<M, End = E>,
    _: Asks<INDEX, IS_NEGATED>,
) -> impl Test<M>
where
    M: Permissioned,
    E: Hop<Target = R>,
    R: Permissioned<User = M::User> + HasRole<INDEX>,
{
    Related::<_, INDEX, IS_NEGATED>(path)
}

impl<M, P, R, const INDEX: u8, const IS_NEGATED: bool> Test<M> for Related<P, INDEX, IS_NEGATED>
where
    M: Permissioned,
    P: Path<M, End: Hop<Target = R>>,
    R: Permissioned<User = M::User> + HasRole<INDEX>,
{
    const READS_OBJECT: bool = P::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let Some(user) = question.person() else { return Truth::No };
        let walk = Asks::<INDEX, IS_NEGATED>::walk::<R>();
        self.0.any(question, &mut |end| {
            end.__any(&mut |related| {
                Asks::<INDEX, IS_NEGATED>::ask(walk.as_ref(), user, Scope::of(related))
            })
        })
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        Test::<R>::ends_within::<F>(&Asks::<INDEX, IS_NEGATED>)
    }

    fn describe(&self) -> Clause {
        Clause::HasRole(reach(&self.0), Asks::<INDEX, IS_NEGATED>::role::<R>())
    }
}
