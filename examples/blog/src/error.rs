//! Errors and refusals as pages.

use axum::Extension;
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use minijinja::context;
use permission_core::PermissionDenied;
use permission_core::axum::{ObjectError, Refusal};
use permission_core::sqlx::{FetchError, SqlError};

use crate::pages::{self, Visitor};

pub type Result<T = Response> = std::result::Result<T, Error>;

pub enum Error {
    Denied(PermissionDenied),
    NotFound,
    /// The request cannot be carried out, and the visitor is told why.
    Rejected(StatusCode, &'static str),
    Internal(String),
}

/// The guards passed, and then the write's own filter refused.
pub const NO_LONGER: Error = Error::Rejected(StatusCode::FORBIDDEN, "You may no longer do that.");

impl From<PermissionDenied> for Error {
    fn from(denied: PermissionDenied) -> Self {
        Self::Denied(denied)
    }
}

macro_rules! internal {
    ($($error:ty),*) => {$(
        impl From<$error> for Error {
            fn from(error: $error) -> Self {
                Self::Internal(format!("{error:#}"))
            }
        }
    )*};
}

internal!(
    sqlx::Error,
    FetchError,
    SqlError,
    minijinja::Error,
    axum_login::Error<crate::store::Store>,
    tower_sessions::session::Error
);

/// The text of an error page. [`dress`] renders it, since only it knows the visitor.
#[derive(Clone)]
struct Notice(&'static str);

fn notice(status: StatusCode, text: &'static str) -> Response {
    (status, Extension(Notice(text))).into_response()
}

const NOT_FOUND: &str = "There is no such page.";

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        match self {
            Self::Denied(denied) => denied.into_response(),
            Self::NotFound => notice(StatusCode::NOT_FOUND, NOT_FOUND),
            Self::Rejected(status, why) => notice(status, why),
            Self::Internal(cause) => {
                eprintln!("error: {cause}");
                notice(StatusCode::INTERNAL_SERVER_ERROR, "Something went wrong.")
            }
        }
    }
}

pub fn refusal_page(refusal: &Refusal) -> Option<Response> {
    match refusal {
        Refusal::Forbidden(_) => Some(notice(StatusCode::FORBIDDEN, "You may not do that.")),
        Refusal::NotFound => Some(notice(StatusCode::NOT_FOUND, NOT_FOUND)),
        _ => None,
    }
}

pub async fn dress(user: Visitor, request: Request, next: Next) -> Response {
    let response = next.run(request).await;
    if let Some(error @ (ObjectError::Failed(_) | ObjectError::Unavailable(_))) =
        response.extensions().get()
    {
        eprintln!("error: {error}");
    }
    let Some(Notice(text)) = response.extensions().get() else { return response };
    let status = response.status();
    (
        status,
        // The page names the visitor, and may be a refusal.
        [(header::CACHE_CONTROL, "no-store")],
        pages::render(
            "error.html",
            &user,
            context! { status => status.to_string(), text => *text },
        ),
    )
        .into_response()
}
