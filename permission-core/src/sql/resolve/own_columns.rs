//! What all rules of a model read of the object's own row.

use super::predicate::{Reach, reachable};
use super::storage::Destination;
use super::tree::{Hop, Location, Path, Resolved, Root, TestKind};
use crate::model::any_model::AnyModel;
use crate::sql::index_in::index_in;

#[derive(Default)]
pub struct OwnColumns {
    pub columns: Vec<&'static str>,
    /// The fields whose columns the rules' SQL does not know, such as a struct that a call takes.
    pub opaque_fields: Vec<&'static str>,
    /// Custom code may read any field.
    pub has_custom_code: bool,
}

impl OwnColumns {
    pub fn of(model: &'static dyn AnyModel) -> Self {
        let mut own = Self::default();
        let mut done = Vec::new();
        model.slot().read(|changes| {
            for perm in model.permissions() {
                changes.each_rule_for(perm, &mut |rule| {
                    let resolved = super::rule(rule, model);
                    if done.contains(&rule.id) && !resolved.reads.action {
                        return;
                    }
                    done.push(rule.id);
                    own.add_rule(&resolved);
                    let is_in_row = |reach| matches!(reach, Reach::Object | Reach::Embedded);
                    for reached in
                        reachable(&resolved.reads.asks, perm, |it, _| is_in_row(it.reach))
                    {
                        reached.rules.iter().for_each(|rule| own.add_rule(rule));
                    }
                });
            }
        });
        own
    }

    fn add_rule(&mut self, rule: &Resolved) {
        for test in &rule.tests {
            match &test.kind {
                TestKind::Custom(_) => self.has_custom_code = true,
                TestKind::IsUser(Ok(id)) => self.add_columns(id.names.columns()),
                kind => kind.paths().into_iter().for_each(|(path, _)| self.add_path(path)),
            }
        }
    }

    fn add_path(&mut self, path: &Path) {
        if let Root::Call(call) = &path.root {
            call.arguments.iter().for_each(|(argument, _)| self.add_path(&argument.path));
        }
        let is_embedded = |hop: &&Hop| matches!(hop.destination, Ok(Destination::Embedded));
        let hop = path.hops.iter().find(|hop| !is_embedded(hop));
        let Some(hop) = hop.filter(|hop| hop.location == Location::OwnRow) else { return };
        let is_skipped = hop.table.skipped.iter().any(|skipped| skipped.field == hop.field);
        match &hop.destination {
            // Nothing says that it has a column.
            Ok(Destination::Values(_)) if is_skipped && hop.table.storage(hop.field).is_none() => {}
            Ok(destination) if hop.is_as_stored.is_ok() => {
                destination.own_column().inspect(|it| self.add_columns(it.names.columns()));
            }
            _ if is_skipped || hop.has_no_field => {}
            _ => _ = index_in(&mut self.opaque_fields, hop.field),
        }
    }

    fn add_columns(&mut self, columns: &[&'static str]) {
        columns.iter().for_each(|column| _ = index_in(&mut self.columns, *column));
    }
}
