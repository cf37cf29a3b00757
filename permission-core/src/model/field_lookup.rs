//! Support for the code that `field_lookup!` generates.

use std::fmt;
use std::marker::PhantomData;

use crate::model::nesting::{DepthProbe, Peel};
use crate::model::record::{Hop, Record};
use crate::rule::truth::Truth;

/// The error of [`field_lookup!`](crate::django::field_lookup): the path crosses a
/// relation that is not loaded, so its values are not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotLoaded {
    path: &'static str,
}

impl NotLoaded {
    /// The path that was looked up.
    pub fn path(&self) -> &'static str {
        self.path
    }
}

impl fmt::Display for NotLoaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` is not loaded", self.path)
    }
}

impl std::error::Error for NotLoaded {}

/// Starts a lookup. It is a method so that auto-deref finds the object behind any number of pointers.
pub trait LookupRoot: Record {
    /// The object alone, before any field is followed.
    fn __lookup(&self) -> Found<'_, Self> {
        Found(Some(vec![self]))
    }
}

impl<R: Record> LookupRoot for R {}

/// The values that the path has reached so far; `None` after a relation that is not loaded.
pub struct Found<'a, T: ?Sized>(Option<Vec<&'a T>>);

impl<'a, T: ?Sized> Found<'a, T> {
    pub fn hop<F: ?Sized>(self, get: impl Fn(&T::Target) -> &F) -> Found<'a, F>
    where
        T: Hop,
    {
        Found(self.gather(|value, found| {
            value.__any(&mut |record| {
                found.push(get(record));
                Truth::No
            })
        }))
    }

    pub fn finish<D>(
        self,
        path: &'static str,
        _depth: impl FnOnce(DepthProbe<T>) -> PhantomData<D>,
    ) -> Result<Vec<&'a T::Leaf>, NotLoaded>
    where
        T: Peel<D>,
    {
        let leaves = self.gather(|value, found| {
            value.any(&mut |leaf| {
                found.push(leaf);
                Truth::No
            })
        });
        leaves.ok_or(NotLoaded { path })
    }

    fn gather<F>(self, visit: impl Fn(&'a T, &mut Vec<F>) -> Truth) -> Option<Vec<F>> {
        let mut found = Vec::new();
        let is_complete = self.0?.into_iter().all(|value| visit(value, &mut found) == Truth::No);
        is_complete.then_some(found)
    }
}
