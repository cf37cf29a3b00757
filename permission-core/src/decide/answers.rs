//! What the database has said about one row, for one user.

use std::any::Any;
use std::sync::Arc;

use crate::Permission;
use crate::model::user::AnyUser;
use crate::rule::any_rule::RuleId;

#[doc(hidden)]
#[derive(Clone)]
pub struct Answers {
    pub(crate) asked: Arc<Asked>,
    /// The value of each column that the query added.
    pub(crate) columns: Box<[bool]>,
}

/// What the rows of one query share.
pub(crate) struct Asked {
    /// `None` for the anonymous user.
    pub user: Option<Identity>,
    pub rules: Vec<AskedRule>,
}

pub(crate) struct Identity {
    pub id: Box<dyn Any + Send + Sync>,
    /// A `via` asks about these too.
    pub is_staff: bool,
    pub is_superuser: bool,
}

pub(crate) struct AskedRule {
    pub rule: RuleId,
    /// One bit for each permission that this is the answer for.
    pub actions: u64,
    pub answer: Answer,
    /// A way to grant has no SQL form, so only a yes counts.
    pub is_partial: bool,
}

#[cfg_attr(not(feature = "sqlx"), expect(dead_code))]
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Answer {
    Settled(bool),
    Column(usize),
}

impl Answers {
    /// `None` if the database was not asked this, or not about this user.
    pub(crate) fn get(
        &self,
        user: Option<&dyn AnyUser>,
        rule: RuleId,
        perm: Permission,
    ) -> Option<bool> {
        let asked = self.asked.rules.iter().find(|it| it.rule == rule && perm.is_in(it.actions))?;
        let is_same_user = match (user, &self.asked.user) {
            (Some(user), Some(Identity { id, is_staff, is_superuser })) => {
                user.has_id(&**id)
                    && user.is_a_staff_member() == *is_staff
                    && user.is_a_superuser() == *is_superuser
            }
            (user, asked) => user.is_none() && asked.is_none(),
        };
        let holds = match asked.answer {
            Answer::Settled(holds) => holds,
            Answer::Column(index) => *self.columns.get(index)?,
        };
        (is_same_user && (holds || !asked.is_partial)).then_some(holds)
    }
}
