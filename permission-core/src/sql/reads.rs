//! The tables and columns that a formula reads.

use std::rc::Rc;

use super::formula::{Column, Formula, Kind, ROOT, Term};
use super::recursion::Recursion;
use super::storage::Source;

impl Formula {
    /// Visits every node, those inside subqueries and recursions too.
    pub fn each_node(&self, visit: &mut dyn FnMut(&Kind)) {
        let Some(kind) = self.kind() else { return };
        visit(kind);
        match kind {
            Kind::All(parts) | Kind::Any(parts) => parts.iter().for_each(|it| it.each_node(visit)),
            Kind::Not(inner) | Kind::Unfolded { exact: inner, .. } => inner.each_node(visit),
            Kind::Related(_, selection) => selection.filter.each_node(visit),
            Kind::Member(_, recursion, _) => recursion.each_node(visit),
            _ => {}
        }
    }

    /// Whether a subquery reads one of the tables that `is_wanted` picks.
    pub fn reads_table(&self, is_wanted: &dyn Fn(Source) -> bool) -> bool {
        let mut is_read = false;
        self.each_node(&mut |kind| match kind {
            Kind::Related(_, selection) => is_read |= is_wanted(selection.source),
            Kind::Member(_, recursion, _) => {
                let steps = recursion.parts.iter().flat_map(|part| &part.steps);
                let joined = steps.flat_map(|step| &step.joins).map(|(.., source)| *source);
                is_read |= joined.chain([recursion.source]).any(is_wanted);
            }
            _ => {}
        });
        is_read
    }

    /// The columns that it reads of the statement's own row. Those of a custom logic are unknown.
    pub fn root_columns(&self) -> Vec<Rc<str>> {
        let mut names = Vec::new();
        let mut add = |column: &Column| {
            if column.row == ROOT && !names.contains(&column.name) {
                names.push(column.name.clone());
            }
        };
        self.each_node(&mut |kind| {
            let (first, others) = match kind {
                Kind::IsPresent(column) => return add(column),
                Kind::IsTrue(term) | Kind::Related(term, _) | Kind::Member(term, ..) => {
                    (term, &[][..])
                }
                Kind::Compare(compare) => (&compare.left, &compare.right[..]),
                _ => return,
            };
            for term in [first].into_iter().chain(others) {
                if let Term::Column(column) = term {
                    add(column);
                }
            }
        });
        names
    }
}

impl Recursion {
    pub fn each_node(&self, visit: &mut dyn FnMut(&Kind)) {
        for part in &self.parts {
            let conditions = part.steps.iter().flat_map(|step| &step.conditions);
            conditions.chain([&part.base]).for_each(|it| it.each_node(visit));
        }
    }
}
