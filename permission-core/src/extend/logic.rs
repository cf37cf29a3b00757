//! Custom logics, and adding and removing logics at run time.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use super::logic_node::Logic;
use crate::model::any_model::{AnyModel, erase};
use crate::model::binding::{SqlAlias, SqlCondition};
use crate::model::{Permissioned, Site};
use crate::perm::Perm;
use crate::perm::set::PermSet;
use crate::registry::changes::LogicId;
use crate::rule::any_rule::{AddedRule, AnyQuestion, Rule};
use crate::rule::description::AnyLogic;
use crate::rule::{RuleInfo, RuleKind};

/// A rule written in Rust. Closures of the shape of [`has_perm`](Self::has_perm)
/// are logics too.
///
/// Name it as `logic(EXPR)` in an attribute, or pass it to
/// [`add_permission_logic`]. It is asked only about active users, and only after
/// every `deny` has let the question pass.
///
/// ```
/// use permission_core::prelude::*;
/// # #[derive(PermissionUser)] struct User { id: i64 }
///
/// #[derive(Permissioned)]
/// #[permission(logic(OnCall))]
/// struct Service { rota: Vec<i64> }
///
/// struct OnCall;
///
/// impl PermissionLogic<Service> for OnCall {
///     fn has_perm(&self, user: &User, perm: Perm<Service>, obj: Option<&Service>) -> bool {
///         perm == Service::CHANGE && obj.is_some_and(|it| it.rota.first() == Some(&user.id))
///     }
/// }
///
/// assert!(User { id: 7 }.has_perm_on(Service::CHANGE, &Service { rota: vec![7, 8] }));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a logic for `{M}`",
    note = "implement `PermissionLogic<{M}>` for it, or pass a closure `|user: &User, perm: Perm<{M}>, obj: Option<&{M}>| ...`"
)]
pub trait PermissionLogic<M: Permissioned>: Send + Sync + 'static {
    /// Whether the logic grants the permission. No object means "on every object".
    fn has_perm(&self, user: &M::User, perm: Perm<M>, obj: Option<&M>) -> bool;

    /// The permissions that the logic is asked about. The default is all of them.
    ///
    /// The logic does not affect the SQL filters or the manifest entries of other permissions.
    fn perms(&self) -> PermSet<M> {
        PermSet::all()
    }

    /// Whether the logic might grant the permission on some object. The default is `true`.
    fn could_have_perm(&self, user: &M::User, perm: Perm<M>) -> bool {
        let _ = (user, perm);
        true
    }

    /// The logic's name in explanations and the manifest, if it is added at run time. The default is
    /// the name of its type.
    fn describe(&self) -> String {
        format!("logic({})", type_name::<Self>())
    }

    /// The rows on which it grants the permission. `table` is the name or alias
    /// that qualifies the model's columns. One query may ask it several times, with different names.
    ///
    /// The default is `None`, which makes `sql_filter` an error wherever this
    /// logic could matter.
    #[cfg(feature = "sea-query")]
    fn sql_condition(
        &self,
        user: &M::User,
        perm: Perm<M>,
        table: &sea_query::DynIden,
    ) -> Option<sea_query::Condition> {
        let _ = (user, perm, table);
        None
    }
}

#[diagnostic::do_not_recommend]
impl<M, F> PermissionLogic<M> for F
where
    M: Permissioned,
    F: Fn(&M::User, Perm<M>, Option<&M>) -> bool + Send + Sync + 'static,
{
    #[inline]
    fn has_perm(&self, user: &M::User, perm: Perm<M>, obj: Option<&M>) -> bool {
        self(user, perm, obj)
    }
}

pub(crate) fn erase_logic<M: Permissioned>(
    logic: Arc<impl PermissionLogic<M>>,
) -> Rc<dyn AnyLogic> {
    Rc::new((logic, PhantomData::<M>))
}

impl<M: Permissioned, L: PermissionLogic<M>> AnyLogic for (Arc<L>, PhantomData<M>) {
    fn text(&self) -> String {
        self.0.describe()
    }

    #[cfg(feature = "sea-query")]
    fn condition(&self, question: &AnyQuestion<'_>, alias: &SqlAlias) -> Option<SqlCondition> {
        let question = question.typed::<M>()?;
        self.0.sql_condition(question.person()?, question.perm, alias)
    }

    #[cfg(not(feature = "sea-query"))]
    fn condition(&self, _: &AnyQuestion<'_>, _: &SqlAlias) -> Option<SqlCondition> {
        None
    }
}

