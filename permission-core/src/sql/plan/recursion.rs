//! The recursive half of a recursive query: one step from each row that it has found.
//!
//! A found row has the number of its part, and a key column for each table, of which only its own
//! table's is not NULL. PostgreSQL lets this half read the found rows only once, and the others take
//! no index into a union. So each found row is joined to the numbers of the steps that it can take,
//! and each path is a chain of left joins that only its own steps enter.

use super::conditions::{Access, Usage};
use super::scope::{Row, Scope};
use super::steps::{Path, Recursion, Step};
use super::tree::{Combine, Expr, Join, Select, Table, Unary};
use super::{Planned, Planner, USER};
use crate::model::binding::Dialect;
use crate::sql::formula::{Name, Term};
use crate::sql::storage::Source;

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

/// The rows of one path, and the columns that are equal between them.
struct Chain {
    rows: Vec<(Source, Name)>,
    equalities: Vec<[(usize, Name); 2]>,
}

impl Recursion {
    pub fn columns(&self) -> impl Iterator<Item = Name> {
        let user = self.users.as_ref().map(|_| USER_KEY.into());
        [PART.into()].into_iter().chain((0..self.tables.len()).map(key_column)).chain(user)
    }

    /// The values of [`columns`](Self::columns) for a row of one part.
    pub fn values(&self, part: usize, key: &Expr) -> impl Iterator<Item = Expr> {
        let own = self.parts[part].table;
        let keys =
            (0..self.tables.len()).map(move |it| if it == own { key.clone() } else { Expr::Null });
        [Expr::number(part)].into_iter().chain(keys).chain(self.user_key())
    }

    pub fn user_key(&self) -> Option<Expr> {
        self.users.as_ref().map(|(_, key)| Expr::column(&USER, key.clone()))
    }
}

