//! `#[permission_required]` on every kind of function.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use permission_core::Reason;
use permission_core::prelude::*;
use pollster::block_on;

use crate::{User, granted, reason, staff, user};

#[derive(Clone, Debug, Permissioned)]
#[permission(app = "guards", author, staff(add), permissions(publish))]
struct Article {
    author: i64,
}

#[derive(Permissioned)]
#[permission(app = "guards", author)]
struct Project {
    author: i64,
}

type Guarded<T = ()> = Result<T, PermissionDenied>;

/// Written by user 1.
const ARTICLE: Article = Article { author: 1 };

#[track_caller]
fn lets_in_only_the_author<T>(call: impl Fn(&User) -> Guarded<T>) {
    assert!(call(&user(1)).is_ok());
    assert_eq!(call(&user(2)).err().map(|denied| denied.reason()), Some(Reason::NotGranted));
}

#[test]
fn the_check_runs_before_any_of_the_body() {
    #[permission_required("guards.change_article")]
    fn edit(user: &User, runs: &Cell<u8>, article: &mut Article) -> Guarded {
        runs.set(runs.get() + 1);
        article.author = 3;
        Ok(())
    }

    let runs = Cell::new(0);
    lets_in_only_the_author(|user| edit(user, &runs, &mut ARTICLE.clone()));
    assert_eq!(runs.get(), 1);
}

#[test]
fn the_object_may_be_behind_pointers_aliases_and_patterns() {
    type Shared = Arc<Article>;

    #[permission_required(Article::CHANGE)]
    fn aliased(user: &User, _project: &Project, _it: &Shared) -> Guarded {
        Ok(())
    }

    #[permission_required("guards.change_article")]
    fn unnamed(user: Option<Rc<User>>, _: Box<Article>, #[cfg(not(test))] _: &Article) -> Guarded {
        Ok(())
    }

    #[permission_required("guards.change_article")]
    fn in_pattern<'a>((_, user): (u8, &User), article: &'a Article) -> Guarded<&'a i64> {
        Ok(&article.author)
    }

    lets_in_only_the_author(|user| aliased(user, &Project { author: 2 }, &Arc::new(ARTICLE)));
    lets_in_only_the_author(|user| unnamed(Some(Rc::new(user.clone())), Box::new(ARTICLE)));
    lets_in_only_the_author(|user| in_pattern((0, user), &ARTICLE));
    assert_eq!(reason(unnamed(None, Box::new(ARTICLE))), Reason::Anonymous);
}

#[test]
fn with_no_object_the_check_is_model_wide() {
    #[permission_required("guards.add_article")]
    fn add(user: &User, _into: &Project) -> Guarded {
        Ok(())
    }

    #[permission_required("guards.change_article")]
    fn edit_by_key(user: &User, pk: i64) -> Guarded<i64> {
        Ok(pk)
    }

    #[permission_required("guards.change_article", obj = None)]
    fn edit_all(user: &User, _all: &[Article]) -> Guarded {
        Ok(())
    }

    assert!(add(&staff(2), &Project { author: 1 }).is_ok());
    assert!(add(&user(1), &Project { author: 1 }).is_err());
    assert_eq!(reason(edit_by_key(&user(1), 1)), Reason::NoObject);
    assert!(edit_by_key(&granted(2, Article::CHANGE), 1).is_ok());
    assert_eq!(reason(edit_all(&user(1), &[ARTICLE])), Reason::NoObject);
}

#[test]
fn several_permissions_are_all_required_and_any_of_needs_one() {
    const PUBLISH: &str = "guards.publish_article";

    #[permission_required("guards.change_article", Project::CHANGE)]
    fn both(user: &User, _: &Article, _: &Project) -> Guarded {
        Ok(())
    }

    #[permission_required(any_of(PUBLISH, Article::DELETE, "guards.add_article"))]
    #[permission_required(any_of(Article::PUBLISH, Article::DELETE))]
    fn either(user: &User, _: &Article) -> Guarded {
        Ok(())
    }

    let denied = |result: Guarded| result.unwrap_err().permission().to_owned();
    assert!(both(&user(1), &ARTICLE, &Project { author: 1 }).is_ok());
    assert_eq!(denied(both(&user(1), &ARTICLE, &Project { author: 2 })), "guards.change_project");
    assert_eq!(denied(both(&user(2), &ARTICLE, &Project { author: 2 })), "guards.change_article");
    assert!(either(&user(1), &ARTICLE).is_ok() && either(&granted(2, PUBLISH), &ARTICLE).is_ok());
    assert_eq!(denied(either(&staff(2), &ARTICLE)), PUBLISH);
}

