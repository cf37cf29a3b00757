//! Looks up the SQL names that Diesel's `table!` gives a table and its columns.
//!
//! A struct's attributes have only the Rust names, which differ if `table!` has `sql_name` or a schema.
//! Without a Diesel feature, the Rust names are used.

/// A value for `Table::declared` or `Table::declared_key`.
#[cfg(feature = "_diesel")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_table {
    (names $($module:tt)*) => {
        $crate::__private::Some(|| {
            static NAMES: $crate::__private::DieselNames = $crate::__private::DieselNames::new();
            $crate::__private::DieselTable(&$($module)*::table).names(&NAMES)
        })
    };
    (key $($module:tt)*) => {
        $crate::__private::Some(|| $crate::__private::DieselTable(&$($module)*::table).key())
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

/// A field's `Storage`. If the table has such a column, its glob import shadows the local struct.
#[cfg(feature = "_diesel")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_column {
    ($column:ident $name:literal $($module:tt)*) => {{
        use $($module)*::columns as __columns;
        {
            #[allow(dead_code, non_camel_case_types)]
            struct $column;
            {
                #[allow(unused_imports)]
                use __columns::*;
                #[allow(unused_imports)]
                use $crate::__private::NoDieselColumn as _;
                // No variable may be bound here, since a column of its name would be in the way.
                $crate::__private::diesel_storage(
                    $crate::__private::DieselColumn::<$column>::NAME,
                    $crate::__private::DieselColumn::<$column>::EXISTS,
                    $name,
                )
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

/// Tells Diesel's calls whether the user type's id needs Diesel's own way to bind it.
#[cfg(feature = "_diesel")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_id {
    ($user:ty) => {
        $crate::__permission_diesel_id!($user: Text BigInt Integer SmallInt Binary UuidIfAny);
    };
    ($user:ty: $($sql:ident)*) => {
        impl $crate::__private::diesel::HasId<{
            #[allow(unused_imports)]
            use $crate::__private::diesel::NoSuchId as _;
            !$crate::__private::diesel::IdProbe::<<$user as $crate::PermissionUser>::Id, ()>::HOLDS && (false
                $(|| $crate::__private::diesel::IdProbe::<
                    <$user as $crate::PermissionUser>::Id,
                    ($crate::__private::diesel::$sql,),
                >::HOLDS)*)
        }> for $user {}
    };
}

#[cfg(not(feature = "_diesel"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_diesel_id {
    ($user:ty) => {};
}

/// Whether the struct has one of the traits whose derives name a table.
#[cfg(feature = "_diesel")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_has_diesel_table {
    ($model:ty) => {{
        #[allow(unused_imports)]
        use $crate::__private::NoDieselRow as _;
        $crate::__private::DieselRow::<$model>::IS_SELECTABLE
            || $crate::__private::DieselRow::<$model>::HAS_TABLE
    }};
}

#[cfg(feature = "_diesel")]
pub use self::probes::{
    DieselColumn, DieselNames, DieselRow, DieselTable, NoDieselColumn, NoDieselRow, diesel_storage,
};

#[cfg(feature = "_diesel")]
mod probes {
    use std::marker::PhantomData;
    use std::ops::Deref;
    use std::sync::OnceLock;

    use diesel::associations::HasTable;
    use diesel::query_builder::QueryFragment;
    use diesel::{Column, Expression, Selectable, Table};

    use crate::model::table::{SqlNames, Storage};

    /// Any backend will do to write a table's name.
    #[cfg(feature = "diesel-postgres")]
    type Writer = diesel::pg::Pg;
    #[cfg(all(feature = "diesel-sqlite", not(feature = "diesel-postgres")))]
    type Writer = diesel::sqlite::Sqlite;
    #[cfg(not(any(feature = "diesel-postgres", feature = "diesel-sqlite")))]
    type Writer = diesel::mysql::Mysql;

    /// The schema's name if there is one, then the table's name.
    pub type DieselNames = OnceLock<Vec<String>>;

    pub struct DieselColumn<C>(PhantomData<C>);

    pub trait NoDieselColumn {
        const NAME: Option<&'static str> = None;
        const EXISTS: bool = false;
    }

    impl<C> NoDieselColumn for DieselColumn<C> {}

    impl<C: Column> DieselColumn<C> {
        pub const NAME: Option<&'static str> = Some(C::NAME);
    }

    impl<C: Expression> DieselColumn<C> {
        pub const EXISTS: bool = true;
    }

    pub const fn diesel_storage(
        sql_name: Option<&'static str>,
        exists: bool,
        rust_name: &'static str,
    ) -> Storage {
        match sql_name {
            Some(name) => Storage::Column(name),
            // A view's column. Diesel 2.3 has no trait that would tell its name in SQL.
            None if exists => Storage::Column(rust_name),
            None => Storage::NoColumn,
        }
    }

    pub struct DieselRow<M>(PhantomData<M>);

    pub trait NoDieselRow {
        const IS_SELECTABLE: bool = false;
        const HAS_TABLE: bool = false;
    }

    impl<M> NoDieselRow for DieselRow<M> {}

    impl<M: Selectable<Writer>> DieselRow<M> {
        pub const IS_SELECTABLE: bool = true;
    }

    impl<M: HasTable> DieselRow<M> {
        pub const HAS_TABLE: bool = true;
    }

    pub struct DieselTable<T: 'static>(pub &'static T);

    impl<T: Table + QueryFragment<Writer>> DieselTable<T> {
        /// The schema and the name, parsed from generated SQL, since Diesel 2.3 exposes them in no other way.
        pub fn names(&self, known: &'static DieselNames) -> Option<SqlNames> {
            match &known.get_or_init(|| unquoted(&diesel::debug_query(self.0).to_string()))[..] {
                [name] => Some((None, name)),
                [schema, name] => Some((Some(schema), name)),
                _ => None,
            }
        }
    }

    /// The names that a text such as `"schema"."name"` begins with.
    fn unquoted(text: &str) -> Vec<String> {
        let (mut letters, mut names) = (text.chars().peekable(), Vec::new());
        while let Some(mark) = letters.next_if(|it| ['"', '`'].contains(it)) {
            let mut name = String::new();
            while let Some(letter) = letters.next() {
                if letter == mark && letters.next_if_eq(&mark).is_none() {
                    break;
                }
                name.push(letter);
            }
            names.push(name);
            letters.next_if_eq(&'.');
        }
        names
    }

    #[test]
    fn a_name_may_hold_its_quotes_and_dots() {
        assert_eq!(unquoted(r#""a"".""b"."c" -- binds: []"#), [r#"a"."b"#, "c"]);
        assert_eq!(unquoted("`a``\"` -- binds: []"), ["a`\""]);
    }

    impl<T: Table<PrimaryKey: Column>> DieselTable<T> {
        pub fn key(&self) -> &'static [&'static str] {
            const { &[T::PrimaryKey::NAME] }
        }
    }

    /// The next level of the probe, by `Deref`.
    pub struct WithCompositeKey<T>(PhantomData<T>);

    pub trait Columns {
        const NAMES: &'static [&'static str];
    }

    macro_rules! tuples {
        ($($($column:ident)*;)*) => {$(
            impl<$($column: Column),*> Columns for ($($column),*) {
                const NAMES: &'static [&'static str] = &[$($column::NAME),*];
            }
        )*};
    }

    tuples! { A B; A B C; A B C D; A B C D E; }

    impl<T: Table<PrimaryKey: Columns>> WithCompositeKey<T> {
        pub fn key(&self) -> &'static [&'static str] {
            T::PrimaryKey::NAMES
        }
    }

    /// The fallback, by `Deref`, for a view and for a key of very many columns.
    pub struct Unknown;

    impl Unknown {
        pub fn key(&self) -> &'static [&'static str] {
            &[]
        }

        pub fn names(&self, _: &DieselNames) -> Option<SqlNames> {
            None
        }
    }

    impl<T> Deref for DieselTable<T> {
        type Target = WithCompositeKey<T>;

        fn deref(&self) -> &WithCompositeKey<T> {
            &WithCompositeKey(PhantomData)
        }
    }

    impl<T> Deref for WithCompositeKey<T> {
        type Target = Unknown;

        fn deref(&self) -> &Unknown {
            &Unknown
        }
    }
}
