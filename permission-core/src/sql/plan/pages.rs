//! A page of a list, and the count of all pages.
//!
//! Each branch of each rule finds its own first rows, in the page's order. These rows are narrow:
//! they hold the key, what the order and the rules read, and a flag for each rule. They are merged by
//! key, and only those of the page are then read whole. A row of the page is among the first rows of
//! every branch that it passes, so its flags are the answers to those rules.

use super::branches::MAX_BRANCHES;
use super::conditions::Access;
use super::first_rows::FirstRows;
use super::named::Sharing;
use super::scope::Row;
use super::tree::{Combine, Expr, Join, Select, Unary};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Name, Node, Read};
use crate::sql::optimize::simplify;
use crate::sql::parameters::Slot;
use crate::sql::request::{Columns, Decision, Direction, Grant, Page};

/// The largest limit or offset that every database takes.
const MAX_ROWS: u64 = i64::MAX.unsigned_abs();

const BRANCHES: &str = "perm_branches";
const PAGE: &str = "perm_page";

/// How the allowed rows are found.
pub struct Listing {
    /// The rules that have a flag. There are none if the decision is asked as a whole.
    pub rules: Vec<Grant>,
    /// A row is allowed if one of these holds. Each has the index of its rule.
    pub branches: Vec<(usize, Formula)>,
}

/// The columns of the narrow rows, as values of the table's row.
pub struct Narrow {
    /// The key comes first.
    pub values: Vec<Expr>,
    /// How many of them tell the row from another with the same key. The rest serve the order.
    identifying: usize,
}

impl Narrow {
    pub fn select(&self, rows: Select, flags: impl IntoIterator<Item = Expr>) -> Select {
        let values = self.values.iter().cloned().enumerate();
        let rows = values.fold(rows, |rows, (index, it)| rows.column_as(it, value_name(index)));
        flags
            .into_iter()
            .enumerate()
            .fold(rows, |rows, (rule, it)| rows.column_as(it, flag_name(rule)))
    }

    /// The column of the narrow rows under `alias` that holds a value of the table's row.
    fn column(&self, alias: &'static str, value: &Expr) -> Expr {
        let index = self.values.iter().position(|it| it == value);
        index.map_or_else(|| value.clone(), |index| Expr::column(&alias.into(), value_name(index)))
    }
}

fn value_name(index: usize) -> String {
    format!("perm_value_{index}")
}

pub fn flag_name(rule: usize) -> String {
    format!("perm_rule_{rule}")
}

