//! On generated statements, a filter that `push_filter` or `permitted!` accepts lets no row past.
//!
//! The generator joins a filter with `AND` to each use of the protected table, and knows nothing of
//! whether it counts there. The database is the judge.

mod conditions;
mod draw;
mod run;
mod tables;

use permission_tests_sql::{Database, on_each_database};

use self::draw::{Draw, Reader};
use self::run::{Outcome, Runner};

/// For each seed and each of the two readers.
const STATEMENTS: usize = 150;

/// The first seed, and how many to run.
fn seeds() -> std::ops::Range<u64> {
    let seeds = std::env::var("STATEMENT_SEEDS").unwrap_or("0 3".into());
    let (first, count) =
        seeds.split_once(' ').expect("STATEMENT_SEEDS is the first seed and a count");
    let [first, count] = [first, count].map(|number| number.parse::<u64>().unwrap());
    first..first + count
}

async fn an_accepted_filter_lets_no_row_past(database: Database) {
    let mut runner = Runner::new(database).await;
    let (mut compared, mut refused, mut invalid) = (0, 0, 0);
    for seed in seeds() {
        let mut rng = fastrand::Rng::with_seed(seed);
        for reader in [Reader::PushFilter, Reader::Permitted].repeat(STATEMENTS) {
            let statement = Draw::statement(rng.fork(), &runner.server, reader);
            std::fs::write(
                format!("/tmp/last{}", runner.server.kind as u8),
                format!("{seed} {reader:?} {statement}"),
            )
            .unwrap();
            match runner.judge(&statement).await {
                Ok(Outcome::Sound) => compared += 1,
                Ok(Outcome::Refused) => refused += 1,
                Ok(Outcome::Invalid) => invalid += 1,
                Err(fault) => panic!("seed {seed}, {reader:?}: {fault}\n{statement}"),
            }
        }
    }
    let counts = format!("{compared} compared, {refused} refused, {invalid} invalid");
    println!("{counts}");
    assert!(
        compared > refused / 2 && refused > compared / 10 && invalid < compared / 4,
        "{counts}"
    );
}

on_each_database!(an_accepted_filter_lets_no_row_past);
