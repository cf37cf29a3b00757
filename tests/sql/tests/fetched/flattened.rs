//! A struct that sqlx flattens into the row is part of it.

use permission_tests_sql::{on_any, on_each_database};

use super::*;

#[derive(FromRow, Permissioned)]
#[permission(role(keeper, when(project__owner_id == user.id)), author = "project__owner")]
struct Home {
    #[permission(references = Project)]
    project_id: i64,
}

#[derive(FromRow, Permissioned)]
struct Front {
    #[sqlx(rename = "is_public")]
    is_open: bool,
    #[sqlx(flatten)]
    home: Home,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "articles", anyone(view, when(front.is_some() && front__is_open)))]
#[permission(author(field = "front__home__project__owner", change), via(front__home, delete))]
#[permission(authenticated(add, when(front__home.is(keeper))))]
struct Leaflet {
    id: i64,
    #[sqlx(flatten)]
    front: Front,
}

async fn its_fields_and_relations_count_in_every_call(mut database: Database) {
    fill(&mut database).await;
    let (user, own) = (HELPER, &[4, 5][..]);
    let cases = [
        (Leaflet::VIEW, &[1, 4, 6][..]),
        (Leaflet::CHANGE, own),
        (Leaflet::DELETE, own),
        (Leaflet::ADD, own),
    ];
    for (perm, expected) in cases {
        assert_eq!(
            database.ids("articles", user.sql_filter(perm).unwrap()).await,
            expected,
            "{perm}"
        );
        on_any!(&mut database, |db, _builder| {
            let page = user.list(perm).limit(9).fetch_all(&mut *db).await.unwrap();
            assert_eq!(page.iter().map(|it| it.id).collect::<Vec<_>>(), expected, "{perm}");
            for id in 1..=6 {
                let row: Fetched<Leaflet> = user.fetch(&mut *db, id).await.unwrap().unwrap();
                assert_eq!(user.has_perm_on(perm, &row), expected.contains(&id), "{perm}");
                let row = user.fetch_related(&mut *db, row.into_inner()).await.unwrap();
                assert_eq!(user.has_perm_on(perm, &row), expected.contains(&id), "{perm}");
            }
        });
    }
}

on_each_database!(its_fields_and_relations_count_in_every_call);
