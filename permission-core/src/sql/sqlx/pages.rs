//! The shape of a list's query.
//!
//! An `OR` of subqueries makes the database scan the table. So each way to be allowed is a branch
//! of a union, with the page's own order and limit, and the database plans each by itself.
//!
//! A branch that starts at the user reads all of the user's rows before it can sort them, and a
//! prepared statement has one plan for all users. So for a user who has many rows, the query first
//! tests the table's first rows one by one, and runs the branches only if that does not fill the page.

use sea_query::{
    Asterisk, CaseStatement, ColumnRef, CommonTableExpression, Condition, DynIden, Expr, ExprTrait,
    JoinType, Order, OverStatement, Query, SelectStatement, TableRef, UnionType, WindowStatement,
    WithClause,
};

use super::asking::{Known, Question};
use super::columns;
use super::request::Allowed;
use super::statement::root;
use crate::Permission;
use crate::model::binding::Dialect;
use crate::rule::any_rule::RuleId;
use crate::sql::SqlError;
use crate::sql::formula::{Formula, Kind, ROOT};
use crate::sql::write::{KEY, Parameter, Shape, Writer, identifier, number, union};

const MAX_BRANCHES: usize = 16;

/// The largest limit or offset that every database takes.
const MAX_ROWS: u64 = i64::MAX.unsigned_abs();

/// The number of the branch that a row came from.
const WAY: &str = "perm_way";
const COPY: &str = "perm_copy";

/// The narrow rows of a page, and their columns.
const NARROW: &str = "perm_narrow";
const LINK: &str = "perm_link";

/// The allowed ones among the table's first rows.
const SCANNED: &str = "perm_scanned";

/// From this many rows on, a user has many.
const MANY: u64 = 1000;

/// How many of the table's first rows are tested for each that the page needs.
const SCANNED_FOR_EACH: u64 = 32;

/// A longer page would make that test too dear.
const MAX_SCANNED_PAGE: u64 = 2000;

#[derive(Clone, Debug, Default)]
pub struct Page {
    pub order: Vec<(String, Order)>,
    pub limit: Option<u64>,
    pub offset: u64,
}

pub struct Listing<'w> {
    writer: &'w mut Writer,
    perm: Permission,
    root: DynIden,
    table: TableRef,
    key: (DynIden, DynIden),
    filter: Option<Expr>,
    /// A row that is not denied is allowed if one of these holds. Each has its rule, unless it stands for all.
    branches: Vec<(Option<RuleId>, Formula)>,
    is_not_denied: Formula,
    /// Whether a page may be looked for among the table's first rows.
    may_scan: bool,
    /// The one column beside the key that the rows have until the page is known.
    narrow_by: Option<DynIden>,
    /// The columns that the struct reads, and those that the order and the answers need.
    whole_row: Vec<ColumnRef>,
}

impl<'w> Listing<'w> {
    pub fn new(writer: &'w mut Writer, allowed: &Allowed) -> Result<Self, SqlError> {
        let Allowed { perm, ref decision, ref filter } = *allowed;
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
        Ok(Self {
            is_not_denied: decision.is_not_denied.clone(),
            // MariaDB runs what a gate would leave out, so it would only do both.
            may_scan: is_split && writer.dialect != Some(Dialect::MySql),
            perm,
            root: root(model),
            table: writer.table(model.source()?, ROOT),
            key: (root(model), identifier(model.key_column()?)),
            filter: filter.clone().map(|it| writer.parameter(Parameter::Condition(it))),
            branches: ways,
            narrow_by: None,
            whole_row: Vec::new(),
            writer,
        })
    }

    pub fn count(&mut self) -> Result<SelectStatement, SqlError> {
        let (mut selects, count) = (self.selects()?, Expr::col(Asterisk).count());
        if let [only] = &mut selects[..] {
            return Ok(only.expr(count).take());
        }
        let keys = selects.iter_mut().map(|select| select.column(self.key.clone()).take());
        Ok(Query::select()
            .expr(count)
            .from_subquery(union(keys, UnionType::Distinct), "perm_keys")
            .take())
    }

