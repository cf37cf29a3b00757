//! Each recipe of the manual, as it is printed, on tables in SQLite.

use permission_core::prelude::*;
use permission_core::sqlx::PushFilter;
use sqlx::{Connection, QueryBuilder, SqliteConnection};

struct Tables(SqliteConnection);

impl Tables {
    /// Each is a table's name with its columns, and its rows.
    async fn of(tables: &[(&str, &str)]) -> Self {
        let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
        for (table, rows) in tables {
            let name = table.split(' ').next().unwrap();
            let script = format!("CREATE TABLE {table}; INSERT INTO {name} VALUES {rows}");
            sqlx::raw_sql(sqlx::AssertSqlSafe(script)).execute(&mut db).await.unwrap();
        }
        Self(db)
    }

    async fn allowed<M>(&mut self, user: M::User, perm: Perm<M>, table: &str) -> Vec<i64>
    where
        M: Permissioned<User: PermissionUser<Id = i64>>,
    {
        let mut select = QueryBuilder::new(format!("SELECT id FROM {table} WHERE "));
        select.push_filter(&user, perm).unwrap().push(" ORDER BY id");
        select.build_query_scalar().fetch_all(&mut self.0).await.unwrap()
    }
}

/// Asserts the keys of the rows on which each of the users 1, 2 and 3 has the permission.
macro_rules! assert_allowed {
    ($db:ident, $perm:expr, $table:literal, $($keys:expr),*) => {
        for (id, keys) in (1..).zip([$(&$keys[..]),*]) {
            let keys: &[i64] = keys;
            assert_eq!($db.allowed(User { id }, $perm, $table).await, keys, "user {id}");
        }
    };
}

macro_rules! recipes {
    ($($name:ident { $($test:tt)* })*) => {
        $(
            #[allow(clippy::duplicated_attributes, reason = "as the manual advises")]
            #[allow(unused_imports, reason = "all recipes have the same")]
            mod $name {
                use super::Tables;

                include!(concat!(env!("OUT_DIR"), "/", stringify!($name), ".rs"));

                #[tokio::test]
                async fn does_what_the_page_says() {
                    $($test)*
                }
            }
        )*

        #[test]
        fn every_recipe_is_tested() {
            assert_eq!(env!("RECIPES"), [$(stringify!($name)),*].join(" "));
        }
    };
}

