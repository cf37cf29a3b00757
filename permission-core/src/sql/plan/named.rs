//! The entries of a `WITH`: sets that are planned once, however often they are read.

use super::conditions::{Access, Usage};
use super::scope::{Row, Scope};
use super::tree::{Combine, Evaluation, Expr, Named, Select, Table, Unary};
use super::{KEY, Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::formula::{DefinitionId, Formula, Link, Name};
use crate::sql::request::Wanted;
use crate::sql::storage::Source;

/// A subquery this deep that has subqueries itself moves to a `WITH`. The parser of SQLite before
/// 3.46 has a small stack.
const MAX_NESTING_ON_SQLITE: usize = 2;
const MAX_NESTING: usize = 8;

/// The same where a `WITH` would lock more rows. MySQL nests 63 subqueries.
const MAX_NESTING_BESIDE_WRITE: usize = 48;

/// Which sets that depend only on the user are computed once for the whole statement.
#[derive(Clone, Copy, PartialEq)]
pub enum Sharing {
    Nothing,
    /// Sets of parents that take several lookups. One lookup stays a probe, since a user may have
    /// very many such parents.
    DeepParents,
    /// All of them, for a list that has all of the user's rows anyway.
    Everything,
}

/// The `WITH` that is being filled.
#[derive(Default)]
pub struct With {
    entries: Vec<(Option<Content>, Named)>,
    /// How many subqueries lie between it and the one being planned.
    nesting: usize,
    /// Whether it is the statement's own. If not, it is that of the outermost subquery.
    pub is_statements: bool,
}

/// What an entry holds, so that it can be found again. Each says whether it counts against the
/// user, since a value that cannot be read is then taken to match.
#[derive(PartialEq)]
pub enum Content {
    Keys(Source, Name, Vec<Formula>, Access, bool),
    /// The members of these definitions, in this order, and the column that holds each one's keys.
    Members(Vec<(DefinitionId, Name)>, bool),
}

impl With {
    pub fn find<T>(&self, pick: impl Fn(&Content) -> Option<T>) -> Option<(Name, T)> {
        self.entries
            .iter()
            .find_map(|(content, it)| Some((it.name.clone(), pick(content.as_ref()?)?)))
    }

    fn attach_to(&mut self, mut select: Select) -> Select {
        select.with = self.entries.drain(..).map(|(_, entry)| entry).collect();
        select
    }
}

impl Planner<'_> {
    /// A whole statement, whose parts share one `WITH`.
    pub(super) fn statement(&mut self, plan: impl FnOnce(&mut Self) -> Planned<Select>) -> Planned {
        // MySQL 8.4 can mix up the indexes that it makes for the readers of one entry.
        self.with.is_statements = !self.may_be(Dialect::MySql);
        let mut select = plan(self)?;
        select.with.splice(..0, self.with.entries.drain(..).map(|(_, entry)| entry));
        Ok(Expr::Query(Box::new(select)))
    }

    /// In a statement that is not ours, the outermost subquery gets the `WITH` of all inside it.
    pub(super) fn subquery(
        &mut self,
        plan: impl FnOnce(&mut Self) -> Planned<Select>,
    ) -> Planned<Select> {
        self.with.nesting += 1;
        let select = plan(self)?;
        self.with.nesting -= 1;
        let is_outermost = self.with.nesting == 0 && !self.with.is_statements;
        Ok(if is_outermost { self.with.attach_to(select) } else { select })
    }

    /// A subquery with a `WITH` of its own, whose entries can read the rows around it.
    pub(super) fn subquery_with_own_entries(
        &mut self,
        plan: impl FnOnce(&mut Self) -> Planned<Select>,
    ) -> Planned<Select> {
        let outside = std::mem::take(&mut self.with);
        let select = self.subquery(plan);
        self.with = outside;
        select
    }

    pub(super) fn is_too_deep(&self) -> bool {
        let most = match &self.request.wanted {
            _ if self.may_be(Dialect::Sqlite) => MAX_NESTING_ON_SQLITE,
            Wanted::RowFilter(write) if write.is_one_row => MAX_NESTING_BESIDE_WRITE,
            _ => MAX_NESTING,
        };
        self.with.nesting >= most
    }

    /// Adds an entry, and gives its name. `plan` gets the name too.
    pub(super) fn add_entry(
        &mut self,
        content: Option<Content>,
        columns: Vec<Name>,
        evaluation: Evaluation,
        plan: impl FnOnce(&mut Self, &Name) -> Planned<Select>,
    ) -> Planned<Name> {
        let name = self.fresh_name("set");
        let outside = std::mem::replace(&mut self.with.nesting, MAX_NESTING_ON_SQLITE);
        let query = plan(self, &name)?;
        self.with.nesting = outside;
        self.with.entries.push((content, Named { name: name.clone(), columns, query, evaluation }));
        Ok(name)
    }

    /// The entry for the keys of the link's rows that pass one of the branches.
    pub(super) fn named_keys(
        &mut self,
        link: &Link,
        branches: &[Formula],
        usage: Usage,
    ) -> Planned<Name> {
        let (source, column) = (link.source, &link.column);
        let content =
            Content::Keys(source, column.clone(), branches.into(), usage.access, usage.is_against);
        if let Some((name, ())) = self.with.find(|it| (*it == content).then_some(())) {
            return Ok(name);
        }
        let evaluation =
            if usage.access == Access::Probes { Evaluation::Inline } else { Evaluation::Any };
        self.add_entry(Some(content), vec![KEY.into()], evaluation, |planner, _| {
            let each = branches.iter().map(|it| planner.keys(source, column.clone(), *it, usage));
            Ok(Select::combine(Combine::UnionAll, each.collect::<Planned<Vec<_>>>()?))
        })
    }

    /// `SELECT column FROM source WHERE filter`, for a filter that reads no row around it.
    pub(super) fn keys(
        &mut self,
        source: Source,
        column: Name,
        filter: Formula,
        usage: Usage,
    ) -> Planned<Select> {
        let row = Row::new(self.name("perm_0".into()));
        let keys = Select::from(Table::Stored(source, row.alias.clone()));
        self.filtered(
            keys.column_as(Expr::column(&row.alias, column), KEY),
            row,
            None,
            filter,
            usage,
        )
    }

    /// Whether the link's rows that pass a filter are one set for the whole statement.
    pub(super) fn is_shared(&self, link: &Link, filter: Formula) -> bool {
        let facts = self.formulas.facts(filter);
        let is_wanted = match self.sharing {
            Sharing::Nothing => false,
            Sharing::DeepParents => link.is_to_one && facts.has_subquery(),
            Sharing::Everything => true,
        };
        is_wanted && facts.is_closed() && facts.starts_at_user
    }

    pub(super) fn among_shared(
        &mut self,
        link: &Link,
        filter: Formula,
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned {
        let branches = self.indexed_branches(filter);
        let name = self.named_keys(link, &branches, usage.inside().by(Access::Sets))?;
        // The planner expects few enough `DISTINCT` keys of a stored entry to hash them.
        if let Some((_, entry)) = self.with.entries.iter_mut().find(|(_, entry)| entry.name == name)
            && usage.access == Access::Probes
        {
            entry.evaluation = Evaluation::Once;
        }
        let (term, key) = (scope.term(&link.from), Expr::column(&name, KEY));
        let keys = Select::from(Table::Named(name)).column(key.clone());
        Ok(match (usage.access, usage.is_negated) {
            (Access::Probes, true) => usage.apply(term.among(keys.distinct())),
            // Under `IS TRUE` it is no join, which would compute the set anew for each probe.
            (Access::Probes, false) => term.among(keys.distinct()).with(Unary::IsTrue),
            (_, false) => term.among(keys),
            (_, true) => Expr::exists(keys.filter([key.equals(term)])).with(Unary::Not),
        })
    }
}
