//! The conditions of `when(...)`.

use std::sync::Arc;

use super::Test;
use super::description::{Clause, Comparison};
use super::operand::Operand;
use super::trail::Fuel;
use super::truth::Truth;
use crate::decide::Question;
use crate::model::Permissioned;

macro_rules! connectives {
    ($($function:ident $node:ident $clause:ident;)*) => {$(
        struct $node<A, B>(A, B);

        #[inline(always)]
        pub fn $function<M: Permissioned>(left: impl Test<M>, right: impl Test<M>) -> impl Test<M> {
            $node(left, right)
        }

        impl<M: Permissioned, A: Test<M>, B: Test<M>> Test<M> for $node<A, B> {
            const READS_OBJECT: bool = A::READS_OBJECT || B::READS_OBJECT;

            #[cfg_attr(optimized, inline(always))]
            fn test(&self, question: Question<'_, M>) -> Truth {
                self.0.test(question).$function(|| self.1.test(question))
            }

            #[inline]
            fn ends_within<F: Fuel>(&self) -> bool {
                self.0.ends_within::<F>() && self.1.ends_within::<F>()
            }

            fn describe(&self) -> Clause {
                Clause::$clause(vec![self.0.describe(), self.1.describe()])
            }
        }
    )*};
}

connectives! {
    and And All;
    or Or Any;
}

struct Not<A>(A);

#[inline(always)]
pub fn not<M: Permissioned>(inner: impl Test<M>) -> impl Test<M> {
    Not(inner)
}

impl<M: Permissioned, A: Test<M>> Test<M> for Not<A> {
    const READS_OBJECT: bool = A::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.test(question).not()
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        self.0.ends_within::<F>()
    }

    fn describe(&self) -> Clause {
        Clause::Not(Box::new(self.0.describe()))
    }
}

struct IsSome<A>(A);

#[inline(always)]
pub fn is_some<M: Permissioned>(operand: impl Operand<M>) -> impl Test<M> {
    IsSome(operand)
}

impl<M: Permissioned, A: Operand<M>> Test<M> for IsSome<A> {
    const READS_OBJECT: bool = A::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.any(question, &mut |_| Truth::Yes)
    }

    fn describe(&self) -> Clause {
        Clause::IsSome(self.0.describe(), Arc::new(|end| A::any_in(end, &mut |_| Truth::Yes)))
    }
}

struct IsTrue<A, F>(A, F);

/// `read` calls [`flag`](crate::model::user::flag).
#[inline(always)]
pub fn is_true<M: Permissioned, V: ?Sized>(
    operand: impl Operand<M, Value = V>,
    read: impl Fn(&V) -> bool + Copy + Send + Sync + 'static,
) -> impl Test<M> {
    IsTrue(operand, read)
}

impl<M, A, F> Test<M> for IsTrue<A, F>
where
    M: Permissioned,
    A: Operand<M>,
    F: Fn(&A::Value) -> bool + Copy + Send + Sync + 'static,
{
    const READS_OBJECT: bool = A::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.any(question, &mut |value| (self.1)(value).into())
    }

    fn describe(&self) -> Clause {
        let read = self.1;
        Clause::IsTrue(
            self.0.describe(),
            Arc::new(move |end| A::any_in(end, &mut |value| read(value).into())),
        )
    }
}

#[diagnostic::on_unimplemented(
    message = "a condition cannot compare `{Self}` with `{R}`",
    label = "these are unlike types, or lack `PartialEq`",
    note = "both sides must have one type that implements `PartialEq`, apart from `Option` and other containers",
    note = "to compare an integer field with an enum, cast the constant, as in `Status::Confirmed as i32`"
)]
pub trait Equatable<R: ?Sized>: PartialEq<R> {}

#[diagnostic::do_not_recommend]
impl<L: PartialEq<R> + ?Sized, R: ?Sized> Equatable<R> for L {}

#[diagnostic::on_unimplemented(
    message = "a condition cannot order `{Self}` and `{R}`",
    label = "these are unlike types, or lack `PartialOrd`",
    note = "both sides must have one type that implements `PartialOrd`, apart from `Option` and other containers",
    note = "to compare an integer field with an enum, cast the constant, as in `Status::Confirmed as i32`"
)]
pub trait Orderable<R: ?Sized>: PartialOrd<R> {}

#[diagnostic::do_not_recommend]
impl<L: PartialOrd<R> + ?Sized, R: ?Sized> Orderable<R> for L {}

/// The two sides of a comparison. The operators are methods, so that their errors name no item of
/// `__private`.
pub struct Sides<'a, L: ?Sized, R: ?Sized>(&'a L, &'a R);

macro_rules! operators {
    ($($function:ident $bound:ident $operator:tt;)*) => {$(
        impl<L: ?Sized, R: ?Sized> Sides<'_, L, R> {
            #[inline(always)]
            pub fn $function(self) -> bool
            where
                L: $bound<R>,
            {
                *self.0 $operator *self.1
            }
        }
    )*};
}

operators! {
    equal Equatable ==;
    less Orderable <;
    less_or_equal Orderable <=;
    greater Orderable >;
    greater_or_equal Orderable >=;
}

struct Compare<A, B, F> {
    left: A,
    right: B,
    comparison: Comparison,
    holds: F,
}

/// `holds` calls the comparison's operator.
#[inline(always)]
pub fn compare<M: Permissioned, L: ?Sized, R: ?Sized>(
    left: impl Operand<M, Value = L>,
    right: impl Operand<M, Value = R>,
    comparison: Comparison,
    holds: impl Fn(Sides<'_, L, R>) -> bool + Copy + Send + Sync + 'static,
) -> impl Test<M> {
    Compare { left, right, comparison, holds }
}

impl<M, A, B, F> Test<M> for Compare<A, B, F>
where
    M: Permissioned,
    A: Operand<M>,
    B: Operand<M>,
    F: Fn(Sides<'_, A::Value, B::Value>) -> bool + Copy + Send + Sync + 'static,
{
    const READS_OBJECT: bool = A::READS_OBJECT || B::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.left.any(question, &mut |left| {
            self.right.any(question, &mut |right| (self.holds)(Sides(left, right)).into())
        })
    }

    fn describe(&self) -> Clause {
        let holds = self.holds;
        Clause::Compare {
            left: self.left.describe(),
            comparison: self.comparison,
            right: self.right.describe(),
            holds: Arc::new(move |left, right| {
                A::any_in(left, &mut |left| {
                    B::any_in(right, &mut |right| holds(Sides(left, right)).into())
                })
            }),
        }
    }
}
