//! What a handler fails with.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use permission_core::sqlx::AccessError;

pub enum Error {
    Access(AccessError),
    /// The body is well-formed, but holds a value that the tracker does not store.
    Unfit,
}

/// From a guard's refusal and from the errors of queries too.
impl<E: Into<AccessError>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Access(error.into())
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        match self {
            Self::Unfit => StatusCode::UNPROCESSABLE_ENTITY.into_response(),
            Self::Access(AccessError::Failed(error)) => {
                eprintln!("a request failed: {error}");
                StatusCode::INTERNAL_SERVER_ERROR.into_response()
            }
            Self::Access(error) => error.into_response(),
        }
    }
}
