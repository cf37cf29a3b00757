//! `==` between a user and an id, or between two users. It compares their ids.
//!
//! Generated code calls `equate` on [`Operands`]. Method lookup takes that of [`ById`] where a side
//! has the user type, and else the inherent one, whose receiver is a reference.

use std::any::Any;
use std::borrow::Borrow;
use std::marker::PhantomData;
use std::sync::Arc;

use super::actor::by_foreign_key;
use super::condition::{Sides, compare};
use super::description::{Comparison, Step, Visitor};
use super::operand::Operand;
use super::path::{Path, PathText, of_user};
use super::truth::Truth;
use super::{Test, description};
use crate::decide::Question;
use crate::model::Permissioned;
use crate::model::user::PermissionUser;
use crate::reason::Reason;

type Id<M> = <<M as Permissioned>::User as PermissionUser>::Id;

/// `U` is the user type, and `L` and `R` are the types of the two operands' values.
pub struct Operands<M, U, A, B, L: ?Sized, R: ?Sized>(
    A,
    B,
    PhantomData<(Types<M, U>, Types<L, R>)>,
);

type Types<A, B> = fn(&A, &B);

#[inline(always)]
pub fn operands<M: Permissioned, A: Operand<M>, B: Operand<M>>(
    left: A,
    right: B,
) -> Operands<M, M::User, A, B, A::Value, B::Value> {
    Operands(left, right, PhantomData)
}

impl<M: Permissioned, U, A: Operand<M, Value = L>, B: Operand<M, Value = R>, L: ?Sized, R: ?Sized>
    Operands<M, U, A, B, L, R>
{
    #[inline(always)]
    pub fn equate<F>(&self, holds: F) -> impl Test<M> + use<M, U, A, B, L, R, F>
    where
        F: Fn(Sides<'_, L, R>) -> bool + Copy + Send + Sync + 'static,
    {
        compare(self.0, self.1, Comparison::Equal, holds)
    }
}

/// `V` is the type that the ids are compared as, such as `str` for a `String`. `SIDE` keeps the impls
/// from overlapping.
pub trait ById<M: Permissioned, V: ?Sized, const SIDE: u8> {
    fn equate(
        self,
        holds: impl Fn(Sides<'_, V, V>) -> bool + Copy + Send + Sync + 'static,
    ) -> impl Test<M>;
}

macro_rules! sides {
    ($($side:literal [$($other:ident)?] $left:ty, $right:ty => $id:ty: |$it:ident| $first:expr, $second:expr;)*) => {$(
        impl<M, U, A, B, $($other: ?Sized + 'static)?> ById<M, $id, $side> for Operands<M, U, A, B, $left, $right>
        where
            M: Permissioned<User = U>,
            U: PermissionUser$(<Id: Borrow<$other>>)?,
            A: Operand<M, Value = $left>,
            B: Operand<M, Value = $right>,
        {
            #[inline(always)]
            fn equate(self, holds: impl Fn(Sides<'_, $id, $id>) -> bool + Copy + Send + Sync + 'static) -> impl Test<M> {
                let $it = self;
                compare($first, $second, Comparison::Equal, holds)
            }
        }
    )*};
}

sides! {
    0 [] U, U => U::Id: |it| Ids(it.0, PhantomData), Ids(it.1, PhantomData);
    1 [V] U, V => V: |it| Ids(it.0, PhantomData), it.1;
    2 [V] V, U => V: |it| it.0, Ids(it.1, PhantomData);
}

/// The ids of the users that an operand leads to.
struct Ids<A, V: ?Sized>(A, PhantomData<fn(&V)>);

impl<A: Copy, V: ?Sized> Clone for Ids<A, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Copy, V: ?Sized> Copy for Ids<A, V> {}

impl<M, A, V> Operand<M> for Ids<A, V>
where
    M: Permissioned,
    A: Operand<M, Value = M::User>,
    Id<M>: Borrow<V>,
    V: ?Sized + 'static,
{
    type Value = V;

    const READS_OBJECT: bool = A::READS_OBJECT;
    const IS_PLAIN: bool = A::IS_PLAIN;

    #[cfg_attr(optimized, inline(always))]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&V) -> Truth) -> Truth {
        match self.0.any(question, &mut |user| test(user.user_id().borrow())) {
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
            None => A::any_in(end, &mut |user| test(user.user_id().borrow())),
        }
    }

    /// Extends the path to the user's id field, if a derive has named that field.
    fn describe(&self) -> description::Operand {
        let mut operand = self.0.describe();
        if let (Some((table, field)), Some(binder)) =
            (M::User::__id_field(), M::User::__id_binder())
        {
            let open = |end: &dyn Any, visit: Visitor<'_>| {
                let mut each = |user: &M::User| {
                    visit(user);
                    Truth::No
                };
                A::any_in(end, &mut each) == Truth::No
            };
            let read: description::FieldReader =
                Arc::new(|user| Some(user.downcast_ref::<M::User>()?.user_id() as _));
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
