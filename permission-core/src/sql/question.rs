//! The order of a decision, written for every row at once. It mirrors `decide`.

use sea_query::{Condition, DynIden, TableRef, Value};

use super::pred::Column;
use super::row::{Row, Statement, identifier};
use super::side::not_loaded;
use super::{Pred, Route, SqlError};
use crate::decide::{Dynamic, Question, Wide, fitting_question};
use crate::model::user::AnyUser;
use crate::rule::Test;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::truth::Truth;
use crate::{Perm, Permission, PermissionLogic, Permissioned, Reason};

pub(super) struct Filter {
    pub table: TableRef,
    pub key: Result<Column, SqlError>,
    pub whole: Pred,
    pub decision: Decision,
}

impl Filter {
    /// `user_id` is `None` for anonymous and for inactive users.
    pub fn new(
        user: Option<&dyn AnyUser>,
        user_id: Option<Value>,
        perm: Permission,
        alias: Option<DynIden>,
    ) -> Result<Self, SqlError> {
        let asked = fitting_question(user, perm, Wide::Every.into());
        let asked = asked.map_err(|reason| SqlError::permission(perm.as_str(), *reason))?;
        let table = perm.model().table();
        let root =
            identifier(&alias.map_or(table.name.unwrap_or_default().into(), |it| it.inner()));
        let statement =
            Statement { user_id, root, aliases: 0.into(), open_permissions: Vec::new().into() };
        let row = Row::new(&statement, table, statement.root.clone())?;

        let decision = AnySqlQuestion { row: &row, asked }.decide();
        let whole = decision.clone().on(&row);
        Ok(Self { key: row.key(), table: row.source, whole, decision })
    }
}

#[derive(Clone)]
pub(super) struct Decision {
    is_not_denied: Pred,
    is_granted: Pred,
}

impl Decision {
    /// The decision is yes where one of these holds.
    pub fn alternatives(self) -> Result<Vec<Condition>, SqlError> {
        let parts = self.is_granted.split().into_iter();
        parts.map(|part| Pred::all([self.is_not_denied.clone(), part]).into_condition()).collect()
    }

    fn on(self, row: &Row<'_>) -> Pred {
        Pred::all([self.is_not_denied, row.as_union(self.is_granted)])
    }
}

pub struct AnySqlQuestion<'a> {
    row: &'a Row<'a>,
    /// It has no object.
    asked: AnyQuestion<'a>,
}

impl<'a> AnySqlQuestion<'a> {
    fn decide(&self) -> Decision {
        let (open, perm) = (&self.row.statement.open_permissions, self.asked.perm);
        if open.borrow().contains(&perm) {
            let is_granted =
                Pred::Unsupported(SqlError::SelfDelegation { model: perm.model().info().ident });
            return Decision { is_not_denied: Pred::Constant(true), is_granted };
        }
        open.borrow_mut().push(perm);
        let decision = perm.model().slot().read(|changes| {
            let is_granted = Dynamic { question: self.asked, changes }.outright_if(true).is_some();
            let (mut denies, mut grants) = (Vec::new(), vec![Pred::Constant(is_granted)]);
            changes.each_rule_for(perm, &mut |rule| {
                if rule.is_deny() {
                    denies.push(rule.test.sql(self));
                } else if !is_granted {
                    grants.push(rule.test.sql(self));
                }
            });
            Decision { is_not_denied: Pred::any(denies).not(), is_granted: Pred::any(grants) }
        });
        open.borrow_mut().pop();
        decision
    }

    /// The whole decision of the rows at the route's end.
    pub fn via(&self, route: &Route, perm: Permission) -> Pred {
        let asked = AnyQuestion { perm, ..self.asked };
        self.row.reaches(route, perm.model().table(), &|row| {
            AnySqlQuestion { row, asked }.decide().on(row)
        })
    }

    /// The user's own code, which is never asked about the anonymous user.
    pub fn opaque(&self, error: SqlError) -> Pred {
        if self.asked.user.is_some() { Pred::Unsupported(error) } else { Pred::Constant(false) }
    }

    pub fn typed<M: Permissioned>(&self) -> Result<SqlQuestion<'a, M>, SqlError> {
        let unfit = || SqlError::permission(self.asked.perm.as_str(), Reason::WrongUserType);
        let Question { user, perm, .. } = self.asked.typed().ok_or_else(unfit)?;
        Ok(SqlQuestion { row: self.row, user, perm })
    }
}

pub struct SqlQuestion<'a, M: Permissioned> {
    pub row: &'a Row<'a>,
    /// `None` for anonymous and for inactive users.
    pub user: Option<&'a M::User>,
    pub perm: Perm<M>,
}

impl<'a, M: Permissioned> SqlQuestion<'a, M> {
    pub fn without_object(&self) -> Question<'a, M> {
        Question { user: self.user, perm: self.perm, scope: Wide::Every.into() }
    }

    pub fn erased(&self) -> AnySqlQuestion<'a> {
        AnySqlQuestion { row: self.row, asked: self.without_object().into() }
    }

    /// The answer of a test that reads no row.
    pub fn settled<T: Test<M>>(&self, test: &T) -> Option<Pred> {
        (!T::READS_OBJECT).then(|| match test.test(self.without_object()) {
            Truth::Unknown(doubt) => Pred::Unsupported(not_loaded(doubt)),
            truth => Pred::Constant(truth.is_yes()),
        })
    }

    pub fn logic(&self, logic: &impl PermissionLogic<M>) -> Pred {
        match self.user.and_then(|user| logic.sql_condition(user, self.perm, &self.row.alias)) {
            Some(condition) => Pred::test(condition),
            None => self
                .erased()
                .opaque(SqlError::CustomLogic { model: M::__INFO.ident, logic: logic.describe() }),
        }
    }
}
