//! Looking for a page among the table's first rows.
//!
//! A branch that starts at the user reads all of the user's rows before it can sort them, and a
//! prepared statement has one plan for all users. So for a user who has many rows, the query first
//! tests the table's first rows one by one, and runs the branches only if that does not fill the page.

use super::Listing;
use super::deferred::{self, Projection};
use crate::model::binding::Dialect;
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Formulas, Name, Node};
use crate::sql::plan::conditions::arrays::is_found_by_array;
use crate::sql::plan::conditions::{keys_where, own_keys_where, probe};
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::Access;
use crate::sql::plan::tree::{Combine, Cte, Evaluation, Expr, Join, Select, Table, Unary};
use crate::sql::request::{Decision, Page};

/// From this many rows on, a user has many.
const MANY: u64 = 1000;

/// How many of the table's first rows are tested for each that the page needs.
const TESTED_FOR_EACH: u64 = 32;

/// A longer page would make that test too costly.
const MAX_NEEDED: u64 = 2000;

const FIRST: &str = "perm_first";
const PARENTS: &str = "perm_parents";
const ALLOWED: &str = "perm_allowed";

/// The allowed rows up to the page's end among the table's first, if the user has many.
pub struct FirstRows {
    /// The CTE that finds them.
    pub cte: Cte,
    /// Their projection.
    pub rows: Select,
    pub are_too_few: Expr,
}

/// Whether scanning the table's first rows can beat the union.
pub fn may_pay(planner: &Planner<'_>, listing: &Listing, page: &Page) -> bool {
    let Decision { is_allowed, is_granted, .. } = planner.request.decision;
    planner.may_branch
        && page.end().is_some_and(|end| end <= MAX_NEEDED)
        && planner.formulas.facts(is_granted).has_subquery()
        && !countable_parts(&planner.formulas, listing).is_empty()
        // Other databases would compute a recursion anew for each query that asks it.
        && (planner.request.is(Dialect::Postgres) || !planner.formulas.facts(is_allowed).has_member)
}

/// For each branch whose rows can be counted cheaply, the conjuncts that find them. A recursion
/// finds all of its rows before it gives one.
fn countable_parts(formulas: &Formulas, listing: &Listing) -> Vec<Vec<Formula>> {
    let each = listing.branches.iter().filter_map(|(_, branch)| {
        let mut finding = formulas.conjuncts(*branch);
        finding.retain(|part| formulas.facts(*part).starts_at_user);
        let has_member = finding.iter().any(|part| formulas.facts(*part).has_member);
        (!finding.is_empty() && !has_member).then_some(finding)
    });
    each.collect()
}

impl FirstRows {
    pub fn of(
        planner: &mut Planner<'_>,
        listing: &Listing,
        page: &Page,
        projection: &Projection,
    ) -> Planned<Option<Self>> {
        let request = planner.request;
        let Some(needed) = page.end().filter(|_| may_pay(planner, listing, page)) else {
            return Ok(None);
        };
        let first = page.sort(
            request,
            request.own_rows()?.filter(request.caller_condition(&page.caller_filter)),
        )?;
        let gate = Some(has_many(planner, listing, page)?);
        let first = Select { limit: Some(needed * TESTED_FOR_EACH), gate, ..first };
        let query = Select {
            limit: Some(needed),
            ..allowed_among(planner, first, listing, page, projection)?
        };

        let name = Name::from(ALLOWED);
        let cte =
            Cte { name: name.clone(), columns: Vec::new(), query, evaluation: Evaluation::Once };
        let rows = Select::from(Table::Cte(name.clone()));
        let count = Box::new(Expr::Query(Box::new(rows.clone().column(Expr::CountRows))));
        let are_too_few = Expr::Binary(count, Comparison::Less, Box::new(Expr::Number(needed)));
        Ok(Some(Self { cte, rows: rows.column(Expr::AllColumns(name)), are_too_few }))
    }
}

