//! `contains` and `intersects`, on lists and on bit sets, and `in` with a constant list.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use super::Test;
use super::by_id::{Operands, operands};
use super::description::{BitTest, Clause, Comparison};
use super::operand::Operand;
use super::truth::Truth;
use crate::decide::Question;
use crate::model::Permissioned;
use crate::model::binding::FieldBinder;
use crate::model::container::Container;

/// Picks the list or the bit set form of `contains`, since only a constant can tell the two apart.
/// Generated code calls `of`, and then `equate` on the result.
pub struct Contains<const IS_LIST: bool>;

impl Contains<true> {
    #[inline(always)]
    pub fn of<M: Permissioned, A: Operand<M>, B: Operand<M>>(
        (list, item): (A, B),
        _: BitTest,
        _: impl Fn(BitSet<'_, A::Value, true>),
    ) -> Operands<M, M::User, A, B, A::Value, B::Value> {
        operands(list, item)
    }
}

impl Contains<false> {
    /// `read` calls [`BitSet::word`].
    #[inline(always)]
    pub fn of<M: Permissioned, A: Operand<M>, B: Operand<M>, F, W>(
        (set, bits): (A, B),
        test: BitTest,
        read: F,
    ) -> Bits<M, A, B, F, ()>
    where
        F: Fn(BitSet<'_, A::Value, false>) -> Word<W>,
    {
        Bits { set, bits, test, read, as_set: (), model: PhantomData }
    }
}

pub struct BitSet<'a, T: ?Sized, const IS_LIST: bool>(pub &'a T);

/// The bits of an integer that is as wide as `W`.
pub struct Word<W>(u128, PhantomData<W>);

impl<T: ?Sized> BitSet<'_, T, true> {
    pub fn word<B>(&self, _: B) {}
}

impl<T: ?Sized> BitSet<'_, T, false> {
    /// `bits` is the result of the value's `bits()` method.
    #[inline(always)]
    pub fn word<B: Integer>(&self, bits: B) -> Word<B::Unsigned> {
        Word(bits.widened(), PhantomData)
    }
}

/// Gives `bits()` to the types that have none of their own. An integer is its own bits.
pub trait OwnBits {
    #[inline(always)]
    fn bits(&self) -> &Self {
        self
    }
}

impl<T: ?Sized> OwnBits for T {}

#[diagnostic::on_unimplemented(
    message = "`contains` and `intersects` cannot look into `{Self}`",
    label = "this is no list, no integer and no bit set",
    note = "a bit set has a method `bits()` that gives an integer, as those of `bitflags` do",
    note = "for a part of a string, call a function of your own, as in `mentions(title, \"word\")`"
)]
pub trait Integer {
    type Unsigned;

    fn widened(self) -> u128;
}

macro_rules! integers {
    ($($unsigned:ty: $($integer:ty),*;)*) => {$($(
        #[diagnostic::do_not_recommend]
        impl Integer for $integer {
            type Unsigned = $unsigned;

            #[inline(always)]
            fn widened(self) -> u128 {
                self as $unsigned as u128
            }
        }

        #[diagnostic::do_not_recommend]
        impl Integer for &$integer {
            type Unsigned = $unsigned;

            #[inline(always)]
            fn widened(self) -> u128 {
                (*self).widened()
            }
        }
    )*)*};
}

integers! { u8: u8, i8; u16: u16, i16; u32: u32, i32; u64: u64, i64; u128: u128, i128; usize: usize, isize; }

#[diagnostic::on_unimplemented(
    message = "a bit test needs one type on both sides, but has `{L}` and `{Self}`",
    label = "these are unlike types",
    note = "for an integer field, write `Flags::NAME.bits()` or `Enum::Name as i32`"
)]
pub trait SameBits<L: ?Sized> {
    fn as_set(&self) -> &L;
}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> SameBits<T> for T {
    #[inline(always)]
    fn as_set(&self) -> &T {
        self
    }
}

/// The argument of a bit test, whose set has the type `L`.
pub struct Wanted<'a, L: ?Sized, R: ?Sized>(&'a R, PhantomData<fn(&L)>);

