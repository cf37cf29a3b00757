//! A `Fetched` is an object wherever its row is, and for one user only.

use std::sync::{Arc, OnceLock};

use permission_core::sqlx::{FetchError, SqlError};
use permission_core::{Held, PermSet};

use super::*;

#[tokio::test]
async fn it_is_an_object_in_each_kind_of_check() {
    let own = article(&OWNER, 2).await;
    assert!(OWNER.has_perm_on(Article::CHANGE, &own));
    assert!(OWNER.has_perm_on("flat.change_article", &own));
    assert!(OWNER.has_perm_on(Article::CHANGE, &Arc::new(own.clone())));
    assert!(OWNER.require_perm_on(Article::ADD, &own).is_ok());
    assert!(!OWNER.has_perm_on("flat.change_project", &own));
    assert_eq!(OWNER.perms_on(&own), PermSet::all());
    assert_eq!(
        HELPER.perms_on(&article(&HELPER, 2).await),
        [Article::VIEW, Article::CHANGE].into()
    );
    assert_eq!(OWNER.perms_on(&article(&OWNER, 3).await), [Article::VIEW, Article::ADD].into());
    assert_eq!(None::<User>.perms_on(&article(&None::<User>, 1).await), [Article::VIEW].into());
}

#[tokio::test]
async fn it_serializes_as_its_row() {
    let fetched = article(&OWNER, 2).await;
    let json = serde_json::to_value(&fetched).unwrap();
    assert_eq!(json, serde_json::to_value(fetched.into_inner()).unwrap());
}

#[tokio::test]
async fn an_explanation_shows_each_rules_truth() {
    let explanation = OWNER.explain_on(Article::CHANGE, &article(&OWNER, 3).await);
    let held =
        |start| explanation.rules().iter().find(|it| it.rule.starts_with(start)).unwrap().held;
    assert_eq!(["deny", "author", "collaborators"].map(held), [Held::Yes, Held::Yes, Held::No]);
    assert_eq!(explanation.reason().unwrap().kind(), "denied");
}

#[tokio::test]
async fn a_bare_row_is_refused_with_what_to_call() {
    let denied = OWNER.require_perm_on(Article::VIEW, &*article(&OWNER, 2).await).unwrap_err();
    assert!(denied.reason().to_string().contains("`fetch`, `list` or `fetch_related`"));
}

#[tokio::test]
async fn it_grants_nothing_to_another_user() {
    let own = article(&OWNER, 2).await;
    for other in [STRANGER, HELPER, User { is_staff: true, ..OWNER }] {
        assert!(is_not_loaded(other.require_perm_on(Article::VIEW, &own)));
        assert!(other.perms_on(&own).is_empty());
    }
    assert!(None::<User>.perms_on(&own).is_empty());
    assert!(User { is_active: false, ..OWNER }.perms_on(&own).is_empty());
    assert!(OWNER.perms_on(&article(&None::<User>, 2).await).is_empty());
    // What the row's own columns decide holds for all.
    assert!(STRANGER.has_perm_on(Article::VIEW, &article(&OWNER, 1).await));
}

#[tokio::test]
async fn a_deny_that_another_user_passed_still_refuses() {
    let banned = User { is_superuser: true, ..OWNER };
    let of_another = article(&User { is_superuser: true, ..HELPER }, 3).await;
    assert!(is_not_loaded(banned.require_perm_on(Article::CHANGE, &of_another)));
}

#[tokio::test]
async fn what_a_via_gave_a_superuser_ends_with_the_flag() {
    let superuser = User { is_superuser: true, ..STRANGER };
    assert!(!STRANGER.has_perm_on(Article::ADD, &article(&superuser, 2).await));
}

#[tokio::test]
async fn guards_take_it_as_a_parameter_and_through_obj() {
    struct Request {
        article: Fetched<Article>,
    }
    #[permission_required(Article::CHANGE)]
    fn borrowed(user: &User, article: &Fetched<Article>) -> Result<i64, PermissionDenied> {
        Ok(article.id)
    }
    #[permission_required("flat.change_article")]
    fn owned(user: &User, article: Fetched<Article>) -> Result<i64, PermissionDenied> {
        Ok(article.id)
    }
    #[permission_required(Article::CHANGE, obj = article)]
    fn named(user: &User, article: Arc<Fetched<Article>>) -> Result<i64, PermissionDenied> {
        Ok(article.id)
    }
    #[permission_required("flat.change_article", obj = request.article)]
    fn in_a_field(user: &User, request: &Request) -> Result<i64, PermissionDenied> {
        Ok(request.article.id)
    }
    #[permission_required(Article::CHANGE, obj = &articles[0])]
    fn in_a_list(user: &User, articles: &[Fetched<Article>]) -> Result<i64, PermissionDenied> {
        Ok(articles[0].id)
    }
    #[permission_required(Article::CHANGE, obj = article)]
    fn locked(
        user: &User,
        article: std::sync::MutexGuard<'_, Fetched<Article>>,
    ) -> Result<i64, PermissionDenied> {
        Ok(article.id)
    }
    for (user, id, expected) in
        [(OWNER, 2, Ok(2)), (OWNER, 3, Err("denied")), (STRANGER, 2, Err("not_granted"))]
    {
        let article = article(&user, id).await;
        let results = [
            borrowed(&user, &article),
            owned(&user, article.clone()),
            named(&user, Arc::new(article.clone())),
            in_a_field(&user, &Request { article: article.clone() }),
            locked(&user, std::sync::Mutex::new(article.clone()).lock().unwrap()),
            in_a_list(&user, &[article]),
        ];
        assert_eq!(results.map(|it| it.map_err(|denied| denied.reason().kind())), [expected; 6]);
    }
}

