//! Choosing between the two ways to a page, inside its one statement.
//!
//! Testing the table's rows in the page's order is quick for a user who has many of them. Finding the user's
//! rows and sorting them is quick for one who has few. Nobody knows beforehand which a user is, so the two
//! *race*: the scan goes on only as far as a count of the user's rows, which doubles at each checkpoint, shows
//! that the other way would take longer.

use crate::model::binding::Dialect;
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Name, Node};
use crate::sql::plan::conditions::arrays::is_found_by_array;
use crate::sql::plan::from_user::{Search, paths};
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::size;
use crate::sql::plan::tree::{Combine, Cte, Evaluation, Expr, MAX_ROWS, Select, Table, Unary};
use crate::sql::request::Request;

/// A user who has at most this many rows gets no scan.
const FEW: u64 = 500;

/// After the count has doubled this often the scan ends, however many rows the user has.
const DOUBLINGS: usize = 6;

/// SQLite copies the count twice for each checkpoint, and takes 1,000 tables in all. So a large count gets fewer.
const MAX_COUNTED_TABLES: usize = 150;

/// A scan that cannot have checkpoints tests this many rows.
const FIXED_SCAN: u64 = 1600;

pub const IS_ALLOWED: &str = "perm_is_allowed";
const IS_LATE: &str = "perm_is_late";
const NUMBER: &str = "perm_number";
const SCANNED: &str = "perm_scanned";
const ROWS: &str = "perm_rows";

pub fn fixed_scan(request: &Request) -> u64 {
    if request.switches.has_short_race { 3 } else { FIXED_SCAN }
}

pub struct Race {
    pub ctes: Vec<Cte>,
    /// The allowed rows that the scan has found. Unless it has lost, they are all up to the page's end.
    pub rows: Select,
    pub is_lost: Expr,
}

/// The table's rows, to be tested in the page's order.
pub struct Scan {
    /// It has a column [`IS_ALLOWED`], which is 0 or 1. On MySQL it has only the allowed ones among the first
    /// [`fixed_scan`] rows.
    pub rows: Select,
    /// Its other columns.
    pub columns: Vec<Name>,
    /// How many allowed rows there are up to the page's end.
    pub needed: Expr,
    /// MySQL only. Whether there may be rows that were not tested. `None` says that there may.
    pub may_have_more: Option<Expr>,
    /// The column by which it is ordered, if that may have no index.
    pub first_in_order: Option<Name>,
}

/// The count of the user's rows, which goes only as far as it is asked to.
pub struct Count {
    ctes: Vec<Cte>,
    /// Queries with a row for each. There are none if counting would cost as much as finding them all.
    sources: Vec<Select>,
    is_costly: bool,
    /// How often it doubles from one checkpoint to the next.
    stride: usize,
    few: u64,
}

impl Count {
    /// `branches` are formulas that together find the rows.
    pub fn of(planner: &mut Planner<'_>, branches: &[Formula]) -> Planned<Self> {
        let request = planner.request;
        let few = if request.switches.has_short_race { 1 } else { FEW };
        // A GIN index finds all rows before it gives one.
        if branches.iter().any(|branch| is_found_by_array(&planner.formulas, *branch)) {
            return Ok(Self {
                ctes: Vec::new(),
                sources: Vec::new(),
                is_costly: true,
                stride: 1,
                few,
            });
        }
        let is_costly =
            branches.iter().any(|branch| planner.formulas.facts(*branch).subqueries > 1);
        let mut sources = Vec::new();
        // MySQL would fill a table with all rows of a union.
        let branches = match request.is(Dialect::MySql) {
            true => branches.iter().flat_map(|branch| paths(planner, *branch)).collect(),
            false => branches.to_vec(),
        };
        for branch in branches {
            let keys = planner.subquery(|planner| Search::QUICK.own_keys(planner, branch))?;
            sources.push(Select::from(keys.derived(ROWS)).column_as(Expr::Number(1), "perm_one"));
        }
        if request.is(Dialect::MySql) {
            return Ok(Self { ctes: Vec::new(), sources, is_costly, stride: 1, few });
        }
        // PostgreSQL fills a CTE only as far as it is read. SQLite fills it wholly, so there each count begins anew.
        let evaluation =
            if request.is(Dialect::Postgres) { Evaluation::Once } else { Evaluation::Inline };
        let (name, query) =
            (planner.aliases.fresh("mine"), Select::combine(Combine::UnionAll, sources));
        let (query, stride) = match request.is(Dialect::Postgres) {
            true => (request.fenced(query.nested(ROWS)), 1),
            false => {
                let stride = (DOUBLINGS * size::tables(&query)).div_ceil(MAX_COUNTED_TABLES);
                (query, stride.clamp(1, DOUBLINGS))
            }
        };
        let sources = vec![Select::from(Table::Cte(name.clone())).column(Expr::Number(1))];
        Ok(Self {
            ctes: vec![Cte { name, columns: Vec::new(), query, evaluation }],
            sources,
            is_costly,
            stride,
            few,
        })
    }

