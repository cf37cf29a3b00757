//! What the tests change in the later stages, to show that no answer depends on it.

/// All are off outside the tests.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Switches {
    /// The name of an optimizer pass that is not to run.
    pub skipped_pass: Option<&'static str>,
    /// Whether a page's race treats one row as many, so that small tables reach all of its ends.
    pub has_short_race: bool,
}

#[cfg(feature = "_skip-passes")]
thread_local! {
    /// Those of this thread.
    pub static SWITCHES: std::cell::Cell<Switches> = std::cell::Cell::default();
}

impl Switches {
    pub(crate) fn current() -> Self {
        #[cfg(feature = "_skip-passes")]
        return SWITCHES.get();
        #[cfg(not(feature = "_skip-passes"))]
        Self::default()
    }
}
