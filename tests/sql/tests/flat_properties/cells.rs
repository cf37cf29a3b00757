//! Reading the seeded tables, whose columns are wider than some of the fields' types.

use permission_core::MaybeLoaded;
use permission_tests::world::{Priority, Status};
use sqlx::Row;

pub trait Cells {
    fn integer(&self, column: &str) -> Option<i64>;
    fn flag(&self, column: &str) -> Option<bool>;
    fn text(&self, column: &str) -> Option<String>;
}

macro_rules! rows {
    ($($row:ty),*) => {$(
        impl Cells for $row {
            fn integer(&self, column: &str) -> Option<i64> {
                self.get(column)
            }

            fn flag(&self, column: &str) -> Option<bool> {
                self.get(column)
            }

            fn text(&self, column: &str) -> Option<String> {
                self.get_unchecked(column)
            }
        }
    )*};
}

rows!(sqlx::sqlite::SqliteRow, sqlx::postgres::PgRow, sqlx::mysql::MySqlRow);

pub trait Field {
    fn read(row: &dyn Cells, column: &str) -> Self;
}

macro_rules! fields {
    ($($field:ty = $read:ident, $convert:expr;)*) => {$(
        impl Field for $field {
            fn read(row: &dyn Cells, column: &str) -> Self {
                $convert(row.$read(column))
            }
        }
    )*};
}

fields! {
    i64 = integer, Option::unwrap;
    bool = flag, Option::unwrap;
    Option<i64> = integer, std::convert::identity;
    Option<bool> = flag, std::convert::identity;
    Option<String> = text, std::convert::identity;
    Option<i32> = integer, |it: Option<i64>| it?.try_into().ok();
    Option<Priority> = integer,
        |it: Option<i64>| Some([Priority::Low, Priority::Normal, Priority::High][it? as usize]);
    Option<Status> = text, |text: Option<String>| {
        [Status::Draft, Status::InReview, Status::Live].into_iter().find(|it| Some(format!("{it:?}")) == text)
    };
}

impl<T> Field for MaybeLoaded<T> {
    fn read(_: &dyn Cells, _: &str) -> Self {
        Self::NotLoaded
    }
}

/// `FromRow` for all three databases. A column has its field's name unless it is given.
macro_rules! flat {
    ($model:ident: $($field:ident $(= $column:literal)?),*) => {
        impl<R: sqlx::Row + crate::cells::Cells> sqlx::FromRow<'_, R> for $model {
            fn from_row(row: &R) -> sqlx::Result<Self> {
                Ok(Self { $($field: crate::cells::Field::read(row, [$($column,)? stringify!($field)][0])),* })
            }
        }

        impl crate::Flat for $model {
            fn id(&self) -> i64 {
                self.id
            }
        }
    };
}

pub(crate) use flat;
