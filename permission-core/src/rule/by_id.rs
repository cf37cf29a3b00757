//! `==` between a user and an id, or between two users. It compares their ids.
//!
//! Generated code calls `equate` on [`Operands`]. Method lookup takes that of [`ById`] where a side
//! has the user type, and else that of [`PlainOperands`]. A user type that is its own id compares as it is.

use std::any::Any;
use std::borrow::Borrow;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use super::actor::{AsId, AsUser, by_foreign_key};
use super::condition::{Sides, compare};
use super::description::{Comparison, Step, Visitor};
use super::operand::Operand;
use super::path::{Path, PathText, of_user};
use super::truth::Truth;
use super::{Test, description};
use crate::decide::Question;
use crate::model::Permissioned;
use crate::model::principals::{IsUser, OwnId};
use crate::model::user::PermissionUser;
use crate::reason::Reason;

type Id<M> = <<M as Permissioned>::User as PermissionUser>::Id;

/// `U` is the user type, and `L` and `R` are the types of the two operands' values.
pub struct Operands<M, U, A, B, L: ?Sized, R: ?Sized>(
    PlainOperands<M, A, B>,
    PhantomData<Types<U, L, R>>,
);

pub struct PlainOperands<M, A, B>(A, B, PhantomData<fn() -> M>);

type Types<U, L, R> = fn(&U, &L, &R);

#[inline(always)]
pub fn operands<M: Permissioned, A: Operand<M>, B: Operand<M>>(
    left: A,
    right: B,
) -> Operands<M, M::User, A, B, A::Value, B::Value> {
    Operands(PlainOperands(left, right, PhantomData), PhantomData)
}

impl<M, U, A, B, L: ?Sized, R: ?Sized> Deref for Operands<M, U, A, B, L, R> {
    type Target = PlainOperands<M, A, B>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<M: Permissioned, A: Operand<M>, B: Operand<M>> PlainOperands<M, A, B> {
    #[inline(always)]
    pub fn equate<F>(&self, holds: F) -> impl Test<M> + use<M, A, B, F>
    where
        F: Fn(Sides<'_, A::Value, B::Value>) -> bool + Copy + Send + Sync + 'static,
    {
        compare(self.0, self.1, Comparison::Equal, holds)
    }
}

impl<M: Permissioned, U: OwnId, A: Operand<M>, B: Operand<M>, L: ?Sized, R: ?Sized>
    Operands<M, U, A, B, L, R>
{
    #[inline(always)]
    pub fn equate(
        self,
        holds: impl Fn(Sides<'_, A::Value, B::Value>) -> bool + Copy + Send + Sync + 'static,
    ) -> impl Test<M> {
        self.0.equate(holds)
    }
}

/// `V` is the type that the ids are compared as, such as `str` for a `String`. `S` says which sides hold
/// users, and so keeps the impls from overlapping.
pub trait ById<M: Permissioned, V: ?Sized, S> {
    fn equate(
        self,
        holds: impl Fn(Sides<'_, V, V>) -> bool + Copy + Send + Sync + 'static,
    ) -> impl Test<M>;
}

macro_rules! sides {
    ($([$($generics:tt)*] $sides:ty, $left:ty, $right:ty => $id:ty: |$it:ident| $first:expr, $second:expr;)*) => {$(
        impl<M, U, A, B, $($generics)*> ById<M, $id, $sides> for Operands<M, U, A, B, $left, $right>
        where
            M: Permissioned<User = U>,
            U: PermissionUser,
            Id<M>: Borrow<$id>,
            A: Operand<M, Value = $left>,
            B: Operand<M, Value = $right>,
        {
            #[inline(always)]
            fn equate(self, holds: impl Fn(Sides<'_, $id, $id>) -> bool + Copy + Send + Sync + 'static) -> impl Test<M> {
                let $it = self.0;
                compare($first, $second, Comparison::Equal, holds)
            }
        }
    )*};
}

sides! {
    [L: IsUser<U, P>, R: IsUser<U, Q>, const P: bool, const Q: bool] (AsUser<P>, AsUser<Q>), L, R => Id<M>:
        |it| Ids::<_, _, P>(it.0, PhantomData), Ids::<_, _, Q>(it.1, PhantomData);
    [L: IsUser<U, P>, V: ?Sized + 'static, const P: bool] (AsUser<P>, AsId), L, V => V:
        |it| Ids::<_, _, P>(it.0, PhantomData), it.1;
    [R: IsUser<U, P>, V: ?Sized + 'static, const P: bool] (AsId, AsUser<P>), V, R => V:
        |it| it.0, Ids::<_, _, P>(it.1, PhantomData);
}

/// The ids of the users that an operand leads to.
struct Ids<A, V: ?Sized, const IS_PERSON: bool>(A, PhantomData<fn(&V)>);

impl<A: Copy, V: ?Sized, const IS_PERSON: bool> Clone for Ids<A, V, IS_PERSON> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Copy, V: ?Sized, const IS_PERSON: bool> Copy for Ids<A, V, IS_PERSON> {}

impl<M, A, V, const IS_PERSON: bool> Operand<M> for Ids<A, V, IS_PERSON>
where
    M: Permissioned,
    A: Operand<M, Value: IsUser<M::User, IS_PERSON> + Sized>,
    Id<M>: Borrow<V>,
    V: ?Sized + 'static,
{
    type Value = V;

    const READS_OBJECT: bool = A::READS_OBJECT;
    const IS_PLAIN: bool = A::IS_PLAIN;

    #[cfg_attr(optimized, inline(always))]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&V) -> Truth) -> Truth {
        match self.0.any(question, &mut |user| user.id().map_or(Truth::No, |id| test(id.borrow())))
        {
            undecided @ Truth::Unknown(Reason::NotLoaded { .. }) => {
                let keys = |test: &mut dyn FnMut(&dyn Any) -> Truth| self.0.any_key(question, test);
                by_foreign_key::<M::User>(keys, |id| test(id.borrow())).unwrap_or(undecided)
            }
            truth => truth,
        }
    }

    fn any_in(end: &dyn Any, test: &mut dyn FnMut(&V) -> Truth) -> Truth {
        match end.downcast_ref::<Id<M>>() {
            Some(id) => test(id.borrow()),
            None => A::any_in(end, &mut |user| user.id().map_or(Truth::No, |id| test(id.borrow()))),
        }
    }

    /// Extends the path to the user's id field, if a derive has named that field.
    fn describe(&self) -> description::Operand {
        let mut operand = self.0.describe();
        if let (Some((table, field)), Some(binder)) =
            (M::User::__id_field(), M::User::__id_binder())
        {
            let open = |end: &dyn Any, visit: Visitor<'_>| {
                let mut each = |user: &A::Value| {
                    user.id().inspect(|_| visit(user));
                    Truth::No
                };
                A::any_in(end, &mut each) == Truth::No
            };
            let read: description::FieldReader =
                Arc::new(|user| Some(user.downcast_ref::<A::Value>()?.id()? as _));
            operand.path.steps.push(Step { table, field, is_many: false, open, read });
            (operand.path.ends_at_users, operand.binder) = (true, binder);
        }
        operand
    }
}

/// The meaning of a bare `user` in a `permission_logics!` block, which cannot see the struct's fields.
/// A model with a field named `user` shadows these defaults with inherent items.
pub trait BareUser: Permissioned {
    const __HAS_USER_FIELD: bool = false;

    #[inline(always)]
    fn __bare_user() -> impl Path<Self, End = Self::User> {
        of_user(&PathText(Reason::NotLoaded { path: "user" }))
    }
}

impl<M: Permissioned> BareUser for M {}
