//! The work of a call grows with its answer and with the user's own rows, and not with the tables.
//!
//! `WORK_SEEDS` chooses the policies, and `--nocapture` shows each count.

#[macro_use]
mod calls;
mod meter;
mod open_rows;
mod pages;
mod recursion;
mod sharing;
mod tenants;

use permission_core::prelude::*;

#[derive(PermissionUser, Permissioned)]
#[permission(table = "users")]
struct User {
    id: i64,
}

macro_rules! tenancy {
    ($name:ident $seed:literal $item:ident {$($models:tt)*}) => {
        #[allow(dead_code, deprecated, clippy::duplicated_attributes)]
        mod $name {
            use diesel::QueryDsl;
            use permission_core::diesel::DieselFilter;
            use permission_core::prelude::*;
            use permission_core::sqlx::{Access, Expr, ExprTrait, Fetch, Order, PushFilter};
            use permission_tests_sql::{Database, on_a_server, on_any};
            use policies::tenants::Tenancy;
            use policies::tenants::plain::PAGE_SIZE;

            use crate::User;
            use crate::calls::{Calls, Narrowing, OnOneRow, Pager, items, run_diesel};
            use crate::tenants::test;

            $($models)*

            type Item = $item;

            calls!();

            #[tokio::test]
            async fn sqlite() {
                test::<Item>(&Tenancy::draw($seed), Database::sqlite).await;
            }

            #[tokio::test]
            #[ignore = "needs POSTGRES_URL"]
            async fn postgres() {
                test::<Item>(&Tenancy::draw($seed), Database::postgres).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb() {
                test::<Item>(&Tenancy::draw($seed), Database::mariadb).await;
            }

            #[tokio::test]
            #[ignore = "needs MYSQL_URL"]
            async fn mysql() {
                test::<Item>(&Tenancy::draw($seed), Database::mysql).await;
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/tenancies.rs"));
