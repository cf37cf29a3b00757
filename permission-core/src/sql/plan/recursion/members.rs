//! Whether a key is a member of a definition, by a recursive CTE. `UNION` drops the rows that it has
//! seen, so cyclic data ends.

use super::inherited::hoist;
use super::step_query::{Direction, PART, USER_KEY, key_column, step, with_lookups};
use super::steps::Recursion;
use crate::model::binding::Dialect;
use crate::sql::formula::{Column, DefinitionId, Formula, Name, Term};
use crate::sql::plan::conditions::{condition, keys_where};
use crate::sql::plan::ctes::Content;
use crate::sql::plan::keys::{KEY, KeyExpr};
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Access, Row, RowScope, USER, Usage};
use crate::sql::plan::tree::{Combine, Evaluation, Expr, Join, Select, Table, Unary};
use crate::sql::plan::users::join_users;

const NEXT: &str = "perm_next";
const ROWS: &str = "perm_rows";
const WAS_FOUND: &str = "perm_was_found";
const IS_BASE: &str = "perm_is_base";

pub fn member(
    planner: &mut Planner<'_>,
    term: &Term,
    ids: &[DefinitionId],
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned {
    let start = planner.aliases.fresh("row");
    let key = KeyExpr::of(&start, planner.formulas[ids[0]].key);
    let is_postgres = planner.request.is(Dialect::Postgres);
    let by_probes = usage.by(Access::Probes);
    let correlated = |planner: &mut Planner<'_>| {
        let is_start = scope.refers_to(key.clone(), term);
        planner.subquery_with_own_ctes(|planner| upward(planner, ids, &start, is_start, by_probes))
    };
    let is_start = scope.among_candidates(key.clone(), term);
    // The members of a definition that reads the user's row differ from user to user.
    if ids.iter().any(|id| planner.formulas.reads_user(planner.formulas[*id].formula)) {
        if !planner.request.may_be(Dialect::MySql) {
            return correlated(planner).map(Expr::exists);
        }
        let is_start = is_start.unwrap_or(Expr::Bool(true));
        return Ok(scope
            .term(term)
            .among(upward_for_users(planner, ids, &start, is_start, by_probes)?));
    }
    // After a wait, PostgreSQL keeps what a CTE found from the row as it was. The keys in it are still
    // members, but others may be too.
    let may_be_stale = is_postgres && scope.outermost().may_change;
    let keys = match is_start.filter(|_| !(may_be_stale && usage.is_against)) {
        None => return among_all_members(planner, scope.term(term), ids, usage.by(Access::Sets)),
        Some(_) if is_postgres => correlated(planner)?,
        Some(is_start) => {
            planner.subquery(|planner| upward(planner, ids, &start, is_start, by_probes))?
        }
    };
    Ok(match term {
        Term::Column(_) if may_be_stale || !is_postgres => scope.term(term).among(keys),
        _ => Expr::exists(keys),
    })
}

/// Goes down from the bases, and so finds every member.
fn among_all_members(
    planner: &mut Planner<'_>,
    key: Expr,
    ids: &[DefinitionId],
    usage: Usage,
) -> Planned {
    let keys = planner.subquery(|planner| {
        let (name, parts) = cte_that_has(planner, ids, usage)?;
        let wanted = || parts.iter().enumerate().filter(|(_, (id, _))| ids.contains(id));
        // Without `DISTINCT`, PostgreSQL may expect too many keys to hash them, and scan them for each row.
        let keys = |table| {
            let column =
                wanted().map(|(_, (_, column))| Expr::column(&name, column.clone())).take(1);
            Select::from(table).columns(column).distinct()
        };
        if parts.len() == 1 {
            return Ok(keys(Table::Cte(name.clone())));
        }
        // MySQL would move a plain comparison into the copy, and index the CTE for it.
        let part = Expr::column(&name, PART).with(Unary::Unindexed);
        let is_wanted = wanted().map(|(number, _)| part.clone().equals(Expr::number(number)));
        Ok(keys(own_copy(planner, &name)).filter([Expr::Any(is_wanted.collect())]))
    })?;
    if !must_finish(planner, usage) {
        return Ok(key.among(keys));
    }
    let missed = planner.subquery(|planner| {
        let recursion = Recursion::of(planner, ids)?;
        let name = all_members(planner, &recursion, usage)?;
        missed(planner, &name, &recursion, Direction::Down, usage)
    })?;
    Ok(Expr::Any(vec![key.among(keys), Expr::exists(missed)]))
}

