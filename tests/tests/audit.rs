//! The `tracing` feature.

use std::io::Write;
use std::sync::{Arc, Mutex};

use permission_core::prelude::*;
use serde_json::{Value, json};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", author)]
struct Article {
    author: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", anyone(change))]
struct Bill {
    #[permission(read = view, write = delete)]
    amount: i64,
}

#[permission_required(any_of(Article::ADD, Article::CHANGE))]
fn edit(user: &User, _: &Article) -> Result<(), PermissionDenied> {
    Ok(())
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn each_decision_of_a_guard_or_require_is_one_event() {
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt().json().with_writer(move || writer.clone()).finish();
    tracing::subscriber::with_default(subscriber, || {
        let (author, article) = (User { id: 1 }, Article { author: 1 });
        assert!(author.has_perm_on(Article::CHANGE, &article));
        assert!(edit(&author, &article).is_ok());
        assert!(None::<User>.require_perm_on(Article::DELETE, &article).is_err());
        assert!(author.require_perm("zzz").is_err());
        assert!(author.require_change(&Bill { amount: 1 }, &Bill { amount: 2 }).is_err());
        assert!(author.require_add(&Bill { amount: 1 }).is_err());
    });

    let log = log.0.lock().unwrap();
    let events =
        serde_json::Deserializer::from_slice(&log).into_iter::<Value>().map(Result::unwrap);
    let events: Vec<_> = events.collect();
    assert!(events.iter().all(|event| event["target"] == "permission_core::audit"));
    assert_eq!(
        events.iter().map(|event| event["fields"].clone()).collect::<Vec<_>>(),
        [
            json!({"permission": "blog.change_article", "outcome": "allowed", "reason": "rule", "guard": "audit::edit"}),
            json!({"permission": "blog.delete_article", "outcome": "denied", "reason": "anonymous", "detail": "the user is anonymous"}),
            json!({"permission": "zzz", "outcome": "denied", "reason": "unknown_permission", "detail": "no model has it"}),
            json!({"permission": "blog.change_bill", "outcome": "allowed", "reason": "rule"}),
            json!({"permission": "blog.delete_bill", "outcome": "denied", "reason": "not_granted", "detail": "nothing grants it", "field": "amount"}),
            json!({"permission": "blog.add_bill", "outcome": "denied", "reason": "not_granted", "detail": "nothing grants it"}),
        ],
    );
}
