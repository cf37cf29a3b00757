//! `users_with`. The generated policies compare it with the check on every form of rule.

use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Order, users_with};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

#[derive(Clone, Debug, PartialEq, FromRow, PermissionUser)]
#[permission(table = "people")]
struct Person {
    id: i64,
    name: String,
    is_active: bool,
    is_superuser: bool,
    #[sqlx(skip)]
    #[permission(through = "person_groups", from = "person_id", to = "name")]
    groups: Vec<String>,
    #[sqlx(skip)]
    #[permission_user(scopes)]
    scopes: Option<Grants>,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "who", user = Person, table = "folders")]
#[permission(relation(shared = Person, through = "shares", from = "folder_id", to = "person_id"))]
#[permission(relation(banned = Person, through = "folder_bans", from = "folder_id", to = "person_id"))]
#[permission(
    anyone(view, when(is_public)),
    author(field = "owner_id", view, change),
    collaborators(field = "shared", view),
    group_in("auditors", view),
    via(parent, view, change),
    deny(view, when(banned == user)),
)]
struct Folder {
    id: i64,
    #[permission(references = Folder)]
    parent_id: Option<i64>,
    owner_id: Option<i64>,
    is_public: bool,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "who", user = Person, table = "files", within(folder), author(any), via(folder, change))]
struct File {
    id: i64,
    #[permission(references = Folder)]
    folder_id: i64,
    author_id: i64,
}

/// Ann owns folder 1, which holds 2, which holds 3. Bob and Cy have shares of 1, and Cy is banned
/// from 2. Di has a share too, but is inactive. Ed is a superuser, and Flo an auditor.
async fn fill(db: &mut Database) {
    db.execute(
        "CREATE TABLE people (id BIGINT PRIMARY KEY, name VARCHAR(9), is_active BOOLEAN, is_superuser BOOLEAN);
        CREATE TABLE person_groups (person_id BIGINT, name VARCHAR(9));
        CREATE TABLE folders (id BIGINT PRIMARY KEY, parent_id BIGINT, owner_id BIGINT, is_public BOOLEAN);
        CREATE TABLE shares (folder_id BIGINT, person_id BIGINT);
        CREATE TABLE folder_bans (folder_id BIGINT, person_id BIGINT);
        CREATE TABLE files (id BIGINT PRIMARY KEY, folder_id BIGINT, author_id BIGINT);
        INSERT INTO people VALUES (1, 'Ann', TRUE, FALSE), (2, 'Bob', TRUE, FALSE), (3, 'Cy', TRUE, FALSE),
            (4, 'Di', FALSE, FALSE), (5, 'Ed', TRUE, TRUE), (6, 'Flo', TRUE, FALSE), (7, 'Gus', TRUE, FALSE);
        INSERT INTO person_groups VALUES (6, 'auditors'), (7, 'Auditors');
        INSERT INTO folders VALUES (1, NULL, 1, FALSE), (2, 1, NULL, FALSE), (3, 2, 99, FALSE), (4, 4, NULL, TRUE);
        INSERT INTO shares VALUES (1, 2), (1, 2), (1, 3), (1, 4);
        INSERT INTO folder_bans VALUES (2, 3), (4, 4), (4, 5);
        INSERT INTO files VALUES (1, 2, 3), (2, 1, 3)",
    )
    .await;
}

async fn ids<M>(db: &mut Database, perm: Perm<M>, key: i64) -> Vec<i64>
where
    M: Permissioned<User = Person>,
    i64: permission_core::sqlx::KeyOf<M>,
{
    on_any!(db, |db, _builder| users_with(perm, key).keys(db).await.unwrap())
}

async fn denies_flags_groups_and_recursion_count(mut db: Database) {
    fill(&mut db).await;
    assert_eq!(ids(&mut db, Folder::VIEW, 1).await, [1, 2, 3, 5, 6]);
    assert_eq!(ids(&mut db, Folder::VIEW, 3).await, [1, 2, 5, 6]);
    assert_eq!(ids(&mut db, Folder::CHANGE, 3).await, [1, 5]);
    // Di is anonymous, so no ban names her. Ed's does hold, although he is a superuser.
    assert_eq!(ids(&mut db, Folder::VIEW, 4).await, [1, 2, 3, 4, 6, 7]);
    assert_eq!(ids(&mut db, Folder::VIEW, 9).await, [0; 0]);
    assert_eq!(ids(&mut db, File::CHANGE, 1).await, [1, 5]);
    assert_eq!(ids(&mut db, File::CHANGE, 2).await, [1, 3, 5]);
}

