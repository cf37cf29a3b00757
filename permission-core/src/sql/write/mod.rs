//! Writing a formula in SQL's three values.
//!
//! Outside a negation, SQL's "unknown" already acts as false. So negations are pushed down to the
//! leaves, and written there so that unknown becomes true.

mod compare;
mod recursive;
mod shapes;
mod shared;
mod snapshot;

use std::collections::HashMap;
use std::rc::Rc;

use sea_query::{
    CommonTableExpression, Condition, DynIden, Expr, ExprTrait, IntoTableRef, Query,
    SelectStatement, TableRef, UnionType, Value, WithClause,
};

use super::SqlError;
use super::formula::{Column, Formula, Kind, Node, ROOT, RowId, Selection, Term};
use super::storage::Source;
use crate::model::binding::{Bound, Dialect};

/// Every database takes 32,766, and the caller's query needs some too.
pub const MAX_VALUES: usize = 30_000;

/// The name of the one column that a selection gives.
pub const KEY: &str = "perm_key";

/// The usual [`Writer::max_nesting`]. SQLite's parser has a small stack.
const MAX_NESTING: usize = 2;

pub struct Writer {
    /// The name that the caller's query gives the table.
    root: DynIden,
    pub dialect: Option<Dialect>,
    /// With a dialect, each `u32` parameter in the output is an index into these.
    pub parameters: Vec<Parameter>,
    values: usize,
    /// The `WITH` of the outermost subquery that is being written.
    with: Vec<Named>,
    is_recursive: bool,
    names: usize,
    nesting: usize,
    /// A subquery this deep that has subqueries itself moves to a `WITH`.
    max_nesting: usize,
    /// For each row, the few that it can be, where the statement is about one row.
    seeds: HashMap<RowId, Seed>,
    /// Whether a recursion may start at the outer row, which is then its own seed.
    correlates: bool,
    /// Whether the statement may wait for a row, and then test it again.
    may_wait: bool,
    /// Of such a row, the one column that is taken not to change.
    key: Option<Column>,
    /// The sets that the parts of a whole statement share, if it takes a `WITH` for them.
    shared: Option<Vec<Named>>,
}

/// An entry of a `WITH`, by what it was made of.
type Named = (Option<Origin>, DynIden, CommonTableExpression);

/// An address, and [`Mode::is_against`], since a doubt is written one way for the user and another against.
type Origin = (*const (), bool);

#[cfg_attr(not(feature = "_dialects"), expect(dead_code))]
pub enum Parameter {
    Value(Rc<Bound>),
    /// A custom logic's or the caller's, whose own parameters are no indexes.
    Condition(Rc<Condition>),
    /// One of ours that stands apart, and is written without parentheses.
    Expression(Expr),
}

/// The rows of `source` whose column equals a term.
#[derive(Clone)]
struct Seed {
    source: Source,
    column: Column,
    equals: Term,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// `IN`, so that the database can start at the user.
    Sets,
    /// The same, and a recursion by the row's key alone.
    Keys,
    /// `EXISTS`, so that it starts at the row.
    Probes,
}

#[derive(Clone, Copy)]
struct Mode {
    shape: Shape,
    /// The expression is to be true exactly where the formula is this.
    wanted: bool,
    /// Whether the formula's holding counts against the user.
    is_against: bool,
}

/// sea-query escapes quotes only in identifiers that it owns.
pub fn identifier(name: &str) -> DynIden {
    name.to_owned().into()
}

/// No alias may hide the caller's own name for the table.
pub fn alias(root: &DynIden, row: RowId) -> DynIden {
    if row == ROOT { root.clone() } else { own_name(root, format!("perm_{row}")) }
}

fn own_name(root: &DynIden, name: String) -> DynIden {
    if root.inner().eq_ignore_ascii_case(&name) { name + "_" } else { name }.into()
}

