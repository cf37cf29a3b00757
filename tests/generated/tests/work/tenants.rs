//! What each call may read under a generated policy of tenants.

use permission_tests_sql::Database;
use policies::tenants::Tenancy;
use policies::tenants::plain::Plain;
use policies::tenants::tables::{self, HUGE_TENANT, LEVELS, USERS};

use crate::calls::{Calls, Narrowing, OnOneRow, Pager};
use crate::meter::{Meter, integers, tune};

/// What a page may read beyond three times the better plain plan.
const PAGE_CONSTANT: u64 = 3000;

/// MySQL and MariaDB test a fixed number of first rows, and count their temporary tables too.
const PAGE_CONSTANT_ON_MYSQL: u64 = 20_000;

/// When it runs a prepared statement again, MariaDB 10.11 sorts a table of this size unless a filter narrows it.
const SORTED_BY_MARIADB: u64 = 60_000;

/// A deeper tree of an index, or another order of two lookups, is no growth.
const ROW_SLACK: u64 = 4;

/// An item of the huge tenant, one that the guest has too, and one of the small tenant.
const KEYS: [i64; 3] = [2, 290, 1];

/// The calls that have read too much.
#[derive(Default)]
struct Report(Vec<String>);

impl Report {
    fn note(&mut self, call: String, read: u64, most: u64) {
        let line = format!("{call}: {read} rows, of at most {most}");
        println!("{line}");
        if read > most {
            self.0.push(line);
        }
    }
}

pub async fn test<C: Calls>(policy: &Tenancy, connect: impl AsyncFn() -> Database) {
    let mut small = filled(policy, 1, connect().await).await;
    let mut large = filled(policy, 10, connect().await).await;
    let mut report = Report::default();
    let modes: &[_] = match large.db {
        Database::Postgres(_) => &["force_custom_plan", "force_generic_plan"],
        _ => &[""],
    };
    for mode in modes {
        for meter in [&mut small, &mut large].into_iter().filter(|_| !mode.is_empty()) {
            meter.db.execute(&format!("SET plan_cache_mode = {mode}")).await;
        }
        for (id, kind) in (1..).zip(USERS) {
            let user = (id, &*format!("{kind} {mode}"));
            one_row::<C>(user, [&mut small, &mut large], &mut report).await;
            pages::<C>(policy, user, &mut large, &mut report).await;
            if !mode.is_empty() {
                batches::<C>(user, &mut large, &mut report).await;
            }
        }
    }
    assert!(report.0.is_empty(), "{policy:?}\n{}", report.0.join("\n"));
}

async fn filled(policy: &Tenancy, scale: u64, mut db: Database) -> Meter {
    for statement in tables::create().into_iter().chain(tables::fill(policy, scale)) {
        db.execute(&statement).await;
    }
    let levels = LEVELS.map(|level| format!("{level}, {level}_seats")).join(", ");
    tune(&mut db, &format!("{levels}, items, shares, teams, team_members, grants, users")).await;
    Meter::start(db).await
}

/// No more when every table is ten times as large.
async fn one_row<C: Calls>(
    (id, kind): (i64, &str),
    mut meters: [&mut Meter; 2],
    report: &mut Report,
) {
    use OnOneRow::*;
    for call in [Can, Fetch, LoadRow, DeleteRow, FilteredWrite, ForOneRow] {
        let mut most = [0; 2];
        for (meter, most) in meters.iter_mut().zip(&mut most) {
            for key in KEYS {
                let (is_allowed, read) =
                    meter.measure(async |db| C::on_one_row(db, call, id, key).await).await;
                if key != 1 && [1, 5].contains(&id) {
                    assert_eq!(is_allowed, id == 5, "{call:?} of {key} by {kind}");
                }
                *most = read.max(*most);
            }
        }
        report.note(format!("{call:?} by {kind}"), most[1], most[0] + ROW_SLACK);
        report.note(format!("{call:?} by {kind}, on small tables"), most[0], 150);
    }
}

