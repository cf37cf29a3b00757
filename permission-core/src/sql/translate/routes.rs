//! Whether a row is under the parents that a nested route names.

use std::any::{Any, TypeId};

use super::clauses::Scene;
use super::comparisons::Given;
use super::goals::Goal;
use super::nodes::{Stored, Translated};
use super::{Subject, Translator, descriptions};
use crate::model::any_model::AnyModel;
use crate::rule::description::{Clause, Comparison};
use crate::sql::values;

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
    /// The column that the field refers to, if that is not the key.
    pub column: Option<&'static str>,
    /// The index of each earlier parent that such a row can be under.
    pub under: Vec<usize>,
}

impl<'a> Translator<'a> {
    /// Whether the statement's own row is under all of them.
    pub fn is_under_all(
        &self,
        model: &'static dyn AnyModel,
        parents: &'a [RouteParent],
    ) -> Translated {
        self.route_parents.set(parents);
        let row = Subject::own_row(model.table());
        self.all((0..parents.len()).map(|index| self.inline(Goal::Under(model, index), row)))
    }

    /// A model that has the field answers by it, and another asks the models that it is within.
    pub(super) fn is_under(
        &self,
        model: &'static dyn AnyModel,
        index: usize,
        subject: Subject<'_>,
    ) -> Translated {
        let RouteParent { field, holders } = &self.route_parents.get()[index];
        let scene = Scene::new(self, self.question(model.view(), subject), subject);
        let Some(holder) = holders.iter().find(|it| it.model == model.model_type()) else {
            let mut parents = Vec::new();
            model.each_deny_of_view(&mut |rule| {
                if let Clause::Within(reach) = &*descriptions::of_rule(rule, model.view()) {
                    parents.push(scene.ask(reach, Goal::Under(reach.model, index)));
                }
            });
            return self.any(parents);
        };
        let column = model.table().column_of(field);
        let link = model.table().link(column).ok_or_else(|| values::not_loaded(field))?;
        let leaves = (link.leaves)();
        let given = Given::of(
            values::checked(field, leaves.bind(&*holder.value, self.dialect))?,
            leaves.class(self.dialect),
        );
        scene.stored(subject, column.into(), &|key| {
            let is_named = self.compare_with_values(&key, Comparison::Equal, &given);
            let chain = holder.referenced.iter().map(|row| self.is_in_chain(&key, row));
            self.all([is_named].into_iter().chain(chain))
        })
    }

    fn is_in_chain(&self, key: &Stored, referenced: &Referenced) -> Translated {
        let Referenced { model, column, under } = referenced;
        self.all(under.iter().map(|index| {
            let table = model.table();
            let column = column.map_or_else(|| table.key_column(), Ok)?;
            self.related(key, (table.source()?, column, true), |_| {
                self.unit(Goal::Under(*model, *index))
            })
        }))
    }
}
