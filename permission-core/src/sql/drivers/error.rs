//! The errors of the calls that run a query.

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

/// Declares a driver's `AccessError`, beside its `FetchError`.
macro_rules! access_error {
    ($database:ty) => {
        /// Why a call of `Access` gave no result.
        ///
        /// With axum and actix-web it is a response, which never shows the cause. `?` turns a guard's refusal
        /// and a database's error into it, so a handler needs no error type of its own.
        #[derive(Debug)]
        #[non_exhaustive]
        pub enum AccessError {
            /// 404: there is no such row, or the user may not view it.
            NotFound,
            /// The user may not do this. The response is a guard's.
            Denied($crate::decide::refusal::PermissionDenied),
            /// 409: the write is permitted, but its row has changed or is gone. Load it again.
            Conflict,
            /// 500: the rules have no SQL form, or the database failed, as on a broken constraint.
            Failed(FetchError),
        }

        impl From<$crate::decide::refusal::PermissionDenied> for AccessError {
            fn from(denied: $crate::decide::refusal::PermissionDenied) -> Self {
                Self::Denied(denied)
            }
        }

        impl From<FetchError> for AccessError {
            fn from(error: FetchError) -> Self {
                Self::Failed(error)
            }
        }

        impl From<SqlError> for AccessError {
            fn from(error: SqlError) -> Self {
                Self::Failed(error.into())
            }
        }

        impl From<$database> for AccessError {
            fn from(error: $database) -> Self {
                Self::Failed(error.into())
            }
        }

        impl std::fmt::Display for AccessError {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self {
                    Self::NotFound => f.write_str("there is no such row"),
                    Self::Denied(denied) => denied.fmt(f),
                    Self::Conflict => {
                        f.write_str("the row has changed or is gone since it was loaded")
                    }
                    Self::Failed(error) => error.fmt(f),
                }
            }
        }

        impl std::error::Error for AccessError {
            fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
                if let Self::Failed(error) = self { error.source() } else { None }
            }
        }
    };
}

pub(super) use {access_error, fetch_error};
