//! One table of requests, answered by the same application in both frameworks.

mod actix_app;
mod axum_app;
mod replaced;
mod store;

use store::Store;

#[derive(Debug, PartialEq)]
struct Reply {
    status: u16,
    /// Sorted.
    headers: Vec<(String, String)>,
    body: String,
}

impl Reply {
    fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(held, _)| held == name).map(|(_, value)| &**value)
    }
}

/// How the application's layer is set up.
#[derive(Clone, Copy, PartialEq)]
enum Setup {
    Login,
    Challenge,
    OwnPages,
    NoLayer,
}

/// A request as `"METHOD /path"`, from the user of this name.
type Send = fn(&Store, Setup, &str, &str) -> Reply;

const USERS: [&str; 6] = ["anonymous", "inactive", "stranger", "collaborator", "author", "staff"];

#[rustfmt::skip]
const TABLE: &[(&str, [u16; 6])] = &[
    ("POST /articles",                    [302, 302, 403, 403, 403, 200]),
    ("POST /articles/1/edit",             [302, 302, 403, 200, 200, 200]),
    ("POST /articles/1/delete",           [302, 302, 403, 403, 200, 403]),
    ("POST /articles/1/strict",           [403, 403, 403, 200, 200, 200]),
    ("POST /articles/1/elsewhere",        [302, 302, 403, 200, 200, 200]),
    ("POST /articles/1/hidden",           [404, 404, 404, 200, 200, 200]),
    ("POST /articles/1/guard-first",      [302, 302, 403, 200, 200, 200]),
    ("POST /articles/1/guard-last",       [302, 302, 403, 200, 200, 200]),
    ("POST /by-slug/hello world",         [302, 302, 403, 200, 200, 200]),
    ("POST /by-date/2024/5/hello world",  [302, 302, 403, 200, 200, 200]),
    ("POST /extension",                   [302, 302, 403, 200, 200, 200]),
    ("POST /admin/nested/import",         [302, 302, 403, 403, 403, 200]),
    // The key is in the URL but no object is loaded, so the check is model-wide.
    ("POST /unloaded/1",                  [302, 302, 403, 403, 403, 200]),
    ("POST /articles/2/edit",             [404; 6]),
    ("POST /by-date/2023/5/hello world",  [404; 6]),
    ("POST /articles/one/edit",           [400; 6]),
    ("POST /misnamed/1",                  [400; 6]),
    ("POST /articles/500/edit",           [500; 6]),
    // The route has too many or too few parameters for the key.
    ("POST /slug-of-none",                [500; 6]),
    ("POST /slug-of-two/hello world/1",   [500; 6]),
    ("POST /date-of-two/2024/5",          [500; 6]),
    ("POST /date-of-four/2024/5/hello world/1", [500; 6]),
    ("POST /id-of-none",                  [500; 6]),
    // A struct takes the parameters that it names.
    ("POST /id-of-two/7/1",               [302, 302, 403, 200, 200, 200]),
    ("POST /by-date/2024/May/hello world", [400; 6]),
];

fn the_table_holds_and_a_refused_request_changes_no_row(send: Send) {
    for (request, statuses) in TABLE {
        for (user, status) in USERS.into_iter().zip(*statuses) {
            let store = Store::default();
            let reply = send(&store, Setup::Login, user, &request.replace("o w", "o%20w"));
            assert_eq!(reply.status, status, "{request} as {user}: {reply:?}");
            assert_eq!(store.writes(), usize::from(status == 200), "{request} as {user}");
            assert!(store.loads() <= 1);
            for secret in ["author", "article", "blog", "database"] {
                assert!(status == 400 || !reply.body.contains(secret), "{reply:?}");
            }
        }
    }
}

