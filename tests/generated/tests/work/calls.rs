//! The calls on the items of a generated policy.

use diesel::query_builder::QueryFragment;
use permission_tests_sql::Database;

use crate::meter::integers;

diesel::table! { items { id -> BigInt, parent_id -> BigInt, created -> BigInt } }

#[derive(Clone, Copy, Debug)]
pub enum OnOneRow {
    Can,
    Fetch,
    LoadRow,
    DeleteRow,
    FilteredWrite,
    ForOneRow,
}

#[derive(Clone, Copy, Debug)]
pub enum Pager {
    List,
    Permitted,
    Diesel,
}

/// A condition of the caller's.
#[derive(Clone, Copy, Debug)]
pub enum Narrowing {
    None,
    Parent(i64),
    Before(i64),
}

impl Narrowing {
    pub fn text(self) -> String {
        match self {
            Self::None => "TRUE".into(),
            Self::Parent(key) => format!("i.parent_id = {key}"),
            Self::Before(time) => format!("i.created < {time}"),
        }
    }
}

/// The `tenancy!` of each seed implements it.
pub trait Calls {
    /// Whether the user is allowed. Only the call itself may read more than the row.
    async fn on_one_row(db: &mut Database, call: OnOneRow, user: i64, key: i64) -> bool;

    /// The keys of the newest items.
    async fn page(db: &mut Database, pager: Pager, user: i64, narrowing: Narrowing) -> Vec<i64>;

    async fn count(db: &mut Database, user: i64) -> u64;

    /// How many of the items that `query` selects the user may view, by `fetch_related_all`.
    async fn batch(db: &mut Database, user: i64, query: &str) -> usize;
}

/// Runs Diesel's statement on the connection that counts. All of its values are integers.
pub async fn run_diesel<Q>(db: &mut Database, query: Q) -> Vec<i64>
where
    Q: QueryFragment<diesel::sqlite::Sqlite>
        + QueryFragment<diesel::pg::Pg>
        + QueryFragment<diesel::mysql::Mysql>,
{
    let shown = match db {
        Database::Sqlite(_) => diesel::debug_query::<diesel::sqlite::Sqlite, _>(&query).to_string(),
        Database::Postgres(_) => diesel::debug_query::<diesel::pg::Pg, _>(&query).to_string(),
        Database::MySql(..) => diesel::debug_query::<diesel::mysql::Mysql, _>(&query).to_string(),
    };
    let (sql, binds) = shown.rsplit_once(" -- binds: ").unwrap();
    let values = binds.trim_matches(['[', ']']).split(", ").filter(|it| !it.is_empty());
    let values =
        Vec::from_iter(values.map(|it| it.trim_start_matches("Some(").trim_end_matches(')')));
    if values.iter().any(|it| it.starts_with('"')) || values.is_empty() {
        return integers(db, sql).await;
    }
    permission_tests_sql::on_any!(db, |connection, _builder| {
        let query = sqlx::query_scalar(sqlx::AssertSqlSafe(sql));
        let query = values.iter().fold(query, |query, it| query.bind(it.parse::<i64>().unwrap()));
        query.fetch_all(connection).await.unwrap_or_else(|error| panic!("{error}: {sql}"))
    })
}

/// `permitted!` on the newest items. `$query` stands for sqlx's macro, which would need offline data for each seed.
macro_rules! newest {
    ($db:ident, $user:ident, $($sql:literal)+, $($value:ident)?) => {{
        let query = permission_core::sqlx::permitted!($user, query_scalar!("SELECT id FROM items i WHERE " $(+ $sql)+
            + " may(Item::VIEW, i) ORDER BY created DESC, id DESC LIMIT 50" $(, $value)?));
        query.fetch_all($db).await.unwrap()
    }};
}

macro_rules! permitted_on {
    ($database:ty, $db:ident, $user:ident, $narrowing:ident, $mark:literal) => {{
        macro_rules! query_scalar {
            ($sql:literal) => { sqlx::query_scalar::<$database, i64>($sql) };
            ($sql:literal, $value:expr) => { query_scalar!($sql).bind($value) };
        }
        match $narrowing {
            Narrowing::None => newest!($db, $user, "",),
            Narrowing::Parent(key) => newest!($db, $user, "parent_id = " $mark " AND", key),
            Narrowing::Before(time) => newest!($db, $user, "created < " $mark " AND", time),
        }
    }};
}

