//! Custom logics, and rules that are added after the query.

use permission_core::sqlx::{Condition, Expr, ExprTrait, FetchError, PushFilter, SqlError};
use permission_core::{BuiltinLogic, PermissionLogic, logic_fn, user_path};
use sea_query::DynIden;

use super::*;

#[derive(Debug, FromRow, Permissioned)]
#[permission(table = "projects", author(field = "owner", view))]
#[permission(logic(logic_fn(|user: &User, _, it: Option<&Shelf>| it.is_some_and(|it| it.id + 2 == user.id))))]
struct Shelf {
    id: i64,
    #[permission(references = User)]
    owner_id: Option<i64>,
}

#[tokio::test]
async fn a_logic_with_no_sql_form_works_on_a_fetched_row() {
    #[derive(Debug, FromRow, Permissioned)]
    #[permission(table = "articles", author(field = "project__owner", view))]
    #[permission(logic(logic_fn(|user: &User, _, it: Option<&Memo>| it.is_some_and(|it| it.id == user.id))))]
    struct Memo {
        id: i64,
        #[permission(references = Project)]
        project_id: i64,
    }
    let db = &mut sqlite().await;
    for (user, id, is_allowed) in [(OWNER, 3, true), (STRANGER, 3, true), (HELPER, 3, false)] {
        let memo: Fetched<Memo> = user.fetch(&mut *db, id).await.unwrap().unwrap();
        assert_eq!(user.has_perm_on(Memo::VIEW, &memo), is_allowed);
        let memo = user.fetch_related(&mut *db, memo.into_inner()).await.unwrap();
        assert_eq!(user.has_perm_on(Memo::VIEW, &memo), is_allowed);
    }
    let listed = OWNER.list(Memo::VIEW).fetch_all(db).await;
    assert!(matches!(listed, Err(FetchError::Sql(SqlError::CustomLogic { .. }))));

    let mut delete = sqlx::QueryBuilder::<sqlx::Sqlite>::new("DELETE FROM articles WHERE ");
    assert!(matches!(delete.push_filter(&OWNER, Memo::VIEW), Err(SqlError::CustomLogic { .. })));
    assert_eq!(delete.sql().as_str(), "DELETE FROM articles WHERE ");
}

#[tokio::test]
async fn behind_a_via_only_the_other_rules_yes_counts() {
    #[derive(Debug, FromRow, Permissioned)]
    #[permission(table = "articles", via(shelf, view))]
    #[permission(relation(shelf = Shelf, fk = "project_id"))]
    struct Book {
        id: i64,
        project_id: i64,
    }
    let db = &mut sqlite().await;
    let book: Fetched<Book> = OWNER.fetch(&mut *db, 2).await.unwrap().unwrap();
    assert!(OWNER.has_perm_on(Book::VIEW, &book));
    // The logic would grant it, so "not granted" would be untrue.
    let book: Fetched<Book> = STRANGER.fetch(&mut *db, 2).await.unwrap().unwrap();
    assert!(is_not_loaded(STRANGER.require_perm_on(Book::VIEW, &book)));
    let book = STRANGER.fetch_related(&mut *db, book.into_inner()).await.unwrap();
    assert!(is_not_loaded(STRANGER.require_perm_on(Book::VIEW, &book)));
    let counted = OWNER.list(Book::VIEW).count(db).await;
    assert!(matches!(counted, Err(FetchError::Sql(SqlError::CustomLogic { .. }))));
}

#[tokio::test]
async fn for_a_rule_added_since_the_relation_is_not_loaded() {
    #[derive(Debug, FromRow, Permissioned)]
    #[permission(table = "articles", collaborators(field = "helpers", view))]
    #[permission(relation(helpers = User, through = "helpers", from = "from_id", to = "to_id"))]
    struct Late {
        id: i64,
        #[permission(references = Project)]
        project_id: i64,
    }
    let db = &mut sqlite().await;
    let owner =
        || BuiltinLogic::author(user_path!(Late, "project__owner")).with_perms([Late::VIEW]);
    let before: Fetched<Late> = OWNER.fetch(&mut *db, 2).await.unwrap().unwrap();
    let added = add_permission_logic::<Late>(owner());
    assert!(is_not_loaded(OWNER.require_perm_on(Late::VIEW, &before)));

    let after: Fetched<Late> = OWNER.fetch(&mut *db, 2).await.unwrap().unwrap();
    assert!(OWNER.has_perm_on(Late::VIEW, &after));
    assert!(permission_core::remove_permission_logic::<Late>(added));
    assert!(!OWNER.has_perm_on(Late::VIEW, &after));
    // The rule that takes its place does not inherit its answer.
    add_permission_logic::<Late>(owner());
    assert!(is_not_loaded(OWNER.require_perm_on(Late::VIEW, &after)));
}

#[tokio::test]
async fn a_logics_own_values_are_bound_as_they_are() {
    struct Numbered;
    impl PermissionLogic<Page> for Numbered {
        fn has_perm(&self, user: &User, _: Perm<Page>, page: Option<&Page>) -> bool {
            page.is_some_and(|page| page.id == user.id)
        }

        fn sql_condition(&self, user: &User, _: Perm<Page>, table: &DynIden) -> Option<Condition> {
            Some(Expr::col((table.clone(), "id")).eq(u32::try_from(user.id).ok()?).into())
        }
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "articles", logic(Numbered))]
    struct Page {
        id: i64,
    }
    let db = &mut sqlite().await;
    for user in [OWNER, STRANGER] {
        let pages = user.list(Page::VIEW).fetch_all(&mut *db).await.unwrap();
        assert_eq!(pages.iter().map(|page| page.id).collect::<Vec<_>>(), [user.id]);
    }
}