impl<'a, L: ?Sized, R: ?Sized> Wanted<'a, L, R> {
    #[inline(always)]
    pub fn equal(self) -> &'a L
    where
        R: SameBits<L>,
    {
        self.0.as_set()
    }
}

pub struct Bits<M, A, B, F, S> {
    set: A,
    bits: B,
    test: BitTest,
    read: F,
    as_set: S,
    model: PhantomData<fn() -> M>,
}

impl<M: Permissioned, A: Operand<M>, B: Operand<M>, F> Bits<M, A, B, F, ()> {
    /// `as_set` calls [`Wanted::equal`].
    #[inline(always)]
    pub fn equate<W>(
        self,
        as_set: impl Fn(Wanted<'_, A::Value, B::Value>) -> &A::Value + Copy + Send + Sync + 'static,
    ) -> impl Test<M>
    where
        F: Fn(BitSet<'_, A::Value, false>) -> Word<W> + Copy + Send + Sync + 'static,
    {
        let Self { set, bits, test, read, model, .. } = self;
        Bits { set, bits, test, read, as_set, model }
    }
}

impl<M, A, B, F, S, W> Test<M> for Bits<M, A, B, F, S>
where
    M: Permissioned,
    A: Operand<M>,
    B: Operand<M>,
    F: Fn(BitSet<'_, A::Value, false>) -> Word<W> + Copy + Send + Sync + 'static,
    S: Fn(Wanted<'_, A::Value, B::Value>) -> &A::Value + Copy + Send + Sync + 'static,
{
    const READS_OBJECT: bool = A::READS_OBJECT || B::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let word = |value: &A::Value| (self.read)(BitSet(value)).0;
        self.set.any(question, &mut |set| {
            self.bits.any(question, &mut |bits| {
                self.test.holds(word(set), word((self.as_set)(Wanted(bits, PhantomData)))).into()
            })
        })
    }

    fn describe(&self) -> Clause {
        type Each<'a> = &'a mut dyn FnMut(&u128) -> Truth;
        let Self { test, read, as_set, .. } = *self;
        let sets = move |end: &dyn Any, each: Each<'_>| {
            A::any_in(end, &mut |it| each(&read(BitSet(it)).0))
        };
        let wanted = move |end: &dyn Any, each: Each<'_>| {
            B::any_in(end, &mut |it| each(&read(BitSet(as_set(Wanted(it, PhantomData)))).0))
        };
        let (mut left, mut right) = (self.set.describe(), self.bits.describe());
        (left.binder, right.binder) = (FieldBinder::of_bits(sets), FieldBinder::of_bits(wanted));
        Clause::Compare {
            left,
            comparison: Comparison::Bits(test, 8 * size_of::<W>()),
            right,
            holds: Arc::new(move |left, right| {
                sets(left, &mut |set| wanted(right, &mut |bits| test.holds(*set, *bits).into()))
            }),
        }
    }
}

impl BitTest {
    #[inline(always)]
    fn holds(self, left: u128, right: u128) -> bool {
        match self {
            Self::Contains => left & right == right,
            Self::IsContained => left & right == left,
            Self::Intersects => left & right != 0,
        }
    }
}

#[diagnostic::on_unimplemented(
    message = "`in` takes a constant array or slice, but this is `{Self}`",
    note = "write the list out, as in `a in [B, C]`, or compare with `==`"
)]
pub trait ConstantList {
    type Item;

    fn as_slice(&self) -> &[Self::Item];
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty => $item:ty: |$it:ident| $slice:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> ConstantList for $list {
            type Item = $item;

            #[inline(always)]
            fn as_slice(&self) -> &[$item] {
                let $it = self;
                $slice
            }
        }
    )*};
}

lists! {
    [T] [T] => T: |it| it;
    [T, const N: usize] [T; N] => T: |it| it;
    [L: ConstantList + ?Sized] &L => L::Item: |it| L::as_slice(it);
}

/// The list of an `in`. Unlike a slice, it is a list even if its items are bytes.
pub struct Among<T: 'static>(&'static [T]);

#[inline(always)]
pub fn among<L: ConstantList>(list: &'static L) -> Among<L::Item> {
    Among(list.as_slice())
}

impl<T> Container for Among<T> {
    type Item = T;
    const MANY: bool = true;

    #[inline]
    fn items(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}
