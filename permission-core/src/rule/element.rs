//! `list.any(|x| ..)`, which holds if a single element passes the whole condition.

use std::any::Any;
use std::marker::PhantomData;

use super::Test;
use super::description::{self, Clause, Root, Visitor};
use super::operand::Operand;
use super::path::{Path, PathText};
use super::trail::Fuel;
use super::truth::Truth;
use crate::decide::{Element, Question};
use crate::model::Permissioned;

struct SomeElement<A, T>(A, T);

/// The test of `any`. `all(c)` is built from it, as `!any(!c)`.
#[inline(always)]
pub fn some_element<M: Permissioned, V: 'static>(
    elements: impl Operand<M, Value = V>,
    test: impl Test<M>,
) -> impl Test<M> {
    SomeElement(elements, test)
}

impl<M: Permissioned, A: Operand<M, Value: Sized>, T: Test<M>> Test<M> for SomeElement<A, T> {
    const READS_OBJECT: bool = A::READS_OBJECT || T::READS_OBJECT;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.any(question, &mut |value| {
            let element = Element { value, outer: question.element };
            self.1.test(Question { element: Some(&element), ..question })
        })
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        self.1.ends_within::<F>()
    }

    fn describe(&self) -> Clause {
        let open = |end: &dyn Any, visit: Visitor<'_>| {
            let mut each = |element: &A::Value| {
                visit(element);
                Truth::No
            };
            A::any_in(end, &mut each) == Truth::No
        };
        Clause::SomeElement { of: self.0.describe(), open, clause: Box::new(self.1.describe()) }
    }
}

struct OfElement<V, const OUTWARD: usize>(&'static PathText, PhantomData<fn() -> V>);

impl<V, const OUTWARD: usize> Clone for OfElement<V, OUTWARD> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V, const OUTWARD: usize> Copy for OfElement<V, OUTWARD> {}

/// The variable of the closure that is `OUTWARD` closures further out. `elements` only gives its type.
#[inline(always)]
pub fn of_element<M, A, V, const OUTWARD: usize>(
    text: &'static PathText,
    _elements: impl FnOnce() -> A,
) -> impl Path<M, End = V>
where
    M: Permissioned,
    A: Operand<M, Value = V>,
    V: 'static,
{
    OfElement::<V, OUTWARD>(text, PhantomData)
}

impl<M: Permissioned, V: 'static, const OUTWARD: usize> Path<M> for OfElement<V, OUTWARD> {
    type End = V;

    /// The enclosing `any` accounts for whether the elements come from the object.
    const READS_OBJECT: bool = false;

    #[cfg_attr(optimized, inline(always))]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&V) -> Truth) -> Truth {
        let element = (0..OUTWARD).fold(question.element, |element, _| element?.outer);
        self.0.blame(match element.and_then(|element| element.value.downcast_ref()) {
            Some(value) => test(value),
            None => Truth::NOT_LOADED,
        })
    }

    fn describe(&self) -> description::Path {
        self.0.starting_at(Root::Element(OUTWARD))
    }
}

/// Whether the operand is always exactly one value.
pub const fn is_plain<M: Permissioned, A: Operand<M>>(_: fn() -> A) -> bool {
    A::IS_PLAIN
}
