//! The macros, documented here so that their examples run against this crate.

/// Gives a struct permissions, and says who has them.
///
/// ```standalone_crate
/// use permission_core::prelude::*;
/// # #[derive(PermissionUser)] struct User { id: i64 }
///
/// #[derive(Permissioned)]
/// #[permission(author)]
/// struct Project { author: i64 }
///
/// #[derive(Permissioned)]
/// #[permission(app = "blog", permissions(publish))]
/// #[permission(author(field = "project__author", any), anyone(view, when(is_published)))]
/// #[permission(deny(change, delete, when(is_locked)))]
/// struct Article { project: Project, is_published: bool, is_locked: bool }
///
/// let article = Article { project: Project { author: 1 }, is_published: true, is_locked: true };
/// assert!(User { id: 1 }.has_perm_on(Article::PUBLISH, &article));
/// assert!(!User { id: 1 }.has_perm_on("blog.change_article", &article));
/// assert!(None::<User>.has_perm_on(Article::VIEW, &article));
/// ```
///
/// # Options
///
/// | option | meaning | default |
/// |---|---|---|
/// | `app = "blog"` | the app label | the crate's name |
/// | `name = "post"` | the model's name | the struct's, in lower case |
/// | `user = Account` | the user type | the `User` in scope |
/// | `permissions(publish, "export_all")` | adds `blog.publish_post` and `blog.export_all` | add, change, delete, view |
/// | `django_compat` | the answers of django-permission2's code | off |
/// | `crate = path` | where this crate is | `::permission_core` |
/// | `table = "posts"`, `schema = "blog"` | where the rows are, for SQL | none |
/// | `relation(name = Type, ...)` | a relation with no field, for SQL | |
///
/// # Rules
///
/// A list of actions grants exactly those, and `any` is all of the model's.
/// `when(CONDITION)` narrows any rule but `logic`.
///
/// | rule | holds when | default actions |
/// |---|---|---|
/// | `author`, `author = "path"`, `author(field = "path", ...)` | the path leads to the user | change, delete |
/// | `collaborators`, in the same forms | the user is among those it leads to | change |
/// | `group_in("editors", ...)` | the user is in one of the groups | add, change |
/// | `staff` | the user is staff | add, change |
/// | `oneself` | the object is the user | change, delete |
/// | `authenticated(...)` | the user is active | none |
/// | `anyone(...)` | always, for the anonymous user too | none |
/// | `via(path, view, add = change)` | the user may do that to the related object | none |
/// | `via(self, view = change)` | the user may change this object | none |
/// | `role(NAME, ..., when(...))` | the user meets the condition | none |
/// | `logic(EXPR)` | a [`PermissionLogic`](crate::PermissionLogic) says so | its own |
/// | `deny(...)` | it refuses, whatever grants | none |
/// | `within(path)` | it refuses if a deny of `view` holds on the parent, or on what that is within | all |
///
/// # Conditions
///
/// | form | meaning |
/// |---|---|
/// | `&&`, `\|\|`, `!`, comparisons, `.is_some()`, `.is_none()` | over paths, `user.path`, literals and constants |
/// | `a in [B, C]`, `a in CONSTANT` | `a` equals one of them |
/// | `list.contains(x)` | one element equals `x` |
/// | `rights.contains(X)`, `rights.intersects(X)` | all bits of `X` are set; some bit is |
/// | `owner == user`, `members == user.id` | users compare by their ids |
/// | `Level::Admin as i32` | a cast of a constant |
/// | `path.any(\|x\| COND)`, `path.all(\|x\| COND)` | one element passes all of `COND`; no element fails it |
/// | `is(role)`, `path.is(role)` | the user has the role on this object; on one at the path's end |
/// | `action()`, `perm()` | what is being asked, as text |
/// | `now()`, `is_near(user.address, 15)` | your own function, of literals, constants, and fields by reference |
///
/// Only its condition confers a role, and the anonymous or inactive user has none.
/// It may lead back to itself through a relation, but not under `!` or `all`.
///
/// ```standalone_crate
/// use permission_core::prelude::*;
/// # #[derive(PermissionUser)] struct User { id: i64 }
///
/// #[derive(Permissioned)]
/// struct Seat { user_id: i64, is_admin: bool }
///
/// #[derive(Permissioned)]
/// #[permission(role(admin, change, when(
///     seats.any(|s| s.user_id == user.id && s.is_admin) || parent.is(admin)
/// )))]
/// struct Team { seats: Vec<Seat>, parent: Option<Box<Team>> }
///
/// let seats = vec![Seat { user_id: 1, is_admin: true }, Seat { user_id: 2, is_admin: false }];
/// let team = Team { seats: vec![], parent: Some(Box::new(Team { seats, parent: None })) };
/// assert!(User { id: 1 }.has_perm_on(Team::CHANGE, &team));
/// assert!(!User { id: 2 }.has_perm_on(Team::CHANGE, &team));
/// ```
///
/// # On fields
///
/// Only SQL reads these: `key`, `column = "c"`, `fk = "c"`, `reverse = "c"`,
/// `through = "t", from = "c", to = "c"`, `references = Type`, `to = "c"` for a foreign key to
/// another unique column, and `array`. `as_stored` says that a field
/// equals its column, and ends the warning about its sqlx attributes.
pub use permission_macros::Permissioned;

