//! The same policy in gatehouse, casbin and Cedar.
//!
//! Whatever a peer can prepare is prepared before the clock starts: its
//! policies, its form of each user and article, and Cedar's requests.

use std::collections::HashSet;

use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter, MgmtApi};
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityUid, PolicySet, RestrictedExpression,
};
use gatehouse::{EvaluationSession, PermissionChecker, PolicyBuilder, PolicyDomain};
use pollster::block_on;

use crate::checks::{hand_written, typed};
use crate::timing::{contender, header, race, row};
use crate::workload::{Action, Article, Request, User, Workload};

pub fn run() {
    let workload = Workload::new();
    let mut requests = workload.requests();
    let (gatehouse, casbin, cedar) = (gatehouse(), casbin(&workload), cedar(&workload, &requests));
    let contenders =
        [hand_written(), typed(), contender(&gatehouse), contender(&casbin), contender(&cedar)];
    let [hand, others @ ..] = race(&mut requests, 41, contenders);
    header();
    for (name, time) in
        ["permission-core", "gatehouse", "casbin", "cedar-policy"].into_iter().zip(others)
    {
        row(name, "ns", time, hand, None);
    }
}

/// One policy for the whole rule, since each further one adds a future and a trace entry.
fn gatehouse() -> impl Fn(&Request<'_>) -> bool {
    struct Articles;

    impl PolicyDomain for Articles {
        type Subject = User;
        type Action = Action;
        type Resource = Article;
        type Context = ();
    }

    let policy = PolicyBuilder::<Articles>::new("articles")
        .when(|user, action, article, ()| crate::workload::by_hand(user, *action, article));
    let mut checker = PermissionChecker::new();
    checker.add_policy(policy.build());
    let session = EvaluationSession::empty();
    move |it| {
        // Nothing in it waits, so one poll needs no executor.
        let bound = checker.bind(&session, it.user, &it.action, &());
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        let polled = std::pin::pin!(bound.check(it.article)).poll(&mut context);
        matches!(polled, std::task::Poll::Ready(evaluation) if evaluation.is_granted())
    }
}

/// One matcher over attributes and no policy rows, since casbin evaluates the matcher for each row.
fn casbin(workload: &Workload) -> impl Fn(&Request<'_>) -> bool {
    const MODEL: &str = r#"
[request_definition]
r = id, active, staff, groups, act, author, helpers
[policy_definition]
p = unused
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.active && ((r.act == 1 || r.act == 2) && r.author == r.id || r.act == 1 && r.id in r.helpers || r.act <= 1 && (r.staff || "editors" in r.groups))
"#;
    use casbin::rhai::Dynamic;

    let enforcer = block_on(async {
        let mut enforcer =
            Enforcer::new(DefaultModel::from_str(MODEL).await?, MemoryAdapter::default()).await?;
        enforcer.clear_policy().await.map(|()| enforcer)
    });
    let enforcer = enforcer.unwrap();
    assert!(enforcer.get_policy().is_empty());
    let number = |id: i64| Dynamic::from(id as i32);
    let groups = workload.users.iter().map(|user| user.groups.iter().cloned().collect::<Dynamic>());
    let groups: Vec<_> = groups.collect();
    let helpers = workload
        .articles
        .iter()
        .map(|it| it.collaborators.iter().copied().map(number).collect::<Dynamic>());
    let helpers: Vec<_> = helpers.collect();

    struct Prepared(Vec<Dynamic>);

    impl casbin::EnforceArgs for Prepared {
        fn try_into_vec(self) -> casbin::Result<Vec<Dynamic>> {
            Ok(self.0)
        }

        fn cache_key(&self) -> u64 {
            unreachable!("this enforcer has no cache")
        }
    }

    move |Request { user, article, action, .. }| {
        let arguments = vec![
            number(user.id),
            user.is_active.into(),
            user.is_staff.into(),
            groups[user.id as usize].clone(),
            number(*action as i64),
            number(article.project.author),
            helpers[article.id as usize].clone(),
        ];
        enforcer.enforce(Prepared(arguments)).unwrap()
    }
}

/// Only the policies of the request's action are evaluated.
fn cedar(workload: &Workload, requests: &[Request<'_>]) -> impl Fn(&Request<'_>) -> bool + use<> {
    const EDITS: &str = r#"principal.staff || principal in Group::"editors""#;
    const OWNS: &str = "resource.author == principal";

    let change = format!("{OWNS} || resource.helpers.contains(principal) || {EDITS}");
    let policies = [Some(EDITS), Some(&*change), Some(OWNS), None].map(|test| {
        let policy = test.map(|test| {
            format!("permit(principal, action, resource) when {{ principal.active && ({test}) }};")
        });
        policy.unwrap_or_default().parse::<PolicySet>().unwrap()
    });
    let uid = |kind: &str, id: &dyn std::fmt::Display| {
        format!("{kind}::\"{id}\"").parse::<EntityUid>().unwrap()
    };
    let user = |id: &i64| RestrictedExpression::new_entity_uid(uid("User", id));
    let users = workload.users.iter().map(|it| {
        let flags = [("active", it.is_active), ("staff", it.is_staff)];
        let attributes =
            flags.map(|(name, flag)| (name.to_owned(), RestrictedExpression::new_bool(flag)));
        Entity::new(
            uid("User", &it.id),
            attributes.into(),
            it.groups.iter().map(|name| uid("Group", name)).collect(),
        )
        .unwrap()
    });
    let articles = workload.articles.iter().map(|it| {
        let helpers = RestrictedExpression::new_set(it.collaborators.iter().map(user));
        let attributes =
            [("author".to_owned(), user(&it.project.author)), ("helpers".to_owned(), helpers)];
        Entity::new(uid("Article", &it.id), attributes.into(), HashSet::new()).unwrap()
    });
    let entities = Entities::from_entities(users.chain(articles), None).unwrap();

    let mut prepared: Vec<Vec<_>> = vec![Vec::new(); workload.articles.len()];
    for it in requests {
        let (principal, resource) = (uid("User", &it.user.id), uid("Article", &it.article.id));
        let request = cedar_policy::Request::new(
            principal,
            uid("Action", &it.perm),
            resource,
            Context::empty(),
            None,
        );
        prepared[it.article.id as usize].push((it.user.id, request.unwrap()));
    }
    let authorizer = Authorizer::new();
    move |it| {
        let (_, request) =
            prepared[it.article.id as usize].iter().find(|(id, _)| *id == it.user.id).unwrap();
        authorizer.is_authorized(request, &policies[it.action as usize], &entities).decision()
            == Decision::Allow
    }
}
