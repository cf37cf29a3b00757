//! The settings that exist at run time.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

/// The library's settings. In serde, an absent key has its default and an
/// unknown key is an error.
///
/// ```
/// let settings: permission_core::setup::Settings = serde_json::from_str(r#"{"autodiscover": false}"#)?;
/// permission_core::setup::configure(settings)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a map of permission settings")]
#[non_exhaustive]
pub struct Settings {
    /// Whether `permission_logics!` blocks take effect by themselves. If not,
    /// they wait for [`autodiscover`](crate::setup::autodiscover) or
    /// [`discover`](crate::setup::discover). The default is `true`.
    pub autodiscover: bool,
    /// Whether templates may use `has` in `{% if %}`, as they always may in
    /// `{% permission %}`. The default is `true`.
    pub replace_builtin_if: bool,
    /// Whether audit events name the user's id and the object's key. The default is `false`, since an id may
    /// be personal data, or a secret. In serde the key is left out while it is `false`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub log_ids: bool,
}

impl Settings {
    const DEFAULT: Self = Self { autodiscover: true, replace_builtin_if: true, log_ids: false };
}

impl Default for Settings {
    fn default() -> Self {
        Self::DEFAULT
    }
}

struct State {
    settings: Settings,
    is_discovered: bool,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> =
        Mutex::new(State { settings: Settings::DEFAULT, is_discovered: false });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A copy of the setting, since a check takes no lock.
static LOG_IDS: AtomicBool = AtomicBool::new(Settings::DEFAULT.log_ids);

#[cfg(feature = "tracing")]
#[inline(always)]
pub(crate) fn logs_ids() -> bool {
    LOG_IDS.load(Ordering::Relaxed)
}

/// Replaces the settings. Call it before the first check.
///
/// # Errors
///
/// If it would change `autodiscover` after discovery has run. Nothing changes then.
pub fn configure(settings: Settings) -> Result<(), AlreadyDiscovered> {
    let mut state = state();
    if state.is_discovered && state.settings.autodiscover != settings.autodiscover {
        return Err(AlreadyDiscovered);
    }
    LOG_IDS.store(settings.log_ids, Ordering::Relaxed);
    state.settings = settings;
    Ok(())
}

/// The settings in force.
pub fn settings() -> Settings {
    state().settings.clone()
}

/// Reads `autodiscover` for discovery, and fixes it from then on.
pub(crate) fn freeze_autodiscover() -> bool {
    let mut state = state();
    state.is_discovered = true;
    state.settings.autodiscover
}

/// The error of [`configure`]: it came too late to change `autodiscover`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AlreadyDiscovered;

impl fmt::Display for AlreadyDiscovered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "`autodiscover` cannot change after discovery; call `configure` before the first check",
        )
    }
}

impl std::error::Error for AlreadyDiscovered {}
