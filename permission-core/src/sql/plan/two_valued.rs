//! A filter that is false, and not NULL, on the rows that it refuses, so that a caller can select
//! it or negate it. It has each test once.

use super::conditions::Access;
use super::filters::KEYS;
use super::tree::{Compare, Expr, Unary};
use super::{KEY, Planned, Planner};
use crate::model::binding::{Class, Dialect};
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Read};
use crate::sql::optimize::simplify;
use crate::sql::request::Decision;

const BRANCH: &str = "perm_branch";

impl Planner<'_> {
    pub(super) fn two_valued_filter(&mut self) -> Planned {
        let written =
            (!self.is(Dialect::Postgres)).then(|| self.request.target.source()).transpose()?;
        match self.snapshot(written.as_slice())? {
            Some(snapshot) => {
                Ok(snapshot.has_row(self.snapshot_rows(&snapshot, Self::single_filter)?))
            }
            None => Ok(two_valued(self.single_filter()?, self.request.dialect)),
        }
    }

    /// A condition that lets the database start at the user, and has each test once. A union finds
    /// the keys with what it has read of each row, and the row must still be the same.
    fn single_filter(&mut self) -> Planned {
        let Decision { is_allowed, is_not_denied, is_granted, .. } = self.request.decision;
        let is_known = !self.formulas.reads(&[is_granted]).contains(&Read::Unknown);
        let Some(branches) = self.finding_branches().filter(|_| is_known) else {
            return self.on_own_row(is_allowed, Access::Sets);
        };
        let reads = self.read_values(&[is_granted])?;
        let is_found = match self.is(Dialect::Sqlite) {
            true => self.is_among_found(&branches, reads)?,
            false => self.is_as_found(&branches, &reads)?,
        };
        let rest = (is_not_denied != Formula::TRUE)
            .then(|| self.on_own_row(is_not_denied, Access::Probes));
        Ok(Expr::All([is_found].into_iter().chain(rest.transpose()?).collect()))
    }

    /// SQLite has one writer at a time, and starts at the user only for `IN`.
    fn is_among_found(&mut self, branches: &[Formula], reads: Vec<Expr>) -> Planned {
        let quoted = reads.into_iter().map(|value| value.with(Unary::Quote));
        let row: Vec<_> = [self.own_key()?].into_iter().chain(quoted).collect();
        let rows = self.union(branches, |planner, _, branch| {
            let has_key = row[0].clone().with(Unary::IsNotNull);
            Ok(planner.own_rows(branch)?.columns(row.clone()).filter([has_key]))
        })?;
        Ok(Expr::In(row, Box::new(rows)))
    }

    /// Some branch has found the row, and what that branch has read of it is unchanged.
    fn is_as_found(&mut self, branches: &[Formula], reads: &[Expr]) -> Planned {
        let found = |name: String| Expr::column(&KEYS.into(), name);
        let named = || reads.iter().cloned().zip((0..).map(|it| format!("perm_read_{it}")));
        let mut tests = vec![found(KEY.into()).equals(self.own_key()?)];
        let rows = self.union(branches, |planner, number, branch| {
            // What finds no rows is tested on the row itself, and so may change meanwhile.
            let (finding, rest) = planner.finding_part(branch);
            let own = planner.read_values(&[finding])?;
            let own = named().filter(|(value, _)| own.contains(value));
            let mut holds: Vec<_> = own.map(|(value, name)| found(name).same_as(value)).collect();
            holds.push(planner.on_own_row(rest, Access::Probes)?);
            let is_other = found(BRANCH.into()).equals(Expr::number(number)).with(Unary::Not);
            tests.push(Expr::Any(vec![is_other, Expr::All(holds)]));

            let rows = planner.own_rows(finding)?.column_as(planner.own_key()?, KEY);
            let rows = rows.column_as(Expr::number(number), BRANCH);
            Ok(named().fold(rows, |rows, (value, name)| rows.column_as(value, name)))
        })?;
        Ok(Expr::exists(rows.filter(tests)))
    }

    /// The conjuncts that find rows or need a subquery, and the others.
    fn finding_part(&mut self, branch: Formula) -> (Formula, Formula) {
        let (finding, rest): (Vec<_>, _) =
            self.formulas.conjuncts(branch).into_iter().partition(|part| {
                let facts = self.formulas.facts(*part);
                facts.starts_at_user || facts.has_subquery()
            });
        // A partial index may serve a branch that tests only the row's own flags.
        let (finding, rest) = if finding.is_empty() { (rest, finding) } else { (finding, rest) };
        (simplify::all(&mut self.formulas, finding), simplify::all(&mut self.formulas, rest))
    }
}

/// The same condition with false in the place of NULL. No index serves a test under `IS TRUE`, so
/// where it can, it asks instead that the columns are not NULL.
fn two_valued(condition: Expr, dialect: Option<Dialect>) -> Expr {
    let guarded = |test: Expr, values: Vec<Expr>| {
        let columns = values.into_iter().filter(|value| matches!(value, Expr::Column(..)));
        Expr::All([test].into_iter().chain(columns.map(|it| it.with(Unary::IsNotNull))).collect())
    };
    match condition {
        Expr::All(parts) => {
            Expr::All(parts.into_iter().map(|it| two_valued(it, dialect)).collect())
        }
        Expr::Any(parts) => {
            Expr::Any(parts.into_iter().map(|it| two_valued(it, dialect)).collect())
        }
        // Negations are planned so that they are never NULL.
        Expr::Bool(_) | Expr::Exists(_) | Expr::Unary(..) => condition,
        Expr::Column(..) => guarded(condition.clone(), vec![condition]),
        Expr::Compare(ref compare) if !may_be_unreadable(compare, dialect) => {
            let sides = compare.right.iter().chain([&compare.left]).cloned().collect();
            guarded(condition, sides)
        }
        Expr::In(values, mut keys) => {
            let key = keys
                .columns
                .iter()
                .map(|(key, _)| key)
                .filter(|key| matches!(key, Expr::Column(..)));
            keys.filter
                .extend(key.map(|key| key.clone().with(Unary::IsNotNull)).collect::<Vec<_>>());
            guarded(Expr::In(values.clone(), keys), values)
        }
        // Nothing tells which columns a custom logic reads, so only a second copy can guard it.
        Expr::Foreign(..) => Expr::All(vec![condition.clone(), condition.with(Unary::IsTrue)]),
        other => other.with(Unary::IsTrue),
    }
}

/// Whether the comparison converts a column, which gives NULL for a value that it cannot read.
fn may_be_unreadable(compare: &Compare, dialect: Option<Dialect>) -> bool {
    let is_lookup = compare.comparison == Comparison::Equal
        && compare.right.iter().all(|it| matches!(it, Expr::Value(_)));
    match (dialect, compare.class) {
        (Some(Dialect::Sqlite), Class::Instant) => true,
        (Some(Dialect::MySql), Class::Text | Class::Uuid) => !is_lookup,
        _ => false,
    }
}