impl Planner<'_> {
    fn listing(&mut self) -> Listing {
        let Decision { is_allowed, is_granted, ref grants, .. } = self.request.decision;
        let mut branches = Vec::new();
        // Indexes serve an `OR` of the row's own columns, and one recursion finds all of its rules' rows.
        if self.may_branch
            && self.formulas.facts(is_granted).has_subquery()
            && !matches!(self.formulas[is_granted], Node::Defined(..))
        {
            for (rule, grant) in grants.iter().enumerate() {
                branches
                    .extend(self.branches(grant.allows).into_iter().map(|branch| (rule, branch)));
            }
        }
        let listing = match branches.len() {
            2..=MAX_BRANCHES => Listing { rules: grants.clone(), branches },
            _ => Listing { rules: Vec::new(), branches: vec![(0, is_allowed)] },
        };
        // PostgreSQL sets up every node of a plan on each run, also those that it then skips.
        if self.is(Dialect::Postgres) && self.starts_at_user(&listing) {
            self.sharing = Sharing::DeepParents;
        }
        listing
    }

    fn starts_at_user(&self, listing: &Listing) -> bool {
        listing.branches.iter().any(|(_, branch)| self.formulas.facts(*branch).starts_at_user)
    }

    pub(super) fn callers_filter(&self, filter: Option<Slot>) -> Option<Expr> {
        filter.map(|slot| Expr::Foreign(slot, self.request.target.alias.clone()))
    }

    pub(super) fn count(&mut self, filter: Option<Slot>) -> Planned<Select> {
        let (listing, key, mut selects) = (self.listing(), self.own_key()?, Vec::new());
        for (_, branch) in listing.branches {
            selects.push(self.own_rows(branch)?.filter(self.callers_filter(filter)));
        }
        let rows = match selects.len() {
            1 => selects.remove(0),
            _ => {
                let keys = selects.into_iter().map(|rows| rows.column(key.clone()));
                Select::from(Select::combine(Combine::Union, keys).derived(BRANCHES))
            }
        };
        Ok(rows.column(Expr::CountRows))
    }

    pub(super) fn page(&mut self, page: &Page, columns: &Columns) -> Planned<Select> {
        let (listing, key) = (self.listing(), self.request.target.key()?);
        let is_allowed = self.request.decision.is_allowed;
        if self.sharing != Sharing::Nothing
            && listing.branches.len() > 1
            && page.limit.is_none()
            && page.filter.is_none()
        {
            return self.all_rows(listing, page, columns);
        }
        let needed = page.limit.map(|limit| limit.saturating_add(page.offset).min(MAX_ROWS));
        let is_by_key = page.order.iter().all(|(name, _)| *name == key);
        let mut narrow = Narrow { values: vec![self.own_key()?], identifying: 0 };
        narrow.values.extend(self.read_values(&[is_allowed])?);
        narrow.identifying = narrow.values.len();
        let with_order = |mut narrow: Narrow, planner: &Self| {
            for column in page.order.iter().map(|(name, _)| planner.own_column(name.clone())) {
                narrow.values.extend((!narrow.values.contains(&column)).then_some(column));
            }
            narrow
        };
        // In a union, MySQL makes text of an `ENUM`, which has another order.
        let sorts_by_table = self.is(Dialect::MySql) && !is_by_key;
        let unsorted = Narrow { values: narrow.values.clone(), ..narrow };
        let narrow = with_order(narrow, self);
        let merged = if sorts_by_table { &unsorted } else { &narrow };

        // MySQL keeps each whole row in its sort buffer, where one large value is too much.
        let sorts_narrow_rows = self.is(Dialect::MySql);
        let first_rows = self.first_rows(&listing, page, merged, needed)?;
        let rows = match (&listing.branches[..], first_rows) {
            ([(_, only)], None) => {
                // Unless rows are sorted or skipped after their answers, the table is read once.
                let is_scan = is_by_key && page.offset == 0 && !self.starts_at_user(&listing);
                let needs_all = is_scan || self.request.answers.is_empty() || page.limit.is_none();
                if needs_all && !sorts_narrow_rows {
                    let rows = paged(
                        self.ordered(Select::from(self.own_table()?), page, Expr::clone)?,
                        page,
                    );
                    return self.whole_rows(rows, Some(*only), page, columns, &listing.rules);
                }
                let rows = self.own_rows(*only)?;
                self.ordered(
                    narrow.select(rows.filter(self.callers_filter(page.filter)), []),
                    page,
                    Expr::clone,
                )?
            }
            (_, first_rows) => {
                let rows = self.merged(&listing, page, merged, needed, first_rows)?;
                match sorts_by_table {
                    true => {
                        let flags = (0..listing.rules.len())
                            .map(|it| Expr::column(&PAGE.into(), flag_name(it)));
                        let rows = self.with_table(rows, merged)?;
                        self.ordered(narrow.select(rows, flags), page, Expr::clone)?
                    }
                    false => self.ordered_groups(rows, page, &narrow)?,
                }
            }
        };
        let rows = match paged(rows, page) {
            // The limit keeps MySQL from merging the narrow rows into the query around them.
            rows if sorts_narrow_rows => Select { limit: rows.limit.or(Some(MAX_ROWS)), ..rows },
            rows if rows.limit.is_none() => Select { order_by: Vec::new(), ..rows },
            rows => rows,
        };
        let mut rows = self.with_table(rows, &narrow)?;
        if self.formulas.reads(&[is_allowed]).contains(&Read::Unknown) {
            rows.filter.push(self.condition(
                is_allowed,
                &self.own_row().scope(),
                Access::Probes.granting(),
            )?);
        }
        let rows = self.ordered(rows, page, |value| narrow.column(PAGE, value))?;
        self.whole_rows(
            Select { limit: page.limit.map(|it| it.min(MAX_ROWS)), ..rows },
            None,
            page,
            columns,
            &listing.rules,
        )
    }

    /// All of a user's rows on PostgreSQL. The branches give only keys, which indexes hold, and
    /// each row is then looked up in the sets that the branches have computed.
    fn all_rows(&mut self, listing: Listing, page: &Page, columns: &Columns) -> Planned<Select> {
        self.sharing = Sharing::Everything;
        let keys = listing
            .branches
            .iter()
            .map(|(_, branch)| self.keys_of(*branch))
            .collect::<Planned<Vec<_>>>()?;
        let is_found = self.own_key()?.among(Select::combine(Combine::UnionAll, keys));
        // Where keys repeat, a refused row may share one with an allowed row.
        let is_allowed =
            simplify::any(&mut self.formulas, listing.rules.iter().map(|it| it.allows).collect());
        let is_allowed =
            self.condition(is_allowed, &self.own_row().scope(), Access::Probes.granting())?;
        let rows = self.ordered(
            Select::from(self.own_table()?).filter([is_found, is_allowed]),
            page,
            Expr::clone,
        )?;
        self.whole_rows(paged(rows, page), None, page, columns, &[])
    }

    /// One narrow row for each key that a branch finds, with the flags of all that do.
    fn merged(
        &mut self,
        listing: &Listing,
        page: &Page,
        narrow: &Narrow,
        needed: Option<u64>,
        first_rows: Option<FirstRows>,
    ) -> Planned<Select> {
        let mut selects = Vec::new();
        for &(rule, branch) in &listing.branches {
            let flags = (0..listing.rules.len()).map(|it| Expr::Number((it == rule).into()));
            let rows = narrow
                .select(self.own_rows(branch)?.filter(self.callers_filter(page.filter)), flags);
            let gate = first_rows.as_ref().map(|it| it.are_too_few.clone());
            selects.push(match needed {
                // Databases differ on where a limit may stand, but all take one in a derived table.
                Some(_) => Select { limit: needed, gate, ..self.ordered(rows, page, Expr::clone)? }
                    .nested(BRANCHES),
                None => rows,
            });
        }
        let (with, found) = first_rows.map(|it| (it.with, it.rows)).unzip();
        let rows =
            Select::combine(Combine::UnionAll, selects.into_iter().chain(found)).derived(BRANCHES);
        let group_by: Vec<_> =
            narrow.values.iter().map(|value| narrow.column(BRANCHES, value)).collect();
        let flags = (0..listing.rules.len())
            .map(|it| Expr::column(&BRANCHES.into(), flag_name(it)).with(Unary::Max));
        let rows = Narrow { values: group_by.clone(), ..*narrow }.select(Select::from(rows), flags);
        Ok(Select { with: with.unwrap_or_default(), group_by, ..rows })
    }

    /// Orders the merged rows so that one sort also groups them.
    fn ordered_groups(&self, rows: Select, page: &Page, narrow: &Narrow) -> Planned<Select> {
        let mut rows = self.ordered(rows, page, |value| narrow.column(BRANCHES, value))?;
        for value in std::mem::take(&mut rows.group_by) {
            if !rows.order_by.iter().any(|(known, _)| *known == value) {
                rows.order_by.push((value, false));
            }
        }
        rows.group_by = rows.order_by.iter().map(|(value, _)| value.clone()).collect();
        Ok(rows)
    }

    /// Joins narrow rows to the table's. Even where keys repeat, that adds no row that is refused.
    fn with_table(&self, rows: Select, narrow: &Narrow) -> Planned<Select> {
        let tests = narrow.values[..narrow.identifying].iter().enumerate().map(|(index, own)| {
            let kept = narrow.column(PAGE, own);
            if index == 0 { own.clone().equals(kept) } else { own.clone().same_as(kept) }
        });
        Ok(Select::from(rows.derived(PAGE)).join(
            Join::InOrder,
            self.own_table()?,
            Expr::All(tests.collect()),
        ))
    }

    /// Selects the struct's columns and the answers, in a query that has the table.
    fn whole_rows(
        &mut self,
        rows: Select,
        filter: Option<Formula>,
        page: &Page,
        columns: &Columns,
        flagged: &[Grant],
    ) -> Planned<Select> {
        let known = |holds| {
            let rule = flagged.iter().position(|rule| rule.holds == holds)?;
            Some(Expr::column(&PAGE.into(), flag_name(rule)))
        };
        let (joins, is_allowed) = (rows.joins.len(), self.request.decision.is_allowed);
        let has_custom = self.formulas.facts(is_allowed).has_custom;
        let row = Row { may_join: !has_custom, ..self.own_row() };
        let mut rows =
            self.with_answers(rows.columns(self.selected(columns, &[])), row, filter, known)?;
        let Some(filter) = self.callers_filter(page.filter) else { return Ok(rows) };
        if rows.joins.len() == joins {
            return Ok(rows.filter([filter]));
        }
        // The caller's filter need not say which table it means, so it must not see the joined ones.
        let formulas: Vec<_> =
            self.request.answers.iter().map(|it| it.holds).chain([is_allowed]).collect();
        let mut read: Vec<_> =
            self.formulas.reads(&formulas).iter().filter_map(Read::column).cloned().collect();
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

    /// Gives the query the page's order. `column` finds a column of the table in it.
    pub(super) fn ordered(
        &self,
        mut rows: Select,
        page: &Page,
        column: impl Fn(&Expr) -> Expr,
    ) -> Planned<Select> {
        // The key goes the same way as the column before it, so that one index serves both.
        let last = page
            .order
            .last()
            .map(|(_, direction)| direction)
            .filter(|it| **it == Direction::Descending);
        let by_key: (Name, _) =
            (self.request.target.key()?, last.cloned().unwrap_or(Direction::Ascending));
        for (name, direction) in page.order.iter().chain([&by_key]) {
            let value = match (column(&self.own_column(name.clone())), direction) {
                (value, Direction::Listed(slots)) => {
                    let place = |(index, slot)| {
                        (value.clone().equals(Expr::Literal(slot)), Expr::number(index))
                    };
                    Expr::Case(
                        slots.iter().copied().enumerate().map(place).collect(),
                        Box::new(Expr::number(slots.len())),
                    )
                }
                (value, _) => value,
            };
            let is_constant = *direction == Direction::Listed(Vec::new());
            if !is_constant && !rows.order_by.iter().any(|(known, _)| *known == value) {
                rows.order_by.push((value, *direction == Direction::Descending));
            }
        }
        Ok(rows)
    }
}

fn paged(rows: Select, page: &Page) -> Select {
    let limit = page.limit.or((page.offset > 0).then_some(MAX_ROWS));
    Select {
        limit: limit.map(|limit| limit.min(MAX_ROWS)),
        offset: page.offset.min(MAX_ROWS),
        ..rows
    }
}
