//! Diesel's filters, against in-memory checks.

mod names;
mod properties;
mod statements;
mod values;