    pub fn page(
        &mut self,
        page: &Page,
        questions: &[Question],
    ) -> Result<SelectStatement, SqlError> {
        let needed = page.limit.map(|limit| Ord::min(limit.saturating_add(page.offset), MAX_ROWS));
        self.narrow_by = self.only_link(page);
        self.whole_row = self.needed_columns(page, questions);
        self.writer.begin_sharing();
        let scan = needed.map(|needed| self.scan(page, needed)).transpose()?.flatten();
        let is_unfilled = scan.as_ref().zip(needed).map(|(_, needed)| {
            let scanned = Query::select().expr(Expr::col(Asterisk).count()).from(SCANNED).take();
            Expr::from(scanned).lt(Expr::Constant(needed.into()))
        });
        let mut selects = self.selects()?;
        let is_merged = selects.len() > 1 || scan.is_some();
        let mut rows = match &mut selects[..] {
            [only] if !is_merged => only.columns(self.columns()).take(),
            _ => self.merged(selects, is_unfilled, page, needed),
        };
        self.order(&mut rows, page);
        if is_merged {
            rows.order_by(WAY, Order::Asc);
        }
        if page.limit.is_some() || page.offset > 0 {
            rows.limit(Ord::min(page.limit.unwrap_or(MAX_ROWS), MAX_ROWS));
        }
        if page.offset > 0 {
            rows.offset(Ord::min(page.offset, MAX_ROWS));
        }
        if let Some((link, limit)) = self.narrow_by.clone().zip(page.limit) {
            rows = self.widened(rows, link, is_merged);
            self.order(rows.limit(Ord::min(limit, MAX_ROWS)), page);
        }
        // The answers stand outside the limit, so that only the page's rows cost any.
        let mut select = Query::select();
        select.columns(columns::selected(self.perm.model().table(), &[], self.writer.dialect));
        select.from_subquery(rows, self.root.clone());
        self.order(&mut select, page);
        let (perm, root, branches) = (self.perm, &self.root, &self.branches);
        Question::add_all(questions, &mut select, self.writer, |question| {
            known(question, perm, root, branches)
        })?;
        let scan =
            scan.map(|it| CommonTableExpression::new().table_name(SCANNED).query(it).to_owned());
        let with =
            self.writer.take_shared().chain(scan).fold(None, |with: Option<WithClause>, entry| {
                Some(with.unwrap_or_default().cte(entry).to_owned())
            });
        if let Some(with) = with {
            select.with_cte(with);
        }
        Ok(select)
    }

    fn needed_columns(&self, page: &Page, questions: &[Question]) -> Vec<ColumnRef> {
        let asked: Vec<_> = questions.iter().flat_map(|it| it.formula.root_columns()).collect();
        let key = self.key.1.inner();
        let ordered = page.order.iter().map(|(column, _)| &**column);
        let more: Vec<_> = asked.iter().map(|it| &**it).chain([&*key]).chain(ordered).collect();
        columns::selected(self.perm.model().table(), &more, self.writer.dialect)
    }

    /// For a page by key, the foreign key that all rules go through. An index of it and the key
    /// then finds the page without reading any row.
    fn only_link(&self, page: &Page) -> Option<DynIden> {
        let mut links = Vec::new();
        let formulas = self.branches.iter().map(|(_, way)| way).chain([&self.is_not_denied]);
        let is_key = |name: &str| name == self.key.1.inner();
        for formula in formulas {
            formula.add_links(&mut links)?;
        }
        links.retain(|link| !is_key(link));
        let is_by_key = page.limit.is_some() && page.order.iter().all(|(name, _)| is_key(name));
        let link = links.first().filter(|first| is_by_key && links.iter().all(|it| it == *first));
        link.map(|link| identifier(link))
    }

