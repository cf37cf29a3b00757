//! Statements that write one row. Each has all of the write's demands in its `WHERE`, so it does nothing
//! unless the rules allow it at that moment.
//!
//! An `UPDATE` also *pins* the columns that rules read: they must still hold what the demands on the new
//! value took for granted.

use std::any::Any;

use super::by_shape::{Call, Rules};
use super::caller::{BoundKey, Caller, Translation};
use super::check::{Lookup, query_of};
use super::compile::Query;
use super::rows::row_by_key;
use crate::decide::Verdict;
use crate::fields::change::{self, Demand};
use crate::model::Permissioned;
use crate::model::any_model::erase;
use crate::model::binding::{Bound, Class, Dialect};
use crate::model::user::PermissionUser;
use crate::perm::{Permission, perm};
use crate::sql::fetched::Reader;
use crate::sql::formula::Formula;
use crate::sql::request::{AnswerColumn, Decision, Pin, RowWrite, Target, Wanted};
use crate::sql::resolve::actions_asked_with;
use crate::sql::resolve::columns::KeyField;
use crate::sql::storage::quoted;
use crate::sql::translate::answers::Answerer;
use crate::sql::translate::subject::Subject;
use crate::sql::translate::value_rows::address;
use crate::sql::write::template::Statement;
use crate::sql::{SqlError, values};

/// Columns, each with the value to write.
pub type Assignments = Vec<(&'static str, Bound)>;

/// What a pinned column must hold.
#[derive(Clone)]
pub enum Expected {
    Null,
    Value(Bound, Class),
    /// Its exact text, or on PostgreSQL any value that has this text.
    Text(Bound),
}

/// The row that an `UPDATE` or a `DELETE` is about.
pub struct StoredRow<'a, M> {
    pub key: &'a BoundKey,
    pub pins: Vec<(&'static str, Expected)>,
    /// The row as it was just read, if the rules are to run on that. Then they need no SQL form for its own
    /// fields, which the pins hold still.
    pub value: Option<&'a M>,
}

/// One write by one user.
pub struct Write<'a, M: Permissioned> {
    pub caller: Caller<'a, M::User>,
    pub dialect: Dialect,
    pub demands: &'a [Demand],
    /// The value after the write. A `DELETE` has none.
    pub new: Option<&'a M>,
    /// For an `INSERT`: the columns of the key that the database fills.
    pub unborn_key: &'a [&'static str],
}

/// The statements of one write. `Ok(None)` says that it is refused whatever the database holds.
impl<'a, M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync>>> Write<'a, M> {
    pub fn insert(&self, values: Assignments) -> Result<Option<Statement>, SqlError> {
        let Some(condition) = self.condition(None, &|_| Wanted::Insert)? else { return Ok(None) };
        let has_condition = !condition.request.answers.is_empty();
        let (table, dialect) = (M::__TABLE, self.dialect);
        let mut names = Vec::from_iter(values.iter().map(|(column, _)| quoted(column, dialect)));
        // Only PostgreSQL takes a row of no values. The others make a key for a NULL.
        let needs_null = names.is_empty() && dialect != Dialect::Postgres;
        if needs_null {
            names.push(quoted(table.primary_key()?.columns()[0], dialect));
        }
        let names =
            if names.is_empty() { String::new() } else { format!(" ({})", names.join(", ")) };
        // MariaDB locks the table's counter for an `INSERT .. SELECT`, so that is only for a condition.
        let is_query = has_condition || values.is_empty();
        let (opening, closing) = if is_query { ("SELECT ", "") } else { ("VALUES (", ")") };
        let source = table.source()?.quoted(dialect);
        let mut insert = Statement::of_text(format!("INSERT INTO {source}{names} {opening}"));
        for (index, (_, value)) in values.into_iter().enumerate() {
            insert.end += if index > 0 { ", " } else { "" };
            insert.bind(value);
        }
        insert.end += if needs_null { "NULL" } else { closing };
        if has_condition {
            insert.end += if dialect == Dialect::MySql { " FROM DUAL WHERE " } else { " WHERE " };
            insert.append(condition.statement(dialect)?);
        }
        Ok(Some(insert))
    }

