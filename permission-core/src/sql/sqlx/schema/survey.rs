//! What the rules ask of the schema, whoever the user is.

use super::catalog::Family;
use crate::model::Site;
use crate::model::any_model::AnyModel;
use crate::model::binding::{Bound, Class, Dialect, Holds, Leaves};
use crate::model::table::Table;
use crate::registry::registry;
use crate::rule::RuleKind;
use crate::rule::any_rule::Rule;
use crate::rule::description::{Clause, Comparison, Operand, Path, Root, Step};
use crate::sql::storage::{Place, Source};
use crate::sql::translate::check_comparable;
use crate::sql::{SqlError, values};

#[derive(Clone, PartialEq)]
pub struct Column(pub Source, pub String);

pub enum Demand {
    Table(Source),
    /// The column is compared with values of this family, and perhaps ordered.
    Holds(Column, Family, bool),
    Unique(Column),
    Indexed(Column),
    /// Two columns are compared with each other.
    Alike(Column, Column),
    /// The declaration has no SQL form, whatever the schema.
    Impossible(SqlError),
}

/// What a path has led to.
#[derive(Clone)]
enum End<'a> {
    InMemory,
    Row,
    Field(&'a Step, &'static str),
    Column(Column),
}

struct Survey {
    dialect: Dialect,
    model: &'static dyn AnyModel,
    site: Site,
    demands: Vec<(Site, Demand)>,
}

type Surveyed<T = ()> = Result<T, SqlError>;

pub fn demands(dialect: Dialect) -> Vec<(Site, Demand)> {
    let each = registry().models().filter_map(|model| {
        let (table, source) = (model.table(), model.table().source().ok()?);
        let mut survey = Survey { dialect, model, site: model.info().site, demands: Vec::new() };
        survey.demand(Demand::Table(source));
        if let Ok(key) = survey.key(table) {
            let leaves = table.link(&key.1).map(|link| (link.leaves)());
            survey.holds(key, leaves.as_ref(), None, false);
        }
        model.each_declared(&mut |rule| survey.rule(rule));
        model
            .slot()
            .read(|changes| changes.added.iter().for_each(|(_, rule)| survey.rule(&rule.get())));
        Some(survey.demands)
    });
    each.flatten().collect()
}

pub fn sources(demands: &[(Site, Demand)]) -> Vec<Source> {
    let mut sources = Vec::new();
    for (_, demand) in demands {
        if let Demand::Table(source) = demand
            && !sources.contains(source)
        {
            sources.push(*source);
        }
    }
    sources
}

impl Survey {
    fn demand(&mut self, demand: Demand) {
        self.demands.push((self.site, demand));
    }

    fn rule(&mut self, rule: &Rule<'_>) {
        self.site = rule.info.site;
        match rule.test.describe() {
            Clause::HasRole(_, role) if rule.info.kind == RuleKind::Role => {
                self.clause(&(role.clause)(), &[])
            }
            clause => self.clause(&clause, &[]),
        }
    }

    fn clause<'a>(&mut self, clause: &'a Clause, elements: &[End<'a>]) {
        if let Err(error) = self.try_clause(clause, elements) {
            self.demand(Demand::Impossible(error));
        }
    }

