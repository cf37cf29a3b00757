//! The two plain plans for the newest items, written by hand so that no database can change them.

use super::{Tenancy, Tie, Way};

pub const PAGE_SIZE: u64 = 50;

pub struct Plain<'a> {
    pub policy: &'a Tenancy,
    pub user: i64,
    /// A condition of the caller's on `i`, the item.
    pub filter: &'a str,
    /// The words for a join that reads its left side first.
    pub join: &'a str,
}

impl Plain<'_> {
    /// Tests the items in the page's order.
    pub fn in_order(&self) -> String {
        let each = self.policy.ways.iter().map(|&way| {
            let row = self.alias(way.level);
            let (rows, key) = self.ties(way);
            let tie = match way.by {
                Tie::Owner => format!("{row}.owner_id = {}", self.user),
                _ => format!("(SELECT 1 FROM {rows} AND {key} = {row}.id LIMIT 1) = 1"),
            };
            format!("{tie} AND {}", self.has_seat(way))
        });
        self.page("items i", &format!("({})", Vec::from_iter(each).join(" OR ")))
    }

    /// Finds the user's items, and sorts them.
    pub fn from_user(&self) -> String {
        let join = self.join;
        let each = self.policy.ways.iter().map(|&way| {
            let (rows, key) = self.ties(way);
            let mut keys = format!("SELECT {key} AS id FROM {rows}");
            for level in way.level + 1..=self.policy.depth {
                let table = self.policy.table(level);
                keys =
                    format!("SELECT r.id FROM ({keys}) k {join} {table} r ON r.parent_id = k.id");
            }
            keys
        });
        // The user who has such ways has a seat too.
        let keys = Vec::from_iter(each).join(" UNION ");
        let found = format!("(SELECT DISTINCT id FROM ({keys}) k) k {join} items i ON i.id = k.id");
        self.page(&found, "TRUE")
    }

    fn page(&self, rows: &str, is_granted: &str) -> String {
        let mut query = format!("SELECT i.id FROM {rows}");
        for level in (0..self.policy.depth).rev() {
            let (row, below) = (self.alias(level), self.alias(level + 1));
            let table = self.policy.table(level);
            query += &format!(" LEFT JOIN {table} {row} ON {row}.id = {below}.parent_id");
        }
        query += &format!(" WHERE {} AND {is_granted}", self.filter);
        for level in &self.policy.soft_deletes {
            query += &format!(" AND {}.is_deleted IS NOT TRUE", self.alias(*level));
        }
        query + &format!(" ORDER BY i.created DESC, i.id DESC LIMIT {PAGE_SIZE}")
    }

    fn alias(&self, level: usize) -> String {
        if level == self.policy.depth { "i".into() } else { format!("l{level}") }
    }

    fn has_seat(&self, way: Way) -> String {
        let seat = "SELECT 1 FROM tenants_seats s WHERE s.node_id = l0.id AND s.user_id";
        match self.policy.needs_seat_for(way) {
            true => format!("({seat} = {}) = 1", self.user),
            false => "TRUE".into(),
        }
    }

    /// A `FROM` and a `WHERE` for the user's ties, and the column with the key of the row that each leads to.
    fn ties(&self, way: Way) -> (String, &'static str) {
        let (table, join) = (self.policy.table(way.level), self.join);
        let (rows, key) = match way.by {
            Tie::Seat(grade) => {
                (format!("{table}_seats m WHERE m.grade >= {grade} AND m.user_id"), "m.node_id")
            }
            Tie::Owner => (format!("{table} m WHERE m.owner_id"), "m.id"),
            Tie::Share => ("shares m WHERE m.user_id".into(), "m.item_id"),
            Tie::Grant => (
                format!("team_members m {join} grants g ON g.team_id = m.team_id WHERE m.user_id"),
                "g.node_id",
            ),
            Tie::Team => (
                format!(
                    "team_members m {join} teams t ON t.id = m.team_id WHERE t.sees_all AND m.user_id"
                ),
                "t.tenant_id",
            ),
        };
        (format!("{rows} = {}", self.user), key)
    }
}
