//! The models' answers, worked out from the flat rows. It calls none of the library's checks, and
//! walks no cycle: it adds facts until nothing more follows.

use std::collections::HashSet;

use super::{CrewRow, FolderRow, Level, Rows, SeatRow, ShareRow, UserRow};

/// All that holds for one user.
pub struct Reference<'a> {
    rows: &'a Rows,
    user: Option<&'a UserRow>,
    /// A model, one of its roles or actions, and an id.
    facts: HashSet<(&'static str, &'static str, i64)>,
}

const CREW: &str = "crew";
const ORG: &str = "org";
const FOLDER: &str = "folder";

/// A stage negates only what the stages before it have settled.
const ROLE_STAGES: [&[(&str, &str)]; 2] = [
    &[
        (CREW, "member"),
        (CREW, "manager"),
        (CREW, "even"),
        (CREW, "odd"),
        (ORG, "admin"),
        (ORG, "reader"),
        (ORG, "banned"),
        (FOLDER, "owner"),
        (FOLDER, "keeper"),
    ],
    &[(CREW, "outsider"), (CREW, "bridge")],
];

fn same<T: PartialEq>(left: Option<T>, right: Option<T>) -> bool {
    left.is_some() && left == right
}

fn at_least(left: Option<i64>, right: Option<i64>) -> bool {
    right.is_some() && left >= right
}

impl<'a> Reference<'a> {
    pub fn new(rows: &'a Rows, asker: Option<i64>) -> Self {
        let user = rows.users.iter().find(|it| Some(it.id) == asker && it.is_active);
        let mut reference = Self { rows, user, facts: HashSet::new() };
        for stage in ROLE_STAGES.iter().filter(|_| user.is_some()) {
            reference.settle(stage, Self::has_role);
        }
        let permissions = permission_core::get_app_perms("orgs").unwrap();
        let actions: Vec<_> = permissions.iter().map(|it| split(it.as_str())).collect();
        reference.settle(&actions, Self::may);
        reference
    }

    pub fn allows(&self, permission: &'static str, id: i64) -> bool {
        let (model, action) = split(permission);
        self.has(model, action, [id])
    }

