//! Definitions as a recursive query needs them: each a base, and steps that lead to other members.
//!
//! One query computes a definition together with all that it leads to, on whichever tables. Nested
//! queries would be copied by the database for each place that reads them, and so double with each level.

use crate::sql::SqlError;
use crate::sql::formula::{Column, DefinitionId, Formula, Formulas, Link, Node, Term};
use crate::sql::index_in::index_in;
use crate::sql::plan::planner::{Budget, Planned, Planner};
use crate::sql::storage::{Key, Source};

/// MySQL joins 61 tables, and SQLite 64.
const MAX_JOINS: usize = 56;

/// A union of SQLite has at most this many selects.
const MAX_STEPS: usize = 500;

#[derive(Default)]
pub struct Recursion {
    /// Each table that has members, and its key.
    pub tables: Vec<(Source, Key)>,
    pub parts: Vec<Part>,
    pub paths: Vec<JoinPath>,
    pub steps: Vec<RecursiveStep>,
    /// The users' table and its key, if each found row is for one user, whom the steps read.
    pub users: Option<(Source, Key)>,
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
pub struct JoinPath {
    pub table: usize,
    /// Each leads from the rows before it to one more row.
    pub links: Vec<Link>,
    /// The column that holds the key. Its row is counted from the last of those rows.
    pub next: Column,
    pub next_table: usize,
}

pub struct RecursiveStep {
    pub part: usize,
    pub path: usize,
    /// What else must hold, each with the number of links that lie before its row.
    pub conditions: Vec<(usize, Formula)>,
    pub next_part: usize,
}

/// The search for the steps of one part.
struct StepFinder<'a> {
    formulas: &'a mut Formulas,
    budget: &'a mut Budget,
    recursion: &'a mut Recursion,
    part: usize,
    /// The definitions that lead back to the part's own. Their members can only be steps.
    cycle: Vec<DefinitionId>,
    /// Whether the members of other definitions are steps too.
    follows_all: bool,
}

/// The links and conditions between a definition's row and the formula that is being searched.
#[derive(Clone, Default)]
struct Prefix {
    links: Vec<Link>,
    conditions: Vec<(usize, Formula)>,
}

impl Recursion {
    /// The definitions, which become the first parts, and all that they lead to if one query can hold that.
    pub fn of(planner: &mut Planner<'_>, ids: &[DefinitionId]) -> Planned<Self> {
        let merged = Self::find(planner, ids, true)?.within_limits();
        merged.or_else(|_| Self::of_cycles(planner, ids)?.within_limits())
    }

    /// The definitions, and only those that lead back to them. It may pass the limits.
    pub fn of_cycles(planner: &mut Planner<'_>, ids: &[DefinitionId]) -> Planned<Self> {
        Self::find(planner, ids, false)
    }

    fn find(planner: &mut Planner<'_>, ids: &[DefinitionId], follows_all: bool) -> Planned<Self> {
        let Planner { formulas, budget, .. } = planner;
        let mut recursion = Self::default();
        ids.iter().for_each(|id| _ = recursion.part_of(formulas, *id));
        let mut part = 0;
        while let Some(&Part { id, .. }) = recursion.parts.get(part) {
            let reached = |id: DefinitionId| formulas.members(formulas[id].formula, true);
            let cycle =
                reached(id).into_iter().filter(|other| reached(*other).contains(&id)).collect();
            let formula = formulas[id].formula;
            let mut finder = StepFinder {
                formulas,
                budget,
                recursion: &mut recursion,
                part,
                cycle,
                follows_all,
            };
            recursion.parts[part].base = finder.split(formula, &Prefix::default())?;
            part += 1;
        }
        Ok(recursion)
    }

    pub fn within_limits(self) -> Planned<Self> {
        // Going up, the query also joins each table's own row.
        let joins =
            self.tables.len() + self.paths.iter().map(|path| path.links.len() + 1).sum::<usize>();
        if joins > MAX_JOINS {
            Err(SqlError::TooLarge { what: "joins in one recursion", limit: MAX_JOINS })
        } else if self.steps.len() > MAX_STEPS {
            Err(SqlError::TooLarge { what: "steps in one recursion", limit: MAX_STEPS })
        } else {
            Ok(self)
        }
    }

    fn part_of(&mut self, formulas: &Formulas, id: DefinitionId) -> usize {
        self.parts.iter().position(|part| part.id == id).unwrap_or_else(|| {
            let table = index_in(&mut self.tables, (formulas[id].source, formulas[id].key));
            self.parts.push(Part { id, table, base: Formula::FALSE });
            self.parts.len() - 1
        })
    }

    /// The parts that some row may be a member of without a step, each with its number.
    pub fn parts_with_base(&self) -> impl Iterator<Item = (usize, &Part)> {
        self.parts.iter().enumerate().filter(|(_, part)| part.base != Formula::FALSE)
    }
}

impl StepFinder<'_> {
    /// Adds the formula's steps, and gives what is left of it.
    fn split(&mut self, formula: Formula, prefix: &Prefix) -> Planned<Formula> {
        self.budget.spend()?;
        let must_step = self.is_in_cycle(formula);
        if !(must_step || self.follows_all && self.formulas.facts(formula).has_member) {
            return Ok(formula);
        }
        let mut rest = self.formulas.conjuncts(formula);
        let has_step = |part: &Formula| match must_step {
            true => self.is_in_cycle(*part),
            false => {
                self.formulas.facts(*part).has_member
                    && !matches!(self.formulas[*part], Node::Not(_))
            }
        };
        let Some(index) = rest.iter().position(has_step) else { return Ok(formula) };
        let stepping = rest.remove(index);
        let is_linear = !rest.iter().any(|part| self.is_in_cycle(*part));
        let mut prefix = prefix.clone();
        prefix.conditions.extend(rest.iter().map(|part| (prefix.links.len(), *part)));
        let base = match self.formulas[stepping].clone() {
            Node::Member(Term::Column(next), ids) if is_linear => {
                ids.into_iter().for_each(|id| self.add_step(next.clone(), id, prefix.clone()));
                Node::Constant(false)
            }
            Node::Any(parts) if is_linear => Node::Any(
                parts.into_iter().map(|part| self.split(part, &prefix)).collect::<Planned<_>>()?,
            ),
            Node::Related(link @ Link { from: Term::Column(_), .. }, filter) if is_linear => {
                prefix.links.push(link.clone());
                Node::Related(link, self.split(filter, &prefix)?)
            }
            _ if must_step => {
                return Err(SqlError::unsupported(
                    "via",
                    "leads back to a rule that has no SQL form",
                ));
            }
            _ => return Ok(formula),
        };
        rest.push(self.formulas.simplified(base));
        Ok(self.formulas.all(rest))
    }

    fn is_in_cycle(&self, formula: Formula) -> bool {
        self.formulas.members(formula, false).iter().any(|id| self.cycle.contains(id))
    }

    fn add_step(&mut self, next: Column, id: DefinitionId, Prefix { links, conditions }: Prefix) {
        let next_part = self.recursion.part_of(self.formulas, id);
        let Recursion { parts, paths, steps, .. } = self.recursion;
        let path = JoinPath {
            table: parts[self.part].table,
            links,
            next,
            next_table: parts[next_part].table,
        };
        steps.push(RecursiveStep {
            part: self.part,
            path: index_in(paths, path),
            conditions,
            next_part,
        });
    }
}
