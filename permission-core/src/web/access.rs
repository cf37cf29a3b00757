//! A driver's `AccessError` as a response.

use super::ObjectError;

const CONFLICT: &str = "Conflict";

macro_rules! responses {
    ($driver:ident) => {
        #[cfg(feature = "axum")]
        impl axum::response::IntoResponse for crate::sql::drivers::$driver::AccessError {
            fn into_response(self) -> axum::response::Response {
                match self {
                    Self::NotFound => ObjectError::NotFound.into_response(),
                    Self::Denied(denied) => denied.into_response(),
                    Self::Conflict => (axum::http::StatusCode::CONFLICT, CONFLICT).into_response(),
                    Self::Failed(error) => failed(error.into()).into_response(),
                }
            }
        }

        #[cfg(feature = "actix-web")]
        impl actix_web::ResponseError for crate::sql::drivers::$driver::AccessError {
            fn status_code(&self) -> actix_web::http::StatusCode {
                match self {
                    Self::NotFound => actix_web::http::StatusCode::NOT_FOUND,
                    Self::Denied(denied) => denied.status_code(),
                    Self::Conflict => actix_web::http::StatusCode::CONFLICT,
                    Self::Failed(_) => actix_web::http::StatusCode::INTERNAL_SERVER_ERROR,
                }
            }

            fn error_response(&self) -> actix_web::HttpResponse {
                match self {
                    Self::NotFound => ObjectError::NotFound.error_response(),
                    Self::Denied(denied) => denied.error_response(),
                    Self::Conflict => super::actix_web::page(409, CONFLICT.to_owned()),
                    // actix-web keeps the error itself in the response.
                    Self::Failed(error) => failed(error.to_string().into()).error_response(),
                }
            }
        }
    };
}

#[cfg(feature = "_sqlx")]
responses!(sqlx);
#[cfg(feature = "_diesel")]
responses!(diesel);

fn failed(error: Box<dyn std::error::Error + Send + Sync>) -> ObjectError {
    #[cfg(feature = "tracing")]
    tracing::error!(%error, "a call of `Access` failed");
    ObjectError::Failed(error.into())
}