/// The projection of the allowed rows among `first`, in the page's order.
fn allowed_among(
    planner: &mut Planner<'_>,
    first: Select,
    listing: &Listing,
    page: &Page,
    projection: &Projection,
) -> Planned<Select> {
    let request = planner.request;
    let rules = match &listing.rules[..] {
        [] => vec![request.decision.is_allowed],
        rules => rules.iter().map(|rule| rule.allows).collect(),
    };
    let flags = rules.into_iter().map(|rule| Ok(probe(planner, rule)?.flag()));
    let flags = flags.collect::<Planned<Vec<_>>>()?;
    let allowed = |rows: Select, columns: &Projection, flags: Vec<Expr>| {
        let is_allowed = Expr::Any(flags.iter().cloned().map(Expr::equals_one).collect());
        columns.select(rows.filter([is_allowed]), flags.into_iter().take(listing.rules.len()))
    };
    // MySQL fills a derived table before it reads any of it, so there the flags come afterwards.
    if request.is(Dialect::MySql) {
        let keys = Projection::new(request.own_key()?, Vec::new()).with_order(request, page);
        let rows = Select::from(keys.select(first, []).derived(FIRST));
        let rows = rows.join(Join::InOrder, request.own_table()?, Expr::All(keys.is_row_of(FIRST)));
        return page
            .sort_by(request, allowed(rows, projection, flags), |column| keys.find(FIRST, column));
    }
    let selected_flags = deferred::flags(FIRST, flags.len()).collect();
    let rows = Select::from(projection.select(first, flags).derived(FIRST));
    let rows = allowed(rows, &projection.under(FIRST), selected_flags);
    page.sort_by(request, rows, |column| projection.find(FIRST, column))
}

/// The test that the user has many rows, and that the table's first rows are cheap to find.
fn has_many(planner: &mut Planner<'_>, listing: &Listing, page: &Page) -> Planned {
    let request = planner.request;
    let counted = countable_parts(&planner.formulas, listing).into_iter();
    let counted: Vec<_> = counted.map(|parts| planner.formulas.all(parts)).collect();
    // A GIN index finds all rows before it gives one, so counting would cost more than it saves.
    let is_uncounted = counted.iter().any(|branch| is_found_by_array(&planner.formulas, *branch));
    let is_costly =
        is_uncounted || counted.iter().any(|branch| planner.formulas.facts(*branch).subqueries > 1);
    let mut selects = Vec::new();
    for branch in counted.into_iter().filter(|_| !is_uncounted) {
        selects.push(Select {
            columns: vec![(Expr::Number(1), None)],
            ..counted_rows(planner, branch)?
        });
    }
    // MySQL would fill a derived table with all rows of a union.
    if selects.len() > 1 && !request.is(Dialect::MySql) {
        let all = Select::combine(Combine::UnionAll, selects).derived("perm_rows");
        selects = vec![Select::from(all).column(Expr::Number(1))];
    }
    let has_many = selects.into_iter().map(|rows| {
        Expr::Query(Box::new(Select { limit: Some(1), offset: MANY, ..rows }))
            .with(Unary::IsNotNull)
    });
    let mut tests = Vec::new();
    // Without an index, the first rows cost a sort of the whole table. Asking the catalog costs
    // as much as counting through one relation, so it pays only before a costlier count.
    if let Some((name, _)) = page.order.first()
        && !request.is_key(name)
        && is_costly
        && request.is(Dialect::Postgres)
    {
        tests.push(Expr::MayBeIndexed(request.target.source()?, name.clone()));
    }
    tests.push(if is_uncounted { Expr::Bool(true) } else { Expr::Any(has_many.collect()) });
    Ok(Expr::All(tests))
}

/// A query with a row for each that passes the branch, and perhaps some more.
fn counted_rows(planner: &mut Planner<'_>, branch: Formula) -> Planned<Select> {
    let request = planner.request;
    match planner.formulas[branch].clone() {
        // For `IN`, SQLite would find all parents before it counts the first row.
        Node::Related(link, filter)
            if link.is_to_one
                && request.is(Dialect::Sqlite)
                && planner.formulas.facts(filter).is_closed() =>
        {
            let parents =
                keys_where(planner, (link.source, link.key), filter, Access::Sets.granting())?;
            let is_child = request
                .own_row()
                .scope()
                .foreign_key(&link.from)
                .equals(KeyExpr::selected(&PARENTS.into(), link.key.width()));
            Ok(Select::from(parents.derived(PARENTS)).join(
                Join::Inner,
                request.own_table()?,
                is_child,
            ))
        }
        _ => own_keys_where(planner, branch),
    }
}
