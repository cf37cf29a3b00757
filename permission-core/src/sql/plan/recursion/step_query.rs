//! The recursive half of a recursive query: one step from each row that it has found.
//!
//! A found row has the number of its part, and a key column for each table, of which only its own
//! table's is not NULL. PostgreSQL lets this half read the found rows only once, and the others take
//! no index into a union. So each found row is joined to the numbers of the steps that it can take,
//! and each path is a chain of left joins that only its own steps enter.

use super::steps::{JoinPath, Recursion, RecursiveStep};
use crate::model::binding::Dialect;
use crate::sql::formula::{Name, Term};
use crate::sql::plan::conditions::condition;
use crate::sql::plan::planner::{Aliases, Planned, Planner};
use crate::sql::plan::scope::{Access, Row, RowScope, USER, Usage};
use crate::sql::plan::tree::{Combine, Expr, Join, Select, Table, Unary};
use crate::sql::request::Request;
use crate::sql::storage::{Key, Source};

pub const PART: &str = "perm_part";
pub const USER_KEY: &str = "perm_user_key";
const STEP: &str = "perm_step";
const PATH: &str = "perm_path";
const NEW_PART: &str = "perm_new_part";

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// From the members to the rows that lead to them. It finds all members.
    Down,
    /// From some rows to those that they lead to. It finds what could make them members.
    Up,
}

/// The column of the found rows that holds the keys of one table.
pub fn key_column(table: usize) -> Name {
    format!("perm_key_{table}").into()
}

impl Recursion {
    /// The columns of the found rows.
    pub fn columns(&self) -> impl Iterator<Item = Name> {
        let user = self.users.map(|_| USER_KEY.into());
        [PART.into()].into_iter().chain((0..self.tables.len()).map(key_column)).chain(user)
    }

    /// The values of [`columns`](Self::columns) for a row of one part.
    pub fn values(&self, part: usize, key: &Expr) -> impl Iterator<Item = Expr> {
        let own = self.parts[part].table;
        let keys = (0..self.tables.len())
            .map(move |table| if table == own { key.clone() } else { Expr::Null });
        [Expr::number(part)].into_iter().chain(keys).chain(self.user_key())
    }

    pub fn user_key(&self) -> Option<Expr> {
        self.users.map(|(_, key)| Expr::column(&USER, key.column()))
    }

    /// The values of an anchor row that belongs to no part. A recursive query takes its columns' types
    /// from its anchor, where NULL has none. `None` if it needs no such row.
    pub fn typing_values(&self, planner: &Planner<'_>) -> Option<Vec<Expr>> {
        let keys = self.tables.iter().chain(&self.users).map(|(source, key)| {
            let alias = planner.aliases.at_depth(0);
            // A step's key is a `CASE` too, which on PostgreSQL drops the length from a type.
            let key = Expr::Bool(true).then(Expr::column(&alias, key.column()));
            let none =
                Select::from(Table::Stored(*source, alias)).column(key).filter([Expr::Bool(false)]);
            Expr::Query(Box::new(none))
        });
        let is_needed = self.steps.len() > 1 || self.tables.len() > 1;
        (is_needed && !planner.request.is(Dialect::Sqlite))
            .then(|| [Expr::number(self.parts.len())].into_iter().chain(keys).collect())
    }
}

/// The rows that one step leads to from `found`, whose alias is `name`. They have the recursion's columns.
pub fn step(
    planner: &mut Planner<'_>,
    recursion: &Recursion,
    direction: Direction,
    (found, name): (Table, &Name),
    usage: Usage,
) -> Planned<Select> {
    let mut query = StepQuery {
        recursion,
        direction,
        found: name,
        steps: planner.aliases.fresh("steps"),
        select: Select::from(found),
        first_rows: vec![None; recursion.tables.len()],
    };
    query.choose_step();
    let mut keys = vec![Vec::new(); recursion.tables.len()];
    let mut arrivals = Vec::new();
    for (number, path) in recursion.paths.iter().enumerate() {
        let (has_arrived, key) = query.join_path(planner, number, usage)?;
        let table = if direction == Direction::Down { path.table } else { path.next_table };
        keys[table].push((query.is_chosen(PATH, number), key));
        arrivals.push(has_arrived);
    }
    let is_typed = recursion.typing_values(planner).is_some();
    let keys = keys.into_iter().map(|cases| match &cases[..] {
        [] => Expr::Null,
        [(None, key)] if !is_typed => key.clone(),
        _ => {
            let cases =
                cases.into_iter().map(|(when, key)| (when.unwrap_or(Expr::Bool(true)), key));
            Expr::Case(cases.collect(), Box::new(Expr::Null))
        }
    });
    let mut select = query.select;
    if let (Some((users, _)), Some(key)) = (recursion.users, recursion.user_key()) {
        select = select.join(
            Join::Inner,
            Table::Stored(users, USER),
            key.equals(Expr::column(name, USER_KEY)),
        );
    }
    let select = select.columns(keys.chain(recursion.user_key())).filter([Expr::Any(arrivals)]);
    Ok(with_lookups(planner.request, select))
}

