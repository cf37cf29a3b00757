//! What the resolved rules ask of the schema, whoever the user is.

use std::any::TypeId;

use super::catalog::Family;
use super::demands::{Column, Demand};
use crate::model::Site;
use crate::model::any_model::AnyModel;
use crate::model::binding::{Bound, Class, Dialect, FieldBinder};
use crate::rule::description::Comparison;
use crate::sql::formula::ElementType;
use crate::sql::resolve::predicate::{Asked, Predicate, Reach};
use crate::sql::resolve::storage::{self, Destination, Join, KeyField, Values};
use crate::sql::resolve::tree::{
    Ending, Hop, Location, Operand, Path, Resolved, Root, Test, TestKind,
};
use crate::sql::storage::Source;
use crate::sql::{SqlError, values};

/// The survey of one rule, with the roles and flattened structs that it asks.
pub struct Survey<'a> {
    /// The dialect whose sqlx driver binds the values, if one does.
    pub encoders: Option<Dialect>,
    pub model: &'static dyn AnyModel,
    pub site: Site,
    /// The table that has the row of the rule's object.
    pub own: Source,
    /// Whether the rule is a `deny`, or is asked by one or under a `!`.
    pub is_negated: bool,
    pub demands: &'a mut Vec<(Site, Demand)>,
    /// The predicates that were followed, each with its table and whether it was negated.
    pub followed: &'a mut Vec<(Predicate, Source, bool)>,
}

type Surveyed = Result<(), SqlError>;

