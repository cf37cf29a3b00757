//! The conditions of `when(...)`.

use super::Test;
use super::operand::Operand;
use super::truth::Truth;
use crate::Permissioned;
use crate::decide::Question;
#[cfg(feature = "sea-query")]
use crate::sea_query::{Comparison, Pred, SqlQuestion};
use crate::user::Flag;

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

struct IsTrue<A>(A);

#[inline(always)]
pub fn is_true<M: Permissioned, V: Flag + ?Sized>(
    operand: impl Operand<M, Value = V>,
) -> impl Test<M> {
    IsTrue(operand)
}

impl<M: Permissioned, A: Operand<M, Value: Flag>> Test<M> for IsTrue<A> {
    const READS_OBJECT: bool = A::READS_OBJECT;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.any(question, &mut |value| value.get().into())
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        question.settled(self).unwrap_or_else(|| question.row.is_true(self.0.side(question)))
    }
}

#[diagnostic::on_unimplemented(
    message = "a condition cannot compare `{Self}` with `{R}`",
    label = "these are not like types",
    note = "both sides must have one type that implements `PartialEq`, apart from `Option` and other containers"
)]
pub trait Equatable<R: ?Sized>: PartialEq<R> {}

#[diagnostic::do_not_recommend]
impl<L: PartialEq<R> + ?Sized, R: ?Sized> Equatable<R> for L {}

#[diagnostic::on_unimplemented(
    message = "a condition cannot order `{Self}` and `{R}`",
    label = "these are not like types that have an order",
    note = "both sides must have one type that implements `PartialOrd`, apart from `Option` and other containers"
)]
pub trait Orderable<R: ?Sized>: PartialOrd<R> {}

#[diagnostic::do_not_recommend]
impl<L: PartialOrd<R> + ?Sized, R: ?Sized> Orderable<R> for L {}

macro_rules! comparisons {
    ($($function:ident $node:ident $bound:ident $operator:tt;)*) => {$(
        struct $node<A, B>(A, B);

        #[inline(always)]
        pub fn $function<M: Permissioned, L: $bound<R> + ?Sized, R: ?Sized>(
            left: impl Operand<M, Value = L>,
            right: impl Operand<M, Value = R>,
        ) -> impl Test<M> {
            $node(left, right)
        }

        impl<M, A, B> Test<M> for $node<A, B>
        where
            M: Permissioned,
            A: Operand<M, Value: $bound<B::Value>>,
            B: Operand<M>,
        {
            const READS_OBJECT: bool = A::READS_OBJECT || B::READS_OBJECT;

            #[inline]
            fn test(&self, question: Question<'_, M>) -> Truth {
                self.0.any(question, &mut |left| {
                    self.1.any(question, &mut |right| (*left $operator *right).into())
                })
            }

            #[cfg(feature = "sea-query")]
            fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
                question.settled(self).unwrap_or_else(|| {
                    let (left, right) = (self.0.side(question), self.1.side(question));
                    question.row.compare(left, Comparison::$node, right)
                })
            }
        }
    )*};
}

comparisons! {
    equal Equal Equatable ==;
    less Less Orderable <;
    less_or_equal LessOrEqual Orderable <=;
    greater Greater Orderable >;
    greater_or_equal GreaterOrEqual Orderable >=;
}
