//! The audit events of `Visible`, `signed_in` and `Access`, and the ids in them.

use axum::body::Body;
use axum::http::{Request, StatusCode};
use permission_core::axum::{CurrentUser, Stored, Visible};
use permission_core::prelude::*;
use permission_core::sqlx::Access;
use permission_tests::events;
use sqlx::{FromRow, Sqlite, SqlitePool};
use tower::ServiceExt;

#[derive(Clone, PermissionUser)]
struct Person {
    id: i64,
    is_active: bool,
}

#[derive(Clone, PermissionUser)]
struct ApiKey {
    id: i64,
}

#[derive(Clone, Permissioned)]
struct Robot {
    id: &'static str,
}

#[derive(Clone, Permissioned)]
struct Link {
    token: &'static str,
}

#[derive(Clone, PermissionUser)]
enum User {
    #[permission_user(person)]
    Person(Person),
    Key(ApiKey),
    Robot(Box<Robot>),
    Link(Link),
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(
    app = "a",
    table = "notes",
    permissions(pin),
    editable(text),
    author(add, view, change)
)]
#[permission(collaborators(field = "reader_id", view))]
struct Note {
    #[permission(generated)]
    id: i64,
    author_id: i64,
    reader_id: i64,
    text: String,
    #[permission(write = pin)]
    is_pinned: bool,
}

const AUTHOR: User = User::Person(Person { id: 1, is_active: true });
const READER: User = User::Person(Person { id: 2, is_active: true });
const STRANGER: User = User::Person(Person { id: 3, is_active: true });

async fn pool() -> SqlitePool {
    events::listen();
    let pool = SqlitePool::connect("sqlite::memory:").await.unwrap();
    let script =
        "CREATE TABLE notes (id INTEGER PRIMARY KEY, author_id, reader_id, text, is_pinned);
        INSERT INTO notes VALUES (7, 1, 2, '', FALSE)";
    sqlx::raw_sql(script).execute(&pool).await.unwrap();
    pool
}

/// Each event as one line.
async fn logged<T>(call: impl Future<Output = T>) -> Vec<String> {
    let lines = events::of(call).await.1.into_iter().map(|event| {
        let ids = ["field", "user", "principal", "object"]
            .into_iter()
            .filter_map(|name| Some(format!(", {name} {}", event.get(name)?)));
        format!("{} {}{}", event.0["outcome"], event.0["permission"], String::from_iter(ids))
    });
    lines.collect()
}

#[permission_required(Note::CHANGE)]
async fn edit(
    user: CurrentUser<User>,
    note: Visible<Stored<Note, Sqlite>>,
) -> axum::response::Result<String> {
    Ok(note.text.clone())
}

#[tokio::test]
async fn a_guarded_request_is_one_event_whoever_refuses_it() {
    let app = axum::Router::new().route("/{id}", axum::routing::get(edit)).with_state(pool().await);
    for (user, path, status, expected) in [
        (AUTHOR, "/7", 200, &["allowed a.change_note, user 1, object 7"][..]),
        (READER, "/7", 403, &["denied a.change_note, user 2, object 7"]),
        (STRANGER, "/7", 404, &["denied a.view_note, user 3, object 7"]),
        (STRANGER, "/8", 404, &[]),
    ] {
        let request = Request::get(path).extension(user).body(Body::empty()).unwrap();
        let status = StatusCode::from_u16(status).unwrap();
        let send =
            async { assert_eq!(app.clone().oneshot(request).await.unwrap().status(), status) };
        assert_eq!(logged(send).await, expected);
    }
}

#[tokio::test]
async fn each_decision_of_access_is_one_event() {
    let db = &pool().await;
    let old = AUTHOR.load_row(db, Note::VIEW, 7).await.unwrap();
    let note = || Note::clone(&old);

    assert_eq!(logged(STRANGER.can(db, Note::VIEW, &old)).await, [""; 0]);
    assert_eq!(
        logged(READER.authorize(db, Note::CHANGE, &old)).await,
        ["denied a.change_note, user 2, object 7"]
    );
    assert_eq!(
        logged(STRANGER.load_row(db, Note::CHANGE, 7)).await,
        ["denied a.change_note, user 3, object 7"]
    );
    assert_eq!(
        logged(READER.delete_row(db, &old)).await,
        ["denied a.delete_note, user 2, object 7"]
    );
    // The key of a value that is not stored is nobody's.
    assert_eq!(logged(READER.add_row(db, note())).await, ["denied a.add_note, user 2"]);
    assert_eq!(logged(async { READER.require_add(&note()) }).await, ["denied a.add_note, user 2"]);
    assert_eq!(logged(AUTHOR.add_row(db, note())).await, ["allowed a.add_note, user 1, object 8"]);
    assert_eq!(
        logged(AUTHOR.change_row(db, &old, Note { text: "new".into(), ..note() })).await,
        ["allowed a.change_note, user 1, object 7"],
    );
    assert_eq!(
        logged(AUTHOR.change_row(db, &old, Note { is_pinned: true, ..note() })).await,
        [
            "allowed a.change_note, user 1, object 7",
            "denied a.pin_note, field is_pinned, user 1, object 7"
        ],
    );
    assert_eq!(
        logged(AUTHOR.change_row(db, &old, Note { id: 8, ..note() })).await,
        ["denied a.change_note, field id, user 1, object 7"],
    );
}

#[tokio::test]
async fn signed_in_logs_its_refusal() {
    let inactive = User::Person(Person { id: 4, is_active: false });
    for (user, expected) in
        [(Some(AUTHOR), &[][..]), (Some(inactive), &["denied , user 4"]), (None, &["denied "])]
    {
        assert_eq!(logged(async { CurrentUser(user).signed_in().is_ok() }).await, expected);
    }
}

#[tokio::test]
async fn another_principal_is_never_taken_for_a_user() {
    for (user, expected) in [
        (User::Key(ApiKey { id: 1 }), "key 1"),
        (User::Robot(Box::new(Robot { id: "r2" })), "robot r2"),
        (User::Link(Link { token: "secret" }), "link"),
    ] {
        let events = logged(async { user.require_perm(Note::ADD) }).await;
        assert_eq!(events, [format!("denied a.add_note, principal {expected}")]);
    }
}

#[tokio::test]
async fn ids_of_any_type_are_named_if_they_have_a_text() {
    #[derive(PartialEq, PermissionUser)]
    struct Name(String);

    struct Claims(u32);

    impl PermissionUser for Claims {
        type Id = u32;

        fn user_id(&self) -> &u32 {
            &self.0
        }
    }

    #[derive(Debug, PartialEq)]
    enum Shelf {
        Top,
    }

    #[derive(PartialEq)]
    struct Opaque;

    #[derive(Permissioned)]
    #[permission(app = "a", user = Name)]
    struct Book {
        #[permission(key)]
        shelf: Shelf,
        #[permission(key)]
        title: String,
        #[permission(key)]
        copy: Opaque,
    }

    #[derive(Permissioned)]
    #[permission(app = "a", user = Claims)]
    struct Memo {}

    let book = Book { shelf: Shelf::Top, title: "Emma".into(), copy: Opaque };
    assert_eq!(
        logged(async { Name("ann".into()).require_perm_on(Book::VIEW, &book) }).await,
        ["denied a.view_book, user ann, object (Top, Emma, ?)"],
    );
    assert_eq!(
        logged(async { Claims(5).require_perm_on(Memo::VIEW, &Memo {}) }).await,
        ["denied a.view_memo, user 5"]
    );
}
