//! The page on other drivers as documentation, so that its examples run as tests. They need `POSTGRES_URL`.

#[cfg(doctest)]
#[doc = include_str!("../../../docs/other-drivers.md")]
mod page {}
