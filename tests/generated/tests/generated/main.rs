//! On generated policies, the check and every SQL call give the answers of an independent evaluator.
//!
//! A seed gives two or three models, which the build script writes as Rust. Fields and foreign keys may be renamed or
//! flattened, bit sets negative, and the clock ticks. Some seeds add a rule with no SQL form, some an API key, and some
//! have keys of two columns. Every fourth has an array column, and runs its SQL only on PostgreSQL. They take the key
//! types in turn. Four fixed seeds are part of every run, and `.ci/servers` adds the other key types.

mod access;
mod access_calls;
mod askers;
mod audit;
mod calls;
mod clock;
mod explanations;
mod keys;
mod matrices;
mod models;
mod pages;
mod shrink;
mod users;

use std::collections::BTreeSet;

use permission_core::__private::{SWITCHES, Switches};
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

/// A fault in translating the rules shows on any database, but only on some data. So SQLite gets
/// this many more sets of data, for the check and one call.
const BRIEF_SETS: u64 = 12;

async fn test(compiled: Compiled, mut databases: Databases, brief_sets: u64) {
    let sets = std::env::var("POLICY_DATA_SETS").map_or(1, |sets| sets.parse().unwrap());
    for set in 0..sets + brief_sets {
        compare(&compiled, &mut databases, set, set >= sets).await;
    }
    // On SQLite this pass has nothing to do.
    if compiled.policy.has_arrays {
        skip_pass("overlap_arrays");
        compare(&compiled, &mut databases, 100, false).await;
    }
}

fn skip_pass(name: &'static str) {
    SWITCHES.set(Switches { skipped_pass: Some(name), ..SWITCHES.get() });
}

/// No answer may depend on the optimizer.
async fn test_without_each_pass(compiled: Compiled) {
    for (set, pass) in (100..).zip(permission_core::__private::pass_names()) {
        skip_pass(pass);
        println!("without the pass `{pass}`");
        compare(&compiled, &mut Databases::sqlite().await, set, false).await;
    }
}

async fn compare(compiled: &Compiled, databases: &mut Databases, set: u64, is_brief: bool) {
    let (data, focus) = (Data::draw(&compiled.policy, set), Focus { only: None, is_brief });
    if let Err(mismatch) = databases.compare(compiled, &BTreeSet::new(), &data, focus).await {
        panic!("{}", shrink::report(compiled, databases, data, mismatch).await);
    }
}

macro_rules! policy {
    ($name:ident $seed:literal $has_switches:literal ($key:ty, $whole:ty) [$($model:ident)*] {$($flat:tt)*} {$($loaded:tt)*}) => {
        #[allow(deprecated, unused_imports, clippy::duplicated_attributes)]
        mod $name {
            use std::sync::OnceLock;

            use permission_core::Hidden;
            use permission_core::prelude::*;
            use policies::data::{LOW_LEVELS, Row};

            use crate::access_calls::{Written, written};
            use crate::askers::{Person, User};
            use crate::calls::Databases;
            use crate::clock::now;
            use crate::keys::{Numbered, SmallKey};
            use crate::models::{Flat, Level, Links, Loaded, Twins, next};
            use crate::shrink::on;

            type Key = $key;
            type Whole = $whole;

            mod flat {
                use super::*;

                $($flat)*

                $(impl Flat for $model {
                    type Key = Whole;

                    fn number(&self) -> i64 {
                        self.number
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
                crate::test(compiled(), Databases::sqlite().await, crate::BRIEF_SETS).await;
            }

            #[tokio::test]
            async fn sqlite_without_each_pass() {
                crate::test_without_each_pass(compiled()).await;
            }

            #[tokio::test]
            #[ignore = "needs POSTGRES_URL"]
            async fn postgres() {
                crate::test(compiled(), Databases::postgres().await, 0).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb() {
                crate::test(compiled(), Databases::mariadb().await, 0).await;
            }

            #[tokio::test]
            #[ignore = "needs MYSQL_URL"]
            async fn mysql() {
                crate::test(compiled(), Databases::mysql().await, 0).await;
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/policies.rs"));
