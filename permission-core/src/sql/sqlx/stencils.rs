//! The statements that were written lately, by their outlines. They hold no value of any user.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use crate::sql::render::{Fragment, Stencil};

/// A client that chooses the offset or the order can ask for any number of statements.
const MAX_BYTES: usize = 4 << 20;

#[derive(Default)]
struct Stencils {
    by_outline: HashMap<Vec<u8>, Arc<Stencil>>,
    bytes: usize,
}

static STENCILS: LazyLock<RwLock<Stencils>> = LazyLock::new(RwLock::default);

pub fn find(outline: &[u8]) -> Option<Arc<Stencil>> {
    STENCILS.read().unwrap_or_else(PoisonError::into_inner).by_outline.get(outline).cloned()
}

pub fn keep(outline: Vec<u8>, stencil: Stencil) {
    STENCILS.write().unwrap_or_else(PoisonError::into_inner).keep(outline, stencil);
}

impl Stencils {
    fn keep(&mut self, outline: Vec<u8>, stencil: Stencil) {
        let fragments = stencil.holes.iter().flat_map(|(before, _)| before).chain(&stencil.end);
        let texts =
            fragments.map(|it| if let Fragment::Text(text) = it { text.capacity() } else { 0 });
        let bytes = outline.capacity() + texts.sum::<usize>();
        if bytes > MAX_BYTES / 8 {
            return;
        }
        if self.bytes + bytes > MAX_BYTES {
            *self = Self::default();
        }
        self.bytes += bytes;
        self.by_outline.insert(outline, Arc::new(stencil));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_size(bytes: usize) -> Stencil {
        Stencil { holes: Vec::new(), end: vec![Fragment::Text("x".repeat(bytes))] }
    }

    #[test]
    fn no_number_of_statements_outgrows_the_limit() {
        let mut stencils = Stencils::default();
        for number in 0..100 {
            stencils.keep(vec![number], of_size(MAX_BYTES / 10));
            assert!(stencils.by_outline.contains_key(&[number][..]));
            assert!(stencils.by_outline.len() < 10);
        }
        stencils.keep(vec![100], of_size(MAX_BYTES));
        assert!(!stencils.by_outline.contains_key(&[100][..]));
    }
}
