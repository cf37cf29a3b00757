//! Hashing and comparing permission names, at compile time and at run time.

/// A name's hash. It is `const` so that a typed check never hashes.
///
/// The seed is fixed. That is safe because requests only look names up; what
/// fills a table comes from the program and its administrators.
#[inline]
pub(crate) const fn hash(name: &str) -> u64 {
    const fn fold(state: u64, word: u64) -> u64 {
        let product = (state ^ word) as u128 * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    }

    let mut state = 0x243F_6A88_85A3_08D3 ^ name.len() as u64;
    let mut rest = name.as_bytes();
    // The compiler interprets patterns far faster than it does the methods of slices.
    while let &[a, b, c, d, e, f, g, h, ref after @ ..] = rest {
        state = fold(state, u64::from_le_bytes([a, b, c, d, e, f, g, h]));
        rest = after;
    }
    let mut tail = 0;
    if let &[.., a, b, c, d, e, f, g, h] = name.as_bytes() {
        tail = u64::from_le_bytes([a, b, c, d, e, f, g, h]);
    } else {
        while let [byte, after @ ..] = rest {
            tail = tail << 8 | *byte as u64;
            rest = after;
        }
    }
    fold(state, tail)
}

/// `a == b`, which `const` code cannot write.
pub(crate) const fn same(a: &str, b: &str) -> bool {
    let (mut a, mut b) = (a.as_bytes(), b.as_bytes());
    if a.len() != b.len() {
        return false;
    }
    while let ([x, rest_a @ ..], [y, rest_b @ ..]) = (a, b) {
        if *x != *y {
            return false;
        }
        (a, b) = (rest_a, rest_b);
    }
    true
}

/// Longer names get no suggestion, which bounds the work that bad input causes.
const LONGEST_COMPARED: usize = 128;

/// The number of one-byte edits between two names; `usize::MAX` for overlong ones.
pub(crate) const fn distance(a: &str, b: &str) -> usize {
    const fn min(a: usize, b: usize) -> usize {
        if a < b { a } else { b }
    }

    let (a, b) = (a.as_bytes(), b.as_bytes());
    if a.len() > LONGEST_COMPARED || b.len() > LONGEST_COMPARED {
        return usize::MAX;
    }
    let mut row = [0; LONGEST_COMPARED + 1];
    let mut j = 0;
    while j <= b.len() {
        row[j] = j;
        j += 1;
    }
    let mut i = 0;
    while i < a.len() {
        let mut diagonal = row[0];
        row[0] = i + 1;
        j = 0;
        while j < b.len() {
            let replaced = diagonal + (a[i] != b[j]) as usize;
            diagonal = row[j + 1];
            row[j + 1] = min(replaced, min(row[j], diagonal) + 1);
            j += 1;
        }
        i += 1;
    }
    row[b.len()]
}

/// The `const` counterpart of [`nearest`].
pub(crate) const fn nearest_of(name: &str, mut known: &[&'static str]) -> Option<&'static str> {
    let (mut best, mut fewest) = (None, name.len() / 2 + 1);
    while let [first, rest @ ..] = known {
        let edits = distance(first, name);
        if edits < fewest {
            (best, fewest) = (Some(*first), edits);
        }
        known = rest;
    }
    best
}

/// The known name nearest to `name`, if any resembles it.
pub(crate) fn nearest(
    name: &str,
    known: impl IntoIterator<Item = &'static str>,
) -> Option<&'static str> {
    known
        .into_iter()
        .map(|known| (distance(name, known), known))
        .min()
        .filter(|(edits, known)| *edits <= known.len().max(name.len()) / 2)
        .map(|(_, known)| known)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn distance_counts_edits() {
        for (a, b, edits) in [
            ("", "", 0),
            ("", "abc", 3),
            ("abc", "", 3),
            ("kitten", "sitting", 3),
            ("change", "chnage", 2),
            ("view", "views", 1),
        ] {
            assert_eq!(distance(a, b), edits, "{a} {b}");
        }
        let longest = "x".repeat(LONGEST_COMPARED);
        assert_eq!(distance(&longest, &longest), 0);
        assert_eq!(distance(&format!("{longest}x"), "x"), usize::MAX);
        assert_eq!(distance("x", &format!("{longest}x")), usize::MAX);
    }

    #[test]
    fn only_a_similar_name_is_suggested() {
        let known = ["blog.add_post", "blog.view_post"];
        assert_eq!(nearest("blog.veiw_post", known), Some("blog.view_post"));
        assert_eq!(nearest("something else", known), None);
    }

    #[test]
    fn similar_names_spread_over_a_table() {
        for prefix in ["", "blog.change_model"] {
            let buckets: HashSet<u64> =
                (0..1000).map(|n| hash(&format!("{prefix}{n}")) % 1024).collect();
            assert!(buckets.len() > 550, "{} buckets", buckets.len());
        }
    }
}