pub fn union(
    selections: impl IntoIterator<Item = SelectStatement>,
    kind: UnionType,
) -> SelectStatement {
    selections.into_iter().reduce(|mut all, next| all.union(kind, next).take()).unwrap_or_default()
}

pub fn number(number: usize) -> Expr {
    Expr::Constant((number as i64).into())
}

/// The same keys, read from a derived table.
pub fn derived(keys: SelectStatement) -> SelectStatement {
    Query::select().column(KEY).from_subquery(keys, "perm_keys").take()
}

/// Joins in a tree of little depth, since SQLite limits that.
fn joined(mut parts: Vec<Expr>, is_and: bool) -> Expr {
    const WIDTH: usize = 32;
    let join = |parts: &mut dyn Iterator<Item = Expr>| {
        let start = if is_and { Condition::all() } else { Condition::any() };
        Expr::from(parts.fold(start, Condition::add))
    };
    while parts.len() > WIDTH {
        let mut rest = parts.into_iter();
        parts =
            std::iter::from_fn(|| (rest.len() > 0).then(|| join(&mut rest.by_ref().take(WIDTH))))
                .collect();
    }
    join(&mut parts.into_iter())
}

impl Writer {
    pub fn new(root: DynIden, dialect: Option<Dialect>) -> Self {
        let (parameters, with, seeds) = Default::default();
        Self {
            root,
            dialect,
            parameters,
            values: 0,
            with,
            is_recursive: false,
            names: 0,
            nesting: 0,
            max_nesting: MAX_NESTING,
            seeds,
            correlates: false,
            may_wait: false,
            key: None,
            shared: None,
        }
    }

    /// An expression that is true exactly where the formula holds. It may be NULL elsewhere.
    pub fn holds(&mut self, formula: &Formula, shape: Shape) -> Result<Expr, SqlError> {
        self.write(formula, Mode { shape, wanted: true, is_against: false })
    }

    /// An expression that is 1 where a rule holds, and else 0.
    #[cfg(feature = "_sqlx")]
    pub fn flag(
        &mut self,
        rule: &Formula,
        is_deny: bool,
        mut case: sea_query::CaseStatement,
    ) -> Result<Expr, SqlError> {
        let holds =
            self.write(rule, Mode { shape: Shape::Probes, wanted: true, is_against: is_deny })?;
        case = case.case(holds, number(1));
        Ok(case.finally(number(0)).into())
    }

    fn write(&mut self, formula: &Formula, mode: Mode) -> Result<Expr, SqlError> {
        let node = match formula {
            Formula::Constant(value) => return Ok(Expr::Constant((*value == mode.wanted).into())),
            Formula::Unsupported(error) => return Err(error.clone()),
            Formula::Node(node) => node,
        };
        let test = match &node.kind {
            Kind::All(parts) | Kind::Any(parts) => {
                let parts =
                    parts.iter().map(|part| self.write(part, mode)).collect::<Result<_, _>>()?;
                return Ok(joined(parts, matches!(node.kind, Kind::All(_)) == mode.wanted));
            }
            Kind::Not(inner) => {
                return self.write(
                    inner,
                    Mode { wanted: !mode.wanted, is_against: !mode.is_against, ..mode },
                );
            }
            Kind::Unfolded { folded, .. } if mode.shape == Shape::Keys => {
                return self.write(folded, mode);
            }
            Kind::Unfolded { exact, .. } => return self.write(exact, mode),
            Kind::Related(term, selection) if self.shares(selection, mode) => {
                return self.among_shared(node, term, selection, mode);
            }
            Kind::Related(term, selection) => return self.related(node, term, selection, mode),
            Kind::Member(term, recursion, part) => self.member(term, recursion, *part, mode)?,
            Kind::Pending(..) => {
                return Err(SqlError::unsupported(
                    "via",
                    "leads back to a rule that has no SQL form",
                ));
            }
            Kind::IsTrue(term) => self.term(term)?,
            Kind::IsPresent(column) => self.column(column).is_not_null(),
            Kind::Compare(compare) => self.compare(compare, mode.is_against)?,
            Kind::Custom(condition) if self.dialect.is_none() => (**condition).clone().into(),
            Kind::Custom(condition) => self.parameter(Parameter::Condition(condition.clone())),
        };
        Ok(if mode.wanted { test } else { test.is_not(Expr::Constant(true.into())) })
    }

