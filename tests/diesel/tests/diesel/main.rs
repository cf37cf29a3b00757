//! Diesel's filters, against in-memory checks.

mod fetched;
mod fields;
mod names;
mod properties;
mod statements;
mod users;
mod values;
