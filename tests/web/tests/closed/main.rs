//! The closed router.

mod handlers;
mod require;
mod routes;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use permission_core::axum::CurrentUser;
use permission_core::axum::closed::Router;
use permission_core::prelude::*;
use tower::ServiceExt;

#[derive(Clone, PermissionUser)]
struct User {
    id: i64,
    is_staff: bool,
}

#[derive(Permissioned)]
#[permission(app = "closed", authenticated(view), staff(add, change))]
struct Report {}

type Current = CurrentUser<User>;
type Done = Result<(), PermissionDenied>;

const MEMBER: Option<User> = Some(User { id: 1, is_staff: false });
const STAFF: Option<User> = Some(User { id: 2, is_staff: true });

#[permission_required(Report::VIEW)]
async fn guarded(user: Current) -> Done {
    Ok(())
}

async fn open() {}

/// The routes for which `finish` fails, as `"METHOD /path"`.
fn refused(router: Router) -> Vec<String> {
    let Err(error) = router.finish() else { return Vec::new() };
    error.routes().map(|route| format!("{} {}", route.method, route.path)).collect()
}

#[tokio::main(flavor = "current_thread")]
async fn send(app: &axum::Router, user: Option<User>, request: &str) -> Response {
    let (method, target) = request.split_once(' ').unwrap();
    let mut request = Request::builder().method(method).uri(target).body(Body::empty()).unwrap();
    if let Some(user) = user {
        request.extensions_mut().insert(user);
    }
    app.clone().oneshot(request).await.unwrap()
}

fn status(app: &axum::Router, user: Option<User>, request: &str) -> u16 {
    send(app, user, request).status().as_u16()
}
