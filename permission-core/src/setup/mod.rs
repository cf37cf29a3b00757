//! What a program does at start-up: it gives its settings, and has the rules of all its crates found and checked.

pub(crate) mod faults;

pub use self::faults::{SetupErrors, SetupFault, autodiscover};
pub use crate::registry::discovery::{NotLinked, discover};
pub use crate::registry::settings::{AlreadyDiscovered, Settings, configure, settings};
