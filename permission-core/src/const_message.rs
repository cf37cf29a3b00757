//! Builds the text of a compile error inside a `const fn`, where `format!` does not work.

pub struct Message {
    bytes: [u8; 768],
    len: usize,
}

impl Message {
    pub(crate) const fn of(parts: &[&str]) -> Self {
        Self { bytes: [0; 768], len: 0 }.and(parts)
    }

    /// Appends the parts. A part that does not fit is left out.
    pub(crate) const fn and(mut self, mut parts: &[&str]) -> Self {
        while let [part, rest @ ..] = parts {
            let (_, free) = self.bytes.split_at_mut(self.len);
            if let Some((place, _)) = free.split_at_mut_checked(part.len()) {
                place.copy_from_slice(part.as_bytes());
                self.len += part.len();
            }
            parts = rest;
        }
        self
    }

    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "this name is wrong",
        }
    }
}
