//! A relation's field that sqlx leaves empty never lets a deny pass.

#![allow(
    deprecated,
    reason = "such fields get a warning, since a bare row takes them at their word"
)]

use permission_core::{BuiltinLogic, user_path};

use super::*;

macro_rules! skipped {
    ($($test:ident $model:ident $field:ty;)*) => {$(
        #[derive(Debug, FromRow, Permissioned)]
        #[permission(table = "articles", anyone(view), deny(view, when(banned == user.id)))]
        #[permission(authenticated(change, when(!(banned == user.id))), via(self, delete = view))]
        struct $model {
            id: i64,
            #[sqlx(skip)]
            #[permission(through = "bans", from = "from_id", to = "to_id")]
            banned: $field,
        }

        #[tokio::test]
        async fn $test() {
            let db = &mut sqlite().await;
            let all = [$model::VIEW, $model::CHANGE, $model::DELETE].into();
            let own: Fetched<$model> = OWNER.fetch(&mut *db, 3).await.unwrap().unwrap();
            assert!(OWNER.perms_on(&own).is_empty());
            let page = HELPER.list($model::VIEW).fetch_all(&mut *db).await.unwrap();
            assert_eq!(HELPER.perms_on(&page[2]), all);
            assert!(OWNER.perms_on(&page[2]).is_empty());
            assert_eq!(OWNER.list($model::VIEW).count(&mut *db).await.unwrap(), 5);

            let again = OWNER.fetch_related(&mut *db, own.into_inner()).await.unwrap();
            assert!(OWNER.perms_on(&again).is_empty());
            let again = HELPER.fetch_related(&mut *db, again.into_inner()).await.unwrap();
            assert_eq!(HELPER.perms_on(&again), all);
            assert!(OWNER.perms_on(&again).is_empty());
        }
    )*};
}

skipped! {
    a_skipped_list_is_not_taken_for_empty Plain Vec<i64>;
    a_skipped_maybe_loaded_is_not_taken_for_empty Lazy MaybeLoaded<Vec<i64>>;
}

#[tokio::test]
async fn a_skipped_list_that_was_filled_counts_as_it_is() {
    let filled = Plain { id: 1, banned: vec![HELPER.id] };
    let filled = HELPER.fetch_related(&mut sqlite().await, filled).await.unwrap();
    assert!(HELPER.perms_on(&filled).is_empty());
}

#[tokio::test]
async fn a_skipped_struct_is_not_taken_for_none() {
    #[derive(Debug, FromRow, Permissioned)]
    #[permission(table = "articles", anyone(view), deny(view, when(project__owner_id == user.id)))]
    struct Review {
        id: i64,
        project_id: i64,
        #[sqlx(skip)]
        project: Option<Project>,
    }
    let db = &mut sqlite().await;
    for (user, is_allowed) in [(OWNER, false), (HELPER, true)] {
        let review: Fetched<Review> = user.fetch(&mut *db, 1).await.unwrap().unwrap();
        assert_eq!(user.has_perm_on(Review::VIEW, &review), is_allowed);
        assert!(!OWNER.has_perm_on(Review::VIEW, &review));
        let review = user.fetch_related(&mut *db, review.into_inner()).await.unwrap();
        assert_eq!(user.has_perm_on(Review::VIEW, &review), is_allowed);
        assert!(!OWNER.has_perm_on(Review::VIEW, &review));
    }
}

