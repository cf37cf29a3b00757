//! Three-valued logic: a rule holds, does not hold, or cannot be decided.

use crate::model::container::Container;
use crate::reason::Reason;

/// A rule's result. The reason is a reference, so that the value fits in two registers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truth {
    No,
    Yes,
    Unknown(&'static Reason),
}

impl Truth {
    pub(crate) const NO_OBJECT: Self = Self::Unknown(&Reason::NoObject);

    /// The path is empty until [`on_path`](Self::on_path) fills it in.
    pub(crate) const NOT_LOADED: Self = Self::Unknown(&Reason::NotLoaded { path: "" });

    #[inline(always)]
    pub(crate) fn is_yes(self) -> bool {
        matches!(self, Self::Yes)
    }

    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn or(self, other: impl FnOnce() -> Self) -> Self {
        match self {
            Self::Yes => Self::Yes,
            Self::No => other(),
            Self::Unknown(_) if other().is_yes() => Self::Yes,
            Self::Unknown(_) => self,
        }
    }

    /// Like [`or`](Self::or), but takes a value, since the optimizer might not inline a closure.
    #[inline(always)]
    pub(crate) fn or_known(self, other: Self) -> Self {
        if matches!(self, Self::No) || other.is_yes() { other } else { self }
    }

    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn and(self, other: impl FnOnce() -> Self) -> Self {
        match self {
            Self::No => Self::No,
            Self::Yes => other(),
            Self::Unknown(_) if matches!(other(), Self::No) => Self::No,
            Self::Unknown(_) => self,
        }
    }

    #[inline(always)]
    pub(crate) fn not(self) -> Self {
        match self {
            Self::No => Self::Yes,
            Self::Yes => Self::No,
            Self::Unknown(_) => self,
        }
    }

    /// Names the path that met a relation which is not loaded.
    #[inline(always)]
    pub(crate) fn on_path(self, not_loaded: &'static Reason) -> Self {
        match self {
            Self::Unknown(Reason::NotLoaded { path: "" }) => Self::Unknown(not_loaded),
            _ => self,
        }
    }
}

impl From<bool> for Truth {
    #[inline(always)]
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

/// Whether `test` holds for some element. If none does and one is undecided, so is the result.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn any_of<T>(
    elements: impl Iterator<Item = T>,
    mut test: impl FnMut(T) -> Truth,
) -> Truth {
    let mut so_far = Truth::No;
    for element in elements {
        match test(element) {
            Truth::Yes => return Truth::Yes,
            Truth::No => {}
            unknown => so_far = so_far.or(|| unknown),
        }
    }
    so_far
}

#[cfg_attr(optimized, inline(always))]
pub(crate) fn any_item<'a, C: Container + ?Sized>(
    container: &'a C,
    test: impl FnMut(&'a C::Item) -> Truth,
) -> Truth {
    if container.is_loaded() { any_of(container.items(), test) } else { Truth::NOT_LOADED }
}