    /// An `UPDATE` of these columns, or without any a `DELETE`.
    pub fn change(
        &self,
        row: StoredRow<'_, M>,
        values: Option<&Assignments>,
    ) -> Result<Option<Statement>, SqlError> {
        let table = M::__TABLE.source()?.quoted(self.dialect);
        let condition = self.condition(row.value, &|translation| {
            let bind = |value: &Bound| translation.builder.bindings.bind(value.clone());
            let pins = row.pins.iter().map(|(column, expected)| match expected {
                Expected::Null => (*column, Pin::Null),
                Expected::Value(value, class) => (*column, Pin::Equal(bind(value), *class)),
                Expected::Text(text) => (*column, Pin::Text(bind(text))),
            });
            Wanted::WriteOfRow(RowWrite {
                pins: pins.collect(),
                key: translation.bind_key(row.key),
            })
        });
        let Some(condition) = condition? else { return Ok(None) };
        let mut statement = Statement::of_text(match values {
            Some(_) => format!("UPDATE {table} SET "),
            None => format!("DELETE FROM {table}"),
        });
        for (index, (column, value)) in values.into_iter().flatten().enumerate() {
            statement.end += if index > 0 { ", " } else { "" };
            statement.end += &format!("{} = ", quoted(column, self.dialect));
            statement.bind(value.clone());
        }
        statement.end += " WHERE ";
        statement.append(condition.statement(self.dialect)?);
        Ok(Some(statement))
    }

