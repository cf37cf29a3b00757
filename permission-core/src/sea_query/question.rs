//! The order of a decision, written for every row at once. It mirrors `decide`.

use std::any::TypeId;

use sea_query::{Condition, DynIden, TableRef, Value};

use super::pred::Column;
use super::row::{Row, Statement, identifier};
use super::side::not_loaded;
use super::{Pred, Route, SqlError};
use crate::decide::{Policy, Question, Wide, outright};
use crate::rule::truth::Truth;
use crate::rule::{RuleKind, Test};
use crate::{Perm, PermissionLogic, Permissioned};

pub struct Request {
    /// `None` for anonymous and for inactive users.
    pub(super) user_id: Option<Value>,
    pub(super) alias: Option<DynIden>,
}

pub struct Filter {
    pub(super) table: TableRef,
    pub(super) key: Result<Column, SqlError>,
    pub(super) condition: Condition,
    /// The condition holds where one of these does.
    pub(super) alternatives: Vec<Condition>,
}

impl Request {
    pub fn filter<M: Permissioned>(
        self,
        user: Option<&M::User>,
        perm: Perm<M>,
    ) -> Result<Filter, SqlError> {
        let table = M::__TABLE;
        let alias = self.alias.map(|alias| identifier(&alias.inner()));
        let statement = Statement {
            user_id: self.user_id,
            root: alias.unwrap_or_else(|| identifier(table.name.unwrap_or_default())),
            aliases: 0.into(),
            open_permissions: Vec::new().into(),
        };
        let row = Row::new(&statement, table, statement.root.clone())?;
        let decision = SqlQuestion { row: &row, user, perm }.decide();
        let condition = decision.clone().on(&row).into_condition()?;
        let Decision { is_not_denied, is_granted } = decision;
        let alternatives = is_granted
            .split()
            .into_iter()
            .map(|part| Pred::all([is_not_denied.clone(), part]).into_condition());
        let alternatives = alternatives.collect::<Result<_, _>>()?;
        Ok(Filter { key: row.key(), table: row.source, condition, alternatives })
    }
}

#[derive(Clone)]
struct Decision {
    is_not_denied: Pred,
    is_granted: Pred,
}

impl Decision {
    fn on(self, row: &Row<'_>) -> Pred {
        Pred::all([self.is_not_denied, row.as_union(self.is_granted)])
    }
}

pub struct SqlQuestion<'a, M: Permissioned> {
    pub row: &'a Row<'a>,
    /// `None` for anonymous and for inactive users.
    pub user: Option<&'a M::User>,
    pub perm: Perm<M>,
}

impl<'a, M: Permissioned> SqlQuestion<'a, M> {
    fn decide(&self) -> Decision {
        let (open, asked) =
            (&self.row.statement.open_permissions, (TypeId::of::<M>(), self.perm.index()));
        if open.borrow().contains(&asked) {
            let is_granted = Pred::Unsupported(SqlError::SelfDelegation { model: M::__INFO.ident });
            return Decision { is_not_denied: Pred::Constant(true), is_granted };
        }
        open.borrow_mut().push(asked);
        let decision = M::__slot().read(|changes| {
            let is_contested = changes.is_contested(self.perm);
            let is_granted =
                self.user.and_then(|user| outright(user, self.perm, true, is_contested)).is_some();
            let (mut denies, mut grants) = (Vec::new(), vec![Pred::Constant(is_granted)]);
            changes.each_rule_for(self.perm, &mut |rule| match rule.info().kind {
                RuleKind::Deny => denies.push(rule.sql(self)),
                _ if is_granted => {}
                _ => grants.push(rule.sql(self)),
            });
            Decision { is_not_denied: Pred::any(denies).not(), is_granted: Pred::any(grants) }
        });
        open.borrow_mut().pop();
        decision
    }

    pub fn without_object(&self) -> Question<'a, M> {
        Question::new(self.user, self.perm, Wide::Every.into())
    }

    /// The answer of a test that reads no row.
    pub fn settled<T: Test<M>>(&self, test: &T) -> Option<Pred> {
        (!T::READS_OBJECT).then(|| match test.test(self.without_object()) {
            Truth::Unknown(doubt) => Pred::Unsupported(not_loaded(doubt)),
            truth => Pred::Constant(truth.is_yes()),
        })
    }

    /// The whole decision of the rows at the route's end.
    pub fn via<R: Permissioned<User = M::User>>(&self, route: &Route, perm: Perm<R>) -> Pred {
        self.row.reaches(route, R::__TABLE, &|row| {
            SqlQuestion { row, user: self.user, perm }.decide().on(row)
        })
    }

    pub fn logic(&self, logic: &impl PermissionLogic<M>) -> Pred {
        match self.user.and_then(|user| logic.sql_condition(user, self.perm, &self.row.alias)) {
            Some(condition) => Pred::test(condition),
            None => self
                .opaque(SqlError::CustomLogic { model: M::__INFO.ident, logic: logic.describe() }),
        }
    }

    /// The user's own code, which is never asked about the anonymous user.
    pub fn opaque(&self, error: SqlError) -> Pred {
        if self.user.is_some() { Pred::Unsupported(error) } else { Pred::Constant(false) }
    }
}
