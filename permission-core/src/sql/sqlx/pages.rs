//! The shape of a list's query.
//!
//! An `OR` of subqueries makes the database scan the table. So each way to be allowed is a branch
//! of a union, with the page's own order and limit, and the database plans each by itself.

use sea_query::{
    Asterisk, CaseStatement, Condition, DynIden, Expr, ExprTrait, Order, OverStatement, Query,
    SelectStatement, TableRef, UnionType, WindowStatement,
};

use super::asking::{Question, Questions, Reader};
use super::statement::root;
use crate::Permission;
use crate::rule::any_rule::RuleId;
use crate::sql::SqlError;
use crate::sql::formula::{Formula, Kind, ROOT};
use crate::sql::translate::Decision;
use crate::sql::write::{Parameter, Shape, Writer, identifier, number, union};

const MAX_BRANCHES: usize = 16;

/// The largest limit or offset that every database takes.
const MAX_ROWS: u64 = i64::MAX.unsigned_abs();

/// The number of the branch that a row came from.
const WAY: &str = "perm_way";
const FIRST_WAY: &str = "perm_first_way";

#[derive(Clone, Debug, Default)]
pub struct Page {
    pub order: Vec<(String, Order)>,
    pub limit: Option<u64>,
    pub offset: u64,
}

pub struct Listing {
    pub writer: Writer,
    perm: Permission,
    root: DynIden,
    table: TableRef,
    key: Expr,
    filter: Option<Expr>,
    /// A row is allowed if one of these holds. Each has its rule, unless it stands for all.
    branches: Vec<(Option<RuleId>, Formula)>,
}

impl Listing {
    pub fn new(
        mut writer: Writer,
        perm: Permission,
        decision: &Decision,
        filter: &Condition,
    ) -> Result<Self, SqlError> {
        let (model, granted) = (perm.model().table(), &decision.is_granted);
        let ways = decision.grants.iter().filter(|(_, formula)| formula.kind().is_some());
        let ways = ways.flat_map(|(rule, formula)| {
            formula.alternatives().into_iter().map(|way| (Some(*rule), way))
        });
        let mut ways: Vec<_> = ways.collect();
        let is_split =
            granted.facts().has_subquery && !matches!(granted.kind(), Some(Kind::Unfolded { .. }));
        if !is_split || ways.len() > MAX_BRANCHES {
            ways = vec![(None, granted.clone())];
        }
        let branches = ways
            .into_iter()
            .map(|(rule, way)| (rule, Formula::all([decision.is_not_denied.clone(), way])));
        Ok(Self {
            perm,
            root: root(model),
            table: writer.table(model.source()?, ROOT),
            key: writer.column(&model.root_key()?),
            filter: (!filter.is_empty())
                .then(|| writer.parameter(Parameter::Condition(filter.clone()))),
            branches: branches.collect(),
            writer,
        })
    }

    pub fn count(&mut self) -> Result<SelectStatement, SqlError> {
        let (mut selects, count) = (self.selects()?, Expr::col(Asterisk).count());
        if let [only] = &mut selects[..] {
            return Ok(only.expr(count).take());
        }
        let keys = selects.iter_mut().map(|select| select.expr(self.key.clone()).take());
        Ok(Query::select()
            .expr(count)
            .from_subquery(union(keys, UnionType::Distinct), "perm_keys")
            .take())
    }

    pub fn page(
        &mut self,
        page: &Page,
        questions: Questions,
    ) -> Result<(SelectStatement, Reader), SqlError> {
        let mut selects = self.selects()?;
        let mut rows = match &mut selects[..] {
            [only] => only.column(self.whole_row()).take(),
            _ => self.merged(selects, page),
        };
        self.order(&mut rows, page);
        if page.limit.is_some() || page.offset > 0 {
            rows.limit(Ord::min(page.limit.unwrap_or(MAX_ROWS), MAX_ROWS));
        }
        if page.offset > 0 {
            rows.offset(Ord::min(page.offset, MAX_ROWS));
        }
        // The answers stand outside the limit, so that only the page's rows cost any.
        let mut select = self.all_from(rows);
        self.order(&mut select, page);
        let (perm, root, branches) = (self.perm, &self.root, &self.branches);
        let reader = questions.add_to(&mut select, &mut self.writer, |question| {
            known(question, perm, root, branches)
        })?;
        Ok((select, reader))
    }

    /// One copy of each row that is on a branch's page: that of its first branch.
    fn merged(&self, selects: Vec<SelectStatement>, page: &Page) -> SelectStatement {
        let branches = selects.into_iter().enumerate().map(|(way, mut select)| {
            select.column(self.whole_row()).expr_as(number(way), WAY);
            let Some(limit) = page.limit else { return select };
            self.order(select.limit(Ord::min(limit.saturating_add(page.offset), MAX_ROWS)), page);
            // Databases differ on where a limit may stand, but all take one in a derived table.
            self.all_from(select)
        });
        let mut copies = self.all_from(union(branches, UnionType::All));
        let mut window = WindowStatement::new();
        window.add_partition_by(self.key.clone());
        copies.expr_window_as(Expr::col(WAY).min(), window, FIRST_WAY);
        self.all_from(copies).cond_where(Expr::col(WAY).equals(FIRST_WAY)).take()
    }

    /// For each branch, a query that has no columns yet.
    fn selects(&mut self) -> Result<Vec<SelectStatement>, SqlError> {
        let each = self.branches.iter().map(|(_, formula)| {
            let allowed = Condition::all().add(self.writer.holds(formula, Shape::Keys)?);
            Ok(Query::select()
                .from(self.table.clone())
                .cond_where(allowed.add_option(self.filter.clone()))
                .take())
        });
        each.collect()
    }

    fn order(&self, select: &mut SelectStatement, page: &Page) {
        for (column, order) in &page.order {
            select.order_by((self.root.clone(), identifier(column)), order.clone());
        }
        // In the direction of the column before, so that one index serves both.
        let is_descending = matches!(page.order.last(), Some((_, Order::Desc)));
        select
            .order_by_expr(self.key.clone(), if is_descending { Order::Desc } else { Order::Asc });
    }

    fn whole_row(&self) -> (DynIden, Asterisk) {
        (self.root.clone(), Asterisk)
    }

    fn all_from(&self, rows: SelectStatement) -> SelectStatement {
        Query::select().column(self.whole_row()).from_subquery(rows, self.root.clone()).take()
    }
}

/// What being on the page says of a rule of the listed permission.
fn known(
    question: &Question,
    perm: Permission,
    root: &DynIden,
    branches: &[(Option<RuleId>, Formula)],
) -> CaseStatement {
    let (case, always) = (CaseStatement::new(), Expr::Constant(true.into()));
    let is_own = |branch: &(Option<RuleId>, Formula)| branch.0 == Some(question.rule);
    match (branches.iter().position(is_own), branches.iter().rposition(is_own)) {
        _ if !perm.is_in(question.actions) => case,
        _ if question.is_deny => case.case(always, number(0)),
        (Some(_), _) if branches.len() == 1 => case.case(always, number(1)),
        // A row of the page is on the page of every branch that it passes, and came from the first.
        (Some(first), Some(last)) => {
            let way = || Expr::col((root.clone(), WAY));
            case.case(way().gt(number(last)), number(0)).case(way().gte(number(first)), number(1))
        }
        _ => case,
    }
}
