//! Pages that the caller's own query cuts: by `permitted!`, and by Diesel's `for_page`.

use diesel::dsl::sql;
use diesel::sql_types::{BigInt, Bool};
use diesel_async::RunQueryDsl;
use permission_core::__private::sqlx::{Text, permitted, redirection};
use permission_core::diesel::DieselFilter;
use permission_tests_diesel::on_any as on_any_backend;
use permission_tests_sql::on_any;
use policies::{ACTIONS, Action};

use crate::calls::{Case, Compared, Databases, Failure, expect};

impl Databases {
    pub async fn callers_page(&mut self, case: &Case<'_>, action: Action) -> Compared {
        let (turn, perm) = (case.turn + action, case.model.permission(action));
        let (limit, offset, without) = (1 + turn % 3, turn / 2 % 2, turn as i64 % 7);
        let rows = format!("FROM {} WHERE number <> {without}", case.table);
        let (order, cut) = ("ORDER BY number DESC", format!("LIMIT {limit} OFFSET {offset}"));
        let allowed = case.allowed(action).into_iter().rev().filter(|key| *key != without);
        let expected = Vec::from_iter(allowed.skip(offset).take(limit));
        let about = (ACTIONS[action], &cut);

        if turn % 2 == 0 {
            // What `permitted!` expands to. The macro itself takes only a literal.
            let text = Text::new(
                format!("SELECT number {rows} AND may(P, {}) {order} {cut}", case.table).leak(),
            );
            let found = on_any!(&mut self.sqlx, |db, _builder| {
                let asked = (case.user, &[("P", perm)][..]);
                permitted(sqlx::query_scalar::<_, i64>(""), &text, asked, &[], redirection!())
                    .fetch_all(db)
                    .await
            });
            return expect("a page by `permitted!`", about, found, &expected);
        }
        let found = async {
            let keys =
                diesel::select(sql::<BigInt>(&format!("{} {rows} {order}", case.key_columns)));
            let filter = case.user.diesel_filter(perm)?.for_page(keys, (limit + offset) as u64);
            let page = sql::<BigInt>(&format!("SELECT number {rows} AND ")).bind::<Bool, _>(filter);
            let page = page.sql(&format!(" {order} {cut}"));
            Ok::<_, Failure>(on_any_backend!(self.diesel, |db| page.load::<i64>(db))?)
        };
        expect("a page by `for_page`", about, found.await, &expected)
    }
}
