//! Whether definitions that lead back to each other have a SQL form.

use hashbrown::HashSet;

use crate::sql::formula::{DefinitionId, Formula, Formulas, Node};

/// The definitions that are still being translated.
pub struct Unfinished<'a> {
    pub formulas: &'a Formulas,
    pub ids: &'a [DefinitionId],
}

impl Unfinished<'_> {
    pub fn is_asked_by(&self, formula: Formula) -> bool {
        !self.ids.is_empty()
            && self.formulas.members(formula, false).iter().any(|id| self.ids.contains(id))
    }

    /// Whether the formula needs at most one of their members at a time, and never its absence, and
    /// reaches it by keys of one column. Our recursive query can do no more.
    pub fn takes_single_steps(&self, formula: Formula) -> bool {
        self.each_part(formula, |recursive| match recursive {
            [] => true,
            [only] => match &self.formulas[*only] {
                Node::Not(_) => false,
                Node::Related(link, _) => link.key.width() == 1,
                _ => true,
            },
            _ => false,
        })
    }

    /// Whether the formula can hold while they have no members.
    pub fn may_hold_without(&self, formula: Formula) -> bool {
        !self.each_part(formula, |recursive| !recursive.is_empty())
    }

    /// Gives `test` the conjuncts that ask for members, of the formula and then of each
    /// alternative inside those. Says whether all passed.
    fn each_part(&self, formula: Formula, test: impl Fn(&[Formula]) -> bool) -> bool {
        let (mut open, mut seen) = (vec![formula], HashSet::new());
        while let Some(next) = open.pop() {
            let mut recursive = self.formulas.conjuncts(next);
            recursive.retain(|part| self.is_asked_by(*part));
            if !test(&recursive) {
                return false;
            }
            let inside = recursive.iter().flat_map(|part| self.formulas[*part].parts());
            open.extend(inside.filter(|part| seen.insert(**part)));
        }
        true
    }
}
