//! Whether a row is under the parents that a nested route names.

use std::any::{Any, TypeId};

use super::clauses::Scene;
use super::comparisons::Given;
use super::goals::Goal;
use super::nodes::Translated;
use super::{Subject, Translator, descriptions};
use crate::model::any_model::AnyModel;
use crate::rule::description::{Clause, Comparison};
use crate::sql::values;

/// A parameter of a route that names a field with `references`.
pub struct RouteParent {
    pub field: &'static str,
    /// For each model that has such a field, the parameter as a value of that field's type.
    pub values: Vec<(TypeId, Box<dyn Any + Send>)>,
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
        let RouteParent { field, values } = &self.route_parents.get()[index];
        let scene = Scene::new(self, self.question(model.view(), subject), subject);
        let Some((_, value)) = values.iter().find(|it| it.0 == model.model_type()) else {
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
            values::checked(field, leaves.bind(&**value, self.dialect))?,
            leaves.class(self.dialect),
        );
        scene.stored(subject, column.into(), &|it| {
            self.compare_with_values(&it, Comparison::Equal, &given)
        })
    }
}