async fn it_filters_orders_pages_and_counts(mut db: Database) {
    fill(&mut db).await;
    let readers = users_with(Folder::VIEW, 1).filter(Expr::col(("people", "name")).ne("Cy"));
    let page = readers.order_by("name", Order::Desc).offset(1).limit(2);
    on_any!(&mut db, |db, _builder| {
        assert_eq!(page.clone().count(&mut *db).await.unwrap(), 4);
        let people = page.fetch_all(&mut *db).await.unwrap();
        assert_eq!(Vec::from_iter(people.iter().map(|it| &it.name)), ["Ed", "Bob"]);
        let folder = people[1].fetch::<Folder, _>(db, 1).await.unwrap().unwrap();
        assert!(people[1].has_perm_on(Folder::VIEW, &folder));
    });
}

/// How many rows the connection has read: of `people` on PostgreSQL, and of all tables on MySQL.
async fn rows_read(db: &mut Database) -> i64 {
    match db {
        Database::Postgres(db) => {
            let read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_all_tables WHERE relid = 'people'::regclass";
            sqlx::query_scalar(read).fetch_one(db).await.unwrap()
        }
        Database::MySql(db, _) => {
            let counters = sqlx::query_as("SHOW SESSION STATUS LIKE 'Handler_read%'").fetch_all(db);
            let counters: Vec<(String, String)> = counters.await.unwrap();
            counters.iter().map(|(_, count)| count.parse::<i64>().unwrap()).sum()
        }
        Database::Sqlite(_) => unreachable!(),
    }
}

async fn a_private_object_does_not_read_every_user(mut db: Database) {
    const PEOPLE: i64 = 20_000;
    fill(&mut db).await;
    let others = (100..PEOPLE).map(|id| format!("({id}, 'x', TRUE, FALSE)"));
    db.execute(&format!("INSERT INTO people VALUES {}", Vec::from_iter(others).join(", "))).await;
    let tables = "people, person_groups, folders, shares, folder_bans";
    let (only, analyze) = match db {
        Database::Sqlite(_) => ("WHERE is_superuser", "ANALYZE".into()),
        Database::Postgres(_) => ("WHERE is_superuser", format!("ANALYZE {tables}")),
        Database::MySql(..) => ("", format!("ANALYZE TABLE {tables}")),
    };
    db.execute(&format!(
        "CREATE INDEX superusers ON people (is_superuser) {only}; {analyze}; BEGIN"
    ))
    .await;

    let read = if let Database::Sqlite(connection) = &mut db {
        // SQLite counts no rows, but a row takes at least one step of its machine.
        let steps = std::sync::Arc::new(std::sync::atomic::AtomicI64::new(0));
        let counter = steps.clone();
        let count = move || counter.fetch_add(1, std::sync::atomic::Ordering::Relaxed) >= 0;
        connection.lock_handle().await.unwrap().set_progress_handler(1, count);
        assert_eq!(ids(&mut db, Folder::VIEW, 3).await, [1, 2, 5, 6]);
        steps.load(std::sync::atomic::Ordering::Relaxed)
    } else {
        let before = rows_read(&mut db).await;
        assert_eq!(ids(&mut db, Folder::VIEW, 3).await, [1, 2, 5, 6]);
        rows_read(&mut db).await - before
    };
    assert!(read < PEOPLE / 4, "it read {read}");
    db.execute("COMMIT").await;
}

async fn text_compares_exactly_whatever_the_collation(mut db: Database) {
    #[derive(PermissionUser)]
    #[permission(table = "logins")]
    struct Login {
        id: i64,
        #[permission_user(id)]
        #[permission(column = "login")]
        name: String,
        #[permission_user(is_inactive)]
        strikes: i32,
        is_staff: i64,
    }
    #[derive(Permissioned)]
    #[permission(app = "who", user = Login, table = "pages", author(view), staff(change))]
    struct Page {
        #[permission(key)]
        slug: String,
        author: String,
    }
    let text = if let Database::Sqlite(_) = db { "TEXT COLLATE NOCASE" } else { "VARCHAR(9)" };
    db.execute(&format!(
        "CREATE TABLE logins (id BIGINT, login {text}, strikes INTEGER, is_staff BIGINT);
        CREATE TABLE pages (slug {text}, author {text});
        INSERT INTO logins VALUES (1, 'ann', 0, 0), (2, 'ANN', 0, -1), (3, 'ann ', 0, 2), (4, 'bob', 3, 1);
        INSERT INTO pages VALUES ('home', 'ann'), ('HOME', 'ANN'), ('b', 'bob')"
    ))
    .await;
    for (perm, slug, expected) in [
        (Page::VIEW, "home", &["ann"][..]),
        (Page::VIEW, "Home", &[]),
        (Page::VIEW, "b", &[]),
        (Page::CHANGE, "b", &["ANN", "ann "]),
    ] {
        let users = users_with(perm, slug.to_owned());
        assert_eq!(
            on_any!(&mut db, |db, _builder| users.keys(db).await.unwrap()),
            expected,
            "{slug}"
        );
    }
}

