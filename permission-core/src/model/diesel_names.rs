//! The names that Diesel's `table!` gives a table and its columns in SQL.
//!
//! A struct's attributes have only their names in Rust, which `sql_name` and a schema change. They
//! stand in where no feature brings Diesel.

/// A value for `Table::declared` or `Table::declared_key`.
#[cfg(feature = "_diesel")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_table {
    ($ask:ident $($module:tt)*) => {
        $crate::__private::Some(|| $crate::__private::DieselTable(&$($module)*::table).$ask())
    };
}

#[cfg(not(feature = "_diesel"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_table {
    ($($module:tt)*) => {
        $crate::__private::None
    };
}

/// A field's `Storage`. The table's column hides the local struct, if there is such a column.
#[cfg(feature = "_diesel")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_column {
    ($column:ident $name:literal $($module:tt)*) => {{
        use $($module)*::columns as __columns;
        {
            #[allow(dead_code, non_camel_case_types)]
            struct $column;
            impl $crate::__private::DieselColumn<false> for $column {}
            {
                #[allow(unused_imports)]
                use __columns::*;
                <$column as $crate::__private::DieselColumn<_>>::STORAGE
            }
        }
    }};
}

#[cfg(not(feature = "_diesel"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_column {
    ($column:ident $name:literal $($module:tt)*) => {
        $crate::__private::Storage::Column($name)
    };
}

#[cfg(feature = "_diesel")]
pub use self::probes::{DieselColumn, DieselTable};

#[cfg(feature = "_diesel")]
mod probes {
    use std::ops::Deref;

    use diesel::query_source::{NamedTable, QueryRelationField};

    use crate::model::table::{SqlNames, Storage};

    pub trait DieselColumn<const EXISTS: bool> {
        const STORAGE: Storage = Storage::NoColumn;
    }

    impl<C: QueryRelationField> DieselColumn<true> for C {
        const STORAGE: Storage = Storage::Column(C::NAME);
    }

    pub struct DieselTable<T: 'static>(pub &'static T);

    impl<T: NamedTable> DieselTable<T> {
        pub fn names(&self) -> Option<SqlNames> {
            Some((self.0.schema(), self.0.table()))
        }
    }

    impl<T: diesel::Table<PrimaryKey: QueryRelationField>> DieselTable<T> {
        pub fn key(&self) -> Option<&'static str> {
            Some(T::PrimaryKey::NAME)
        }
    }

    /// The answers for a view, whose name Diesel does not tell, and for a key of several columns.
    pub struct Unknown;

    impl Unknown {
        pub fn key(&self) -> Option<&'static str> {
            None
        }

        pub fn names(&self) -> Option<SqlNames> {
            None
        }
    }

    impl<T> Deref for DieselTable<T> {
        type Target = Unknown;

        fn deref(&self) -> &Unknown {
            &Unknown
        }
    }
}