/// Makes PostgreSQL look up the rows of each table that a step joins. It expects few steps, and would else read
/// a table of some thousand rows for each. The tables' aliases must be unique.
pub fn with_lookups(request: &Request, mut step: Select) -> Select {
    for index in (0..step.joins.len()).filter(|_| request.is(Dialect::Postgres)) {
        let (join, table, on) = step.joins[index].clone();
        let Table::Stored(_, alias) = &table else { continue };
        let Some(columns) = step.columns_of(alias) else { continue };
        let columns = columns.into_iter().map(|name| Expr::column(alias, name));
        let lookup = Select::from(table.clone()).columns(columns).filter([on]);
        let join = if join == Join::Left { Join::Lateral } else { Join::InOrder };
        step.joins[index] =
            (join, Select { stays_apart: true, ..lookup }.derived(alias.clone()), Expr::Bool(true));
    }
    step
}

struct StepQuery<'a> {
    recursion: &'a Recursion,
    direction: Direction,
    /// The aliases of the found rows, and of the table of steps.
    found: &'a Name,
    steps: Name,
    select: Select,
    /// Going up, all paths of one table begin at the same row. This has its alias, once it is joined.
    first_rows: Vec<Option<Name>>,
}

impl StepQuery<'_> {
    /// Joins each found row to the steps that it can take, and selects the part that each leads to.
    fn choose_step(&mut self) {
        let ends = |step: &RecursiveStep| match self.direction {
            Direction::Down => (step.next_part, step.part),
            Direction::Up => (step.part, step.next_part),
        };
        let is_from = |part| Expr::column(self.found, PART).equals(part);
        let select = std::mem::take(&mut self.select);
        self.select = if let [only] = &self.recursion.steps[..] {
            let (from, to) = ends(only);
            let is_from = (self.recursion.parts.len() > 1).then(|| is_from(Expr::number(from)));
            select.filter(is_from).column(Expr::number(to))
        } else {
            let rows = self.recursion.steps.iter().enumerate().map(|(number, step)| {
                let (from, to) = ends(step);
                let values = [(STEP, number), (PATH, step.path), (PART, from), (NEW_PART, to)];
                Select::default()
                    .columns_as(values.map(|(name, value)| (Expr::number(value), name)))
            });
            let rows = Select::combine(Combine::UnionAll, rows).derived(self.steps.clone());
            select
                .join(Join::Inner, rows, is_from(Expr::column(&self.steps, PART)))
                .column(Expr::column(&self.steps, NEW_PART))
        };
    }

    /// `None` if there is only one step, and so nothing to choose.
    fn is_chosen(&self, column: &'static str, number: usize) -> Option<Expr> {
        (self.recursion.steps.len() > 1)
            .then(|| Expr::column(&self.steps, column).equals(Expr::number(number)))
    }

    /// Joins the rows of one path. Gives the test that a step along it holds, and the key that it leads to.
    fn join_path(
        &mut self,
        planner: &mut Planner<'_>,
        number: usize,
        usage: Usage,
    ) -> Planned<(Expr, Expr)> {
        let Self { recursion, direction, found, .. } = *self;
        let path = &recursion.paths[number];
        let join = if recursion.paths.len() > 1 { Join::Left } else { Join::Inner };
        let is_taken = self.is_chosen(PATH, number).filter(|_| join == Join::Left);
        let if_taken = |value: Expr| match &is_taken {
            Some(is_taken) => is_taken.clone().then(value),
            None => value,
        };
        let mut chain = Chain::of(recursion, path, &mut planner.aliases);
        let own_key = (0, recursion.tables[path.table].1.column().into());
        let next = (path.links.len() - path.next.row, path.next.name.clone());
        let (entry, exit) = match direction {
            Direction::Down => (next, own_key),
            Direction::Up => (
                own_key,
                chain.key_row(next, recursion.tables[path.next_table], &mut planner.aliases),
            ),
        };
        let found_key = |table| Expr::column(found, key_column(table));
        let entry_value = match (direction, &self.first_rows[path.table]) {
            (Direction::Down, _) => Some(if_taken(found_key(path.next_table))),
            (Direction::Up, Some(alias)) => {
                chain.rows[0].1 = alias.clone();
                None
            }
            (Direction::Up, None) => {
                self.first_rows[path.table] = Some(chain.rows[0].1.clone());
                let mut key = found_key(path.table);
                // MySQL 8.4 loses rows if it makes this left join before the join to the steps.
                if join == Join::Left && planner.request.may_be(Dialect::MySql) {
                    let alike = (0..recursion.paths.len())
                        .filter(|other| recursion.paths[*other].table == path.table);
                    key =
                        Expr::Any(alike.filter_map(|other| self.is_chosen(PATH, other)).collect())
                            .then(key);
                }
                Some(key)
            }
        };
        if let Some(value) = entry_value {
            self.select.joins.push((
                join,
                chain.table(entry.0),
                chain.column(&entry).equals(value),
            ));
        }
        let mut tests = Vec::from_iter(is_taken.clone());
        tests.push(chain.column(&entry).with(Unary::IsNotNull));
        for [known, new] in chain.join_order(entry.0) {
            let value = chain.column(&known);
            let value =
                if direction == Direction::Up && known.0 == 0 { if_taken(value) } else { value };
            self.select.joins.push((join, chain.table(new.0), chain.column(&new).equals(value)));
            tests.push(chain.column(&new).with(Unary::IsNotNull));
        }
        let rows: Vec<_> = chain.rows.iter().map(|(_, alias)| Row::new(alias.clone())).collect();
        for (index, step) in
            recursion.steps.iter().enumerate().filter(|(_, step)| step.path == number)
        {
            for &(depth, formula) in &step.conditions {
                let test = RowScope::of_nested(&rows[..=depth], None, |scope| {
                    condition(planner, formula, scope, usage.by(Access::Probes))
                })?;
                let is_other = self.is_chosen(STEP, index).map(|is_it| is_it.with(Unary::Not));
                tests.push(Expr::Any(is_other.into_iter().chain([test]).collect()));
            }
        }
        Ok((Expr::All(tests), chain.column(&exit)))
    }
}

