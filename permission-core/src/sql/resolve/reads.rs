//! What a test or a rule reads of the object and of related rows.

use super::columns::{Column, KeyField};
use super::predicate::Ask;
use super::storage::Destination;
use super::tree::{Hop, Location, Path, Root, TestKind};

#[derive(Clone, Default)]
pub struct Reads {
    /// It reads what a flat query does not load.
    pub related_rows: bool,
    /// The struct has a field for one of those relations, which a flat query leaves empty.
    pub empty_field: bool,
    /// It reads an array column of the object's own row.
    pub array: bool,
    /// Its answer depends on which permission is asked.
    pub action: bool,
    /// It reads more of the object than the keys of relations that have no field.
    pub own_fields: bool,
    /// It compares the user that one of the object's own foreign keys leads to.
    pub user_key: bool,
    pub custom_code: bool,
    /// The fields that it reads, of those that the data layer skips.
    pub skipped: Vec<&'static str>,
    /// The object's fields by which it finds related rows.
    pub key_fields: Vec<KeyField>,
    /// The first call that takes a field of the object, as it was written.
    pub call: Option<&'static str>,
    pub asks: Vec<Ask>,
}

impl Reads {
    /// Leaves out the tests inside a closure.
    pub(super) fn of(test: &TestKind) -> Self {
        let mut reads = Self::default();
        match test {
            TestKind::IsUser(_) => reads.own_fields = true,
            TestKind::Custom(_) => (reads.own_fields, reads.custom_code) = (true, true),
            TestKind::Ask { ask, .. } => {
                reads.action = ask.depends_on_action();
                reads.asks.push(ask.clone());
            }
            _ => {}
        }
        test.paths().into_iter().for_each(|(path, _)| reads.add_path(path));
        reads
    }

    /// Whether a value in memory may lack something that it reads. An array is a list like any other,
    /// and may not be loaded.
    pub fn may_be_unloaded(&self) -> bool {
        self.related_rows || self.array
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.related_rows |= other.related_rows;
        self.empty_field |= other.empty_field;
        self.array |= other.array;
        self.action |= other.action;
        self.own_fields |= other.own_fields;
        self.user_key |= other.user_key;
        self.custom_code |= other.custom_code;
        self.call = self.call.or(other.call);
        self.skipped.extend(&other.skipped);
        self.key_fields.extend_from_slice(&other.key_fields);
        self.asks.extend_from_slice(&other.asks);
    }

    fn add_path(&mut self, path: &Path) {
        self.related_rows |= path.needs_database();
        let is_in_row = |hop: &Hop| hop.location == Location::OwnRow;
        match &path.root {
            Root::Object => self.add_hops_from_object(&path.hops),
            Root::Element(_) if path.hops.first().is_some_and(is_in_row) => {
                self.add_hops_from_object(&path.hops);
            }
            Root::Action | Root::Permission => self.action = true,
            Root::Call(call) => {
                if call.reads_object {
                    self.own_fields = true;
                    self.call.get_or_insert(path.text);
                }
                call.arguments.iter().for_each(|(argument, _)| self.add_path(&argument.path));
            }
            Root::User | Root::Element(_) | Root::Given(_) => {}
        }
    }

    fn add_hops_from_object(&mut self, hops: &[Hop]) {
        match hops.first() {
            Some(first) if first.has_no_field => {
                let column = first.destination.iter().filter_map(Destination::own_column);
                self.key_fields.extend(column.flat_map(Column::key_fields).cloned());
                self.user_key |= first.leads_to_users_id;
            }
            _ => self.own_fields = true,
        }
        let is_embedded = |hop: &&Hop| matches!(hop.destination, Ok(Destination::Embedded));
        let Some(hop) = hops.iter().find(|hop| !is_embedded(hop)) else { return };
        self.related_rows |= hop.is_relation;
        self.empty_field |= hop.is_relation && !hop.has_no_field;
        self.array |= hop.table.arrays.contains(&hop.field);
        if hop.table.skipped.iter().any(|skipped| skipped.field == hop.field) {
            self.skipped.push(hop.field);
        }
    }
}