#[test]
fn a_refusal_carries_its_guards_options() {
    #[permission_required(Article::VIEW, login_url = "/in", raise_exception, not_found)]
    fn read(user: &User) -> Guarded {
        Ok(())
    }

    let options = |it: PermissionDenied| (it.login_url(), it.raise_exception(), it.not_found());
    assert_eq!(options(read(&user(1)).unwrap_err()), (Some("/in"), true, true));
    assert_eq!(options(user(1).require_perm(Article::VIEW).unwrap_err()), (None, false, false));
}

#[test]
fn stacked_guards_run_from_the_top() {
    #[permission_required(Article::VIEW)]
    #[permission_required(Article::CHANGE)]
    fn edit(user: &User, _: &Article) -> Guarded {
        Ok(())
    }

    assert_eq!(edit(&user(2), &ARTICLE).unwrap_err().permission(), "guards.view_article");
    assert_eq!(
        edit(&granted(2, Article::VIEW), &ARTICLE).unwrap_err().permission(),
        "guards.change_article"
    );
}

#[test]
fn the_acting_user_is_never_the_object() {
    #[derive(PermissionUser, Permissioned)]
    #[permission(app = "guards", user = Member, oneself)]
    struct Member {
        id: i64,
    }

    impl Member {
        #[permission_required("guards.change_member", user = self)]
        fn promote_someone(&self) -> Guarded {
            Ok(())
        }

        #[permission_required("guards.change_member", user = user)]
        fn rename(&self, user: &Member) -> Guarded {
            Ok(())
        }
    }

    #[permission_required("guards.change_member")]
    fn promote_by_id(user: &Member, _id: i64) -> Guarded {
        Ok(())
    }

    #[permission_required("guards.change_member", user = actor.as_ref())]
    fn promote(actor: Option<Member>, user: &Member) -> Guarded<i64> {
        Ok(user.id)
    }

    let (one, two) = (Member { id: 1 }, Member { id: 2 });
    assert_eq!(reason(one.promote_someone()), Reason::NoObject);
    assert_eq!(reason(promote_by_id(&one, 2)), Reason::NoObject);
    assert!(one.rename(&one).is_ok() && one.rename(&two).is_err());
    assert!(promote(Some(Member { id: 2 }), &two).is_ok());
    assert!(promote(Some(Member { id: 1 }), &two).is_err());
}

#[test]
fn obj_may_await_and_fail() {
    #[derive(Debug)]
    enum Error {
        Absent,
        Denied,
    }

    impl From<PermissionDenied> for Error {
        fn from(_: PermissionDenied) -> Self {
            Self::Denied
        }
    }

    async fn load(id: i64) -> Result<Article, Error> {
        if id == 1 { Ok(ARTICLE) } else { Err(Error::Absent) }
    }

    #[permission_required("guards.change_article", user = session.0, obj = load(id).await?)]
    async fn edit(session: (User,), id: i64) -> Result<(), Error> {
        Ok(())
    }

    #[permission_required("guards.change_article", obj = store.lock().unwrap()[0], model = Article)]
    fn edit_first(user: &User, store: &Mutex<Vec<Article>>) -> Guarded<usize> {
        Ok(store.try_lock().unwrap().len())
    }

    fn assert_send<T: Send>(future: T) -> T {
        future
    }

    assert!(matches!(block_on(assert_send(edit((user(1),), 1))), Ok(())));
    assert!(matches!(block_on(edit((user(2),), 1)), Err(Error::Denied)));
    assert!(matches!(block_on(edit((user(1),), 2)), Err(Error::Absent)));
    lets_in_only_the_author(|user| edit_first(user, &Mutex::new(vec![ARTICLE])));
}