/// A closure as a logic, without having to write its parameters' types.
pub const fn logic_fn<M: Permissioned>(
    has_perm: impl Fn(&M::User, Perm<M>, Option<&M>) -> bool + Send + Sync + 'static,
) -> impl PermissionLogic<M> {
    has_perm
}

/// Every rule of one kind, for [`remove_permission_logic`]. There is none for
/// `deny`, which nothing removes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LogicKind {
    /// `author`
    Author,
    /// `collaborators`
    Collaborators,
    /// `group_in`
    GroupIn,
    /// `staff`
    Staff,
    /// `oneself`
    Oneself,
    /// `authenticated`
    Authenticated,
    /// `anyone`
    Anyone,
    /// `via`
    Via,
    /// Every custom logic, closures too.
    Custom,
    /// The custom logics of one type: see [`LogicKind::of`].
    #[non_exhaustive]
    OfType(TypeId),
}

impl LogicKind {
    /// The custom logics of the type `L`.
    pub fn of<L: 'static>() -> Self {
        Self::OfType(TypeId::of::<L>())
    }
}

/// The argument of [`remove_permission_logic`]: a [`LogicId`] or a [`LogicKind`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not say which logic to remove",
    note = "pass the `LogicId` that `add_permission_logic` gave, or a `LogicKind` such as `LogicKind::of::<{Self}>()`"
)]
pub trait SelectsLogic {
    #[doc(hidden)]
    fn selects(&self, id: Option<LogicId>, rule: &Rule<'_>) -> bool;
}

impl SelectsLogic for LogicId {
    fn selects(&self, id: Option<LogicId>, _: &Rule<'_>) -> bool {
        id == Some(*self)
    }
}

impl SelectsLogic for LogicKind {
    fn selects(&self, _: Option<LogicId>, rule: &Rule<'_>) -> bool {
        let kind = match *self {
            Self::Author => RuleKind::Author,
            Self::Collaborators => RuleKind::Collaborators,
            Self::GroupIn => RuleKind::GroupIn,
            Self::Staff => RuleKind::Staff,
            Self::Oneself => RuleKind::Oneself,
            Self::Authenticated => RuleKind::Authenticated,
            Self::Anyone => RuleKind::Anyone,
            Self::Via => RuleKind::Via,
            Self::Custom => RuleKind::Logic,
            Self::OfType(logic) => return rule.test.logic().is_some_and(|it| it.ty == logic),
        };
        rule.test.logic().map_or(rule.info.kind, |logic| logic.kind) == kind
    }
}

/// Adds a logic to the model `M`. The next check on any thread sees it.
#[track_caller]
pub fn add_permission_logic<M: Permissioned>(logic: impl PermissionLogic<M>) -> LogicId {
    let info = RuleInfo::of_every_action(RuleKind::Logic, Site::of_caller());
    let rule = AddedRule::new(info, &logic.describe(), Logic(Arc::new(logic)));
    let id = LogicId::fresh();
    M::__slot().change(|changes| changes.added.push((id, rule)));
    id
}

/// Removes logics from the model `M`, by [`LogicId`] or by [`LogicKind`], and
/// says whether there were any. The next check on any thread sees it.
///
/// A kind covers the rules on the struct, those that were added, and those of
/// the `permission_logics!` blocks that have been discovered.
pub fn remove_permission_logic<M: Permissioned>(which: impl SelectsLogic) -> bool {
    remove(erase::<M>(), &which)
}

fn remove(model: &dyn AnyModel, which: &dyn SelectsLogic) -> bool {
    // Finding a rule's kind can evaluate a `logic(EXPR)`, which must not happen under the slot's lock.
    let mut declared = Vec::new();
    model.each_declared(&mut |rule| {
        if which.selects(None, rule) {
            declared.push(rule.info.position);
        }
    });
    let ids: Vec<_> = model.slot().read(|changes| {
        let selected =
            changes.added.iter().filter(|(id, rule)| which.selects(Some(*id), &rule.get()));
        selected.map(|(id, _)| *id).collect()
    });
    model.slot().change(|changes| {
        declared.retain(|position| !changes.removed.contains(position));
        changes.removed.extend(&declared);
        let before = changes.added.len();
        changes.added.retain(|(id, _)| !ids.contains(id));
        !declared.is_empty() || changes.added.len() < before
    })
}
