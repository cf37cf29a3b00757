//! The blog, through its routes, as each of its users.

use std::time::Instant;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use blog::store::{ACCOUNTS, PASSWORD, Store};
use futures_util::{FutureExt, stream};
use tower::ServiceExt;

struct Site {
    store: Store,
    app: Router,
}

struct Reply {
    status: u16,
    location: String,
    cookie: String,
    caching: String,
    body: String,
}

impl Site {
    async fn new() -> Self {
        let store = Store::open(None).await.unwrap();
        Self { app: blog::app(store.clone()), store }
    }

    /// `request` is `"METHOD /path"`, or `"POST /path body"`.
    async fn send(&self, cookie: &str, request: &str) -> Reply {
        self.send_with(&[("cookie", cookie)], request, Body::from).await
    }

    /// The body arrives only after the guards' rows are loaded and `meanwhile` has run.
    async fn send_late(&self, cookie: &str, request: &str, meanwhile: &'static str) -> Reply {
        let pool = self.store.pool().clone();
        let late = |text| {
            Body::from_stream(stream::once(async move {
                sqlx::raw_sql(meanwhile).execute(&pool).await.map(|_| text)
            }))
        };
        self.send_with(&[("cookie", cookie)], request, late).await
    }

    async fn send_with(
        &self,
        headers: &[(&str, &str)],
        request: &str,
        body: impl FnOnce(String) -> Body,
    ) -> Reply {
        let mut parts = request.split(' ');
        let request = Request::builder()
            .method(parts.next().unwrap())
            .uri(parts.next().unwrap())
            .header("content-type", "application/x-www-form-urlencoded");
        let request = headers
            .iter()
            .fold(request, |request, &(name, value)| request.header(name, value))
            .body(body(parts.next().unwrap_or_default().to_owned()));
        let (parts, body) = self.app.clone().oneshot(request.unwrap()).await.unwrap().into_parts();
        let header = |name| parts.headers.get(name).map_or("", |it| it.to_str().unwrap());
        Reply {
            status: parts.status.as_u16(),
            location: header("location").to_owned(),
            cookie: header("set-cookie").split(';').next().unwrap().to_owned(),
            caching: header("cache-control").to_owned(),
            body: String::from_utf8(to_bytes(body, 1 << 20).await.unwrap().into()).unwrap(),
        }
    }

    async fn sign_in(&self, name: &str) -> String {
        self.send("", &format!("POST /login name={name}&password={PASSWORD}")).await.cookie
    }

    async fn run(&self, sql: &'static str) {
        sqlx::raw_sql(sql).execute(self.store.pool()).await.unwrap();
    }

    async fn rows(&self) -> String {
        let dump = "SELECT (SELECT group_concat(json_array(id, name)) FROM projects) || \
            group_concat(json_array(id, title, body, status, is_locked, project_id)) FROM articles";
        sqlx::query_scalar(dump).fetch_one(self.store.pool()).await.unwrap()
    }
}

/// The statuses are for the author, the collaborator, the editor, staff, the stranger and nobody.
#[rustfmt::skip]
const TABLE: &[(&str, [u16; 6])] = &[
    ("GET /",                                      [200; 6]),
    ("GET /projects",                              [200; 6]),
    ("GET /projects/1",                            [200; 6]),
    ("GET /articles/6",                            [200; 6]),
    ("GET /read/tomatoes-from-seed",               [200; 6]),
    ("GET /archive/2025/5/3/tomatoes-from-seed",   [200; 6]),
    ("GET /archive/2025/5/4/tomatoes-from-seed",   [404; 6]),
    ("GET /articles/7",                            [200, 200, 200, 200, 404, 404]),
    ("GET /read/pickling-everything",              [200, 404, 200, 200, 404, 404]),
    ("GET /articles/6/edit",                       [200, 200, 200, 403, 403, 302]),
    ("GET /articles/5/edit",                       [403, 403, 403, 403, 403, 302]),
    ("GET /articles/6/why?user=2",                 [403, 403, 403, 200, 403, 302]),
    ("GET /articles/8/why?user=x",                 [403, 404, 403, 400, 404, 404]),
    ("GET /projects/new",                          [200, 403, 403, 200, 403, 302]),
    ("GET /projects/1/edit",                       [200, 403, 403, 403, 403, 302]),
    ("GET /projects/1/write",                      [200, 403, 403, 403, 403, 302]),
    ("POST /articles/6/edit title=t&body=b&status=draft",               [303, 303, 303, 403, 403, 302]),
    ("POST /articles/6/edit title=t&body=b&status=draft&project_id=2",  [303, 403, 403, 403, 403, 302]),
    ("POST /articles/6/edit title=t&body=b&status=draft&project_id=3",  [403, 403, 403, 403, 403, 302]),
    ("POST /articles/6/edit title=+&body=b&status=draft",               [422, 422, 422, 403, 403, 302]),
    ("POST /articles/5/edit title=t&body=b&status=draft",               [403, 403, 403, 403, 403, 302]),
    ("POST /articles/8/edit malformed",            [422, 404, 422, 403, 404, 404]),
    ("POST /articles/6/delete",                    [303, 403, 403, 403, 403, 302]),
    ("POST /articles/5/delete",                    [403, 403, 403, 403, 403, 302]),
    ("POST /articles/6/lock is_locked=true",       [403, 403, 403, 303, 403, 302]),
    ("POST /projects/1/write title=t&body=b&status=draft",              [303, 403, 403, 403, 403, 302]),
    ("POST /projects/new name=n",                  [303, 403, 403, 303, 403, 302]),
    ("POST /projects/3/edit name=n",               [403, 403, 403, 303, 403, 302]),
    ("POST /projects/1/delete",                    [409, 403, 403, 403, 403, 302]),
];

