//! The calls of `Access`, behind a trait that hides the model's type.

use std::any::Any;

use permission_core::audit::Explanation;
use permission_core::prelude::*;
use permission_core::sqlx::{Access, AccessError, Fetch, Fetched};
use permission_core::{AsModel, diesel_async};
use permission_tests_diesel::{Database as Diesel, on_any as on_any_backend};
use permission_tests_sql::{Database, on_any};
use policies::Action;
use policies::data::Row;
use policies::writes::Values;

use crate::askers::User;
use crate::keys::Numbered;
use crate::models::{Answer, Flags, Flat, Links, Loaded, Twins, flags, perm};

pub type Called<'a, T> = Answer<'a, T, AccessError>;

/// A flat struct's writes. One that cannot be written has the defaults.
pub trait Written: Sized {
    /// With `old`, the hidden field is that one's unless its value is another.
    fn of(_values: &Values, _old: Option<&Self>) -> Self {
        unreachable!("it has no `editable`")
    }

    /// With no `old`, it adds the row.
    fn write<'a>(
        self,
        _: Option<&'a User>,
        _: &'a mut Database,
        _old: Option<&'a Self>,
    ) -> Called<'a, Fetched<Self>> {
        unreachable!("it has no `editable`")
    }
}

macro_rules! written {
    ($model:ident |$row:ident| $($values:tt)*) => {
        impl Written for $model {
            fn of(values: &policies::writes::Values, old: Option<&Self>) -> Self {
                let $row = &values.row;
                let kept = old.map(|old| old.secret.clone()).filter(|it| *it.expose_unchecked() == values.secret);
                Self {
                    number: $row.id,
                    owner_id: $row.owner_id,
                    level: $row.level,
                    rights: $row.rights,
                    flag: $row.flag,
                    tag: $row.tag.map(Into::into),
                    secret: kept.unwrap_or(values.secret.into()),
                    mark: values.mark,
                    readers: MaybeLoaded::NotLoaded,
                    $($values)*
                }
            }

            fn write<'a>(
                self,
                user: Option<&'a User>,
                db: &'a mut permission_tests_sql::Database,
                old: Option<&'a Self>,
            ) -> crate::access_calls::Called<'a, permission_core::sqlx::Fetched<Self>> {
                use permission_core::sqlx::Access;
                Box::pin(async move {
                    permission_tests_sql::on_any!(db, |db, _builder| match old {
                        Some(old) => user.change_row(db, old, self).await,
                        None => user.add_row(db, self).await,
                    })
                })
            }
        }
    };
}

pub(crate) use written;

pub trait AccessCalls {
    /// `can` on the bare row and `authorize` on another user's `Fetched`.
    fn can<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Called<'a, [bool; 2]>;

    /// `can` and `why` on a value that has some of its relations loaded, through Diesel.
    fn ask_diesel<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Diesel,
        question: (Action, bool),
        links: Links<'a>,
    ) -> Answer<'a, (bool, Option<Explanation>), diesel_async::AccessError>;

    fn why<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Called<'a, Explanation>;

    /// The explanation of a value that has all of its relations loaded.
    fn explain(&self, user: Option<&User>, action: Action, object: &dyn Any) -> Explanation;

    fn load_row<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Called<'a, Flags>;

    fn delete_row<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        row: &Row,
    ) -> Called<'a, ()>;

    /// The answers of the row that it gives. With no `old`, it adds one.
    fn write<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        old: Option<&Values>,
        new: &Values,
    ) -> Called<'a, Flags>;
}

/// The row as the anonymous user fetches it.
async fn fetched<F: Flat>(db: &mut Database, key: i64) -> Result<Fetched<F>, AccessError> {
    let row = on_any!(db, |db, _builder| None::<User>.fetch::<F, _>(db, F::Key::of(key)).await?);
    row.ok_or(AccessError::NotFound)
}

impl<F: Flat + AsModel<Model = F>, L: Loaded> AccessCalls for Twins<F, L> {
    fn can<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Called<'a, [bool; 2]> {
        Box::pin(async move {
            let (row, perm) = (fetched::<F>(db, key).await?, perm::<F>(action));
            on_any!(db, |db, _builder| {
                let can = user.can(&mut *db, perm, &*row).await?;
                match user.authorize(db, perm, &row).await {
                    Err(AccessError::Denied(_)) => Ok([can, false]),
                    authorized => authorized.map(|()| [can, true]),
                }
            })
        })
    }

    fn ask_diesel<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Diesel,
        (action, wants_why): (Action, bool),
        mut links: Links<'a>,
    ) -> Answer<'a, (bool, Option<Explanation>), diesel_async::AccessError> {
        let (value, perm) = (L::of(links.row), perm::<L>(action));
        value.link(&mut links);
        Box::pin(async move {
            let can =
                on_any_backend!(*db, |db| diesel_async::Access::can(&user, db, perm, &value))?;
            let why = match wants_why {
                true => Some(on_any_backend!(*db, |db| diesel_async::Access::why(
                    &user, db, perm, &value
                ))?),
                false => None,
            };
            Ok((can, why))
        })
    }

    fn why<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Called<'a, Explanation> {
        Box::pin(async move {
            let row = fetched::<F>(db, key).await?;
            on_any!(db, |db, _builder| user.why(db, perm::<F>(action), &row).await)
        })
    }

    fn explain(&self, user: Option<&User>, action: Action, object: &dyn Any) -> Explanation {
        user.explain_on(perm::<L>(action), object.downcast_ref::<L>().unwrap())
    }

    fn load_row<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        action: Action,
        key: i64,
    ) -> Called<'a, Flags> {
        Box::pin(async move {
            let row = on_any!(db, |db, _builder| user
                .load_row(db, perm::<F>(action), F::Key::of(key))
                .await?);
            Ok(flags(user, &row))
        })
    }

    fn delete_row<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        row: &Row,
    ) -> Called<'a, ()> {
        let key = row.id;
        Box::pin(async move {
            let row = fetched::<F>(db, key).await?;
            on_any!(db, |db, _builder| user.delete_row(db, &row).await)
        })
    }

    fn write<'a>(
        &self,
        user: Option<&'a User>,
        db: &'a mut Database,
        old: Option<&Values>,
        new: &Values,
    ) -> Called<'a, Flags> {
        let old = old.map(|old| F::of(old, None));
        let new = F::of(new, old.as_ref());
        Box::pin(async move { Ok(flags(user, &new.write(user, db, old.as_ref()).await?)) })
    }
}
