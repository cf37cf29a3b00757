//! Seeded choices, with missing values among them.

use fastrand::Rng;

/// Quotes, other scripts, and pairs that differ only in case, accent or padding.
pub const TEXTS: [&str; 9] =
    ["o'clock", "say \"hi\"", "a\\b", "Привет", "привет", "e", "é", "e ", ""];

pub struct Dice(pub Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn one_in(&mut self, n: u8) -> bool {
        self.0.u8(..n) == 0
    }

    pub fn maybe<T: Clone>(&mut self, values: &[T]) -> Option<T> {
        self.0.choice(values).cloned().filter(|_| !self.one_in(4))
    }

    pub fn text(&mut self) -> Option<String> {
        self.maybe(&TEXTS).map(str::to_owned)
    }

    /// Up to three, with repeats.
    pub fn some<T: Clone>(&mut self, values: &[T]) -> Vec<T> {
        (0..self.0.u8(..4)).filter_map(|_| self.maybe(values)).collect()
    }
}
