//! The recorded answers of `conformance/`, and the models that they are about.

use std::collections::BTreeMap;
use std::sync::Arc;

use permission_core::{HasPerm, Permissioned};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Recording {
    pub groups: BTreeMap<String, permission_core::Grants>,
    pub objects: BTreeMap<String, Vec<Row>>,
    pub answers: Vec<Answers>,
}

/// An object of any model, with the fields that it lacks left empty.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Row {
    pub id: i64,
    pub is_active: bool,
    pub is_staff: bool,
    pub is_superuser: bool,
    pub groups: Vec<String>,
    pub user_permissions: permission_core::Grants,
    pub lead: Option<i64>,
    pub author: Option<i64>,
    pub project: Option<i64>,
    pub article: Option<i64>,
    pub members: Vec<i64>,
    pub collaborators: Vec<i64>,
    pub teams: Vec<i64>,
}

#[derive(Deserialize)]
pub struct Answers {
    pub user: Option<i64>,
    pub model: String,
    pub permission: String,
    pub python: String,
    pub compat: String,
    pub default: String,
}

pub fn recording() -> Recording {
    serde_json::from_str(include_str!("../conformance/answers.json")).unwrap()
}

/// The scenario's models and `Objects::load`, with any further model option.
///
/// It is a macro because both modes use the same permission strings, so each
/// needs a program of its own.
#[macro_export]
macro_rules! conformance_models {
    ($($option:ident)?) => {
        use std::sync::Arc;

        use permission_core::prelude::*;

        #[derive(PermissionUser, Permissioned)]
        #[permission(app = "auth", table = "users", oneself, staff(change), $($option)?)]
        struct User {
            id: i64,
            is_active: bool,
            is_staff: bool,
            is_superuser: bool,
            groups: Vec<Group>,
            user_permissions: Grants,
        }

        #[derive(Permissioned)]
        #[permission(app = "blog", table = "teams", $($option)?)]
        #[permission(author(field = "lead", any), group_in("admins", "night shift", add, delete))]
        struct Team {
            id: i64,
            lead: Option<Arc<User>>,
            #[permission(through = "team_members", from = "from_id", to = "to_id")]
            members: Vec<Arc<User>>,
        }

        #[derive(Permissioned)]
        #[permission(app = "blog", table = "projects", author, collaborators, staff, $($option)?)]
        struct Project {
            id: i64,
            #[permission(fk = "author_id")]
            author: Option<i64>,
            #[permission(through = "project_collaborators", from = "from_id", to = "to_id")]
            collaborators: Vec<i64>,
            #[permission(through = "project_teams", from = "from_id", to = "to_id")]
            teams: Vec<Arc<Team>>,
        }

        #[derive(Permissioned)]
        #[permission(app = "blog", table = "articles", permissions(publish), $($option)?)]
        #[permission(author = "project__author", collaborators(change))]
        #[permission(group_in("editors"), group_in("Редакторы", any))]
        struct Article {
            id: i64,
            project: Option<Arc<Project>>,
            #[permission(through = "article_collaborators", from = "from_id", to = "to_id")]
            collaborators: Vec<Arc<User>>,
        }

        #[derive(Permissioned)]
        #[permission(app = "blog", table = "comments", author(change), $($option)?)]
        #[permission(collaborators(field = "article__project__collaborators", delete))]
        struct Comment {
            id: i64,
            author: Option<Arc<User>>,
            article: Option<Arc<Article>>,
        }

        #[derive(Permissioned)]
        #[permission(app = "blog", table = "releases", permissions(sign), $($option)?)]
        #[permission(author(field = "project__teams__lead", any))]
        #[permission(collaborators = "project__teams__members")]
        struct Release {
            id: i64,
            project: Option<Arc<Project>>,
        }

        /// Each list is in the order of the ids, which begin at 1.
        struct Objects {
            users: Vec<Arc<User>>,
            teams: Vec<Arc<Team>>,
            projects: Vec<Arc<Project>>,
            articles: Vec<Arc<Article>>,
            comments: Vec<Arc<Comment>>,
            releases: Vec<Arc<Release>>,
        }

        impl Objects {
            fn load(recording: &$crate::conformance::Recording) -> Self {
                use $crate::conformance::{build, many, one};

                let users = build(&recording.objects["User"], |row| User {
                    id: row.id,
                    is_active: row.is_active,
                    is_staff: row.is_staff,
                    is_superuser: row.is_superuser,
                    groups: (row.groups.iter())
                        .map(|name| Group::new(name, recording.groups[name].clone()))
                        .collect(),
                    user_permissions: row.user_permissions.clone(),
                });
                let teams = build(&recording.objects["Team"], |row| Team {
                    id: row.id,
                    lead: one(&users, row.lead),
                    members: many(&users, &row.members),
                });
                let projects = build(&recording.objects["Project"], |row| Project {
                    id: row.id,
                    author: row.author,
                    collaborators: row.collaborators.clone(),
                    teams: many(&teams, &row.teams),
                });
                let articles = build(&recording.objects["Article"], |row| Article {
                    id: row.id,
                    project: one(&projects, row.project),
                    collaborators: many(&users, &row.collaborators),
                });
                let comments = build(&recording.objects["Comment"], |row| Comment {
                    id: row.id,
                    author: one(&users, row.author),
                    article: one(&articles, row.article),
                });
                let releases = build(&recording.objects["Release"], |row| Release {
                    id: row.id,
                    project: one(&projects, row.project),
                });
                Self { users, teams, projects, articles, comments, releases }
            }

            /// `has_perm_on` for each object of the model, as `1` and `0`.
            fn answers(&self, user: Option<&User>, model: &str, permission: &str) -> String {
                use $crate::conformance::answers;

                match model {
                    "User" => answers(user, permission, &self.users),
                    "Team" => answers(user, permission, &self.teams),
                    "Project" => answers(user, permission, &self.projects),
                    "Article" => answers(user, permission, &self.articles),
                    "Comment" => answers(user, permission, &self.comments),
                    "Release" => answers(user, permission, &self.releases),
                    other => panic!("the scenario has no model {other}"),
                }
            }
        }
    };
}