async fn ids_may_be_uuids_and_marks_may_be_flattened(mut db: Database) {
    use permission_tests_sql::{Type, row};
    use uuid::Uuid;

    #[derive(FromRow)]
    struct Profile {
        id: Uuid,
        admin: bool,
    }
    #[derive(FromRow, PermissionUser)]
    #[permission(table = "accounts")]
    #[permission_user(id = profile.id, is_superuser = profile.admin)]
    struct Account {
        #[sqlx(flatten)]
        profile: Profile,
    }
    #[derive(Permissioned)]
    #[permission(app = "who", user = Account, table = "notes", author(view))]
    struct Note {
        id: Uuid,
        author_id: Uuid,
    }
    let [ann, bob, root, note] = [0xa1, 0xb2, 0xc3, 0xd4].map(|it| Uuid::from_bytes([it; 16]));
    let accounts = [row![ann, false], row![bob, false], row![root, true]];
    db.fill("accounts", &[("id", Type::Uuid), ("admin", Type::Bool)], accounts).await;
    db.fill("notes", &[("id", Type::Uuid), ("author_id", Type::Uuid)], [row![note, bob]]).await;
    let readers = users_with(Note::VIEW, note);
    let readers = on_any!(&mut db, |db, _builder| readers.fetch_all(db).await.unwrap());
    assert_eq!(Vec::from_iter(readers.iter().map(|it| it.profile.id)), [bob, root]);
}

/// In one `WITH`, twelve recursions would take 200 MB of a MariaDB.
async fn many_recursions_take_little_memory(mut db: Database) {
    #[derive(Permissioned)]
    #[permission(app = "who", user = Person, table = "folders", name = "tree")]
    #[permission(role(owner, when(owner_id == user.id || parent.is(owner))))]
    struct Tree {
        id: i64,
        #[permission(references = Tree)]
        parent_id: Option<i64>,
        owner_id: Option<i64>,
    }
    macro_rules! hub {
        ($($tree:ident $column:literal)*) => {
            #[derive(Permissioned)]
            #[permission(app = "who", user = Person, table = "hubs")]
            #[permission($(relation($tree = Tree, fk = $column), authenticated(view, when($tree.is(owner))),)*)]
            #[allow(clippy::duplicated_attributes)]
            struct Hub {
                id: i64,
            }
            const COLUMNS: &[&str] = &[$($column),*];
        };
    }
    hub!(a "a" b "b" c "c" d "d" e "e" f "f" g "g" h "h" i "i" j "j" k "k" l "l");
    fill(&mut db).await;
    let columns = COLUMNS.join(" BIGINT, ");
    db.execute(&format!(
        "CREATE TABLE hubs (id BIGINT, {columns} BIGINT); INSERT INTO hubs (id, l) VALUES (1, 3)"
    ))
    .await;
    if db.is_mariadb() {
        db.execute("SET max_session_mem_used = 100000000").await;
    }
    assert_eq!(ids(&mut db, Hub::VIEW, 1).await, [1, 5]);
}

async fn the_object_may_be_a_user(mut db: Database) {
    #[derive(PermissionUser, Permissioned)]
    #[permission(app = "who", user = Member, table = "people", oneself(change))]
    struct Member {
        id: i64,
        is_superuser: bool,
    }
    fill(&mut db).await;
    let editors = users_with(Member::CHANGE, 2);
    assert_eq!(on_any!(&mut db, |db, _builder| editors.keys(db).await.unwrap()), [2, 5]);
}

on_each_database!(
    many_recursions_take_little_memory,
    the_object_may_be_a_user,
    denies_flags_groups_and_recursion_count,
    it_filters_orders_pages_and_counts,
    a_private_object_does_not_read_every_user,
    text_compares_exactly_whatever_the_collation,
    ids_may_be_uuids_and_marks_may_be_flattened,
);