async fn pages<C: Calls>(
    policy: &Tenancy,
    (id, kind): (i64, &str),
    meter: &mut Meter,
    report: &mut Report,
) {
    let constant =
        if let Database::MySql(..) = meter.db { PAGE_CONSTANT_ON_MYSQL } else { PAGE_CONSTANT };
    // A step of SQLite that only copies a value counts too.
    let factor = if let Database::Sqlite(_) = meter.db { 5 } else { 3 };
    let parent = if policy.depth == 1 { HUGE_TENANT } else { 2 };
    for narrowing in [Narrowing::None, Narrowing::Parent(parent), Narrowing::Before(30_000)] {
        let join = match meter.db {
            Database::Sqlite(_) => "CROSS JOIN",
            Database::Postgres(_) => "JOIN",
            Database::MySql(..) => "STRAIGHT_JOIN",
        };
        let plain = Plain { policy, user: id, filter: &narrowing.text(), join };
        let (expected, from_user) = run_plain(meter, &plain.from_user()).await;
        // Testing all rows for a user who has few would only make the test slow.
        let mut best = from_user;
        // MySQL and MariaDB find the user's rows unless the page is among their fixed number of first rows.
        let is_out_of_reach = matches!(meter.db, Database::MySql(..)) && policy.newer_items > 0;
        if from_user > PAGE_CONSTANT / 10 && !is_out_of_reach {
            let (same, in_order) = run_plain(meter, &plain.in_order()).await;
            assert_eq!(same, expected, "the plain plans for {kind}");
            best = best.min(in_order);
        }
        for pager in [Pager::List, Pager::Permitted, Pager::Diesel] {
            let call = format!("{pager:?} with {narrowing:?} by {kind}");
            let (page, read) =
                meter.measure(async |db| C::page(db, pager, id, narrowing).await).await;
            assert_eq!(page, expected, "{call}");
            let is_sorted =
                meter.db.is_mariadb() && matches!(narrowing, Narrowing::None) && from_user > 500;
            report.note(
                call,
                read,
                factor * best + constant + if is_sorted { SORTED_BY_MARIADB } else { 0 },
            );
        }
        if let Narrowing::None = narrowing {
            let (count, read) = meter.measure(async |db| C::count(db, id).await).await;
            assert_eq!(count.min(50), expected.len() as u64);
            report.note(format!("count by {kind}"), read, 3 * from_user + PAGE_CONSTANT);
        }
    }
}

async fn run_plain(meter: &mut Meter, query: &str) -> (Vec<i64>, u64) {
    let is_postgres = matches!(meter.db, Database::Postgres(_));
    let as_written = "SAVEPOINT plain; SET LOCAL join_collapse_limit = 1; SET LOCAL enable_hashjoin = off; \
        SET LOCAL enable_mergejoin = off; SET LOCAL enable_material = off; SET LOCAL enable_seqscan = off; \
        SET LOCAL jit = off";
    if is_postgres {
        meter.db.execute(as_written).await;
    }
    let result = meter.measure(async |db| integers(db, query).await).await;
    if is_postgres {
        meter.db.execute("ROLLBACK TO plain").await;
    }
    result
}

/// More items of the same parents read no more of those parents. Only PostgreSQL counts by table.
async fn batches<C: Calls>((id, kind): (i64, &str), meter: &mut Meter, report: &mut Report) {
    let one_each = "SELECT * FROM items WHERE id <= 40";
    let all = "SELECT * FROM items WHERE parent_id IN (SELECT parent_id FROM items WHERE id <= 40) ORDER BY id LIMIT 160";
    let mut reads = [0; 2];
    for (query, read) in [one_each, all].into_iter().zip(&mut reads) {
        let before = meter.rows_read_beside("'items', 'shares', 'users'").await;
        let visible = C::batch(&mut meter.db, id, query).await;
        assert!(id != 1 || visible == 0, "{kind}");
        *read = meter.rows_read_beside("'items', 'shares', 'users'").await - before;
    }
    report.note(format!("a batch by {kind}"), reads[1], reads[0]);
    report.note(format!("a small batch by {kind}"), reads[0], 40 * 20);
}