    /// The whole rows of the narrow ones. Even where keys repeat, it adds none that is refused.
    fn widened(&self, rows: SelectStatement, link: DynIden, has_ways: bool) -> SelectStatement {
        let own = Expr::col((self.root.clone(), link));
        let ways = has_ways.then_some(WAY);
        // Under other names, since the caller's filter need not say which table it means.
        let mut narrow = Query::select();
        narrow.expr_as(Expr::col(self.key.clone()), KEY).expr_as(own.clone(), LINK).columns(ways);
        narrow.from_subquery(rows, self.root.clone());
        let are_null = own.clone().is_null().and(Expr::col(LINK).is_null());
        let is_its_row = Expr::col(self.key.clone()).equals(KEY).and(own.equals(LINK).or(are_null));
        let mut whole = self.rows();
        whole.columns(self.whole_row.clone()).columns(ways);
        whole.join_subquery(JoinType::InnerJoin, narrow, NARROW, is_its_row).take()
    }

    /// The first `needed` allowed rows among the table's first, if the user has many.
    fn scan(&mut self, page: &Page, needed: u64) -> Result<Option<SelectStatement>, SqlError> {
        // A recursion finds all of its rows before it gives one.
        let is_counted = |way: &&Formula| way.facts().starts_at_user && !way.facts().has_recursion;
        let counted: Vec<_> = self.branches.iter().map(|(_, way)| way).filter(is_counted).collect();
        if !self.may_scan || counted.is_empty() || needed > MAX_SCANNED_PAGE {
            return Ok(None);
        }
        let mut rows = Vec::new();
        for way in counted {
            rows.push(
                self.writer
                    .rows_of(way, self.perm.model().table())?
                    .clear_selects()
                    .expr(number(1))
                    .take(),
            );
        }
        let has_many = Query::select()
            .expr(number(1))
            .from_subquery(union(rows, UnionType::All), "perm_rows")
            .limit(1)
            .offset(MANY)
            .take();

        let mut first_way = CaseStatement::new();
        for (index, (_, way)) in self.branches.iter().enumerate() {
            first_way = first_way.case(self.writer.holds(way, Shape::Probes)?, number(index));
        }
        let way = CaseStatement::new()
            .case(self.writer.holds(&self.is_not_denied, Shape::Probes)?, first_way);
        let mut first = self.rows();
        first.columns(self.columns()).expr_as(way, WAY);
        self.limit_if(&mut first, needed * SCANNED_FOR_EACH, Some(Expr::exists(has_many)));
        self.order(&mut first, page);
        let mut allowed = self.all_from(first);
        self.order(allowed.cond_where(Expr::col(WAY).is_not_null()).limit(needed), page);
        Ok(Some(allowed))
    }

    /// One copy of each row that is on a branch's page: that of its first branch.
    fn merged(
        &mut self,
        mut selects: Vec<SelectStatement>,
        is_unfilled: Option<Expr>,
        page: &Page,
        needed: Option<u64>,
    ) -> SelectStatement {
        for (way, select) in selects.iter_mut().enumerate() {
            select.columns(self.columns()).expr_as(number(way), WAY);
            if let Some(needed) = needed {
                self.order(select, page);
                self.limit_if(select, needed, is_unfilled.clone());
                // Databases differ on where a limit may stand, but all take one in a derived table.
                *select = self.all_from(select.take());
            }
        }
        selects.extend(is_unfilled.map(|_| Query::select().column(Asterisk).from(SCANNED).take()));
        let mut copies = self.all_from(union(selects, UnionType::All));
        if self.has_distinct_on(page) {
            let columns =
                page.order.iter().map(|(column, _)| identifier(column)).chain([self.key.1.clone()]);
            return copies.distinct_on(columns.map(|column| (self.root.clone(), column))).take();
        }
        let mut window = WindowStatement::new();
        window.partition_by(self.key.clone()).order_by(WAY, Order::Asc);
        copies.expr_window_as(Expr::cust("ROW_NUMBER()"), window, COPY);
        self.all_from(copies).cond_where(Expr::col(COPY).eq(number(1))).take()
    }