#[tokio::test]
async fn a_rule_added_since_does_not_read_a_skipped_field() {
    #[derive(Debug, FromRow, Permissioned)]
    #[permission(table = "articles")]
    struct Draft {
        id: i64,
        #[sqlx(skip)]
        #[permission(through = "helpers", from = "from_id", to = "to_id")]
        helpers: Vec<i64>,
    }
    let draft: Fetched<Draft> = HELPER.fetch(&mut sqlite().await, 2).await.unwrap().unwrap();
    add_permission_logic::<Draft>(BuiltinLogic::collaborators(user_path!(Draft, "helpers")));
    assert!(is_not_loaded(HELPER.require_perm_on(Draft::CHANGE, &draft)));
    add_permission_logic::<Draft>(|user: &User, _, it: Option<&Draft>| {
        it.is_some_and(|it| it.id == user.id)
    });
    assert!(HELPER.has_perm_on(Draft::CHANGE, &draft));

    // One that was there before the query may read the row's own columns.
    add_permission_logic::<Draft>(
        BuiltinLogic::author(user_path!(Draft, "id")).with_perms([Draft::VIEW]),
    );
    let draft: Fetched<Draft> = STRANGER.fetch(&mut sqlite().await, 2).await.unwrap().unwrap();
    assert!(!is_not_loaded(STRANGER.require_perm_on(Draft::VIEW, &draft)));
}

#[tokio::test]
async fn a_skipped_column_is_read_in_the_database() {
    struct Cache;
    #[derive(FromRow, Permissioned)]
    #[permission(table = "articles", anyone(view), deny(view, when(is_public)))]
    struct Secret {
        id: i64,
        #[sqlx(skip)]
        is_public: bool,
        #[sqlx(skip)]
        _no_rule_reads_it: Option<Cache>,
    }
    let db = &mut sqlite().await;
    for (id, is_allowed) in [(1, false), (2, true)] {
        let secret: Fetched<Secret> = OWNER.fetch(&mut *db, id).await.unwrap().unwrap();
        assert_eq!(OWNER.has_perm_on(Secret::VIEW, &secret), is_allowed);
    }
}

#[tokio::test]
async fn oneself_holds_beside_a_skipped_relation() {
    #[derive(FromRow, PermissionUser, Permissioned)]
    #[permission(table = "users", user = Member, oneself(view, when(projects.is_some())))]
    struct Member {
        id: i64,
        #[sqlx(skip)]
        #[permission(reverse = "owner_id")]
        projects: Vec<Project>,
    }
    let (db, member) = (&mut sqlite().await, |id| Member { id, projects: Vec::new() });
    for (asker, id, is_allowed) in [(1, 1, true), (1, 2, false), (3, 3, false)] {
        let asker = member(asker);
        let fetched = asker.fetch_related(&mut *db, member(id)).await.unwrap();
        assert_eq!(asker.has_perm_on(Member::VIEW, &fetched), is_allowed);
    }
}

#[tokio::test]
async fn a_role_that_reads_a_skipped_field_is_told_from_its_namesake() {
    #[derive(Permissioned)]
    #[permission(table = "projects", role(barred, when(owner_id == user.id)))]
    struct Wing {
        id: i64,
        owner_id: i64,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "articles", role(barred, when(banned == user.id)))]
    #[permission(anyone(view), deny(view, when(project.is(barred) && is(barred))))]
    struct Room {
        id: i64,
        #[permission(references = Wing)]
        project_id: i64,
        #[sqlx(skip)]
        #[permission(through = "bans", from = "from_id", to = "to_id")]
        banned: Vec<i64>,
    }
    let room: Fetched<Room> = HELPER.fetch(&mut sqlite().await, 3).await.unwrap().unwrap();
    assert!(HELPER.has_perm_on(Room::VIEW, &room));
    assert!(!OWNER.has_perm_on(Room::VIEW, &room));
}

#[tokio::test]
async fn a_relation_that_got_its_default_is_read_in_the_database() {
    #[derive(Permissioned)]
    #[permission(table = "articles", anyone(view), deny(view, when(banned == user.id)))]
    #[derive(FromRow)]
    struct Hall {
        id: i64,
        #[sqlx(default, json)]
        #[permission(through = "bans", from = "from_id", to = "to_id", as_stored)]
        banned: Vec<i64>,
    }
    let db = &mut sqlite().await;
    for (user, is_allowed) in [(OWNER, false), (HELPER, true)] {
        let hall: Fetched<Hall> = user.fetch(&mut *db, 3).await.unwrap().unwrap();
        let hall = user.fetch_related(&mut *db, hall.into_inner()).await.unwrap();
        assert_eq!(user.has_perm_on(Hall::VIEW, &hall), is_allowed);
    }
}
