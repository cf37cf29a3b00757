//! Groups and grants from tables of the shape that Django makes.

use permission_core::prelude::*;
use permission_core::sqlx::{DjangoAuth, DjangoGrants, FetchError};
use permission_tests_sql::{Database, on_any, on_each_database};

on_each_database!(a_users_groups_and_grants_are_loaded);

const TABLES: &str = "
    CREATE TABLE django_content_type (id INTEGER, app_label VARCHAR(100));
    CREATE TABLE auth_permission (id INTEGER, content_type_id INTEGER, codename VARCHAR(100));
    CREATE TABLE auth_group (id INTEGER, name VARCHAR(150));
    CREATE TABLE auth_group_permissions (group_id INTEGER, permission_id INTEGER);
    CREATE TABLE auth_user_groups (user_id INTEGER, group_id INTEGER);
    CREATE TABLE auth_user_user_permissions (user_id INTEGER, permission_id INTEGER);
    CREATE TABLE club_member_groups (member_id VARCHAR(20), group_id INTEGER);
    CREATE TABLE club_member_user_permissions (member_id VARCHAR(20), permission_id INTEGER);
    INSERT INTO django_content_type VALUES (1, 'shop'), (2, 'desk');
    INSERT INTO auth_permission VALUES (1, 1, 'add_order'), (2, 1, 'refund'), (3, 2, 'view_ticket');
    INSERT INTO auth_group VALUES (1, 'support'), (2, 'guests');
    INSERT INTO auth_group_permissions VALUES (1, 2), (1, 3);
    INSERT INTO auth_user_groups VALUES (7, 1), (7, 2), (8, 2);
    INSERT INTO auth_user_user_permissions VALUES (7, 1), (8, 2);
    INSERT INTO club_member_groups VALUES ('ann', 2), ('Ann', 1);
    INSERT INTO club_member_user_permissions VALUES ('ann', 3), ('Ann', 1)";

async fn a_users_groups_and_grants_are_loaded(mut database: Database) {
    database.execute(TABLES).await;
    let guests = Group::new("guests", Grants::new());
    on_any!(&mut database, |db, _builder| {
        let held = DjangoAuth::default().load(&mut *db, 7).await.unwrap();
        assert_eq!(
            held.groups,
            [guests.clone(), Group::new("support", ["shop.refund", "desk.view_ticket"])]
        );
        assert_eq!(held.user_permissions, ["shop.add_order"].into());
        assert_eq!(
            DjangoAuth::default().load(&mut *db, 9_i64).await.unwrap(),
            DjangoGrants::default()
        );

        let held = DjangoAuth::custom_user("club_member", "Member")
            .load(&mut *db, "ann".to_owned())
            .await
            .unwrap();
        assert_eq!(
            (held.groups, held.user_permissions),
            (vec![guests], ["desk.view_ticket"].into())
        );
        let absent = DjangoAuth::custom_user("a\"b`c", "user").load(db, 7).await;
        assert!(
            matches!(absent, Err(FetchError::Database(error)) if error.to_string().contains("b`c_"))
        );
    });
}
