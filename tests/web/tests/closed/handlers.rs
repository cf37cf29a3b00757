//! Which handlers count as guarded.

use std::marker::PhantomData;

use axum::handler::Handler;
use axum::response::IntoResponse;
use axum::{Extension, debug_handler};
use permission_core::axum::closed::{MethodRouter, Router, get};
use permission_core::prelude::*;

use crate::{Current, Done, Report, guarded, open, refused, status};

#[track_caller]
fn counts(methods: MethodRouter) {
    let router = Router::new().route("/", methods);
    assert_eq!(router.routes().routes[0].requires, [["closed.view_report"]]);
    assert_eq!(status(&router.finish().unwrap(), None, "GET /"), 403);
}

#[track_caller]
fn does_not_count(methods: MethodRouter, why: &str) {
    let error = Router::new().route("/", methods).finish().unwrap_err().to_string();
    assert!(error.contains(why), "{error}");
}

const NO_GUARD: &str = "has no `#[permission_required]`";
const NO_FUNCTION: &str = "is not a plain function";
const MISPLACED: &str = "cannot be told from others of its name";

#[permission_required(Report::VIEW)]
async fn r#type(user: Current) -> impl IntoResponse {}

#[permission_required(Report::VIEW)]
#[debug_handler]
async fn above_debug(user: Current) -> impl IntoResponse {}

#[debug_handler]
#[permission_required(Report::VIEW)]
async fn below_debug(user: Current) -> impl IntoResponse {}

#[permission_required(Report::VIEW)]
#[tracing::instrument(skip_all)]
async fn above_tracing(user: Current) -> Done {
    Ok(())
}

#[tracing::instrument(skip_all)]
#[permission_required(Report::VIEW)]
async fn below_tracing(user: Current) -> Done {
    Ok(())
}

#[permission_required(Report::VIEW)]
#[allow(clippy::manual_async_fn)]
fn future(user: Current) -> impl Future<Output = Done> {
    async move { Ok(()) }
}

#[permission_required(Report::VIEW)]
async fn generic<T: Default>(user: Current) -> Done {
    drop(T::default());
    Ok(())
}

#[test]
fn a_guarded_function_counts_beside_other_attributes() {
    counts(get(guarded));
    counts(get(r#type));
    counts(get(above_debug));
    counts(get(below_debug));
    counts(get(above_tracing));
    counts(get(below_tracing));
    counts(get(future));
    counts(get(generic::<Option<fn(u8) -> u8>>));
    counts(get(guarded).layer(Extension(1)));
    let instances = get(generic::<u8>).post(generic::<u16>);
    assert!(refused(Router::new().route("/", instances)).is_empty());
}

struct Api;

#[permission_required(Report::VIEW)]
impl Api {
    pub async fn list(user: Current) -> Done {
        Ok(())
    }

    #[permission_exempt]
    pub async fn exempt() {}

    async fn private() {}
}

mod r#mod {
    use super::*;

    impl Api {
        #[permission_required(Report::VIEW)]
        pub async fn elsewhere(user: Current) -> Done {
            Ok(())
        }

        pub async fn beside() {}
    }

    #[permission_required(Report::VIEW)]
    pub async fn beside(user: Current) -> Done {
        Ok(())
    }
}

#[test]
fn an_associated_function_counts_only_for_its_own_guard() {
    counts(get(Api::list));
    counts(get(Api::elsewhere));
    counts(get(r#mod::beside));
    does_not_count(get(Api::exempt), NO_GUARD);
    does_not_count(get(Api::private), NO_GUARD);
    does_not_count(get(Api::beside), NO_GUARD);
}

struct Of<T>(PhantomData<T>);

impl Of<u8> {
    #[permission_required(Report::VIEW)]
    async fn list(user: Current) -> Done {
        Ok(())
    }
}

impl Of<u16> {
    async fn list() {}
}

trait Pages {
    #[permission_required(Report::VIEW, overridable)]
    fn page(user: Current) -> impl Future<Output = Done> + Send {
        async move { Ok(()) }
    }
}

impl Pages for Api {
    async fn page(_: Current) -> Done {
        Ok(())
    }
}

impl Pages for u8 {}

#[test]
fn trait_methods_and_generic_impls_do_not_count() {
    does_not_count(get(Api::page), MISPLACED);
    does_not_count(get(u8::page), MISPLACED);
    does_not_count(get(Of::<u8>::list), MISPLACED);
    does_not_count(get(Of::<u16>::list), MISPLACED);
}

#[permission_required(Report::VIEW)]
fn makes_a_closure<T: Default>(user: Current) -> Result<impl Handler<((),), ()>, PermissionDenied> {
    Ok(async || drop(T::default()))
}

#[test]
fn what_wraps_a_guarded_function_does_not_count() {
    does_not_count(get(async |user: Current| guarded(user).await), NO_FUNCTION);
    does_not_count(get(guarded.layer(Extension(1))), NO_FUNCTION);
    does_not_count(get(guarded as fn(_) -> _), NO_FUNCTION);
    does_not_count(get(axum::routing::get(guarded).post(open)), NO_FUNCTION);
    does_not_count(get("a constant"), NO_FUNCTION);
    let closure = makes_a_closure::<u8>(permission_core::axum::CurrentUser(crate::MEMBER));
    does_not_count(get(closure.unwrap()), NO_FUNCTION);
}

async fn outer(user: Current) {
    #[permission_required(Report::VIEW)]
    async fn outer(user: Current) -> Done {
        Ok(())
    }

    let _ = outer(user).await;
}

#[test]
fn a_guard_inside_a_handler_is_not_its_guard() {
    does_not_count(get(outer), NO_GUARD);
}

#[test]
fn functions_in_two_blocks_do_not_share_a_guard() {
    {
        #[permission_required(Report::VIEW)]
        async fn twin(user: Current) -> Done {
            Ok(())
        }

        does_not_count(get(twin), MISPLACED);
    }
    {
        async fn twin() {}

        does_not_count(get(twin), MISPLACED);
    }
}

mod admin {
    use super::*;

    #[permission_required(Report::VIEW)]
    pub async fn list(user: Current) -> Done {
        Ok(())
    }
}

fn admin() -> Router {
    async fn list() {}

    Router::new().route("/local", get(list))
}

#[test]
fn two_handlers_of_one_path_both_fail() {
    let router = admin().route("/module", get(admin::list));
    assert_eq!(refused(router), ["GET /local", "GET /module"]);
}
