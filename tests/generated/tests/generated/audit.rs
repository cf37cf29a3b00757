//! A call of `Access` that refuses leaves one audit event of that, and every event names the user and the row.

use permission_core::sqlx::AccessError;
use permission_tests::events::{self, Event};

use crate::calls::Case;

/// The call's result, or `Failed` if its events are wrong. `key` is that of the stored row that it is about.
pub async fn audited<T>(
    case: &Case<'_>,
    key: Option<i64>,
    call: impl Future<Output = Result<T, AccessError>>,
) -> Result<T, AccessError> {
    let (result, events) = events::of(call).await;
    let is_refused = matches!(result, Err(AccessError::Denied(_) | AccessError::NotFound));
    let denials = events.iter().filter(|event| event.get("outcome") == Some("denied")).count();
    let (user, principal) = match case.write.user {
        Some(user) if user.is_key => (None, Some(format!("key {}", user.id))),
        user => (user.map(|user| user.id.to_string()), None),
    };
    let has_names = |event: &Event| {
        (event.get("user"), event.get("principal")) == (user.as_deref(), principal.as_deref())
            && key.is_none_or(|key| event.get("object") == case.model.key_text(key).as_deref())
    };
    let is_right = denials == usize::from(is_refused)
        && (result.is_err() || !events.is_empty())
        && events.iter().all(has_names);
    match is_right {
        true => result,
        false => Err(sqlx::Error::Protocol(format!("it logs {events:?}")).into()),
    }
}
