//! What a call wants of the database. Its statement is written once for each outline, since writing
//! takes several times as long as translating.

use std::rc::Rc;

use sea_query::{Condition, Expr, Order, Query, SelectStatement};

use super::asking::{Known, Question};
use super::backend::Driver;
use super::outline::Outline;
use super::pages::{Listing, Page};
use super::statement::{Prepared, push, writer};
use super::{columns, stencils};
use crate::Permission;
use crate::model::binding::{Class, Dialect};
use crate::model::table::Table;
use crate::rule::any_rule::RuleId;
use crate::sql::SqlError;
use crate::sql::formula::{ROOT, Term};
use crate::sql::render::Stencil;
use crate::sql::translate::Decision;
use crate::sql::write::{Parameter, Writer};

/// Whatever [`write`](Self::write) reads must be in the [`outline`](Self::outline).
pub struct Request<'a> {
    pub table: &'static Table,
    pub wanted: Wanted<'a>,
    pub questions: &'a [Question],
}

pub enum Wanted<'a> {
    /// Only the answers.
    Nothing,
    /// The row with this key. `None` is a key that no row has.
    Row(Option<Term>, Class),
    Count(Allowed),
    Page(Allowed, &'a Page),
}

/// The rows that pass a decision and the caller's filter.
pub struct Allowed {
    pub perm: Permission,
    pub decision: Decision,
    pub filter: Option<Rc<Condition>>,
}

impl Request<'_> {
    pub fn query<DB: Driver>(&self) -> Result<Prepared<DB>, SqlError> {
        let outline = self.outline::<DB>();
        if let Some(outline) = &outline
            && let Some(stencil) = stencils::find(&outline.bytes)
        {
            return self.prepared(&stencil, &outline.parameters);
        }
        let mut writer = writer::<DB>(self.table);
        let select = self.write(&mut writer)?;
        let mut stencil = Stencil::of(&select, &writer.parameters, &DB::Syntax::default());
        let query = self.prepared(&stencil, &writer.parameters)?;
        if let Some(outline) = outline
            && stencil.holes.iter_mut().all(|(_, index)| {
                outline.index_of(&writer.parameters[*index]).map(|it| *index = it).is_some()
            })
        {
            stencils::keep(outline.bytes, stencil);
        }
        Ok(query)
    }

    fn prepared<DB: Driver>(
        &self,
        stencil: &Stencil,
        parameters: &[Parameter],
    ) -> Result<Prepared<DB>, SqlError> {
        let selects_rows = matches!(self.wanted, Wanted::Row(..) | Wanted::Page(..));
        let is_cached = !(selects_rows && columns::may_go_stale(self.table, DB::DIALECT));
        let mut query = Prepared { builder: Default::default(), is_cached };
        if !is_cached && DB::DIALECT == Dialect::Sqlite {
            // SQLite learns of another connection's `ALTER TABLE` only when it runs a statement.
            let table = self.table.source()?.quoted(DB::DIALECT);
            query.builder.push(format_args!("SELECT 1 FROM {table} LIMIT 0; "));
        }
        push(&mut query.builder, stencil.filled(parameters, &DB::Syntax::default())?)?;
        Ok(query)
    }

    fn write(&self, writer: &mut Writer) -> Result<SelectStatement, SqlError> {
        let Self { table, wanted, questions } = self;
        let mut select = Query::select();
        match wanted {
            Wanted::Nothing => {}
            Wanted::Row(key, class) => {
                select.columns(columns::selected(table, &[], writer.dialect));
                select.from(writer.table(table.source()?, ROOT));
                select.cond_where(match key {
                    Some(key) => writer.one_row(table, key.clone(), *class)?,
                    None => Expr::Constant(false.into()),
                });
            }
            Wanted::Count(allowed) => return Listing::new(writer, allowed)?.count(),
            Wanted::Page(allowed, page) => {
                return Listing::new(writer, allowed)?.page(page, questions);
            }
        }
        Question::add_all(questions, &mut select, writer, |_| Known::Nothing)?;
        Ok(select)
    }

    /// `None` if the text holds values, as an order by a list of them does.
    fn outline<DB: Driver>(&self) -> Option<Outline> {
        let Self { table, wanted, questions } = self;
        let mut outline = Outline::default();
        outline.number(DB::DIALECT as usize);
        outline.each(table.source().ok().as_slice(), |outline, source| outline.source(*source));
        outline.each(table.key_column().ok().as_slice(), |outline, key| outline.text(key));
        outline.each(&table.selected_columns().unwrap_or_default(), |outline, it| outline.text(it));
        outline.each(questions, |outline, Question { rule, actions, is_deny, formula }| {
            outline.rule(*rule);
            outline.numbers([*actions, (*is_deny).into()]);
            outline.formula(formula);
        });
        match wanted {
            Wanted::Nothing => outline.number(0),
            Wanted::Row(key, class) => {
                outline.numbers([1, *class as u64]);
                outline.each(key.as_slice(), Outline::term);
            }
            Wanted::Count(allowed) => {
                outline.number(2);
                outline.allowed(allowed);
            }
            Wanted::Page(allowed, Page { order, limit, offset }) => {
                outline.numbers([3, *offset, limit.is_some().into(), limit.unwrap_or(0)]);
                outline.allowed(allowed);
                outline.number(order.len());
                for (column, order) in order {
                    outline.text(column);
                    outline.number(match order {
                        Order::Asc => 0,
                        Order::Desc => 1,
                        _ => return None,
                    });
                }
            }
        }
        Some(outline)
    }
}

impl Outline {
    fn allowed(&mut self, Allowed { perm, decision, filter }: &Allowed) {
        let Decision { is_not_denied, is_granted, grants } = decision;
        self.number(perm.index().into());
        self.formula(is_not_denied);
        self.formula(is_granted);
        self.each(grants, |outline, (rule, formula)| {
            outline.rule(*rule);
            outline.formula(formula);
        });
        self.each(filter.as_slice(), Self::condition);
    }

    fn rule(&mut self, rule: RuleId) {
        self.numbers(match rule {
            RuleId::Declared(number) => [0, number as u64],
            RuleId::Added(number) => [1, number as u64],
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_has_its_own_outline() {
        let [a, b, c] = [RuleId::Declared(0), RuleId::Declared(1), RuleId::Added(0)].map(|rule| {
            let mut outline = Outline::default();
            outline.rule(rule);
            outline.bytes
        });
        assert!(a != b && b != c && a != c);
    }
}
