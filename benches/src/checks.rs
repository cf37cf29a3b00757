//! Each way to check, beside the hand-written function.

use std::collections::{BTreeSet, HashSet};
use std::hint::black_box;
use std::time::Instant;

use permission_core::prelude::*;

use crate::timing::{Contender, contender, header, median, race, row};
use crate::workload::{Action, Article, Request, User, Workload, by_hand};

const PASSES: usize = 1001;

pub fn hand_written<'a, 'r>() -> Contender<'a, Request<'r>> {
    contender(|it: &Request<'_>| by_hand(it.user, it.action, it.article))
}

pub fn typed<'a, 'r>() -> Contender<'a, Request<'r>> {
    contender(|it: &Request<'_>| it.user.has_perm_on(it.perm, it.article))
}

/// Four functions with guards, four with checks by hand, and a way to call one of each.
macro_rules! functions {
    ($($action:ident $name:ident $permission:literal),*) => {
        fn by_guards(&Request { user, article, action, .. }: &Request<'_>) -> bool {
            $(#[permission_required($permission)]
            fn $name(user: &User, _: &Article) -> Result<(), PermissionDenied> {
                Ok(())
            })*
            match action { $(Action::$action => $name(user, article).is_ok()),* }
        }

        fn by_checks_in_functions(&Request { user, article, action, .. }: &Request<'_>) -> bool {
            $(fn $name(user: &User, article: &Article) -> Result<(), &'static str> {
                if by_hand(user, Action::$action, article) { Ok(()) } else { Err($permission) }
            })*
            match action { $(Action::$action => $name(user, article).is_ok()),* }
        }
    };
}

functions! {
    Add add "blog.add_article",
    Change change "blog.change_article",
    Delete delete "blog.delete_article",
    View view "blog.view_article"
}

pub fn run() {
    let workload = Workload::new();
    let mut requests = workload.requests();
    header();

    let by_string = contender(|it: &Request<'_>| it.user.has_perm_on(it.name, it.article));
    let [hand, typed_check, string] =
        race(&mut requests, PASSES, [hand_written(), typed(), by_string]);
    let [in_functions, guard] =
        race(&mut requests, PASSES, [contender(by_checks_in_functions), contender(by_guards)]);
    row("typed check", "ns", typed_check, hand, Some(1.1));
    row(
        "guard, beside the hand-written check in the same four functions",
        "ns",
        guard,
        in_functions,
        Some(1.1),
    );
    row("string known at run time", "ns", string, hand, Some(1.5));

    let id = add_permission_logic::<Article>(|user: &User, _, _: Option<&Article>| user.id < 0);
    let [hand, changed] = race(&mut requests, PASSES, [hand_written(), typed()]);
    row("one logic added at run time", "ns", changed, hand, Some(2.5));
    remove_permission_logic::<Article>(id);

    blocks(&workload, &mut requests);
    grants(&workload, &mut requests);
    sets(&workload);
    threads(&requests);
}

/// The workload's rules again, all in a block.
fn blocks(workload: &Workload, requests: &mut [Request<'_>]) {
    #[derive(Permissioned)]
    struct Post {
        article: Article,
    }

    permission_logics! {
        Post => author = "article__project__author", collaborators = "article__collaborators", staff, group_in("editors");
    }

    let copy = |it: &Article| Article {
        id: it.id,
        project: it.project.clone(),
        collaborators: it.collaborators.clone(),
    };
    let posts: Vec<_> = workload.articles.iter().map(|it| Post { article: copy(it) }).collect();
    let perms = [Post::ADD, Post::CHANGE, Post::DELETE, Post::VIEW];
    let requests = requests
        .iter()
        .map(|it| (it.user, it.action, perms[it.action as usize], &posts[it.article.id as usize]));
    type Asked<'a> = (&'a User, Action, Perm<Post>, &'a Post);
    let hand =
        contender(|(user, action, _, post): &Asked<'_>| by_hand(user, *action, &post.article));
    let block = contender(|(user, _, perm, post): &Asked<'_>| user.has_perm_on(*perm, post));
    let [hand, block] = race(&mut requests.collect::<Vec<_>>(), PASSES, [hand, block]);
    row("all rules in a `permission_logics!` block", "ns", block, hand, Some(1.5));
}

/// Every user has grants of their own, and one user in ten has `view` among them.
fn grants(workload: &Workload, requests: &mut [Request<'_>]) {
    let with = |count: i64| -> Vec<User> {
        let holder = |user: &User| {
            let mut grants: Grants =
                (0..count).map(|n| format!("other.change_model{}", n + user.id)).collect();
            grants.extend((user.id % 10 == 0).then_some(Article::VIEW));
            User { user_permissions: grants, ..user.clone() }
        };
        workload.users.iter().map(holder).collect()
    };
    let (few, many) = (with(10), with(1000));
    let among = |users: &[User], it: &Request<'_>| {
        users[it.user.id as usize].has_perm_on(it.perm, it.article)
    };
    let [few, many] =
        race(requests, PASSES, [contender(|it| among(&few, it)), contender(|it| among(&many, it))]);
    row("1,000 grants, beside 10", "ns", many, few, Some(1.5));
}

fn sets(workload: &Workload) {
    macro_rules! set {
        ($model:ident, $set:ident) => {{
            #[derive(Permissioned)]
            #[permission(collaborators)]
            struct $model {
                collaborators: $set<i64>,
            }

            let it = $model { collaborators: (0..10_000).map(|n| n * 2).collect() };
            let mut users: Vec<_> = workload.users.iter().cycle().take(4096).collect();
            let own =
                contender(|user: &&User| user.is_active && it.collaborators.contains(&user.id));
            let [own, check] = race(
                &mut users,
                PASSES,
                [own, contender(|user: &&User| user.has_perm_on($model::CHANGE, &it))],
            );
            row(
                concat!(
                    "10,000 collaborators in a `",
                    stringify!($set),
                    "`, beside its `contains`"
                ),
                "ns",
                check,
                own,
                None,
            );
        }};
    }
    set!(Hashed, HashSet);
    set!(Sorted, BTreeSet);
}

fn threads(requests: &[Request<'_>]) {
    let work = || {
        let (mut requests, mut rng) = (requests.to_vec(), fastrand::Rng::with_seed(2));
        for _ in 0..300 {
            rng.shuffle(&mut requests);
            black_box(
                requests.iter().filter(|it| it.user.has_perm_on(it.perm, it.article)).count(),
            );
        }
    };
    let seconds = |threads: usize| {
        let start = Instant::now();
        std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
        start.elapsed().as_secs_f64()
    };
    let ratio = median((0..31).map(|_| 2.0 * seconds(1) / seconds(2)).collect());
    let verdict = if ratio >= 1.8 { "met" } else { "MISSED" };
    println!(
        "| checks per second of 2 threads, beside 1 | | | {ratio:.2} | at least 1.8: {verdict} |"
    );
}
