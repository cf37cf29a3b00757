//! The data as flat rows. Each table's ids count from 1, and any row may refer to any other.

use permission_core::{Grants, get_app_perms};

use super::Level;
use crate::dice::Dice;

pub struct Rows {
    pub users: Vec<UserRow>,
    pub crews: Vec<CrewRow>,
    pub seats: Vec<SeatRow>,
    pub orgs: Vec<OrgRow>,
    pub shares: Vec<ShareRow>,
    pub folders: Vec<FolderRow>,
}

pub struct UserRow {
    pub id: i64,
    pub is_active: bool,
    pub is_superuser: bool,
    pub grants: Grants,
    pub rank: Option<i64>,
    pub regions: Vec<String>,
}

pub struct CrewRow {
    pub id: i64,
    pub lead: Option<i64>,
    pub parent: Option<i64>,
    pub rank: Option<i64>,
    pub is_open: Option<bool>,
    pub members: Vec<i64>,
    pub subcrews: Vec<i64>,
}

pub struct SeatRow {
    pub id: i64,
    pub org_id: Option<i64>,
    pub user_id: Option<i64>,
    pub crew: Option<i64>,
    pub level: Option<Level>,
    pub ends_at: Option<i64>,
}

pub struct OrgRow {
    pub id: i64,
    pub tags: Vec<String>,
}

pub struct ShareRow {
    pub id: i64,
    pub folder_id: Option<i64>,
    pub user_id: Option<i64>,
    /// An action or a permission.
    pub gives: Option<String>,
}

pub struct FolderRow {
    pub id: i64,
    pub author: Option<i64>,
    pub org: Option<i64>,
    pub parent: Option<i64>,
    pub rank: Option<i64>,
    pub title: Option<String>,
    pub is_locked: Option<bool>,
    pub links: Vec<i64>,
}

fn table<T>(ids: &[i64], row: impl FnMut(i64) -> T) -> Vec<T> {
    ids.iter().copied().map(row).collect()
}

impl Rows {
    pub fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let permissions = get_app_perms("orgs").unwrap();
        let [users, crews, seats, orgs, shares, folders] =
            [4, 6, 10, 3, 10, 8].map(|count| (1..=count).collect::<Vec<i64>>());
        let (ranks, flags) = ([0, 1, 2], [false, false, true]);
        let words = ["a", "A", "o'clock"].map(String::from);
        let gifts = ["view", "change", "shared", "orgs.named_folder", "named"].map(String::from);
        let levels = [Level::Read, Level::Write, Level::Admin, Level::Banned];
        Self {
            users: table(&users, |id| UserRow {
                id,
                is_active: !dice.one_in(8),
                is_superuser: dice.one_in(8),
                grants: Grants::from_iter(dice.some(&permissions)),
                rank: dice.maybe(&ranks),
                regions: dice.some(&words),
            }),
            crews: table(&crews, |id| CrewRow {
                id,
                lead: dice.maybe(&users),
                parent: dice.maybe(&crews),
                rank: dice.maybe(&ranks),
                is_open: dice.maybe(&[false, true, true]),
                members: dice.some(&users),
                subcrews: dice.some(&crews),
            }),
            seats: table(&seats, |id| SeatRow {
                id,
                org_id: dice.maybe(&orgs),
                user_id: dice.maybe(&users),
                crew: dice.maybe(&crews).filter(|_| dice.one_in(2)),
                level: dice.maybe(&levels),
                ends_at: dice.maybe(&[70, 90, 100, 110]),
            }),
            orgs: table(&orgs, |id| OrgRow { id, tags: dice.some(&words) }),
            shares: table(&shares, |id| ShareRow {
                id,
                folder_id: dice.maybe(&folders),
                user_id: dice.maybe(&users),
                gives: dice.maybe(&gifts),
            }),
            folders: table(&folders, |id| FolderRow {
                id,
                author: dice.maybe(&users),
                org: dice.maybe(&orgs),
                parent: dice.maybe(&folders),
                rank: dice.maybe(&ranks),
                title: dice.maybe(&words),
                is_locked: dice.maybe(&flags),
                links: dice.some(&folders),
            }),
        }
    }
}