    /// With it, the page's own sort also drops the copies.
    fn has_distinct_on(&self, page: &Page) -> bool {
        self.writer.dialect == Some(Dialect::Postgres)
            && page.order.iter().all(|(_, order)| matches!(order, Order::Asc | Order::Desc))
    }

    /// For each branch, a query that has no columns yet.
    fn selects(&mut self) -> Result<Vec<SelectStatement>, SqlError> {
        let mut selects = Vec::new();
        for (_, way) in &self.branches {
            let allowed = self
                .writer
                .holds(&Formula::all([self.is_not_denied.clone(), way.clone()]), Shape::Keys)?;
            selects.push(self.rows().cond_where(allowed).take());
        }
        Ok(selects)
    }

    /// The rows that pass the caller's filter.
    fn rows(&self) -> SelectStatement {
        Query::select()
            .from(self.table.clone())
            .cond_where(Condition::all().add_option(self.filter.clone()))
            .take()
    }

    /// Limits a query. If the gate does not hold, it gives nothing and reads no table.
    fn limit_if(&mut self, select: &mut SelectStatement, limit: u64, gate: Option<Expr>) {
        match gate {
            // In a `WHERE`, SQLite would test it for each row.
            Some(gate) if self.writer.dialect == Some(Dialect::Sqlite) => {
                let limit = Expr::case(gate, Expr::Constant(limit.into())).finally(number(0));
                select.limit(self.writer.limit_of(limit.into()))
            }
            gate => select.cond_where(Condition::all().add_option(gate)).limit(limit),
        };
    }

    fn order(&self, select: &mut SelectStatement, page: &Page) {
        for (column, order) in &page.order {
            select.order_by((self.root.clone(), identifier(column)), order.clone());
        }
        // In the direction of the column before, so that one index serves both.
        let is_descending = matches!(page.order.last(), Some((_, Order::Desc)));
        select.order_by(self.key.clone(), if is_descending { Order::Desc } else { Order::Asc });
    }

    fn columns(&self) -> Vec<ColumnRef> {
        match &self.narrow_by {
            Some(link) => vec![self.key.clone().into(), (self.root.clone(), link.clone()).into()],
            None => self.whole_row.clone(),
        }
    }

    fn all_from(&self, rows: SelectStatement) -> SelectStatement {
        Query::select()
            .column((self.root.clone(), Asterisk))
            .from_subquery(rows, self.root.clone())
            .take()
    }
}

/// What being on the page says of a rule of the listed permission.
fn known(
    question: &Question,
    perm: Permission,
    root: &DynIden,
    branches: &[(Option<RuleId>, Formula)],
) -> Known {
    let way = || Expr::col((root.clone(), WAY));
    let is_own = |branch: &(Option<RuleId>, Formula)| branch.0 == Some(question.rule);
    match (branches.iter().position(is_own), branches.iter().rposition(is_own)) {
        _ if !perm.is_in(question.actions) => Known::Nothing,
        _ if question.is_deny => Known::Wholly(number(0)),
        (Some(_), _) if branches.len() == 1 => Known::Wholly(number(1)),
        // A row of the page is on the page of every branch that it passes, and has the first one's number.
        (Some(first), Some(last)) => {
            let cases = Expr::case(way().gt(number(last)), number(0));
            match first {
                0 => Known::Wholly(cases.finally(number(1)).into()),
                _ => Known::InSomeCases(
                    cases.case(way().gte(number(first)), number(1)),
                    Formula::any(branches[first..=last].iter().map(|(_, way)| way.clone())),
                ),
            }
        }
        _ => Known::Nothing,
    }
}