macro_rules! calls {
    () => {
        impl Calls for Item {
            async fn on_one_row(db: &mut Database, call: OnOneRow, user: i64, key: i64) -> bool {
                let user = User { id: user };
                if let OnOneRow::ForOneRow = call {
                    let filter = user.diesel_filter(Item::VIEW).unwrap().for_one_row();
                    let query = items::table.find(key).filter(filter).select(items::id);
                    return !run_diesel(db, query).await.is_empty();
                }
                on_any!(db, |db, _builder| {
                    let select =
                        sqlx::AssertSqlSafe(format!("SELECT * FROM items WHERE id = {key}"));
                    let item: Item = sqlx::query_as(select).fetch_one(&mut *db).await.unwrap();
                    match call {
                        OnOneRow::Can => user.can(db, Item::VIEW, &item).await.unwrap(),
                        OnOneRow::Fetch => {
                            let item = user.fetch::<Item, _>(db, key).await.unwrap().unwrap();
                            user.has_perm_on(Item::VIEW, &item)
                        }
                        OnOneRow::LoadRow => user.load_row(db, Item::VIEW, key).await.is_ok(),
                        OnOneRow::DeleteRow => {
                            sqlx::raw_sql("SAVEPOINT undo_delete").execute(&mut *db).await.unwrap();
                            let is_deleted = user.delete_row(&mut *db, &item).await.is_ok();
                            sqlx::raw_sql("ROLLBACK TO undo_delete").execute(db).await.unwrap();
                            is_deleted
                        }
                        OnOneRow::FilteredWrite | OnOneRow::ForOneRow => {
                            let mut write = sqlx::QueryBuilder::new(
                                "UPDATE items SET created = created WHERE id = ",
                            );
                            write
                                .push_bind(key)
                                .push(" AND ")
                                .push_filter(&user, Item::CHANGE)
                                .unwrap();
                            write.build().execute(db).await.unwrap().rows_affected() == 1
                        }
                    }
                })
            }

            async fn page(
                db: &mut Database,
                pager: Pager,
                user: i64,
                narrowing: Narrowing,
            ) -> Vec<i64> {
                let user = User { id: user };
                match (pager, db) {
                    (Pager::List, db) => {
                        let list =
                            user.list(Item::VIEW).order_by("created", Order::Desc).limit(PAGE_SIZE);
                        let list = match narrowing {
                            Narrowing::None => list,
                            Narrowing::Parent(key) => {
                                list.filter(ExprTrait::eq(Expr::col("parent_id"), key))
                            }
                            Narrowing::Before(time) => {
                                list.filter(ExprTrait::lt(Expr::col("created"), time))
                            }
                        };
                        let page = on_any!(db, |db, _builder| list.fetch_all(db).await.unwrap());
                        page.iter().map(|item| item.id).collect()
                    }
                    (Pager::Permitted, Database::Sqlite(db)) => {
                        permitted_on!(sqlx::Sqlite, db, user, narrowing, "?")
                    }
                    (Pager::Permitted, Database::Postgres(db)) => {
                        on_a_server!(db, permitted_on!(sqlx::Postgres, db, user, narrowing, "$1"))
                    }
                    (Pager::Permitted, Database::MySql(db, _)) => {
                        on_a_server!(db, permitted_on!(sqlx::MySql, db, user, narrowing, "?"))
                    }
                    (Pager::Diesel, db) => {
                        let filter = user.diesel_filter(Item::VIEW).unwrap();
                        let newest = items::table
                            .select(items::id)
                            .order((items::created.desc(), items::id.desc()));
                        macro_rules! page {
                            ($keys:expr) => {
                                run_diesel(
                                    db,
                                    $keys
                                        .filter(filter.for_page($keys, PAGE_SIZE))
                                        .limit(PAGE_SIZE as i64),
                                )
                                .await
                            };
                        }
                        use diesel::ExpressionMethods as Column;
                        match narrowing {
                            Narrowing::None => page!(newest),
                            Narrowing::Parent(key) => {
                                page!(newest.filter(Column::eq(items::parent_id, key)))
                            }
                            Narrowing::Before(time) => {
                                page!(newest.filter(Column::lt(items::created, time)))
                            }
                        }
                    }
                }
            }

            async fn count(db: &mut Database, user: i64) -> u64 {
                on_any!(db, |db, _builder| User { id: user }
                    .list(Item::VIEW)
                    .count(db)
                    .await
                    .unwrap())
            }

            async fn batch(db: &mut Database, user: i64, query: &str) -> usize {
                let user = User { id: user };
                on_any!(db, |db, _builder| {
                    let items =
                        sqlx::query_as(sqlx::AssertSqlSafe(query)).fetch_all(&mut *db).await;
                    let items: Vec<Item> = items.unwrap();
                    let items = user.fetch_related_all(db, items).await.unwrap();
                    items.iter().filter(|item| user.has_perm_on(Item::VIEW, *item)).count()
                })
            }
        }
    };
}