    fn try_clause<'a>(&mut self, clause: &'a Clause, elements: &[End<'a>]) -> Surveyed {
        match clause {
            Clause::Who(_) | Clause::Custom(_) => {}
            Clause::All(parts) | Clause::Any(parts) => {
                parts.iter().for_each(|part| self.clause(part, elements))
            }
            Clause::Not(inner) => self.clause(inner, elements),
            Clause::Oneself => self.user_row()?,
            Clause::NamesUser { path, holds_id, .. } => {
                let end = self.follow(path, elements)?;
                self.names_user(&end, *holds_id)?;
            }
            Clause::IsTrue(operand, _)
            | Clause::IsSome(operand, _)
            | Clause::SomeElement { of: operand, .. } => {
                let end = self.follow(&operand.path, elements)?;
                let element = match operand.leaves.holds {
                    Holds::Relation(Some(table))
                        if matches!(clause, Clause::SomeElement { .. }) || is_reverse(&end) =>
                    {
                        self.enter(&end, table)?
                    }
                    holds => self
                        .column(&end, matches!(holds, Holds::Relation(_)))?
                        .map_or(End::InMemory, End::Column),
                };
                match (clause, element) {
                    (Clause::SomeElement { clause, .. }, element) => {
                        self.clause(clause, &[elements, &[element]].concat())
                    }
                    (Clause::IsTrue(..), End::Column(column)) => {
                        self.demand(Demand::Holds(column, Family::Bool, false))
                    }
                    _ => {}
                }
            }
            Clause::Compare { left, comparison, right, .. } => {
                self.compare(left, *comparison, right, elements)?
            }
            Clause::HasRole(reach, _) | Clause::Via(reach, _) => {
                let end = self.follow(&reach.path, elements)?;
                self.enter(&end, reach.model.table())?;
            }
        }
        Ok(())
    }