/// A CTE that has all members of the definitions, and its parts with their key columns.
fn cte_that_has(
    planner: &mut Planner<'_>,
    ids: &[DefinitionId],
    usage: Usage,
) -> Planned<(Name, Vec<(DefinitionId, Name)>)> {
    let known = planner.ctes.find(|content| {
        matches!(content, Content::Members { parts, is_against }
            if *is_against == usage.is_against && ids.iter().all(|id| parts.iter().any(|part| part.0 == *id)))
    });
    // Whether a CTE was cut short is asked of the CTE of these very definitions.
    if let (Some((name, Content::Members { parts, .. })), false) =
        (known, must_finish(planner, usage))
    {
        return Ok((name, parts.clone()));
    }
    let recursion = Recursion::of(planner, ids)?;
    Ok((all_members(planner, &recursion, usage)?, key_columns(&recursion)))
}

fn all_members(planner: &mut Planner<'_>, recursion: &Recursion, usage: Usage) -> Planned<Name> {
    let content = Content::Members { parts: key_columns(recursion), is_against: usage.is_against };
    planner.cte(
        Some(content),
        recursion.columns().collect(),
        Evaluation::Recursive,
        |planner, name| {
            let typing =
                recursion.typing_values(planner).map(|values| Select::default().columns(values));
            let mut selects = Vec::from_iter(typing);
            for (number, part) in recursion.parts.iter().enumerate() {
                // The query needs an anchor, even if no row passes it.
                if part.base != Formula::FALSE || number == 0 {
                    for branch in planner.indexed_branches(part.base) {
                        let mut rows =
                            keys_where(planner, recursion.tables[part.table], branch, usage)?;
                        let (key, _) = rows.columns.remove(0);
                        selects.push(rows.columns(recursion.values(number, &key)));
                    }
                }
            }
            if !recursion.steps.is_empty() {
                selects.push(step(
                    planner,
                    recursion,
                    Direction::Down,
                    (Table::Cte(name.clone()), name),
                    usage,
                )?);
            }
            Ok(Select::combine(Combine::Union, selects))
        },
    )
}

/// The keys of those rows that pass `is_start`, under the alias `start`, and are members.
fn upward(
    planner: &mut Planner<'_>,
    ids: &[DefinitionId],
    start: &Name,
    is_start: Expr,
    usage: Usage,
) -> Planned<Select> {
    let mut recursion = Recursion::of(planner, ids)?;
    let is_start = hoist(planner, &mut recursion, start, is_start, usage)?;
    let recursion = &recursion;
    if let Some(link) = only_link(recursion).filter(|_| !must_finish(planner, usage)) {
        return climb(planner, recursion, link, (Row::new(start.clone()), is_start), usage);
    }
    let rows = start_rows(recursion, start, is_start);
    let name = ancestors(planner, recursion, ids.len(), (start, &rows), usage)?;
    arrivals(planner, recursion, &name, usage)
}

/// The same on MySQL and MariaDB, for definitions that read the user's row. MariaDB's CTEs cannot read that
/// row from around them. So the recursion only collects rows, and the bases are tested outside it. If a
/// step reads the user, the recursion runs once for each user.
fn upward_for_users(
    planner: &mut Planner<'_>,
    ids: &[DefinitionId],
    start: &Name,
    is_start: Expr,
    usage: Usage,
) -> Planned<Select> {
    let mut recursion = Recursion::of(planner, ids)?;
    let mut rows = start_rows(&recursion, start, is_start);
    let mut conditions = recursion.steps.iter().flat_map(|step| &step.conditions);
    if conditions.any(|(_, condition)| planner.formulas.reads_user(*condition)) {
        recursion.users = Some((planner.request.target.source()?, planner.request.target.key()?));
        // A user who was left out would escape a deny.
        let tested = planner.tested_users.clone().filter(|_| !usage.is_against);
        rows = join_users(planner, rows, USER, tested)?;
    }
    planner.subquery_with_own_ctes(|planner| {
        let name = ancestors(planner, &recursion, ids.len(), (start, &rows), usage)?;
        let is_for_user = recursion.user_key().map(|key| Expr::column(&name, USER_KEY).equals(key));
        Ok(arrivals(planner, &recursion, &name, usage)?.filter(is_for_user))
    })
}