#[tokio::test]
async fn each_user_gets_what_the_policy_says_and_a_refusal_changes_no_row() {
    let site = Site::new().await;
    let mut cookies = Vec::new();
    for (name, _) in ACCOUNTS {
        cookies.push(site.sign_in(name).await);
    }
    cookies.push(String::new());
    let before = site.rows().await;
    for (request, statuses) in TABLE {
        for (user, (cookie, status)) in cookies.iter().zip(statuses).enumerate() {
            assert_eq!(
                site.send(cookie, request).await.status,
                *status,
                "{request} as user {}",
                user + 1
            );
            assert_eq!(
                site.rows().await != before,
                *status == 303,
                "{request} as user {}",
                user + 1
            );
            if *status == 303 {
                site.run(concat!(
                    "DELETE FROM articles; DELETE FROM projects; DELETE FROM memberships;",
                    "DELETE FROM groups; DELETE FROM sqlite_sequence;",
                    include_str!("../src/store/seed.sql"),
                ))
                .await;
            }
        }
    }
}

#[tokio::test]
async fn lists_are_paged_and_buttons_follow_the_policy() {
    let site = Site::new().await;
    for (name, listed, editable, deletable) in [
        ("author", 8, 6, 6),
        ("collaborator", 7, 2, 0),
        ("editor", 8, 7, 0),
        ("staff", 8, 1, 1),
        ("stranger", 6, 0, 0),
    ] {
        let cookie = site.sign_in(name).await;
        let both_pages = async |query| {
            let first = site.send(&cookie, &format!("GET /?{query}page=1")).await.body;
            first + &site.send(&cookie, &format!("GET /?{query}page=2")).await.body
        };
        let all = both_pages("").await;
        let counts =
            ["href=\"/read/", "/edit\"", "/delete\""].map(|text| all.matches(text).count());
        assert_eq!(counts, [listed, editable, deletable], "{name}");
        assert_eq!(
            both_pages("editable=true&").await.matches("href=\"/read/").count(),
            editable,
            "{name}"
        );
    }
    assert_eq!(site.send("", "GET /?page=0").await.status, 400);
    assert_eq!(site.send("", "GET /?page=4294967295").await.status, 200);
    assert_eq!(
        site.send("", "GET /articles/7").await.body,
        site.send("", "GET /articles/99").await.body
    );
}

#[tokio::test]
async fn text_stays_text_and_an_empty_project_can_be_deleted() {
    let site = Site::new().await;
    let author = site.sign_in("author").await;
    let project = site.send(&author, "POST /projects/new name=%3Cb%3E").await.location;
    let article = site
        .send(
            &author,
            &format!("POST {project}/write title=%3Cscript%3E&body='--&status=published"),
        )
        .await
        .location;
    assert_eq!((&*project, &*article), ("/projects/4", "/articles/9"));
    let page = site.send("", "GET /read/script-9").await.body;
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script>") && !page.contains("<b>"));
    for path in [article, project] {
        assert_eq!(site.send(&author, &format!("POST {path}/delete")).await.status, 303);
        assert_eq!(site.send(&author, &format!("GET {path}")).await.status, 404);
    }
}

#[tokio::test]
async fn signing_in_follows_next_only_to_its_own_pages() {
    let site = Site::new().await;
    assert_eq!(
        site.send("", "GET /articles/6/edit").await.location,
        "/login?next=/articles/6/edit"
    );
    for (next, location) in [
        ("/articles/6/edit%3Fa=1", "/articles/6/edit?a=1"),
        ("//other.example", "/"),
        ("/%5Cother.example", "/"),
        ("/%09/other.example", "/"),
        ("https://other.example", "/"),
        ("/%0D%0Ax:y", "/"),
    ] {
        let reply = site
            .send("", &format!("POST /login?next={next} name=author&password={PASSWORD}"))
            .await;
        assert_eq!(reply.location, location);
    }
    for form in ["name=author&password=wrong", "name=nobody&password=demo"] {
        let reply = site.send("", &format!("POST /login {form}")).await;
        assert_eq!((reply.status, &*reply.cookie), (422, ""));
    }
}

