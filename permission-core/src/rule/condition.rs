//! The conditions of `when(...)`.

use super::Test;
use super::operand::Operand;
use super::truth::Truth;
use crate::Permissioned;
use crate::decide::Question;
#[cfg(feature = "sea-query")]
use crate::sql::{Pred, SqlQuestion};

macro_rules! connectives {
    ($($function:ident $node:ident $sql:ident;)*) => {$(
        struct $node<A, B>(A, B);

        #[inline(always)]
        pub fn $function<M: Permissioned>(left: impl Test<M>, right: impl Test<M>) -> impl Test<M> {
            $node(left, right)
        }

        impl<M: Permissioned, A: Test<M>, B: Test<M>> Test<M> for $node<A, B> {
            const READS_OBJECT: bool = A::READS_OBJECT || B::READS_OBJECT;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn test(&self, question: Question<'_, M>) -> Truth {
                self.0.test(question).$function(|| self.1.test(question))
            }

            #[cfg(feature = "sea-query")]
            fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
                Pred::$sql([self.0.sql(question), self.1.sql(question)])
            }
        }
    )*};
}

connectives! {
    and And all;
    or Or any;
}

struct Not<A>(A);

#[inline(always)]
pub fn not<M: Permissioned>(inner: impl Test<M>) -> impl Test<M> {
    Not(inner)
}

impl<M: Permissioned, A: Test<M>> Test<M> for Not<A> {
    const READS_OBJECT: bool = A::READS_OBJECT;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.test(question).not()
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        self.0.sql(question).not()
    }
}

struct IsSome<A>(A);

#[inline(always)]
pub fn is_some<M: Permissioned>(operand: impl Operand<M>) -> impl Test<M> {
    IsSome(operand)
}

impl<M: Permissioned, A: Operand<M>> Test<M> for IsSome<A> {
    const READS_OBJECT: bool = A::READS_OBJECT;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.any(question, &mut |_| Truth::Yes)
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        question.settled(self).unwrap_or_else(|| question.row.is_some(self.0.side(question)))
    }
}

struct IsTrue<A, F>(A, F);

/// `read` calls [`flag`](crate::model::user::flag).
#[inline(always)]
pub fn is_true<M: Permissioned, V: ?Sized>(
    operand: impl Operand<M, Value = V>,
    read: impl Fn(&V) -> bool + Send + Sync + 'static,
) -> impl Test<M> {
    IsTrue(operand, read)
}

impl<M, A, F> Test<M> for IsTrue<A, F>
where
    M: Permissioned,
    A: Operand<M>,
    F: Fn(&A::Value) -> bool + Send + Sync + 'static,
{
    const READS_OBJECT: bool = A::READS_OBJECT;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.any(question, &mut |value| (self.1)(value).into())
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        question.settled(self).unwrap_or_else(|| question.row.is_true(self.0.side(question)))
    }
}

#[diagnostic::on_unimplemented(
    message = "a condition cannot compare `{Self}` with `{R}`",
    label = "these are unlike types, or lack `PartialEq`",
    note = "both sides must have one type that implements `PartialEq`, apart from `Option` and other containers"
)]
pub trait Equatable<R: ?Sized>: PartialEq<R> {}

#[diagnostic::do_not_recommend]
impl<L: PartialEq<R> + ?Sized, R: ?Sized> Equatable<R> for L {}

#[diagnostic::on_unimplemented(
    message = "a condition cannot order `{Self}` and `{R}`",
    label = "these are unlike types, or lack `PartialOrd`",
    note = "both sides must have one type that implements `PartialOrd`, apart from `Option` and other containers"
)]
pub trait Orderable<R: ?Sized>: PartialOrd<R> {}

#[diagnostic::do_not_recommend]
impl<L: PartialOrd<R> + ?Sized, R: ?Sized> Orderable<R> for L {}

#[derive(Clone, Copy, PartialEq)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

macro_rules! operators {
    ($($function:ident $bound:ident $operator:tt;)*) => {$(
        #[inline(always)]
        pub fn $function<L: $bound<R> + ?Sized, R: ?Sized>((left, right): (&L, &R)) -> bool {
            *left $operator *right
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
    #[cfg_attr(not(feature = "sea-query"), expect(dead_code))]
    comparison: Comparison,
    holds: F,
}

/// `holds` calls the comparison's operator.
#[inline(always)]
pub fn compare<M: Permissioned, L: ?Sized, R: ?Sized>(
    left: impl Operand<M, Value = L>,
    right: impl Operand<M, Value = R>,
    comparison: Comparison,
    holds: impl Fn((&L, &R)) -> bool + Send + Sync + 'static,
) -> impl Test<M> {
    Compare { left, right, comparison, holds }
}

impl<M, A, B, F> Test<M> for Compare<A, B, F>
where
    M: Permissioned,
    A: Operand<M>,
    B: Operand<M>,
    F: Fn((&A::Value, &B::Value)) -> bool + Send + Sync + 'static,
{
    const READS_OBJECT: bool = A::READS_OBJECT || B::READS_OBJECT;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.left.any(question, &mut |left| {
            self.right.any(question, &mut |right| (self.holds)((left, right)).into())
        })
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        question.settled(self).unwrap_or_else(|| {
            let (left, right) = (self.left.side(question), self.right.side(question));
            question.row.compare(left, self.comparison, right)
        })
    }
}