/// The rows of the recursion's first table that pass `is_start`, under the alias `start`.
pub fn start_rows(recursion: &Recursion, start: &Name, is_start: Expr) -> Select {
    Select::from(Table::Stored(recursion.tables[0].0, start.clone())).filter([is_start])
}

/// A CTE of the rows that steps lead to from `rows`, whose alias is `start`, as members of the first
/// `part_count` parts. Each has the key of the row that it was reached from.
pub fn ancestors(
    planner: &mut Planner<'_>,
    recursion: &Recursion,
    part_count: usize,
    (start, rows): (&Name, &Select),
    usage: Usage,
) -> Planned<Name> {
    let key = KeyExpr::of(start, recursion.tables[0].1).scalar();
    let columns = recursion.columns().chain([KEY.into()]).collect();
    planner.cte(None, columns, Evaluation::Recursive, |planner, name| {
        let typing = recursion.typing_values(planner);
        let typing = typing
            .map(|values| Select::default().columns(values.clone()).column(values[1].clone()));
        let anchors = (0..part_count)
            .map(|part| rows.clone().columns(recursion.values(part, &key)).column(key.clone()));
        let mut selects = Vec::from_iter(typing.into_iter().chain(anchors));
        if !recursion.steps.is_empty() {
            let step =
                step(planner, recursion, Direction::Up, (Table::Cte(name.clone()), name), usage)?;
            selects.push(step.column(Expr::column(name, KEY)));
        }
        Ok(Select::combine(Combine::Union, selects))
    })
}

/// The keys of the rows from which the CTE `name` has reached a row that passes its base.
fn arrivals(
    planner: &mut Planner<'_>,
    recursion: &Recursion,
    name: &Name,
    usage: Usage,
) -> Planned<Select> {
    let mut arrivals = Vec::new();
    for (number, part) in recursion.parts_with_base() {
        let table = recursion.tables[part.table];
        let mut base = planner.subquery(|planner| keys_where(planner, table, part.base, usage))?;
        let is_reached =
            base.columns[0].0.clone().equals(Expr::column(name, key_column(part.table)));
        base.filter.insert(0, is_reached);
        let is_part = Expr::column(name, PART).equals(Expr::number(number));
        arrivals.push(Expr::All(vec![is_part, Expr::exists(base)]));
    }
    if must_finish(planner, usage) {
        arrivals.push(Expr::exists(missed(planner, name, recursion, Direction::Up, usage)?));
    }
    Ok(Select::from(Table::Cte(name.clone()))
        .column(Expr::column(name, KEY))
        .filter([Expr::Any(arrivals)]))
}

/// [`upward`] along one foreign key, from the column `from` of a row to the column `to` of the next. It
/// reads each row once, and stops at the first that passes the base.
fn climb(
    planner: &mut Planner<'_>,
    recursion: &Recursion,
    [from, to]: [Name; 2],
    (row, is_start): (Row, Expr),
    usage: Usage,
) -> Planned<Select> {
    let (source, key) = recursion.tables[0];
    let column = |name: Name| Expr::column(&row.alias, name);
    let conditions = recursion.steps[0].conditions.iter().map(|(_, condition)| *condition);
    let may_step = planner.formulas.all(conditions.collect());
    let columns = [KEY, NEXT, IS_BASE].map(Name::from).into();
    let name = planner.cte(None, columns, Evaluation::Recursive, |planner, name| {
        let next = condition(planner, may_step, &row.scope(), usage)?.then(column(from));
        let is_base = condition(planner, recursion.parts[0].base, &row.scope(), usage)?.flag();
        let rows = Select::from(Table::Stored(source, row.alias.clone()));
        let visit = |start| rows.clone().columns([start, next.clone(), is_base.clone()]);
        let anchor = visit(column(key.column().into())).filter([is_start]);
        let is_next = column(to).equals(Expr::column(name, NEXT));
        let later =
            Select { from: Some(Table::Cte(name.clone())), ..visit(Expr::column(name, KEY)) }
                .join(Join::Inner, Table::Stored(source, row.alias.clone()), is_next)
                .filter([Expr::column(name, IS_BASE).equals(Expr::Number(0))]);
        let later = with_lookups(planner.request, later);
        Ok(Select::combine(Combine::Union, [anchor, later]))
    })?;
    let keys = Select::from(Table::Cte(name.clone())).column(Expr::column(&name, KEY));
    Ok(keys.filter([Expr::column(&name, IS_BASE).equals_one()]))
}

