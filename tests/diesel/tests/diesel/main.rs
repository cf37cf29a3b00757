//! Diesel's filters, against in-memory checks.

mod fetched;
mod fields;
mod names;
mod newtypes;
mod properties;
mod statements;
mod users;
mod values;
