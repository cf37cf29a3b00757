//! The query for one check of one value in memory. It asks only what that check can come to.

use super::by_shape::{Call, Rules};
use super::caller::{Caller, Translation};
use super::compile::Query;
use crate::decide::{Dynamic, Naming, Scope, decide, fitting_question};
use crate::model::Permissioned;
use crate::model::any_model::erase;
use crate::model::user::PermissionUser;
use crate::perm::{Perm, Permission};
use crate::reason::Reason;
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::fetched::Reader;
use crate::sql::formula::Formula;
use crate::sql::request::{AnswerColumn, Decision, Target, Wanted};
use crate::sql::resolve::actions_asked_with;
use crate::sql::translate::answers::Answerer;
use crate::sql::translate::subject::Subject;

/// How much of a check's result the caller shows.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Answer,
    Reason,
    /// Whether each rule holds.
    Rules,
}

/// What reads the answers, and their query unless the user's values settle all of them.
pub type Lookup<'u> = (Option<Query<'u>>, Reader);

/// `None` if a check of the bare value gives the right result.
pub fn lookup<'u, M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync>>>(
    caller: &Caller<'u, M::User>,
    perm: Option<Perm<M>>,
    value: &M,
    detail: Detail,
) -> Result<Option<Lookup<'u>>, SqlError> {
    let Some(perm) = perm else { return Ok(None) };
    let subject = Subject::Value { value, table: M::__TABLE, is_stored: true };
    let mut is_granted = false;
    // In memory, a field that the data layer has left empty would pass for one with no values.
    if detail != Detail::Rules && !subject.has_empty_field(&|_| true) {
        match decide(caller.user, perm, Scope::of(value), Naming::Typed) {
            Ok(_) | Err(Reason::OutOfScope | Reason::Denied { .. }) => return Ok(None),
            Err(Reason::NotGranted | Reason::Anonymous | Reason::Inactive) => return Ok(None),
            Err(_) => {}
        }
        let (is_denied, grants) = halves(caller.user, perm.into(), value);
        if detail == Detail::Answer && (is_denied || grants == Truth::No) {
            return Ok(None);
        }
        is_granted = grants.is_yes();
    }
    let (perm, model) = (Permission::from(perm), erase::<M>());
    let (query, reader) = caller.by_shape(&Call {
        model,
        purpose: ("check", [perm.index().into(), is_granted.into()]),
        object: Some(value),
        wanted: &|_| (Target::of_alias("perm_value"), Wanted::Answers),
        translate: &|translation| {
            let answerer = Answerer::new(translation.translator(), model, caller.identity(), None);
            let (answers, reader) = match is_granted {
                true => answerer.answers_for(subject, 1 << perm.index(), |rule| rule.is_deny())?,
                false => answerer.answers_for(subject, actions_asked_with(perm), |_| true)?,
            };
            Ok(Rules { decision: Decision::of(Formula::TRUE), answers, reader: Some(reader) })
        },
    })?;
    Ok(Some(((!query.request.answers.is_empty()).then_some(query), reader.unwrap_or_default())))
}

/// The query whose one row has these answers, which read no row of their own.
pub(super) fn query_of(
    translation: Translation<'_>,
    answers: Vec<AnswerColumn>,
) -> Option<Query<'_>> {
    let (target, decision) = (Target::of_alias("perm_value"), Decision::of(Formula::TRUE));
    (!answers.is_empty()).then(|| translation.finish(target, decision, answers, Wanted::Answers))
}

/// Whether memory knows of a deny that holds, and what it knows of the grants.
fn halves<U: PermissionUser>(
    user: Option<&U>,
    perm: Permission,
    value: &dyn std::any::Any,
) -> (bool, Truth) {
    let Ok(question) = fitting_question(user.map(|user| user as _), perm, Scope::of(value)) else {
        return (true, Truth::No);
    };
    perm.model().slot().read(|changes| {
        let case = Dynamic { question, changes };
        (case.is_surely_denied(), case.is_granted())
    })
}
