//! Looking for a page among the table's first rows.
//!
//! A branch that starts at the user reads all of the user's rows before it can sort them, and a
//! prepared statement has one plan for all users. So for a user who has many rows, the query first
//! tests the table's first rows one by one, and runs the branches only if that does not fill the page.

use super::conditions::Access;
use super::listing::Listing;
use super::narrow::{self, Narrow};
use super::tree::{Combine, Evaluation, Expr, Join, Named, Select, Table, Unary};
use super::{KEY, Planned, Planner};
use crate::model::binding::Dialect;
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Name, Node};
use crate::sql::optimize::simplify;
use crate::sql::request::{Decision, Page};

/// From this many rows on, a user has many.
const MANY: u64 = 1000;

/// How many of the table's first rows are tested for each that the page needs.
const TESTED_FOR_EACH: u64 = 32;

/// A longer page would make that test too dear.
const MAX_NEEDED: u64 = 2000;

const FIRST: &str = "perm_first";
const PARENTS: &str = "perm_parents";
const ALLOWED: &str = "perm_allowed";

pub struct FirstRows {
    /// The entry that finds them.
    pub entry: Named,
    /// The allowed ones, as narrow rows.
    pub rows: Select,
    pub are_too_few: Expr,
}

impl Planner<'_> {
    /// Whether some user would gain by it.
    pub(super) fn tests_first_rows(&self, listing: &Listing, page: &Page) -> bool {
        let Decision { is_allowed, is_granted, .. } = self.request.decision;
        self.may_branch
            && page.end().is_some_and(|end| end <= MAX_NEEDED)
            && self.formulas.facts(is_granted).has_subquery()
            && !self.counted_parts(listing).is_empty()
            // Other databases would compute a recursion anew for each query that asks it.
            && (self.is(Dialect::Postgres) || !self.formulas.facts(is_allowed).has_member)
    }

    /// For each branch whose rows can be counted cheaply, the conjuncts that find them. A recursion
    /// finds all of its rows before it gives one.
    fn counted_parts(&self, listing: &Listing) -> Vec<Vec<Formula>> {
        let each = listing.branches.iter().filter_map(|(_, branch)| {
            let mut finding = self.formulas.conjuncts(*branch);
            finding.retain(|part| self.formulas.facts(*part).starts_at_user);
            let has_member = finding.iter().any(|part| self.formulas.facts(*part).has_member);
            (!finding.is_empty() && !has_member).then_some(finding)
        });
        each.collect()
    }

    /// The allowed rows up to the page's end among the table's first, if the user has many.
    pub(super) fn first_rows(
        &mut self,
        listing: &Listing,
        page: &Page,
        narrow: &Narrow,
    ) -> Planned<Option<FirstRows>> {
        let Some(needed) = page.end().filter(|_| self.tests_first_rows(listing, page)) else {
            return Ok(None);
        };
        let first =
            Select::from(self.own_table()?).filter(self.callers_filter(page.narrowing.filter));
        let (limit, gate) = (Some(needed * TESTED_FOR_EACH), Some(self.has_many(listing, page)?));
        let first = Select { limit, gate, ..self.ordered(first, page)? };
        let query =
            Select { limit: Some(needed), ..self.allowed_among(first, listing, page, narrow)? };

        let name = Name::from(ALLOWED);
        let entry =
            Named { name: name.clone(), columns: Vec::new(), query, evaluation: Evaluation::Once };
        let rows = Select::from(Table::Named(name.clone()));
        let count = Box::new(Expr::Query(Box::new(rows.clone().column(Expr::CountRows))));
        let are_too_few = Expr::Binary(count, Comparison::Less, Box::new(Expr::Number(needed)));
        Ok(Some(FirstRows { entry, rows: rows.column(Expr::AllColumns(name)), are_too_few }))
    }

    /// The narrow rows of those that are allowed, in the page's order.
    fn allowed_among(
        &mut self,
        first: Select,
        listing: &Listing,
        page: &Page,
        narrow: &Narrow,
    ) -> Planned<Select> {
        let mut rules: Vec<_> = listing.rules.iter().map(|rule| rule.allows).collect();
        rules.extend(rules.is_empty().then_some(self.request.decision.is_allowed));
        let flags = rules.into_iter().map(|rule| Ok(self.probe(rule)?.flag()));
        let mut flags = flags.collect::<Planned<Vec<_>>>()?;
        // MySQL fills a derived table before it reads any of it, so there the flags come afterwards.
        let is_eager = self.is(Dialect::MySql);
        let inner = if is_eager {
            self.with_order(Narrow::new(vec![self.own_key()?]), page)
        } else {
            narrow.clone()
        };
        let (rows, columns) = if is_eager {
            let is_its_row = self.own_key()?.equals(inner.find(FIRST, self.own_key()?));
            let keys = Select::from(inner.select(first, []).derived(FIRST));
            (keys.join(Join::InOrder, self.own_table()?, is_its_row), narrow.clone())
        } else {
            let kept = narrow::flags(FIRST, flags.len()).collect();
            let first = inner.select(first, std::mem::replace(&mut flags, kept));
            (Select::from(first.derived(FIRST)), narrow.under(FIRST))
        };
        let is_allowed = Expr::Any(flags.iter().cloned().map(Expr::equals_one).collect());
        let rows =
            columns.select(rows.filter([is_allowed]), flags.into_iter().take(listing.rules.len()));
        self.ordered_by(rows, page, |column| inner.find(FIRST, column))
    }

    /// The test that the user has many rows, and that the table's first rows are cheap to find.
    fn has_many(&mut self, listing: &Listing, page: &Page) -> Planned {
        let counted = self.counted_parts(listing).into_iter();
        let counted: Vec<_> =
            counted.map(|parts| simplify::all(&mut self.formulas, parts)).collect();
        // A GIN index finds all rows before it gives one, so counting would cost more than it saves.
        let is_uncounted = counted.iter().any(|branch| self.is_found_by_array(*branch));
        let is_dear = is_uncounted
            || counted.iter().any(|branch| self.formulas.facts(*branch).subqueries > 1);
        let mut selects = Vec::new();
        for branch in counted.into_iter().filter(|_| !is_uncounted) {
            let keys = self.counted_rows(branch)?;
            selects.push(Select { columns: vec![(Expr::Number(1), None)], ..keys });
        }
        // MySQL would fill a derived table with all rows of a union.
        if selects.len() > 1 && !self.is(Dialect::MySql) {
            let all = Select::combine(Combine::UnionAll, selects).derived("perm_rows");
            selects = vec![Select::from(all).column(Expr::Number(1))];
        }
        let has_many = selects.into_iter().map(|rows| {
            Expr::Query(Box::new(Select { limit: Some(1), offset: MANY, ..rows }))
                .with(Unary::IsNotNull)
        });
        let (source, key) = (self.request.target.source()?, self.request.target.key()?);
        // Without an index, the first rows cost a sort of the whole table. Asking the catalog costs
        // as much as counting through one relation, so it pays only before a dearer count.
        let unsure = page
            .order
            .first()
            .filter(|(name, _)| *name != key && is_dear && self.is(Dialect::Postgres));
        let is_indexed = unsure.map(|(name, _)| Expr::MayBeIndexed(source, name.clone()));
        let has_many = if is_uncounted { Expr::Bool(true) } else { Expr::Any(has_many.collect()) };
        Ok(Expr::All(is_indexed.into_iter().chain([has_many]).collect()))
    }

    /// A query with a row for each that passes the branch, and perhaps some more.
    fn counted_rows(&mut self, branch: Formula) -> Planned<Select> {
        match self.formulas[branch].clone() {
            // For `IN`, SQLite would find all parents before it counts the first row.
            Node::Related(link, filter)
                if link.is_to_one
                    && self.is(Dialect::Sqlite)
                    && self.formulas.facts(filter).is_closed() =>
            {
                let parents =
                    self.keys(link.source, link.column, filter, Access::Sets.granting())?;
                let is_child = self
                    .own_row()
                    .scope()
                    .term(&link.from)
                    .equals(Expr::column(&PARENTS.into(), KEY));
                Ok(Select::from(parents.derived(PARENTS)).join(
                    Join::Inner,
                    self.own_table()?,
                    is_child,
                ))
            }
            _ => self.keys_of(branch),
        }
    }
}
