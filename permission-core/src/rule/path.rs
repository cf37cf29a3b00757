//! Paths: from the object, the user or a constant, through fields, to values.

use std::marker::PhantomData;

use super::truth::{Doubt, Truth};
use crate::Permissioned;
use crate::decide::Question;
use crate::record::Hop;
#[cfg(feature = "sea-query")]
use crate::record::Record;
#[cfg(feature = "sea-query")]
use crate::sea_query::Route;

pub trait Path<M: Permissioned>: Send + Sync + 'static {
    type End: ?Sized + 'static;

    const READS_OBJECT: bool;

    /// The path as it was written.
    fn text(&self) -> &'static str;

    /// Whether `test` holds for a value at the path's end.
    fn any<'a>(
        &self,
        question: Question<'a, M>,
        test: &mut impl FnMut(&'a Self::End) -> Truth,
    ) -> Truth;

    /// The fields on the way.
    #[cfg(feature = "sea-query")]
    fn route(&self) -> Route {
        Route::new(self.text())
    }
}

struct OfObject(&'static str);

#[inline(always)]
pub fn of_object<M: Permissioned>(text: &'static str) -> impl Path<M, End = M> {
    OfObject(text)
}

impl<M: Permissioned> Path<M> for OfObject {
    type End = M;

    const READS_OBJECT: bool = true;

    #[inline(always)]
    fn text(&self) -> &'static str {
        self.0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn any<'a>(&self, question: Question<'a, M>, test: &mut impl FnMut(&'a M) -> Truth) -> Truth {
        match question.object() {
            Some(object) => test(object).on_path(self.0),
            None => Truth::Unknown(Doubt::NoObject),
        }
    }
}

struct OfUser(&'static str);

#[inline(always)]
pub fn of_user<M: Permissioned>(text: &'static str) -> impl Path<M, End = M::User> {
    OfUser(text)
}

impl<M: Permissioned> Path<M> for OfUser {
    type End = M::User;

    const READS_OBJECT: bool = false;

    #[inline(always)]
    fn text(&self) -> &'static str {
        self.0
    }

    #[inline]
    fn any<'a>(
        &self,
        question: Question<'a, M>,
        test: &mut impl FnMut(&'a M::User) -> Truth,
    ) -> Truth {
        question.user.map_or(Truth::No, test).on_path(self.0)
    }
}

struct Constant<F>(&'static str, F);

#[inline(always)]
pub fn constant<M: Permissioned, T: ?Sized + 'static>(
    text: &'static str,
    value: impl Fn() -> &'static T + Send + Sync + 'static,
) -> impl Path<M, End = T> {
    Constant(text, value)
}

impl<M, T, F> Path<M> for Constant<F>
where
    M: Permissioned,
    T: ?Sized + 'static,
    F: Fn() -> &'static T + Send + Sync + 'static,
{
    type End = T;

    const READS_OBJECT: bool = false;

    #[inline(always)]
    fn text(&self) -> &'static str {
        self.0
    }

    #[inline]
    fn any<'a>(&self, _: Question<'a, M>, test: &mut impl FnMut(&'a T) -> Truth) -> Truth {
        test((self.1)()).on_path(self.0)
    }
}

struct Field<P, F, T: ?Sized> {
    parent: P,
    get: F,
    end: PhantomData<fn(&T)>,
}

/// Continues a path to one field of the struct at its end.
#[inline(always)]
pub fn hop<M: Permissioned, P: Path<M, End = E>, E: Hop + ?Sized + 'static, T: ?Sized + 'static>(
    parent: P,
    get: impl Fn(&E::Target) -> &T + Send + Sync + 'static,
) -> impl Path<M, End = T> {
    Field { parent, get, end: PhantomData }
}

impl<M, P, F, T> Path<M> for Field<P, F, T>
where
    M: Permissioned,
    P: Path<M, End: Hop>,
    F: Fn(&<P::End as Hop>::Target) -> &T + Send + Sync + 'static,
    T: ?Sized + 'static,
{
    type End = T;

    const READS_OBJECT: bool = P::READS_OBJECT;

    #[inline(always)]
    fn text(&self) -> &'static str {
        self.parent.text()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn any<'a>(&self, question: Question<'a, M>, test: &mut impl FnMut(&'a T) -> Truth) -> Truth {
        self.parent.any(question, &mut |end| end.__any(&mut |record| test((self.get)(record))))
    }

    #[cfg(feature = "sea-query")]
    fn route(&self) -> Route {
        let route = self.parent.route().ending_in_many(<P::End as Hop>::TO_MANY);
        route.then_field_of(<<P::End as Hop>::Target as Record>::__TABLE)
    }
}
