//! A forum. Most threads are open to most users, and the rules read many flags of one parent, and
//! one membership row for several roles.

use permission_core::prelude::*;

use super::{Call, Case, User};

#[derive(Permissioned)]
#[permission(app = "forum", table = "site_bans")]
struct SiteBan {
    user_id: i64,
}

#[derive(Permissioned)]
#[permission(app = "forum", table = "sites", relation(bans = SiteBan, reverse = "site_id"))]
struct Site {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "forum", table = "ties")]
struct Tie {
    user_id: i64,
    follows: bool,
    moderates: bool,
    is_banned: bool,
}

#[derive(Permissioned)]
#[permission(app = "forum", table = "forums", permissions(post))]
#[permission(relation(ties = Tie, reverse = "forum_id"))]
#[permission(role(moderator, when(ties.any(|t| t.user_id == user.id && t.moderates))))]
#[permission(role(insider, when(is(moderator) || ties.any(|t| t.user_id == user.id && t.follows))))]
#[permission(role(banned, when(
    ties.any(|t| t.user_id == user.id && t.is_banned) || site__bans__user_id == user.id
)))]
#[permission(authenticated(post, when(!is_closed && !is(banned) && (!is_private || is(insider)))))]
struct Forum {
    id: i64,
    #[permission(references = Site)]
    site_id: i64,
    is_closed: bool,
    is_hidden: bool,
    is_private: bool,
}

#[derive(Clone, sqlx::FromRow, Permissioned)]
#[permission(app = "forum", table = "threads", permissions(reply))]
#[permission(anyone(view, when(
    !forum__is_closed && !forum__is_hidden && !is_removed
        && (!is_deleted || author_id == user.id)
        && (!forum__is_private || forum.is(insider))
)))]
#[permission(via(forum, change = post, when(author_id == user.id)))]
#[permission(via(forum, reply = post, when(!is_locked || forum.is(moderator))))]
#[permission(authenticated(delete, when(forum.is(moderator) && !forum.is(banned))))]
pub struct Thread {
    pub id: i64,
    #[permission(references = Forum)]
    forum_id: i64,
    author_id: i64,
    title: String,
    is_deleted: bool,
    is_removed: bool,
    is_locked: bool,
}

pub const PERMISSIONS: [Perm<Thread>; 4] =
    [Thread::VIEW, Thread::CHANGE, Thread::REPLY, Thread::DELETE];

const TABLES: &str = "threads r JOIN forums f ON f.id = r.forum_id
    LEFT JOIN ties t ON t.forum_id = f.id AND t.user_id = $1
    LEFT JOIN site_bans b ON b.site_id = f.site_id AND b.user_id = $1";
const IS_OPEN: &str = "(NOT f.is_private OR (t.follows OR t.moderates) IS TRUE)";
const IS_NOT_BANNED: &str = "t.is_banned IS NOT TRUE AND b.user_id IS NULL";

pub const OWN_FORUM: &str = "SELECT min(forum_id) FROM ties WHERE user_id = $1";
pub const OWN_THREAD: &str =
    "SELECT max(id) FROM threads JOIN ties USING (forum_id) WHERE user_id = $1";

/// The conditions for `view` and `reply`, and all flags.
fn tests() -> [String; 3] {
    let post = format!("NOT f.is_closed AND {IS_NOT_BANNED} AND {IS_OPEN}");
    let view = format!(
        "NOT f.is_closed AND NOT f.is_hidden AND NOT r.is_removed
        AND (NOT r.is_deleted OR r.author_id = $1) AND {IS_OPEN}"
    );
    let reply = format!("{post} AND (NOT r.is_locked OR t.moderates IS TRUE)");
    let flags = format!(
        "{view}, {post} AND r.author_id = $1, {reply}, t.moderates IS TRUE AND {IS_NOT_BANNED}"
    );
    [view, reply, flags]
}

/// The flags of the threads whose keys are `$2`.
pub fn flags_by_hand() -> String {
    let [.., flags] = tests();
    format!("SELECT r.id, {flags} FROM {TABLES} WHERE r.id = ANY($2)")
}

pub fn cases() -> [Case; 4] {
    let [view, reply, flags] = tests();
    let rows = format!("SELECT r.*, {flags} FROM {TABLES} WHERE");
    let page = format!("{view} ORDER BY r.id DESC LIMIT 50");
    let case =
        |name, call, key, by_hand| Case { name, call, key, by_hand, flags: PERMISSIONS.len() };
    let filter = format!("SELECT r.id FROM {TABLES} WHERE r.id = $2 AND {reply}");
    let may_reply = Call::Filter("threads", Thread::REPLY.into());
    [
        case("forum, the newest 50", Call::NewestThreads, OWN_FORUM, format!("{rows} {page}")),
        case(
            "forum, a page of one forum",
            Call::ThreadsOfForum,
            OWN_FORUM,
            format!("{rows} r.forum_id = $2 AND {page}"),
        ),
        case("forum, one row", Call::OneThread, OWN_THREAD, format!("{rows} r.id = $2")),
        Case { flags: 0, ..case("forum, a filter on one row", may_reply, OWN_THREAD, filter) },
    ]
}
