//! API keys and share links beside persons. To a rule that was written for persons, they are anonymous.

use std::any::Any;
use std::sync::Arc;

use permission_core::extend::{PermissionBackend, add_backend};
use permission_core::prelude::*;
use permission_core::{AsModel, PermSet, Permission, Reason};

#[derive(Clone, PermissionUser, Permissioned)]
#[permission(user = Actor, oneself(change))]
struct User {
    id: i64,
    org_id: i64,
    is_staff: bool,
    is_superuser: bool,
    groups: Vec<String>,
    user_permissions: Grants,
}

/// It has all that would let a person in, and the id of one.
#[derive(Clone, PermissionUser)]
struct ApiKey {
    id: i64,
    org_id: i64,
    is_staff: bool,
    is_superuser: bool,
    groups: Vec<String>,
    user_permissions: Grants,
    #[permission_user(is_inactive)]
    revoked_at: Option<i64>,
    #[permission_user(scopes)]
    scopes: Option<Grants>,
}

#[derive(Clone, Permissioned)]
#[permission(user = Actor)]
struct ShareLink {
    token: String,
    reports: Vec<i64>,
}

#[derive(Clone, PermissionUser)]
enum Actor {
    Key(Box<ApiKey>),
    #[permission_user(person)]
    User(Arc<User>),
    ShareLink(ShareLink),
}

fn user(id: i64) -> User {
    let (groups, user_permissions) = Default::default();
    User { id, org_id: 1, is_staff: false, is_superuser: false, groups, user_permissions }
}

fn person(id: i64) -> Actor {
    Actor::User(user(id).into())
}

fn api_key(org_id: i64) -> ApiKey {
    ApiKey {
        id: 7,
        org_id,
        is_staff: true,
        is_superuser: true,
        groups: vec!["editors".into()],
        user_permissions: PermSet::<ForPersons>::all().iter().collect(),
        revoked_at: None,
        scopes: None,
    }
}

fn key(org_id: i64) -> Actor {
    Actor::Key(api_key(org_id).into())
}

fn link(token: &str) -> Actor {
    Actor::ShareLink(ShareLink { token: token.into(), reports: vec![3] })
}

fn actions<M: Permissioned<User = Actor> + AsModel<Model = M>>(
    actor: &impl HasPerm<Actor>,
    object: &M,
) -> Vec<&'static str> {
    let allowed = actor.perms_on(object);
    for perm in PermSet::<M>::all().iter() {
        assert_eq!(actor.explain_on(perm, object).allowed(), allowed.contains(perm), "{perm}");
    }
    allowed.iter().map(|perm| perm.action()).collect()
}

#[derive(Permissioned)]
#[permission(user = Actor, author(view, change))]
#[permission(principal(key, view, change, when(org_id == user.key__org_id)))]
#[permission(principal(share_link, view, when(tokens.any(|it| it == user.share_link__token))))]
struct Report {
    author_id: i64,
    org_id: i64,
    tokens: Vec<String>,
}

fn report() -> Report {
    Report { author_id: 7, org_id: 1, tokens: vec!["a".into()] }
}

#[test]
fn each_kind_passes_its_own_rules() {
    assert_eq!(actions(&person(7), &report()), ["change", "view"]);
    assert_eq!(actions(&key(1), &report()), ["change", "view"]);
    assert_eq!(actions(&link("a"), &report()), ["view"]);
    for other in [Some(person(8)), Some(key(2)), Some(link("b")), None] {
        assert!(actions(&other, &report()).is_empty());
    }
}

#[test]
fn a_refusal_is_not_that_of_the_anonymous_user() {
    let denied = key(2).require_perm_on(Report::VIEW, &report()).unwrap_err();
    assert_eq!((denied.is_anonymous(), denied.reason()), (false, Reason::NotGranted));
    assert_eq!(key(1).require_perm(Report::VIEW).unwrap_err().reason(), Reason::NoObject);
    assert!(key(2).could_have_perm(Report::CHANGE) && !link("a").could_have_perm(Report::CHANGE));
}

