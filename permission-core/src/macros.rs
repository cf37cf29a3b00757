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
/// | `principal(KIND, ...)` | the user is a principal of that kind; see [`PermissionUser`](derive@PermissionUser) | none |
/// | `via(path, view, add = change)` | the user may do that to the related object | none |
/// | `via(self, view = change)` | the user may change this object | none |
/// | `role(NAME, ..., when(...))` | the user meets the condition | none |
/// | `logic(EXPR)` | a [`PermissionLogic`](crate::extend::PermissionLogic) says so | its own |
/// | `deny(...)` | it refuses, whatever grants | none |
/// | `within(path)` | it refuses if a deny of `view` holds on the parent, or on what that is within | all |
/// | `within(path, also(add, delete = change), except(change))` | with `also`, the parent's denies of these actions count too; `except` leaves actions out | all |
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
/// | `now()`, `is_near(user.address, 15)`, `SETTINGS.sharing()` | your own function, of literals, constants, and fields by reference |
///
/// These could mean two things, so they do not compile:
///
/// | written | write |
/// |---|---|
/// | `title.contains("x")`, on a string | a call |
/// | `seats__user_id.contains(x)`, across a to-many relation | `seats__user_id == x`, or for bits an `any` |
/// | `owner_id.contains(user.id)`, on one integer | `owner_id == user.id` |
/// | `tags.contains(user.tags)`, with many values to look for | `user.tags.all(\|t\| tags.contains(t))`, or `tags == user.tags` for one in common |
///
/// Conditions nest up to 64 deep, and the brackets of a `logic(EXPR)` up to 256.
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
/// `read = action` hides the field from users who lack that action: see [`redact`](crate::HasPerm::redact).
/// The struct then cannot be `Serialize` itself. `write = action` is what
/// [`require_change`](crate::HasPerm::require_change) asks for if the field differs. A field with `read` may be
/// a [`Hidden`](crate::Hidden).
///
/// `editable(a, b)` on the struct closes it: only the listed fields and those with `write` may change, and
/// `write` is asked of the new value too. `check = action` asks another action of that, and `check = none`
/// nothing. `generated` marks a column that the database fills.
///
/// Only SQL reads these: `key`, `column = "c"`, `fk = "c"`, `reverse = "c"`,
/// `through = "t", from = "c", to = "c"`, `references = Type`, `to = "c"` for a foreign key to
/// another unique column, and `array`. `as_stored` says that a field
/// equals its column, and ends the warning about its sqlx attributes. A `reverse` takes its `to` from
/// the related struct, if that declares the same foreign key. `name = "org"` names the relation of a
/// `references`, if the field is not called `org_id` or `org_uuid`.
///
/// Several fields with `key` are one key, whose value is a tuple. `fk`, `reverse`, `from` and `to` then take
/// as many columns, as in `fk = ("tenant_id", "client_id")`.
///
/// # Arrays
///
/// On PostgreSQL, `#[permission(array)] reader_ids: Vec<i64>` is an array column. A NULL array is empty,
/// and a NULL inside one is no element. A GIN index serves `reader_ids.contains(user.id)` and any other
/// equality with values from memory. Other tests read each row's elements.
///
/// The column's integers must be as wide as the field's. For a `varchar[]`, the index must be on
/// `CAST(column AS text[])`. `check_schema` reports both. On another database, a filter that reads the
/// field is a `SqlError`.
///
/// # Beside sqlx's attributes
///
/// For a struct that derives `FromRow`, a query names the struct's columns, and those that the rules and
/// the order read. So the database role needs no others. The macro finds that derive in the source, so
/// keep it in the same `#[derive(..)]`. A query selects `*` if `FromRow` is written by hand, if a column
/// has `#[sqlx(default)]`, or if a flattened struct does not derive both. SQLite and MySQL then prepare
/// it each time, since sqlx would keep the old column names after an `ALTER TABLE`.
///
/// | sqlx attribute | a rule that reads the field |
/// |---|---|
/// | `rename`, `rename_all` | gets a warning until the field has `column` |
/// | `flatten` | reads the row's own columns; gets a warning if the inner struct has a `table`. If it does not derive `Permissioned` and holds no foreign key, `as_stored` tells `fetch_related` so |
/// | `skip`, `default` | gets a warning, since the default may lift a deny. There is none for a `MaybeLoaded`, or where an empty list or `None` can only refuse |
/// | `try_from` | gets a warning, unless both types are integers: SQL compares the column, and the check the converted value |
/// | `json` | gets a warning for a plain value; a list or a struct has no SQL form |
///
/// `as_stored` ends all but the first warning. `fetch` and `list` read a skipped field in the database,
/// and a `through` or `reverse` field with `default`. So does `fetch_related`, if the field is an empty
/// collection or `None`. A bare row, a struct nested in the value and a custom logic take the empty field
/// at its word, so prefer `relation(...)` or [`MaybeLoaded`](crate::MaybeLoaded).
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
/// | `is_inactive`, only if marked | the same, or an `Option` that is set if it is `Some` | active |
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
/// field, whose struct need derive nothing. Nothing in that struct is found by its name. Rules read that id as
/// `user.id`. Unless it is an integer or a `String`, write its type: `id = person.id as PersonId`.
///
/// `#[permission_user(ignore)]` says that a field which looks like one of these is not.
/// `#[permission_user(crate = path)]` on the struct says where this crate is.
///
/// # Other shapes
///
/// A newtype such as `struct UserId(String)` is its own id.
///
/// An enum has several kinds of principal. The variant with `#[permission_user(person)]` holds a user type.
/// Each other one holds a struct with either derive, which rules read as an optional field of the user.
/// Only `principal(KIND, ..)` is about such a kind. To every other rule and to every `deny`, it is the
/// anonymous user who has that one field. It has no id, so `user_id` panics on it.
///
/// ```
/// use permission_core::prelude::*;
/// # #[derive(PermissionUser)] struct User { id: i64 }
/// # #[derive(PermissionUser)] struct ApiKey { id: i64, org_id: i64 }
///
/// #[derive(PermissionUser)]
/// enum Actor { #[permission_user(person)] User(User), Key(ApiKey) }
///
/// #[derive(Permissioned)]
/// #[permission(user = Actor, principal(key, view, when(org_id == user.key__org_id)))]
/// struct Report { org_id: i64 }
/// ```
///
/// # A user type above the models
///
/// The models name their user type, so that type cannot be in a crate that depends on theirs. Declare a small one
/// beside the models, with only what the rules read. The type above holds one and dereferences to it, so it works in
/// checks, guards, filters and `permitted!`.
///
/// ```standalone_crate
/// use permission_core::prelude::*;
///
/// // In the crate of the models.
/// #[derive(PermissionUser)]
/// struct User { id: i64 }
///
/// #[derive(Permissioned)]
/// #[permission(author)]
/// struct Post { author_id: i64 }
///
/// // In the crate above it.
/// struct Session { user: User, email: String }
///
/// impl std::ops::Deref for Session {
///     type Target = User;
///     fn deref(&self) -> &User { &self.user }
/// }
///
/// #[permission_required(Post::CHANGE, user = session)]
/// fn edit(session: &Session, post: &Post) -> Result<String, PermissionDenied> {
///     Ok(session.email.clone())
/// }
///
/// let session = Session { user: User { id: 7 }, email: "a@example.com".into() };
/// assert!(edit(&session, &Post { author_id: 7 }).is_ok() && edit(&session, &Post { author_id: 8 }).is_err());
/// ```
///
/// Build the `User` where you load the session, so that the two cannot disagree. `Stored`, `Visible` and
/// `RequirePermission` look for the `User` itself in the request's extensions, so put a copy there.
pub use permission_macros::PermissionUser;

