//! The tracker under load on the loopback, with 1,000,000 issues in PostgreSQL.

mod by_hand;
mod client;

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{AssertSqlSafe, PgPool};
use tokio::runtime::Runtime;

use self::client::Client;
use crate::databases::{SCHEMA, url};
use crate::timing::median;

const CLIENTS: usize = 8;

/// 1,000 organizations from 100 on, each with 10 users, 10 projects and 1,000 issues. Its first user
/// is an admin. The others sit in a team two below the one that has half of the projects.
const FILL: &str = "
    INSERT INTO orgs SELECT n, 'Org ' || n FROM generate_series(100, 1099) n;
    INSERT INTO tokens SELECT encode(sha256(n::text::bytea), 'hex'), n FROM generate_series(1000, 10999) n;
    INSERT INTO members SELECT n / 10, n, CASE n % 10 WHEN 0 THEN 'admin' ELSE 'member' END FROM generate_series(1000, 10999) n;
    INSERT INTO teams SELECT n, CASE WHEN n % 10 IN (1, 2) THEN n - 1 END FROM generate_series(1000, 10999) n WHERE n % 10 < 4;
    INSERT INTO seats SELECT n / 10 * 10 + 2, n FROM generate_series(1000, 10999) n WHERE n % 10 > 0;
    INSERT INTO projects SELECT n, n / 10, n / 10 * 10 + n % 2 * 3, 'Project ' || n FROM generate_series(1000, 10999) n;
    INSERT INTO shares SELECT n, 20000 + n, 32503680000 FROM generate_series(1000, 10999) n;
    INSERT INTO bans SELECT n, 40000 + n FROM generate_series(100, 1099) n;
    ALTER TABLE issues DROP CONSTRAINT issues_project_id_fkey;
    INSERT INTO issues SELECT n, 1000 + n % 10000, md5(n::text) FROM generate_series(10000, 1009999) n";

/// A user, and a path at which they get a 200.
type Route = fn(&mut fastrand::Rng) -> (i64, String);

fn issue_of(user: i64, rng: &mut fastrand::Rng) -> String {
    format!("/issues/{}", rng.i64(1..=100) * 10_000 + user / 10 * 10 - 1000 + rng.i64(0..5) * 2)
}

const READ: Route = |rng| {
    let user = rng.i64(1000..11_000);
    (user, issue_of(user, rng))
};

const PAGE: Route = |rng| (rng.i64(1000..11_000), "/issues".to_owned());

/// Requests a second, and the 99th percentile in milliseconds.
fn load(address: SocketAddr, route: Route) -> (f64, f64) {
    const TURN: Duration = Duration::from_secs(2);
    let work = |seed| {
        let (mut client, mut rng, mut times) =
            (Client::new(address), fastrand::Rng::with_seed(seed), Vec::new());
        let turn = Instant::now();
        while turn.elapsed() < TURN {
            let ((user, path), start) = (route(&mut rng), Instant::now());
            assert_eq!(client.ask(user, "GET", &path, "").0, 200);
            times.push(start.elapsed().as_secs_f64() * 1e3);
        }
        times
    };
    let mut times: Vec<_> = std::thread::scope(|scope| {
        let clients: Vec<_> =
            (0..CLIENTS).map(|_| scope.spawn(|| work(fastrand::u64(..)))).collect();
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    });
    times.sort_by(f64::total_cmp);
    (times.len() as f64 / TURN.as_secs_f64(), times[times.len() * 99 / 100])
}

fn compare(name: &str, route: Route, servers: [SocketAddr; 2]) {
    let (mut clients, mut rng) = (servers.map(Client::new), fastrand::Rng::with_seed(1));
    for (user, path) in (0..100).map(|_| route(&mut rng)) {
        let [ours, hand] = clients.each_mut().map(|client| client.ask(user, "GET", &path, ""));
        assert_eq!(ours, hand);
    }
    let turns: Vec<_> = (0..4).map(|_| servers.map(|server| load(server, route))).skip(1).collect();
    let [ours, hand] = [0, 1].map(|server| {
        let (rates, tails) = turns.iter().map(|turn| turn[server]).unzip();
        (median(rates), median(tails))
    });
    println!(
        "| {name} | {:.0}/s, {:.1} ms | {:.0}/s, {:.1} ms | {:.2}, {:.2} |",
        ours.0,
        ours.1,
        hand.0,
        hand.1,
        hand.0 / ours.0,
        ours.1 / hand.1
    );
}

fn resident_mebibytes() -> f64 {
    let pages = std::fs::read_to_string("/proc/self/statm")
        .ok()
        .and_then(|it| it.split(' ').nth(1)?.parse().ok());
    pages.unwrap_or(f64::NAN) / 256.0
}