#[test]
fn a_keys_own_flag_and_scopes_refuse() {
    let revoked = Actor::Key(ApiKey { revoked_at: Some(0), ..api_key(1) }.into());
    let denied = revoked.require_perm_on(Report::VIEW, &report()).unwrap_err();
    assert_eq!((denied.is_anonymous(), denied.reason()), (true, Reason::Inactive));

    let scopes = Some([Report::VIEW].into());
    assert_eq!(actions(&Actor::Key(ApiKey { scopes, ..api_key(1) }.into()), &report()), ["view"]);
}

#[derive(Permissioned)]
#[permission(user = Actor, role(member, view, when(!is_closed)))]
struct Team {
    is_closed: bool,
}

fn is_small(id: &i64) -> bool {
    *id < 100
}

#[derive(Permissioned)]
#[permission(user = Actor, django_compat)]
#[permission(
    author(view),
    collaborators(view),
    staff(view),
    group_in("editors", view),
    authenticated(view)
)]
#[permission(author(field = "owner", view), via(team, view), via(self, change = view))]
#[permission(anyone(view, when(team.is(member) || owner == user || user.id == author_id)))]
#[permission(anyone(view, when(user.org_id == 1 || is_small(user.id) || is_small(user.org_id))))]
#[permission(anyone(view, when(user.is_staff || user.groups.contains("editors"))))]
#[permission(logic(|_: &Actor, _, _: Option<&ForPersons>| true))]
struct ForPersons {
    author_id: i64,
    collaborators: Vec<i64>,
    owner: User,
    team: Team,
}

#[test]
fn no_rule_for_persons_lets_another_kind_in() {
    let team = Team { is_closed: false };
    let object = ForPersons { author_id: 7, collaborators: vec![7], owner: user(7), team };
    assert_eq!(actions(&person(7), &object), ["add", "change", "delete", "view"]);
    for actor in [key(1), link("a")] {
        assert!(actions(&actor, &object).is_empty());
        assert!(actions(&actor, &user(7)).is_empty());
        for perm in PermSet::<ForPersons>::all().iter() {
            assert!(!actor.has_perm(perm) && !actor.has_perm(perm.as_str()));
            assert_eq!(actor.could_have_perm(perm), None::<Actor>.could_have_perm(perm));
        }
    }
}

#[test]
fn the_person_is_a_user_as_before() {
    #[derive(Permissioned)]
    #[permission(user = Actor, author(field = "owner", view), staff(add))]
    #[permission(authenticated(change, when(editor == user)), authenticated(delete, when(owner == editor)))]
    struct Page {
        owner: User,
        #[permission(references = User)]
        editor_id: i64,
    }

    let page = Page { owner: user(7), editor_id: 8 };
    assert_eq!(actions(&person(7), &page), ["view"]);
    assert_eq!(actions(&person(8), &page), ["change"]);
    assert_eq!(actions(&person(9), &Page { editor_id: 7, ..page }), ["delete"]);
    assert!(Actor::User(User { is_staff: true, ..user(9) }.into()).has_perm(Page::ADD));
    assert!(Actor::User(User { is_superuser: true, ..user(9) }.into()).has_perm(Page::DELETE));
    assert_eq!((actions(&person(7), &user(7)), *person(7).user_id()), (vec!["change"], 7));
}

#[test]
fn via_within_and_denies_see_the_principal() {
    #[derive(Permissioned)]
    #[permission(user = Actor, deny(view, when(user.share_link.is_some() && !allows_links)))]
    struct Org {
        allows_links: bool,
    }

    #[derive(Permissioned)]
    #[permission(user = Actor, within(org), via(report, view, change), anyone(add, delete))]
    #[permission(deny(add, when(report__org_id != user.org_id)), deny(delete, when(is_small(user.key__org_id))))]
    struct Chart {
        org: Org,
        report: Report,
    }

    let chart = |allows_links| Chart { org: Org { allows_links }, report: report() };
    assert_eq!(actions(&key(1), &chart(false)), ["change", "view"]);
    assert_eq!(actions(&link("a"), &chart(true)), ["delete", "view"]);
    assert!(actions(&link("a"), &chart(false)).is_empty());
    assert_eq!(actions(&person(8), &chart(false)), ["add", "delete"]);
}