pub fn build<T>(rows: &[Row], make: impl Fn(&Row) -> T) -> Vec<Arc<T>> {
    assert!(rows.iter().zip(1..).all(|(row, id)| row.id == id));
    rows.iter().map(|row| Arc::new(make(row))).collect()
}

pub fn one<T>(objects: &[Arc<T>], id: Option<i64>) -> Option<Arc<T>> {
    id.map(|id| objects[id as usize - 1].clone())
}

pub fn many<T>(objects: &[Arc<T>], ids: &[i64]) -> Vec<Arc<T>> {
    ids.iter().filter_map(|id| one(objects, Some(*id))).collect()
}

/// Also asserts that the typed check, `require_perm_on` and the explanation agree.
pub fn answers<M>(user: Option<&M::User>, permission: &str, objects: &[Arc<M>]) -> String
where
    M: Permissioned + permission_core::AsModel<Model = M>,
{
    let typed = permission_core::perm_to_permission(permission).unwrap().downcast::<M>().unwrap();
    let answer = |object: &Arc<M>| {
        let is_allowed = user.has_perm_on(permission, object);
        assert_eq!(user.has_perm_on(typed, object), is_allowed);
        assert_eq!(user.perms_on(object).contains(typed), is_allowed);
        assert_eq!(user.require_perm_on(permission, object).is_ok(), is_allowed);
        assert_eq!(user.explain_on(permission, object).allowed(), is_allowed);
        if is_allowed { '1' } else { '0' }
    };
    objects.iter().map(answer).collect()
}

/// A test that every recorded answer of one column is given.
#[macro_export]
macro_rules! conformance_test {
    ($column:ident) => {
        #[test]
        fn every_recorded_answer_is_given() {
            let recording = $crate::conformance::recording();
            let objects = Objects::load(&recording);
            let mut count = 0;
            for row in &recording.answers {
                let user = $crate::conformance::one(&objects.users, row.user);
                let wide = user.has_perm(&row.permission);
                assert_eq!(user.explain(&row.permission).allowed(), wide);
                let on_each = objects.answers(user.as_deref(), &row.model, &row.permission);
                let given = format!("{}{on_each}", u8::from(wide));
                assert_eq!(given, row.$column, "user {:?}, {}", row.user, row.permission);
                count += given.len();
            }
            assert_eq!(count, 11_850);
        }
    };
}