fn next_is_the_whole_original_path_and_query(send: Send) {
    let location = |setup, request| {
        send(&Store::default(), setup, "anonymous", request).header("location").map(str::to_owned)
    };
    for (setup, request, expected) in [
        (Setup::Login, "POST /articles/1/edit", "/login?next=/articles/1/edit"),
        (
            Setup::Login,
            "POST /admin/nested/import?a=1&b=%20",
            "/login?next=/admin/nested/import%3Fa%3D1%26b%3D%2520",
        ),
        (Setup::Login, "POST /articles/1/elsewhere", "/sso?realm=a&next=/articles/1/elsewhere"),
        (Setup::Login, "POST //other.example/open", "/login?next=/other.example/open"),
        (
            Setup::Challenge,
            "POST /articles/1/elsewhere",
            "/sso?realm=a&back%20to=/articles/1/elsewhere",
        ),
        (Setup::NoLayer, "POST /articles/1/elsewhere", "/sso?realm=a"),
    ] {
        assert_eq!(location(setup, request).as_deref(), Some(expected));
    }
}

fn without_a_login_the_anonymous_get_a_challenge_or_a_403(send: Send) {
    let store = Store::default();
    for request in ["POST /articles/1/edit", "POST /articles/1/strict", "POST /admin/nested/import"]
    {
        let reply = send(&store, Setup::Challenge, "anonymous", request);
        assert_eq!(
            (reply.status, reply.header("www-authenticate")),
            (401, Some("Bearer realm=\"a b\""))
        );
        assert_eq!(send(&store, Setup::Challenge, "stranger", request).status, 403);
        assert_eq!(send(&store, Setup::NoLayer, "anonymous", request).status, 403);
    }
}

fn a_hidden_object_cannot_be_told_from_an_absent_one(send: Send) {
    let store = Store::default();
    for setup in [Setup::Login, Setup::Challenge, Setup::OwnPages, Setup::NoLayer] {
        for user in ["anonymous", "stranger"] {
            let hidden = send(&store, setup, user, "POST /articles/1/hidden");
            assert_eq!(hidden, send(&store, setup, user, "POST /articles/2/hidden"));
            assert_eq!(hidden.status, 404);
            assert_eq!(hidden.body == "own 404", setup == Setup::OwnPages);
        }
    }
}

fn the_app_can_supply_its_own_response(send: Send) {
    let store = Store::default();
    let reply = send(&store, Setup::OwnPages, "stranger", "POST /articles/1/edit");
    assert_eq!((reply.status, &*reply.body), (418, "blog.change_article"));
    assert_eq!(reply.header("set-cookie"), Some("inner=kept"));
    assert_eq!(send(&store, Setup::OwnPages, "anonymous", "POST /articles/1/edit").status, 302);
}

fn no_cache_may_store_a_refusal_or_an_absent_object(send: Send) {
    let store = Store::default();
    for setup in [Setup::Login, Setup::Challenge, Setup::OwnPages, Setup::NoLayer] {
        for request in
            ["articles/1/edit", "articles/1/hidden", "articles/2/edit", "admin/nested/import"]
        {
            for user in ["anonymous", "stranger"] {
                let reply = send(&store, setup, user, &format!("POST /{request}"));
                assert_eq!(reply.header("cache-control"), Some("no-store"), "{request} as {user}");
            }
        }
        assert_eq!(
            send(&store, setup, "author", "POST /articles/1/edit").header("cache-control"),
            None
        );
    }
}

macro_rules! in_both_frameworks {
    ($($test:ident,)*) => {
        mod axum {
            $(#[test] fn $test() { super::$test(super::axum_app::send) })*
        }

        mod actix_web {
            $(#[test] fn $test() { super::$test(super::actix_app::send) })*
        }
    };
}

in_both_frameworks! {
    the_table_holds_and_a_refused_request_changes_no_row,
    next_is_the_whole_original_path_and_query,
    without_a_login_the_anonymous_get_a_challenge_or_a_403,
    a_hidden_object_cannot_be_told_from_an_absent_one,
    the_app_can_supply_its_own_response,
    no_cache_may_store_a_refusal_or_an_absent_object,
}
