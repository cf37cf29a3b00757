//! What the rules ask of the schema, whoever the user is.

use std::any::TypeId;

use super::catalog::{Family, TableName};
use super::recursions;
use crate::model::Site;
use crate::model::any_model::AnyModel;
use crate::model::binding::{Bound, Class, Dialect, Holds, Leaves};
use crate::model::table::Table;
use crate::registry::registry;
use crate::rule::RuleKind;
use crate::rule::any_rule::Rule;
use crate::rule::description::{Clause, Comparison, Operand, Path, Role, Root, Step};
use crate::sql::formula::ElementType;
use crate::sql::storage::{Place, Source};
use crate::sql::translate::check_comparable;
use crate::sql::{SqlError, values};

#[derive(Clone, PartialEq)]
pub struct Column(pub Source, pub String);

pub enum Demand {
    Table(Source),
    /// The column is compared with values of this family, and perhaps ordered.
    Holds(Column, Family, bool),
    /// The column is an array, whose elements are numbers of this type if that is known.
    Array(Column, ElementType),
    Unique(Column),
    Indexed(Column),
    /// Two columns are compared with each other.
    Alike(Column, Column),
    /// The first column holds values of the second.
    Refers(Column, Column),
    /// A `deny` or a `!` reads the table, so a hidden row would let a user pass.
    Visible(Source),
    /// A recursive query reads the table.
    Recursive(Source),
    /// The declaration has no SQL form, whatever the schema.
    Impossible(SqlError),
}

/// What a path has led to.
#[derive(Clone)]
enum End<'a> {
    InMemory,
    /// A row of the model or of a related struct. A flattened struct has the table of the row around it.
    Row(Option<Source>),
    Field(&'a Step, &'static str, Option<Source>),
    /// A relation of a struct in memory that has no table, as the user's may not.
    Given(&'a Step, &'static str),
    Column(Column),
}

struct Survey {
    /// The dialect whose sqlx driver binds the values, if one does.
    dialect: Option<Dialect>,
    model: &'static dyn AnyModel,
    site: Site,
    demands: Vec<(Site, Demand)>,
    /// The table that the struct of the clause at hand is flattened into.
    around: Option<Source>,
    /// Whether the clause at hand is in a `deny` or under a `!`.
    is_negated: bool,
    /// The roles that were followed from such a clause.
    negated_roles: Vec<(TypeId, &'static str)>,
    arrays: Vec<Column>,
}

type Surveyed<T = ()> = Result<T, SqlError>;

pub fn demands(dialect: Option<Dialect>) -> Vec<(Site, Demand)> {
    let each = registry().models().filter_map(|model| {
        let (table, source) = (model.table(), model.table().source().ok()?);
        let mut survey = Survey {
            dialect,
            model,
            site: model.info().site,
            demands: Vec::new(),
            around: None,
            is_negated: false,
            negated_roles: Vec::new(),
            arrays: Vec::new(),
        };
        survey.demand(Demand::Table(source));
        if let Ok(key) = table.key_column().and_then(|key| survey.unique(table, None, key)) {
            let leaves = table.link(&key.1).map(|link| (link.leaves)());
            survey.holds(key, leaves.as_ref(), None, false);
        }
        model.each_declared(&mut |rule| survey.rule(rule));
        model
            .slot()
            .read(|changes| changes.added.iter().for_each(|(_, rule)| survey.rule(&rule.get())));
        Some(survey.demands)
    });
    each.flatten().chain(recursions::demands()).collect()
}

pub fn tables(demands: &[(Site, Demand)]) -> Vec<TableName> {
    let mut tables = Vec::new();
    for (_, demand) in demands {
        if let Demand::Table(source) | Demand::Refers(_, Column(source, _)) = demand
            && !tables.contains(&(*source).into())
        {
            tables.push((*source).into());
        }
    }
    tables
}

impl Survey {
    fn demand(&mut self, demand: Demand) {
        self.demands.push((self.site, demand));
    }

