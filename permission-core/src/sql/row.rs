//! Following routes from one row of a table.

use std::cell::{Cell, RefCell};

use sea_query::{DynIden, Expr, ExprTrait, IntoTableRef, TableRef, Value};

use super::pred::{Column, Selection};
use super::route::{Place, Step};
use super::side::{Holds, check_bindable};
use super::{Pred, Route, Side, SqlError};
use crate::Permission;
use crate::model::table::Table;
use crate::rule::condition::Comparison;

/// The user's table and the name of the id's field, if a derive told them.
type IdField = Option<(&'static Table, &'static str)>;

/// What all the rows of one filter share.
pub(super) struct Statement {
    /// `None` for the anonymous user.
    pub user_id: Option<Value>,
    /// The name that the caller's query gives the table. No alias may hide it.
    pub root: DynIden,
    pub aliases: Cell<u32>,
    /// The permissions that `via` is in the middle of writing.
    pub open_permissions: RefCell<Vec<Permission>>,
}

impl Statement {
    fn fresh_alias(&self) -> DynIden {
        self.aliases.set(self.aliases.get() + 1);
        let alias = format!("perm_{}", self.aliases.get());
        if self.root.inner().eq_ignore_ascii_case(&alias) {
            self.fresh_alias()
        } else {
            alias.into()
        }
    }
}

pub struct Row<'a> {
    pub(super) statement: &'a Statement,
    table: &'static Table,
    pub(super) source: TableRef,
    pub(super) alias: DynIden,
}

/// sea-query escapes quotes only in identifiers that it owns.
pub(super) fn identifier(name: &str) -> DynIden {
    name.to_owned().into()
}

fn table_ref(schema: Option<&str>, name: &str) -> TableRef {
    match schema {
        Some(schema) => (identifier(schema), identifier(name)).into_table_ref(),
        None => identifier(name).into_table_ref(),
    }
}

impl<'a> Row<'a> {
    pub(super) fn new(
        statement: &'a Statement,
        table: &'static Table,
        alias: DynIden,
    ) -> Result<Self, SqlError> {
        let name = table.name.ok_or(SqlError::MissingTable { model: table.owner })?;
        let mut source = table_ref(table.schema, name);
        if alias.inner() != name {
            source = source.alias(alias.clone());
        }
        Ok(Self { statement, table, source, alias })
    }

    pub(super) fn key(&self) -> Result<Column, SqlError> {
        let key = self.table.key.ok_or(SqlError::MissingKey { model: self.table.owner })?;
        Ok(self.column(self.table.column_of(key)))
    }

    /// The same condition, as a union of keys where that is faster.
    pub(super) fn as_union(&self, condition: Pred) -> Pred {
        let parts = condition.split();
        let has_subquery = parts.iter().any(|part| !matches!(part, Pred::NamesUser(_)));
        match self.key() {
            Ok(key) if parts.len() > 1 && has_subquery => {
                let selections = parts.into_iter().map(|part| match part {
                    Pred::Related(related) if related.0 == key => related.1,
                    // The table's own name inside the subquery hides the outer row.
                    filter => self.select(key.clone(), filter),
                });
                let selections = selections.collect();
                Pred::Union(Box::new((key, selections)))
            }
            _ => Pred::any(parts),
        }
    }

    /// `oneself`
    pub fn is_user(&self, id_field: IdField) -> Pred {
        match (&self.statement.user_id, id_field) {
            (None, _) => Pred::Constant(false),
            (_, Some((_, field))) => self.holds_user_id(self.column(self.table.column_of(field))),
            (_, None) => Pred::Unsupported(SqlError::unsupported(
                "oneself",
                "needs the column of the user's id; derive `PermissionUser`",
            )),
        }
    }

    /// `author` and `collaborators`. `holds_id`: the route ends at ids, not at users.
    pub fn names_user(&self, route: &Route, holds_id: bool, id_field: IdField) -> Pred {
        if self.statement.user_id.is_none() {
            return Pred::Constant(false);
        }
        self.walk(&route.steps, &|row, last| match id_field {
            Some((users, id))
                if !holds_id
                    && (users.key != Some(id)
                        || matches!(last.place(true)?, Place::Reverse(_))) =>
            {
                row.enter(last, users, |user| user.is_user(id_field))
            }
            _ => row.value(last, !holds_id, |column| self.holds_user_id(column)),
        })
    }

    pub fn is_true(&self, side: Side) -> Pred {
        self.column_test(side, &|column| Pred::test(Expr::col(column)))
    }

