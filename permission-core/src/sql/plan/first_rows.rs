//! Looking for a page among the table's first rows.
//!
//! A branch that starts at the user reads all of the user's rows before it can sort them, and a
//! prepared statement has one plan for all users. So for a user who has many rows, the query first
//! tests the table's first rows one by one, and runs the branches only if that does not fill the page.

use super::conditions::Access;
use super::pages::{Listing, Narrow, flag_name};
use super::tree::{Combine, Evaluation, Expr, Join, Named, Select, Table, Unary};
use super::{KEY, Planned, Planner};
use crate::model::binding::Dialect;
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Name, Node};
use crate::sql::optimize::simplify;
use crate::sql::request::Page;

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
    pub with: Vec<Named>,
    /// The allowed ones, as narrow rows.
    pub rows: Select,
    pub are_too_few: Expr,
}

impl Planner<'_> {
    /// The first `needed` allowed rows among the table's first, if the user has many. `None` if no
    /// user would gain by it.
    pub(super) fn first_rows(
        &mut self,
        listing: &Listing,
        page: &Page,
        narrow: &Narrow,
        needed: Option<u64>,
    ) -> Planned<Option<FirstRows>> {
        let Some(needed) = needed.filter(|needed| *needed <= MAX_NEEDED) else { return Ok(None) };
        // Other databases would compute a recursion anew for each query that asks it.
        let has_member = self.formulas.facts(self.request.decision.is_allowed).has_member;
        if !self.may_branch || has_member && !self.is(Dialect::Postgres) {
            return Ok(None);
        }
        let Some(has_many) = self.has_many(listing, page)? else { return Ok(None) };
        let mut rules: Vec<Formula> = listing.rules.iter().map(|rule| rule.allows).collect();
        rules.extend(rules.is_empty().then_some(self.request.decision.is_allowed));
        let (row, usage) = (self.own_row(), Access::Probes.granting());
        let flags =
            rules.into_iter().map(|rule| Ok(self.condition(rule, &row.scope(), usage)?.flag()));
        let flags = flags.collect::<Planned<Vec<_>>>()?;

        let first = Select::from(self.own_table()?).filter(self.callers_filter(page.filter));
        let first = self.ordered(first, page, Expr::clone)?;
        let first = Select { limit: Some(needed * TESTED_FOR_EACH), gate: Some(has_many), ..first };
        let column = |name: String| Expr::column(&FIRST.into(), name);
        // Each database reads a derived table in its order, and stops at the limit.
        let allowed = if self.is(Dialect::MySql) {
            // MySQL fills a derived table before it reads any of it, so that holds only keys.
            let keys = Select::from(first.column_as(self.own_key()?, KEY).derived(FIRST));
            let rows = keys.join(
                Join::InOrder,
                self.own_table()?,
                self.own_key()?.equals(column(KEY.into())),
            );
            let is_allowed = Expr::Any(flags.iter().cloned().map(Expr::equals_one).collect());
            narrow.select(rows.filter([is_allowed]), flags.into_iter().take(listing.rules.len()))
        } else {
            let is_allowed =
                Expr::Any((0..flags.len()).map(|it| column(flag_name(it)).equals_one()).collect());
            let first = narrow.select(first, flags);
            let names = first.columns.iter().flat_map(|(_, name)| name.clone());
            let kept: Vec<_> = names
                .take(narrow.values.len() + listing.rules.len())
                .map(|it| column(it.into()))
                .collect();
            Select::from(first.derived(FIRST)).columns(kept).filter([is_allowed])
        };
        let name = Name::from(ALLOWED);
        let query = Select { limit: Some(needed), ..allowed };
        let entry =
            Named { name: name.clone(), columns: Vec::new(), query, evaluation: Evaluation::Once };
        let rows = Select::from(Table::Named(name.clone()));
        let count = Box::new(Expr::Query(Box::new(rows.clone().column(Expr::CountRows))));
        let are_too_few = Expr::Binary(count, Comparison::Less, Box::new(Expr::Number(needed)));
        Ok(Some(FirstRows {
            with: vec![entry],
            rows: rows.column(Expr::AllColumns(name)),
            are_too_few,
        }))
    }

    /// The test that the user has many rows, and that the table's first rows are cheap to find.
    fn has_many(&mut self, listing: &Listing, page: &Page) -> Planned<Option<Expr>> {
        let mut counted = Vec::new();
        for &(_, branch) in &listing.branches {
            // The parts that find the rows. A recursion finds all of its rows before it gives one.
            let mut finding = self.formulas.conjuncts(branch);
            finding.retain(|part| self.formulas.facts(*part).starts_at_user);
            let facts = || finding.iter().map(|part| self.formulas.facts(*part));
            if !finding.is_empty() && !facts().any(|it| it.has_member) {
                counted.push(simplify::all(&mut self.formulas, finding));
            }
        }
        if counted.is_empty()
            || !self.formulas.facts(self.request.decision.is_granted).has_subquery()
        {
            return Ok(None);
        }
        let is_dear = counted.iter().any(|branch| self.formulas.facts(*branch).subqueries > 1);
        let mut selects = Vec::new();
        for branch in counted {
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
        // Without an index, the first rows cost a sort of the whole table.
        let unsure =
            page.order.first().filter(|(name, _)| *name != key && self.is(Dialect::Postgres));
        let is_indexed = unsure.map(|(name, _)| Expr::MayBeIndexed(source, name.clone()));
        let mut tests =
            Vec::from_iter([Expr::Any(has_many.collect())].into_iter().chain(is_indexed));
        // Reading the catalog costs about as much as counting through one relation.
        if is_dear {
            tests.reverse();
        }
        Ok(Some(Expr::All(tests)))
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