/// For a minute, an admin removes members while they read, and other clients hang up.
fn soak(runtime: &Runtime, pool: &PgPool, address: SocketAddr) {
    // A member's number is odd from when the removal has been answered until just before they return.
    let members: Vec<_> = (1001..1010).map(|user| (user, AtomicU64::new(0))).collect();
    let [requests, while_removed, allowed_wrongly, failed, hung_up] =
        [const { AtomicU64::new(0) }; 5];
    let start = Instant::now();
    let is_running = || start.elapsed() < Duration::from_secs(60);
    std::thread::scope(|scope| {
        for _ in 0..CLIENTS {
            scope.spawn(|| {
                let (mut client, mut rng) = (Client::new(address), fastrand::Rng::new());
                while is_running() {
                    let (user, state) = &members[rng.usize(..members.len())];
                    let path =
                        if rng.bool() { issue_of(*user, &mut rng) } else { "/issues".to_owned() };
                    if rng.u8(..20) == 0 {
                        Client::new(address).hang_up(
                            *user,
                            &path,
                            Duration::from_micros(rng.u64(..2000)),
                        );
                        hung_up.fetch_add(1, SeqCst);
                    }
                    let before = state.load(SeqCst);
                    let (status, body) = client.ask(*user, "GET", &path, "");
                    let is_removed = before % 2 == 1 && state.load(SeqCst) == before;
                    requests.fetch_add(1, SeqCst);
                    while_removed.fetch_add(is_removed.into(), SeqCst);
                    allowed_wrongly
                        .fetch_add((is_removed && status == 200 && body != "[]").into(), SeqCst);
                    failed.fetch_add((status >= 500).into(), SeqCst);
                }
            });
        }
        let (mut admin, mut memory) = (Client::new(address), Vec::new());
        for (user, state) in members.iter().cycle().take_while(|_| is_running()) {
            assert_eq!(
                admin
                    .ask(1000, "POST", "/orgs/100/removals", &format!(r#"{{"user_id":{user}}}"#))
                    .0,
                204
            );
            state.fetch_add(1, SeqCst);
            std::thread::sleep(Duration::from_millis(100));
            state.fetch_add(1, SeqCst);
            runtime
                .block_on(
                    sqlx::query("INSERT INTO members VALUES (100, $1, 'member')")
                        .bind(user)
                        .execute(pool),
                )
                .unwrap();
            if start.elapsed().as_secs() >= 10 * (memory.len() as u64 + 1) {
                memory.push(resident_mebibytes());
            }
        }
        println!("\nResident MiB every ten seconds: {memory:.1?}");
    });
    println!(
        "{requests:?} requests and {hung_up:?} hang-ups; {failed:?} failed; \
         {allowed_wrongly:?} allowed of the {while_removed:?} that began after a removal"
    );
}

pub fn run() {
    let Some(url) = url("POSTGRES_URL") else { return };
    let runtime = Runtime::new().unwrap();
    let options = url.parse::<PgConnectOptions>().unwrap().options([("search_path", SCHEMA)]);
    let pool = runtime
        .block_on(PgPoolOptions::new().max_connections(CLIENTS as u32).connect_with(options))
        .unwrap();
    let execute =
        |sql: &str| _ = runtime.block_on(sqlx::raw_sql(AssertSqlSafe(sql)).execute(&pool)).unwrap();
    execute(&format!("DROP SCHEMA IF EXISTS {SCHEMA} CASCADE; CREATE SCHEMA {SCHEMA}"));
    // Its check of the schema would also see the other suites' models.
    execute(
        &include_str!("../../../examples/tracker/src/migrations/1_tables.sql")
            .replace("COUNTED_KEY", "BIGINT PRIMARY KEY"),
    );
    execute(FILL);
    execute(include_str!("../../../examples/tracker/src/migrations/2_users_and_notes.sql"));
    execute("VACUUM ANALYZE tokens, orgs, members, bans, teams, seats, projects, shares, issues");

    let servers = [tracker::postgres::api::app(pool.clone()).unwrap(), by_hand::app(pool.clone())]
        .map(|app| {
            let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
            let address = listener.local_addr().unwrap();
            runtime.spawn(async { axum::serve(listener, app).await });
            address
        });
    println!("| request | ours, and its 99th percentile | by hand | ratios |\n|---|---|---|---|");
    compare("a guarded read", READ, servers);
    compare("a page of 50", PAGE, servers);
    soak(&runtime, &pool, servers[0]);
    execute(&format!("DROP SCHEMA {SCHEMA} CASCADE"));
}
