//! Short lists that are used as ordered sets.

/// Adds the item unless the list has it, and gives its index.
pub fn index_in<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}
