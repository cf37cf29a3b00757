//! Asking, in a constant, whether a field on a path is renamed. The path is only type-checked.

use super::path::Path;
use crate::Permissioned;
use crate::model::record::{Hop, Record};
use crate::perm::spelling::same;

/// Whether another library names the column of `R`'s field otherwise.
pub const fn is_renamed<R: Record>(_: fn() -> &'static R, field: &str) -> bool {
    let mut rest = R::__TABLE.renamed;
    while let [name, after @ ..] = rest {
        if same(name, field) {
            return true;
        }
        rest = after;
    }
    false
}

pub fn never<T>() -> &'static T {
    unreachable!("only its type is asked for")
}

pub fn inside<E: Hop>(_: &E) -> &'static E::Target {
    never()
}

pub fn end_of<M: Permissioned, P: Path<M>>(_: P) -> &'static P::End {
    never()
}
