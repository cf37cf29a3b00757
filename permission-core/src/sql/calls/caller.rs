//! Who makes a call and on which database, and the translation that each call begins with.

use std::sync::Arc;

use super::compile::{Query, Requested};
use super::user_id::{BindsId, BoundId};
use crate::decide::answers::Identity;
use crate::decide::{ModelWide, fitting_question};
use crate::model::binding::{Bound, Class, Dialect, Encoders};
use crate::model::user::{AnyUser, PermissionUser};
use crate::perm::Permission;
use crate::perm::argument::PermFor;
use crate::sql::SqlError;
use crate::sql::parameters::Parameters;
use crate::sql::request::{AnswerColumn, Decision, KeyValue, Request, Target, Wanted};
use crate::sql::switches::Switches;
use crate::sql::translate::builder::Builder;
use crate::sql::translate::decision::Translator;
use crate::sql::translate::memo::Memo;
use crate::sql::translate::probes::Trace;
use crate::sql::translate::subject::{Actor, User};

/// The value of each part of a row's key, and how it compares.
pub type BoundKey = Vec<(Bound, Class)>;

/// What a driver knows of its database.
#[derive(Clone, Copy)]
pub struct Database {
    /// The dialects that the connection may turn out to have. None, if the SQL must suit all.
    pub dialects: &'static [Dialect],
    pub encoders: Encoders,
}

pub struct Caller<'u, U: PermissionUser> {
    pub user: Option<&'u U>,
    pub bind_id: fn(&U::Id) -> BoundId,
    pub database: Database,
}

/// The state of one call's translation.
pub(in crate::sql) struct Translation<'u> {
    /// `None` unless an active person asks.
    actor: Option<Actor<'u>>,
    /// An active principal of another kind.
    other_kind: Option<&'u dyn AnyUser>,
    pub builder: Builder,
    memo: Memo,
    database: Database,
}

impl Database {
    pub const ANY: Self = Self { dialects: &[], encoders: Encoders::None };

    /// One whose driver binds sea-query's values.
    pub fn of(dialect: Dialect) -> Self {
        let dialects: &[_] = match dialect {
            Dialect::Sqlite => &[Dialect::Sqlite],
            Dialect::Postgres => &[Dialect::Postgres],
            Dialect::MySql => &[Dialect::MySql],
        };
        Self { dialects, ..Self::ANY }
    }
}

impl<'u, U: PermissionUser> Caller<'u, U> {
    pub fn new<const BY_DIESEL: bool>(user: Option<&'u U>, database: Database) -> Self
    where
        U: BindsId<BY_DIESEL>,
    {
        Self { user, bind_id: U::__bind_id, database }
    }

    /// `perm` is any permission of the model that the statement is about.
    pub(super) fn translation(&self, perm: Permission) -> Result<Translation<'u>, SqlError> {
        let question =
            fitting_question(self.user.map(|user| user as _), perm, ModelWide::Every.into());
        let question = question.map_err(|reason| SqlError::permission(perm.as_str(), *reason))?;
        let actor = self.user.filter(|_| question.person().is_some()).map(|user| {
            (self.bind_id)(user.user_id()).map(|(id, class)| Actor { user, id, class })
        });
        let actor = actor.transpose()?;
        let other_kind = question.principal.filter(|_| actor.is_none());
        Ok(Translation { other_kind, ..Translation::new(actor, self.database) })
    }

    /// What a check later knows the same user by.
    pub(super) fn identity(&self) -> Option<Identity>
    where
        U::Id: Clone + Send + Sync,
    {
        self.user.filter(|user| user.is_active()).map(|user| match user.__kind() {
            Some(kind) => Identity::Kind(kind),
            None => Identity::Person {
                id: Arc::new(user.user_id().clone()),
                is_staff: user.is_staff(),
                is_superuser: user.is_superuser(),
            },
        })
    }
}

pub fn permission<U: PermissionUser>(perm: &impl PermFor<U>) -> Result<Permission, SqlError> {
    perm.resolve().ok_or_else(|| SqlError::permission(perm.text(), perm.why_not(None)))
}

impl<'u> Translation<'u> {
    pub fn new(actor: Option<Actor<'u>>, database: Database) -> Self {
        let builder = Builder::new(database.encoders, database.dialects, actor.as_ref());
        Self { actor, other_kind: None, builder, memo: Memo::default(), database }
    }

    pub fn translator(&self) -> Translator<'_> {
        let user = self.actor.as_ref().map(User::Loaded).or(self.other_kind.map(User::OtherKind));
        Translator::new(&self.builder, &self.memo, user.unwrap_or(User::Anonymous))
    }

    pub fn bind_key(&self, key: &BoundKey) -> KeyValue {
        key.iter().map(|(part, class)| (self.builder.bindings.bind(part.clone()), *class)).collect()
    }

    /// Another for the same user and database, with nothing translated.
    pub fn blank(&self) -> Self {
        Self { other_kind: self.other_kind, ..Self::new(self.actor.clone(), self.database) }
    }

    pub fn trace(&self) -> &Trace {
        &self.memo.trace
    }

    pub fn bound_count(&self) -> usize {
        self.builder.bindings.parameters.borrow().count()
    }

    pub fn parameters(&mut self) -> &mut Parameters<'static> {
        self.builder.bindings.parameters.get_mut()
    }

    pub fn finish(
        mut self,
        target: Target,
        decision: Decision,
        answers: Vec<AnswerColumn>,
        wanted: Wanted,
    ) -> Query<'u> {
        let request = Request {
            graph: self.builder.nodes.formulas.get_mut().take_graph(),
            dialect: None,
            target,
            decision,
            answers,
            wanted,
            switches: Switches::current(),
        };
        self.finish_as(Requested::Own(Box::new(request)))
    }

    /// For a request whose slots are those of the values that have been bound here.
    pub(super) fn finish_as(self, request: Requested) -> Query<'u> {
        let mut parameters: Parameters<'u> = self.builder.bindings.parameters.into_inner();
        parameters.user = self.actor.map(|actor| actor.user);
        Query { request, parameters }
    }
}
