//! An `ActiveEnum` that PostgreSQL stores as an enum type.

use permission_core::prelude::*;
use permission_core::sqlx::Fetch;
use sea_orm::{ConnectOptions, ConnectionTrait, Database, EntityTrait, QueryFilter};

use crate::USER;

mod post {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, EnumIter, DeriveActiveEnum)]
    #[sea_orm(rs_type = "Enum", db_type = "Enum", enum_name = "status")]
    pub enum Status {
        #[sea_orm(string_value = "draft")]
        Draft,
        #[sea_orm(string_value = "published")]
        Published,
    }

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, permission_core::Permissioned)]
    #[sea_orm(table_name = "posts")]
    #[permission(name = "post", user = crate::User)]
    #[permission(anyone(view, when(status == Status::Published)))]
    #[permission(anyone(change, when(parent__status == Status::Draft)))]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[permission(references = Model)]
        pub parent_id: i64,
        pub status: Status,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn an_enum_is_cast_to_its_type() {
    // Temporary tables belong to one connection.
    let mut options = ConnectOptions::new(std::env::var("POSTGRES_URL").unwrap());
    options.max_connections(1);
    let db = Database::connect(options).await.unwrap();
    let tables = "
        CREATE TYPE pg_temp.status AS ENUM ('draft', 'published');
        CREATE TEMPORARY TABLE posts (id BIGINT, parent_id BIGINT, status status);
        INSERT INTO posts VALUES (1, 2, 'draft'), (2, 1, 'published');";
    db.execute_unprepared(tables).await.unwrap();

    let filter = USER.sql_filter(post::Model::VIEW).unwrap();
    let listed = post::Entity::find().filter(filter).all(&db).await.unwrap();
    assert_eq!(listed.iter().map(|it| it.id).collect::<Vec<_>>(), [2]);

    for post in post::Entity::find().all(&db).await.unwrap() {
        let post = USER.fetch_related(db.get_postgres_connection_pool(), post).await.unwrap();
        assert_eq!(USER.has_perm_on(post::Model::CHANGE, &post), post.id == 2);
    }
}
