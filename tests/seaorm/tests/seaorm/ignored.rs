//! SeaORM leaves an ignored field empty, which says nothing of what is stored.

use permission_core::prelude::*;
use permission_core::sqlx::Fetch;
use sea_orm::{ConnectionTrait, Database, EntityTrait};

use crate::USER;

mod room {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, permission_core::Permissioned)]
    #[sea_orm(table_name = "rooms")]
    #[permission(name = "room", user = crate::User)]
    #[permission(authenticated(view), deny(view, when(banned == user.id)))]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[sea_orm(ignore)]
        #[permission(through = "bans", from = "room_id", to = "user_id")]
        pub banned: Vec<i64>,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[tokio::test]
async fn a_deny_reads_it_from_the_database() {
    let db = Database::connect("sqlite::memory:").await.unwrap();
    let tables = "
        CREATE TABLE rooms (id); INSERT INTO rooms VALUES (1), (2);
        CREATE TABLE bans (room_id, user_id); INSERT INTO bans VALUES (1, 7);";
    db.execute_unprepared(tables).await.unwrap();

    for (id, wanted) in [(1, false), (2, true)] {
        let room = room::Entity::find_by_id(id).one(&db).await.unwrap().unwrap();
        let room = USER.fetch_related(db.get_sqlite_connection_pool(), room).await.unwrap();
        assert_eq!(USER.has_perm_on(room::Model::VIEW, &room), wanted);
    }
}