/// Makes a struct the user of checks.
///
/// Each of these fields is found by its name, or marked as in
/// `#[permission_user(is_active)]`. Only `id` is required.
///
/// | field | type | without it |
/// |---|---|---|
/// | `id` | any `PartialEq` type but an `Option` | |
/// | `is_active`, `is_staff`, `is_superuser` | `bool` or an integer | active, not staff, not a superuser |
/// | `is_inactive`, only if marked | the same | active |
/// | `groups` | a container of names or of [`Group`](crate::Group)s | in no group |
/// | `user_permissions` | [`Grants`](crate::Grants) | no grants |
/// | `scopes`, only if marked | `Option<Grants>`; `Some` refuses all outside it | no limit |
///
/// ```
/// use permission_core::prelude::*;
///
/// #[derive(PermissionUser)]
/// struct Account {
///     #[permission_user(id)]
///     email: String,
///     #[permission_user(is_active)]
///     enabled: bool,
///     groups: Vec<String>,
/// }
/// ```
///
/// On the struct, `#[permission_user(id = person.id, is_superuser = local.admin)]` marks a field of a
/// field, whose struct need derive nothing. Rules read that id as `user.id`. Unless it is an integer or a
/// `String`, write its type: `id = person.id as PersonId`.
///
/// `#[permission_user(ignore)]` says that a field which looks like one of these is not.
/// `#[permission_user(crate = path)]` on the struct says where this crate is.
pub use permission_macros::PermissionUser;

/// Checks permissions before a function's body runs, and returns the refusal.
///
/// On an `impl` block it guards each method that is not private, or each method
/// that a trait impl defines, except those marked [`permission_exempt`].
///
/// ```standalone_crate
/// use permission_core::prelude::*;
/// # #[derive(PermissionUser)] struct User { id: i64 }
/// # #[derive(Permissioned)] #[permission(app = "blog", author)]
/// # struct Article { author: i64, title: String }
///
/// #[permission_required("blog.change_article")]
/// fn retitle(user: &User, article: &mut Article, title: &str) -> Result<(), PermissionDenied> {
///     article.title = title.to_owned();
///     Ok(())
/// }
///
/// let mut article = Article { author: 1, title: "Old".into() };
/// assert!(retitle(&User { id: 2 }, &mut article, "New").is_err());
/// assert_eq!(article.title, "Old");
/// ```
///
/// | argument | meaning | default |
/// |---|---|---|
/// | strings and constants | all are required | |
/// | `any_of(a, b)` | one is required | |
/// | `user = EXPR` | the user | the binding `user` |
/// | `obj = EXPR` | the object; may use `?` and `.await` | the one parameter of the permission's model |
/// | `obj = None` | the model-wide check | where there is no such parameter |
/// | `model = Article` | the model to check strings against at compile time | the object's |
/// | `overridable` | on a trait's default method: an impl may drop the guard | a warning |
/// | `map_err = path` | a function from the refusal to the `Result`'s error | `From` |
/// | `login_url = "/login"`, `raise_exception`, `not_found` | how the web integrations refuse | the layer's way |
/// | `crate = path` | where this crate is | `::permission_core` |
///
/// The return type must implement [`FromDenied`](crate::FromDenied), or be
/// `impl IntoResponse` or `impl Responder`. With `map_err` it may be any `Result`.
pub use permission_macros::permission_required;

/// Leaves one method of a guarded `impl` block out of its [`permission_required`].
pub use permission_macros::permission_exempt;

/// Adds rules to models from any module or crate.
///
/// The rules are those of the [derive](derive@Permissioned), without `deny` and `role`.
/// Begin with `crate = path;` for a renamed dependency. See
/// [`discover`](crate::discover) for how to be sure that a block is linked.
///
/// ```
/// use permission_core::prelude::*;
/// # #[derive(PermissionUser)] struct User { id: i64, is_staff: bool }
/// # #[derive(Permissioned)] struct Article { collaborators: Vec<i64> }
///
/// permission_logics! {
///     Article => staff(any), collaborators(delete);
/// }
///
/// assert!(User { id: 1, is_staff: true }.has_perm(Article::DELETE));
/// ```
pub use permission_macros::permission_logics;

/// The values at the end of a path, as `Result<Vec<&T>, NotLoaded>`.
///
/// The compiler checks the path. Containers are opened at each hop and at the
/// end, so a `String` comes back as `&str` and a `None` as nothing.
///
/// ```
/// use permission_core::prelude::*;
///
/// #[derive(PermissionUser)]
/// struct User { id: i64, username: String }
///
/// #[derive(Permissioned)]
/// struct Article { editors: Vec<User> }
///
/// let article = Article { editors: vec![User { id: 1, username: "alice".into() }] };
/// assert_eq!(field_lookup!(article, "editors__username")?, ["alice"]);
/// # Ok::<(), permission_core::NotLoaded>(())
/// ```
///
/// A last argument `crate = path` says where this crate is.
pub use permission_macros::field_lookup;

/// A checked path for a [`BuiltinLogic`](crate::BuiltinLogic): `user_path!(Article, "project__author")`.
///
/// A last argument `crate = path` says where this crate is.
pub use permission_macros::user_path;
