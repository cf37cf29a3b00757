//! The statement that is run: the caller's text, with a filter for each `may(..)`.

use sqlx::error::BoxDynError;
use sqlx::{Arguments, Encode, Type};

use super::super::push_filter::written;
use super::super::statement::{Prepared, translator};
use super::super::{Backend, Bindable, FetchError};
use super::checks::is_same_table;
use crate::model::binding::Dialect;
use crate::model::table::SqlNames;
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::sql::SqlError;
use crate::sql::request::{Target, Wanted, Write};
use crate::sql::storage::quoted;
use crate::sql::surroundings::{self, Position, refuse};
use crate::sql::write::template::Statement;

/// The caller's statement, as the macro has read it.
pub struct Text<'a> {
    pub sql: &'static str,
    pub readings: &'a [(Dialect, &'a [Placed])],
}

/// A hole, with its start and end in the text.
type Placed = (usize, usize, Hole);

pub enum Hole {
    /// The index of one of the caller's arguments, on a database that binds by position.
    Argument(usize),
    Call(Call),
}

pub struct Call {
    /// An index into the statement's permissions.
    pub perm: usize,
    pub table: SqlNames,
    pub alias: &'static str,
    /// The entries of a `WITH` that can be read at its place.
    pub entries: &'static [&'static str],
    /// An outer join may give a row of NULLs in the table's place.
    pub may_be_missing: bool,
    pub usage: Usage,
}

#[derive(PartialEq)]
pub enum Usage {
    /// Its value counts, so it must not be NULL.
    Value,
    /// It is one of the conditions that a row must all meet.
    Filter,
    /// The same in a query that nothing else narrows to few rows.
    List,
}

/// One of the caller's arguments.
pub trait Argument<DB: Backend> {
    fn add_to(&self, arguments: &mut DB::Arguments) -> Result<(), BoxDynError>;
}

impl<'q, DB: Backend, T: Encode<'q, DB> + Type<DB> + Copy> Argument<DB> for T {
    fn add_to(&self, arguments: &mut DB::Arguments) -> Result<(), BoxDynError> {
        arguments.add(*self)
    }
}

impl Text<'_> {
    /// The caller's arguments come twice: as sqlx has encoded them, and each by itself.
    pub(super) fn statement<DB: Backend, U: PermissionUser<Id: Bindable<DB>>>(
        &self,
        user: Option<&U>,
        perms: &[Permission],
        (encoded, arguments): (DB::Arguments, &[&dyn Argument<DB>]),
    ) -> Result<Prepared<DB>, FetchError> {
        let reading = self.readings.iter().find(|(dialect, _)| *dialect == DB::DIALECT);
        let (_, holes) = reading.ok_or_else(|| refuse("was not read for this database"))?;
        // PostgreSQL numbers its parameters, so ours can come after the caller's.
        let is_numbered = DB::DIALECT == Dialect::Postgres;
        let (mut query, mut done) = (Prepared::<DB>::after(is_numbered.then_some(encoded)), 0);
        for (start, end, hole) in *holes {
            query.sql.push_str(&self.sql[done..*start]);
            match hole {
                Hole::Argument(index) => {
                    let argument =
                        arguments.get(*index).ok_or_else(|| refuse("has too few arguments"))?;
                    query.bind(|it| argument.add_to(it)).map_err(sqlx::Error::Encode)?;
                }
                Hole::Call(call) => {
                    query.push(self.filter::<DB, U>(user, perms[call.perm], call, *start)?)?
                }
            }
            done = *end;
        }
        query.sql.push_str(&self.sql[done..]);
        Ok(query)
    }

    fn filter<DB: Backend, U: PermissionUser<Id: Bindable<DB>>>(
        &self,
        user: Option<&U>,
        perm: Permission,
        call: &Call,
        start: usize,
    ) -> Result<Statement, SqlError> {
        let target = Target::new(perm.model().table(), Some(call.alias.into()));
        let source = target.source()?;
        if !is_same_table(DB::DIALECT, (source.schema, source.name), call.table) {
            let (named, own) = (call.table.1, source.name);
            return Err(refuse(format!(
                "asks `{perm}` of the table `{named}`, and not of `{own}`"
            )));
        }
        let mut opening = "(".to_owned();
        if call.may_be_missing {
            let [alias, key] = [call.alias, &target.key()?].map(|it| quoted(it, DB::DIALECT));
            opening += &format!("{alias}.{key} IS NOT NULL AND ");
        }
        let translator = translator::<DB, U>(user, perm)?;
        let (decision, formulas) = (translator.decision(perm)?, translator.formulas.borrow());
        let filter = (&*formulas, decision.is_allowed);
        if !call.entries.is_empty() {
            let is_entry = |name: &str| call.entries.iter().any(|it| it.eq_ignore_ascii_case(name));
            surroundings::check_entries(filter, is_entry)?;
        }
        let wanted = match call.usage {
            // Row by row, the database might read the whole table to find the user's few.
            Usage::List if formulas.facts(decision.is_granted).starts_at_user => {
                Wanted::TwoValuedFilter
            }
            _ if DB::DIALECT != Dialect::MySql => Wanted::RowFilter(Write::default()),
            _ => {
                let (before, after) = self.sql.split_at(start);
                let position = Position::between(before, after, DB::DIALECT).map_err(refuse)?;
                Wanted::RowFilter(surroundings::visible_write(
                    &position,
                    DB::DIALECT,
                    &target,
                    filter,
                )?)
            }
        };
        drop(formulas);
        let request = translator.into_request(target, decision, Vec::new(), wanted);
        let mut statement = written::<DB>(request, "")?;
        let first = statement.values.first_mut().map_or(&mut statement.end, |(text, _)| text);
        first.insert_str(0, &opening);
        statement.end.push_str(if call.usage == Usage::Value { " IS TRUE)" } else { ")" });
        Ok(statement)
    }
}