    /// The demands on the old value are about the stored row, unless `old` is given.
    fn condition(
        &self,
        old: Option<&M>,
        wanted: &dyn Fn(&Translation<'_>) -> Wanted,
    ) -> Result<Option<Query<'a>>, SqlError> {
        let is_met = |demand: &Demand| match demand.on {
            change::Target::Refused(_) => false,
            change::Target::Every => {
                Verdict::wide(self.caller.user, &perm::<M>(demand.action)).is_allowed()
            }
            change::Target::Old | change::Target::New | change::Target::NewField => true,
        };
        if !self.demands.iter().all(is_met) {
            return Ok(None);
        }
        let [on_old, on_new] =
            [|on| on == change::Target::Old, change::Target::is_new].map(|it| self.actions(it));
        let new = self.new.filter(|_| on_new != 0);
        let translate = |translation: &Translation<'_>| {
            let translator = translation.translator();
            let mut decision = Decision::of(Formula::TRUE);
            let mut on_row = perms::<M>(on_old).filter(|_| old.is_none());
            if let Some(first) = on_row.next() {
                let all = translator.decision(first)?.0;
                decision =
                    on_row.try_fold(all, |all, perm| translator.also_requiring(all, perm))?;
            }
            // A call has probes for only one value.
            old.inspect(|_| translation.trace().give_up());
            let asked = [(old, on_old), (new, on_new)]
                .into_iter()
                .filter_map(|(value, all)| Some((value?, all)));
            let each = asked.flat_map(|(value, all)| {
                perms::<M>(all).map(move |it| translator.allows_value(it, value))
            });
            let answers = match translation.builder.nodes.all(each)? {
                Formula::FALSE => return Ok(Rules::without_answers(Decision::of(Formula::FALSE))),
                Formula::TRUE => Vec::new(),
                holds => vec![AnswerColumn { holds, is_deny: false }],
            };
            Ok(Rules { decision, answers, reader: None })
        };
        let (query, _) = self.caller.by_shape(&Call {
            model: erase::<M>(),
            purpose: (if old.is_some() { "write of a value" } else { "write" }, [on_old, on_new]),
            object: new.map(|new| new as _),
            wanted: &|translation| {
                self.note_unborn_key(translation);
                (Target::new(M::__TABLE, None), wanted(translation))
            },
            translate: &translate,
        })?;
        Ok(Some(query).filter(|query| query.request.decision.is_allowed != Formula::FALSE))
    }

    /// The row with this key, and after it the exact texts of these columns.
    pub fn row_with_texts(
        &self,
        key: &BoundKey,
        texts: Vec<&'static str>,
    ) -> Result<Query<'a>, SqlError> {
        let translation = self.translation()?;
        let wanted =
            Wanted::RowWithTexts(translation.bind_key(key), M::__TABLE.selected_columns(), texts);
        Ok(translation.finish(
            Target::new(M::__TABLE, None),
            Decision::of(Formula::TRUE),
            Vec::new(),
            wanted,
        ))
    }

    /// The row with this key, and what reads the answers at its end.
    pub fn row(&self, key: &BoundKey) -> Result<(Query<'a>, Reader), SqlError> {
        row_by_key(&self.caller, erase::<M>(), Some(key), &[])
    }

    /// The same. Before those answers stand the ones that the demands need of the new value, which the
    /// second reader takes.
    pub fn row_and_new(&self, key: &BoundKey) -> Result<(Query<'a>, [Reader; 2]), SqlError> {
        let translation = self.translation()?;
        let (own, reader) = self.answerer(&translation).answers(Subject::own_row(M::__TABLE))?;
        let of_new = self.new.map(|new| self.answers_of_new(&translation, new));
        let (answers, of_new) = of_new.transpose()?.unwrap_or_default();
        let wanted = Wanted::Row(Some(translation.bind_key(key)), M::__TABLE.selected_columns());
        let (target, decision) = (Target::new(M::__TABLE, None), Decision::of(Formula::TRUE));
        Ok((
            translation.finish(target, decision, [answers, own].concat(), wanted),
            [reader, of_new],
        ))
    }

    /// The answers that the demands need of a value that has no row.
    pub fn lookup(&self, new: &M) -> Result<Lookup<'a>, SqlError> {
        let translation = self.translation()?;
        let (answers, reader) = self.answers_of_new(&translation, new)?;
        Ok((query_of(translation, answers), reader))
    }

    fn answers_of_new(
        &self,
        translation: &Translation<'_>,
        new: &M,
    ) -> Result<(Vec<AnswerColumn>, Reader), SqlError> {
        let actions = perms::<M>(self.actions(change::Target::is_new))
            .fold(0, |all, it| all | actions_asked_with(it));
        self.answerer(translation).answers_for(
            Subject::Value { value: new, table: M::__TABLE, is_stored: true },
            actions,
            |_| true,
        )
    }

    fn answerer<'t>(&self, translation: &'t Translation<'_>) -> Answerer<'t> {
        Answerer::new(translation.translator(), erase::<M>(), self.caller.identity(), None)
    }

    fn translation(&self) -> Result<Translation<'a>, SqlError> {
        let mut translation = self.caller.translation(erase::<M>().view())?;
        self.note_unborn_key(&mut translation);
        Ok(translation)
    }

    fn note_unborn_key(&self, translation: &mut Translation<'_>) {
        let new = self.new.filter(|_| !self.unborn_key.is_empty());
        translation.builder.bindings.unborn_key =
            new.map(|new| (address(new), self.unborn_key.to_vec()));
    }

    /// One bit for each action that is demanded of some targets.
    fn actions(&self, counts: fn(change::Target) -> bool) -> u64 {
        let demands = self.demands.iter().filter(|demand| counts(demand.on));
        demands.fold(0, |all, demand| all | 1 << demand.action)
    }
}

fn perms<M: Permissioned>(actions: u64) -> impl Iterator<Item = Permission> {
    erase::<M>().permissions().filter(move |perm| perm.is_in(actions))
}

/// The key that a value holds. `None` is a key that no row has. `given` may stand in for a column's field.
pub fn key_of<M: Permissioned>(
    value: &M,
    caller: &Caller<'_, M::User>,
    given: impl Fn(&KeyField, Class) -> Option<Bound>,
) -> Result<Option<BoundKey>, SqlError> {
    let encoders = caller.database.encoders;
    M::__TABLE.source()?;
    let each = KeyField::of_key(M::__TABLE)?.into_iter().map(|field| {
        let class = field.binder.class(encoders);
        if let Some(part) = given(&field, class) {
            return Ok(Some((part, class)));
        }
        let part = field.read(value as &dyn Any).ok_or_else(|| SqlError::not_loaded(field.name))?;
        let part = values::checked(field.name, field.binder.bind(part, encoders))?.pop();
        Ok(part.map(|part| (part, class)))
    });
    each.collect()
}
