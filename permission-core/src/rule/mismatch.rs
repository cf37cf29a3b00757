//! `const` helpers for the warning that a field on a path may be loaded differently from how it is
//! stored. The path is only type-checked, never run.

use super::path::Path;
use crate::model::Permissioned;
use crate::model::record::{Hop, Record};
use crate::model::table::Mismatch;
use crate::perm::spelling::same;

/// How `R`'s field may differ from what the SQL of `M`'s rules reads. `R` may be flattened into `M`.
pub const fn mismatch_of<M: Record, R: Record>(_: fn() -> &'static R, field: &str) -> Mismatch {
    let mut rest = R::__TABLE.mismatched;
    while let [(name, mismatch), after @ ..] = rest {
        if same(name, field) && (R::__NAMES.has_table || M::__NAMES.has_table) {
            return *mismatch;
        }
        rest = after;
    }
    Mismatch::None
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
