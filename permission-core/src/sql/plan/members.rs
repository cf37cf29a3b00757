//! Whether a key is a member of a definition, by a recursive query. `UNION` drops the rows that it
//! has seen, so cyclic data ends.

use super::conditions::{Access, Usage};
use super::named::Content;
use super::recursion::{Direction, PART, USER_KEY, key_column};
use super::scope::{Row, Scope};
use super::steps::Recursion;
use super::tree::{Combine, Evaluation, Expr, Join, Select, Table, Unary};
use super::{KEY, Planned, Planner, USER};
use crate::model::binding::Dialect;
use crate::sql::formula::{Column, DefinitionId, Formula, Name, Term};
use crate::sql::optimize::simplify;

const NEXT: &str = "perm_next";
const ROWS: &str = "perm_rows";
const WAS_FOUND: &str = "perm_was_found";
const IS_BASE: &str = "perm_is_base";

impl Planner<'_> {
    pub(super) fn member(
        &mut self,
        term: &Term,
        ids: &[DefinitionId],
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned {
        if ids.iter().any(|id| self.formulas.reads_user(self.formulas[*id].formula)) {
            return self.member_for_user(term, ids, scope, usage.by(Access::Probes));
        }
        let (is_postgres, start) = (self.is(Dialect::Postgres), self.fresh_name("row"));
        // After a wait, PostgreSQL keeps what a `WITH` found from the row as it was. The keys in it
        // are still members, but others may be too.
        let may_be_stale = is_postgres && scope.outermost().may_change;
        let key = Expr::column(&start, self.formulas[ids[0]].key.clone());
        let is_start = scope.among_candidates(key.clone(), term);
        let Some(is_start) = is_start.filter(|_| !(may_be_stale && usage.is_against)) else {
            return self.among_all_members(scope.term(term), ids, usage.by(Access::Sets));
        };
        let usage = usage.by(Access::Probes);
        let keys = match is_postgres {
            true => self.subquery_with_own_entries(|it| {
                it.upward(ids, start, scope.refers_to(key, term), usage)
            })?,
            false => self.subquery(|planner| planner.upward(ids, start, is_start, usage))?,
        };
        Ok(match term {
            Term::Column(_) if may_be_stale || !is_postgres => scope.term(term).among(keys),
            _ => Expr::exists(keys),
        })
    }

    /// The same for definitions that read the user's row, whose members differ from user to user.
    fn member_for_user(
        &mut self,
        term: &Term,
        ids: &[DefinitionId],
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned {
        let start = self.fresh_name("row");
        let key = Expr::column(&start, self.formulas[ids[0]].key.clone());
        if !self.may_be(Dialect::MySql) {
            let is_start = scope.refers_to(key, term);
            let keys =
                self.subquery_with_own_entries(|it| it.upward(ids, start, is_start, usage))?;
            return Ok(Expr::exists(keys));
        }
        // MariaDB's `WITH` cannot read the user's row around it. So the recursion only collects rows,
        // and the bases are tested outside it. If a step reads the user, it runs once for each user.
        let is_start = scope.among_candidates(key, term).unwrap_or(Expr::Bool(true));
        let mut recursion = self.recursion(ids)?;
        let mut rows = recursion.first_rows(start.clone(), is_start);
        let mut conditions = recursion.steps.iter().flat_map(|step| &step.conditions);
        if conditions.any(|(_, condition)| self.formulas.reads_user(*condition)) {
            recursion.users = Some((self.request.target.source()?, self.request.target.key()?));
            // A user who was left out would escape a deny.
            let tested = self.tested_users.clone().filter(|_| !usage.is_against);
            rows = self.join_users(rows, USER, tested)?;
        }
        let keys = self.subquery_with_own_entries(|planner| {
            let name = planner.ancestors(&recursion, ids.len(), &start, &rows, usage)?;
            let is_for_user =
                recursion.user_key().map(|key| Expr::column(&name, USER_KEY).equals(key));
            Ok(planner.arrivals(&recursion, &name, usage)?.filter(is_for_user))
        })?;
        Ok(scope.term(term).among(keys))
    }

    fn among_all_members(&mut self, key: Expr, ids: &[DefinitionId], usage: Usage) -> Planned {
        let keys = self.subquery(|planner| {
            let (name, parts) = planner.downward(ids, usage)?;
            let wanted = || parts.iter().enumerate().filter(|(_, (id, _))| ids.contains(id));
            // Without `DISTINCT`, PostgreSQL may expect too many keys to hash them, and scan them for each row.
            let keys = |table| {
                let column =
                    wanted().map(|(_, (_, column))| Expr::column(&name, column.clone())).take(1);
                Select::from(table).columns(column).distinct()
            };
            if parts.len() == 1 {
                return Ok(keys(Table::Named(name.clone())));
            }
            // MySQL would move a plain comparison into the copy, and index the entry for it.
            let part = Expr::column(&name, PART).with(Unary::Unindexed);
            let is_wanted = wanted().map(|(number, _)| part.clone().equals(Expr::number(number)));
            Ok(keys(planner.own_copy(&name)).filter([Expr::Any(is_wanted.collect())]))
        })?;
        if !self.must_finish(usage) {
            return Ok(key.among(keys));
        }
        let missed = self.subquery(|planner| {
            let recursion = planner.recursion(ids)?;
            let name = planner.all_members(&recursion, usage)?;
            planner.missed(&name, &recursion, Direction::Down, usage)
        })?;
        Ok(Expr::Any(vec![key.among(keys), Expr::exists(missed)]))
    }

    /// An entry that has all members of the definitions, and its parts with their key columns.
    fn downward(
        &mut self,
        ids: &[DefinitionId],
        usage: Usage,
    ) -> Planned<(Name, Vec<(DefinitionId, Name)>)> {
        let known = self.with.find(|content| match content {
            Content::Members(parts, is_against) if *is_against == usage.is_against => {
                ids.iter().all(|id| parts.iter().any(|part| part.0 == *id)).then(|| parts.clone())
            }
            _ => None,
        });
        // Whether an entry was cut short is asked of the entry of these very definitions.
        if let Some(known) = known.filter(|_| !self.must_finish(usage)) {
            return Ok(known);
        }
        let recursion = self.recursion(ids)?;
        Ok((self.all_members(&recursion, usage)?, recursion.key_columns()))
    }

    fn all_members(&mut self, recursion: &Recursion, usage: Usage) -> Planned<Name> {
        let content = Content::Members(recursion.key_columns(), usage.is_against);
        if let Some((name, ())) = self.with.find(|known| (*known == content).then_some(())) {
            return Ok(name);
        }
        self.add_entry(
            Some(content),
            recursion.columns().collect(),
            Evaluation::Recursive,
            |planner, name| {
                let typing = planner.typing_values(recursion);
                let mut selects =
                    Vec::from_iter(typing.map(|values| Select::default().columns(values)));
                for (number, part) in recursion.parts.iter().enumerate() {
                    let (source, key) = &recursion.tables[part.table];
                    // The query needs a first select, even if no row passes it.
                    if part.base != Formula::FALSE || number == 0 {
                        for branch in planner.indexed_branches(part.base) {
                            let mut rows = planner.keys(*source, key.clone(), branch, usage)?;
                            let (key, _) = rows.columns.remove(0);
                            selects.push(rows.columns(recursion.values(number, &key)));
                        }
                    }
                }
                if !recursion.steps.is_empty() {
                    selects.push(planner.step(
                        recursion,
                        Direction::Down,
                        (Table::Named(name.clone()), name),
                        usage,
                    )?);
                }
                Ok(Select::combine(Combine::Union, selects))
            },
        )
    }

    /// The keys of those rows that pass `is_start`, under the alias `start`, and are members.
    fn upward(
        &mut self,
        ids: &[DefinitionId],
        start: Name,
        is_start: Expr,
        usage: Usage,
    ) -> Planned<Select> {
        let recursion = &self.recursion(ids)?;
        if let Some(link) = recursion.only_link().filter(|_| !self.must_finish(usage)) {
            return self.climb(recursion, link, Row::new(start), is_start, usage);
        }
        let rows = recursion.first_rows(start.clone(), is_start);
        let name = self.ancestors(recursion, ids.len(), &start, &rows, usage)?;
        self.arrivals(recursion, &name, usage)
    }

    /// An entry of the rows that steps lead to from `rows`, whose alias is `start`, as members of the
    /// first few `parts`. Each has the key of the row that it was reached from.
    pub(super) fn ancestors(
        &mut self,
        recursion: &Recursion,
        parts: usize,
        start: &Name,
        rows: &Select,
        usage: Usage,
    ) -> Planned<Name> {
        let key = Expr::column(start, recursion.tables[0].1.clone());
        let columns = recursion.columns().chain([KEY.into()]).collect();
        self.add_entry(None, columns, Evaluation::Recursive, |planner, name| {
            let typing = planner.typing_values(recursion);
            let mut selects = Vec::from_iter(
                typing.map(|it| Select::default().columns(it.clone()).column(it[1].clone())),
            );
            selects.extend((0..parts).map(|part| {
                rows.clone().columns(recursion.values(part, &key)).column(key.clone())
            }));
            if !recursion.steps.is_empty() {
                let step = planner.step(
                    recursion,
                    Direction::Up,
                    (Table::Named(name.clone()), name),
                    usage,
                )?;
                selects.push(step.column(Expr::column(name, KEY)));
            }
            Ok(Select::combine(Combine::Union, selects))
        })
    }

    /// The keys of the rows from which the entry `name` has reached a row that passes its base.
    fn arrivals(&mut self, recursion: &Recursion, name: &Name, usage: Usage) -> Planned<Select> {
        let mut arrivals = Vec::new();
        for (number, part) in
            recursion.parts.iter().enumerate().filter(|(_, it)| it.base != Formula::FALSE)
        {
            let (source, key) = &recursion.tables[part.table];
            let mut base =
                self.subquery(|planner| planner.keys(*source, key.clone(), part.base, usage))?;
            let is_reached =
                base.columns[0].0.clone().equals(Expr::column(name, key_column(part.table)));
            base.filter.insert(0, is_reached);
            let is_part = Expr::column(name, PART).equals(Expr::number(number));
            arrivals.push(Expr::All(vec![is_part, Expr::exists(base)]));
        }
        if self.must_finish(usage) {
            arrivals.push(Expr::exists(self.missed(name, recursion, Direction::Up, usage)?));
        }
        Ok(Select::from(Table::Named(name.clone()))
            .column(Expr::column(name, KEY))
            .filter([Expr::Any(arrivals)]))
    }

    /// The same along one foreign key, from the column `from` of a row to the column `to` of the
    /// next. It reads each row once, and stops at the first that passes the base.
    fn climb(
        &mut self,
        recursion: &Recursion,
        [from, to]: [Name; 2],
        row: Row,
        is_start: Expr,
        usage: Usage,
    ) -> Planned<Select> {
        let (source, key) = &recursion.tables[0];
        let column = |name: &Name| Expr::column(&row.alias, name.clone());
        let conditions = recursion.steps[0].conditions.iter().map(|(_, condition)| *condition);
        let may_step = simplify::all(&mut self.formulas, conditions.collect());
        let columns = [KEY, NEXT, IS_BASE].map(Name::from).into();
        let name = self.add_entry(None, columns, Evaluation::Recursive, |planner, name| {
            let next = planner.condition(may_step, &row.scope(), usage)?.then(column(&from));
            let is_base = planner.condition(recursion.parts[0].base, &row.scope(), usage)?.flag();
            let visit = |start| {
                Select::from(Table::Stored(*source, row.alias.clone())).columns([
                    start,
                    next.clone(),
                    is_base.clone(),
                ])
            };
            let later = visit(Expr::column(name, KEY))
                .join(
                    Join::Inner,
                    Table::Named(name.clone()),
                    column(&to).equals(Expr::column(name, NEXT)),
                )
                .filter([Expr::column(name, IS_BASE).equals(Expr::Number(0))]);
            Ok(Select::combine(Combine::Union, [visit(column(key)).filter([is_start]), later]))
        })?;
        let keys = Select::from(Table::Named(name.clone())).column(Expr::column(&name, KEY));
        Ok(keys.filter([Expr::column(&name, IS_BASE).equals_one()]))
    }

    /// MariaDB ends a recursion after `max_recursive_iterations` steps, with only a warning, and its join
    /// buffer can lose rows of a step's left joins. Where that would lift a deny, every row counts as a
    /// member if one more step finds anything new.
    fn must_finish(&self, usage: Usage) -> bool {
        usage.is_against && self.may_be(Dialect::MySql)
    }

    /// The rows that one more step would add to the entry `name`.
    fn missed(
        &mut self,
        name: &Name,
        recursion: &Recursion,
        direction: Direction,
        usage: Usage,
    ) -> Planned<Select> {
        let start = (direction == Direction::Up).then_some(Name::from(KEY));
        let columns: Vec<_> = recursion.columns().chain(start.clone()).collect();
        let of_found = |column| Expr::column(name, column);
        let found =
            Select::from(Table::Named(name.clone())).columns(columns.iter().cloned().map(of_found));
        if recursion.steps.is_empty() {
            return Ok(found.filter([Expr::Bool(false)]));
        }
        // This is `step EXCEPT found`, which MySQL 8.4 gets wrong in an entry with two readers.
        let groups = self.add_entry(None, Vec::new(), Evaluation::Any, |planner, _| {
            let step = planner.step(recursion, direction, (planner.own_copy(name), name), usage)?;
            let mut step = step.columns(start.map(of_found));
            step.columns.iter_mut().zip(&columns).for_each(|(it, name)| it.1 = Some(name.clone()));
            let both = [step.column_as(Expr::Number(0), WAS_FOUND), found.column(Expr::Number(1))];
            let rows = Select::from(Select::combine(Combine::UnionAll, both).derived(ROWS));
            let of_rows = |column| Expr::column(&ROWS.into(), column);
            let group_by = columns.iter().cloned().map(of_rows).collect();
            Ok(Select {
                group_by,
                ..rows.column_as(of_rows(WAS_FOUND.into()).with(Unary::Max), WAS_FOUND)
            })
        })?;
        let is_new =
            Expr::column(&groups, WAS_FOUND).with(Unary::Unindexed).equals(Expr::Number(0));
        Ok(Select::from(Table::Named(groups)).column(Expr::Number(1)).filter([is_new]))
    }

    /// An entry, for a reader that looks its rows up by other columns than another reader does.
    /// When it runs a prepared statement again, MySQL 8.4 mixes up the indexes that it made for them.
    /// `DISTINCT` makes it copy the rows, and index the copy.
    fn own_copy(&self, name: &Name) -> Table {
        let entry = Table::Named(name.clone());
        if !self.may_be(Dialect::MySql) {
            return entry;
        }
        Select::from(entry).column(Expr::AllColumns(name.clone())).distinct().derived(name.clone())
    }
}

impl Recursion {
    /// The rows of the first table that pass `is_start`, under the alias `start`.
    pub(super) fn first_rows(&self, start: Name, is_start: Expr) -> Select {
        Select::from(Table::Stored(self.tables[0].0, start)).filter([is_start])
    }

    fn key_columns(&self) -> Vec<(DefinitionId, Name)> {
        self.parts.iter().map(|part| (part.id, key_column(part.table))).collect()
    }

    /// If all that it does is to join one table to itself: a column of one row, and the column of
    /// the next that equals it.
    fn only_link(&self) -> Option<[Name; 2]> {
        let ([_], [step], [path], [(source, key)]) =
            (&self.parts[..], &self.steps[..], &self.paths[..], &self.tables[..])
        else {
            return None;
        };
        match (&path.links[..], &path.next) {
            ([], next) => Some([next.name.clone(), key.clone()]),
            ([link], Column { row: 0, name })
                if (link.source, name) == (*source, key) && step.conditions.is_empty() =>
            {
                let Term::Column(from) = &link.from else { return None };
                Some([from.name.clone(), link.column.clone()])
            }
            _ => None,
        }
    }
}