/// Checks permissions before a function's body runs, and returns the refusal.
///
/// On an `impl` block it guards each method that is not private, or each method
/// that a trait impl defines, except those with [`permission_exempt`]. It does not cover a default
/// method that the block inherits, so guard that one itself. Nor does it cover what an attribute above
/// it has written, so put it first.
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
/// | `let note = EXPR` | as `obj`, and the body has the checked value as `note` | |
/// | `obj = None` | none: the user needs the permission on every object | where there is no such parameter |
/// | `model = Article` | the model to check strings against at compile time | the object's |
/// | `overridable` | on a trait's default method: an impl may drop the guard | a warning |
/// | `map_err = path` | a function from the refusal to the `Result`'s error | `From` |
/// | `login_url = "/login"`, `raise_exception`, `not_found` | how the web integrations refuse | the layer's way |
/// | `crate = path` | where this crate is | `::permission_core` |
///
/// The return type must implement [`FromDenied`](crate::FromDenied), or be
/// `impl IntoResponse` or `impl Responder`. With `map_err` it may be any `Result`, and `login_url`,
/// `raise_exception` and `not_found` then take effect only if that function reads them from the refusal,
/// or its error gives the refusal's own response. The arguments together may be 512 tokens long and nest
/// 32 brackets deep.
///
/// # Which user
///
/// Without `user = EXPR`, it is a compile error if `user` comes from `Json`, `Form`, `Query`, `Path`,
/// `Object` or `Visible` under any alias, is also the `obj`, or stands beside a `CurrentUser` or a
/// parameter named `actor`, `caller`, `current_user` or `me`.
///
/// ```standalone_crate
/// use permission_core::prelude::*;
///
/// #[derive(PermissionUser, Permissioned)]
/// #[permission(oneself)]
/// struct User { id: i64 }
///
/// #[permission_required(User::DELETE, user = admin)]
/// fn close_account(admin: &User, user: &User) -> Result<i64, PermissionDenied> {
///     Ok(user.id)
/// }
///
/// assert!(close_account(&User { id: 1 }, &User { id: 2 }).is_err());
/// ```
///
/// # Warnings
///
/// These compile, but are usually holes. The compiler reports each as the use of a deprecated item.
///
/// | case | what ends the warning |
/// |---|---|
/// | `user` is taken out of a wrapper other than a pointer, an `Option`, `CurrentUser`, `Extension` or `ReqData` | `user = user` |
/// | a second parameter holds the user type, `self` included | `user = EXPR` |
/// | beside the object, a parameter holds the model inside another type | `obj = EXPR` |
/// | there is a `Path` parameter and no object | `obj = EXPR`, or `obj = None` |
/// | there is no object, though every rule for the constant reads one, and it is `ADD` or there is a `Json` or a `Form` | `obj = EXPR`, or `obj = None` |
/// | a bare `Stored` is not of the permission's model | `Visible<..>` around it, `obj = EXPR`, or `obj = None` |
/// | a guarded block has a private method, and another attribute such as `#[Object]` may export it | `pub(crate)`, or `#[permission_exempt]` |
/// | the guard is on a trait's default method, which an override drops | a guard on each impl, or `overridable` |
///
/// On one associated function of a generic `impl` block, the guard cannot see the block's parameters.
/// If the compiler objects to one, put the guard on the block, or give `obj`.
///
/// # When a wrong string is found
///
/// | case | found by |
/// |---|---|
/// | `model` is given, or the string resembles a permission of a parameter's model | `cargo check` |
/// | the same on a single method that names `self` or `Self`, or with `obj = EXPR` | `cargo build` |
/// | otherwise | [`autodiscover`](crate::setup::autodiscover) |
///
/// A string resembles a model's permissions if it has that model's app label and name, or is two edits
/// from one of them. If it is in fact another model's, add `model`.
pub use permission_macros::permission_required;

/// Leaves one method of a guarded `impl` block out of its [`permission_required`].
pub use permission_macros::permission_exempt;

/// Adds rules to models from any module or crate.
///
/// The rules are those of the [derive](derive@Permissioned), without `deny` and `role`.
/// Begin with `crate = path;` for a renamed dependency. See
/// [`discover`](crate::setup::discover) for how to be sure that a block is linked.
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
/// The compiler checks the path. Containers are opened at each field, and at the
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
/// # Ok::<(), permission_core::django::NotLoaded>(())
/// ```
///
/// A last argument `crate = path` says where this crate is.
pub use permission_macros::field_lookup;

/// A checked path for a [`BuiltinLogic`](crate::extend::BuiltinLogic): `user_path!(Article, "project__author")`.
///
/// A last argument `crate = path` says where this crate is.
pub use permission_macros::user_path;