    fn related(
        &mut self,
        node: &Node,
        term: &Term,
        selection: &Selection,
        mode: Mode,
    ) -> Result<Expr, SqlError> {
        let inside = Mode { wanted: true, ..mode };
        // Planners make an anti-join of `NOT EXISTS`, but not of a negated `IN`.
        let is_probe = mode.shape == Shape::Probes
            || !mode.wanted
            || matches!(term, Term::Value(_))
            || !selection.is_closed();
        let parts =
            if is_probe { vec![selection.filter.clone()] } else { selection.filter.union_parts() };
        let is_deep = self.nesting >= self.max_nesting && selection.filter.facts().has_subquery;
        let select = self.subquery(|writer| {
            // MariaDB runs a bare `IN (A UNION B)` once for each row, and a named one once.
            if selection.is_closed() && (is_deep || parts.len() > 1) {
                let origin = (std::ptr::from_ref(node).cast(), mode.is_against);
                let name = writer.named(Some(origin), &[KEY], |writer, _| {
                    let each = parts.iter().map(|part| {
                        writer.select(
                            &Selection { filter: part.clone(), ..selection.clone() },
                            inside,
                        )
                    });
                    Ok(union(each.collect::<Result<Vec<_>, _>>()?, UnionType::All))
                })?;
                let mut keys = Query::select().column(KEY).from(name.clone()).take();
                if is_probe {
                    keys.cond_where(writer.refers_to(Expr::col((name, KEY)), term)?);
                }
                return Ok(keys);
            }
            let Selection { column, source, filter } = selection;
            let mut select = Query::select();
            select.expr_as(writer.column(column), KEY).from(writer.table(*source, column.row));
            if is_probe {
                // First, since without an index MySQL would else run the filter's subqueries on every row.
                select.cond_where(writer.refers_to(writer.column(column), term)?);
            }
            writer.seed(selection, term);
            select.cond_where(writer.write(filter, inside)?);
            writer.seeds.remove(&column.row);
            Ok(select)
        })?;
        let test =
            if is_probe { Expr::exists(select) } else { self.term(term)?.in_subquery(select) };
        // It stands apart, since sea-query copies a condition at each level of its nesting.
        let test =
            if self.dialect.is_some() { self.parameter(Parameter::Expression(test)) } else { test };
        Ok(match mode.wanted {
            true => test,
            // After a wait, PostgreSQL keeps what an anti-join found for the row as it was.
            false if self.may_change(node, term, selection) => {
                test.is_not(Expr::Constant(true.into()))
            }
            false => test.not(),
        })
    }

    /// Whether a subquery reads something of the statement's row that can change during a wait.
    fn may_change(&self, node: &Node, term: &Term, selection: &Selection) -> bool {
        let is_by_key = matches!(term, Term::Column(own) if self.key.as_ref() == Some(own));
        self.may_wait && node.facts.outermost == ROOT && !(is_by_key && selection.is_closed())
    }

    /// A limit that stands for an expression. No real limit is so large.
    #[cfg(feature = "_sqlx")]
    pub fn limit_of(&mut self, expression: Expr) -> u64 {
        self.parameters.push(Parameter::Expression(expression));
        !(self.parameters.len() as u64 - 1)
    }

    /// `SELECT column FROM source WHERE filter`
    fn select(
        &mut self,
        Selection { column, source, filter }: &Selection,
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        let mut select = Query::select();
        select.expr_as(self.column(column), KEY).from(self.table(*source, column.row));
        Ok(select.cond_where(self.write(filter, mode)?).take())
    }

