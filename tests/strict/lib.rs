//! Every macro, where a user's crate is at its strictest. Two packages build this file, one for
//! each edition.

#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, unreachable_pub, unused_qualifications, unused_results)]
#![deny(missing_debug_implementations, rust_2018_idioms, trivial_casts)]
#![deny(clippy::pedantic, clippy::nursery)]

/// The standard prelude is gone here, and its names mean other things.
#[no_implicit_prelude]
pub mod shadowed {
    #[allow(dead_code, non_camel_case_types)]
    mod impostors {
        macro_rules! impostors {
            ($($name:ident)*) => { $(pub(super) struct $name;)* };
        }

        impostors!(Option Some None Result Ok Err Box Vec String FnMut Send Sync Sized bool str u8 usize);

        pub(super) mod core {}
        pub(super) mod std {}
        pub(super) mod permission_core {}
    }

    #[allow(unused_imports, clippy::wildcard_imports)]
    use self::impostors::*;

    /// A user.
    #[derive(::core::fmt::Debug, ::renamed::PermissionUser, ::renamed::Permissioned)]
    #[permission(crate = ::renamed, app = "strict", oneself)]
    pub struct User {
        /// The id.
        pub id: i64,
        /// Whether they are staff.
        pub is_staff: ::core::primitive::bool,
        /// Their groups.
        pub groups: [::renamed::Group; 0],
        /// Their grants.
        pub user_permissions: ::renamed::Grants,
    }

    /// A user who is no model.
    #[derive(::core::fmt::Debug, ::renamed::PermissionUser)]
    #[permission_user(crate = ::renamed)]
    pub struct Robot {
        /// The id.
        pub id: i64,
        _legacy: i64,
    }