    fn is_above(&self, count: u64) -> Expr {
        let has_more = |rows: &Select| {
            let next = Select { limit: Some(1), offset: count, ..rows.clone() };
            Expr::Query(Box::new(next)).with(Unary::IsNotNull)
        };
        match &self.sources[..] {
            [] => Expr::Bool(count < 2 * FIXED_SCAN),
            sources => Expr::Any(sources.iter().map(has_more).collect()),
        }
    }

    /// Whether the scan should begin.
    pub fn is_many(&self) -> Expr {
        self.is_above(self.few)
    }

    /// Whether the scan has lost by the row of this number. `row_cost` is what it takes to test one row, in rows
    /// that are found from the user.
    fn is_late(&self, number: &Expr, row_cost: u64) -> Expr {
        let checkpoints = (0..=DOUBLINGS).step_by(self.stride).map(|index| {
            let is_before =
                compared(number.clone(), Comparison::LessOrEqual, (self.few << index) / row_cost);
            (
                is_before,
                if index == 0 {
                    Expr::Bool(false)
                } else {
                    self.is_above(self.few << index).with(Unary::Not)
                },
            )
        });
        Expr::Case(checkpoints.collect(), Box::new(Expr::Bool(true)))
    }
}

fn compared(value: Expr, comparison: Comparison, number: u64) -> Expr {
    Expr::Binary(Box::new(value), comparison, Box::new(Expr::Number(number)))
}

impl Race {
    pub fn new(planner: &mut Planner<'_>, count: Count, scan: Scan) -> Planned<Self> {
        let request = planner.request;
        let name = planner.aliases.fresh("first");
        let found = Select::from(Table::Cte(name.clone()));
        let columns = scan.columns.iter().map(|column| Expr::column(&name, column.clone()));
        let rows =
            found.clone().columns(columns).filter([Expr::column(&name, IS_ALLOWED).equals_one()]);
        let once =
            |name, query| Cte { name, columns: Vec::new(), query, evaluation: Evaluation::Once };
        if request.is(Dialect::MySql) {
            let found = Expr::Query(Box::new(found.column(Expr::CountRows)));
            let is_short =
                Expr::Binary(Box::new(found), Comparison::Less, Box::new(scan.needed.clone()));
            let is_lost = Expr::All([is_short].into_iter().chain(scan.may_have_more).collect());
            return Ok(Self {
                ctes: vec![once(name, scan.rows.limited_to(scan.needed))],
                rows,
                is_lost,
            });
        }

        // Without an index, the first rows cost a sort of the whole table.
        let is_indexed =
            scan.first_in_order.map(|it| Ok(Expr::MayBeIndexed(request.target.source()?, it)));
        let mut tests = Vec::from_iter(
            [Ok(count.is_many())].into_iter().chain(is_indexed).collect::<Planned<Vec<_>>>()?,
        );
        // Asking the catalog costs as much as counting through one relation.
        if count.is_costly {
            tests.reverse();
        }
        let start = planner.aliases.fresh("start");
        let starts = Select::default().column_as(Expr::Number(1), "perm_one").filter(tests);
        let has_started =
            Expr::exists(Select::from(Table::Cte(start.clone())).column(Expr::Number(1)));

        let subqueries = planner.formulas.descendants(&[request.decision.is_allowed], false);
        let subqueries =
            subqueries.iter().filter(|it| matches!(planner.formulas[**it], Node::Related(..)));
        let row_cost = (1 + subqueries.count() as u64 / 4).min(4);
        let of_scanned = |column: &'static str| Expr::column(&SCANNED.into(), column);
        let numbered = scan.rows.nested(SCANNED).column_as(Expr::RowNumber, NUMBER);
        let judged = numbered
            .nested(SCANNED)
            .column_as(count.is_late(&of_scanned(NUMBER), row_cost).flag(), IS_LATE);
        // The fence keeps the checkpoints from being copied into the filter.
        let judged = if request.is(Dialect::Postgres) {
            Select { stays_apart: true, ..judged }
        } else {
            request.fenced(judged)
        };
        // Late rows count towards the limit, which so ends the scan. PostgreSQL expects half of all rows to pass a `CASE`.
        let is_late = of_scanned(IS_LATE).equals_one();
        let is_kept = Expr::Case(
            vec![(is_late, Expr::Bool(true))],
            Box::new(of_scanned(IS_ALLOWED).equals_one()),
        );
        let first = Select {
            gate: Some(has_started.clone()),
            ..judged.nested(SCANNED).filter([is_kept]).limited_to(scan.needed)
        };

        let late =
            found.column(Expr::Number(1)).filter([Expr::column(&name, IS_LATE).equals_one()]);
        let is_lost = Expr::Any(vec![has_started.with(Unary::Not), Expr::exists(late)]);
        let ctes = count.ctes.into_iter().chain([once(start, starts), once(name, first)]).collect();
        Ok(Self { ctes, rows, is_lost })
    }
}

/// The rows of a query, which does not run unless the gate holds.
pub fn gated(request: &Request, rows: Select, gate: Expr) -> Select {
    // Merged into the query that has the gate, they would make SQLite fill their CTEs first.
    let rows = match request.is(Dialect::Sqlite) {
        true => request.fenced(rows.nested(ROWS)),
        false => rows,
    };
    Select { limit: Some(MAX_ROWS), gate: Some(gate), ..rows.nested(ROWS) }.nested(ROWS)
}
