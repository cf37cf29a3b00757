//! `#[sea_orm::model]` copies our derives to `ModelEx`, which must not become a second model.

use permission_core::prelude::*;
use permission_core::sqlx::Fetch;
use sea_orm::{ConnectionTrait, Database, EntityTrait, QueryFilter};

mod account {
    use permission_core::prelude::*;
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, Permissioned, PermissionUser)]
    #[sea_orm(table_name = "accounts")]
    #[permission(app = "a", name = "account", user = Model, oneself)]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod project {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, permission_core::Permissioned)]
    #[sea_orm(table_name = "projects")]
    #[permission(app = "a", name = "project", user = super::account::Model, author)]
    #[permission(relation(members = super::member::Model, reverse = "project_id"))]
    #[permission(collaborators(field = "members__user_id", view))]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub author_id: i64,
        #[sea_orm(has_many)]
        pub members: HasMany<super::member::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod member {
    use sea_orm::entity::prelude::*;

    #[sea_orm::model]
    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, permission_core::Permissioned)]
    #[sea_orm(table_name = "members", rename_all = "camelCase")]
    #[permission(app = "a", name = "member", user = super::account::Model, via(project, delete))]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        #[sea_orm(column_name = "project_id")]
        #[permission(references = super::project::Model)]
        pub project_id: i64,
        pub user_id: i64,
        #[sea_orm(belongs_to, from = "project_id", to = "id")]
        pub project: HasOne<super::project::Entity>,
    }

    impl ActiveModelBehavior for ActiveModel {}
}

const ALICE: account::Model = account::Model { id: 7 };

#[test]
fn a_string_names_the_one_model() {
    autodiscover().unwrap();
    let project = project::Model { id: 1, author_id: 7 };
    assert!(ALICE.has_perm_on("a.change_project", &project));
    assert!(ALICE.has_perm_on("a.change_account", &ALICE));
    assert!(!account::Model { id: 8 }.has_perm_on("a.change_project", &project));

    let loaded: project::ModelEx = project.into();
    assert!(ALICE.has_perm_on("a.change_project", &project::Model::from(loaded)));
}

#[tokio::test]
async fn relations_are_read_from_the_database() {
    let db = Database::connect("sqlite::memory:").await.unwrap();
    let tables = "
        CREATE TABLE projects (id, author_id); INSERT INTO projects VALUES (1, 8), (2, 7);
        CREATE TABLE members (id, project_id, userId); INSERT INTO members VALUES (1, 1, 7);";
    db.execute_unprepared(tables).await.unwrap();
    let pool = db.get_sqlite_connection_pool();

    let filter = ALICE.sql_filter(project::Model::VIEW).unwrap();
    let listed = project::Entity::find().filter(filter).all(&db).await.unwrap();
    assert_eq!(listed, [project::Model { id: 1, author_id: 8 }]);
    assert!(!ALICE.has_perm_on(project::Model::VIEW, &listed[0]));
    let fetched = ALICE.fetch_related(pool, listed[0].clone()).await.unwrap();
    assert!(ALICE.has_perm_on(project::Model::VIEW, &fetched));

    for (project_id, wanted) in [(1, false), (2, true)] {
        let member = member::Model { id: 1, project_id, user_id: 7 };
        let member = ALICE.fetch_related(pool, member).await.unwrap();
        assert_eq!(ALICE.has_perm_on(member::Model::DELETE, &member), wanted);
    }
}
