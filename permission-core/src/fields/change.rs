//! `require_change`: checks an update, given the object's old and new value.

use crate::audit::events::logged_for_field;
use crate::decide::Verdict;
use crate::decide::refusal::PermissionDenied;
use crate::model::comparison::{Compared, Move, Part};
use crate::model::{AsModel, Permissioned};
use crate::perm::{ADD, CHANGE, perm};
use crate::reason::Reason;
use crate::rule::Rules;

pub(crate) fn require_change<M: Permissioned>(
    user: Option<&M::User>,
    old: &(impl AsModel<Model = M> + ?Sized),
    new: &(impl AsModel<Model = M> + ?Sized),
) -> Result<(), PermissionDenied> {
    let (before, after) = (old.as_model(), new.as_model());
    let change = perm::<M>(CHANGE);
    match (Verdict::on(user, &change, old), before.__compare(after, Part::Key)) {
        (Verdict(Ok(_)), Compared::Differs(key)) => {
            let refusal = Verdict::new(user, change.into(), Err(&Reason::KeyChanged));
            return logged_for_field(refusal, Some(key));
        }
        (verdict, _) => logged_for_field(verdict, None)?,
    }
    for field in M::__INFO.fields {
        if let Some(action) = field.write
            && before.__compare(after, Part::Field(field.name)) != Compared::Same
        {
            logged_for_field(Verdict::on(user, &perm::<M>(action), old), Some(field.name))?;
        }
    }
    match M::__rules().moved_by(before, after) {
        Some(Move::Plain(field)) => {
            logged_for_field(Verdict::on(user, &perm::<M>(ADD), new), Some(field))
        }
        Some(Move::WithStaleParent(field)) => {
            // What holds for every object holds whatever the parent is.
            let add = perm::<M>(ADD);
            let verdict = match Verdict::wide(user, &add) {
                Verdict(Err(_)) => Verdict::new(user, add.into(), Err(&Reason::StaleParent)),
                allowed => allowed,
            };
            logged_for_field(verdict, Some(field))
        }
        None => Ok(()),
    }
}