#[test]
fn a_block_can_name_a_kind() {
    #[derive(Permissioned)]
    #[permission(user = Actor)]
    struct Export {
        id: i64,
    }

    permission_logics! {
        Export => principal(share_link, view, when(user.share_link__reports.contains(id))), principal(key, add);
    }

    assert_eq!(actions(&link("a"), &Export { id: 3 }), ["view"]);
    assert!(actions(&link("a"), &Export { id: 4 }).is_empty());
    assert!(key(1).has_perm(Export::ADD) && !person(7).has_perm(Export::ADD));
}

#[test]
fn the_person_may_be_implemented_by_hand_and_a_backend_sees_only_persons() {
    struct Claims(String);

    impl PermissionUser for Claims {
        type Id = String;

        fn user_id(&self) -> &String {
            &self.0
        }
    }

    #[derive(PermissionUser)]
    enum Caller {
        #[permission_user(person)]
        Person(Claims),
        Link(ShareLink),
    }

    #[derive(Permissioned)]
    #[permission(user = Caller, author(change), principal(link, view, when(user.link__reports.contains(id))))]
    struct Memo {
        id: i64,
        author: String,
    }

    struct Deleters;

    impl PermissionBackend<Caller> for Deleters {
        fn has_perm(&self, _: &Caller, perm: Permission, _: Option<&dyn Any>) -> bool {
            perm.action() == "delete"
        }
    }

    add_backend::<Caller>(Deleters);
    let memo = Memo { id: 3, author: "ann".into() };
    let link = Caller::Link(ShareLink { token: "ann".into(), reports: vec![3] });
    assert_eq!(link.perms_on(&memo), [Memo::VIEW].into_iter().collect());
    let ann = Caller::Person(Claims("ann".into()));
    assert_eq!(ann.perms_on(&memo), [Memo::CHANGE, Memo::DELETE].into_iter().collect());
}

mod newtypes {
    use permission_core::prelude::*;

    #[derive(Clone, Debug, PartialEq, PermissionUser)]
    struct UserId(String);

    #[derive(Permissioned)]
    #[permission(user = UserId)]
    struct Badge {
        level: i64,
    }

    #[derive(PermissionUser)]
    enum Actor {
        #[permission_user(person)]
        Person(UserId),
        Badge(Badge),
    }

    macro_rules! notes {
        ($($name:ident for $user:ident,)*) => {$(
            #[derive(Permissioned)]
            #[permission(user = $user, author(view), collaborators(field = "editors", change))]
            #[permission(authenticated(add, when(owner == user)), authenticated(delete, when(editors.contains(user.id))))]
            struct $name {
                author_id: UserId,
                owner: Option<UserId>,
                editors: Vec<UserId>,
            }
        )*};
    }

    notes!(Note for UserId, SharedNote for Actor,);

    #[test]
    fn a_newtype_is_its_own_id() {
        let [ann, bob, cat] = ["ann", "bob", "cat"].map(|name| UserId(name.into()));
        let (author_id, owner, editors) = (ann.clone(), Some(bob.clone()), vec![cat.clone()]);
        let shared = SharedNote {
            author_id: author_id.clone(),
            owner: owner.clone(),
            editors: editors.clone(),
        };
        let note = Note { author_id, owner, editors };
        assert_eq!(ann.user_id(), &ann);
        for (user, expected) in
            [(ann, &["view"][..]), (bob, &["add"]), (cat, &["change", "delete"])]
        {
            assert_eq!(Vec::from_iter(user.perms_on(&note).iter().map(|it| it.action())), expected);
            let as_person = Actor::Person(user).perms_on(&shared);
            assert_eq!(Vec::from_iter(as_person.iter().map(|it| it.action())), expected);
        }
        assert!(Actor::Badge(Badge { level: 1 }).perms_on(&shared).is_empty());
    }
}
