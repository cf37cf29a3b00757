//! The calls that need a model's type, behind a trait that hides it.

use std::any::Any;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::OnceLock;

use permission_core::diesel::Filter;
use permission_core::prelude::*;
use permission_core::sqlx::{
    Expr, ExprTrait, Fetch, FetchError, KeyFromRow, KeyOf, Order, SqlError,
};
use permission_core::{AsModel, PermSet, Permission, diesel_async};
use permission_tests_diesel::{Database as Diesel, on_any as on_any_backend};
use permission_tests_sql::{Database, on_any};
use policies::data::{Data, Row};
use policies::{Action, Policy};
use sea_query::ValueTuple;
use sqlx::FromRow;
use sqlx::mysql::MySqlRow;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;

use crate::access_calls::{AccessCalls, Written};
use crate::askers::User;
use crate::clock::ticking;
use crate::keys::Numbered;

#[allow(dead_code, reason = "not every policy has it")]
pub enum Level {
    Two = 2,
}

#[allow(dead_code, reason = "not every policy has it")]
pub fn next(level: &i64) -> i64 {
    level + 1
}

pub trait Flat:
    Permissioned<User = User>
    + KeyFromRow<Self::Key, SqliteRow>
    + KeyFromRow<Self::Key, PgRow>
    + KeyFromRow<Self::Key, MySqlRow>
    + Written
    + Clone
    + Send
    + Sync
    + for<'r> FromRow<'r, SqliteRow>
    + for<'r> FromRow<'r, PgRow>
    + for<'r> FromRow<'r, MySqlRow>
{
    type Key: Numbered + KeyOf<Self>;

    fn number(&self) -> i64;
}

/// A struct that holds its relations.
pub trait Loaded: Permissioned<User = User> + AsModel<Model = Self> + Send + Sync {
    /// With no relation loaded.
    fn of(row: &Row) -> Self;

    fn link(&self, links: &mut Links<'_>);
}

/// Every row as a [`Loaded`], by model. They are leaked, since they may make cycles.
pub struct World<'a> {
    policy: &'a Policy,
    data: &'a Data,
    objects: Vec<Vec<(i64, &'static dyn Any)>>,
}

/// Fills the relations of one row.
pub struct Links<'a> {
    world: &'a World<'a>,
    model: usize,
    pub row: &'a Row,
    /// With this, about half of them are left out.
    rng: Option<fastrand::Rng>,
}

impl<'a> World<'a> {
    pub fn new(policy: &'a Policy, data: &'a Data, models: &[Box<dyn Model>]) -> Self {
        let objects = models.iter().zip(&data.rows);
        let objects =
            objects.map(|(model, rows)| rows.iter().map(|row| (row.id, model.leak(row))).collect());
        let world = Self { policy, data, objects: objects.collect() };
        for (index, model) in models.iter().enumerate() {
            for row in &data.rows[index] {
                model.link(world.object(index, row.id), &mut world.links(index, row, None));
            }
        }
        world
    }

    pub fn object(&self, model: usize, key: i64) -> &'static dyn Any {
        self.objects[model].iter().find(|(id, _)| *id == key).unwrap().1
    }

    pub fn links(&'a self, model: usize, row: &'a Row, rng: Option<fastrand::Rng>) -> Links<'a> {
        Links { world: self, model, row, rng }
    }
}

pub trait Holder<T> {
    fn of(items: Vec<T>) -> Self;
}

impl<T> Holder<T> for Vec<T> {
    fn of(items: Vec<T>) -> Self {
        items
    }
}

impl<T> Holder<T> for Option<T> {
    fn of(mut items: Vec<T>) -> Self {
        items.pop()
    }
}

impl Links<'_> {
    pub fn fill<T: 'static>(&mut self, name: &str, field: &OnceLock<impl Holder<&'static T>>) {
        let objects = self.related(name).into_iter().map(|it| it.downcast_ref().unwrap());
        if self.is_wanted() {
            field.get_or_init(|| Holder::of(objects.collect()));
        }
    }

    pub fn fill_readers(&mut self, field: &OnceLock<Vec<i64>>) {
        if self.is_wanted() {
            field.get_or_init(|| self.row.readers.clone());
        }
    }

    fn related(&self, name: &str) -> Vec<&'static dyn Any> {
        let relation = self.world.policy.models[self.model].relation(name).unwrap();
        let rows = self.world.data.related(self.row, relation);
        rows.iter().map(|row| self.world.object(relation.target, row.id)).collect()
    }

    fn is_wanted(&mut self) -> bool {
        self.rng.as_mut().is_none_or(fastrand::Rng::bool)
    }
}

/// Whether the user may do each of [`policies::ACTIONS`].
pub type Flags = [bool; 4];

