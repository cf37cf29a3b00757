//! `users_with` beside a hand-written query for the readers of an item of the archive, and of a private thread.

use permission_core::sqlx::users_with;
use sqlx::{AssertSqlSafe, PgPool};

use super::archive::{Item, OWN_ITEM};
use super::forum::Thread;
use super::{User, race, users};
use crate::timing::{header, row};

const ITEM_BY_HAND: &str = "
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

/// A public thread has all users as its readers, and the statement is the same for both kinds.
const PRIVATE_THREAD: &str = "SELECT min(t.id) FROM threads t JOIN forums f ON f.id = t.forum_id
    WHERE f.is_private AND f.id > $1 % 9000 AND NOT (f.is_closed OR f.is_hidden OR t.is_removed OR t.is_deleted)";

const PRIVATE_THREAD_BY_HAND: &str = "
    SELECT id FROM users WHERE id = ANY(ARRAY(
        SELECT x.user_id FROM threads t JOIN forums f ON f.id = t.forum_id JOIN ties x USING (forum_id)
        WHERE t.id = $1 AND NOT (f.is_closed OR f.is_hidden OR t.is_removed)
            AND (NOT t.is_deleted OR t.author_id = x.user_id) AND (x.moderates OR x.follows)))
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
        let cases = [("one item", OWN_ITEM), ("a private thread", PRIVATE_THREAD)];
        for (name, key) in cases {
            let run = async |side, _: &User, id: i64| {
                let by_hand = |sql| sqlx::query_as(sql).bind(id).fetch_all(db);
                let readers: Vec<User> = match (side, key) {
                    (0, OWN_ITEM) => users_with(Item::VIEW, id).fetch_all(db).await.unwrap(),
                    (0, _) => users_with(Thread::VIEW, id).fetch_all(db).await.unwrap(),
                    (_, OWN_ITEM) => by_hand(ITEM_BY_HAND).await.unwrap(),
                    _ => by_hand(PRIVATE_THREAD_BY_HAND).await.unwrap(),
                };
                readers.iter().map(|user| (user.id, Vec::new())).collect()
            };
            let [ours, by_hand] = race(&users(db, key).await, run).await;
            let case = format!("the readers of {name}, among {count} users");
            row(&case, "ms", ours, by_hand, Some(2.0));
        }
    }
}
