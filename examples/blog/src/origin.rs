//! Refusing forms that another origin posts.

use axum::extract::Request;
use axum::http::StatusCode;
use axum::middleware::Next;
use axum::response::Response;

use crate::error::{Error, Result};

/// A `SameSite` cookie is not enough: another port or subdomain is the same
/// site, and signing in needs no cookie.
pub async fn refuse_others(request: Request, next: Next) -> Result<Response> {
    if !request.method().is_safe() && is_from_elsewhere(&request) {
        return Err(Error::Rejected(StatusCode::FORBIDDEN, "That form came from another site."));
    }
    Ok(next.run(request).await)
}

fn is_from_elsewhere(request: &Request) -> bool {
    let header = |name| request.headers().get(name).map(|it| it.to_str().unwrap_or_default());
    if let Some(site) = header("sec-fetch-site") {
        return !matches!(site, "same-origin" | "none");
    }
    // Browsers send one of the two. Other clients hold nobody else's cookie.
    let Some(origin) = header("origin") else { return false };
    let own = header("host").or(request.uri().authority().map(|it| it.as_str()));
    let hosts = origin.split_once("://").zip(own);
    !hosts.is_some_and(|((_, theirs), own)| theirs.eq_ignore_ascii_case(own))
}
