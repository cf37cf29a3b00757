//! An answer counts only while the user's values that it rests on are the same.

#![allow(clippy::duplicated_attributes)]

use std::collections::HashSet;

use permission_core::PermSet;
use permission_core::sqlx::{FetchError, SqlError};
use sea_query::{Condition, DynIden, Expr, ExprTrait};

use super::*;

#[derive(PartialEq, PartialOrd)]
enum Rank {
    Low,
    High,
}

#[derive(Permissioned)]
#[permission(user = Clerk, role(senior, when(years > 5)))]
struct Post {
    project: i64,
    years: i64,
}

#[derive(PermissionUser)]
struct Clerk {
    id: i64,
    groups: Vec<&'static str>,
    user_permissions: Grants,
    most: Option<i64>,
    owners: HashSet<i64>,
    posts: Vec<Post>,
    has_key: bool,
    /// It cannot be copied.
    rank: Rank,
    name: String,
}

fn clerk() -> Clerk {
    Clerk {
        id: 9,
        groups: vec!["crew"],
        user_permissions: ["stale.delete_site"].into(),
        most: Some(5),
        owners: (1..30).collect(),
        posts: vec![Post { project: 1, years: 6 }, Post { project: 2, years: 1 }],
        has_key: true,
        rank: Rank::High,
        name: "Ann".into(),
    }
}

#[derive(Permissioned)]
#[permission(app = "stale", user = Clerk, table = "projects", group_in("crew", change), logic(ByName))]
#[permission(role(within_limit, when(owner_id <= user.most)))]
struct Site {
    id: i64,
    owner_id: i64,
}

struct ByName;

impl PermissionLogic<Site> for ByName {
    fn has_perm(&self, user: &Clerk, _: Perm<Site>, site: Option<&Site>) -> bool {
        site.is_some_and(|site| site.id < user.name.len() as i64)
    }

    fn perms(&self) -> PermSet<Site> {
        [Site::VIEW].into()
    }

    fn sql_condition(&self, user: &Clerk, _: Perm<Site>, table: &DynIden) -> Option<Condition> {
        Some(Expr::col((table.clone(), "id")).lt(user.name.len() as i64).into())
    }
}

#[derive(FromRow, Permissioned)]
#[permission(user = Clerk, table = "articles", via(project, view, change, delete))]
#[permission(permissions(limited, listed, posted, keyed, ranked, senior))]
#[permission(authenticated(limited, when(project.is(within_limit))))]
#[permission(authenticated(listed, when(project__owner_id == user.owners)))]
#[permission(authenticated(posted, when(user.posts.any(|it| it.project == project__id && it.years > 5))))]
#[permission(authenticated(keyed, when(user.has_key && project__id > 0)))]
#[permission(authenticated(ranked, when(user.rank == Rank::High && project__id > 0)))]
#[permission(authenticated(senior, when(user.posts.is(senior) && project__id > 0)))]
struct Paper {
    id: i64,
    #[permission(references = Site)]
    project_id: i64,
}

#[tokio::test]
async fn a_change_ends_the_answers_that_rest_on_it_and_no_others() {
    type Change = fn(&mut Clerk);
    let changes: [(Change, &[_]); 10] = [
        (|_| {}, &[]),
        (|it| it.name.clear(), &[]),
        (|it| it.groups.clear(), &[Paper::CHANGE]),
        (|it| it.user_permissions = Grants::new(), &[Paper::DELETE]),
        (|it| it.most = None, &[Paper::LIMITED]),
        (|it| it.owners = (2..31).collect(), &[Paper::LISTED]),
        (|it| (it.posts[0].project, it.posts[1].project) = (2, 1), &[Paper::POSTED]),
        (|it| it.posts[0].years = 0, &[Paper::POSTED, Paper::SENIOR]),
        (|it| it.has_key = false, &[Paper::KEYED]),
        (|it| it.rank = Rank::Low, &[Paper::RANKED]),
    ];
    let db = &mut sqlite().await;
    let papers = [
        clerk().fetch(&mut *db, 1).await.unwrap().unwrap(),
        clerk().list(Paper::VIEW).fetch_optional(&mut *db).await.unwrap().unwrap(),
        clerk().fetch_related(db, Paper { id: 1, project_id: 1 }).await.unwrap(),
    ];
    for (number, (change, ended)) in changes.into_iter().enumerate() {
        // A new one, whose set has another order.
        let mut user = clerk();
        change(&mut user);
        for (paper, perm) in papers
            .iter()
            .flat_map(|it| PermSet::<Paper>::all().iter().skip(1).map(move |perm| (it, perm)))
        {
            let checked = user.require_perm_on(perm, paper);
            // The custom logic may read any field that can be copied.
            let is_ended =
                ended.contains(&perm) || perm == Paper::VIEW && matches!(number, 1..=5 | 8);
            assert_eq!(checked.is_err(), is_ended, "{number}: {perm}");
        }
    }
}

#[tokio::test]
async fn a_value_that_cannot_be_copied_is_known_by_how_it_compares() {
    #[derive(Permissioned)]
    #[permission(user = Clerk, role(cleared, view, when(user.rank >= least && site__id > 0)))]
    struct Safe {
        least: Rank,
        #[permission(references = Site)]
        site_id: i64,
    }
    #[derive(Permissioned)]
    #[permission(user = Clerk, authenticated(view, when(safe.is(cleared))))]
    #[permission(table = "articles")]
    struct Key {
        safe: Rack,
    }
    #[derive(Permissioned)]
    #[permission(user = Clerk, table = "racks", role(cleared, when(user.rank >= least && site__id > 0)))]
    struct Rack {
        least: Rank,
        #[permission(references = Site)]
        site_id: i64,
    }
    let db = &mut sqlite().await;
    let safe =
        clerk().fetch_related(&mut *db, Safe { least: Rank::High, site_id: 1 }).await.unwrap();
    assert!(clerk().has_perm_on(Safe::VIEW, &safe));
    assert!(!Clerk { rank: Rank::Low, ..clerk() }.has_perm_on(Safe::VIEW, &safe));

    let nested =
        clerk().fetch_related(db, Key { safe: Rack { least: Rank::High, site_id: 1 } }).await;
    assert!(matches!(
        nested,
        Err(FetchError::Sql(SqlError::Unsupported { operand: "user.rank", .. }))
    ));
}
