//! Three-valued logic: a rule holds, does not hold, or cannot be decided.

use crate::{Container, Reason};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truth {
    No,
    Yes,
    Unknown(Doubt),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    NoObject,
    /// The path is empty until [`Truth::on_path`] fills it in.
    NotLoaded(&'static str),
    TooDeep,
    Cycle,
}

impl Truth {
    pub(crate) const NOT_LOADED: Self = Self::Unknown(Doubt::NotLoaded(""));

    #[inline(always)]
    pub(crate) fn is_yes(self) -> bool {
        matches!(self, Self::Yes)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn or(self, other: impl FnOnce() -> Self) -> Self {
        match self {
            Self::Yes => Self::Yes,
            Self::No => other(),
            Self::Unknown(_) if other().is_yes() => Self::Yes,
            Self::Unknown(_) => self,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn and(self, other: impl FnOnce() -> Self) -> Self {
        match self {
            Self::No => Self::No,
            Self::Yes => other(),
            Self::Unknown(_) if other() == Self::No => Self::No,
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
    pub(crate) fn on_path(self, path: &'static str) -> Self {
        match self {
            Self::Unknown(Doubt::NotLoaded("")) => Self::Unknown(Doubt::NotLoaded(path)),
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

impl From<Doubt> for Reason {
    #[inline(always)]
    fn from(doubt: Doubt) -> Self {
        match doubt {
            Doubt::NoObject => Self::NoObject,
            Doubt::NotLoaded(path) => Self::NotLoaded { path },
            Doubt::TooDeep => Self::TooDeep,
            Doubt::Cycle => Self::Cycle,
        }
    }
}

/// Whether `test` holds for some element. The first doubt stands if none does.
#[cfg_attr(not(debug_assertions), inline(always))]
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

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn any_item<'a, C: Container + ?Sized>(
    container: &'a C,
    test: impl FnMut(&'a C::Item) -> Truth,
) -> Truth {
    if container.is_loaded() { any_of(container.items(), test) } else { Truth::NOT_LOADED }
}
