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
            mod $name {
                #[allow(unused_imports)]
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
    tenants {
        let mut db = Tables::of(&[("invoices (id, org_id)", "(1, 7), (2, 8)")]).await;
        let admin = |org_id| User { id: 1, is_superuser: true, org_id };
        assert_eq!(db.allowed(admin(Some(7)), Invoice::DELETE, "invoices").await, [1]);
        assert!(db.allowed(admin(None), Invoice::VIEW, "invoices").await.is_empty());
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
    hidden_fields {
        let seen_by = |id| as_json(&User { id }, Profile { user_id: 1, email: Hidden::new("a@example.com".into()) });
        assert_eq!(seen_by(1)["email"], "a@example.com");
        assert_eq!(seen_by(2), serde_json::json!({"user_id": 1}));
    }
    a_new_row {
        let tasks = ("tasks (id INTEGER PRIMARY KEY, project_id)", "(1, 2)");
        let mut db = Tables::of(&[("projects (id, owner_id)", "(1, 1), (2, 2)"), tasks]).await;
        assert_eq!(create(&mut db.0, &User { id: 1 }, 1).await.unwrap(), 2);
        assert!(matches!(create(&mut db.0, &User { id: 1 }, 2).await, Err(AccessError::Denied(_))));
        assert_allowed!(db, Task::ADD, "tasks", [2], [1], []);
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
    a_user_type_above_the_models {
        let session = Session { user: User { id: 7 }, email: "a@example.com".into() };
        assert_eq!(edit(&session, &Post { id: 1, author_id: 7 }).unwrap(), "a@example.com edits post 1");
        assert!(edit(&session, &Post { id: 1, author_id: 8 }).is_err());
    }
}
