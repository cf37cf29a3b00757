//! The statement that is run: the caller's text, with a filter for each `may(..)`.

use std::ops::Range;
use std::sync::OnceLock;

use permission_sql_reader::{self as reader, Call, End, Page, Piece, read_statement};
use sqlx::error::BoxDynError;
use sqlx::{Arguments, Encode, Type};

use super::super::statement::{Prepared, caller};
use super::super::types::Types;
use super::super::{Backend, Bindable, FetchError};
use crate::model::binding::Dialect;
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::sql::SqlError;
use crate::sql::calls::CallersPart;
use crate::sql::calls::surroundings::{
    check_value_count, in_place_of, refuse, select_keys, unreadable,
};

/// The caller's statement. Each `permitted!` has one in a static.
pub struct Text {
    sql: &'static str,
    /// The reading for each dialect, made when the statement first runs there.
    readings: [OnceLock<Result<reader::Statement, reader::Error>>; 3],
}

/// Each permission of the statement, with its path as it is written there.
pub type Perms<'a> = &'a [(&'static str, Permission)];

enum Hole<'a> {
    /// The index of one of the caller's arguments, on a database that binds by position.
    Argument(usize),
    Call(&'a Call),
}

/// One of the caller's arguments.
pub trait Argument<DB: Backend> {
    fn add_to(&self, arguments: &mut DB::Arguments) -> Result<(), BoxDynError>;

    fn add_type_to(&self, types: &mut Types);
}

impl<'q, DB: Backend, T: Encode<'q, DB> + Type<DB> + Copy> Argument<DB> for T {
    fn add_to(&self, arguments: &mut DB::Arguments) -> Result<(), BoxDynError> {
        arguments.add(*self)
    }

    fn add_type_to(&self, types: &mut Types) {
        types.add::<DB, T>(self);
    }
}

impl Text {
    pub const fn new(sql: &'static str) -> Self {
        Self { sql, readings: [const { OnceLock::new() }; 3] }
    }

    /// The caller's arguments come twice: as sqlx has encoded them, and each by itself.
    pub(super) fn statement<DB: Backend, U: PermissionUser<Id: Bindable<DB>>>(
        &self,
        user: Option<&U>,
        perms: Perms<'_>,
        (encoded, arguments): (DB::Arguments, &[&dyn Argument<DB>]),
    ) -> Result<Prepared<DB>, FetchError> {
        // PostgreSQL numbers its parameters, so ours can come after the caller's.
        let is_numbered = DB::DIALECT == Dialect::Postgres;
        let mut query = Prepared::<DB>::after(is_numbered.then_some(encoded));
        arguments.iter().for_each(|argument| argument.add_type_to(&mut query.types));
        let mut written = Vec::<(&Call, Range<usize>)>::new();
        let mut done = 0;
        for (span, hole) in self.holes(DB::DIALECT)? {
            query.sql.push_str(&self.sql[done..span.start]);
            done = span.end;
            let call = match hole {
                Hole::Call(call) => call,
                Hole::Argument(index) => {
                    bind(&mut query, arguments, index)?;
                    continue;
                }
            };
            // A database sees that a column is what the query groups or orders by only if both have the
            // same parameters. Where none can be used twice, the column's number stands for it.
            let earlier =
                written.iter().find(|(other, _)| is_numbered && is_same_call(other, call));
            match (earlier, call.ordinal) {
                (Some((_, text)), _) => query.sql.extend_from_within(text.clone()),
                (None, Some(ordinal)) => query.sql.push_str(&ordinal.to_string()),
                (None, None) => {
                    let found = perms.iter().find(|(path, _)| *path == call.perm);
                    let (_, perm) =
                        found.ok_or_else(|| refuse("was not read for this database"))?;
                    let start = query.sql.len();
                    let filter = in_place_of(&caller::<DB, U>(user), *perm, call, DB::DIALECT)?;
                    for (piece, part) in filter.split_at_callers_parts() {
                        query.push(piece)?;
                        if let Some((part, page)) = part.zip(call.page.as_ref()) {
                            self.push_part(&mut query, (part, page), (*perm, call), arguments)?;
                        }
                    }
                    written.push((call, start..query.sql.len()));
                }
            }
        }
        query.sql.push_str(&self.sql[done..]);
        check_value_count(query.value_count(), DB::DIALECT)?;
        Ok(query)
    }

    /// Repeats a part of the caller's page inside its filter.
    fn push_part<DB: Backend>(
        &self,
        query: &mut Prepared<DB>,
        (part, page): (CallersPart, &Page),
        (perm, call): (Permission, &Call),
        arguments: &[&dyn Argument<DB>],
    ) -> Result<(), FetchError> {
        let pieces = match (part, &page.end) {
            (CallersPart::Keys, _) => {
                query.sql.push_str(&select_keys(perm, call, DB::DIALECT)?);
                &page.rows
            }
            (CallersPart::End, End::Computed(pieces)) => pieces,
            (CallersPart::End, End::Rows(rows)) => &vec![Piece::Text(rows.to_string())],
        };
        for piece in pieces {
            match piece {
                Piece::Text(text) => query.sql.push_str(text),
                Piece::Argument(index) => bind(query, arguments, *index)?,
            }
        }
        Ok(())
    }

    /// In source order.
    fn holes(&self, dialect: Dialect) -> Result<Vec<(&Range<usize>, Hole<'_>)>, SqlError> {
        let reading = self.readings[dialect as usize]
            .get_or_init(|| read_statement(self.sql, dialect.into()));
        let reader::Statement { calls, parameters } = reading.as_ref().map_err(unreadable)?;
        let mut holes = Vec::from_iter(calls.iter().map(|call| (&call.span, Hole::Call(call))));
        holes.extend(parameters.iter().map(|(span, index)| (span, Hole::Argument(*index))));
        holes.sort_by_key(|(span, _)| span.start);
        Ok(holes)
    }
}

fn bind<DB: Backend>(
    query: &mut Prepared<DB>,
    arguments: &[&dyn Argument<DB>],
    index: usize,
) -> Result<(), FetchError> {
    let argument = arguments.get(index).ok_or_else(|| refuse("has too few arguments"))?;
    Ok(query.bind(|it| argument.add_to(it)).map_err(sqlx::Error::Encode)?)
}

fn is_same_call(first: &Call, second: &Call) -> bool {
    first.perm == second.perm
        && first.table == second.table
        && first.place == second.place
        && first.page == second.page
}