#[test]
fn a_foreign_key_to_the_user_is_decided_in_memory() {
    let reason = |user: User, owner_id| {
        let checked = user.require_perm_on(Project::CHANGE, &Project { id: 1, owner_id });
        checked.err().map(|denied| denied.reason().kind())
    };
    assert_eq!(reason(OWNER, Some(1)), None);
    assert_eq!(reason(STRANGER, Some(1)), Some("not_granted"));
    assert_eq!(reason(OWNER, None), Some("not_granted"));
}

#[test]
fn a_foreign_key_that_is_not_the_users_id_decides_nothing() {
    #[derive(PermissionUser, Permissioned)]
    #[permission(table = "accounts", user = Account)]
    struct Account {
        #[permission(key)]
        row: i64,
        id: i64,
    }
    #[derive(Permissioned)]
    #[permission(table = "wallets", user = Account, author = "owner")]
    struct Wallet {
        #[permission(references = Account)]
        owner_id: i64,
    }
    let account = Account { row: 1, id: 2 };
    assert!(is_not_loaded(account.require_perm_on(Wallet::CHANGE, &Wallet { owner_id: 2 })));
}

#[tokio::test]
async fn fetch_related_counts_the_values_own_fields() {
    let db = &mut sqlite().await;
    let stored = article(&OWNER, 2).await.into_inner();
    for (value, expected) in [
        (Article { id: 0, ..stored.clone() }, PermSet::all()),
        (Article { id: 3, ..stored.clone() }, [Article::VIEW, Article::ADD].into()),
        (Article { project_id: 2, ..stored.clone() }, [].into()),
        (Article { project_id: 99, is_public: true, ..stored }, [Article::VIEW].into()),
    ] {
        let fetched = OWNER.fetch_related(&mut *db, value.clone()).await.unwrap();
        assert_eq!((OWNER.perms_on(&fetched), &*fetched), (expected, &value));
    }
}

#[test]
fn a_null_foreign_key_names_nobody() {
    let refused = OWNER.require_perm_on(Project::CHANGE, &Project { id: 3, owner_id: None });
    assert_eq!(refused.unwrap_err().reason().kind(), "not_granted");
}

#[tokio::test]
async fn a_rule_that_the_rows_own_columns_settle_holds_for_another_user() {
    #[derive(FromRow, Permissioned)]
    #[permission(table = "articles", anyone(view, when(is_public || project__owner_id == user.id)))]
    struct Post {
        id: i64,
        is_public: bool,
        #[permission(references = Project)]
        project_id: i64,
    }
    let post: Fetched<Post> = OWNER.fetch(&mut sqlite().await, 1).await.unwrap().unwrap();
    assert!(STRANGER.has_perm_on(Post::VIEW, &post));
}

#[tokio::test]
async fn fetch_related_reads_relations_and_none_of_the_rows_own_columns() {
    #[derive(Permissioned)]
    #[permission(table = "articles")]
    #[permission(anyone(change, when(helpers == fans)), anyone(delete, when(is_public)))]
    struct Post {
        id: i64,
        is_public: MaybeLoaded<bool>,
        #[permission(through = "helpers", from = "from_id", to = "to_id")]
        helpers: MaybeLoaded<Vec<i64>>,
        #[permission(through = "helpers", from = "from_id", to = "to_id")]
        fans: MaybeLoaded<Vec<i64>>,
    }
    use MaybeLoaded::NotLoaded;
    let post = Post { id: 2, is_public: NotLoaded, helpers: NotLoaded, fans: NotLoaded };
    let post = OWNER.fetch_related(&mut sqlite().await, post).await.unwrap();
    assert!(OWNER.has_perm_on(Post::CHANGE, &post));
    assert!(is_not_loaded(OWNER.require_perm_on(Post::DELETE, &post)));
}

#[tokio::test]
async fn fetch_related_does_not_guess_at_a_cycle_in_memory() {
    #[derive(Clone, Permissioned)]
    #[permission(table = "articles", role(even, view, when(helpers == user.id || next.is(even))))]
    struct Ring {
        id: i64,
        #[permission(through = "helpers", from = "from_id", to = "to_id")]
        helpers: MaybeLoaded<Vec<i64>>,
        next: OnceLock<&'static Ring>,
    }
    let ring = Ring { id: 1, helpers: MaybeLoaded::NotLoaded, next: OnceLock::new() };
    let ring: &Ring = Box::leak(Box::new(ring));
    ring.next.get_or_init(|| ring);
    let fetched = OWNER.fetch_related(&mut sqlite().await, ring.clone()).await;
    assert!(matches!(fetched, Err(FetchError::Sql(SqlError::SelfDelegation { .. }))));
}
