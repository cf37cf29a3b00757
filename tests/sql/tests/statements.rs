//! The text of filters, and the errors where there is none.

use std::any::Any;

use permission_core::prelude::*;
use permission_core::sea_query::SqlError;
use permission_core::{
    LogicalPermissionHandler, Permission, PermissionBackend, PermissionHandler, add_backend,
    register_handler, unregister_handler,
};
use sea_query::{Condition, PostgresQueryBuilder, Query, Value};

#[derive(PartialEq, PartialOrd)]
struct Opaque;

#[derive(Clone, PartialEq, PartialOrd)]
enum Level {
    Low,
    Unset,
}

impl From<Level> for Value {
    fn from(level: Level) -> Self {
        (level == Level::Low).then_some("low").into()
    }
}

impl PartialEq<str> for Level {
    fn eq(&self, _: &str) -> bool {
        true
    }
}

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_superuser: bool,
    teams: MaybeLoaded<Vec<i64>>,
    ratio: f64,
}

const USER: User =
    User { id: 7, is_superuser: false, teams: MaybeLoaded::NotLoaded, ratio: f64::NAN };
const SUPERUSER: User =
    User { id: 1, is_superuser: true, teams: MaybeLoaded::NotLoaded, ratio: 0.0 };

/// The `WHERE` clause, or the error.
fn text(filter: Result<Condition, SqlError>) -> String {
    match filter {
        Ok(filter) => Query::select()
            .cond_where(filter)
            .build(PostgresQueryBuilder)
            .0
            .replace("SELECT  WHERE ", ""),
        Err(error) => error.to_string().replace("no SQL filter: ", ""),
    }
}

#[test]
fn what_depends_on_the_user_alone_is_settled_first() {
    #[derive(Permissioned)]
    #[permission(table = "posts", schema = "blog", author, authenticated(view, when(user.id == 7)))]
    #[permission(deny(delete, when(is_locked)), anyone(add, when(ratio < user.ratio)))]
    struct Post {
        id: i64,
        author: i64,
        is_locked: bool,
        ratio: f64,
    }

    assert_eq!(text(SUPERUSER.sql_filter(Post::CHANGE)), "TRUE");
    assert_eq!(text(USER.sql_filter(Post::VIEW)), "TRUE");
    assert_eq!(text(USER.sql_filter(Post::ADD)), "FALSE");
    assert_eq!(text(None::<User>.sql_filter(Post::CHANGE)), "FALSE");
    assert_eq!(text(SUPERUSER.sql_filter(Post::DELETE)), r#""posts"."is_locked" IS NOT TRUE"#);
    assert_eq!(text(USER.sql_filter_as(Post::CHANGE, "p")), r#""p"."author" = $1"#);
    assert_eq!(
        USER.sql_check(Post::CHANGE, 3).unwrap().to_string(PostgresQueryBuilder),
        r#"SELECT EXISTS(SELECT 1 FROM "blog"."posts" WHERE "posts"."id" = 3 AND "posts"."author" = 7) AS "allowed""#,
    );
}

#[test]
fn alternatives_that_start_at_the_user_are_a_union() {
    #[derive(Permissioned)]
    #[permission(
        table = "t",
        author(change, view),
        collaborators(change, view),
        anyone(view, when(is_open))
    )]
    #[permission(author(delete), collaborators(field = "editor", delete))]
    struct Shared {
        id: i64,
        author: i64,
        editor: i64,
        is_open: bool,
        #[permission(through = "j", from = "t_id", to = "u_id")]
        collaborators: Vec<i64>,
    }

    assert_eq!(
        text(USER.sql_filter(Shared::CHANGE)).replace('"', ""),
        "t.id IN (SELECT perm_keys.* FROM (SELECT t.id AS perm_key FROM t WHERE t.author = $1 UNION ALL \
         (SELECT perm_0.t_id AS perm_key FROM j AS perm_0 WHERE perm_0.u_id = $2)) AS perm_keys) \
         AND (t.author = $3 OR EXISTS(SELECT perm_1.t_id AS perm_key FROM j AS perm_1 \
         WHERE perm_1.t_id = t.id AND perm_1.u_id = $4))",
    );
    assert!(!text(USER.sql_filter(Shared::VIEW)).contains("UNION"));
    assert!(!text(USER.sql_filter(Shared::DELETE)).contains("SELECT"));
}

