//! `fetch`, `list`, `fetch_related` and `push_filter` on flat rows.

mod aliases;
mod batches;
mod checks;
mod columns;
mod custom;
mod executors;
mod fields;
mod flattened;
mod hidden;
mod key_holders;
mod linked;
mod list_sql;
mod lists;
mod long_lists;
mod many;
mod orders;
mod places;
mod scopes;
mod skipped;
mod spoiled;
mod stale;
mod types;
mod users;
mod users_refused;
mod values;
mod writes;

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched};
use permission_tests_sql::Database;
use sqlx::{FromRow, SqliteConnection};

#[derive(Clone, PermissionUser, Permissioned)]
#[permission(table = "users")]
struct User {
    id: i64,
    is_active: bool,
    is_staff: bool,
    is_superuser: bool,
    #[permission_user(scopes)]
    scopes: Option<Grants>,
}

const fn user(id: i64) -> User {
    User { id, is_active: true, is_staff: false, is_superuser: false, scopes: None }
}

/// The owner of project 1, who is banned from article 3.
const OWNER: User = user(1);
/// The owner of project 2, who helps with article 2.
const HELPER: User = user(2);
const STRANGER: User = user(3);

#[derive(Clone, Debug, FromRow, Permissioned)]
#[permission(app = "flat", table = "projects", author = "owner")]
struct Project {
    id: i64,
    #[permission(references = User)]
    owner_id: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, FromRow, Permissioned)]
#[permission(app = "flat", table = "articles")]
#[permission(relation(helpers = User, through = "helpers", from = "from_id", to = "to_id"))]
#[permission(relation(banned = User, through = "bans", from = "from_id", to = "to_id"))]
#[permission(
    anyone(view, when(is_public)),
    author(field = "project__owner", view, change, delete),
    collaborators(field = "helpers", view, change),
    via(project, add = change),
    deny(change, delete, when(banned__id == user.id)),
)]
struct Article {
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
    title: String,
    is_public: bool,
}

async fn fill(database: &mut Database) {
    for statement in [
        "CREATE TABLE users (id BIGINT)",
        "CREATE TABLE projects (id BIGINT, owner_id BIGINT)",
        "CREATE TABLE articles (id BIGINT, project_id BIGINT, title VARCHAR(50), is_public BOOLEAN)",
        "INSERT INTO users VALUES (1), (2), (3)",
        "INSERT INTO projects VALUES (1, 1), (2, 2), (3, NULL)",
        "INSERT INTO articles VALUES (1, 1, 'b', TRUE), (2, 1, 'a', FALSE), (3, 1, 'b', FALSE), \
         (4, 2, 'c', TRUE), (5, 2, 'a', FALSE), (6, 3, 'b', TRUE)",
    ] {
        database.execute(statement).await;
    }
    database.link("helpers", [(2, vec![2])]).await;
    database.link("bans", [(3, vec![1])]).await;
}

async fn sqlite() -> SqliteConnection {
    let mut database = Database::sqlite().await;
    fill(&mut database).await;
    let Database::Sqlite(connection) = database else { unreachable!() };
    connection
}

async fn article(user: &impl Fetch<User>, id: i64) -> Fetched<Article> {
    user.fetch(&mut sqlite().await, id).await.unwrap().unwrap()
}

fn ids(articles: &[Fetched<Article>]) -> Vec<i64> {
    articles.iter().map(|article| article.id).collect()
}

fn is_not_loaded<T>(checked: Result<T, PermissionDenied>) -> bool {
    checked.is_err_and(|denied| denied.reason().kind() == "not_loaded")
}