    fn compare<'a>(
        &mut self,
        left: &'a Operand,
        comparison: Comparison,
        right: &'a Operand,
        elements: &[End<'a>],
    ) -> Surveyed {
        let mut column = |operand: &'a Operand| match (
            self.follow(&operand.path, elements)?,
            operand.leaves.holds,
        ) {
            (End::InMemory, _) => Ok(None),
            (_, Holds::Relation(_)) => Err(SqlError::unsupported(
                operand.path.text,
                "is a struct; compare one of its fields",
            )),
            (end, _) => self.column(&end, false),
        };
        let (columns, dialect, is_ordered) =
            ((column(left)?, column(right)?), Some(self.dialect), comparison != Comparison::Equal);
        let (column, stored, given) = match columns {
            (None, None) => return Ok(()),
            (Some(first), Some(second)) => {
                self.holds(first.clone(), Some(&left.leaves), None, is_ordered);
                self.holds(second.clone(), Some(&right.leaves), None, is_ordered);
                self.demand(Demand::Alike(first, second));
                return check_comparable(left, comparison, right, left.leaves.class(dialect), None);
            }
            (Some(column), None) => (column, left, right),
            (None, Some(column)) => (column, right, left),
        };
        let mut sample = given.leaves.check(dialect).map(|()| Vec::new());
        // A constant shows what its type converts to. A call is the user's code, and is not run.
        if let (Root::Given(read), false) = (&given.path.root, given.path.text.ends_with(')')) {
            read(&mut |value| sample = given.leaves.bind(value, dialect));
        }
        let sample = values::checked(given.path.text, sample)?;
        self.holds(column.clone(), Some(&stored.leaves), sample.first(), is_ordered);
        if !is_ordered && matches!(given.path.root, Root::User | Root::Element(_)) {
            self.demand(Demand::Indexed(column));
        }
        let class = stored.leaves.class(dialect);
        check_comparable(
            stored,
            comparison,
            given,
            class,
            Some(&sample[..]).filter(|it| !it.is_empty() || class == Class::Other),
        )
    }

    fn names_user(&mut self, end: &End<'_>, holds_id: bool) -> Surveyed {
        match self.model.user_id().field {
            Some((users, id)) if !holds_id && (users.key != Some(id) || is_reverse(end)) => {
                self.enter(end, users)?;
                self.user_row()
            }
            _ => self
                .column(end, !holds_id)
                .map(|column| column.into_iter().for_each(|it| self.holds_user_id(it))),
        }
    }

    fn user_row(&mut self) -> Surveyed {
        let needs_derive = || {
            SqlError::unsupported(
                "oneself",
                "needs the column of the user's id; derive `PermissionUser`",
            )
        };
        let (users, id) = self.model.user_id().field.ok_or_else(needs_derive)?;
        let column = self.named(users.source()?, users.column_of(id));
        self.holds_user_id(column);
        Ok(())
    }

    fn holds_user_id(&mut self, column: Column) {
        self.holds(column.clone(), (self.model.user_id().leaves)().as_ref(), None, false);
        self.demand(Demand::Indexed(column));
    }

    fn holds(
        &mut self,
        column: Column,
        leaves: Option<&Leaves>,
        sample: Option<&Bound>,
        is_ordered: bool,
    ) {
        let class =
            leaves.map(|it| it.class(Some(self.dialect))).filter(|class| *class != Class::Other);
        let family = match class.or(sample.map(values::class_of)) {
            Some(Class::Bool) => Family::Bool,
            Some(Class::Number) => Family::Number,
            Some(Class::Text) => Family::Text,
            Some(Class::Instant) => Family::Instant,
            Some(Class::Uuid) => Family::Uuid,
            Some(Class::Other) | None => Family::Any,
        };
        self.demand(Demand::Holds(column, family, is_ordered));
    }

    fn follow<'a>(&mut self, path: &'a Path, elements: &[End<'a>]) -> Surveyed<End<'a>> {
        let start = match path.root {
            Root::Object => Some(End::Row),
            Root::Element(outward) => elements.iter().nth_back(outward).cloned(),
            _ => None,
        };
        path.steps.iter().try_fold(start.unwrap_or(End::InMemory), |end, step| {
            Ok(if let End::InMemory = self.enter(&end, step.table)? {
                End::InMemory
            } else {
                End::Field(step, path.text)
            })
        })
    }

    /// Goes from a field to the rows of `target` that it refers to.
    fn enter(&mut self, end: &End<'_>, target: &'static Table) -> Surveyed<End<'static>> {
        let End::Field(step, path) = end else {
            return Ok(if let End::InMemory = end { End::InMemory } else { End::Row });
        };
        let source = target.source()?;
        let (column, keyed) = match step.place(path, true)? {
            Place::Reverse(back) => (Some(self.named(source, back)), step.table),
            _ => (self.column(end, true)?, target),
        };
        column.into_iter().try_for_each(|column| self.refers(column, keyed))?;
        Ok(End::Row)
    }

    /// The column that has a field's values.
    fn column(&mut self, end: &End<'_>, is_relation: bool) -> Surveyed<Option<Column>> {
        let (step, path) = match end {
            End::Field(step, path) => (step, path),
            End::Column(column) => return Ok(Some(column.clone())),
            End::InMemory | End::Row => return Ok(None),
        };
        Ok(Some(match step.place(path, is_relation)? {
            Place::Column(name) => self.named(step.table.source()?, &name),
            Place::Reverse(_) => {
                return Err(step
                    .error(path, "has `reverse` but holds no struct with a table; use `through`"));
            }
            Place::Through { table, from, to } => {
                let from = self.named(table, from);
                self.refers(from, step.table)?;
                self.named(table, to)
            }
        }))
    }

    fn refers(&mut self, column: Column, target: &Table) -> Surveyed {
        let key = self.key(target)?;
        self.demand(Demand::Indexed(column.clone()));
        self.demand(Demand::Alike(column, key));
        Ok(())
    }

    fn key(&mut self, table: &Table) -> Surveyed<Column> {
        let key = self.named(table.source()?, table.key_column()?);
        self.demand(Demand::Unique(key.clone()));
        Ok(key)
    }

    fn named(&mut self, source: Source, name: &str) -> Column {
        let column = Column(source, name.to_owned());
        self.demand(Demand::Table(source));
        self.demand(Demand::Holds(column.clone(), Family::Any, false));
        column
    }
}

fn is_reverse(end: &End<'_>) -> bool {
    matches!(end, End::Field(step, path) if matches!(step.place(path, true), Ok(Place::Reverse(_))))
}