    fn settle(
        &mut self,
        names: &[(&'static str, &'static str)],
        follows: fn(&Self, &str, &str, i64) -> bool,
    ) {
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for &(model, name) in names {
                let count = match model {
                    CREW => self.rows.crews.len(),
                    ORG => self.rows.orgs.len(),
                    _ => self.rows.folders.len(),
                };
                for id in 1..=count as i64 {
                    is_growing |=
                        follows(self, model, name, id) && self.facts.insert((model, name, id));
                }
            }
        }
    }

    fn has(&self, model: &str, name: &str, ids: impl IntoIterator<Item = i64>) -> bool {
        ids.into_iter().any(|id| self.facts.contains(&(model, name, id)))
    }

    fn is_user(&self, id: Option<i64>) -> bool {
        same(id, self.user.map(|user| user.id))
    }

    fn crew(&self, id: i64) -> &'a CrewRow {
        &self.rows.crews[id as usize - 1]
    }

    fn folder(&self, id: i64) -> &'a FolderRow {
        &self.rows.folders[id as usize - 1]
    }

    fn seats(&self, org: Option<i64>) -> impl Iterator<Item = &'a SeatRow> {
        self.rows.seats.iter().filter(move |it| same(it.org_id, org))
    }

    fn shares(&self, folder: i64) -> impl Iterator<Item = &'a ShareRow> {
        self.rows.shares.iter().filter(move |it| it.folder_id == Some(folder))
    }

    fn has_role(&self, model: &str, role: &str, id: i64) -> bool {
        let holds =
            |seat: &SeatRow| self.is_user(seat.user_id) || self.has(CREW, "member", seat.crew);
        match (model, role) {
            (CREW, _) => self.has_crew_role(role, self.crew(id)),
            (ORG, "admin") => self
                .seats(Some(id))
                .any(|it| self.is_user(it.user_id) && it.level == Some(Level::Admin)),
            (ORG, "reader") => {
                let mut current =
                    self.seats(Some(id)).filter(|it| it.ends_at.is_none_or(|end| end > 100));
                self.has(ORG, "admin", [id])
                    || current
                        .any(|it| holds(it) && matches!(it.level, Some(Level::Read | Level::Write)))
            }
            (ORG, _) => self.seats(Some(id)).any(|it| holds(it) && it.level == Some(Level::Banned)),
            (_, "owner") => self.is_user(self.folder(id).author) && self.folder(id).rank == Some(1),
            _ => {
                let FolderRow { links, parent, .. } = self.folder(id);
                let open =
                    links.iter().copied().filter(|it| self.folder(*it).is_locked != Some(true));
                self.has(FOLDER, "owner", [id]) || self.has(FOLDER, "keeper", open.chain(*parent))
            }
        }
    }

    fn has_crew_role(&self, role: &str, it: &CrewRow) -> bool {
        let subcrews = it.subcrews.iter().copied();
        let is_outsider =
            !self.has(CREW, "member", [it.id]) && !self.has(CREW, "manager", subcrews.clone());
        match role {
            "member" => {
                it.members.iter().any(|id| self.is_user(Some(*id)))
                    || self.has(CREW, role, subcrews)
            }
            "manager" => self.is_user(it.lead) || self.has(CREW, role, it.parent),
            "even" => self.is_user(it.lead) || self.has(CREW, "odd", it.parent),
            "odd" => {
                self.has(CREW, "even", subcrews.filter(|id| at_least(self.crew(*id).rank, it.rank)))
            }
            "outsider" => is_outsider,
            _ => {
                let next = subcrews.chain(it.parent).filter_map(|id| self.crew(id).parent);
                is_outsider && it.is_open == Some(true)
                    || !self.has(CREW, "manager", [it.id]) && self.has(CREW, role, next)
            }
        }
    }

    fn may(&self, model: &str, action: &str, id: i64) -> bool {
        let permission = format!("orgs.{action}_{model}");
        let is_outright = self
            .user
            .is_some_and(|user| user.is_superuser || user.grants.iter().any(|it| it == permission));
        let is = |name| self.has(model, name, [id]);
        let (is_denied, is_granted) = match (model, action) {
            (CREW, "add") => (is("member"), self.user.is_some()),
            (CREW, "delete") => {
                let it = self.crew(id);
                let is_inherited = self.has(CREW, action, it.subcrews.clone());
                (it.is_open == Some(false), self.is_user(it.lead) || is_inherited)
            }
            (CREW, "change") => (false, is("manager")),
            (CREW, "view") => (false, is("member")),
            (CREW, "evenly") => (false, is("even")),
            (CREW, "oddly") => (false, is("odd")),
            (CREW, "outside") => (false, is("outsider")),
            (CREW, "bridged") => (false, is("bridge")),
            (ORG, "add") => (false, is("admin")),
            (ORG, "change") => (is("banned"), is("admin")),
            (ORG, "delete") => (false, is("change")),
            (ORG, "view") => (false, is("reader")),
            _ => (self.denies(action, self.folder(id)), self.grants(action, self.folder(id))),
        };
        !is_denied && (is_outright || is_granted)
    }

    fn denies(&self, action: &str, it: &FolderRow) -> bool {
        let is_locked = it.is_locked == Some(true);
        match action {
            "view" => self.has(ORG, "banned", it.org),
            "change" => self.has(ORG, "banned", it.org) || is_locked,
            "vetoed" => {
                let mut links = it.links.iter().map(|id| self.folder(*id));
                links.any(|link| self.is_user(link.author) && link.is_locked == Some(true))
                    || self.shares(it.id).any(|share| share.gives.is_none())
            }
            "ping" => is_locked,
            "right" => is_locked && self.has(FOLDER, "keeper", [it.id]),
            "unkept" => {
                self.has(FOLDER, "keeper", it.parent)
                    || self.has(CREW, "even", self.seats(it.org).filter_map(|seat| seat.crew))
            }
            _ => false,
        }
    }

    fn grants(&self, action: &str, it: &FolderRow) -> bool {
        let (is_author, is_locked) = (self.is_user(it.author), it.is_locked == Some(true));
        let (link_ids, parent) = (it.links.iter().copied(), it.parent.map(|id| self.folder(id)));
        let mut links = link_ids.clone().map(|id| self.folder(id));
        let mut tags = it.org.iter().flat_map(|id| &self.rows.orgs[*id as usize - 1].tags);
        let mut own_seats = self.rows.seats.iter().filter(|seat| self.is_user(seat.user_id));
        let (title, rank) = (it.title.as_ref(), self.user.and_then(|user| user.rank));
        let is_region = |tag| self.user.is_some_and(|user| user.regions.contains(tag));
        let is = |name| self.has(FOLDER, name, [it.id]);
        let is_inherited = self.has(FOLDER, action, it.parent);
        let is_shared = |text| {
            self.shares(it.id)
                .any(|it| self.is_user(it.user_id) && it.gives.as_deref() == Some(text))
        };
        match action {
            "add" => self.has(ORG, "delete", it.org),
            "change" => is_author || is_inherited || is_shared(action),
            "delete" => is_author,
            "view" => {
                is("change") || is_inherited || is_shared(action) || self.has(ORG, "reader", it.org)
            }
            "shared" => is_shared(action),
            "named" => is_shared("orgs.named_folder") || is_shared("view"),
            "every" => {
                links.all(|link| at_least(link.rank, it.rank) && link.is_locked != Some(true))
            }
            "nested" => links.any(|link| {
                self.shares(link.id).all(|share| {
                    let is_seated =
                        self.seats(link.org).any(|seat| same(seat.user_id, share.user_id));
                    same(share.user_id, link.author) || is_seated && share.user_id != it.author
                })
            }),
            "tagged" => tags.any(|tag| Some(tag) != title && tag != "A"),
            "all_tagged" => tags.all(is_region),
            "optional" => {
                parent.is_some_and(|it| self.is_user(it.author) && it.is_locked != Some(true))
                    || it.rank.is_some() && it.rank != rank
            }
            "all_optional" => parent
                .and_then(|it| it.rank)
                .is_none_or(|above| it.rank.is_some_and(|own| above > own)),
            "seated" => {
                own_seats.any(|seat| same(seat.org_id, it.org) && seat.level != Some(Level::Banned))
            }
            "all_seated" => own_seats.all(|seat| {
                same(seat.crew.and_then(|id| self.crew(id).rank), it.rank)
                    || seat.ends_at > Some(100)
            }),
            "crewed" => own_seats.filter_map(|seat| seat.crew).any(|id| {
                self.has(CREW, "manager", [id])
                    || self.has(CREW, "odd", [id]) && same(self.crew(id).lead, it.author)
            }),
            "regional" => tags.any(|tag| Some(tag) != title && is_region(tag)),
            "listed" => {
                it.rank.is_some()
                    && [Some(0), rank, parent.and_then(|it| it.rank)].contains(&it.rank)
            }
            "unlisted" => {
                let mut titles = links.filter_map(|link| link.title.as_ref());
                titles.all(|other| other != "A" && Some(other) != title) && rank != Some(2)
            }
            "recent" => self.seats(it.org).any(|seat| matches!(seat.ends_at, Some(85..100))),
            "called" => is_locked,
            "vetoed" | "unkept" => true,
            "ping" => is_author || is("pong"),
            "pong" => it.rank == Some(2) || is("ping") || is_inherited,
            "left" => is_author || self.has(FOLDER, "right", it.parent),
            "right" => it.rank != Some(0) && self.has(FOLDER, "left", link_ids),
            "linked" => is("owner") || is_inherited || self.has(FOLDER, action, link_ids),
            "kept" => is("keeper"),
            "below" => {
                !it.links.is_empty() && links.all(|link| self.has(FOLDER, "keeper", [link.id]))
            }
            "relayed" => {
                self.has(CREW, "delete", self.seats(it.org).filter_map(|seat| seat.crew))
                    || is_locked && self.has(FOLDER, "unkept", link_ids)
            }
            other => panic!("the reference lacks {other}"),
        }
    }
}

/// The model and the action.
fn split(permission: &str) -> (&str, &str) {
    let (action, model) = permission.trim_start_matches("orgs.").rsplit_once('_').unwrap();
    (model, action)
}
