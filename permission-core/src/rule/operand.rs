//! The operands of conditions: paths, followed through containers to values.

use std::marker::PhantomData;
use std::ops::Deref;

use super::path::Path;
use super::truth::Truth;
use crate::Permissioned;
use crate::decide::Question;
use crate::model::nesting::{DepthProbe, Peel};
#[cfg(feature = "sea-query")]
use crate::sql::{Binder, Side, SqlQuestion};

pub trait Operand<M: Permissioned>: Send + Sync + 'static {
    type Value: ?Sized + 'static;

    const READS_OBJECT: bool;

    /// Whether `test` holds for one of the values. A missing value passes no test.
    fn any<'a>(
        &self,
        question: Question<'a, M>,
        test: &mut impl FnMut(&'a Self::Value) -> Truth,
    ) -> Truth;

    #[cfg(feature = "sea-query")]
    fn side(&self, question: &SqlQuestion<'_, M>) -> Side;
}

/// What SQL knows about values of type `T`: nothing, without the feature.
#[cfg(not(feature = "sea-query"))]
pub struct Binder<T: ?Sized>(PhantomData<fn(&T)>);

/// A probe like [`DepthProbe`]: `probe.binder()` says how `T` is stored.
pub struct BinderProbe<T: ?Sized, Level>(PhantomData<fn(&T, Level)>);

pub struct Level<const N: u8>;

macro_rules! falls_back {
    ($($from:literal => $to:literal),*) => {$(
        impl<T: ?Sized + 'static> Deref for BinderProbe<T, Level<$from>> {
            type Target = BinderProbe<T, Level<$to>>;

            fn deref(&self) -> &Self::Target {
                &BinderProbe(PhantomData)
            }
        }
    )*};
}

falls_back!(0 => 1, 1 => 2, 2 => 3, 3 => 4, 4 => 5);

#[cfg(not(feature = "sea-query"))]
impl<T: ?Sized> BinderProbe<T, Level<0>> {
    pub fn binder(&self) -> Binder<T> {
        Binder(PhantomData)
    }
}

struct Values<P, D, B> {
    path: P,
    #[cfg_attr(not(feature = "sea-query"), expect(dead_code))]
    binder: B,
    depth: PhantomData<fn() -> D>,
}

#[inline(always)]
pub fn operand<M, E, D, V>(
    path: impl Path<M, End = E>,
    _depth: impl FnOnce(DepthProbe<E>) -> PhantomData<D>,
    binder: impl Fn(BinderProbe<V, Level<0>>) -> Binder<V> + Send + Sync + 'static,
) -> impl Operand<M, Value = V>
where
    M: Permissioned,
    E: Peel<D, Leaf = V> + ?Sized + 'static,
    D: 'static,
    V: ?Sized + 'static,
{
    Values { path, binder, depth: PhantomData }
}

impl<M, P, D, B, V> Operand<M> for Values<P, D, B>
where
    M: Permissioned,
    P: Path<M, End: Peel<D, Leaf = V>>,
    D: 'static,
    B: Fn(BinderProbe<V, Level<0>>) -> Binder<V> + Send + Sync + 'static,
    V: ?Sized + 'static,
{
    type Value = V;

    const READS_OBJECT: bool = P::READS_OBJECT;

    #[inline]
    fn any<'a>(&self, question: Question<'a, M>, test: &mut impl FnMut(&'a V) -> Truth) -> Truth {
        self.path.any(question, &mut |end| Peel::<D>::any(end, test))
    }

    #[cfg(feature = "sea-query")]
    fn side(&self, question: &SqlQuestion<'_, M>) -> Side {
        let binder = (self.binder)(BinderProbe(PhantomData));
        if P::READS_OBJECT {
            let route = self.path.route();
            return binder.column(route.ending_in_many(<P::End as Peel<D>>::TO_MANY));
        }
        let mut values = Vec::new();
        let truth = Operand::any(self, question.without_object(), &mut |value| {
            values.push(value);
            Truth::No
        });
        binder.values(self.path.text(), values, truth)
    }
}