#[tokio::test]
async fn grants_and_activity_come_from_the_database_on_each_request() {
    let site = Site::new().await;
    let (stranger, editor) = (site.sign_in("stranger").await, site.sign_in("editor").await);
    site.run("UPDATE users SET grants = '[\"blog.view_article\"]' WHERE name = 'stranger'; UPDATE groups SET grants = '[]'").await;
    assert_eq!(site.send(&stranger, "GET /articles/8").await.status, 200);
    assert_eq!(site.send(&editor, "GET /articles/8").await.status, 404);
    site.run("UPDATE users SET is_active = FALSE").await;
    assert_eq!(site.send(&stranger, "GET /articles/8").await.status, 404);
}

#[tokio::test]
async fn a_database_file_opens_again_whole_unless_it_is_newer() {
    let file = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("{}.sqlite", std::process::id()));
    let store = Store::open(Some(&file)).await.unwrap();
    let id = store.add_project("kept", 1).await.unwrap();
    store.pool().close().await;

    let store = Store::open(Some(&file)).await.unwrap();
    assert_eq!(store.project(id).await.unwrap().unwrap().name, "kept");
    sqlx::raw_sql("PRAGMA user_version = 2").execute(store.pool()).await.unwrap();
    store.pool().close().await;
    assert!(Store::open(Some(&file)).await.unwrap_err().to_string().contains("has version 2"));
    std::fs::remove_file(file).unwrap();
}

#[tokio::test]
async fn abandoned_requests_leave_the_database_whole() {
    let site = Site::new().await;
    let (author, before) = (site.sign_in("author").await, site.rows().await);
    for _ in 0..200 {
        site.send(&author, "GET /").now_or_never();
        tokio::task::yield_now().await;
    }
    // What sqlx does to the connection of some of those requests.
    site.store.pool().acquire().await.unwrap().close().await.unwrap();
    assert_eq!(site.send(&author, "GET /").await.status, 200);
    assert_eq!(site.rows().await, before);
}

#[tokio::test]
async fn a_late_body_writes_nothing_that_is_refused_by_then() {
    const EDIT: &str = "POST /articles/6/edit title=late&body=b&status=draft";
    const MOVE: &str = "POST /articles/6/edit title=late&body=b&status=draft&project_id=2";
    const WRITE: &str = "POST /projects/1/write title=late&body=b&status=draft";
    const GIVE_AWAY: &str = "UPDATE projects SET author_id = 5 WHERE id = 1";
    for (name, request, meanwhile) in [
        ("author", EDIT, "UPDATE articles SET is_locked = TRUE"),
        ("author", EDIT, "UPDATE articles SET project_id = 3"),
        ("author", EDIT, "UPDATE users SET is_active = FALSE"),
        ("collaborator", EDIT, "DELETE FROM article_collaborators"),
        ("author", MOVE, "UPDATE articles SET is_locked = TRUE"),
        // They may still change the article, but not take it from its new project.
        (
            "author",
            MOVE,
            "UPDATE articles SET project_id = 3; INSERT INTO article_collaborators VALUES (6, 1)",
        ),
        ("author", WRITE, GIVE_AWAY),
        ("author", "POST /projects/1/edit name=late", GIVE_AWAY),
        ("author", "POST /projects/new name=late", "UPDATE users SET grants = '[]'"),
        ("staff", "POST /articles/6/lock is_locked=true", "UPDATE users SET is_staff = FALSE"),
    ] {
        let site = Site::new().await;
        let reply = site.send_late(&site.sign_in(name).await, request, meanwhile).await;
        let rows = site.rows().await;
        assert_eq!(reply.status, 403, "{request} after {meanwhile}");
        assert!(!rows.contains("late"), "{request} after {meanwhile}");
        assert!(
            name != "staff" || rows.matches("\",1,1]").count() == 1,
            "only article 5 is locked"
        );
    }
}

