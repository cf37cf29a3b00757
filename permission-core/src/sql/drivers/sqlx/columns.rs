//! A struct's fields as columns to write. The derive implements these traits for a model with `editable`.

use std::any::type_name;
use std::marker::PhantomData;
use std::sync::Arc;

use sqlx::{Type, TypeInfo};

use super::encode::{Argument, ColumnValue, class};
use super::{Backend, Bindable};
use crate::model::binding::{Bound, Class, Dialect};
use crate::model::table::Table;
use crate::sql::SqlError;
use crate::sql::calls::writes::Expected;

/// A model that [`add_row`](super::Access::add_row) and [`change_row`](super::Access::change_row) can write
/// to the database `DB`. It has a `table` and `editable(..)`, and sqlx can bind each field that is stored.
///
/// Any other field is an error at the call, unless it has `#[sqlx(skip)]`:
///
/// ```compile_fail,E0277
/// # use permission_core::{prelude::*, sqlx::Editable};
/// # #[derive(PermissionUser)] struct User { id: i64 }
/// #[derive(PartialEq)]
/// struct Colour(u8);
///
/// #[derive(Permissioned)]
/// #[permission(table = "pens", editable(colour))]
/// struct Pen { id: i64, colour: Colour }
///
/// fn is_written<DB>() where Pen: Editable<DB> {}
/// is_written::<sqlx::Sqlite>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be written, since it does not say which fields may change",
    note = "give it `#[permission(table = \"...\", editable(title, body))]`; the list may be empty"
)]
pub trait Editable<DB>: Columns<DB> {}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be written, since its columns are not known",
    note = "a model needs `#[permission(editable(..))]`",
    note = "a flattened struct needs the derives `FromRow` and `Permissioned`; if the database fills all \
            of its columns, mark its field `#[permission(generated)]`"
)]
pub trait Columns<DB> {
    /// Visits each column, and compares it with the other value's.
    #[doc(hidden)]
    fn __each_column(&self, other: &Self, visit: Visit<'_>);

    /// Resets the fields that no write stores, so that no rule decides by them: the skipped ones, and in a
    /// new value the generated ones. The error is a new value's field that holds rows of another table.
    #[doc(hidden)]
    fn __forget(&mut self, is_new: bool) -> Result<(), &'static str>;
}

#[diagnostic::on_unimplemented(
    message = "the field `{Self}` cannot be written, since it is no column of the struct's table",
    note = "give it `#[sqlx(skip)]`, no `write`, and no place in `editable(..)`; write its rows through a \
            model of their own"
)]
pub trait HasColumn<DB> {}

pub type Visit<'a> = &'a mut dyn FnMut(Cell<'_>);

#[derive(Clone, Copy)]
pub struct About {
    pub field: &'static str,
    /// Whether `editable(..)` lists the field, or it has `write`.
    pub may_change: bool,
    pub is_same: bool,
}

/// One column of a value.
pub struct Cell<'a> {
    pub(super) about: About,
    pub(super) column: &'static str,
    /// The innermost field, where `about` is of a flattened struct around it.
    pub(super) inner_field: &'static str,
    /// `None` if the database fills the column.
    pub(super) value: Option<&'a dyn CellValue>,
}

pub(super) trait CellValue {
    fn bound(&self) -> Result<Bound, SqlError>;

    /// `None` if the stored value may differ from the one that was loaded from it, as JSON or a float may.
    fn expected(&self) -> Result<Option<Expected>, SqlError>;
}

/// A field of the type `Self` is bound for `DB` in this form.
#[diagnostic::on_unimplemented(
    message = "a field of the type `{Self}` cannot be written to `{DB}`",
    note = "the type needs `Clone` and `sqlx::Type`; with `try_from = \"T\"`, implement `From` or `TryFrom` it for `T`",
    note = "if the database fills the column, mark the field `#[permission(generated)]`"
)]
pub trait Value<DB: Backend, F> {
    type Stored: Bindable<DB>;

    fn stored(&self) -> Option<Self::Stored>;
}

#[diagnostic::do_not_recommend]
impl<DB: Backend, F: Form<T, Stored: Bindable<DB>>, T: Clone> Value<DB, F> for T {
    type Stored = F::Stored;

    fn stored(&self) -> Option<F::Stored> {
        F::convert(self.clone())
    }
}

/// The reverse of what sqlx's attributes do to a column's value on its way into a field of the type `T`.
pub trait Form<T> {
    type Stored;

    fn convert(field: T) -> Option<Self::Stored>;
}

pub enum Plain {}

/// `try_from` and `json`.
pub struct Converted<S>(PhantomData<S>);

/// Both at once.
pub struct Chained<S, F>(PhantomData<(S, F)>);

/// `json(nullable)`.
pub struct Nullable<F>(PhantomData<F>);

impl<T> Form<T> for Plain {
    type Stored = T;

