//! Reports on the policy: why one check came out as it did, and a manifest of all rules.

pub(crate) mod ancestors;
pub(crate) mod descent;
pub(crate) mod events;
pub(crate) mod explanation;
pub(crate) mod manifest;

pub use self::explanation::{AskedReport, Explanation, Held, RuleReport};
pub use self::manifest::{
    Manifest, ManifestField, ManifestGuard, ManifestModel, ManifestPermission, manifest,
};
pub use crate::decide::Step;