    fn rule(&mut self, rule: &Rule<'_>) {
        (self.site, self.is_negated) = (rule.info.site, rule.is_deny());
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
            Clause::Not(inner) => {
                let outside = std::mem::replace(&mut self.is_negated, true);
                self.clause(inner, elements);
                self.is_negated = outside;
            }
            Clause::WithCall(inner, _) => self.clause(inner, elements),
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
                        if matches!(clause, Clause::SomeElement { .. })
                            || is_flattened(&end, table)
                            || matches!(end, End::Field(step, path, _) | End::Given(step, path) if step.looks_up(path, table)) =>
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
            Clause::HasRole(reach, _) | Clause::Via(reach, _) | Clause::Within(reach) => {
                let end = self.follow(&reach.path, elements)?;
                let end = self.enter(&end, reach.model.table())?;
                if let (Clause::HasRole(_, role), End::Row(around)) = (clause, end) {
                    self.role(role, around);
                }
            }
        }
        Ok(())
    }

    /// A role's own rule makes its demands. Only that its rows must be visible depends on who asks it.
    fn role(&mut self, role: &Role, around: Option<Source>) {
        let goal = (role.model.model_type(), role.name);
        if !self.is_negated || self.negated_roles.contains(&goal) {
            return;
        }
        self.negated_roles.push(goal);
        let (before, outside) = (self.demands.len(), std::mem::replace(&mut self.around, around));
        self.clause(&(role.clause)(), &[]);
        self.around = outside;
        let mut added = self.demands.split_off(before);
        added.retain(|(_, demand)| matches!(demand, Demand::Visible(_)));
        self.demands.append(&mut added);
    }