impl Survey<'_> {
    pub fn demand(&mut self, demand: Demand) {
        self.demands.push((self.site, demand));
    }

    /// The model's table and key.
    pub fn table(&mut self) {
        let table = self.model.table();
        self.demand(Demand::Table(self.own));
        let Ok(key) = table.primary_key() else { return };
        let column = self.unique(self.own, key.column());
        let field = KeyField::of_key(table).ok();
        self.holds(column, false, field.as_ref().map(|field| &field.binder), None, false);
        if let Some(Err(error)) = field.map(|field| self.check_binds(&field)) {
            self.demand(Demand::Limited(format!(
                "no call can find a `{}` by its key: {}",
                table.owner,
                error.cause()
            )));
        }
    }

    pub fn rule(&mut self, rule: &Resolved) {
        let is_negated = self.is_negated;
        for test in &rule.tests {
            self.is_negated = is_negated || test.is_negated;
            if let Err(error) = self.test(test) {
                self.demand(Demand::Impossible(error));
            }
        }
        self.is_negated = is_negated;
    }

    fn test(&mut self, test: &Test) -> Surveyed {
        for (path, _) in test.kind.paths() {
            self.path(path)?;
        }
        match &test.kind {
            TestKind::IsUser(id) => self.user_row(id)?,
            TestKind::NamesUser { path, id, .. } => match (self.column_at(path), path.ending) {
                (Some(column), _) => self.holds_user_id(column, is_array(path)),
                (None, Ending::At(Location::Row(_))) => self.user_row(id)?,
                (None, _) => {}
            },
            TestKind::IsTrue(operand, _) => {
                if let Some(column) = self.column_at(&operand.path) {
                    self.demand(Demand::Holds(column, Family::Bool, false));
                }
            }
            TestKind::Compare { left, comparison, right, .. } => {
                self.compare(left, *comparison, right)?
            }
            TestKind::Ask { path, ask, .. } => {
                let Ending::At(location) = path.ending else { return Ok(()) };
                let Some(source) = self.source_at(location) else { return Ok(()) };
                let is_embedded = ask.model.table().source().is_err();
                match &ask.asked {
                    Asked::Role(role) if is_embedded || self.is_negated => {
                        self.follow(Predicate::Role(*role), source, is_embedded);
                    }
                    _ if !is_embedded || ask.reach == Reach::InUser => {}
                    Asked::Via(pairs) => {
                        pairs.iter().for_each(|(_, perm)| {
                            self.follow(Predicate::Permission(*perm), source, true)
                        });
                    }
                    _ => self.follow(Predicate::Denied(ask.model, None), source, true),
                }
            }
            TestKind::Who(_)
            | TestKind::IsSome(..)
            | TestKind::SomeElement { .. }
            | TestKind::Custom(_) => {}
        }
        Ok(())
    }

    /// A model with a table has a survey of its own, so its roles add only that their rows must be
    /// visible. A flattened struct is surveyed here, in the table around it.
    fn follow(&mut self, predicate: Predicate, own: Source, is_embedded: bool) {
        let visit = (predicate, own, self.is_negated);
        if self.followed.contains(&visit) {
            return;
        }
        self.followed.push(visit);
        let mut demands = Vec::new();
        for (rule, is_deny) in predicate.rules() {
            let is_negated = self.is_negated || is_deny;
            Survey { own, is_negated, demands: &mut demands, followed: self.followed, ..*self }
                .rule(&rule);
        }
        demands.retain(|(_, demand)| is_embedded || matches!(demand, Demand::Visible(_)));
        self.demands.append(&mut demands);
    }

    fn path(&mut self, path: &Path) -> Surveyed {
        let is_stored = |hop: &&Hop| hop.location != Location::Memory || hop.has_no_field;
        for hop in path.hops.iter().filter(is_stored) {
            let destination = hop.destination.as_ref().map_err(Clone::clone)?;
            let row = self.source_at(hop.row());
            match destination {
                Destination::Embedded => {}
                Destination::Values(values) => _ = self.values(row, values),
                Destination::Rows(join) => self.join(row, join),
            }
            if let Some(column) = destination.own_column() {
                self.holder(hop, column)?;
            }
        }
        Ok(())
    }

    /// A struct in memory must give the key by which its related rows are found.
    fn holder(&mut self, hop: &Hop, column: &storage::Column) -> Surveyed {
        match (hop.location, &column.holder) {
            (Location::Memory, Err(error)) => Err(error.clone()),
            (Location::OwnRow, Err(error)) if hop.has_no_field => {
                let owner = self.model.table().owner;
                let advice = format!(
                    "`fetch_related` cannot find the `{}` of a `{owner}`: {}",
                    hop.field,
                    error.cause()
                );
                self.demand(Demand::Limited(advice));
                Ok(())
            }
            (Location::Memory | Location::OwnRow, _) if hop.has_no_field => {
                column.key_field().map_or(Ok(()), |field| self.check_binds(field))
            }
            _ => Ok(()),
        }
    }

    fn check_binds(&self, field: &KeyField) -> Surveyed {
        values::checked(field.name, field.binder.check(self.encoders).map(|()| Vec::new()))
            .map(drop)
    }

    /// The column that has the values. `row` is `None` for a struct in memory that has no table.
    fn values(&mut self, row: Option<Source>, values: &Values) -> Option<Column> {
        match values {
            Values::Column(column) => Some(self.named(row?, column.name)),
            Values::Array(column) => {
                let column = self.named(row?, column.name);
                self.demand(Demand::Array(column, ElementType::AsBound));
                Some(column)
            }
            Values::Through { key, table, from, to } => {
                self.reads_rows_of(*table);
                let from = self.named(*table, from.column());
                self.refers(from, row.map(|row| (row, key.name)));
                Some(self.named(*table, to))
            }
        }
    }

    fn join(&mut self, row: Option<Source>, join: &Join) {
        self.reads_rows_of(join.source);
        let from = self.values(row, &join.from);
        let key = (join.source, join.key.column());
        match from {
            _ if join.is_reverse => {
                let back = self.named(key.0, key.1);
                self.refers(back, from.map(|Column(source, name)| (source, name)));
            }
            Some(from) => self.refers(from, Some(key)),
            None => _ = self.unique(key.0, key.1),
        }
    }

    fn compare(&mut self, left: &Operand, comparison: Comparison, right: &Operand) -> Surveyed {
        let encoders = self.encoders;
        let is_ordered = comparison != Comparison::Equal;
        let (column, stored, given) =
            match (self.column_at(&left.path), self.column_at(&right.path)) {
                (None, None) => return Ok(()),
                (Some(first), Some(second)) => {
                    self.holds(first, is_array(&left.path), Some(&left.binder), None, is_ordered);
                    self.holds(
                        second,
                        is_array(&right.path),
                        Some(&right.binder),
                        None,
                        is_ordered,
                    );
                    self.demand(Demand::Alike(first, second));
                    return values::check_comparable(
                        left,
                        comparison,
                        right,
                        left.binder.class(encoders),
                        None,
                    );
                }
                (Some(column), None) => (column, left, right),
                (None, Some(column)) => (column, right, left),
            };
        let mut sample = given.binder.check(encoders).map(|()| Vec::new());
        // A constant shows what its type converts to. A call is the user's code, and is not run.
        if let (Root::Given(read), false) = (&given.path.root, given.path.text.ends_with(')')) {
            read(&mut |value| sample = given.binder.bind(value, encoders));
        }
        let sample = values::checked(given.path.text, sample)?;
        self.holds(
            column,
            is_array(&stored.path),
            Some(&stored.binder),
            sample.first(),
            is_ordered,
        );
        if !is_ordered && given.path.may_depend_on_user() {
            self.demand(Demand::Indexed(column));
        }
        if self.model.user_id().field.is_some_and(|(_, id)| given.path.user_field() == Some(id)) {
            self.refers_to_user(column);
        }
        let class = stored.binder.class(encoders);
        let sample = Some(&sample[..]).filter(|sample| !sample.is_empty() || class == Class::Other);
        values::check_comparable(stored, comparison, given, class, sample)
    }

    fn user_row(&mut self, id: &Result<storage::Column, SqlError>) -> Surveyed {
        let id = id.as_ref().map_err(Clone::clone)?;
        if let Some((users, _)) = self.model.user_id().field {
            let column = self.named(users.source()?, id.name);
            self.holds_user_id(column, false);
        }
        Ok(())
    }

    fn holds_user_id(&mut self, column: Column, is_array: bool) {
        self.holds(column, is_array, (self.model.user_id().binder)().as_ref(), None, false);
        self.demand(Demand::Indexed(column));
        self.refers_to_user(column);
    }

    /// The users' table need not exist, since no query reads it for this.
    fn refers_to_user(&mut self, column: Column) {
        if let Some((users, id)) = self.model.user_id().field
            && let Ok(source) = users.source()
        {
            self.demand(Demand::Refers(column, Column(source, users.column_of(id))));
        }
    }

    fn holds(
        &mut self,
        column: Column,
        is_array: bool,
        binder: Option<&FieldBinder>,
        sample: Option<&Bound>,
        is_ordered: bool,
    ) {
        let class = binder.map(|binder| binder.class(self.encoders));
        let family =
            match class.filter(|class| *class != Class::Other).or(sample.map(values::class_of)) {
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
        let element = binder.filter(|_| is_array).map(|binder| binder.ty);
        if let Some((_, width)) = widths.into_iter().find(|(ty, _)| Some(*ty) == element) {
            self.demand(Demand::Array(column, width));
        }
        self.demand(Demand::Holds(column, family, is_ordered));
    }

    fn reads_rows_of(&mut self, source: Source) {
        if self.is_negated {
            self.demand(Demand::Visible(source));
        }
    }

    /// `key` is `None` if it is only in memory.
    fn refers(&mut self, column: Column, key: Option<(Source, &'static str)>) {
        let key = key.map(|(source, name)| self.unique(source, name));
        self.demand(Demand::Indexed(column));
        if let Some(key) = key {
            self.demand(Demand::Refers(column, key));
            self.demand(Demand::Alike(column, key));
        }
    }

    fn unique(&mut self, source: Source, name: &'static str) -> Column {
        let key = self.named(source, name);
        self.demand(Demand::Unique(key));
        key
    }

    fn named(&mut self, source: Source, name: &'static str) -> Column {
        self.demand(Demand::Table(source));
        self.demand(Demand::Holds(Column(source, name), Family::Any, false));
        Column(source, name)
    }

    fn column_at(&self, path: &Path) -> Option<Column> {
        let Ending::Column { row, name, .. } = path.ending else { return None };
        Some(Column(self.source_at(row)?, name))
    }

    fn source_at(&self, location: Location) -> Option<Source> {
        match location {
            Location::Memory => None,
            Location::OwnRow => Some(self.own),
            Location::Row(source) => Some(source),
        }
    }
}

fn is_array(path: &Path) -> bool {
    matches!(path.ending, Ending::Column { is_array: true, .. })
}
