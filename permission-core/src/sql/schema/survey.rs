//! What the resolved rules ask of the schema, whoever the user is.

use std::any::TypeId;

use super::catalog::Family;
use super::demands::{Column, Demand};
use crate::model::Site;
use crate::model::any_model::AnyModel;
use crate::model::binding::{Bound, Class, Encoders, FieldBinder};
use crate::rule::RuleKind;
use crate::rule::description::Comparison;
use crate::sql::formula::ElementType;
use crate::sql::resolve::columns::{self, KeyField};
use crate::sql::resolve::predicate::Predicate;
use crate::sql::resolve::storage::{Destination, Join, Values};
use crate::sql::resolve::tree::{
    Ending, Hop, Location, Operand, Path, Resolved, Root, Test, TestKind,
};
use crate::sql::storage::{Key, Source};
use crate::sql::{SqlError, values};

/// The survey of one rule, with the roles and flattened structs that it asks.
pub struct Survey<'a> {
    pub encoders: Encoders,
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

type TableKey = (Source, Key);
type Surveyed = Result<(), SqlError>;

impl Survey<'_> {
    pub fn demand(&mut self, demand: Demand) {
        self.demands.push((self.site, demand));
    }

    pub fn advise(&mut self, what: &str, error: &SqlError) {
        self.demand(Demand::Limited(format!("{what}, since {}", error.cause())));
    }

    /// The model's table and key.
    pub fn table(&mut self) {
        let table = self.model.table();
        self.demand(Demand::Table(self.own));
        let Ok(key) = table.primary_key() else {
            let mut grants = false;
            self.model.each_declared(&mut |rule| {
                grants |= !rule.is_deny() && rule.info.kind != RuleKind::Role
            });
            return self
                .demands
                .extend(grants.then_some((self.site, Demand::Keyless(self.own, table.owner))));
        };
        self.unique((self.own, key));
        for field in KeyField::of_key(table).unwrap_or_default() {
            self.holds(Column(self.own, field.column), &field.binder, None, false);
            if let Err(error) = self.check_binds(&field) {
                self.advise(&format!("no call can find a `{}` by its key", table.owner), &error);
            }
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
                (Some(column), _) => self.holds_user_id(column),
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
                if let Ending::At(location) = path.ending
                    && let Some(source) = self.source_at(location)
                {
                    let predicates = self.model.permissions().flat_map(|perm| ask.predicates(perm));
                    predicates.for_each(|predicate| self.follow(predicate, source));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// A model with a table has a survey of its own, so its roles add only that their rows must be
    /// visible. A flattened struct is surveyed here, in the table around it.
    fn follow(&mut self, predicate: Predicate, own: Source) {
        let model = predicate.model();
        let is_embedded = model.table().source().is_err();
        let is_negated_role = self.is_negated && matches!(predicate, Predicate::Role(_));
        let visit = (predicate, own, self.is_negated);
        if !(is_embedded || is_negated_role) || self.followed.contains(&visit) {
            return;
        }
        self.followed.push(visit);
        let mut demands = Vec::new();
        for (rule, is_deny) in predicate.rules() {
            let is_negated = self.is_negated || is_deny;
            let (demands, followed) = (&mut demands, &mut *self.followed);
            Survey { model, own, is_negated, demands, followed, ..*self }.rule(&rule);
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
    fn holder(&mut self, hop: &Hop, column: &columns::Column) -> Surveyed {
        match (hop.location, &column.holder) {
            (Location::Memory, Err(error)) => Err(error.clone()),
            (Location::OwnRow, Err(error)) if hop.has_no_field => {
                let owner = self.model.table().owner;
                self.advise(&format!("`fetch_related` cannot find a `{owner}`'s relation"), error);
                Ok(())
            }
            (Location::Memory | Location::OwnRow, _) if hop.has_no_field => {
                column.key_fields().iter().try_for_each(|field| self.check_binds(field))
            }
            _ => Ok(()),
        }
    }

    fn check_binds(&self, field: &KeyField) -> Surveyed {
        values::checked(field.name, field.binder.check(self.encoders).map(|()| Vec::new()))
            .map(drop)
    }

    /// The columns that have the values. `row` is `None` for a struct in memory that has no table.
    fn values(&mut self, row: Option<Source>, values: &Values) -> Option<TableKey> {
        let stored = match values {
            Values::Column(column) | Values::Array(column) => (row?, column.names),
            Values::Through { key, table, from, to } => {
                self.reads_rows_of(*table);
                self.demand(Demand::Entered(*table, *from));
                self.refers((*table, *from), row.map(|row| (row, key.names)));
                (*table, *to)
            }
        };
        self.all_exist(stored);
        if let Values::Array(column) = values {
            self.demand(Demand::Array(
                Column(stored.0, column.names.column()),
                ElementType::AsBound,
            ));
        }
        Some(stored)
    }

    fn join(&mut self, row: Option<Source>, join: &Join) {
        self.reads_rows_of(join.source);
        let key = (join.source, join.key);
        match self.values(row, &join.from) {
            from if join.is_reverse => {
                self.demand(Demand::Entered(key.0, key.1));
                self.refers(key, from);
            }
            Some(from) => self.refers(from, Some(key)),
            None => self.unique(key),
        }
    }

    fn compare(&mut self, left: &Operand, comparison: Comparison, right: &Operand) -> Surveyed {
        let is_ordered = comparison != Comparison::Equal;
        let (stored, other) =
            if self.column_at(&left.path).is_some() { (left, right) } else { (right, left) };
        let Some(column) = self.column_at(&stored.path) else { return Ok(()) };
        let class = stored.binder.class(self.encoders);
        if let Some(second) = self.column_at(&other.path) {
            self.holds(column, &stored.binder, None, is_ordered);
            self.holds(second, &other.binder, None, is_ordered);
            self.demand(Demand::Alike(column, second));
            return values::check_comparable(stored, comparison, other, class, None);
        }
        let mut sample = other.binder.check(self.encoders).map(|()| Vec::new());
        // A constant shows what its type converts to. A call is the user's code, and is not run.
        if let (Root::Given(read), false) = (&other.path.root, other.path.text.ends_with(')')) {
            read(&mut |value| sample = other.binder.bind(value, self.encoders));
        }
        let sample = values::checked(other.path.text, sample)?;
        self.holds(column, &stored.binder, sample.first(), is_ordered);
        if !is_ordered && other.path.may_depend_on_user() {
            self.demand(Demand::Indexed(column.0, Key::of(column.1)));
        }
        if self.model.user_id().field.is_some_and(|(_, id)| other.path.user_field() == Some(id)) {
            self.refers_to_user(column);
        }
        let sample = Some(&sample[..]).filter(|sample| !sample.is_empty() || class == Class::Other);
        values::check_comparable(stored, comparison, other, class, sample)
    }

    fn user_row(&mut self, id: &Result<columns::Column, SqlError>) -> Surveyed {
        let id = id.as_ref().map_err(Clone::clone)?;
        if let Some((users, _)) = self.model.user_id().field {
            let column = self.exists(Column(users.source()?, id.names.column()));
            self.holds_user_id(column);
        }
        Ok(())
    }

    fn holds_user_id(&mut self, column: Column) {
        if let Some(binder) = (self.model.user_id().binder)() {
            self.holds(column, &binder, None, false);
        }
        self.demand(Demand::Indexed(column.0, Key::of(column.1)));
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
        binder: &FieldBinder,
        sample: Option<&Bound>,
        is_ordered: bool,
    ) {
        let class = Some(binder.class(self.encoders)).filter(|class| *class != Class::Other);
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
        let is_array =
            |(_, demand): &(_, _)| matches!(demand, Demand::Array(array, _) if *array == column);
        if let Some((_, width)) = widths.into_iter().find(|(ty, _)| *ty == binder.ty)
            && self.demands.iter().any(is_array)
        {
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
    fn refers(&mut self, from: TableKey, key: Option<TableKey>) {
        self.all_exist(from);
        self.demand(Demand::Indexed(from.0, from.1));
        let Some(key) = key else { return };
        self.unique(key);
        let refers = if key.1.width() == 1 { Demand::Refers } else { Demand::RefersInPart };
        for (own, other) in from.1.columns().iter().zip(key.1.columns()) {
            self.demand(refers(Column(from.0, own), Column(key.0, other)));
            self.demand(Demand::Alike(Column(from.0, own), Column(key.0, other)));
        }
    }

    fn unique(&mut self, key: TableKey) {
        self.all_exist(key);
        self.demand(Demand::Unique(key.0, key.1));
    }

    fn all_exist(&mut self, (source, key): TableKey) {
        key.columns().iter().for_each(|name| _ = self.exists(Column(source, name)));
    }

    fn exists(&mut self, column: Column) -> Column {
        self.demand(Demand::Table(column.0));
        self.demand(Demand::Holds(column, Family::Any, false));
        column
    }

    fn column_at(&self, path: &Path) -> Option<Column> {
        let Ending::Column { row, name } = path.ending else { return None };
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
