//! The operands of conditions: paths, followed through containers to values.

use std::any::Any;
use std::marker::PhantomData;

use super::description;
use super::path::{Path, PathText, given};
use super::truth::Truth;
use crate::decide::Question;
use crate::model::Permissioned;
use crate::model::binding::{Binder, BinderProbe, FieldBinder, Number};
use crate::model::nesting::{DepthProbe, Peel, Zero};
use crate::reason::Reason;

pub trait Operand<M: Permissioned>: Copy + Send + Sync + 'static {
    type Value: ?Sized + 'static;

    const READS_OBJECT: bool;
    const IS_PLAIN: bool;

    /// Whether `test` holds for one of the values. A missing value passes no test.
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&Self::Value) -> Truth)
    -> Truth;

    /// Tests the foreign key instead of the values. See [`Path::any_key`].
    fn any_key(&self, _: Question<'_, M>, _: &mut dyn FnMut(&dyn Any) -> Truth) -> Truth {
        Truth::NOT_LOADED
    }

    /// Like [`any`](Self::any), for the values inside `end`, a field that the path has already reached.
    fn any_in(end: &dyn Any, test: &mut dyn FnMut(&Self::Value) -> Truth) -> Truth;

    fn describe(&self) -> description::Operand;
}

struct Values<P, D, B> {
    path: P,
    binder: B,
    depth: PhantomData<fn() -> D>,
}

impl<P: Copy, D, B: Copy> Clone for Values<P, D, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P: Copy, D, B: Copy> Copy for Values<P, D, B> {}

/// An operand for the values at a path's end. The closures call the probes in generated code, where the
/// types are concrete.
#[inline(always)]
pub fn operand<M, E, D, V>(
    path: impl Path<M, End = E>,
    _depth: impl FnOnce(DepthProbe<E>) -> PhantomData<D>,
    binder: impl Fn(BinderProbe<V>) -> Binder<V> + Copy + Send + Sync + 'static,
) -> impl Operand<M, Value = V>
where
    M: Permissioned,
    E: Peel<D, Leaf = V> + 'static,
    D: 'static,
    V: ?Sized + 'static,
{
    Values { path, binder, depth: PhantomData }
}

/// Describes a field's plain values for SQL: their type, and how to bind them.
pub fn field_binder<E, D, V>(
    _depth: impl FnOnce(DepthProbe<E>) -> PhantomData<D>,
    binder: impl FnOnce(BinderProbe<V>) -> Binder<V>,
) -> FieldBinder
where
    E: Peel<D, Leaf = V> + 'static,
    V: ?Sized + 'static,
{
    binder(BinderProbe::NEW).for_field(any_in::<E, D, V>)
}

fn any_in<E, D, V>(end: &dyn Any, test: &mut dyn FnMut(&V) -> Truth) -> Truth
where
    E: Peel<D, Leaf = V> + 'static,
    V: ?Sized + 'static,
{
    end.downcast_ref::<E>().map_or(Truth::NOT_LOADED, |end| end.any(&mut |value| test(value)))
}

/// Whether the path ends at something that can hold more than one value.
pub const fn is_list<M: Permissioned, P: Path<M, End = E>, E: Peel<D>, D>(
    _path: fn() -> P,
    _depth: fn(DepthProbe<E>) -> PhantomData<D>,
) -> bool {
    E::TO_MANY
}

/// The operand of a number literal. Its type is not inferred yet, so `Number` gives the binder, not a probe.
#[inline(always)]
pub fn number<M: Permissioned, V: Number>(
    value: impl Fn() -> V + Copy + Send + Sync + 'static,
) -> impl Operand<M, Value = V> {
    let path = given::<_, _, false>(&PathText(Reason::NotLoaded { path: "a literal" }), value);
    operand(path, |_| PhantomData::<Zero>, |_| V::binder())
}

impl<M, P, D, B, V> Operand<M> for Values<P, D, B>
where
    M: Permissioned,
    P: Path<M, End: Peel<D, Leaf = V>>,
    D: 'static,
    B: Fn(BinderProbe<V>) -> Binder<V> + Copy + Send + Sync + 'static,
    V: ?Sized + 'static,
{
    type Value = V;

    const READS_OBJECT: bool = P::READS_OBJECT;
    const IS_PLAIN: bool = P::IS_PLAIN && <P::End as Peel<D>>::IS_PLAIN;

    #[cfg_attr(optimized, inline(always))]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&V) -> Truth) -> Truth {
        self.path.any(question, &mut |end| Peel::<D>::any(end, test))
    }

    fn any_key(&self, question: Question<'_, M>, test: &mut dyn FnMut(&dyn Any) -> Truth) -> Truth {
        self.path.any_key(question, test)
    }

    fn any_in(end: &dyn Any, test: &mut dyn FnMut(&V) -> Truth) -> Truth {
        any_in::<P::End, D, V>(end, test)
    }

    fn describe(&self) -> description::Operand {
        description::Operand {
            path: self.path.describe().ending_in_many(<P::End as Peel<D>>::TO_MANY),
            binder: (self.binder)(BinderProbe::NEW).for_field(<Self as Operand<M>>::any_in),
        }
    }
}
