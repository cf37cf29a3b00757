//! A rule with no SQL form spoils only the permissions that depend on it.

use permission_core::prelude::*;
use permission_core::sql::{Fetched, SqlError};
use permission_core::sqlx::{Fetch, FetchError};
use sqlx::FromRow;

use crate::{OWNER, STRANGER, User, sqlite};

fn is_even(number: &i64) -> bool {
    number % 2 == 0
}

#[derive(Permissioned)]
struct Settings {
    is_open: bool,
}

#[derive(Permissioned)]
#[permission(app = "spoiled", table = "projects", author(field = "owner_id", change))]
#[permission(anyone(change, when(settings__is_open)), role(even, when(is_even(id))))]
struct Project {
    id: i64,
    owner_id: Option<i64>,
    settings: Settings,
    #[permission(array)]
    reader_ids: Vec<i64>,
}

#[derive(Debug, FromRow, Permissioned)]
#[permission(app = "spoiled", table = "articles", permissions(read, count))]
#[permission(author(field = "project__owner_id", view, delete), via(project, change))]
#[permission(anyone(add, when(is_public && project__settings__is_open)))]
#[permission(deny(delete, when(project__settings__is_open)))]
#[permission(collaborators(field = "project__reader_ids", read), authenticated(count, when(project.is(even))))]
struct Article {
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
    is_public: bool,
}

/// The article as `fetch` gives it, and as `fetch_related` does.
async fn both(user: &User, id: i64) -> [Fetched<Article>; 2] {
    let db = &mut sqlite().await;
    let fetched = user.fetch::<Article, _>(&mut *db, id).await.unwrap().unwrap();
    let related = user.fetch_related(db, Article { ..*fetched }).await.unwrap();
    [fetched, related]
}

fn refusal(user: &User, perm: Perm<Article>, article: &Fetched<Article>) -> (&'static str, String) {
    let reason = user.require_perm_on(perm, article).unwrap_err().reason();
    (reason.kind(), reason.to_string())
}

#[tokio::test]
async fn a_list_of_another_permission_works() {
    let db = &mut sqlite().await;
    let listed = OWNER.list(Article::VIEW).fetch_all(&mut *db).await.unwrap();
    assert_eq!(Vec::from_iter(listed.iter().map(|article| article.id)), [1, 2, 3]);
    assert!(listed.iter().all(|article| OWNER.has_perm_on(Article::VIEW, article)));

    let error = OWNER.list(Article::ADD).fetch_all(db).await.unwrap_err();
    assert!(matches!(error, FetchError::Sql(SqlError::MissingTable { model: "Settings" })));
    assert!(error.to_string().contains("generated column"));
}

#[tokio::test]
async fn a_check_that_comes_to_the_rule_refuses_and_says_why() {
    for article in both(&OWNER, 1).await {
        for (perm, kind, says) in [
            (Article::ADD, "no_sql_form", "`Settings` has no table"),
            (Article::DELETE, "no_sql_form", "`Settings` has no table"),
            (Article::READ, "no_sql_form", "needs PostgreSQL"),
            (
                Article::COUNT,
                "not_loaded",
                "`is_even(id)` needs what is not loaded, and SQL cannot run it",
            ),
        ] {
            let (found, text) = refusal(&OWNER, perm, &article);
            assert!(found == kind && text.contains(says), "{perm}: {text}");
        }
    }
}

#[tokio::test]
async fn the_rows_own_fields_still_decide() {
    for article in both(&OWNER, 2).await {
        assert_eq!(refusal(&OWNER, Article::ADD, &article).0, "not_granted");
    }
}

#[tokio::test]
async fn behind_a_via_the_other_rules_still_grant() {
    for article in both(&OWNER, 1).await {
        assert!(OWNER.has_perm_on(Article::CHANGE, &article));
    }
    for article in both(&STRANGER, 1).await {
        assert_eq!(refusal(&STRANGER, Article::CHANGE, &article).0, "no_sql_form");
        assert_eq!(refusal(&STRANGER, Article::VIEW, &article).0, "not_granted");
    }
}
