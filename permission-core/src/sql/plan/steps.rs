//! Definitions as a recursive query needs them: each a base, and steps that lead to other members.
//!
//! One query computes a definition together with all that it leads to, on whichever tables. Nested
//! queries would be copied by the database for each place that reads them, and so double with each level.

use super::{Planned, Planner};
use crate::sql::SqlError;
use crate::sql::formula::{Column, DefinitionId, Formula, Link, Name, Node, Term};
use crate::sql::optimize::simplify;
use crate::sql::storage::Source;

/// MySQL joins 61 tables, and SQLite 64.
const MAX_JOINS: usize = 56;

/// A union of SQLite has at most this many selects.
const MAX_STEPS: usize = 500;

#[derive(Default)]
pub struct Recursion {
    /// Each table that has members, and its key.
    pub tables: Vec<(Source, Name)>,
    pub parts: Vec<Part>,
    pub paths: Vec<Path>,
    pub steps: Vec<Step>,
    /// The users' table and its key, if each found row is for one user, whom the steps read.
    pub users: Option<(Source, Name)>,
}

/// One definition. A row is its member if it passes the base, or if one of the part's steps leads
/// from it to a member.
pub struct Part {
    pub id: DefinitionId,
    pub table: usize,
    pub base: Formula,
}

/// The joins from a row to the key that it asks about. Steps with the same joins share them.
#[derive(PartialEq)]
pub struct Path {
    pub table: usize,
    /// Each leads from the rows before it to one more row.
    pub links: Vec<Link>,
    /// Counted from the last of those rows.
    pub next: Column,
    pub next_table: usize,
}

pub struct Step {
    pub part: usize,
    pub path: usize,
    /// What else must hold, each with the number of links that lie before its row.
    pub conditions: Vec<(usize, Formula)>,
    pub next_part: usize,
}

/// Where in a definition's formula the search for steps is.
#[derive(Clone)]
struct Place {
    part: usize,
    /// The definitions that lead back to the part's own. Their members can only be steps.
    cycle: Vec<DefinitionId>,
    /// Whether the members of other definitions are steps too.
    follows_all: bool,
    links: Vec<Link>,
    conditions: Vec<(usize, Formula)>,
}

impl Recursion {
    pub fn within_limits(self) -> Planned<Self> {
        // Going up, the query also joins each table's own row.
        let joins =
            self.tables.len() + self.paths.iter().map(|path| path.links.len() + 1).sum::<usize>();
        match (joins > MAX_JOINS, self.steps.len() > MAX_STEPS) {
            (true, _) => {
                Err(SqlError::TooLarge { what: "joins in one recursion", limit: MAX_JOINS })
            }
            (_, true) => {
                Err(SqlError::TooLarge { what: "steps in one recursion", limit: MAX_STEPS })
            }
            _ => Ok(self),
        }
    }
}

impl Planner<'_> {
    /// The definitions, which become the first parts, and those that they lead to.
    pub(super) fn recursion(&mut self, ids: &[DefinitionId]) -> Planned<Recursion> {
        let merged = self.recursion_of(ids, true)?.within_limits();
        merged.or_else(|_| self.recursion_of(ids, false)?.within_limits())
    }

    pub(super) fn recursion_of(
        &mut self,
        ids: &[DefinitionId],
        follows_all: bool,
    ) -> Planned<Recursion> {
        let mut recursion = Recursion::default();
        ids.iter().for_each(|id| _ = self.part_of(*id, &mut recursion));
        let mut part = 0;
        while let Some(&Part { id, .. }) = recursion.parts.get(part) {
            let reached = |id: DefinitionId| self.formulas.members(self.formulas[id].formula, true);
            let cycle =
                reached(id).into_iter().filter(|other| reached(*other).contains(&id)).collect();
            let place =
                Place { part, cycle, follows_all, links: Vec::new(), conditions: Vec::new() };
            recursion.parts[part].base =
                self.split(self.formulas[id].formula, &place, &mut recursion)?;
            part += 1;
        }
        Ok(recursion)
    }

    fn part_of(&self, id: DefinitionId, recursion: &mut Recursion) -> usize {
        let Recursion { tables, parts, .. } = recursion;
        parts.iter().position(|part| part.id == id).unwrap_or_else(|| {
            let table = index_in(tables, (self.formulas[id].source, self.formulas[id].key.clone()));
            parts.push(Part { id, table, base: Formula::FALSE });
            parts.len() - 1
        })
    }

    /// Adds the formula's steps, and gives what is left of it.
    fn split(
        &mut self,
        formula: Formula,
        place: &Place,
        recursion: &mut Recursion,
    ) -> Planned<Formula> {
        self.count_test()?;
        let is_in_cycle = |planner: &Self, part| {
            planner.formulas.members(part, false).iter().any(|id| place.cycle.contains(id))
        };
        let must_step = is_in_cycle(self, formula);
        if !(must_step || place.follows_all && self.formulas.facts(formula).has_member) {
            return Ok(formula);
        }
        let conjuncts = self.formulas.conjuncts(formula);
        let leading = conjuncts.iter().position(|part| match must_step {
            true => is_in_cycle(self, *part),
            false => {
                self.formulas.facts(*part).has_member
                    && !matches!(self.formulas[*part], Node::Not(_))
            }
        });
        let Some(leading) = leading else { return Ok(formula) };
        let (mut rest, mut place) = (conjuncts, place.clone());
        let leading = rest.remove(leading);
        let is_linear = !rest.iter().any(|part| is_in_cycle(self, *part));
        place.conditions.extend(rest.iter().map(|part| (place.links.len(), *part)));
        let base = match self.formulas[leading].clone() {
            Node::Member(Term::Column(next), ids) if is_linear => {
                ids.into_iter().for_each(|id| self.add_step(next.clone(), id, &place, recursion));
                Node::Constant(false)
            }
            Node::Any(parts) if is_linear => {
                let bases = parts.into_iter().map(|part| self.split(part, &place, recursion));
                Node::Any(bases.collect::<Planned<_>>()?)
            }
            Node::Related(link @ Link { from: Term::Column(_), .. }, filter) if is_linear => {
                place.links.push(link.clone());
                Node::Related(link, self.split(filter, &place, recursion)?)
            }
            _ if must_step => {
                return Err(SqlError::unsupported(
                    "via",
                    "leads back to a rule that has no SQL form",
                ));
            }
            _ => return Ok(formula),
        };
        rest.push(simplify::simplified(&mut self.formulas, base));
        Ok(simplify::all(&mut self.formulas, rest))
    }

    fn add_step(&self, next: Column, id: DefinitionId, place: &Place, recursion: &mut Recursion) {
        let (part, next_part) = (place.part, self.part_of(id, recursion));
        let (table, next_table) = (recursion.parts[part].table, recursion.parts[next_part].table);
        let path = index_in(
            &mut recursion.paths,
            Path { table, links: place.links.clone(), next, next_table },
        );
        recursion.steps.push(Step { part, path, conditions: place.conditions.clone(), next_part });
    }
}

/// Adds the item unless the list has it.
fn index_in<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}
