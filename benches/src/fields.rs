//! Serializing a page of redacted rows, beside serde's derive on the same fields.

use std::cell::RefCell;

use permission_core::prelude::*;
use serde::Serialize;

use crate::timing::{Contender, header, race, row};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

macro_rules! employee {
    ($(#[$meta:meta])* $name:ident, $(#[$guard:meta])*) => {
        $(#[$meta])*
        #[serde(rename_all = "camelCase")]
        struct $name {
            id: i64,
            manager_id: i64,
            full_name: String,
            job_title: String,
            is_remote: bool,
            $(#[$guard])*
            base_pay: i64,
            $(#[$guard])*
            home_address: String,
        }

        impl $name {
            fn page() -> impl Iterator<Item = Self> {
                (1..=50).map(|id| Self {
                    id,
                    manager_id: 1,
                    full_name: format!("Employee {id}"),
                    job_title: "Engineer".into(),
                    is_remote: id % 3 == 0,
                    base_pay: 50_000 + id * 731,
                    home_address: format!("{id} Long Street"),
                })
            }
        }
    };
}

employee!(
    #[derive(Serialize)]
    Plain,
);
employee!(
    #[derive(Permissioned)]
    #[permission(app = "fields", permissions(see_pay), author(field = "manager_id", see_pay))]
    Employee,
    #[permission(read = see_pay)]
);

/// It gives the length of the text, so that both sides must write as much.
fn writer<'a, T: Serialize>(page: impl Fn() -> T + 'a) -> Contender<'a, ()> {
    let text = RefCell::new(Vec::new());
    Box::new(move |requests| {
        let mut text = text.borrow_mut();
        for () in requests {
            text.clear();
            serde_json::to_writer(&mut *text, &page()).unwrap();
        }
        text.len()
    })
}

pub fn run() {
    header();
    let manager = User { id: 1 };
    let redacted = || Vec::from_iter(Employee::page().map(|it| manager.redact(it)));
    let plain = || Vec::from_iter(Plain::page());
    let (ours, theirs) = (redacted(), plain());
    let [ours, derived] = race(&mut [(); 100], 200, [writer(|| &ours), writer(|| &theirs)]);
    row("50 redacted rows as JSON", "µs", ours / 1e3, derived / 1e3, Some(1.2));
    let [ours, derived] = race(&mut [(); 100], 200, [writer(redacted), writer(plain)]);
    row("the same with making the rows, and `redact`", "µs", ours / 1e3, derived / 1e3, None);
}
