//! The five logics of django-permission2, as values.

use std::fmt;
use std::marker::PhantomData;

use crate::decide::{ModelWide, Question, Scope};
use crate::extend::logic::PermissionLogic;
use crate::model::Permissioned;
use crate::model::user::{PermissionUser, id_of};
use crate::perm::lookup::PermError;
use crate::perm::set::PermSet;
use crate::perm::{Perm, perm};
use crate::rule::actor::{oneself, staff, user_is};
use crate::rule::any_rule::AddedRule;
use crate::rule::description::{Clause, Who};
use crate::rule::truth::Truth;
use crate::rule::{RuleKind, Test};

/// A checked path from the model `M` to users. [`user_path!`](crate::extend::user_path) makes one.
pub struct UserPath<M: Permissioned> {
    text: &'static str,
    rule: AddedRule,
    model: PhantomData<fn() -> M>,
}

/// The function that `user_path!` expands to.
pub fn user_path<M: Permissioned>(text: &'static str, test: impl Test<M>) -> UserPath<M> {
    UserPath { text, rule: AddedRule::unnamed::<M>(RuleKind::Author, test), model: PhantomData }
}

/// A built-in rule whose actions and group names are chosen at run time.
///
/// ```
/// use permission_core::prelude::*;
/// use permission_core::extend::{BuiltinLogic, user_path};
/// # #[derive(PermissionUser)] struct User { id: i64 }
///
/// #[derive(Permissioned)]
/// struct Article { reviewer: i64 }
///
/// let from_config = ["view", "change"];
/// let logic = BuiltinLogic::author(user_path!(Article, "reviewer")).with_actions(from_config)?;
/// add_permission_logic::<Article>(logic);
/// assert!(User { id: 1 }.has_perm_on(Article::VIEW, &Article { reviewer: 1 }));
/// # Ok::<(), permission_core::django::PermError>(())
/// ```
pub struct BuiltinLogic<M: Permissioned> {
    kind: RuleKind,
    /// The start of the rule's text, up to the actions, such as `author(field = "owner", `.
    opening: String,
    perms: PermSet<M>,
    rule: AddedRule,
}

// The indexes of every model's first three permissions.
const ADD: u8 = 0;
const CHANGE: u8 = 1;
const DELETE: u8 = 2;

impl<M: Permissioned> BuiltinLogic<M> {
    /// `author`: the path leads to the user. It grants change and delete.
    pub fn author(path: UserPath<M>) -> Self {
        let opening = format!("author(field = {:?}, ", path.text);
        Self::new(RuleKind::Author, opening, &[CHANGE, DELETE], path.rule)
    }

    /// `collaborators`: the user is among those that the path leads to. It grants change.
    pub fn collaborators(path: UserPath<M>) -> Self {
        let opening = format!("collaborators(field = {:?}, ", path.text);
        Self::new(RuleKind::Collaborators, opening, &[CHANGE], path.rule)
    }

    /// `group_in`: the user is in one of the groups. It grants add and change.
    pub fn group_in(groups: impl IntoIterator<Item: Into<String>>) -> Self {
        let groups: Vec<String> = groups.into_iter().map(Into::into).collect();
        let opening =
            groups.iter().fold("group_in(".to_owned(), |text, name| text + &format!("{name:?}, "));
        let names = groups.clone();
        let test = user_is::<M>(
            move |user| user.is_some_and(|user| groups.iter().any(|name| user.in_group(name))),
            move || Who::InGroup(names.clone()),
        );
        Self::new(
            RuleKind::GroupIn,
            opening,
            &[ADD, CHANGE],
            AddedRule::unnamed::<M>(RuleKind::GroupIn, test),
        )
    }

    /// `staff`: the user is staff. It grants add and change.
    pub fn staff() -> Self {
        let rule = AddedRule::unnamed::<M>(RuleKind::Staff, staff());
        Self::new(RuleKind::Staff, "staff(".to_owned(), &[ADD, CHANGE], rule)
    }

    /// `oneself`: the object is the user. It grants change and delete.
    pub fn oneself() -> Self
    where
        M: Permissioned<User = M> + PermissionUser,
    {
        let rule =
            AddedRule::unnamed::<M>(RuleKind::Oneself, oneself::<M>(|(user, _)| id_of(user)));
        Self::new(RuleKind::Oneself, "oneself(".to_owned(), &[CHANGE, DELETE], rule)
    }

    /// Grants exactly these permissions: an array of constants, or a [`PermSet`].
    #[must_use]
    pub fn with_perms(self, perms: impl IntoIterator<Item = Perm<M>>) -> Self {
        Self { perms: perms.into_iter().collect(), ..self }
    }

    /// Grants exactly these actions, such as `"change"`. `"any"` is all of them.
    ///
    /// # Errors
    ///
    /// If the model has no such action.
    pub fn with_actions(
        self,
        actions: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Self, PermError> {
        let mut perms = Vec::new();
        for action in actions {
            match action.as_ref() {
                "any" => perms.extend(PermSet::all()),
                action => perms.push(crate::perm::lookup::perm_of_action(action)?),
            }
        }
        Ok(self.with_perms(perms))
    }

    fn new(kind: RuleKind, opening: String, actions: &[u8], rule: AddedRule) -> Self {
        Self { kind, opening, perms: actions.iter().copied().map(perm).collect(), rule }
    }

    pub(crate) fn kind(&self) -> RuleKind {
        self.kind
    }

    pub(crate) fn holds(&self, question: Question<'_, M>) -> Truth {
        if self.perms.contains(question.perm) {
            self.rule.get().holds(&question.into())
        } else {
            Truth::No
        }
    }

    pub(crate) fn clause(&self) -> Clause {
        self.rule.get().test.describe()
    }
}

impl<M: Permissioned> PermissionLogic<M> for BuiltinLogic<M> {
    fn has_perm(&self, user: &M::User, perm: Perm<M>, obj: Option<&M>) -> bool {
        let scope = Scope::of_optional(obj);
        self.holds(Question::new(Some(user), perm, scope)).is_yes()
    }

    fn perms(&self) -> PermSet<M> {
        self.perms
    }

    fn could_have_perm(&self, user: &M::User, perm: Perm<M>) -> bool {
        self.holds(Question::new(Some(user), perm, ModelWide::Some.into())).is_yes()
    }

    fn describe(&self) -> String {
        let actions: Vec<_> = self.perms.iter().map(Perm::action).collect();
        format!("{}{})", self.opening, actions.join(", "))
    }
}

impl<M: Permissioned> fmt::Debug for BuiltinLogic<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe())
    }
}

impl<M: Permissioned> fmt::Debug for UserPath<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("UserPath").field(&self.text).finish()
    }
}
