//! A formula as a condition in SQL's three values.
//!
//! Outside a negation, SQL's "unknown" already acts as false. So negations are pushed down to the
//! tests, and planned there so that unknown becomes true.

use super::scope::{Candidates, Row, Scope};
use super::tree::{Compare, Expr, Select, Table, Unary};
use super::{KEY, Planned, Planner};
use crate::model::binding::{Class, Dialect};
use crate::sql::formula::{self, Column, Formula, Link, Node, Term};

/// Where the database is to start.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// At the user: a relation is `IN` a set of keys.
    Sets,
    /// The same, and a recursive rule of the statement's own row is asked by the row's key alone.
    Keys,
    /// At the row: a relation is an `EXISTS`.
    Probes,
}

/// How a formula is used.
#[derive(Clone, Copy)]
pub struct Usage {
    pub access: Access,
    /// Whether the condition is to be true exactly where the formula does not hold.
    pub is_negated: bool,
    /// Whether the formula's holding counts against the user.
    pub is_against: bool,
}

impl Access {
    /// For a formula that grants.
    pub fn granting(self) -> Usage {
        Usage { access: self, is_negated: false, is_against: false }
    }
}

impl Usage {
    /// For what is inside a subquery, which is negated as a whole.
    pub fn inside(self) -> Self {
        Self { is_negated: false, ..self }
    }