    pub fn is_some(&self, side: Side) -> Pred {
        let is_present = |column| Pred::test(Expr::col(column).is_not_null());
        let Side::Column { route, holds: Holds::Relation(target), .. } = side else {
            return self.column_test(side, &is_present);
        };
        self.walk(&route.steps, &|row, last| match (last.place(true)?, target) {
            (Place::Reverse(_), Some(target)) => row.enter(last, target, |_| Pred::Constant(true)),
            _ => row.value(last, true, is_present),
        })
    }

    pub fn compare(&self, left: Side, comparison: Comparison, right: Side) -> Pred {
        if let Err(error) = comparison.check(&left, &right) {
            return Pred::Unsupported(error);
        }
        match (left, right) {
            (Side::Unsupported(error), _) | (_, Side::Unsupported(error)) => {
                Pred::Unsupported(error)
            }
            (column, Side::Values { values, .. }) => {
                self.column_test(column, &|column| comparison.with_values(column, &values))
            }
            (Side::Values { values, .. }, column) => self
                .column_test(column, &|column| comparison.mirrored().with_values(column, &values)),
            (left, Side::Column { route, .. }) => self.column_test(left, &|left| {
                let compare = |right| comparison.apply(Expr::col(left.clone()), Expr::col(right));
                self.walk(&route.steps, &|row, last| row.value(last, false, compare))
            }),
        }
    }

    /// Whether `test` holds for some row of `target` at the route's end.
    pub(super) fn reaches(
        &self,
        route: &Route,
        target: &'static Table,
        test: &dyn Fn(&Row<'_>) -> Pred,
    ) -> Pred {
        self.walk(&route.steps, &|row, last| row.enter(last, target, test))
    }

    fn column_test(&self, side: Side, test: &dyn Fn(Column) -> Pred) -> Pred {
        match side {
            Side::Column { route, .. } => {
                self.walk(&route.steps, &|row, last| row.value(last, false, test))
            }
            Side::Unsupported(error) => Pred::Unsupported(error),
            Side::Values { text, .. } => {
                Pred::Unsupported(SqlError::unsupported(text, "is not a column"))
            }
        }
    }

    /// Follows all steps but the last, which `at_end` is given with its row.
    fn walk(
        &self,
        steps: &[Step],
        at_end: &dyn Fn(&Row<'_>, &Step) -> Result<Pred, SqlError>,
    ) -> Pred {
        match steps {
            [] => Ok(Pred::Constant(false)),
            [last] => at_end(self, last),
            [first, rest @ ..] => self.enter(first, rest[0].table, |row| row.walk(rest, at_end)),
        }
        .into()
    }

    /// Whether `test` holds for some row of `target` that the step's field refers to.
    fn enter(
        &self,
        step: &Step,
        target: &'static Table,
        test: impl FnOnce(&Row<'_>) -> Pred,
    ) -> Result<Pred, SqlError> {
        let row = Row::new(self.statement, target, self.statement.fresh_alias())?;
        let filter = test(&row);
        if let Place::Reverse(column) = step.place(true)? {
            return Ok(Pred::related(self.key()?, row.select(row.column(column), filter)));
        }
        let selection = row.select(row.key()?, filter);
        self.value(step, true, |column| Pred::related(column, selection))
    }

    /// Whether `test` holds for some value that is stored for the step's field.
    fn value(
        &self,
        step: &Step,
        is_relation: bool,
        test: impl FnOnce(Column) -> Pred,
    ) -> Result<Pred, SqlError> {
        match step.place(is_relation)? {
            Place::Column(column) => Ok(test(self.column(&column))),
            Place::Reverse(_) => {
                Err(step.error("has `reverse` but holds no struct with a table; use `through`"))
            }
            Place::Through { table, from, to } => {
                let alias = self.statement.fresh_alias();
                let column = |name| Column { table: alias.clone(), name: identifier(name) };
                let source = table_ref(self.table.schema, table).alias(alias.clone());
                let selection =
                    Selection { column: column(from), source, filter: test(column(to)) };
                Ok(Pred::related(self.key()?, selection))
            }
        }
    }

    fn holds_user_id(&self, column: Column) -> Pred {
        let Some(id) = &self.statement.user_id else { return Pred::Constant(false) };
        let test = Box::new(Expr::col(column).eq(id.clone()));
        check_bindable("the user's id", id).map(|()| Pred::NamesUser(test)).into()
    }

    fn column(&self, name: &str) -> Column {
        Column { table: self.alias.clone(), name: identifier(name) }
    }

    fn select(&self, column: Column, filter: Pred) -> Selection {
        Selection { column, source: self.source.clone(), filter }
    }
}
