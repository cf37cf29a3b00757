//! The users, articles and requests that every in-memory contender answers.

use std::sync::Arc;

use permission_core::prelude::*;

#[derive(Clone, PermissionUser)]
pub struct User {
    pub id: i64,
    pub is_active: bool,
    pub is_staff: bool,
    pub groups: Vec<String>,
    pub user_permissions: Grants,
}

#[derive(Permissioned)]
pub struct Project {
    pub author: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", author = "project__author", collaborators, staff, group_in("editors"))]
pub struct Article {
    pub id: i64,
    pub project: Arc<Project>,
    pub collaborators: Vec<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Add,
    Change,
    Delete,
    View,
}

/// What a person would write. It has no grants to look at.
#[inline]
pub fn by_hand(user: &User, action: Action, article: &Article) -> bool {
    let edits = || user.is_staff || user.groups.iter().any(|group| group == "editors");
    user.is_active
        && match action {
            Action::Add => edits(),
            Action::Change => {
                article.project.author == user.id
                    || article.collaborators.contains(&user.id)
                    || edits()
            }
            Action::Delete => article.project.author == user.id,
            Action::View => false,
        }
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub user: &'a User,
    pub article: &'a Article,
    pub action: Action,
    pub perm: Perm<Article>,
    /// A copy on the heap, so that neither its text nor its address is known to the compiler.
    pub name: &'a str,
}

const ACTIONS: [(Action, Perm<Article>); 4] = [
    (Action::Add, Article::ADD),
    (Action::Change, Article::CHANGE),
    (Action::Delete, Article::DELETE),
    (Action::View, Article::VIEW),
];

/// Users and articles are at the index of their id.
pub struct Workload {
    pub users: Vec<User>,
    pub articles: Vec<Article>,
    names: [String; 4],
}

impl Workload {
    pub fn new() -> Self {
        let mut rng = fastrand::Rng::with_seed(7);
        let users = (0..1000).map(|id| {
            let mut groups: Vec<_> =
                (0..rng.u8(..=3)).map(|_| format!("team {}", rng.u8(..40))).collect();
            if rng.u8(..100) < 5 {
                groups.truncate(2);
                groups.push("editors".into());
            }
            let (is_active, is_staff) = (rng.u8(..100) < 97, rng.u8(..100) < 2);
            User { id, is_active, is_staff, groups, user_permissions: Grants::new() }
        });
        let users = users.collect();
        let projects: Vec<_> =
            (0..200).map(|_| Arc::new(Project { author: rng.i64(0..1000) })).collect();
        let articles = (0..10_000).map(|id| Article {
            id,
            project: projects[rng.usize(..200)].clone(),
            collaborators: (0..5).map(|_| rng.i64(0..1000)).collect(),
        });
        Self {
            users,
            articles: articles.collect(),
            names: ACTIONS.map(|(_, perm)| perm.to_string()),
        }
    }

    /// A quarter are by the article's author, and a quarter by a collaborator.
    pub fn requests(&self) -> Vec<Request<'_>> {
        let mut rng = fastrand::Rng::with_seed(8);
        let request = |index: usize| {
            let article = &self.articles[rng.usize(..self.articles.len())];
            let user = match index % 4 {
                0 => article.project.author,
                1 => article.collaborators[rng.usize(..5)],
                _ => rng.i64(0..1000),
            };
            let choice = rng.usize(..4);
            let (action, perm) = ACTIONS[choice];
            Request {
                user: &self.users[user as usize],
                article,
                action,
                perm,
                name: &self.names[choice],
            }
        };
        (0..4096).map(request).collect()
    }
}