impl Planner<'_> {
    /// The values of a first row that belongs to no part. A recursive query takes its columns' types
    /// from its first rows, where NULL has none. `None` if it needs no such row.
    pub(super) fn typing_values(&self, recursion: &Recursion) -> Option<Vec<Expr>> {
        let keys = recursion.tables.iter().chain(&recursion.users).map(|(source, key)| {
            let alias = self.name("perm_0".into());
            // A step's key is a `CASE` too, which on PostgreSQL drops the length from a type.
            let key = Expr::Bool(true).then(Expr::column(&alias, key.clone()));
            let none =
                Select::from(Table::Stored(*source, alias)).column(key).filter([Expr::Bool(false)]);
            Expr::Query(Box::new(none))
        });
        let is_needed = recursion.steps.len() > 1 || recursion.tables.len() > 1;
        (is_needed && !self.is(Dialect::Sqlite))
            .then(|| [Expr::number(recursion.parts.len())].into_iter().chain(keys).collect())
    }

    /// The rows that one step leads to from `found`, which is called `name`. They have the
    /// recursion's columns.
    pub(super) fn step(
        &mut self,
        recursion: &Recursion,
        direction: Direction,
        (found, name): (Table, &Name),
        usage: Usage,
    ) -> Planned<Select> {
        let ends = |step: &Step| match direction {
            Direction::Down => (step.next_part, step.part),
            Direction::Up => (step.part, step.next_part),
        };
        let (mut select, steps) = (Select::from(found), self.fresh_name("steps"));
        let is_from = |part| Expr::column(name, PART).equals(part);
        // With one step there is nothing to choose.
        let is_chosen = |column: &'static str, number| {
            (recursion.steps.len() > 1)
                .then(|| Expr::column(&steps, column).equals(Expr::number(number)))
        };
        select = match &recursion.steps[..] {
            [only] => {
                let is_from =
                    (recursion.parts.len() > 1).then(|| is_from(Expr::number(ends(only).0)));
                select.filter(is_from).column(Expr::number(ends(only).1))
            }
            all => {
                let rows = all.iter().enumerate().map(|(number, step)| {
                    let values = [
                        (STEP, number),
                        (PATH, step.path),
                        (PART, ends(step).0),
                        (NEW_PART, ends(step).1),
                    ];
                    values.into_iter().fold(Select::default(), |row, (name, it)| {
                        row.column_as(Expr::number(it), name)
                    })
                });
                let rows = Select::combine(Combine::UnionAll, rows).derived(steps.clone());
                select
                    .join(Join::Inner, rows, is_from(Expr::column(&steps, PART)))
                    .column(Expr::column(&steps, NEW_PART))
            }
        };
        let join = if recursion.paths.len() > 1 { Join::Left } else { Join::Inner };
        let mut keys = vec![Vec::new(); recursion.tables.len()];
        let (mut arrivals, mut own_rows) = (Vec::new(), vec![None; recursion.tables.len()]);
        for (number, path) in recursion.paths.iter().enumerate() {
            let is_taken = is_chosen(PATH, number).filter(|_| join == Join::Left);
            let mut chain = self.chain(recursion, path);
            let (own_key, next_table) =
                (&recursion.tables[path.table].1, &recursion.tables[path.next_table]);
            let next = (path.links.len() - path.next.row, path.next.name.clone());
            let (entry, exit, exit_table) = match direction {
                Direction::Down => (next, (0, own_key.clone()), path.table),
                Direction::Up => (
                    (0, own_key.clone()),
                    self.key_row(&mut chain, next, next_table),
                    path.next_table,
                ),
            };
            let mut tests = Vec::from_iter(is_taken.clone());
            let guarded = |value| {
                is_taken
                    .clone()
                    .map_or_else(|| Expr::clone(&value), |it| it.then(Expr::clone(&value)))
            };
            let found_key = |table| Expr::column(name, key_column(table));
            // Upward, the paths of one table begin at the same row.
            match (direction, &own_rows[path.table]) {
                (Direction::Up, Some(alias)) => chain.rows[0].1 = Name::clone(alias),
                (Direction::Up, None) => {
                    own_rows[path.table] = Some(chain.rows[0].1.clone());
                    let mut key = found_key(path.table);
                    // MySQL 8.4 loses rows if it makes this left join before the join to the steps.
                    if join == Join::Left && self.may_be(Dialect::MySql) {
                        let alike = recursion.paths.iter().enumerate();
                        let alike = alike.filter(|(_, other)| other.table == path.table);
                        key = Expr::Any(alike.flat_map(|it| is_chosen(PATH, it.0)).collect())
                            .then(key);
                    }
                    select = select.join(join, chain.table(0), chain.column(&entry).equals(key));
                }
                (Direction::Down, _) => {
                    let is_found = chain.column(&entry).equals(guarded(found_key(path.next_table)));
                    select = select.join(join, chain.table(entry.0), is_found);
                }
            }
            tests.push(chain.column(&entry).with(Unary::IsNotNull));
            for [known, new] in chain.join_order(entry.0) {
                let value = chain.column(&known);
                let value =
                    if direction == Direction::Up && known.0 == 0 { guarded(value) } else { value };
                select = select.join(join, chain.table(new.0), chain.column(&new).equals(value));
                tests.push(chain.column(&new).with(Unary::IsNotNull));
            }
            let rows: Vec<_> =
                chain.rows.iter().map(|(_, alias)| Row::new(alias.clone())).collect();
            for (index, step) in
                recursion.steps.iter().enumerate().filter(|(_, it)| it.path == number)
            {
                for &(depth, condition) in &step.conditions {
                    let test = Scope::of_nested(&rows[..=depth], None, |scope| {
                        self.condition(condition, scope, usage.by(Access::Probes))
                    })?;
                    let is_other = is_chosen(STEP, index).map(|it| it.with(Unary::Not));
                    tests.push(Expr::Any(is_other.into_iter().chain([test]).collect()));
                }
            }
            arrivals.push(Expr::All(tests));
            keys[exit_table].push((is_chosen(PATH, number), chain.column(&exit)));
        }
        let is_typed = self.typing_values(recursion).is_some();
        let keys = keys.into_iter().map(|cases| match &cases[..] {
            [] => Expr::Null,
            [(None, key)] if !is_typed => key.clone(),
            _ => {
                let cases =
                    cases.into_iter().map(|(when, key)| (when.unwrap_or(Expr::Bool(true)), key));
                Expr::Case(cases.collect(), Box::new(Expr::Null))
            }
        });
        if let (Some((users, _)), Some(key)) = (&recursion.users, recursion.user_key()) {
            let is_carried = key.equals(Expr::column(name, USER_KEY));
            select = select.join(Join::Inner, Table::Stored(*users, USER), is_carried);
        }
        Ok(select.columns(keys.chain(recursion.user_key())).filter([Expr::Any(arrivals)]))
    }

    fn chain(&mut self, recursion: &Recursion, path: &Path) -> Chain {
        let sources = [recursion.tables[path.table].0]
            .into_iter()
            .chain(path.links.iter().map(|it| it.source));
        let equalities =
            path.links.iter().enumerate().filter_map(|(before, link)| match &link.from {
                Term::Column(from) => Some([
                    (before - from.row, from.name.clone()),
                    (before + 1, link.column.clone()),
                ]),
                Term::Value { .. } | Term::User(_) => None,
            });
        Chain {
            rows: sources.map(|it| (it, self.fresh_name("row"))).collect(),
            equalities: equalities.collect(),
        }
    }

    /// The key that a column refers to. A foreign key may have another type than the key, and
    /// PostgreSQL wants one type in both halves of a recursive query.
    fn key_row(
        &mut self,
        chain: &mut Chain,
        column: (usize, Name),
        (source, key): &(Source, Name),
    ) -> (usize, Name) {
        if (chain.rows[column.0].0, &column.1) == (*source, key) {
            return column;
        }
        let own = (chain.rows.len(), key.clone());
        chain.rows.push((*source, self.fresh_name("row")));
        chain.equalities.push([column, own.clone()]);
        own
    }
}

impl Chain {
    fn table(&self, row: usize) -> Table {
        Table::Stored(self.rows[row].0, self.rows[row].1.clone())
    }

    fn column(&self, (row, name): &(usize, Name)) -> Expr {
        Expr::column(&self.rows[*row].1, name.clone())
    }

    /// The equalities in an order in which each leads from a row that is joined to one that is not.
    fn join_order(&self, first: usize) -> Vec<[(usize, Name); 2]> {
        let (mut joined, mut order) = (vec![first], Vec::new());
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
