//! Random objects of models that use every rule and operator, with missing values everywhere.

mod models;
pub mod reference;

use std::sync::Arc;

use permission_core::{Grants, Group, MaybeLoaded, get_app_perms};

pub use self::models::*;
use crate::dice::{Dice, TEXTS};

pub struct World {
    pub users: Vec<Arc<User>>,
    pub teams: Vec<Arc<Team>>,
    pub projects: Vec<Arc<Project>>,
    pub docs: Vec<Arc<Doc>>,
}

impl World {
    pub fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let permissions = get_app_perms("world").unwrap();
        let (orgs, numbers, flags) = ([1, 2], [-1, 0, 1, 2, 3], [false, true]);
        let user_ids: Vec<i64> = (1..=6).collect();

        let mut users = Vec::new();
        for &id in &user_ids {
            let groups = dice.some(&["editors", "o'brien's", "Редакторы"]);
            users.push(Arc::new(User {
                id,
                is_active: !dice.one_in(6),
                is_staff: dice.one_in(3),
                is_superuser: dice.one_in(8),
                groups: (groups.into_iter())
                    .map(|name| Group::new(name, Grants::from_iter(dice.maybe(&permissions))))
                    .collect(),
                user_permissions: Grants::from_iter(dice.some(&permissions)),
                org_id: dice.maybe(&orgs),
                level: dice.maybe(&numbers),
                nickname: dice.text(),
                regions: dice.some(&TEXTS).into_iter().map(str::to_owned).collect(),
            }));
        }
        let mut teams = Vec::new();
        for id in 1..=4 {
            let (lead, members) = (dice.maybe(&user_ids), dice.some(&user_ids));
            teams.push(Arc::new(Team { id, lead, members, is_open: dice.maybe(&flags) }));
        }
        let mut projects = Vec::new();
        for id in 1..=6 {
            let labels = (0..dice.0.i64(0..3)).map(|n| Label {
                id: id * 10 + n,
                text: dice.text(),
                added_by: dice.maybe(&user_ids),
            });
            let labels = labels.collect();
            projects.push(Arc::new(Project {
                id,
                owner: dice.maybe(&users),
                parent: dice.maybe(&projects),
                teams: dice.some(&teams),
                labels,
                org_id: dice.maybe(&orgs),
                is_archived: dice.maybe(&flags),
                budget: dice.maybe(&numbers),
            }));
        }
        let mut docs = Vec::new();
        for id in 1..=12 {
            docs.push(Arc::new(Doc {
                id,
                author_id: dice.maybe(&user_ids),
                project: MaybeLoaded::Loaded(dice.maybe(&projects)),
                mirror: dice.maybe(&projects),
                reviewers: dice.some(&users),
                org_id: dice.maybe(&orgs),
                status: dice.maybe(&[Status::Draft, Status::InReview, Status::Live]),
                priority: dice.maybe(&[Priority::Low, Priority::Normal, Priority::High]),
                score: dice.maybe(&numbers),
                title: dice.text(),
                is_public: dice.0.bool(),
            }));
        }
        Self { users, teams, projects, docs }
    }

    /// The anonymous user and each of the others.
    pub fn askers(&self) -> impl Iterator<Item = Option<&User>> {
        [None].into_iter().chain(self.users.iter().map(|user| Some(&**user)))
    }
}
