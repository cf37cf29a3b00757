//! Handlers: what answers for a model in the place of its rules.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::registry;
use crate::decide::{Question, Scope, Wide};
use crate::rule::truth::Truth;
use crate::rule::{Rule, RuleKind, Site, Test, added};
#[cfg(feature = "sea-query")]
use crate::sea_query::{Pred, SqlError, SqlQuestion};
use crate::{Perm, PermSet, Permissioned};

/// Answers for a model in the place of its granting rules and logics.
///
/// Denies, superusers and grants come before it, and backends after it. It is
/// asked only about active users, and only about the permissions that it
/// includes and does not exclude; on the others, no rule grants anything.
pub trait PermissionHandler<M: Permissioned>: Send + Sync + 'static {
    /// Whether it grants the permission. No object means "on every object".
    fn has_perm(&self, user: &M::User, perm: Perm<M>, obj: Option<&M>) -> bool;

    /// The permissions that it handles, read when it is registered. The default is all.
    fn includes(&self) -> PermSet<M> {
        PermSet::all()
    }

    /// The permissions to leave out of those. The default is none.
    fn excludes(&self) -> PermSet<M> {
        PermSet::empty()
    }

    /// Whether it might grant the permission on some object. The default is `true`.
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
            && M::__slot().read(|changes| changes.logics_grant(question).is_yes())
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
        self.grants(Question::new(Some(user), perm, Wide::Some.into()))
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

pub(crate) struct AddedHandler<M: Permissioned> {
    name: &'static str,
    pub perms: PermSet<M>,
    /// `None` for a logical handler, which leaves the rules visible to SQL and explanations.
    pub custom: Option<Arc<dyn Rule<M>>>,
}

impl<M: Permissioned> Clone for AddedHandler<M> {
    fn clone(&self) -> Self {
        Self { custom: self.custom.clone(), ..*self }
    }
}

struct HandlerTest<H>(H);

impl<M: Permissioned, H: PermissionHandler<M>> Test<M> for HandlerTest<H> {
    const READS_OBJECT: bool = false;

    fn test(&self, question: Question<'_, M>) -> Truth {
        match question.user {
            None => Truth::No,
            Some(user) if question.is_about(Wide::Some) => {
                self.0.could_have_perm(user, question.perm).into()
            }
            Some(user) => self.0.has_perm(user, question.perm, question.object()).into(),
        }
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        question.opaque(SqlError::CustomHandler {
            model: M::__INFO.ident,
            handler: std::any::type_name::<H>(),
        })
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
    let perms = handler.includes().without(handler.excludes());
    let handler = if (&handler as &dyn Any).is::<LogicalPermissionHandler<M>>() {
        AddedHandler { name: LOGICAL, perms, custom: None }
    } else {
        let name = std::any::type_name_of_val(&handler);
        let text = format!("handler({name})");
        let rule = added(RuleKind::Handler, text, Site::of_caller(), HandlerTest(handler));
        AddedHandler { name, perms, custom: Some(rule) }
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
    registry().models().map(|model| model.handler()).collect()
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
    /// Whether none was registered.
    pub is_default: bool,
    /// The permissions that it handles.
    pub perms: Vec<&'static str>,
}

impl RegisteredHandler {
    pub(super) fn of<M: Permissioned>() -> Self {
        let added = M::__slot().read(|changes| changes.handler.clone());
        let perms = added.as_ref().map_or(PermSet::all(), |added| added.perms);
        Self {
            app: M::__INFO.app,
            model: M::__INFO.name,
            handler: added.as_ref().map_or(LOGICAL, |added| added.name),
            is_default: added.is_none(),
            perms: perms.iter().map(Perm::as_str).collect(),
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
