//! `users_with` beside a hand-written query for the readers of one item of the archive.

use permission_core::sqlx::users_with;
use sqlx::{AssertSqlSafe, PgPool};

use super::archive::{Item, OWN_ITEM};
use super::{User, race, users};
use crate::timing::{header, row};

const BY_HAND: &str = "
    WITH item AS (SELECT id, org_id, owner_id FROM items WHERE id = $1),
    seat AS (SELECT s.* FROM item JOIN seats s USING (org_id) WHERE s.is_confirmed),
    shelf AS (SELECT shelf_id FROM item_shelves WHERE item_id = $1)
    SELECT id FROM users WHERE id = ANY(ARRAY(
        SELECT owner_id FROM item
        UNION ALL SELECT user_id FROM seat WHERE is_admin OR sees_all
        UNION ALL SELECT s.user_id FROM item JOIN teams t USING (org_id) JOIN team_seats x ON x.team_id = t.id
            JOIN seats s ON s.id = x.seat_id WHERE t.sees_all AND s.is_confirmed
        UNION ALL SELECT user_id FROM seat WHERE user_id IN (
            SELECT user_id FROM shelf JOIN shelf_users USING (shelf_id)
            UNION ALL SELECT s.user_id FROM shelf JOIN shelf_teams USING (shelf_id) JOIN team_seats x USING (team_id)
                JOIN seats s ON s.id = x.seat_id WHERE s.is_confirmed)))
    ORDER BY id";

pub async fn run(connect: &dyn Fn() -> PgPool) {
    header();
    for count in [20_000, 200_000] {
        // A connection of its own, which has no plan for the smaller table.
        let db = &connect();
        let fill = format!(
            "DROP TABLE IF EXISTS users;
            CREATE TABLE users AS SELECT n::bigint id, md5(n::text) name FROM generate_series(1, {count}) n;
            ALTER TABLE users ADD PRIMARY KEY (id)"
        );
        for sql in [&*fill, "VACUUM ANALYZE users"] {
            sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await.unwrap();
        }
        let run = async |side, _: &User, item: i64| {
            let readers: Vec<User> = match side {
                0 => users_with(Item::VIEW, item).fetch_all(db).await.unwrap(),
                _ => sqlx::query_as(BY_HAND).bind(item).fetch_all(db).await.unwrap(),
            };
            readers.iter().map(|user| (user.id, Vec::new())).collect()
        };
        let [ours, by_hand] = race(&users(db, OWN_ITEM).await, run).await;
        row(
            &format!("the readers of one item, among {count} users"),
            "ms",
            ours,
            by_hand,
            Some(2.0),
        );
    }
}