recipes! {
    an_owner_and_a_join_table {
        let tables = [("notes (id, owner_id)", "(1, 1)"), ("note_readers (note_id, user_id)", "(1, 2)")];
        let mut db = Tables::of(&tables).await;
        assert_allowed!(db, Note::VIEW, "notes", [1], [1], []);
        assert_allowed!(db, Note::DELETE, "notes", [1], [], []);
    }
    a_role_column {
        let members = "(1, 1, 'admin', NULL), (1, 2, 'viewer', NULL), (1, 3, 'admin', 9), (2, 2, 'admin', NULL)";
        let mut db = Tables::of(&[
            ("members (project_id, user_id, role, deleted_at)", members),
            ("projects (id)", "(1), (2)"),
            ("tasks (id, project_id)", "(1, 1), (2, 2)"),
        ]).await;
        assert_allowed!(db, Task::VIEW, "tasks", [1], [1, 2], []);
        assert_allowed!(db, Task::DELETE, "tasks", [1], [2], []);
    }
    bit_flags {
        let seats = ("seats (board_id, user_id, rights)", "(1, 1, 3), (1, 2, 2), (1, 3, 4)");
        let mut db = Tables::of(&[seats, ("boards (id)", "(1)")]).await;
        assert_allowed!(db, Board::VIEW, "boards", [1], [1], []);
        assert_allowed!(db, Board::CHANGE, "boards", [1], [], []);
    }
    a_ban_or_a_soft_delete {
        let mut db = Tables::of(&[
            ("forums (id, deleted_at)", "(1, NULL), (2, 9)"),
            ("bans (forum_id, user_id)", "(1, 2)"),
            ("topics (id, forum_id)", "(1, 1), (2, 2)"),
        ]).await;
        assert_allowed!(db, Topic::VIEW, "topics", [1], [], [1]);
    }
    a_tenant_boundary {
        // User 1 is a member. Users 2 and 3 are authors who were removed, and only 3 has an outside share.
        let mut db = Tables::of(&[
            ("orgs (id)", "(7), (8)"),
            ("members (org_id, user_id)", "(7, 1), (8, 2)"),
            ("docs (id, org_id, author_id)", "(1, 7, 1), (2, 7, 2), (3, 7, 3), (4, 8, 1)"),
            ("shares (doc_id, user_id, is_outside)", "(1, 2, FALSE), (2, 1, FALSE), (3, 3, TRUE)"),
        ]).await;
        assert_allowed!(db, Doc::VIEW, "docs", [1, 2], [], [3]);
        assert_allowed!(db, Doc::CHANGE, "docs", [1], [], []);
        assert_allowed!(db, Doc::ADD, "docs", [1], [], []);

        #[derive(Permissioned)]
        #[permission(table = "comments", within(doc, also(add, change, delete)), authenticated(view, change))]
        struct Comment { id: i64, #[permission(references = Doc)] doc_id: i64 }

        sqlx::raw_sql("CREATE TABLE comments (id, doc_id); INSERT INTO comments VALUES (1, 3)").execute(&mut db.0).await.unwrap();
        assert_allowed!(db, Comment::VIEW, "comments", [1], [], [1]);
        assert_allowed!(db, Comment::CHANGE, "comments", [1], [], []);
    }
    a_read_only_tenant {
        let orgs = ("orgs (id, is_read_only)", "(7, FALSE), (8, TRUE)");
        let projects = ("projects (id, org_id)", "(3, 7), (4, 8)");
        let mut db = Tables::of(&[orgs, projects, ("notes (id, project_id, author_id)", "(1, 3, 1), (2, 4, 1)")]).await;
        assert_allowed!(db, Note::VIEW, "notes", [1, 2], [], []);
        assert_allowed!(db, Note::CHANGE, "notes", [1], [], []);
        assert_allowed!(db, Note::DELETE, "notes", [1], [], []);
    }
    api_keys {
        let mut db = Tables::of(&[
            ("orgs (id)", "(7), (8)"),
            ("members (org_id, user_id)", "(7, 1)"),
            ("reports (id, org_id, author_id)", "(1, 7, 1), (2, 8, 1)"),
        ]).await;
        let key = |org_id, can_write, revoked_at| Actor::Key(ApiKey { id: 1, org_id, can_write, revoked_at });
        for (actor, seen, changed) in [
            (Actor::User(User { id: 1 }), &[1][..], &[1][..]),
            (key(8, false, None), &[2], &[]),
            (key(8, true, None), &[2], &[2]),
            (key(8, true, Some(9)), &[], &[]),
        ] {
            assert_eq!(db.allowed(actor.clone(), Report::VIEW, "reports").await, seen);
            assert_eq!(db.allowed(actor, Report::CHANGE, "reports").await, changed);
        }
    }
    share_links {
        let links = ("links (album_id, digest)", "(1, 'a'), (2, 'b')");
        let mut db = Tables::of(&[links, ("albums (id, author_id)", "(1, 1), (2, 1)")]).await;
        let link = |digest: &str| Actor::Link(Link { digest: digest.into() });
        assert_eq!(db.allowed(link("b"), Album::VIEW, "albums").await, [2]);
        assert!(db.allowed(link("b"), Album::CHANGE, "albums").await.is_empty());
        assert!(db.allowed(link("B"), Album::VIEW, "albums").await.is_empty());
        assert_eq!(db.allowed(Actor::User(User { id: 1 }), Album::VIEW, "albums").await, [1, 2]);
    }
    impersonation {
        let mut db = Tables::of(&[("accounts (user_id, is_staff, id AS (user_id))", "(1, TRUE), (2, FALSE), (3, TRUE)")]).await;
        let user = |id, is_staff| User { id, is_staff, helper_id: None };
        let customer = act_as(&mut db.0, &user(1, true), 2).await.unwrap();
        assert!(customer.load_row(&mut db.0, Account::VIEW, 2).await.is_ok());
        assert!(db.allowed(customer, Account::DELETE, "accounts").await.is_empty());
        assert_eq!(db.allowed(user(2, false), Account::DELETE, "accounts").await, [2]);
        assert!(act_as(&mut db.0, &user(1, true), 3).await.is_err());
        assert!(act_as(&mut db.0, &user(4, false), 2).await.is_err());
    }
    teams_in_teams_and_folders_in_folders {
        let mut db = Tables::of(&[
            ("teams (id, parent_id)", "(1, NULL), (2, 1)"),
            ("team_users (team_id, user_id)", "(1, 1), (2, 2)"),
            ("folders (id, team_id, parent_id)", "(1, 1, NULL), (2, NULL, 1), (3, 2, NULL)"),
        ]).await;
        assert_allowed!(db, Folder::VIEW, "folders", [1, 2], [1, 2, 3], []);
    }
    a_share_that_expires {
        let shares = ("shares (file_id, user_id, ends_at)", "(1, 1, 32503680000), (1, 2, 1), (1, 3, NULL)");
        let mut db = Tables::of(&[shares, ("files (id)", "(1)")]).await;
        assert_allowed!(db, File::VIEW, "files", [1], [], [1]);
    }
    workflow_states {
        let rows = "(1, 1, 2, 'draft'), (2, 1, 2, 'review'), (3, 1, 2, 'published')";
        let mut db = Tables::of(&[("stories (id, author_id, editor_id, status)", rows)]).await;
        assert_allowed!(db, Story::VIEW, "stories", [1, 2, 3], [2, 3], [3]);
        assert_allowed!(db, Story::CHANGE, "stories", [1], [], []);
        assert_allowed!(db, Story::PUBLISH, "stories", [], [2], []);
    }
    roles_that_customers_define {
        let perms = "(1, 'billing.view_account'), (2, 'billing.change_account'), (2, 'billing.delete_account')";
        let mut db = Tables::of(&[
            ("accounts (id)", "(1)"),
            ("roles (id, account_id)", "(1, 1), (2, 1)"),
            ("role_holders (role_id, user_id)", "(1, 1), (2, 2)"),
            ("role_perms (role_id, perm)", perms),
        ]).await;
        assert_allowed!(db, Account::VIEW, "accounts", [1], [], []);
        assert_allowed!(db, Account::CHANGE, "accounts", [], [1], []);
        assert_allowed!(db, Account::DELETE, "accounts", [], [], []);
    }
    response_structs {
        let mut db = Tables::of(&[("profiles (id, user_id, email)", "(5, 1, 'a@example.com')")]).await;
        for (user, email) in [(User { id: 1 }, Some("a@example.com")), (User { id: 2 }, None)] {
            let response = respond(&user, &user.load_row(&mut db.0, Profile::VIEW, 5).await.unwrap());
            assert_eq!(serde_json::json!(response), serde_json::json!({"id": 5, "email": email, "can_edit": email.is_some()}));
        }
    }
    keyset_pages {
        let rows = "(1, 1, 30), (2, 1, 20), (3, 2, 20), (4, 1, 20), (5, 1, 10), (6, 1, 20)";
        let mut db = Tables::of(&[("posts (id, author_id, created_at)", rows)]).await;
        let mut after = None;
        for expected in [&[1, 6][..], &[4, 2], &[5], &[]] {
            let posts = page(&mut db.0, &User { id: 1 }, after).await.unwrap();
            assert_eq!(Vec::from_iter(posts.iter().map(|it| it.id)), expected);
            after = posts.last().map(|it| (it.created_at, it.id));
        }
    }
    a_setting_in_a_json_column {
        let table = "wikis (id, author_id, editor_id, settings, is_public AS (settings ->> 'public'))";
        let mut db = Tables::of(&[(table, r#"(1, 1, 2, '{"public": true}'), (2, 1, 2, '{}')"#)]).await;
        assert_allowed!(db, Wiki::VIEW, "wikis", [1, 2], [1, 2], [1]);
        for (user, may_publish) in [(User { id: 2 }, false), (User { id: 1 }, true)] {
            let old = user.load_row(&mut db.0, Wiki::CHANGE, 2).await.unwrap();
            let new = Wiki { settings: serde_json::json!({"public": true}), ..Wiki::clone(&old) };
            assert_eq!(user.change_row(&mut db.0, &old, new).await.is_ok(), may_publish);
        }
        assert_allowed!(db, Wiki::VIEW, "wikis", [1, 2], [1, 2], [1, 2]);
    }
    a_move {
        let projects = ("projects (id, owner_id)", "(1, 1), (2, 1), (3, 2)");
        let mut db = Tables::of(&[projects, ("tasks (id, project_id)", "(1, 1)")]).await;
        for (user, project, is_moved) in [(User { id: 1 }, 3, false), (User { id: 2 }, 3, false), (User { id: 1 }, 2, true)] {
            let old = user.load_row(&mut db.0, Task::CHANGE, 1).await.unwrap();
            assert_eq!(move_to(&mut db.0, &user, old, project).await.ok().map(|it| it.project_id), is_moved.then_some(project));
        }
    }
    an_upsert {
        let mut db = Tables::of(&[("drafts (id PRIMARY KEY, author_id, body)", "(1, 1, '')")]).await;
        for (user, id, author_id, saved) in [(1, 1, 1, Some(true)), (2, 1, 2, Some(false)), (2, 2, 1, None), (2, 2, 2, Some(true))] {
            let draft = Draft { id, author_id, body: "new".into() };
            assert_eq!(save(&mut db.0, &User { id: user }, draft).await.ok(), saved);
        }
    }
    who_has_access {
        let mut db = Tables::of(&[
            ("users (id, name, is_active)", "(1, 'Cy', TRUE), (2, 'Bo', TRUE), (3, 'Al', FALSE), (4, 'Di', TRUE)"),
            ("user_groups (user_id, name)", "(2, 'auditors'), (3, 'auditors'), (4, 'cooks')"),
            ("reports (id, author_id)", "(1, 1)"),
        ]).await;
        let readers = readers(&mut db.0, 1).await.unwrap();
        assert_eq!(Vec::from_iter(readers.iter().map(|it| &it.name)), ["Bo", "Cy"]);
    }
}