#[test]
fn generic_functions_and_methods_are_guarded() {
    #[permission_required("guards.change_article")]
    fn tag<T, const N: usize>(
        user: &User,
        _: &Article,
        tags: [T; N],
        each: impl Fn(&Article),
    ) -> Guarded<T>
    where
        T: Copy,
    {
        each(&ARTICLE);
        Ok(tags[0])
    }

    struct Store<Backend>(Backend);

    impl<Backend: Clone> Store<Backend> {
        #[permission_required("guards.change_article")]
        fn open(user: &User, _: &Article, backend: Backend) -> Guarded<Self> {
            Ok(Self(backend))
        }

        #[permission_required("guards.change_article")]
        fn save<E: From<PermissionDenied>>(
            &self,
            user: &User,
            _: &Article,
            _: Backend,
        ) -> Result<Backend, E> {
            Ok(self.0.clone())
        }
    }

    lets_in_only_the_author(|user| tag(user, &ARTICLE, [1], |_| ()));
    lets_in_only_the_author(|user| Store::open(user, &ARTICLE, 1));
    lets_in_only_the_author(|user| Store(1).save(user, &ARTICLE, 2));
}

#[permission_required(Self::CHANGE)]
impl Article {
    #[permission_exempt]
    pub fn new(author: i64) -> Self {
        Self { author }
    }

    pub fn touch(&mut self, user: &User) -> Guarded {
        self.helper()
    }

    pub(crate) async fn share(self: Arc<Self>, user: &User) -> Guarded {
        self.helper()
    }

    #[permission_required(Article::PUBLISH)]
    pub fn publish(&self, user: &User) -> Guarded {
        self.helper()
    }

    fn helper(&self) -> Guarded {
        Ok(())
    }
}

#[test]
fn an_impl_block_guards_each_method_that_is_not_private_or_exempt() {
    lets_in_only_the_author(|user| Article::new(1).touch(user));
    lets_in_only_the_author(|user| block_on(Arc::new(ARTICLE).share(user)));
    assert!(ARTICLE.publish(&granted(1, Article::PUBLISH)).is_ok());
    assert!(ARTICLE.publish(&granted(2, Article::PUBLISH)).is_err());
    assert!(ARTICLE.publish(&user(1)).is_err());
}

#[async_trait]
trait Editor {
    type Item;

    async fn edit(&self, user: (User, u8), item: Self::Item) -> Guarded<u8>;
}

