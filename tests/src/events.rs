//! Records the audit events of one thread, with the setting `log_ids` on.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Once;

use permission_core::setup::{configure, settings};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Metadata, Subscriber};

/// An event's fields, by their names.
#[derive(Debug, Default)]
pub struct Event(pub BTreeMap<&'static str, String>);

thread_local! {
    static RECORDED: RefCell<Option<Vec<Event>>> = const { RefCell::new(None) };
}

/// The subscriber is global, since `tracing` remembers for all threads that nobody listens to an event.
pub fn listen() {
    static START: Once = Once::new();
    START.call_once(|| {
        let mut settings = settings();
        settings.log_ids = true;
        configure(settings).unwrap();
        tracing::subscriber::set_global_default(Recorder).unwrap();
    });
}

/// The call's result, and its events.
pub async fn of<T>(call: impl Future<Output = T>) -> (T, Vec<Event>) {
    listen();
    RECORDED.set(Some(Vec::new()));
    (call.await, RECORDED.take().unwrap())
}

impl Event {
    pub fn get(&self, field: &str) -> Option<&str> {
        self.0.get(field).map(String::as_str)
    }
}

impl Visit for Event {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name(), value.to_owned());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.0.insert(field.name(), format!("{value:?}"));
    }
}

struct Recorder;

impl Subscriber for Recorder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "permission_core::audit"
    }

    fn event(&self, event: &tracing::Event<'_>) {
        let mut fields = Event::default();
        event.record(&mut fields);
        RECORDED.with_borrow_mut(|all| all.as_mut().map(|all| all.push(fields)));
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
