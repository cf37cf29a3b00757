//! The calls of `Access`, on pools of all four databases.

#![deny(deprecated)]

mod policy;
mod pools;
mod shapes;

/// Compiles the tests for one of sqlx's drivers. Each `async fn(&Pool<Db>)` runs on each of the servers.
macro_rules! for_driver {
    ($module:ident: $driver:ty, $($(#[$ignore:meta])? $server:ident),*) => {
        #[path = "."]
        #[allow(clippy::duplicate_mod)]
        mod $module {
            type Db = $driver;

            macro_rules! test {
                ($test:ident) => {
                    mod $test {$(
                        #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
                        $(#[$ignore])?
                        async fn $server() {
                            let (pool, _scratch) = crate::pools::$server().await;
                            super::$test(&pool).await;
                            pool.close().await;
                        }
                    )*}
                };
            }

            mod checks;
            mod columns;
            mod own_code;
            mod races;
            mod tables;
            mod writes;
        }
    };
}

for_driver!(on_sqlite: sqlx::Sqlite, sqlite);
#[cfg(servers)]
for_driver!(on_postgres: sqlx::Postgres, #[ignore = "needs POSTGRES_URL"] postgres);
#[cfg(servers)]
for_driver!(on_mysql: sqlx::MySql, #[ignore = "needs MARIADB_URL"] mariadb, #[ignore = "needs MYSQL_URL"] mysql);
