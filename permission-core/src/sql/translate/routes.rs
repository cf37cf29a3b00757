//! Whether a row is under the parents that a nested route names.

use std::any::{Any, TypeId};

use super::builder::{Given, ScalarTest};
use super::decision::Translator;
use super::memo::Memoized;
use super::nodes::{Scalar, Translated};
use super::paths::Paths;
use super::subject::Subject;
use crate::model::any_model::AnyModel;
use crate::model::table::Reference;
use crate::sql::resolve::columns::{Column, KeyField};
use crate::sql::resolve::predicate::{Asked, Predicate};
use crate::sql::storage::Key;
use crate::sql::{SqlError, values};

/// A parameter of a route that names a field with `references`.
pub struct RouteParent {
    pub field: &'static str,
    /// The models that have such a field.
    pub holders: Vec<RouteHolder>,
}

pub struct RouteHolder {
    pub model: TypeId,
    /// The parameter, as a value of the field's type.
    pub value: Box<dyn Any + Send>,
    pub referenced: Option<Referenced>,
}

/// The row that the field refers to, which must itself be under the route's earlier parents.
#[derive(Clone)]
pub struct Referenced {
    pub model: &'static dyn AnyModel,
    pub reference: &'static Reference,
    /// The index of each earlier parent that such a row can be under.
    pub under: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct NestedRoute<'a> {
    pub translator: Translator<'a>,
    pub parents: &'a [RouteParent],
}

impl NestedRoute<'_> {
    /// Whether the statement's own row is under all of the parents.
    pub fn contains(self, model: &'static dyn AnyModel) -> Translated {
        let row = Subject::own_row(model.table());
        let each = (0..self.parents.len())
            .map(|index| self.with(model, index, |is_under| is_under.inline(row)));
        self.translator.builder.nodes.all(each)
    }

    fn with(
        self,
        model: &'static dyn AnyModel,
        index: usize,
        ask: impl FnOnce(Memoized<'_>) -> Translated,
    ) -> Translated {
        let translate = |subject: Subject<'_>| self.is_under(model, index, subject);
        ask(self.translator.memoized(Predicate::Under(model, index), &translate))
    }

    /// A model that has the field answers by it, and another asks the models that it is within.
    fn is_under(
        self,
        model: &'static dyn AnyModel,
        index: usize,
        subject: Subject<'_>,
    ) -> Translated {
        let Translator { builder, user, .. } = self.translator;
        let RouteParent { field, holders } = &self.parents[index];
        let Some(holder) = holders.iter().find(|holder| holder.model == model.model_type()) else {
            let paths = Paths { builder, user, perm: model.view(), subject, element: None };
            let rules = Predicate::Under(model, index).rules();
            let asks = rules.iter().filter_map(|(rule, _)| rule.as_ask());
            let parents = asks.filter(|(.., ask)| matches!(ask.asked, Asked::Within(_)));
            return builder.nodes.any(parents.map(|(path, open, ask)| {
                self.with(ask.model, index, |is_under| paths.ask(path, open, is_under))
            }));
        };
        let table = model.table();
        let name = table.column_of(field);
        let KeyField { binder, .. } =
            KeyField::of(table, name).ok_or_else(|| SqlError::not_loaded(field))?;
        let encoders = builder.bindings.encoders;
        let named = values::checked(field, binder.bind(&*holder.value, encoders))?;
        let named = Given::of(named, binder.class(encoders));
        let of = |key, test: ScalarTest<'_>| builder.column(subject, &Column::of(table, key), test);
        let is_named = of(Key::of(name), &|key| builder.equals(key, &named));
        let chain = holder.referenced.iter().map(|row| {
            let from = row.reference.from;
            let from = if from.is_empty() { Key::of(name) } else { Key::of_all(from) };
            of(from, &|key| self.is_in_chain(key, row))
        });
        builder.nodes.all([is_named].into_iter().chain(chain))
    }

    /// Whether the row that `from` refers to is under the route's earlier parents.
    fn is_in_chain(self, from: &Scalar, referenced: &Referenced) -> Translated {
        let Referenced { model, reference, under } = referenced;
        let nodes = &self.translator.builder.nodes;
        nodes.all(under.iter().map(|index| {
            let table = model.table();
            let key = reference.to.map_or_else(|| table.primary_key(), |to| Ok(Key::of_all(to)))?;
            nodes.related(from, (table.source()?, key, true), |_| {
                self.with(*model, *index, |is_under| is_under.shared())
            })
        }))
    }
}
