//! A page of a list: whole rows with their answers.

use super::conditions::Access;
use super::listing::{Listing, MAX_ROWS};
use super::named::Sharing;
use super::narrow::{PAGE, flags};
use super::scope::Row;
use super::tree::{Combine, Expr, Select};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Read};
use crate::sql::optimize::simplify;
use crate::sql::request::{Columns, Grant, Narrowing, Page};

/// A query that finds a page's rows in the table, and has no columns yet.
struct Found<'a> {
    rows: Select,
    /// What it has yet to test.
    filter: Option<Formula>,
    /// The rules whose flags it has.
    flagged: &'a [Grant],
}

impl Planner<'_> {
    pub(super) fn page(&mut self, page: &Page, columns: &Columns) -> Planned<Select> {
        if page.narrowing.fenced_columns.is_some() {
            let whole = Listing { rules: Vec::new(), branches: Vec::new(), starts_at_user: false };
            let found = self.by_narrow_rows(&whole, page)?;
            // The join back to the table may read refused rows, so it must not repeat the filter.
            let unfiltered = Page { narrowing: Narrowing::default(), ..page.clone() };
            return self.whole_rows(found, &unfiltered, columns);
        }
        let listing = self.listing();
        let is_everything = page.limit.is_none() && page.narrowing.filter.is_none();
        let found = match listing.branches[..] {
            [(_, only)] if self.reads_table_once(&listing, page) => {
                let rows = self.ordered(Select::from(self.own_table()?), page)?;
                Found { rows: page.cut(rows), filter: Some(only), flagged: &[] }
            }
            [_, _, ..] if is_everything && self.sharing != Sharing::Nothing => {
                self.by_keys(&listing, page)?
            }
            _ => self.by_narrow_rows(&listing, page)?,
        };
        self.whole_rows(found, page, columns)
    }

    pub(super) fn is_by_key(&self, page: &Page) -> bool {
        page.order.iter().all(|(name, _)| self.request.target.key().as_ref() == Ok(name))
    }

    /// Whether one plain query is best: it would compute no answers for rows that it then drops.
    fn reads_table_once(&self, listing: &Listing, page: &Page) -> bool {
        let is_in_order = self.is_by_key(page) && page.offset == 0 && !listing.starts_at_user;
        (is_in_order || self.request.answers.is_empty() || page.limit.is_none())
            && !self.tests_first_rows(listing, page)
            // MySQL keeps each whole row in its sort buffer, where one large value is too much.
            && !self.is(Dialect::MySql)
    }

    /// For all of a user's rows on PostgreSQL. The branches give only keys, which indexes hold, and
    /// each row is then looked up in the sets that the branches have computed.
    fn by_keys(&mut self, listing: &Listing, page: &Page) -> Planned<Found<'static>> {
        self.sharing = Sharing::Everything;
        let keys = listing.branches.iter().map(|(_, branch)| self.keys_of(*branch));
        let keys = Select::combine(Combine::UnionAll, keys.collect::<Planned<Vec<_>>>()?);
        // Where keys repeat, a refused row may share one with an allowed row.
        let rules = listing.rules.iter().map(|rule| rule.allows).collect();
        let is_allowed = simplify::any(&mut self.formulas, rules);
        let tests = [self.own_key()?.among(keys), self.probe(is_allowed)?];
        let rows = self.ordered(Select::from(self.own_table()?).filter(tests), page)?;
        Ok(Found { rows: page.cut(rows), filter: None, flagged: &[] })
    }

    fn by_narrow_rows<'a>(&mut self, listing: &'a Listing, page: &Page) -> Planned<Found<'a>> {
        let (rows, narrow) = self.narrow_page(listing, page)?;
        let (mut rows, is_allowed) =
            (self.with_table(rows, &narrow)?, self.request.decision.is_allowed);
        // Narrow rows cannot hold what a custom logic reads.
        if self.formulas.reads(&[is_allowed]).contains(&Read::Unknown) {
            rows.filter.push(self.probe(is_allowed)?);
        }
        rows.limit = page.limit.map(|limit| limit.min(MAX_ROWS));
        let rows = self.ordered_by(rows, page, |column| narrow.find(PAGE, column))?;
        Ok(Found { rows, filter: None, flagged: &listing.rules })
    }

    /// The formula on the row of the table that a query of ours is at.
    pub(super) fn probe(&mut self, formula: Formula) -> Planned<Expr> {
        self.condition(formula, &self.own_row().scope(), Access::Probes.granting())
    }

    fn whole_rows(&mut self, found: Found<'_>, page: &Page, columns: &Columns) -> Planned<Select> {
        let (Found { rows, filter, flagged }, is_allowed) =
            (found, self.request.decision.is_allowed);
        let known = |holds| {
            flags(PAGE, flagged.len()).nth(flagged.iter().position(|it| it.holds == holds)?)
        };
        let row = Row { may_join: !self.formulas.facts(is_allowed).has_custom, ..self.own_row() };
        let (joins, rows) = (rows.joins.len(), rows.columns(self.selected(columns, &[])));
        let mut rows = self.with_answers(rows, row, filter, known)?;
        let Some(filter) = self.callers_filter(page.narrowing.filter) else { return Ok(rows) };
        if rows.joins.len() == joins {
            return Ok(rows.filter([filter]));
        }
        // The caller's filter need not say which table it means, so it must not see the joined ones.
        let formulas =
            Vec::from_iter(self.request.answers.iter().map(|it| it.holds).chain([is_allowed]));
        let mut read =
            Vec::from_iter(self.formulas.reads(&formulas).iter().filter_map(Read::column).cloned());
        read.extend(
            page.order.iter().map(|(name, _)| name.clone()).chain([self.request.target.key()?]),
        );
        let own =
            Select::from(self.own_table()?).columns(self.selected(columns, &read)).filter([filter]);
        let own = own.derived(self.request.target.alias.clone());
        match joins {
            0 => rows.from = Some(own),
            _ => rows.joins[0].1 = own,
        }
        Ok(rows)
    }
}