    /// The outermost subquery gets the `WITH` of all that are inside it.
    fn subquery(
        &mut self,
        write: impl FnOnce(&mut Self) -> Result<SelectStatement, SqlError>,
    ) -> Result<SelectStatement, SqlError> {
        self.nesting += 1;
        let mut select = write(self)?;
        self.nesting -= 1;
        if self.nesting == 0 && !self.with.is_empty() {
            let mut with = WithClause::new();
            with.recursive(std::mem::take(&mut self.is_recursive));
            self.with.drain(..).for_each(|(.., entry)| _ = with.cte(entry));
            select.with_cte(with);
        }
        Ok(select)
    }

    /// The name of an entry of the `WITH`. It is written once for each `origin`.
    fn named(
        &mut self,
        origin: Option<Origin>,
        columns: &[&'static str],
        write: impl FnOnce(&mut Self, &DynIden) -> Result<SelectStatement, SqlError>,
    ) -> Result<DynIden, SqlError> {
        if let Some((_, name, _)) =
            self.with.iter().find(|entry| entry.0 == origin && origin.is_some())
        {
            return Ok(name.clone());
        }
        let name = self.fresh_name();
        let outside =
            (std::mem::replace(&mut self.nesting, MAX_NESTING), std::mem::take(&mut self.seeds));
        let select = write(self, &name)?;
        (self.nesting, self.seeds) = outside;
        let mut entry = CommonTableExpression::new();
        entry.table_name(name.clone()).columns(columns.iter().copied()).query(select);
        self.with.push((origin, name.clone(), entry));
        Ok(name)
    }

    /// Whether anything that was written has a `WITH`.
    #[cfg(feature = "_sqlx")]
    pub fn has_named_sets(&self) -> bool {
        self.names > 0
    }

    fn may_be_mysql(&self) -> bool {
        matches!(self.dialect, None | Some(Dialect::MySql))
    }

    fn fresh_name(&mut self) -> DynIden {
        self.names += 1;
        own_name(&self.root, format!("perm_set_{}", self.names))
    }

    fn seed(&mut self, selection: &Selection, equals: &Term) {
        if self.is_seeded(equals) {
            let seed = Seed {
                source: selection.source,
                column: selection.column.clone(),
                equals: equals.clone(),
            };
            self.seeds.insert(selection.column.row, seed);
        }
    }

    fn is_seeded(&self, term: &Term) -> bool {
        match term {
            Term::Column(column) => {
                self.seeds.contains_key(&column.row) || self.correlates && column.row == ROOT
            }
            Term::Value(_) => true,
        }
    }

    pub fn table(&self, Source { schema, name }: Source, row: RowId) -> TableRef {
        let table = match schema {
            Some(schema) => (identifier(schema), identifier(name)).into_table_ref(),
            None => identifier(name).into_table_ref(),
        };
        let alias = alias(&self.root, row);
        if alias.inner() == name { table } else { table.alias(alias) }
    }

    pub fn column(&self, column: &Column) -> Expr {
        Expr::col((alias(&self.root, column.row), identifier(&column.name)))
    }

    fn term(&mut self, term: &Term) -> Result<Expr, SqlError> {
        let value = match term {
            Term::Column(column) => return Ok(self.column(column)),
            Term::Value(value) => value,
        };
        self.values += 1;
        match (&**value, self.dialect) {
            _ if self.values > MAX_VALUES => Err(SqlError::too_many_values()),
            // Drivers cannot bind it, but every database reads it.
            (Bound::Plain(large @ Value::BigUnsigned(_)), None) => {
                Ok(Expr::Constant(large.clone()))
            }
            (Bound::Plain(value), None) => Ok(value.clone().into()),
            _ => Ok(self.parameter(Parameter::Value(value.clone()))),
        }
    }

    pub fn parameter(&mut self, parameter: Parameter) -> Expr {
        self.parameters.push(parameter);
        Expr::Value(Value::Unsigned(Some(self.parameters.len() as u32 - 1)))
    }
}
