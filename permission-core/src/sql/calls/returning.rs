//! Getting a written row from the statement that writes it.

use super::by_shape::{Call, Rules};
use super::caller::Caller;
use crate::model::any_model::AnyModel;
use crate::model::binding::{Bound, Dialect};
use crate::model::table::Table;
use crate::model::user::PermissionUser;
use crate::sql::SqlError;
use crate::sql::fetched::Reader;
use crate::sql::formula::Formula;
use crate::sql::request::{Decision, Target, WRITTEN, Wanted};
use crate::sql::resolve::own_columns;
use crate::sql::storage::quoted;
use crate::sql::translate::answers::Answerer;
use crate::sql::translate::subject::Subject;
use crate::sql::write::template::Statement;

/// Whether more may happen to the row, or to others, after the write has given it. That is so for a view,
/// a partitioned table, and a trigger that does not run `BEFORE`.
const MAY_BE_OUTDATED: [&str; 2] = [
    "(SELECT CAST(CAST(c.relkind <> 'r' OR c.relhastriggers AND EXISTS (SELECT FROM pg_catalog.pg_trigger t \
     WHERE t.tgrelid = c.oid AND NOT t.tgisinternal AND t.tgtype & 2 = 0) AS integer) AS bigint) \
     FROM pg_catalog.pg_class c WHERE c.oid = to_regclass(",
    ")) AS perm_may_be_outdated",
];

/// Makes a write give the struct's columns, on SQLite and PostgreSQL.
pub fn columns(write: &mut Statement, table: &Table, dialect: Dialect) {
    let columns = table.selected_columns().map(|all| list(all.into_iter(), dialect));
    write.end += &format!(" RETURNING {}", columns.as_deref().unwrap_or("*"));
}

/// On PostgreSQL, makes a write give its row with the answers, and last a column that is 0 unless those may
/// be outdated. `changed` are the columns of an `UPDATE`.
///
/// The answers see the other rows as they were before the write. So it does nothing, and gives no reader, if
/// they read the written table, or a changed column that a foreign key may follow.
pub fn row_with_answers<U: PermissionUser<Id: Clone + Send + Sync>>(
    write: &mut Statement,
    caller: &Caller<'_, U>,
    model: &'static dyn AnyModel,
    changed: &[&'static str],
) -> Result<Option<Reader>, SqlError> {
    let (table, dialect, read) = (model.table(), Dialect::Postgres, own_columns(model));
    // A custom logic's SQL may read anything.
    let is_simple = !read.has_custom_code && !changed.iter().any(|it| read.columns.contains(it));
    let Some(columns) = table.selected_columns().filter(|_| is_simple) else { return Ok(None) };
    let (query, reader) = caller.by_shape(&Call {
        model,
        purpose: ("written row", [0; 2]),
        object: None,
        wanted: &|_| {
            (Target::new(table, Some(WRITTEN.into())), Wanted::WrittenRow(columns.clone()))
        },
        translate: &|translation| {
            let answerer = Answerer::new(translation.translator(), model, caller.identity(), None);
            let (answers, reader) = answerer.answers(Subject::own_row(table))?;
            Ok(Rules { decision: Decision::of(Formula::TRUE), answers, reader: Some(reader) })
        },
    })?;
    let (template, source) = (query.request.template(dialect)?, table.source()?);
    if template.tables.iter().any(|other| other.name == source.name) {
        return Ok(None);
    }
    let mut returned = Vec::from_iter(template.written_columns.iter().map(|it| &**it));
    returned.sort_unstable();
    returned.dedup();
    let inner = std::mem::replace(write, Statement::of_text(format!("WITH {WRITTEN} AS (")));
    write.append(inner);
    write.end +=
        &format!(" RETURNING {}) SELECT perm_row.*, ", list(returned.into_iter(), dialect));
    write.end += MAY_BE_OUTDATED[0];
    write.bind(Bound::Plain(source.quoted(dialect).into()));
    write.end += &format!("{} FROM (", MAY_BE_OUTDATED[1]);
    write.append(template.fill(&query.parameters)?);
    write.end += ") AS perm_row";
    Ok(reader)
}

fn list<'a>(columns: impl Iterator<Item = &'a str>, dialect: Dialect) -> String {
    Vec::from_iter(columns.map(|column| quoted(column, dialect))).join(", ")
}
