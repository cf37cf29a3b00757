//! Handlers: custom code that replaces a model's granting rules.

use std::any::Any;
use std::fmt;

use crate::decide::{ModelWide, Question, Scope};
use crate::model::any_model::AnyModel;
use crate::model::{Permissioned, Site};
use crate::perm::Perm;
use crate::perm::set::PermSet;
use crate::registry::changes::AddedHandler;
use crate::registry::registry;
use crate::rule::any_rule::AddedRule;
use crate::rule::description::{Clause, Custom};
use crate::rule::truth::Truth;
use crate::rule::{RuleInfo, RuleKind, Test};

/// Answers for a model in the place of its granting rules and logics.
///
/// Denies, superusers and grants come before it, and backends after it. It is
/// asked only about active users, and only about the permissions that it
/// includes and does not exclude; on the others, no rule grants anything.
pub trait PermissionHandler<M: Permissioned>: Send + Sync + 'static {
    /// Whether the handler grants the permission. No object means "on every object".
    fn has_perm(&self, user: &M::User, perm: Perm<M>, obj: Option<&M>) -> bool;

    /// The permissions that it handles, read when it is registered. The default is all.
    fn includes(&self) -> PermSet<M> {
        PermSet::all()
    }

    /// The permissions to leave out of [`includes`](Self::includes). The default is none.
    fn excludes(&self) -> PermSet<M> {
        PermSet::empty()
    }

    /// Whether the handler might grant the permission on some object. The default is `true`.
    fn could_have_perm(&self, user: &M::User, perm: Perm<M>) -> bool {
        let _ = (user, perm);
        true
    }
}

/// The default handler: it grants what one of the model's rules or logics grants.
///
/// Register one to narrow the rules to some permissions, or call one from a
/// handler of your own. Called directly it looks at no `deny`.
pub struct LogicalPermissionHandler<M> {
    includes: PermSet<M>,
    excludes: PermSet<M>,
}

impl<M: Permissioned> LogicalPermissionHandler<M> {
    /// The handler of all the model's permissions.
    pub const fn new() -> Self {
        Self { includes: PermSet::all(), excludes: PermSet::empty() }
    }

    /// Handles only these permissions.
    #[must_use]
    pub fn including(self, perms: impl IntoIterator<Item = Perm<M>>) -> Self {
        Self { includes: perms.into_iter().collect(), ..self }
    }

    /// Does not handle these permissions.
    #[must_use]
    pub fn excluding(self, perms: impl IntoIterator<Item = Perm<M>>) -> Self {
        Self { excludes: self.excludes.iter().chain(perms).collect(), ..self }
    }

    fn grants(&self, question: Question<'_, M>) -> bool {
        self.includes.without(self.excludes).contains(question.perm)
            && M::__slot().read(|changes| changes.logics_grant(&question.into()).is_yes())
    }
}

impl<M: Permissioned> PermissionHandler<M> for LogicalPermissionHandler<M> {
    fn has_perm(&self, user: &M::User, perm: Perm<M>, obj: Option<&M>) -> bool {
        self.grants(Question::new(Some(user), perm, Scope::of_optional(obj)))
    }

    fn includes(&self) -> PermSet<M> {
        self.includes
    }

    fn excludes(&self) -> PermSet<M> {
        self.excludes
    }

    fn could_have_perm(&self, user: &M::User, perm: Perm<M>) -> bool {
        self.grants(Question::new(Some(user), perm, ModelWide::Some.into()))
    }
}

impl<M: Permissioned> Default for LogicalPermissionHandler<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Permissioned> fmt::Debug for LogicalPermissionHandler<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(LOGICAL).field(&self.includes.without(self.excludes)).finish()
    }
}

const LOGICAL: &str = "LogicalPermissionHandler";

struct HandlerTest<H>(H);

impl<M: Permissioned, H: PermissionHandler<M>> Test<M> for HandlerTest<H> {
    const READS_OBJECT: bool = false;

    fn test(&self, question: Question<'_, M>) -> Truth {
        match question.person() {
            None => Truth::No,
            Some(user) if question.scope.is_some_object() => {
                self.0.could_have_perm(user, question.perm).into()
            }
            Some(user) => self.0.has_perm(user, question.perm, question.scope.object).into(),
        }
    }

    fn describe(&self) -> Clause {
        Clause::Custom(Custom::Handler(std::any::type_name::<H>()))
    }
}

/// Gives the model `M` a handler in the place of the default one.
///
/// # Errors
///
/// If one is registered already. That one stays.
#[track_caller]
pub fn register_handler<M: Permissioned>(
    handler: impl PermissionHandler<M>,
) -> Result<(), HandlerError> {
    let actions = handler.includes().without(handler.excludes()).bits();
    let handler = if (&handler as &dyn Any).is::<LogicalPermissionHandler<M>>() {
        AddedHandler { name: LOGICAL, actions, custom: None }
    } else {
        let name = std::any::type_name_of_val(&handler);
        let info = RuleInfo::of_every_action(RuleKind::Handler, Site::of_caller());
        let rule = AddedRule::new(info, &format!("handler({name})"), HandlerTest(handler));
        AddedHandler { name, actions, custom: Some(rule) }
    };
    M::__slot().change(|changes| {
        if let Some(present) = &changes.handler {
            let model = M::__INFO.ident;
            return Err(HandlerError::AlreadyRegistered { model, handler: present.name });
        }
        changes.handler = Some(handler.clone());
        Ok(())
    })
}

/// Gives the model `M` its default handler back.
///
/// # Errors
///
/// If no handler is registered.
pub fn unregister_handler<M: Permissioned>() -> Result<(), HandlerError> {
    M::__slot().change(|changes| match changes.handler.take() {
        Some(_) => Ok(()),
        None => Err(HandlerError::NotRegistered { model: M::__INFO.ident }),
    })
}

/// Each model's handler, ordered by app label and model name.
pub fn handlers() -> Vec<RegisteredHandler> {
    registry().models().map(RegisteredHandler::of).collect()
}

/// An entry of [`handlers`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RegisteredHandler {
    /// The model's app label.
    pub app: &'static str,
    /// The model's name.
    pub model: &'static str,
    /// The name of the handler's type.
    pub handler: &'static str,
    /// Whether the model has the default handler, because none was registered.
    pub is_default: bool,
    /// The permissions that it handles.
    pub perms: Vec<&'static str>,
}

impl RegisteredHandler {
    fn of(model: &'static dyn AnyModel) -> Self {
        let added = model.slot().read(|changes| changes.handler.clone());
        let actions = added.as_ref().map_or(u64::MAX, |added| added.actions);
        Self {
            app: model.info().app,
            model: model.info().name,
            handler: added.as_ref().map_or(LOGICAL, |added| added.name),
            is_default: added.is_none(),
            perms: model
                .permissions()
                .filter(|it| it.is_in(actions))
                .map(|it| it.as_str())
                .collect(),
        }
    }
}

/// The error of [`register_handler`] and [`unregister_handler`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HandlerError {
    /// The model has a registered handler already.
    AlreadyRegistered {
        /// The model's struct.
        model: &'static str,
        /// The type of the handler that it has.
        handler: &'static str,
    },
    /// The model has only its default handler.
    NotRegistered {
        /// The model's struct.
        model: &'static str,
    },
}

impl fmt::Display for HandlerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AlreadyRegistered { model, handler } => {
                write!(f, "`{model}` has the handler `{handler}` already; unregister that first")
            }
            Self::NotRegistered { model } => write!(f, "`{model}` has no registered handler"),
        }
    }
}

impl std::error::Error for HandlerError {}