    pub fn by(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// The condition for a test that may be NULL.
    pub fn apply(self, test: Expr) -> Expr {
        if self.is_negated { test.with(Unary::IsNotTrue) } else { test }
    }
}

impl Planner<'_> {
    /// A condition that is true exactly where the formula holds. It may be NULL elsewhere.
    pub(super) fn condition(
        &mut self,
        formula: Formula,
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned {
        self.count_test()?;
        let test = match self.formulas[formula].clone() {
            Node::Constant(holds) => return Ok(Expr::Bool(holds != usage.is_negated)),
            Node::All(parts) => return self.connective(parts, !usage.is_negated, scope, usage),
            Node::Any(parts) => return self.connective(parts, usage.is_negated, scope, usage),
            Node::Not(part) => {
                let usage =
                    Usage { is_negated: !usage.is_negated, is_against: !usage.is_against, ..usage };
                return self.condition(part, scope, usage);
            }
            Node::Defined(_, id) if usage.access == Access::Keys => {
                let member = self.formulas.own_member(id);
                return self.condition(member, scope, usage);
            }
            Node::Defined(exact, _) => return self.condition(exact, scope, usage),
            Node::Related(link, filter) => return self.related(&link, filter, scope, usage),
            Node::Member(term, ids) => self.member(&term, &ids, scope, usage.inside())?,
            Node::SomeElement(array, test) => {
                self.some_element(array, test, scope, usage.inside())?
            }
            Node::Overlaps(compare) => self.overlaps(&compare, scope)?,
            // MySQL takes no index for a bare column, and superusers are found by one.
            Node::IsTrue(flag @ Term::User(_)) if self.is(Dialect::MySql) => {
                scope.term(&flag).equals(Expr::Number(0)).with(Unary::Not)
            }
            Node::IsTrue(term) => scope.term(&term),
            Node::IsPresent(term) => scope.term(&term).with(Unary::IsNotNull),
            Node::Custom(row, slot) => Expr::Foreign(slot, scope.at(row).alias.clone()),
            Node::Compare(formula::Compare { left, comparison, right, class, .. }) => {
                let is_outer = |term: &Term| {
                    matches!(term, Term::Column(Column { row: 1.., .. }) | Term::User(_))
                };
                let reads_outer_text = matches!(class, Class::Text | Class::Opaque)
                    && right.iter().chain([&left]).any(is_outer);
                let (left, right) =
                    (scope.term(&left), right.iter().map(|it| scope.term(it)).collect());
                let holds_if_unreadable = usage.is_against;
                let test = Expr::Compare(Box::new(Compare {
                    left,
                    comparison,
                    right,
                    class,
                    holds_if_unreadable,
                }));
                if reads_outer_text && self.is(Dialect::MySql) {
                    test.with(Unary::Uncached)
                } else {
                    test
                }
            }
        };
        Ok(usage.apply(test))
    }

    fn connective(
        &mut self,
        mut parts: Vec<Formula>,
        is_and: bool,
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned {
        // A database stops at the first part that decides, so the cheap ones come first. MariaDB
        // also doubles its memory at each level where another subquery follows the deep one.
        parts.sort_by_key(|part| {
            let facts = self.formulas.facts(*part);
            (facts.has_member, facts.subqueries)
        });
        let parts = parts.into_iter().map(|part| self.condition(part, scope, usage));
        let parts = parts.collect::<Planned<_>>()?;
        Ok(if is_and { Expr::All(parts) } else { Expr::Any(parts) })
    }

    fn related(
        &mut self,
        link: &Link,
        filter: Formula,
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned {
        if let Some(test) = self.looked_up(link, filter, scope, usage)? {
            return Ok(test);
        }
        if self.is_shared(link, filter) {
            return self.among_shared(link, filter, scope, usage);
        }
        let facts = self.formulas.facts(filter);
        // Planners make an anti-join of `NOT EXISTS`, but not of a negated `IN`.
        let is_probe = usage.access == Access::Probes
            || usage.is_negated
            || matches!(link.from, Term::Value { .. })
            || !facts.is_closed();
        let branches = if is_probe { vec![filter] } else { self.indexed_branches(filter) };
        // MariaDB runs a bare `IN (A UNION B)` once for each row, and a named one once.
        let is_named =
            facts.is_closed() && (branches.len() > 1 || facts.has_subquery() && self.is_too_deep());
        let keys = self.subquery(|planner| {
            if is_named {
                let name = planner.named_keys(link, &branches, usage.inside())?;
                let key = Expr::column(&name, KEY);
                let is_linked = is_probe.then(|| scope.refers_to(key.clone(), &link.from));
                return Ok(Select::from(Table::Named(name)).column(key).filter(is_linked));
            }
            let alias = planner.name(format!("perm_{}", scope.depth() + 1));
            let (row, table) = Row::linked(alias, link, scope);
            let key = Expr::column(&row.alias, link.column.clone());
            // First, since without an index MySQL would else run the filter's subqueries on every row.
            let is_linked = is_probe.then(|| scope.refers_to(key.clone(), &link.from));
            let keys = Select::from(table).column_as(key, KEY).filter(is_linked);
            planner.filtered(keys, row, Some(scope), filter, usage.inside())
        })?;
        let test = if is_probe { Expr::exists(keys) } else { scope.term(&link.from).among(keys) };
        Ok(match usage.is_negated {
            // After a wait, PostgreSQL keeps what an anti-join found for the row as it was.
            true if !self.may_change(link, filter, scope) => test.with(Unary::Not),
            _ => usage.apply(test),
        })
    }

    /// Adds a formula to the filter of the query that selects `row`.
    pub(super) fn filtered(
        &mut self,
        mut select: Select,
        mut row: Row,
        outer: Option<&Scope<'_>>,
        filter: Formula,
        usage: Usage,
    ) -> Planned<Select> {
        if usage.access == Access::Probes {
            self.add_lookups(&mut select, &mut row, &[(filter, usage.is_against)])?;
        }
        let scope = outer.map_or(row.scope(), |outer| outer.enter(&row));
        Ok(select.filter([self.condition(filter, &scope, usage)?]))
    }

    /// Whether a subquery reads something of the statement's row that can change during a wait.
    /// We assume that a concurrent update leaves the key unchanged.
    fn may_change(&self, link: &Link, filter: Formula, scope: &Scope<'_>) -> bool {
        let is_changing_link = matches!(&link.from, Term::Column(from)
            if from.row == scope.depth() && self.request.target.key().as_ref() != Ok(&from.name));
        let reads_outermost = self.formulas.facts(filter).reach > scope.depth() + 1;
        scope.outermost().may_change && (is_changing_link || reads_outermost)
    }
}

impl Row {
    /// The row that a link leads to, and its table.
    pub(super) fn linked(alias: formula::Name, link: &Link, scope: &Scope<'_>) -> (Self, Table) {
        let table = Table::Stored(link.source, alias.clone());
        let candidates =
            match scope.among_candidates(Expr::column(&alias, link.column.clone()), &link.from) {
                Some(test) => Candidates::Few(Box::new(Select::from(table.clone()).filter([test]))),
                None => Candidates::Many,
            };
        (Self { candidates, ..Self::new(alias) }, table)
    }
}