    fn convert(field: T) -> Option<T> {
        Some(field)
    }
}

impl<T, S: TryFrom<T>> Form<T> for Converted<S> {
    type Stored = S;

    fn convert(field: T) -> Option<S> {
        S::try_from(field).ok()
    }
}

impl<T, S: TryFrom<T>, F: Form<S>> Form<T> for Chained<S, F> {
    type Stored = F::Stored;

    fn convert(field: T) -> Option<F::Stored> {
        F::convert(S::try_from(field).ok()?)
    }
}

impl<T, F: Form<T>> Form<Option<T>> for Nullable<F> {
    type Stored = Option<F::Stored>;

    fn convert(field: Option<T>) -> Option<Self::Stored> {
        field.map_or(Some(None), |value| F::convert(value).map(Some))
    }
}

/// For a flattened field with `try_from`.
#[diagnostic::on_unimplemented(
    message = "a field of the type `{Self}` cannot be written, since it does not convert back to `{S}`",
    note = "implement `Clone` for it, and `From` it for `{S}`"
)]
pub trait ConvertsTo<S, DB>: Clone + Into<S> {}

#[diagnostic::do_not_recommend]
impl<S, DB, T: Clone + Into<S>> ConvertsTo<S, DB> for T {}

struct Field<'a, DB, F, T> {
    name: &'static str,
    value: &'a T,
    form: PhantomData<(DB, F)>,
}

impl<DB: Backend, F, T: Value<DB, F>> Field<'_, DB, F, T> {
    fn argument(&self) -> Result<(Argument<DB>, bool), SqlError> {
        let unfit = || {
            format!(
                "has a value that does not fit its column's type, `{}`",
                type_name::<T::Stored>()
            )
        };
        let stored =
            self.value.stored().ok_or_else(|| SqlError::unsupported(self.name, unfit()))?;
        let argument = Argument::new(stored);
        let is_null = argument.check()?.is_null();
        Ok((argument, is_null))
    }
}

impl<DB: Backend, F, T: Value<DB, F>> CellValue for Field<'_, DB, F, T> {
    fn bound(&self) -> Result<Bound, SqlError> {
        Ok(bound(self.argument()?.0))
    }

    fn expected(&self) -> Result<Option<Expected>, SqlError> {
        if type_name::<F>() != type_name::<Plain>() {
            return Ok(None);
        }
        let (argument, is_null) = self.argument()?;
        let (ty, dialect) = (T::Stored::type_info(), DB::DIALECT);
        // A UUID's text may be stored in another spelling.
        let is_spelled = type_name::<T>().contains("uuid::fmt::");
        let value = bound(argument);
        Ok(match class::<DB, T::Stored>() {
            _ if is_null => Some(Expected::Null),
            _ if is_spelled || ty.name().contains("JSON") => None,
            class @ (Class::Bool | Class::Text) => Some(Expected::Value(value, class)),
            Class::Uuid | Class::Bytes => Some(Expected::Value(value, Class::Other)),
            Class::Number if ty.name().contains("INT") => {
                Some(Expected::Value(value, Class::Other))
            }
            Class::Instant if dialect != Dialect::Sqlite => {
                Some(Expected::Value(value, Class::Other))
            }
            Class::Other if dialect == Dialect::Postgres => Some(Expected::Text(value)),
            _ => None,
        })
    }
}

fn bound<DB: Backend>(argument: Argument<DB>) -> Bound {
    Bound::Encoded(Arc::new(ColumnValue(Arc::new(argument))), Class::Other)
}

pub fn column<DB: Backend, F, T: Value<DB, F>>(
    about: About,
    column: &'static str,
    value: &T,
    visit: Visit<'_>,
) {
    let field = Field::<DB, F, T> { name: about.field, value, form: PhantomData };
    visit(Cell { about, column, inner_field: about.field, value: Some(&field) });
}

pub fn generated(about: About, column: &'static str, visit: Visit<'_>) {
    visit(Cell { about, column, inner_field: about.field, value: None });
}

pub fn generated_struct(about: About, table: Option<&Table>, visit: Visit<'_>) {
    let columns = table.and_then(Table::selected_columns).unwrap_or_default();
    columns.into_iter().for_each(|column| generated(about, column, visit));
}

/// What the outer struct says of the field counts for each column inside it.
pub fn flattened<DB, T: Columns<DB>>(outer: About, own: &T, other: &T, visit: Visit<'_>) {
    own.__each_column(other, &mut |cell| {
        visit(Cell {
            about: About { is_same: outer.is_same || cell.about.is_same, ..outer },
            ..cell
        });
    });
}

pub fn flattened_as<DB, T: ConvertsTo<S, DB>, S: Columns<DB>>(
    outer: About,
    own: &T,
    other: &T,
    visit: Visit<'_>,
) {
    flattened::<DB, S>(outer, &own.clone().into(), &other.clone().into(), visit);
}
