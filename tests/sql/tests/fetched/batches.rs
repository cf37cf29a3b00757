//! A value's answers do not depend on the other values of its batch.

use std::cell::Cell;

use permission_tests_sql::{on_any, on_each_database};

use super::*;

on_each_database!(a_call_runs_once_for_all_values, more_lookups_than_a_query_has_columns);

thread_local! {
    static CALLS: Cell<i64> = const { Cell::new(0) };
}

/// It reads 1 the first time, and far later from then on.
fn now() -> i64 {
    1 + 100 * CALLS.replace(CALLS.get() + 1)
}

fn local_time(user: &i64) -> i64 {
    now() + user - user
}

fn has_begun(start: &i64) -> bool {
    *start <= now()
}

async fn a_call_runs_once_for_all_values(mut database: Database) {
    macro_rules! timed {
        ($name:ident, $($test:tt)*) => {
            #[derive(Permissioned)]
            #[permission(app = "batches", authenticated(view, when($($test)* && project__owner_id == user.id)))]
            struct $name {
                #[permission(references = Project)]
                project_id: i64,
                start: i64,
            }
        };
    }
    timed!(Plain, start <= now());
    timed!(OfUser, start <= local_time(user.id));
    timed!(OfObject, has_begun(start));

    fill(&mut database).await;
    macro_rules! allowed {
        ($name:ident, $starts:expr) => {{
            CALLS.set(0);
            let values = $starts.map(|start| $name { project_id: 1, start });
            let all = on_any!(&mut database, |db, _builder| OWNER
                .fetch_related_all(db, values)
                .await
                .unwrap());
            let calls = CALLS.get();
            (calls, Vec::from_iter(all.iter().map(|it| OWNER.has_perm_on($name::VIEW, it))))
        }};
    }
    assert_eq!(allowed!(Plain, [1, 1_000_000, 1]), (1, vec![true, false, true]));
    assert_eq!(allowed!(OfUser, [1, 1_000_000, 1]), (1, vec![true, false, true]));
    // This one must run for each value, and the first begins meanwhile.
    assert!(!allowed!(OfObject, [2, 1_000_000]).1[1]);
}

async fn more_lookups_than_a_query_has_columns(mut database: Database) {
    #[derive(Permissioned)]
    struct Proxy {
        owner_id: i64,
        is_valid: bool,
    }

    #[derive(PermissionUser)]
    struct Agent {
        id: i64,
        proxies: Vec<Proxy>,
    }

    #[derive(Permissioned)]
    #[permission(app = "batches", user = Agent, table = "projects")]
    struct Estate {
        id: i64,
        owner_id: i64,
    }

    #[derive(Permissioned)]
    #[permission(app = "batches", user = Agent)]
    #[permission(authenticated(view, when(user.proxies.any(|p| p.owner_id == estate__owner_id && p.is_valid))))]
    struct Deed {
        #[permission(references = Estate)]
        estate_id: i64,
    }

    fill(&mut database).await;
    let proxies = (2..2100).rev().map(|owner_id| Proxy { owner_id, is_valid: true });
    let agent = Agent { id: 9, proxies: proxies.collect() };
    let deeds = [1, 2].map(|estate_id| Deed { estate_id });
    let all =
        on_any!(&mut database, |db, _builder| agent.fetch_related_all(db, deeds).await.unwrap());
    assert!(all.iter().map(|deed| agent.has_perm_on(Deed::VIEW, deed)).eq([false, true]));
}
