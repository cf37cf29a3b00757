//! What a handler fails with.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use permission_core::PermissionDenied;
use permission_core::sqlx::{FetchError, SqlError};

pub enum Error {
    Denied(PermissionDenied),
    Status(StatusCode),
    Failed(FetchError),
}

impl From<PermissionDenied> for Error {
    fn from(denied: PermissionDenied) -> Self {
        Self::Denied(denied)
    }
}

impl From<FetchError> for Error {
    fn from(error: FetchError) -> Self {
        Self::Failed(error)
    }
}

impl From<SqlError> for Error {
    fn from(error: SqlError) -> Self {
        Self::Failed(error.into())
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Failed(error.into())
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        match self {
            Self::Denied(denied) => denied.into_response(),
            Self::Status(status) => status.into_response(),
            Self::Failed(error) => {
                eprintln!("a request failed: {error}");
                StatusCode::INTERNAL_SERVER_ERROR.into_response()
            }
        }
    }
}