/// The index of a row in a [`Chain`], and one of its columns.
type ChainColumn = (usize, Name);

/// The rows of one path, and the columns that are equal between them.
struct Chain {
    rows: Vec<(Source, Name)>,
    equalities: Vec<[ChainColumn; 2]>,
}

impl Chain {
    fn of(recursion: &Recursion, path: &JoinPath, aliases: &mut Aliases<'_>) -> Self {
        let first = recursion.tables[path.table].0;
        let sources = [first].into_iter().chain(path.links.iter().map(|link| link.source));
        let equalities = path.links.iter().enumerate().filter_map(|(before, link)| {
            let Term::Column(from) = &link.from else { return None };
            Some([(before - from.row, from.name.clone()), (before + 1, link.key.column().into())])
        });
        Self {
            rows: sources.map(|source| (source, aliases.fresh("row"))).collect(),
            equalities: equalities.collect(),
        }
    }

    /// The key that a column refers to. A foreign key may have another type than the key, and
    /// PostgreSQL wants one type in both halves of a recursive query.
    fn key_row(
        &mut self,
        column: ChainColumn,
        (source, key): (Source, Key),
        aliases: &mut Aliases<'_>,
    ) -> ChainColumn {
        if self.rows[column.0].0 == source && column.1 == key.column() {
            return column;
        }
        let own = (self.rows.len(), Name::from(key.column()));
        self.rows.push((source, aliases.fresh("row")));
        self.equalities.push([column, own.clone()]);
        own
    }

    fn table(&self, row: usize) -> Table {
        Table::Stored(self.rows[row].0, self.rows[row].1.clone())
    }

    fn column(&self, (row, name): &ChainColumn) -> Expr {
        Expr::column(&self.rows[*row].1, name.clone())
    }

    /// The equalities in an order in which each leads from a row that is joined to one that is not.
    fn join_order(&self, first: usize) -> Vec<[ChainColumn; 2]> {
        let mut joined = vec![first];
        let mut order = Vec::new();
        let both_ways = || self.equalities.iter().flat_map(|[a, b]| [[a, b], [b, a]]);
        while let Some([known, new]) =
            both_ways().find(|[a, b]| joined.contains(&a.0) && !joined.contains(&b.0))
        {
            joined.push(new.0);
            order.push([known.clone(), new.clone()]);
        }
        order
    }
}
