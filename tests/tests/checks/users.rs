//! The ways to write a user type.

use std::collections::HashSet;
use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::{Membership, Permission};

use crate::actions;

#[test]
fn roles_can_be_marked() {
    enum Role {
        Editor,
    }

    impl AsRef<str> for Role {
        fn as_ref(&self) -> &str {
            "editors"
        }
    }

    #[derive(Default, PermissionUser, Permissioned)]
    #[permission(app = "users", user = Self, permissions(ban))]
    #[permission(oneself(view), staff(add), group_in("editors", change))]
    struct Account {
        id: u8,
        #[permission_user(id)]
        email: String,
        #[permission_user(is_active)]
        enabled: bool,
        #[permission_user(is_staff)]
        works_here: bool,
        #[permission_user(is_superuser)]
        is_root: bool,
        #[permission_user(groups)]
        roles: Option<Vec<Role>>,
        #[permission_user(user_permissions)]
        given: Arc<Grants>,
    }

    let named = |email: &str| Account { email: email.into(), enabled: true, ..Account::default() };
    let may = |account: Account| actions(account.perms_on(&named("a")));
    assert_eq!(may(Account { id: 9, ..named("a") }), ["view"]);
    assert_eq!(may(named("b")), [""; 0]);
    assert_eq!(may(Account { enabled: false, ..named("a") }), [""; 0]);
    assert_eq!(may(Account { works_here: true, ..named("b") }), ["add"]);
    assert_eq!(may(Account { roles: Some(vec![Role::Editor]), ..named("b") }), ["change"]);
    assert_eq!(may(Account { given: Arc::new([Account::BAN].into()), ..named("b") }), ["ban"]);
    assert_eq!(may(Account { is_root: true, ..named("b") }).len(), 5);
}

#[test]
fn only_the_id_is_required_and_it_may_be_a_newtype() {
    #[derive(PartialEq)]
    struct Id([u8; 2]);

    #[derive(PermissionUser)]
    struct User {
        id: Id,
    }

    #[derive(Permissioned)]
    #[permission(app = "users", author, staff(any), group_in("editors", any))]
    struct Note {
        author: Id,
    }

    let note = Note { author: Id([1, 2]) };
    assert_eq!(actions(User { id: Id([1, 2]) }.perms_on(&note)), ["change", "delete"]);
    assert!(User { id: Id([1, 3]) }.perms_on(&note).is_empty());
}

#[test]
fn groups_may_be_strings_or_a_type_with_grants() {
    struct Club(Grants);

    impl Membership for Club {
        fn name(&self) -> &str {
            "chess"
        }

        fn grants(&self) -> Option<&Grants> {
            Some(&self.0)
        }
    }

    #[derive(PermissionUser)]
    struct Named {
        id: String,
        groups: HashSet<String>,
    }

    #[derive(PermissionUser)]
    struct User {
        id: i64,
        groups: Vec<Arc<Club>>,
    }

    #[derive(Permissioned)]
    #[permission(app = "users", group_in("chess", add))]
    struct Board {}

    let named = Named { id: "a".into(), groups: ["chess".to_owned()].into() };
    assert!(named.in_group("chess") && !named.in_group("c"));
    let player = User { id: 1, groups: vec![Arc::new(Club([Board::VIEW].into()))] };
    assert_eq!(actions(player.perms_on(&Board {})), ["add", "view"]);
}

#[test]
fn the_trait_can_be_written_by_hand() {
    struct Token(String, Grants);

    impl PermissionUser for Token {
        type Id = String;

        fn user_id(&self) -> &String {
            &self.0
        }

        fn has_grant(&self, permission: Permission) -> bool {
            self.1.includes(permission)
        }
    }

    #[derive(Permissioned)]
    #[permission(app = "users", user = Token, author, collaborators, staff, group_in("a"))]
    struct Key {
        author: Token,
        collaborators: Vec<String>,
    }

    let token = |name: &str| Token(name.into(), [Key::VIEW].into());
    let key = Key { author: token("a"), collaborators: vec!["b".into()] };
    assert_eq!(actions(token("a").perms_on(&key)), ["change", "delete", "view"]);
    assert_eq!(actions(token("b").perms_on(&key)), ["change", "view"]);
    assert_eq!(actions(token("c").perms_on(&key)), ["view"]);
}

#[test]
fn the_traits_defaults_grant_nothing() {
    struct Bare;

    impl PermissionUser for Bare {
        type Id = ();

        fn user_id(&self) -> &() {
            &()
        }
    }

    #[derive(Permissioned)]
    #[permission(app = "users", user = Bare, authenticated(view), staff(any), group_in("a", any))]
    struct Door {}

    assert_eq!(actions(Bare.perms_on(&Door {})), ["view"]);
}

