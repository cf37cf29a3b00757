//! On generated policies, the check and every SQL call give the answers of an independent evaluator.

mod calls;
mod models;
mod shrink;

use std::collections::BTreeSet;

use policies::Policy;
use policies::data::Data;

use self::calls::{Databases, Focus};
use self::models::Model;

/// A policy, and its models as they were compiled.
struct Compiled {
    policy: Policy,
    models: Vec<Box<dyn Model>>,
    has_switches: bool,
}

async fn test(compiled: Compiled, mut databases: Databases) {
    let sets = std::env::var("POLICY_DATA_SETS").map_or(1, |sets| sets.parse().unwrap());
    for set in 0..sets {
        let data = Data::draw(&compiled.policy, set);
        let found = databases.compare(&compiled, &BTreeSet::new(), &data, Focus::default()).await;
        if let Err(mismatch) = found {
            panic!("{}", shrink::report(&compiled, &mut databases, data, mismatch).await);
        }
    }
}

macro_rules! policy {
    ($name:ident $seed:literal $has_switches:literal [$($model:ident)*] {$($flat:tt)*} {$($loaded:tt)*}) => {
        #[allow(deprecated, unused_imports, clippy::duplicated_attributes)]
        mod $name {
            use std::sync::OnceLock;

            use permission_core::prelude::*;
            use policies::data::Row;

            use crate::calls::Databases;
            use crate::models::{Flat, Links, Loaded, Twins, User};
            use crate::shrink::on;

            mod flat {
                use super::*;

                $($flat)*

                $(impl Flat for $model {
                    fn id(&self) -> i64 {
                        self.id
                    }
                })*
            }

            mod loaded {
                use super::*;

                $($loaded)*
            }

            fn compiled() -> crate::Compiled {
                let models = vec![$(Twins::<flat::$model, loaded::$model>::boxed()),*];
                crate::Compiled { policy: policies::Policy::draw($seed), models, has_switches: $has_switches }
            }

            #[tokio::test]
            async fn sqlite() {
                crate::test(compiled(), Databases::sqlite().await).await;
            }

            #[tokio::test]
            #[ignore = "needs POSTGRES_URL"]
            async fn postgres() {
                crate::test(compiled(), Databases::postgres().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb() {
                crate::test(compiled(), Databases::mariadb().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MYSQL_URL"]
            async fn mysql() {
                crate::test(compiled(), Databases::mysql().await).await;
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/policies.rs"));