    fn joins(&mut self, source: Source) {
        if self.is_negated {
            self.demand(Demand::Visible(source));
        }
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
            ((column(left)?, column(right)?), self.dialect, comparison != Comparison::Equal);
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
        if !is_ordered && matches!(given.path.root, Root::User | Root::Element(_) | Root::Call(_)) {
            self.demand(Demand::Indexed(column.clone()));
        }
        if let (Root::User, [only], Some((_, id))) =
            (&given.path.root, &given.path.steps[..], self.model.user_id().field)
            && only.field == id
        {
            self.refers_to_user(column);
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
            Some((users, id)) if !holds_id && !stores_user_id(end, users, id) => {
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
        self.demand(Demand::Indexed(column.clone()));
        self.refers_to_user(column);
    }

    /// The users' table need not exist, since no query reads it for this.
    fn refers_to_user(&mut self, column: Column) {
        if let Some((users, id)) = self.model.user_id().field
            && let Ok(source) = users.source()
        {
            self.demand(Demand::Refers(column, Column(source, users.column_of(id).to_owned())));
        }
    }

    fn holds(
        &mut self,
        column: Column,
        leaves: Option<&Leaves>,
        sample: Option<&Bound>,
        is_ordered: bool,
    ) {
        let class = leaves.map(|it| it.class(self.dialect)).filter(|class| *class != Class::Other);
        let family = match class.or(sample.map(values::class_of)) {
            Some(Class::Bool) => Family::Bool,
            Some(Class::Number) => Family::Number,
            Some(Class::Text) => Family::Text,
            Some(Class::Instant) => Family::Instant,
            Some(Class::Uuid) => Family::Uuid,
            Some(Class::Bytes | Class::Opaque | Class::Other) | None => Family::Any,
        };
        let widths = [
            (TypeId::of::<i16>(), ElementType::SmallInt),
            (TypeId::of::<i32>(), ElementType::Integer),
            (TypeId::of::<i64>(), ElementType::BigInt),
        ];
        if let Some((_, width)) =
            widths.iter().find(|it| leaves.is_some_and(|leaves| leaves.ty == it.0))
            && self.arrays.contains(&column)
        {
            self.demand(Demand::Array(column.clone(), *width));
        }
        self.demand(Demand::Holds(column, family, is_ordered));
    }

    fn follow<'a>(&mut self, path: &'a Path, elements: &[End<'a>]) -> Surveyed<End<'a>> {
        let start = match path.root {
            Root::Object => Some(End::Row(self.around)),
            Root::Element(outward) => elements.iter().nth_back(outward).cloned(),
            _ => None,
        };
        let is_by_id = path.ends_at_stored_id(self.model);
        let mut steps = path.steps[..path.steps.len() - usize::from(is_by_id)].iter();
        let end = steps.try_fold(start.unwrap_or(End::InMemory), |end, step| {
            Ok(match self.enter(&end, step.table)? {
                End::Row(around) => End::Field(step, path.text, around),
                _ if !step.has_no_field() => End::InMemory,
                _ if step.table.source().is_ok() => End::Field(step, path.text, None),
                _ => End::Given(step, path.text),
            })
        })?;
        Ok(if is_by_id { self.column(&end, true)?.map_or(End::InMemory, End::Column) } else { end })
    }

    /// Goes from a field to the rows of `target` that it refers to.
    fn enter(&mut self, end: &End<'_>, target: &'static Table) -> Surveyed<End<'static>> {
        let (step, path, around) = match end {
            End::Field(step, path, around) => (step, path, *around),
            End::Given(step, path) => return self.enter_from_memory(step, path, target),
            End::Row(around) => return Ok(End::Row(*around)),
            End::Column(_) => return Ok(End::Row(None)),
            End::InMemory => return Ok(End::InMemory),
        };
        if is_flattened(end, target) {
            return Ok(End::Row(around.or(step.table.source().ok())));
        }
        let source = target.source()?;
        self.joins(source);
        let (column, key) = match step.place(path, true)? {
            Place::Reverse(back) => {
                let own = step.referenced_back(back, target)?;
                (Some(self.named(source, back)), self.unique(step.table, around, own)?)
            }
            _ => (self.column(end, true)?, self.unique(target, None, step.referenced(target)?)?),
        };
        column.into_iter().for_each(|column| self.refers(column, key.clone()));
        Ok(End::Row(None))
    }

    fn enter_from_memory(
        &mut self,
        step: &Step,
        path: &'static str,
        target: &Table,
    ) -> Surveyed<End<'static>> {
        let source = target.source()?;
        self.joins(source);
        if let Place::Reverse(back) = step.place(path, true)? {
            step.referenced_back(back, target)?;
            let back = self.named(source, back);
            self.demand(Demand::Indexed(back));
        } else {
            let key = self.unique(target, None, step.referenced(target)?)?;
            let column = self.column(&End::Given(step, path), true)?;
            column.into_iter().for_each(|column| self.refers(column, key.clone()));
        }
        Ok(End::Row(None))
    }

    /// The column that has a field's values.
    fn column(&mut self, end: &End<'_>, is_relation: bool) -> Surveyed<Option<Column>> {
        let (step, path, around) = match end {
            End::Field(step, path, around) => (step, path, *around),
            End::Column(column) => return Ok(Some(column.clone())),
            End::Given(step, path) => return self.given_column(step, path),
            End::InMemory | End::Row(_) => return Ok(None),
        };
        Ok(Some(match step.place(path, is_relation)? {
            Place::Column(name) => self.named(around.map_or(step.table.source(), Ok)?, &name),
            Place::Array(name) => {
                let column = self.named(around.map_or(step.table.source(), Ok)?, name);
                self.demand(Demand::Array(column.clone(), ElementType::AsBound));
                self.arrays.push(column.clone());
                column
            }
            Place::Reverse(_) => {
                return Err(step
                    .error(path, "has `reverse` but holds no struct with a table; use `through`"));
            }
            Place::Through { table, from, to } => {
                self.joins(table);
                let from = self.named(table, from);
                let key = self.unique(step.table, around, step.table.key_column()?)?;
                self.refers(from, key);
                self.named(table, to)
            }
        }))
    }

    fn given_column(&mut self, step: &Step, path: &'static str) -> Surveyed<Option<Column>> {
        match step.place(path, true)? {
            Place::Through { table, from, to } => {
                step.table.key_column()?;
                self.joins(table);
                let from = self.named(table, from);
                self.demand(Demand::Indexed(from));
                Ok(Some(self.named(table, to)))
            }
            Place::Column(name) if step.table.link(&name).is_some() => Ok(None),
            _ => Err(SqlError::MissingTable { model: step.table.owner }),
        }
    }

    fn refers(&mut self, column: Column, key: Column) {
        self.demand(Demand::Indexed(column.clone()));
        self.demand(Demand::Refers(column.clone(), key.clone()));
        self.demand(Demand::Alike(column, key));
    }

    fn unique(&mut self, table: &Table, around: Option<Source>, name: &str) -> Surveyed<Column> {
        let key = self.named(around.map_or(table.source(), Ok)?, name);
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

fn stores_user_id(end: &End<'_>, users: &Table, id: &'static str) -> bool {
    matches!(end, End::Field(step, ..) if step.holds_user_id(users, id))
}

fn is_flattened(end: &End<'_>, target: &Table) -> bool {
    matches!(end, End::Field(step, ..) if step.table.embeds(step.field, target))
}