pub type Answer<'a, T, E = FetchError> = Pin<Box<dyn Future<Output = Result<T, E>> + 'a>>;

#[derive(Clone, Copy, Debug)]
pub struct Page {
    /// The key of a row that the caller's filter leaves out.
    pub without: i64,
    /// Descending by `level`, where only rows that have one pass the filter.
    pub is_by_level: bool,
    /// Whether the level is read from its hidden copy.
    pub is_hidden: bool,
    pub limit: Option<u64>,
    pub offset: u64,
}

pub trait Model: AccessCalls {
    fn permission(&self, action: Action) -> Permission;

    fn key(&self, number: i64) -> ValueTuple;

    fn key_text(&self, number: i64) -> Option<String>;

    fn leak(&self, row: &Row) -> &'static dyn Any;

    fn link(&self, object: &dyn Any, links: &mut Links<'_>);

    fn check(&self, user: Option<&User>, object: &dyn Any) -> Flags;

    /// Tests a `Matrix` on a value that has some of its relations loaded.
    fn matrix(&self, user: Option<&User>, links: Links<'_>, expected: Flags) -> Result<(), String>;

    /// The answers of `fetch`, of the bare row, and of `fetch_related`.
    fn fetch<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        key: i64,
    ) -> Answer<'a, [Flags; 3]>;

    /// The answers for a flat row and for its twin, after a statement has changed the stored row.
    fn fetch_related_after<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        row: &'a Row,
        update: &'a str,
    ) -> Answer<'a, [Flags; 2]>;

    /// The answers for a value that has some of its relations loaded.
    fn fetch_related<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        links: Links<'a>,
    ) -> Answer<'a, Flags>;

    /// The answers of `fetch_related_all` for these partly loaded values' flat rows, and for the values.
    fn fetch_related_all<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        links: Vec<Links<'a>>,
    ) -> Answer<'a, [Vec<Flags>; 2]>;

    /// The same for values with no relation loaded, through Diesel.
    fn fetch_through_diesel<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Diesel,
        rows: &[&Row],
    ) -> Answer<'a, Vec<Flags>, diesel_async::FetchError>;

    /// The count, and the page with each row's answers. Its `keys` are those of the same rows.
    fn list<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        page: Page,
    ) -> Answer<'a, (u64, Vec<(i64, Flags)>)>;

    /// The ids of the users who may act on a row. For some rows, the statement of `to_sql` must give the same.
    fn users_with<'a>(
        &self,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Answer<'a, Vec<i64>>;

    fn users_filter(&self, action: Action, key: i64) -> Result<Filter, SqlError>;
}

pub struct Twins<F, L>(PhantomData<(F, L)>);

impl<F: Flat + AsModel<Model = F>, L: Loaded> Twins<F, L> {
    pub fn boxed() -> Box<dyn Model> {
        Box::new(Self(PhantomData))
    }
}

pub fn perm<M: Permissioned>(action: Action) -> Perm<M> {
    PermSet::all().iter().nth(action).unwrap()
}

pub fn flags<M: Permissioned<User = User>>(
    user: Option<&User>,
    object: &impl AsModel<Model = M>,
) -> Flags {
    [0, 1, 2, 3].map(|action| user.has_perm_on(perm::<M>(action), object))
}

impl<F: Flat + AsModel<Model = F>, L: Loaded> Model for Twins<F, L> {
    fn permission(&self, action: Action) -> Permission {
        perm::<F>(action).into()
    }

    fn key(&self, number: i64) -> ValueTuple {
        F::Key::of(number).into()
    }

    fn key_text(&self, number: i64) -> Option<String> {
        F::Key::of(number).text()
    }