macro_rules! editors {
    ($($test:ident: [$(#[$outer:meta])*] [$(#[$inner:meta])*];)*) => {$(
        #[test]
        fn $test() {
            struct Service;

            $(#[$outer])*
            impl Editor for Service {
                type Item = Article;

                $(#[$inner])*
                async fn edit(&self, (user, mut count): (User, u8), _: Self::Item) -> Guarded<u8> {
                    count += user.id as u8;
                    Ok(count)
                }
            }

            lets_in_only_the_author(|user| block_on(Service.edit((user.clone(), 0), ARTICLE)));
        }
    )*};
}

editors! {
    a_method_under_async_trait: [#[async_trait]] [#[permission_required(Article::CHANGE)]];
    an_impl_above_async_trait: [#[permission_required(Article::CHANGE)] #[async_trait]] [];
    an_impl_below_async_trait: [#[async_trait] #[permission_required(Article::CHANGE)]] [];
    async_trait_then_instrument_then_guard:
        [#[async_trait]] [#[tracing::instrument(skip_all)] #[permission_required(Article::CHANGE)]];
    async_trait_then_guard_then_instrument:
        [#[async_trait]] [#[permission_required(Article::CHANGE)] #[tracing::instrument(skip_all)]];
}

#[test]
fn instrument_may_stand_on_either_side() {
    #[tracing::instrument(err)]
    #[permission_required("guards.change_article")]
    async fn above(user: &User, article: &Article) -> Guarded {
        Ok(())
    }

    #[permission_required("guards.change_article")]
    #[tracing::instrument(ret)]
    fn below(user: &User, article: &Article) -> Guarded {
        Ok(())
    }

    lets_in_only_the_author(|user| block_on(above(user, &ARTICLE)));
    lets_in_only_the_author(|user| below(user, &ARTICLE));
}

#[test]
fn a_traits_default_method_and_a_returned_future_are_guarded() {
    trait Service {
        #[permission_required("guards.change_article", overridable)]
        fn edit(&self, user: &User, _article: &Article) -> Guarded {
            Ok(())
        }
    }

    impl Service for () {}

    #[permission_required("guards.change_article")]
    #[expect(clippy::manual_async_fn, reason = "this form is what is tested")]
    fn later(
        user: User,
        article: Article,
    ) -> impl Future<Output = Guarded<Article>> + Send + 'static {
        async move { Ok(article) }
    }

    lets_in_only_the_author(|user| ().edit(user, &ARTICLE));
    lets_in_only_the_author(|user| block_on(later(user.clone(), ARTICLE)));
}

#[test]
fn a_wrapper_whose_pattern_binds_no_model_refuses() {
    struct Keyed(i64);

    impl permission_core::AsModel for Keyed {
        type Model = Article;

        fn as_model(&self) -> &Article {
            &ARTICLE
        }
    }

    #[permission_required("guards.change_article")]
    fn edit(user: &User, Keyed(key): Keyed) -> Guarded<i64> {
        Ok(key)
    }

    assert_eq!(reason(edit(&crate::superuser(), Keyed(1))), Reason::NoObject);
}

#[test]
fn map_err_makes_an_error_that_has_no_from() {
    #[derive(Debug, PartialEq)]
    struct Status(u16);

    impl Status {
        fn of(denied: PermissionDenied) -> Self {
            Self(if denied.not_found() { 404 } else { 403 })
        }
    }

    #[permission_required(Article::CHANGE, not_found, map_err = Status::of)]
    #[permission_required(Article::ADD, obj = None, map_err = Status::of)]
    fn stacked(user: &User, article: &Article) -> Result<i64, Status> {
        Ok(article.author)
    }

    #[async_trait]
    trait Service {
        async fn edit(&self, user: &User, article: &Article) -> Result<i64, Status>;
    }

    #[permission_required(Article::CHANGE, map_err = Self::of)]
    #[async_trait]
    impl Service for Status {
        async fn edit(&self, user: &User, article: &Article) -> Result<i64, Status> {
            Ok(article.author)
        }
    }

    assert_eq!(stacked(&user(2), &ARTICLE), Err(Status(404)));
    assert_eq!(stacked(&user(1), &ARTICLE), Err(Status(403)));
    assert_eq!(stacked(&staff(1), &ARTICLE), Ok(1));
    assert_eq!(block_on(Status(0).edit(&user(2), &ARTICLE)), Err(Status(403)));
    assert_eq!(block_on(Status(0).edit(&user(1), &ARTICLE)), Ok(1));
}

#[test]
fn map_err_comes_before_a_from_that_shows_the_reason() {
    fn terse(_: PermissionDenied) -> Box<dyn std::error::Error> {
        "forbidden".into()
    }

    #[permission_required(Article::ADD, map_err = terse)]
    fn add(user: &User) -> Result<(), Box<dyn std::error::Error>> {
        Ok(())
    }

    assert_eq!(add(&user(1)).unwrap_err().to_string(), "forbidden");
}

mod bound_objects {
    use permission_core::prelude::*;

    use crate::{User, staff, user};

    #[derive(Permissioned)]
    #[permission(author(view, change), staff(view))]
    struct Jotting {
        author_id: i64,
        text: String,
    }

    #[derive(Debug, PartialEq)]
    enum Error {
        Missing,
        Denied(String),
    }

    impl From<PermissionDenied> for Error {
        fn from(denied: PermissionDenied) -> Self {
            Self::Denied(denied.permission().to_owned())
        }
    }

    fn load(id: i64) -> Result<Jotting, Error> {
        (id > 0).then(|| Jotting { author_id: id, text: format!("of {id}") }).ok_or(Error::Missing)
    }

    #[permission_required(Jotting::VIEW, let jotting = load(id)?)]
    fn read(user: &User, id: i64) -> Result<String, Error> {
        Ok(jotting.text)
    }

    #[permission_required(Jotting::VIEW, let source = load(from)?)]
    #[permission_required(Jotting::CHANGE, let mut target: Jotting = load(to)?)]
    fn append(user: &User, from: i64, to: i64) -> Result<String, Error> {
        target.text += &source.text;
        Ok(target.text)
    }

    #[test]
    fn the_body_has_the_value_that_was_checked() {
        assert_eq!(read(&user(1), 1).unwrap(), "of 1");
        assert_eq!(read(&user(1), 2), Err(Error::Denied(Jotting::VIEW.to_string())));
        assert_eq!(read(&user(1), 0), Err(Error::Missing));
    }

    #[test]
    fn stacked_guards_each_bind_one_in_their_order() {
        assert_eq!(append(&staff(1), 2, 1).unwrap(), "of 1of 2");
        assert_eq!(append(&staff(1), 1, 2), Err(Error::Denied(Jotting::CHANGE.to_string())));
        assert_eq!(append(&user(1), 2, 0), Err(Error::Denied(Jotting::VIEW.to_string())));
    }
}
