//! Statements about one row, and the columns that hold a row's answers.

use super::conditions::{Access, Usage};
use super::scope::{Candidates, Row};
use super::tree::{Compare, Expr, Select};
use super::{Planned, Planner};
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Name};
use crate::sql::request::{Columns, Key};
use crate::sql::storage::is_same_name;

impl Planner<'_> {
    /// Whether there is an allowed row with this key.
    pub(super) fn check(&mut self, key: &Key) -> Planned {
        let (rows, row) = self.by_key(key)?;
        let (is_allowed, usage) = (self.request.decision.is_allowed, Access::Probes.granting());
        let rows = self.filtered(rows.column(Expr::Number(1)), row, None, is_allowed, usage)?;
        Ok(Expr::exists(rows))
    }

    pub(super) fn row(&mut self, key: Option<&Key>, columns: &Columns) -> Planned<Select> {
        let (rows, row) = match key {
            Some(key) => self.by_key(key)?,
            None => (Select::from(self.own_table()?).filter([Expr::Bool(false)]), self.own_row()),
        };
        let filter = Some(self.request.decision.is_allowed).filter(|it| *it != Formula::TRUE);
        self.with_answers(rows.columns(self.selected(columns, &[])), row, filter, |_| None)
    }

    /// The answers about a value in memory, whose links are bound values.
    pub(super) fn answers_alone(&mut self) -> Planned<Select> {
        let one_row =
            Select::default().column_as(Expr::Number(1), "perm_one").derived("perm_value");
        let row = Row { candidates: Candidates::Current, ..self.own_row() };
        let select = self.with_answers(Select::from(one_row), row, None, |_| None)?;
        Ok(if select.joins.is_empty() { Select { from: None, ..select } } else { select })
    }

    pub(super) fn own_row(&self) -> Row {
        Row::new(self.request.target.alias.clone())
    }

    /// The query for the row with this key, which has no columns yet.
    fn by_key(&self, Key { value, class }: &Key) -> Planned<(Select, Row)> {
        let (row, rows) = (self.own_row(), Select::from(self.own_table()?));
        let (left, right) = (self.own_key()?, vec![row.scope().term(value)]);
        let candidates = rows.clone().filter([row.scope().refers_to(left.clone(), value)]);
        let has_key = Compare {
            left,
            comparison: Comparison::Equal,
            right,
            class: *class,
            holds_if_unreadable: false,
        };
        let row = Row { candidates: Candidates::Few(Box::new(candidates)), ..row };
        Ok((rows.filter([Expr::Compare(Box::new(has_key))]), row))
    }

    /// Adds a column for each answer, which is 1 if its rule holds and else 0. `known` gives those
    /// that the query has already. The `filter` shares the parents that are joined for them.
    pub(super) fn with_answers(
        &mut self,
        mut select: Select,
        mut row: Row,
        filter: Option<Formula>,
        known: impl Fn(Formula) -> Option<Expr>,
    ) -> Planned<Select> {
        let answers =
            || self.request.answers.iter().map(|it| (it, known(it.holds).filter(|_| !it.is_deny)));
        let answers: Vec<_> = answers().collect();
        let open = answers.iter().filter(|(_, known)| known.is_none());
        let open: Vec<_> = open.map(|(answer, _)| (answer.holds, answer.is_deny)).collect();
        self.add_lookups(&mut select, &mut row, &open)?;
        if let Some(filter) = filter {
            select.filter.push(self.condition(filter, &row.scope(), Access::Keys.granting())?);
        }
        for (index, (answer, known)) in answers.into_iter().enumerate() {
            let usage = Usage { is_against: answer.is_deny, ..Access::Probes.granting() };
            let flag = match known {
                Some(flag) => flag,
                None => self.condition(answer.holds, &row.scope(), usage)?.flag(),
            };
            select = select.column_as(flag, format!("perm_answer_{index}"));
        }
        Ok(select)
    }

    /// The columns that the struct reads, and then `more`. They are named where they are known,
    /// since `*` needs the right to select every column.
    pub(super) fn selected(&self, columns: &Columns, more: &[Name]) -> Vec<Expr> {
        let Some(own) = columns else {
            return vec![Expr::AllColumns(self.request.target.alias.clone())];
        };
        let mut names = Vec::<Name>::new();
        for name in own.iter().map(|name| Name::from(*name)).chain(more.iter().cloned()) {
            if !names.iter().any(|known| is_same_name(known, &name, self.request.dialect)) {
                names.push(name);
            }
        }
        names.into_iter().map(|name| self.own_column(name)).collect()
    }
}