    fn leak(&self, row: &Row) -> &'static dyn Any {
        Box::leak(Box::new(L::of(row)))
    }

    fn link(&self, object: &dyn Any, links: &mut Links<'_>) {
        object.downcast_ref::<L>().unwrap().link(links);
    }

    fn check(&self, user: Option<&User>, object: &dyn Any) -> Flags {
        flags(user, object.downcast_ref::<L>().unwrap())
    }

    fn matrix(
        &self,
        user: Option<&User>,
        mut links: Links<'_>,
        expected: Flags,
    ) -> Result<(), String> {
        let value = L::of(links.row);
        value.link(&mut links);
        crate::matrices::check(user, &value, expected)
    }

    fn fetch<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        key: i64,
    ) -> Answer<'a, [Flags; 3]> {
        Box::pin(async move {
            on_any!(db, |db, _builder| {
                let row = user
                    .fetch::<F, _>(&mut *db, F::Key::of(key))
                    .await?
                    .ok_or(sqlx::Error::RowNotFound)?;
                let (fetched, bare) = (flags(user, &row), flags(user, &*row));
                Ok([fetched, bare, flags(user, &user.fetch_related(db, row.into_inner()).await?)])
            })
        })
    }

    fn fetch_related_after<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        row: &'a Row,
        update: &'a str,
    ) -> Answer<'a, [Flags; 2]> {
        Box::pin(async move {
            let flat = on_any!(&mut *db, |db, _builder| user
                .fetch::<F, _>(db, F::Key::of(row.id))
                .await?);
            let flat = flat.ok_or(sqlx::Error::RowNotFound)?.into_inner();
            db.execute(update).await;
            on_any!(db, |db, _builder| {
                let flat = flags(user, &user.fetch_related(&mut *db, flat).await?);
                Ok([flat, flags(user, &user.fetch_related(db, L::of(row)).await?)])
            })
        })
    }

    fn fetch_related<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        mut links: Links<'a>,
    ) -> Answer<'a, Flags> {
        let value = L::of(links.row);
        value.link(&mut links);
        Box::pin(async move {
            on_any!(db, |db, _builder| Ok(flags(user, &user.fetch_related(db, value).await?)))
        })
    }

    fn fetch_related_all<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        links: Vec<Links<'a>>,
    ) -> Answer<'a, [Vec<Flags>; 2]> {
        let keys: Vec<_> = links.iter().map(|links| links.row.id).collect();
        let values = links.into_iter().map(|mut links| {
            let value = L::of(links.row);
            value.link(&mut links);
            value
        });
        Box::pin(async move {
            on_any!(db, |db, _builder| {
                let mut rows = Vec::new();
                for key in keys {
                    rows.extend(
                        user.fetch::<F, _>(&mut *db, F::Key::of(key))
                            .await?
                            .map(|it| it.into_inner()),
                    );
                }
                let flat = ticking(|| user.fetch_related_all(&mut *db, rows)).await?;
                let flat = flat.iter().map(|it| flags(user, it)).collect();
                let loaded = ticking(|| user.fetch_related_all(db, values)).await?;
                Ok([flat, loaded.iter().map(|it| flags(user, it)).collect()])
            })
        })
    }

    fn fetch_through_diesel<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Diesel,
        rows: &[&Row],
    ) -> Answer<'a, Vec<Flags>, diesel_async::FetchError> {
        let values: Vec<_> = rows.iter().copied().map(L::of).collect();
        Box::pin(async move {
            let all = on_any_backend!(*db, |db| {
                ticking(|| diesel_async::Fetch::fetch_related_all(&user, db, values))
            });
            Ok(all?.iter().map(|it| flags(user, it)).collect())
        })
    }

    fn list<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        page: Page,
    ) -> Answer<'a, (u64, Vec<(i64, Flags)>)> {
        Box::pin(async move {
            let mut list =
                user.list(perm::<F>(action)).filter(Expr::col("number").ne(page.without));
            if page.is_by_level {
                let level = if page.is_hidden { "secret" } else { "level" };
                list = list.filter(Expr::col(level).is_not_null()).order_by(level, Order::Desc);
            }
            if let Some(limit) = page.limit {
                list = list.limit(limit).offset(page.offset);
            }
            let (count, keys, rows) = on_any!(db, |db, _builder| {
                let keys: Vec<F::Key> = list.clone().keys(&mut *db).await?;
                let shown = list.to_sql()?.into_query("").fetch_all(&mut *db).await?;
                let shown = shown.iter().map(|row| F::Key::of(sqlx::Row::get(row, "number")));
                assert!(shown.eq(keys.iter().cloned()), "`to_sql` of {page:?}");
                (list.clone().count(&mut *db).await?, keys, list.fetch_all(db).await?)
            });
            assert!(
                keys.into_iter().eq(rows.iter().map(|row| F::Key::of(row.number()))),
                "`keys` of {page:?}"
            );
            Ok((count, rows.iter().map(|row| (row.number(), flags(user, row))).collect()))
        })
    }

    fn users_with<'a>(
        &self,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Answer<'a, Vec<i64>> {
        let users = permission_core::sqlx::users_with(perm::<F>(action), F::Key::of(key));
        Box::pin(async move {
            on_any!(db, |db, _builder| {
                let ids = users.clone().keys(&mut *db).await?;
                if key % 3 == action as i64 % 3 {
                    let rows = users.to_sql()?.into_query("").fetch_all(db).await?;
                    let shown =
                        Vec::<i64>::from_iter(rows.iter().map(|row| sqlx::Row::get(row, "id")));
                    assert_eq!(shown, ids, "`to_sql` of `users_with`");
                }
                Ok(ids)
            })
        })
    }

    fn users_filter(&self, action: Action, key: i64) -> Result<Filter, SqlError> {
        diesel_async::users_with(perm::<F>(action), F::Key::of(key))
    }
}