    /// A user who is only an id.
    #[derive(
        ::core::fmt::Debug, ::core::cmp::PartialEq, ::core::cmp::Eq, ::renamed::PermissionUser,
    )]
    #[permission_user(crate = ::renamed)]
    pub struct Badge(pub i64);

    /// Whoever asks.
    #[derive(::core::fmt::Debug, ::renamed::PermissionUser)]
    #[permission_user(crate = ::renamed)]
    pub enum Actor {
        /// A person.
        #[permission_user(person)]
        User(User),
        /// A program.
        Robot(Robot),
    }

    /// A model with a key of two columns.
    #[derive(::core::fmt::Debug, ::renamed::Permissioned)]
    #[permission(crate = ::renamed, app = "strict", user = Actor, table = "parts")]
    #[permission(principal(robot, view, when(id == user.robot__id)))]
    #[permission(relation(whole = Self, fk = ("kit", "whole_id")), within(whole, also(change)))]
    pub struct Part {
        /// The first column.
        #[permission(key)]
        pub kit: i64,
        /// The second.
        #[permission(key)]
        pub id: i64,
        /// What it is a part of.
        pub whole_id: ::core::option::Option<i64>,
    }

    /// A model with a hidden field.
    #[derive(::core::fmt::Debug, ::renamed::Permissioned)]
    #[permission(crate = ::renamed, app = "strict", within(article))]
    #[serde(rename_all = "camelCase")]
    pub struct Fee {
        /// What it is paid for.
        #[permission(references = Article)]
        pub article_id: i64,
        /// How much it is.
        #[permission(read = change, write = delete)]
        pub amount: f64,
    }

    /// A model that says which fields may change.
    #[derive(::core::fmt::Debug, ::renamed::Permissioned)]
    #[permission(crate = ::renamed, app = "strict", table = "notes", editable(stars), author)]
    pub struct Note {
        /// Its key.
        #[permission(generated)]
        pub id: i64,
        /// Who wrote it.
        pub author_id: i64,
        /// How good it is.
        pub stars: i64,
        /// What it cost.
        #[permission(read = change, write = delete, check = add)]
        pub price: ::renamed::Hidden<i64>,
    }

    /// A model.
    #[derive(::core::fmt::Debug, ::renamed::Permissioned)]
    #[permission(crate = ::renamed, app = "strict", table = "articles", permissions(publish))]
    #[permission(author, group_in("editors"), via(author, view = change))]
    #[permission(deny(delete, when(score > 1 || !user.is_staff && author_id != i64::MAX)))]
    #[permission(logic(|user, _, _| user.id == 9))]
    pub struct Article {
        /// The author's id.
        #[permission(references = User)]
        pub author_id: i64,
        /// A number.
        pub score: i64,
    }

    const fn least(rank: i64) -> i64 {
        rank
    }

    /// A model with roles.
    #[derive(::core::fmt::Debug, ::renamed::Permissioned)]
    #[permission(crate = ::renamed, app = "strict", via(self, view = change))]
    #[permission(role(member, change, when(ids.any(|id| id == user.id) || inner.is(member))))]
    #[permission(role(writer, when(articles.any(|it| it.author_id == user.id && it.score in [1, 5]))))]
    #[permission(deny(any, when(is(writer) && !articles.all(|it| it.score > least(0)))))]
    #[permission(staff(add, when(action() == "add" && perm() != "")))]
    pub struct Team {
        /// Its members.
        pub ids: [i64; 1],
        /// What they wrote.
        pub articles: [Article; 0],
        /// The teams whose members are members too.
        pub inner: &'static [Self],
    }

    const STATES: [i64; 2] = [1, 2];

    const fn is_empty(ids: &[i64]) -> ::core::primitive::bool {
        ids.is_empty()
    }

    /// A model inside another.
    #[derive(::core::fmt::Debug, ::renamed::Permissioned)]
    #[permission(crate = ::renamed, app = "strict", within(team), anyone(view, when(user == user.id)))]
    #[permission(staff(change, when(state in STATES && state.contains(i64::BITS as i64) || ids.contains(user.id))))]
    #[permission(authenticated(add, when(is_empty(ids) && state.intersects(1 | 4))))]
    pub struct Task {
        /// Its parent.
        pub team: Team,
        /// Whose it is.
        pub user: User,
        /// Some bits.
        pub state: i64,
        /// Its readers.
        #[permission(array)]
        pub ids: [i64; 1],
    }

    ::renamed::permission_logics! {
        crate = ::renamed;
        Article => staff(publish), author(add, when(score == 0));
        Team => authenticated(delete, when(is(member) && !inner.is(member)));
    }

    type Guarded = ::core::result::Result<i64, ::renamed::PermissionDenied>;

    /// A guarded function.
    ///
    /// # Errors
    ///
    /// If the user may not.
    #[::renamed::permission_required(any_of("strict.change_article", Article::PUBLISH), crate = ::renamed)]
    pub fn score(user: &User, article: &Article) -> Guarded {
        Guarded::Ok(article.score)
    }

    #[::renamed::permission_required("strict.change_article", crate = ::renamed, obj = self)]
    impl Article {
        /// A guarded method.
        ///
        /// # Errors
        ///
        /// If the user may not.
        pub fn author(&self, user: &User) -> Guarded {
            let _path = ::renamed::user_path!(Self, "author_id", crate = ::renamed);
            let found = ::renamed::field_lookup!(self, "author_id", crate = ::renamed);
            Guarded::Ok(found.map_or(0, |ids| *ids[0]))
        }
    }
}

#[test]
fn it_answers_as_anywhere_else() {
    use renamed::HasPerm;
    use shadowed::{Article, Team, User};

    static INNER: [Team; 1] = [Team { ids: [1], articles: [], inner: &[] }];

    let user =
        |id, is_staff| User { id, is_staff, groups: [], user_permissions: renamed::Grants::new() };
    let article = Article { author_id: 1, score: 5 };
    assert_eq!(shadowed::score(&user(2, true), &article), Ok(5));
    assert_eq!(article.author(&user(1, false)), Ok(1));
    assert!(article.author(&user(2, true)).is_err());

    let team = Team { ids: [2], articles: [], inner: &INNER };
    assert!(user(1, false).has_perm_on(Team::VIEW, &team));
    assert!(!user(1, false).has_perm_on(Team::DELETE, &team));
    assert!(user(2, false).has_perm_on(Team::DELETE, &team));
}
