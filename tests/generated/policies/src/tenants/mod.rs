//! Policies of a service with tenants, for the test of work. Level 0 holds the tenants, and the last
//! level their items.

pub mod plain;
pub mod source;
pub mod tables;

#[derive(Debug)]
pub struct Tenancy {
    pub seed: u64,
    /// The level of the items, from 1 to 3.
    pub depth: usize,
    pub ways: Vec<Way>,
    /// Whether each level passes its permissions down by `via`. If not, the items ask the roles above.
    pub has_via: bool,
    /// Whether the roles between the tenant and the items count only for the tenant's members.
    pub needs_seat: bool,
    /// The levels on which a deleted row hides all below it.
    pub soft_deletes: Vec<usize>,
    /// How many items of other tenants are newer than all of the huge one's.
    pub newer_items: u64,
}

/// One way to the items under a row of some level.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub level: usize,
    pub by: Tie,
}

/// What ties a user to a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tie {
    /// A membership row with at least this grade.
    Seat(u8),
    Owner,
    Share,
    /// One of the user's teams has a grant on the row.
    Grant,
    /// One of the user's teams sees all of its tenant.
    Team,
}

impl Tenancy {
    pub fn draw(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let depth = 1 + (seed % 3) as usize;
        let mut ways = vec![Way { level: 0, by: Tie::Seat(2) }];
        let mut draw = |percent, level, by| {
            ways.extend((rng.u8(..100) < percent).then_some(Way { level, by }));
        };
        draw(30, 0, Tie::Seat(1));
        draw(30, 0, Tie::Owner);
        draw(30, 0, Tie::Team);
        for level in 1..depth {
            draw(70, level, Tie::Seat(1));
        }
        draw(if depth > 1 { 50 } else { 0 }, depth - 1, Tie::Grant);
        draw(60, depth, Tie::Owner);
        draw(85, depth, Tie::Share);
        let has_via = rng.bool();
        Self {
            seed,
            depth,
            ways,
            has_via,
            needs_seat: !has_via && rng.bool(),
            soft_deletes: (0..=depth).filter(|_| rng.u8(..100) < 60).collect(),
            newer_items: [0, 0, 2500][rng.usize(..3)],
        }
    }

    pub fn table(&self, level: usize) -> &'static str {
        if level == self.depth { "items" } else { tables::LEVELS[level] }
    }

    pub fn needs_seat_for(&self, way: Way) -> bool {
        self.needs_seat && (1..self.depth).contains(&way.level)
    }
}

impl Way {
    pub fn may_change(self) -> bool {
        matches!(self.by, Tie::Seat(2) | Tie::Owner | Tie::Grant)
    }
}
