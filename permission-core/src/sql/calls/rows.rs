//! Statements that load a model's rows, with the answers to its rules.

use std::any::Any;

use super::by_shape::{Call, Rules};
use super::caller::{BoundKey, Caller, Translation};
use super::compile::Query;
use super::hidden_columns::NamedColumns;
use super::paging::Paging;
use crate::model::any_model::AnyModel;
use crate::model::binding::Dialect;
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::sql::fetched::Reader;
use crate::sql::parameters::Parameters;
use crate::sql::request::{Decision, Target, Wanted};
use crate::sql::translate::answers::{Answerer, Listed};
use crate::sql::translate::decision::RuleFormulas;
use crate::sql::translate::routes::{NestedRoute, RouteParent};
use crate::sql::translate::subject::Subject;
use crate::sql::{SqlError, values};

/// The row whose key has these parts, if it is under all of the route's parents.
pub fn row<'u, U: PermissionUser<Id: Clone + Send + Sync>>(
    caller: &Caller<'u, U>,
    model: &'static dyn AnyModel,
    key: &[&dyn Any],
    parents: &[RouteParent],
) -> Result<(Query<'u>, Reader), SqlError> {
    let table = model.table();
    table.source()?;
    let key = values::key(table, key, caller.database.encoders)?;
    row_by_key(caller, model, key.as_ref(), parents)
}

/// `None` is a key that no row has.
pub(super) fn row_by_key<'u, U: PermissionUser<Id: Clone + Send + Sync>>(
    caller: &Caller<'u, U>,
    model: &'static dyn AnyModel,
    key: Option<&BoundKey>,
    parents: &[RouteParent],
) -> Result<(Query<'u>, Reader), SqlError> {
    let table = model.table();
    let (query, reader) = caller.by_shape(&Call {
        model,
        purpose: ("row", [u64::from(parents.is_empty()), 0]),
        object: None,
        wanted: &|translation| {
            let key = key.map(|key| translation.bind_key(key));
            (Target::new(table, None), Wanted::Row(key, table.selected_columns()))
        },
        translate: &|translation| {
            let translator = translation.translator();
            if !parents.is_empty() {
                translation.trace().give_up();
            }
            let answerer = Answerer::new(translator, model, caller.identity(), None);
            let (answers, reader) = answerer.answers(Subject::own_row(table))?;
            let decision = Decision::of(NestedRoute { translator, parents }.contains(model)?);
            Ok(Rules { decision, answers, reader: Some(reader) })
        },
    })?;
    Ok((query, reader.unwrap_or_default()))
}

/// The rows on which a user has a permission, before it is said what is wanted of them.
pub struct AllowedRows<'u, 'p, U: PermissionUser> {
    caller: Caller<'u, U>,
    perm: Permission,
    paging: &'p Paging,
    named: NamedColumns,
}

impl<'u, 'p, U: PermissionUser> AllowedRows<'u, 'p, U> {
    pub fn new(
        caller: Caller<'u, U>,
        perm: Permission,
        paging: &'p Paging,
        dialect: Dialect,
    ) -> Result<Self, SqlError> {
        let named = paging.check(perm.model().table(), Some(perm.action()), dialect)?;
        Ok(Self { caller, perm, paging, named })
    }

    pub fn page(self) -> Result<(Query<'u>, Reader), SqlError>
    where
        U::Id: Clone + Send + Sync,
    {
        let (perm, model) = (self.perm, self.perm.model());
        let (query, reader) = self.caller.by_shape(&Call {
            model,
            purpose: self.purpose("page"),
            object: None,
            wanted: &|translation| {
                let page = self.paging.bind(translation.parameters(), &self.named);
                (self.target(), Wanted::Page(page, model.table().selected_columns()))
            },
            translate: &|translation| {
                let (decision, rules) = self.decision(translation)?;
                let listed = Listed { perm, is_granted: decision.is_granted, rules };
                let answerer = Answerer::new(
                    translation.translator(),
                    model,
                    self.caller.identity(),
                    Some(&listed),
                );
                let (answers, reader) = answerer.answers(Subject::own_row(model.table()))?;
                Ok(Rules { decision, answers, reader: Some(reader) })
            },
        })?;
        Ok((query, reader.unwrap_or_default()))
    }

    pub fn keys(self) -> Result<Query<'u>, SqlError> {
        let key = self.perm.model().table().primary_key()?;
        self.without_answers(&|parameters| {
            Wanted::Page(self.paging.bind(parameters, &self.named), Some(key.columns().into()))
        })
    }

    pub fn count(self) -> Result<Query<'u>, SqlError> {
        self.without_answers(&|parameters| {
            Wanted::Count(self.paging.bind_filter(parameters, &self.named))
        })
    }

    fn without_answers(
        &self,
        wanted: &dyn Fn(&mut Parameters<'_>) -> Wanted,
    ) -> Result<Query<'u>, SqlError> {
        self.caller.without_answers(&Call {
            model: self.perm.model(),
            purpose: self.purpose("rows"),
            object: None,
            wanted: &|translation| (self.target(), wanted(translation.parameters())),
            translate: &|translation| Ok(Rules::without_answers(self.decision(translation)?.0)),
        })
    }

    fn decision(
        &self,
        translation: &Translation<'_>,
    ) -> Result<(Decision, RuleFormulas), SqlError> {
        let (mut decision, rules) = translation.translator().decision(self.perm)?;
        // The caller had to take this list for the sake of its column, and not of its rows.
        if self.named.has_hidden {
            decision =
                translation.translator().also_requiring(decision, self.perm.model().view())?;
        }
        Ok((decision, rules))
    }

    fn purpose(&self, name: &'static str) -> (&'static str, [u64; 2]) {
        (name, [self.perm.index().into(), self.named.has_hidden.into()])
    }

    fn target(&self) -> Target {
        Target::new(self.perm.model().table(), None)
    }
}
