//! Random objects of models that use roles, closures, calls and recursion, on cyclic data.

mod models;
pub mod reference;
mod rows;

use std::sync::{Arc, OnceLock};

pub use self::models::*;
pub use self::rows::*;
use crate::dice::Dice;

/// The objects of some [`Rows`], in the same order.
pub struct World {
    pub users: Vec<Arc<User>>,
    pub crews: Vec<Arc<Crew>>,
    pub orgs: Vec<Arc<Org>>,
    pub folders: Vec<Arc<Folder>>,
}

/// With dice, it leaves some relations out.
struct Loader(Option<Dice>);

impl Loader {
    fn set<T>(&mut self, relation: &OnceLock<T>, value: T) {
        if !self.0.as_mut().is_some_and(|dice| dice.one_in(5)) {
            relation.get_or_init(|| value);
        }
    }

    fn one<T>(&mut self, relation: &One<T>, all: &[Arc<T>], id: Option<i64>) {
        self.set(relation, id.map(|id| all[id as usize - 1].clone()));
    }

    fn many<T>(&mut self, relation: &Many<T>, all: &[Arc<T>], ids: impl IntoIterator<Item = i64>) {
        self.set(relation, ids.into_iter().map(|id| all[id as usize - 1].clone()).collect());
    }
}

fn objects<R, T>(rows: &[R], object: impl Fn(&R) -> T) -> Vec<Arc<T>> {
    rows.iter().map(object).map(Arc::new).collect()
}

impl World {
    pub fn new(rows: &Rows) -> Self {
        Self::load(rows, Loader(None))
    }

    /// One relation in five is not loaded.
    pub fn partly_loaded(rows: &Rows, seed: u64) -> Self {
        Self::load(rows, Loader(Some(Dice::new(seed))))
    }

    fn load(rows: &Rows, mut loader: Loader) -> Self {
        let users = objects(&rows.users, |it| User {
            id: it.id,
            is_active: it.is_active,
            is_superuser: it.is_superuser,
            user_permissions: it.grants.clone(),
            rank: it.rank,
            regions: it.regions.clone(),
            seats: OnceLock::new(),
        });
        let crews = objects(&rows.crews, |&CrewRow { id, lead, rank, is_open, .. }| {
            let (parent, members, subcrews) = Default::default();
            Crew { id, lead, rank, is_open, parent, members, subcrews }
        });
        let seats =
            objects(&rows.seats, |&SeatRow { id, org_id, user_id, level, ends_at, .. }| Seat {
                id,
                org_id,
                user_id,
                level,
                ends_at,
                crew: OnceLock::new(),
            });
        let orgs = objects(&rows.orgs, |it| Org {
            id: it.id,
            seats: OnceLock::new(),
            tags: OnceLock::new(),
        });
        let shares = objects(&rows.shares, |it| Share {
            id: it.id,
            user_id: it.user_id,
            gives: it.gives.clone(),
        });
        let folders =
            objects(&rows.folders, |it @ &FolderRow { id, author, rank, is_locked, .. }| {
                let (org, parent, links, shares) = Default::default();
                Folder {
                    id,
                    author,
                    rank,
                    title: it.title.clone(),
                    is_locked,
                    org,
                    parent,
                    links,
                    shares,
                }
            });

        for user in &users {
            let own = rows.seats.iter().filter(|it| it.user_id == Some(user.id));
            loader.many(&user.seats, &seats, own.map(|it| it.id));
        }
        for (crew, row) in crews.iter().zip(&rows.crews) {
            loader.one(&crew.parent, &crews, row.parent);
            loader.set(&crew.members, row.members.clone());
            loader.many(&crew.subcrews, &crews, row.subcrews.clone());
        }
        for (seat, row) in seats.iter().zip(&rows.seats) {
            loader.one(&seat.crew, &crews, row.crew);
        }
        for (org, row) in orgs.iter().zip(&rows.orgs) {
            let own = rows.seats.iter().filter(|it| it.org_id == Some(org.id));
            loader.many(&org.seats, &seats, own.map(|it| it.id));
            loader.set(&org.tags, row.tags.clone());
        }
        for (folder, row) in folders.iter().zip(&rows.folders) {
            loader.one(&folder.org, &orgs, row.org);
            loader.one(&folder.parent, &folders, row.parent);
            loader.many(&folder.links, &folders, row.links.clone());
            let own = rows.shares.iter().filter(|it| it.folder_id == Some(folder.id));
            loader.many(&folder.shares, &shares, own.map(|it| it.id));
        }
        Self { users, crews, orgs, folders }
    }

    /// The anonymous user and each of the others.
    pub fn askers(&self) -> impl Iterator<Item = Option<&User>> {
        [None].into_iter().chain(self.users.iter().map(|user| Some(&**user)))
    }
}
