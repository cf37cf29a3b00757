//! `const` helpers for the warnings that a field on a path may be loaded differently from how it is
//! stored, or is `editable`. The path is only type-checked, never run.

use super::path::Path;
use crate::model::Permissioned;
use crate::model::record::{Hop, Record};
use crate::perm::spelling::same;

/// The [`Doubt`](crate::lint::Doubt) about a field of `R` that a rule of `M` reads. `R` may be flattened
/// into `M`. `may_refuse` is as for `Mismatch::can_grant`.
pub const fn doubt_about<M: Record, R: Record>(
    _: fn() -> &'static R,
    field: &str,
    may_refuse: bool,
) -> u8 {
    let mut rest = R::__TABLE.mismatched;
    while let [(name, mismatch), after @ ..] = rest {
        let is_stored = R::__NAMES.has_table || M::__NAMES.has_table;
        if same(name, field) && is_stored && mismatch.can_grant(may_refuse) {
            return 1;
        }
        rest = after;
    }
    let mut rest = R::__TABLE.editable;
    while let [name, after @ ..] = rest {
        if same(name, field) {
            return 2;
        }
        rest = after;
    }
    0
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
