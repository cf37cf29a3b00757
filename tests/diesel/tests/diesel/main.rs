//! Diesel's filters, against in-memory checks.

mod properties;
mod statements;
mod values;
