//! Each call of each driver, for one model.

use std::marker::PhantomData;

use diesel::backend::Backend;
use diesel_async::AsyncConnectionCore;
use permission_core::diesel::{self as our_diesel, DieselFilter};
use permission_core::prelude::*;
use permission_core::sea_query::SqlError;
use permission_core::sql::Dialect;
use permission_core::sqlx::{
    self as our_sqlx, Bindable, Expr, ExprTrait, KeyOf, Order, PushFilter,
};
use sea_query::{PostgresQueryBuilder, Query, SelectStatement, ValueTuple};
use sqlx::{FromRow, QueryBuilder};

use crate::policies::{Asked, User, user};
use crate::recorders::{
    DieselRecorder, SqlxRecorder, diesel_statement, diesel_text, sqlx_statement,
};
use crate::transcript::Transcript;

pub fn of_sea_query<M: Asked>(out: &mut Transcript, key: impl Into<ValueTuple>) {
    let user = user();
    let mut add = |call, query: Result<SelectStatement, SqlError>| {
        out.add(call, query.map(|query| query.to_string(PostgresQueryBuilder)));
    };
    let rows = |filter| Query::select().column("id").from(M::TABLE).cond_where(filter).take();
    add("sql_filter", user.sql_filter(M::LISTED).map(rows));
    add("sql_check", user.sql_check(M::LISTED, key));
    let keys = user.sql_keys(M::LISTED);
    add("sql_keys, a page", keys.clone().map(|keys| rows(keys.first(10, Order::Asc))));
    add("sql_keys, the count", keys.map(|keys| keys.count()));
}

pub fn of_any_driver<M: Asked>(out: &mut Transcript, dialect: Dialect) {
    out.add(
        "sql_filter_for",
        user().sql_filter_for(dialect, M::LISTED, "t").map(|it| it.to_sql(2).0),
    );
}

/// A key, as the start of a `WHERE`.
pub trait Pinned<DB: sqlx::Database> {
    fn pin(self, statement: &mut QueryBuilder<DB>);
}

macro_rules! pinned {
    ($($key:ty, $part:ty: |$it:ident| [$($column:literal $value:expr),*];)*) => {$(
        impl<DB: sqlx::Database> Pinned<DB> for $key where $part: Bindable<DB> {
            fn pin(self, statement: &mut QueryBuilder<DB>) {
                let $it = self;
                $(statement.push(concat!($column, " = ")).push_bind($value).push(" AND ");)*
            }
        }
    )*};
}

pinned! {
    i64, i64: |id| ["id" id];
    uuid::Uuid, uuid::Uuid: |id| ["id" id];
    (i64, i64), i64: |key| ["tenant_id" key.0, "id" key.1];
}

pub fn of_sqlx<M, DB, K>(out: &mut Transcript, key: K, [value, ..]: [M; 3])
where
    M: Asked + for<'r> FromRow<'r, DB::Row>,
    DB: our_sqlx::Backend,
    K: KeyOf<M> + Clone + Send + Sync + Pinned<DB>,
    i64: Bindable<DB>,
    (i64,): for<'r> FromRow<'r, DB::Row>,
{
    use our_sqlx::{Fetch, users_with};

    let user = user();
    let db = || SqlxRecorder::<DB>(PhantomData);
    out.add("fetch", sqlx_statement(user.fetch::<M, DB>(db(), key.clone())));
    out.add("fetch_related", sqlx_statement(user.fetch_related(db(), value)));

    let list = || user.list(M::LISTED);
    let by_title = list().filter(Expr::col("title").ne("")).order_by("title", Order::Desc);
    out.add("list, all rows", sqlx_statement(list().fetch_all(db())));
    out.add("list, a page by key", sqlx_statement(list().limit(10).fetch_all(db())));
    out.add(
        "list, a later page by title",
        sqlx_statement(by_title.limit(10).offset(20).fetch_all(db())),
    );
    out.add("list, the count", sqlx_statement(list().count(db())));

    let write = |start: String, key: Option<K>| {
        let mut write = QueryBuilder::<DB>::new(start);
        if let Some(key) = key {
            key.pin(&mut write);
        }
        write.push_filter(&user, M::LISTED).map(|write| write.sql().as_str().to_owned())
    };
    let delete = format!("DELETE FROM {} WHERE ", M::TABLE);
    out.add("push_filter, one row", write(delete.clone(), Some(key.clone())));
    out.add("push_filter, any rows", write(delete, None));
    for (call, end) in
        [("permitted!, a list", ""), ("permitted!, a page", " ORDER BY title LIMIT 10")]
    {
        out.add(call, sqlx_statement(permitted_list::<M, DB>(&user, end).execute(db())));
    }

    let users = users_with(M::LISTED, key);
    out.add("users_with, a page", sqlx_statement(users.limit(10).keys(db())));
}

/// What `permitted!` expands to. The macro itself would need sqlx's offline data for each statement.
fn permitted_list<M: Asked, DB: our_sqlx::Backend>(
    user: &User,
    end: &str,
) -> our_sqlx::Permitted<DB, sqlx::query::Query<'static, DB, DB::Arguments>, ()>
where
    i64: Bindable<DB>,
{
    use permission_core::__private::sqlx::{Text, permitted};

    let text = Text::new(format!("SELECT t.id FROM {} t WHERE may(P, t){end}", M::TABLE).leak());
    permitted(sqlx::query(""), &text, (Some(user), &[("P", M::LISTED.into())]), &[], ())
}

pub fn of_diesel<M, C>(out: &mut Transcript, key: impl KeyOf<M>, values: [M; 3])
where
    M: Asked,
    C: AsyncConnectionCore<Backend: our_diesel::Backend + Backend<QueryBuilder: Default> + Default>,
{
    use permission_core::diesel_async::Fetch;

    let user = user();
    let text = |filter: Result<our_diesel::Filter, SqlError>| {
        let filter = filter.map_err(|error| error.to_string())?;
        diesel_text::<C::Backend>(&filter).map_err(|error| error.to_string())
    };
    out.add("diesel_filter", text(user.diesel_filter(M::LISTED)));
    out.add(
        "for_one_row",
        text(user.diesel_filter(M::LISTED).map(our_diesel::Filter::for_one_row)),
    );
    out.add("Diesel's users_with", text(our_diesel::users_with(M::LISTED, key)));
    let db = &mut DieselRecorder::<C>(PhantomData);
    out.add("fetch_related_all", diesel_statement(user.fetch_related_all(db, values)));
}
