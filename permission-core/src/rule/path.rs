//! Paths: from the object, the user or a constant, through fields, to values.

use std::marker::PhantomData;

use super::truth::Truth;
use crate::decide::Question;
use crate::model::record::Hop;
#[cfg(feature = "sea-query")]
use crate::model::record::Record;
#[cfg(feature = "sea-query")]
use crate::sql::Route;
use crate::{Permissioned, Reason};

pub trait Path<M: Permissioned>: Send + Sync + 'static {
    type End: ?Sized + 'static;

    const READS_OBJECT: bool;

    /// The `Reason::NotLoaded` that names this path.
    #[cfg(feature = "sea-query")]
    fn not_loaded(&self) -> &'static Reason;

    /// The path as it was written.
    #[cfg(feature = "sea-query")]
    fn text(&self) -> &'static str {
        if let Reason::NotLoaded { path } = self.not_loaded() { path } else { "" }
    }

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

struct OfObject(&'static Reason);

#[inline(always)]
pub fn of_object<M: Permissioned>(not_loaded: &'static Reason) -> impl Path<M, End = M> {
    OfObject(not_loaded)
}

impl<M: Permissioned> Path<M> for OfObject {
    type End = M;

    const READS_OBJECT: bool = true;

    #[cfg(feature = "sea-query")]
    fn not_loaded(&self) -> &'static Reason {
        self.0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn any<'a>(&self, question: Question<'a, M>, test: &mut impl FnMut(&'a M) -> Truth) -> Truth {
        match question.scope.object {
            Some(object) => test(object).on_path(self.0),
            None => Truth::NO_OBJECT,
        }
    }
}

struct OfUser(&'static Reason);

#[inline(always)]
pub fn of_user<M: Permissioned>(not_loaded: &'static Reason) -> impl Path<M, End = M::User> {
    OfUser(not_loaded)
}

impl<M: Permissioned> Path<M> for OfUser {
    type End = M::User;

    const READS_OBJECT: bool = false;

    #[cfg(feature = "sea-query")]
    fn not_loaded(&self) -> &'static Reason {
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

struct Constant<F>(&'static Reason, F);

#[inline(always)]
pub fn constant<M: Permissioned, T: ?Sized + 'static>(
    not_loaded: &'static Reason,
    value: impl Fn() -> &'static T + Send + Sync + 'static,
) -> impl Path<M, End = T> {
    Constant(not_loaded, value)
}

impl<M, T, F> Path<M> for Constant<F>
where
    M: Permissioned,
    T: ?Sized + 'static,
    F: Fn() -> &'static T + Send + Sync + 'static,
{
    type End = T;

    const READS_OBJECT: bool = false;

    #[cfg(feature = "sea-query")]
    fn not_loaded(&self) -> &'static Reason {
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

    #[cfg(feature = "sea-query")]
    fn not_loaded(&self) -> &'static Reason {
        self.parent.not_loaded()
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