#[test]
fn an_inverse_flag_and_integers_can_be_roles() {
    #[derive(PermissionUser)]
    struct Row {
        id: i64,
        #[permission_user(is_active)]
        active: i8,
        #[permission_user(is_inactive)]
        is_disabled: bool,
        is_staff: u8,
    }
    for (active, is_disabled, is_active) in
        [(1, false, true), (-1, false, true), (0, false, false), (1, true, false)]
    {
        let row = Row { id: 1, active, is_disabled, is_staff: 2 };
        assert_eq!((row.is_active(), row.is_staff()), (is_active, true), "{active} {is_disabled}");
    }
}

#[test]
fn scopes_refuse_what_they_leave_out_and_grant_nothing() {
    #[derive(PermissionUser)]
    struct Token {
        id: i64,
        is_superuser: bool,
        #[permission_user(scopes)]
        scopes: Option<Grants>,
    }
    #[derive(Permissioned)]
    #[permission(app = "scopes", user = Token, author, via(self, view = change))]
    struct Memo {
        author: i64,
    }
    let memo = Memo { author: 1 };
    let scoped = |id, is_superuser| Token { id, is_superuser, scopes: Some([Memo::VIEW].into()) };
    let on_memo = |token: Token| crate::actions(token.perms_on(&memo));
    assert_eq!(on_memo(Token { scopes: None, ..scoped(1, false) }), ["change", "delete", "view"]);
    assert_eq!(on_memo(scoped(1, false)), ["view"], "a `via` asks past the scopes");
    assert_eq!(on_memo(scoped(2, true)), ["view"]);
    assert!(on_memo(scoped(2, false)).is_empty());

    let root = scoped(2, true);
    assert!(!root.has_perm("scopes.add_memo") && !root.could_have_perm(Memo::ADD));
    let why = root.explain_on(Memo::CHANGE, &memo);
    assert_eq!(
        (why.step(), why.reason().unwrap().kind()),
        (permission_core::Step::Deny, "out_of_scope")
    );
    assert!(
        why.to_string()
            .starts_with("scopes.change_memo is denied: it is outside the user's scopes")
    );
}

#[test]
fn any_role_can_be_at_a_field_of_a_field() {
    #[derive(Clone, Copy, PartialEq)]
    struct PersonId(i32);

    #[derive(Default)]
    struct Local {
        admin: bool,
        staff: u8,
        verified: bool,
        banned: bool,
        teams: Vec<&'static str>,
        grants: Grants,
        token: Option<Grants>,
    }

    #[derive(PermissionUser)]
    #[permission_user(id = person.0.0 as PersonId, is_superuser = local.admin, is_staff = local.staff)]
    #[permission_user(is_active = local.verified, is_inactive = local.banned, groups = local.teams)]
    #[permission_user(user_permissions = local.grants, scopes = local.token)]
    struct View {
        person: Box<((PersonId,),)>,
        local: Local,
    }

    #[derive(Permissioned)]
    #[permission(app = "nested", user = View, author(change), staff(add), group_in("crew", delete))]
    #[permission(authenticated(view, when(reader == user.id)))]
    struct Post {
        author: PersonId,
        reader: PersonId,
    }

    let may = |id, local: Local| {
        let user = View { person: Box::new(((PersonId(id),),)), local };
        actions(user.perms_on(&Post { author: PersonId(1), reader: PersonId(2) })).join(" ")
    };
    let active = || Local { verified: true, ..Local::default() };
    assert_eq!(may(1, active()), "change");
    assert_eq!(may(2, active()), "view");
    assert_eq!(may(1, Local::default()), "");
    assert_eq!(may(1, Local { banned: true, ..active() }), "");
    assert_eq!(may(3, Local { staff: 1, teams: vec!["crew"], ..active() }), "add delete");
    assert_eq!(may(3, Local { grants: ["nested.view_post"].into(), ..active() }), "view");
    assert_eq!(
        may(3, Local { admin: true, token: Some(["nested.add_post"].into()), ..active() }),
        "add"
    );
}

#[test]
fn the_compiler_finds_a_usual_type_of_a_nested_id() {
    struct Claims {
        subject: String,
    }

    #[derive(PermissionUser, Permissioned)]
    #[permission_user(id = claims.subject)]
    #[permission(app = "nested", user = Self, oneself(change), authenticated(view, when(id != user.id)))]
    struct Session {
        claims: Claims,
    }

    let [alice, bob] = ["alice", "bob"].map(|it| Session { claims: Claims { subject: it.into() } });
    assert_eq!([&alice, &bob].map(|it| actions(alice.perms_on(it)).join(" ")), ["change", "view"]);
}

#[test]
fn each_optional_mark_makes_a_user_inactive_if_it_is_some() {
    #[derive(PermissionUser)]
    struct Doctor {
        id: i64,
        #[permission_user(is_inactive)]
        disabled_at: Option<std::time::SystemTime>,
        #[permission_user(is_inactive)]
        deleted_at: Option<i64>,
    }

    let active = Doctor { id: 1, disabled_at: None, deleted_at: None };
    assert!(active.is_active());
    assert!(!Doctor { disabled_at: Some(std::time::UNIX_EPOCH), ..active }.is_active());
    assert!(!Doctor { deleted_at: Some(0), ..active }.is_active());
}
