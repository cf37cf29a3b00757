//! Reports on the policy: audit events, explanations, the manifest and set-up faults.

mod ancestors;
mod descent;
pub(crate) mod events;
pub(crate) mod explanation;
pub(crate) mod manifest;
pub(crate) mod setup;