#[test]
fn what_has_no_sql_form_is_an_error_that_names_it() {
    #[derive(Permissioned)]
    struct Tableless {
        owner: i64,
    }

    #[derive(Permissioned)]
    #[permission(table = "keyless")]
    struct Keyless {
        owner: i64,
    }

    const OPAQUE: Opaque = Opaque;

    #[derive(Permissioned)]
    #[permission(
        table = "odd",
        permissions(many, ids, unloaded, opaque, order, null, unlike, large)
    )]
    #[permission(
        author(field = "tableless__owner", add),
        author(field = "keyless__owner", change),
        via(parent, view),
        collaborators(field = "readers", many),
        collaborators(field = "owners", ids),
        anyone(unloaded, when(id == user.teams)),
        anyone(delete, when(readers == 1)),
        anyone(opaque, when(opaque == OPAQUE)),
        anyone(order, when(level > Level::Low)),
        anyone(null, when(level == Level::Unset)),
        anyone(unlike, when(level == "low")),
        anyone(large, when(size < 100_000_000_000_000_000_000)),
    )]
    struct Odd {
        id: i64,
        tableless: Tableless,
        keyless: Keyless,
        parent: Option<Box<Odd>>,
        readers: Vec<i64>,
        #[permission(reverse = "odd_id")]
        owners: Vec<i64>,
        opaque: Opaque,
        level: Level,
        size: u128,
    }

    for (perm, says) in [
        (Odd::ADD, "`Tableless` has no table"),
        (Odd::CHANGE, "`Keyless` has no key"),
        (Odd::VIEW, "`Odd` delegates to itself"),
        (Odd::MANY, "`readers` needs `Odd::readers`, which holds many values"),
        (Odd::DELETE, "`readers` needs `Odd::readers`, which holds many values"),
        (Odd::IDS, "`owners` needs `Odd::owners`, which has `reverse` but holds no struct"),
        (Odd::UNLOADED, "`user.teams` is not loaded"),
        (Odd::OPAQUE, "`OPAQUE` is a `statements::Opaque`; implement"),
        (Odd::ORDER, "`level` may be stored as text"),
        (Odd::NULL, "`Level::Unset` converts to NULL"),
        (Odd::UNLIKE, "`level` is compared with another type"),
        (Odd::LARGE, "`a literal` is too large"),
    ] {
        assert!(text(USER.sql_filter(perm)).starts_with(says), "{}", text(USER.sql_filter(perm)));
        assert_eq!(text(SUPERUSER.sql_filter(perm)), "TRUE");
    }
    assert_eq!(
        SUPERUSER.sql_filter(Tableless::VIEW),
        Err(SqlError::MissingTable { model: "Tableless" })
    );
    assert_eq!(
        SUPERUSER.sql_check(Keyless::VIEW, 1),
        Err(SqlError::MissingKey { model: "Keyless" })
    );
    assert!(
        text(SUPERUSER.sql_filter("statements.veiw_odd"))
            .contains("did you mean \"statements.view_odd\"")
    );
}

#[test]
fn custom_code_is_an_error_only_where_it_could_matter() {
    #[derive(PermissionUser)]
    struct Member {
        id: i64,
        is_staff: bool,
    }

    #[derive(Permissioned)]
    #[permission(table = "boards", user = Member, staff(view))]
    struct Board {}

    struct Custom;

    impl PermissionHandler<Board> for Custom {
        fn has_perm(&self, _: &Member, _: Perm<Board>, _: Option<&Board>) -> bool {
            false
        }
    }

    impl PermissionBackend<Member> for Custom {
        fn has_perm(&self, _: &Member, _: Permission, _: Option<&dyn Any>) -> bool {
            false
        }
    }

    let filters = || {
        let askers =
            [Some(Member { id: 1, is_staff: false }), Some(Member { id: 2, is_staff: true }), None];
        askers.map(|asker| text(asker.sql_filter(Board::VIEW)))
    };
    let id = add_permission_logic::<Board>(|_: &Member, _, _: Option<&Board>| true);
    assert!(filters()[0].contains("{{closure}})` of `Board` gives no condition"));
    assert_eq!(filters()[1..], ["TRUE", "FALSE"]);
    remove_permission_logic::<Board>(id);
    assert_eq!(filters(), ["FALSE", "TRUE", "FALSE"]);

    register_handler(Custom).unwrap();
    assert!(filters()[..2].iter().all(|it| it.ends_with("Custom` answers for `Board`")));
    unregister_handler::<Board>().unwrap();
    register_handler(LogicalPermissionHandler::new().excluding([Board::VIEW])).unwrap();
    assert_eq!(filters(), ["FALSE"; 3]);
    unregister_handler::<Board>().unwrap();

    add_backend(Custom);
    assert!(filters()[0].ends_with("Custom` could grant it"));
    assert_eq!(filters()[1..], ["TRUE", "FALSE"]);
}
