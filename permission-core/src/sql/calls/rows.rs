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
use crate::sql::request::{AnswerColumn, Decision, Target, Wanted};
use crate::sql::translate::answers::{Answerer, Listed};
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
pub struct AllowedRows<'u, 'p> {
    translation: Translation<'u>,
    decision: Decision,
    listed: Listed,
    paging: &'p Paging,
    named: NamedColumns,
}

impl<'u, 'p> AllowedRows<'u, 'p> {
    pub fn new<U: PermissionUser>(
        caller: &Caller<'u, U>,
        perm: Permission,
        paging: &'p Paging,
        dialect: Dialect,
    ) -> Result<Self, SqlError> {
        let named = paging.check(perm.model().table(), Some(perm.action()), dialect)?;
        let translation = caller.translation(perm)?;
        let (mut decision, rules) = translation.translator().decision(perm)?;
        // The caller had to take this list for the sake of its column, and not of its rows.
        if named.has_hidden {
            decision = translation.translator().also_requiring(decision, perm.model().view())?;
        }
        let listed = Listed { perm, is_granted: decision.is_granted, rules };
        Ok(Self { translation, decision, listed, paging, named })
    }

    pub fn page<U: PermissionUser<Id: Clone + Send + Sync>>(
        mut self,
        caller: &Caller<'u, U>,
    ) -> Result<(Query<'u>, Reader), SqlError> {
        let model = self.listed.perm.model();
        let translator = self.translation.translator();
        let answerer = Answerer::new(translator, model, caller.identity(), Some(&self.listed));
        let (answers, reader) = answerer.answers(Subject::own_row(model.table()))?;
        let page = self.paging.bind(self.translation.parameters(), &self.named);
        Ok((self.finish(answers, Wanted::Page(page, model.table().selected_columns())), reader))
    }

    pub fn keys(mut self) -> Result<Query<'u>, SqlError> {
        let key = self.listed.perm.model().table().primary_key()?;
        let page = self.paging.bind(self.translation.parameters(), &self.named);
        Ok(self.finish(Vec::new(), Wanted::Page(page, Some(key.columns().into()))))
    }

    pub fn count(mut self) -> Query<'u> {
        let filter = self.paging.bind_filter(self.translation.parameters(), &self.named);
        self.finish(Vec::new(), Wanted::Count(filter))
    }

    fn finish(self, answers: Vec<AnswerColumn>, wanted: Wanted) -> Query<'u> {
        let target = Target::new(self.listed.perm.model().table(), None);
        self.translation.finish(target, self.decision, answers, wanted)
    }
}