/// If all that the recursion does is to join one table to itself: a column of one row, and the column of
/// the next that equals it.
fn only_link(Recursion { parts, steps, paths, tables, .. }: &Recursion) -> Option<[Name; 2]> {
    let ([_], [step], [path], &[(source, key)]) = (&parts[..], &steps[..], &paths[..], &tables[..])
    else {
        return None;
    };
    match (&path.links[..], &path.next) {
        ([], next) => Some([next.name.clone(), key.column().into()]),
        ([link], Column { row: 0, name })
            if link.source == source && name == key.column() && step.conditions.is_empty() =>
        {
            let Term::Column(from) = &link.from else { return None };
            Some([from.name.clone(), link.key.column().into()])
        }
        _ => None,
    }
}

/// MariaDB ends a recursion after `max_recursive_iterations` steps, with only a warning, and its join
/// buffer can lose rows of a step's left joins. Where that would lift a deny, every row counts as a
/// member if one more step finds anything new.
fn must_finish(planner: &Planner<'_>, usage: Usage) -> bool {
    usage.is_against && planner.request.may_be(Dialect::MySql)
}

/// The rows that one more step would add to the CTE `name`.
fn missed(
    planner: &mut Planner<'_>,
    name: &Name,
    recursion: &Recursion,
    direction: Direction,
    usage: Usage,
) -> Planned<Select> {
    let start = (direction == Direction::Up).then_some(Name::from(KEY));
    let columns: Vec<_> = recursion.columns().chain(start.clone()).collect();
    let of_found = |column| Expr::column(name, column);
    let found =
        Select::from(Table::Cte(name.clone())).columns(columns.iter().cloned().map(of_found));
    if recursion.steps.is_empty() {
        return Ok(found.filter([Expr::Bool(false)]));
    }
    // This is `step EXCEPT found`, which MySQL 8.4 gets wrong in a CTE with two readers.
    let groups = planner.cte(None, Vec::new(), Evaluation::Any, |planner, _| {
        let step = step(planner, recursion, direction, (own_copy(planner, name), name), usage)?;
        let mut step = step.columns(start.map(of_found));
        step.columns
            .iter_mut()
            .zip(&columns)
            .for_each(|((_, alias), name)| *alias = Some(name.clone()));
        let both = [step.column_as(Expr::Number(0), WAS_FOUND), found.column(Expr::Number(1))];
        let rows = Select::from(Select::combine(Combine::UnionAll, both).derived(ROWS));
        let of_rows = |column| Expr::column(&ROWS.into(), column);
        let rows = rows.column_as(of_rows(WAS_FOUND.into()).with(Unary::Max), WAS_FOUND);
        Ok(Select { group_by: columns.iter().cloned().map(of_rows).collect(), ..rows })
    })?;
    let is_new = Expr::column(&groups, WAS_FOUND).with(Unary::Unindexed).equals(Expr::Number(0));
    Ok(Select::from(Table::Cte(groups)).column(Expr::Number(1)).filter([is_new]))
}

/// A CTE, for a reader that looks its rows up by other columns than another reader does. When it runs a
/// prepared statement again, MySQL 8.4 mixes up the indexes that it made for them. `DISTINCT` makes it
/// copy the rows, and index the copy.
fn own_copy(planner: &Planner<'_>, name: &Name) -> Table {
    let cte = Table::Cte(name.clone());
    if !planner.request.may_be(Dialect::MySql) {
        return cte;
    }
    Select::from(cte).column(Expr::AllColumns(name.clone())).distinct().derived(name.clone())
}

fn key_columns(recursion: &Recursion) -> Vec<(DefinitionId, Name)> {
    recursion.parts.iter().map(|part| (part.id, key_column(part.table))).collect()
}
