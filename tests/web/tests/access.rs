//! What a handler that calls `Access` needs: the user who is signed in, and `AccessError` as a response.

use actix_web::ResponseError;
use axum::response::IntoResponse;
use permission_core::Reason;
use permission_core::axum::CurrentUser;
use permission_core::prelude::*;
use permission_core::sqlx::AccessError;

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_active: bool,
}

#[derive(Permissioned)]
#[permission(deny(any, when(is_secret)))]
struct Note {
    is_secret: bool,
}

fn errors() -> [(AccessError, u16, &'static str); 4] {
    let denied = User { id: 1, is_active: true }
        .require_perm_on(Note::VIEW, &Note { is_secret: true })
        .unwrap_err();
    [
        (AccessError::NotFound, 404, "Not Found"),
        (denied.into(), 403, "Forbidden"),
        (AccessError::Conflict, 409, "Conflict"),
        (sqlx::Error::Protocol("a secret".into()).into(), 500, "Internal Server Error"),
    ]
}

#[tokio::test]
async fn each_has_its_status_and_shows_no_cause() {
    for (error, status, body) in errors() {
        let response = error.error_response();
        assert_eq!([error.status_code().as_u16(), response.status().as_u16()], [status; 2]);
        assert_eq!(actix_web::body::to_bytes(response.into_body()).await.unwrap(), body);

        let response = error.into_response();
        assert_eq!(response.status(), status);
        let cause = response.extensions().get::<permission_core::axum::ObjectError>();
        assert_eq!(cause.is_some_and(|it| it.to_string().contains("a secret")), status == 500);
        assert_eq!(axum::body::to_bytes(response.into_body(), 99).await.unwrap(), body);
    }
}

#[test]
fn only_an_active_user_is_signed_in() {
    let id_of = |user: Option<User>| {
        CurrentUser(user)
            .signed_in()
            .map(|it| it.id)
            .map_err(|denied| (denied.reason(), denied.is_anonymous()))
    };
    assert_eq!(id_of(Some(User { id: 1, is_active: true })), Ok(1));
    assert_eq!(id_of(Some(User { id: 1, is_active: false })), Err((Reason::Inactive, true)));
    assert_eq!(id_of(None), Err((Reason::Anonymous, true)));
}
