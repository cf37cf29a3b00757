//! The error of a call that runs a query.

/// Declares a driver's `FetchError`, for the driver's own error type.
macro_rules! fetch_error {
    ($(#[$doc:meta])* $database:ty) => {
        $(#[$doc])*
        #[derive(Debug)]
        #[non_exhaustive]
        pub enum FetchError {
            /// The rules have no SQL form.
            Sql(SqlError),
            /// The query failed.
            Database($database),
        }

        impl From<SqlError> for FetchError {
            fn from(error: SqlError) -> Self {
                Self::Sql(error)
            }
        }

        impl From<$database> for FetchError {
            fn from(error: $database) -> Self {
                Self::Database(error)
            }
        }

        impl std::fmt::Display for FetchError {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self {
                    Self::Sql(error) => error.fmt(f),
                    Self::Database(error) => error.fmt(f),
                }
            }
        }

        impl std::error::Error for FetchError {
            fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
                match self {
                    Self::Sql(error) => error.source(),
                    Self::Database(error) => error.source(),
                }
            }
        }
    };
}

pub(super) use fetch_error;
