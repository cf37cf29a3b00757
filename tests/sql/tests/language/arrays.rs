//! Array columns of PostgreSQL.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, PushFilter};
use permission_tests_sql::Database;
use sqlx::{FromRow, QueryBuilder};
use uuid::Uuid;

#[derive(PermissionUser)]
struct User {
    id: i32,
    tags: Vec<String>,
    device: Uuid,
    mood: Mood,
}

#[derive(Clone, PartialEq, sqlx::Type)]
#[sqlx(type_name = "mood", rename_all = "lowercase")]
enum Mood {
    Glad,
    Sad,
}

fn user() -> User {
    User {
        id: 7,
        tags: vec!["a\"},{".into(), "NULL".into()],
        device: Uuid::max(),
        mood: Mood::Glad,
    }
}

#[derive(Permissioned)]
#[permission(table = "orgs", role(admin, when(admin_ids.contains(user))))]
struct Org {
    id: i64,
    #[permission(array, column = "admins")]
    admin_ids: Vec<i32>,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "docs", permissions(copy, feel, mark, rank, seal, sync))]
#[permission(collaborators(field = "reader_ids", view), authenticated(view, when(org.is(admin))))]
#[permission(anyone(change), deny(change, when(reader_ids.contains(user.id))))]
#[permission(anyone(add, when(tags == user.tags)), anyone(delete, when(tags.all(|t| t == user.tags))))]
#[permission(anyone(copy, when(reader_ids == org__admin_ids)), anyone(rank, when(sizes > 5)))]
#[permission(anyone(mark, when(sizes.any(|s| s in [1, 2]))), anyone(seal, when(reader_ids.any(|_| true))))]
#[permission(anyone(sync, when(devices.contains(user.device))), anyone(feel, when(moods.contains(user.mood))))]
struct Doc {
    id: i64,
    #[permission(references = Org)]
    org_id: i64,
    #[permission(array)]
    reader_ids: Option<Vec<Option<i32>>>,
    #[permission(array)]
    tags: Vec<String>,
    #[permission(array)]
    sizes: Vec<i16>,
    #[permission(array)]
    devices: Vec<Uuid>,
    #[permission(array)]
    moods: Vec<Mood>,
}

async fn filled() -> sqlx::PgConnection {
    let mut db = Database::postgres().await;
    db.execute(
        r#"CREATE TYPE mood AS ENUM ('glad', 'sad');
         CREATE TABLE orgs (id BIGINT PRIMARY KEY, admins INTEGER[]); INSERT INTO orgs VALUES (1, '{7}'), (2, '{8, NULL}');
         CREATE TABLE docs (id BIGINT PRIMARY KEY, org_id BIGINT, reader_ids INTEGER[], tags VARCHAR(9)[] DEFAULT '{}',
             sizes SMALLINT[] DEFAULT '{}', devices UUID[] DEFAULT '{}', moods mood[] DEFAULT '{}');
         INSERT INTO docs VALUES (1, 2, '{NULL, 7}', ARRAY['a"},{', 'b'], '{2, 3}', '{ffffffff-ffff-ffff-ffff-ffffffffffff}', '{sad}'),
             (2, 2, '{8}', ARRAY['NULL'], '{6}', '{}', '{sad, glad}');
         INSERT INTO docs VALUES (3, 1, NULL), (4, 2, '{NULL}'), (5, 2, '{}')"#,
    )
    .await;
    let Database::Postgres(db) = db else { unreachable!() };
    db
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn the_filters_and_the_check_agree() {
    let (db, user) = (&mut filled().await, user());
    let docs: Vec<Doc> =
        sqlx::query_as("SELECT * FROM docs ORDER BY id").fetch_all(&mut *db).await.unwrap();
    let docs = user.fetch_related_all(&mut *db, docs).await.unwrap();
    for (perm, keys) in [
        (Doc::VIEW, &[1, 3][..]),
        (Doc::CHANGE, &[2, 3, 4, 5]),
        (Doc::ADD, &[1, 2]),
        (Doc::DELETE, &[2, 3, 4, 5]),
        (Doc::COPY, &[2]),
        (Doc::RANK, &[2]),
        (Doc::MARK, &[1]),
        (Doc::SEAL, &[1, 2]),
        (Doc::SYNC, &[1]),
        (Doc::FEEL, &[2]),
    ] {
        let checked = docs.iter().filter(|doc| user.has_perm_on(perm, *doc)).map(|doc| doc.id);
        assert_eq!(Vec::from_iter(checked), keys, "the check of {perm}");
        let page = user.list(perm).limit(9).fetch_all(&mut *db).await.unwrap();
        assert!(page.iter().all(|doc| user.has_perm_on(perm, doc)));
        assert_eq!(Vec::from_iter(page.iter().map(|doc| doc.id)), keys, "`list` of {perm}");
        let mut update = QueryBuilder::new("UPDATE docs SET id = id WHERE ");
        update.push_filter(&user, perm).unwrap();
        let written = update.build().execute(&mut *db).await.unwrap().rows_affected();
        assert_eq!(written, keys.len() as u64, "a write of {perm}");
    }
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_gin_index_serves_the_filter() {
    let db = &mut filled().await;
    let indexes = "
        CREATE INDEX by_size ON docs USING gin (sizes);
        CREATE INDEX by_tag ON docs USING gin ((CAST(tags AS text[]))); CREATE INDEX by_device ON docs USING gin (devices);
        SET enable_seqscan = off; SET enable_indexscan = off";
    sqlx::raw_sql(indexes).execute(&mut *db).await.unwrap();
    for (perm, index) in [(Doc::ADD, "by_tag"), (Doc::MARK, "by_size"), (Doc::SYNC, "by_device")] {
        let mut select = QueryBuilder::new("EXPLAIN SELECT id FROM docs WHERE ");
        select.push_filter(&user(), perm).unwrap();
        let plan: Vec<String> = select.build_query_scalar().fetch_all(&mut *db).await.unwrap();
        assert!(plan.concat().contains(index), "{plan:#?}");
    }
}

#[test]
fn another_database_is_named_as_the_cause() {
    let mut select = QueryBuilder::<sqlx::Sqlite>::new("SELECT id FROM docs WHERE ");
    let error = select.push_filter(&user(), Doc::ADD).err().unwrap();
    assert!(error.to_string().contains("`array` needs PostgreSQL"), "{error}");
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn an_array_that_a_value_has_not_loaded_is_read_by_its_key() {
    #[derive(Permissioned)]
    #[permission(table = "docs", anyone(view), deny(view, when(reader_ids.contains(user.id))))]
    struct Draft {
        id: i64,
        #[permission(array)]
        reader_ids: MaybeLoaded<Vec<i32>>,
    }

    let (db, user) = (&mut filled().await, user());
    let drafts = [(2, Some(vec![7])), (1, None), (2, None), (1, Some(vec![]))]
        .map(|(id, ids)| Draft { id, reader_ids: ids.map(MaybeLoaded::from).unwrap_or_default() });
    let drafts = user.fetch_related_all(db, drafts).await.unwrap();
    let may_view = Vec::from_iter(drafts.iter().map(|draft| user.has_perm_on(Draft::VIEW, draft)));
    assert_eq!(may_view, [false, false, true, true]);
}