#[tokio::test]
async fn a_late_edit_does_not_undo_a_move() {
    let site = Site::new().await;
    let edit = "POST /articles/6/edit title=late&body=b&status=draft&project_id=1";
    let moved = "UPDATE articles SET project_id = 2 WHERE id = 6";
    assert_eq!(site.send_late(&site.sign_in("author").await, edit, moved).await.status, 303);
    assert!(site.rows().await.contains(r#"[6,"late","b","draft",0,2]"#));
}

#[tokio::test]
async fn each_sign_in_has_a_new_session_id() {
    let site = Site::new().await;
    let known = site.sign_in("stranger").await;
    let new =
        site.send(&known, &format!("POST /login name=author&password={PASSWORD}")).await.cookie;
    assert_ne!(new, known);
    assert_eq!(site.send(&new, "GET /articles/8").await.status, 200);
    assert_eq!(site.send(&known, "GET /articles/8").await.status, 404);
}

#[tokio::test]
async fn a_post_from_another_origin_is_refused() {
    let site = Site::new().await;
    let author = site.sign_in("author").await;
    for (header, status) in [
        (("origin", "http://blog.example:3000"), 303),
        (("sec-fetch-site", "same-origin"), 303),
        (("origin", "http://blog.example:3001"), 403),
        (("origin", "http://other.example:3000"), 403),
        (("origin", "null"), 403),
        (("sec-fetch-site", "same-site"), 403),
        (("sec-fetch-site", "cross-site"), 403),
    ] {
        let (headers, before) =
            ([("cookie", &*author), ("host", "blog.example:3000"), header], site.rows().await);
        let reply = site.send_with(&headers, "POST /projects/new name=n", Body::from).await;
        assert_eq!(
            (reply.status, site.rows().await != before),
            (status, status == 303),
            "{header:?}"
        );
        let sign_in = format!("POST /login name=author&password={PASSWORD}");
        assert_eq!(site.send_with(&headers[1..], &sign_in, Body::from).await.status, status);
        assert_eq!(site.send_with(&headers, "GET /", Body::from).await.status, 200);
    }
}

#[tokio::test]
async fn a_hidden_draft_looks_absent_and_no_refusal_is_stored() {
    let site = Site::new().await;
    let hidden = site.send("", "GET /articles/8/why?user=x").await;
    let absent = site.send("", "GET /articles/99/why?user=x").await;
    assert_eq!((hidden.status, &hidden.body), (absent.status, &absent.body));
    let redirect = site.send("", "GET /articles/6/edit").await;
    let forbidden = site.send(&site.sign_in("stranger").await, "GET /articles/6/edit").await;
    for reply in [hidden, absent, redirect, forbidden] {
        assert_eq!(reply.caching, "no-store", "{}", reply.status);
    }
}

#[tokio::test]
async fn a_wrong_name_takes_as_long_as_a_wrong_password() {
    let site = Site::new().await;
    site.run("UPDATE users SET is_active = FALSE WHERE name = 'editor'").await;
    let mut fastest = [f64::MAX; 3];
    for _ in 0..5 {
        for (name, fastest) in ["author", "nobody", "editor"].into_iter().zip(&mut fastest) {
            let started = Instant::now();
            let reply = site.send("", &format!("POST /login name={name}&password=decoy")).await;
            *fastest = fastest.min(started.elapsed().as_secs_f64());
            assert_eq!(reply.status, 422);
        }
    }
    assert!(fastest.iter().all(|time| time * 4.0 > fastest[0]), "{fastest:?}");
}

#[tokio::test]
async fn a_signed_out_post_leads_back_to_a_page() {
    let site = Site::new().await;
    for (post, page) in [
        ("/articles/6/delete", "/articles/6"),
        ("/articles/6/lock?a=1", "/articles/6"),
        ("/articles/6/edit", "/articles/6/edit"),
        ("/projects/1/delete", "/projects/1"),
    ] {
        let login = site.send("", &format!("POST {post}")).await.location;
        let reply = site.send("", &format!("POST {login} name=author&password={PASSWORD}")).await;
        assert_eq!(reply.location, page);
        assert_eq!(site.send(&reply.cookie, &format!("GET {page}")).await.status, 200);
    }
    let reply = site.send("", "GET /articles/6/delete").await;
    assert!(reply.status == 405 && reply.body.contains("<main>"));
}

#[tokio::test]
async fn pages_show_joined_names_and_each_users_own_answers() {
    let site = Site::new().await;
    for (request, text) in [
        ("GET /", ">Garden notes</a>"),
        ("GET /articles/2", ">Kitchen notes</a> · by author"),
        ("GET /projects", "by staff"),
    ] {
        assert!(site.send("", request).await.body.contains(text), "{request}");
    }
    let author = site.sign_in("author").await;
    let form = site.send(&author, "GET /articles/6/edit").await.body;
    assert!(form.contains("selected>Garden notes") && form.contains(">Kitchen notes"));
    assert!(!form.contains("Announcements"));
    assert!(site.send(&author, "GET /projects/1").await.body.contains("New article"));
    assert!(!site.send(&author, "GET /projects/3").await.body.contains("New article"));

    let why = site.send(&site.sign_in("staff").await, "GET /articles/7/why?user=2").await.body;
    assert_eq!((why.matches(">Allowed<").count(), why.matches("undecided").count()), (2, 0));
}
