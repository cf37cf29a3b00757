//! Function calls in a condition whose arguments are fields of the user or of the object.

use std::any::Any;
use std::cell::OnceCell;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use super::any_rule::AnyQuestion;
use super::description::{Clause, Root, Visitor};
use super::operand::{Operand, operand};
use super::path::{Path, PathText};
use super::trail::Fuel;
use super::truth::Truth;
use super::{Test, description, moment};
use crate::decide::Question;
use crate::model::Permissioned;
use crate::model::binding::{Binder, BinderProbe};
use crate::model::container::MaybeLoaded;
use crate::model::nesting::{DepthProbe, Next, Peel, ValuesAt, Zero};
use crate::model::record::Hop;
use crate::reason::Reason;

/// The result of reading an argument. If it is missing, the error is the truth value of the whole test.
type Read<T> = Result<T, Truth>;

/// The user and the object from which a call's arguments are read.
pub struct Sources<'a, M: Permissioned>(Option<&'a M::User>, Option<&'a M>);

impl<'a, M: Permissioned> Sources<'a, M> {
    #[inline(always)]
    pub fn user(&self) -> Read<&'a M::User> {
        self.0.ok_or(Truth::No)
    }

    #[inline(always)]
    pub fn object(&self) -> Read<&'a M> {
        self.1.ok_or(Truth::NO_OBJECT)
    }
}

/// The struct in a field that holds at most one.
#[inline(always)]
pub fn only_struct<E: Hop>(field: &E) -> Read<&E::Target> {
    let mut found = None;
    let truth = field.__any(&mut |it| found.replace(it).is_none().into());
    found.ok_or(truth)
}

/// The field's value, unwrapped from any `Option`, `MaybeLoaded` or once-cell.
#[inline(always)]
pub fn argument<E: Peel<D>, D>(
    field: &E,
    _depth: impl FnOnce(DepthProbe<E>) -> PhantomData<D>,
) -> Read<&E::Leaf> {
    let mut found = None;
    let truth = field.any(&mut |it| found.replace(it).is_none().into());
    found.ok_or(truth)
}

/// A type that has `D` wrappers around its value, each of which may be empty.
pub trait Optional<D> {}

impl<T: ?Sized> Optional<Zero> for T {}
impl<T: Optional<D>, D> Optional<Next<D>> for Option<T> {}
impl<T: Optional<D>, D> Optional<Next<D>> for MaybeLoaded<T> {}
impl<T: Optional<D>, D> Optional<Next<D>> for OnceCell<T> {}
impl<T: Optional<D>, D> Optional<Next<D>> for OnceLock<T> {}

impl<T: Optional<D> + ?Sized, D> ValuesAt<T, D> {
    pub fn argument_depth(&self) -> PhantomData<D> {
        PhantomData
    }
}

/// A function's return value. Generated code calls `returned` on it.
pub struct Output<T>(pub T);

/// A call's result. A path can end only at an owned value, so a `&str` that borrows from an argument is
/// carried in the second field, and a check need not copy it.
pub struct Returned<'a, K>(K, Option<&'a str>);

pub struct Owned<T>(T);
pub struct Text;

impl<'a> Output<&'a str> {
    #[inline(always)]
    pub fn returned(self) -> Returned<'a, Text> {
        Returned(Text, Some(self.0))
    }
}

impl<'a> Output<Option<&'a str>> {
    #[inline(always)]
    pub fn returned(self) -> Returned<'a, Text> {
        Returned(Text, self.0)
    }
}

pub trait OwnedOutput<T> {
    fn returned<'a>(self) -> Returned<'a, Owned<T>>;
}

impl<T> OwnedOutput<T> for Output<T> {
    #[inline(always)]
    fn returned<'a>(self) -> Returned<'a, Owned<T>> {
        Returned(Owned(self.0), None)
    }
}

/// The kind of a call's result: [`Owned`] or [`Text`].
pub trait Kind: Sized + 'static {
    type End: 'static;

    fn owned(returned: Returned<'_, Self>) -> Self::End;
}

impl<T: 'static> Kind for Owned<T> {
    type End = T;

    #[inline(always)]
    fn owned(Returned(Owned(value), _): Returned<'_, Self>) -> T {
        value
    }
}

impl Kind for Text {
    type End = Option<String>;

    fn owned(returned: Returned<'_, Self>) -> Option<String> {
        returned.1.map(str::to_owned)
    }
}

/// A kind of result that can lend its values, which have the type `V` and are inside `D` containers.
pub trait Lends<D, V: ?Sized>: Kind {
    fn any(returned: Returned<'_, Self>, test: &mut impl FnMut(&V) -> Truth) -> Truth;
}

impl<T: Peel<D, Leaf = V> + 'static, D, V: ?Sized> Lends<D, V> for Owned<T> {
    #[inline(always)]
    fn any(
        Returned(Owned(value), _): Returned<'_, Self>,
        test: &mut impl FnMut(&V) -> Truth,
    ) -> Truth {
        value.any(test)
    }
}

impl<D> Lends<D, str> for Text {
    #[inline(always)]
    fn any(returned: Returned<'_, Self>, test: &mut impl FnMut(&str) -> Truth) -> Truth {
        returned.1.map_or(Truth::No, test)
    }
}

#[derive(Clone, Copy)]
pub struct Call<F, const READS_OBJECT: bool> {
    text: &'static PathText,
    run: F,
    arguments: fn() -> Vec<description::Argument>,
}

/// `arguments` describes the fields that `run` reads.
#[inline(always)]
pub fn call<M: Permissioned, K, F, const READS_OBJECT: bool>(
    text: &'static PathText,
    run: F,
    arguments: fn() -> Vec<description::Argument>,
) -> Call<F, READS_OBJECT>
where
    F: for<'a> Fn(Sources<'a, M>) -> Read<Returned<'a, K>>,
{
    Call { text, run, arguments }
}

pub fn arguments<const N: usize>(all: [description::Argument; N]) -> Vec<description::Argument> {
    all.into()
}

pub fn described<M: Permissioned>(
    operand: impl Operand<M>,
    whole: impl Operand<M>,
) -> description::Argument {
    description::Argument { operand: operand.describe(), whole: whole.describe().binder }
}

impl<F, const READS_OBJECT: bool> Call<F, READS_OBJECT> {
    #[inline(always)]
    fn test<M: Permissioned, K>(
        &self,
        question: Question<'_, M>,
        test: impl FnOnce(Returned<'_, K>) -> Truth,
    ) -> Truth
    where
        F: for<'a> Fn(Sources<'a, M>) -> Read<Returned<'a, K>>,
    {
        let returned = (self.run)(Sources(question.principal, question.scope.object));
        self.text.blame(returned.map_or_else(|without_result| without_result, test))
    }
}

impl<M, K, F, const READS_OBJECT: bool> Path<M> for Call<F, READS_OBJECT>
where
    M: Permissioned,
    K: Kind,
    F: for<'a> Fn(Sources<'a, M>) -> Read<Returned<'a, K>> + Copy + Send + Sync + 'static,
{
    type End = K::End;

    const READS_OBJECT: bool = READS_OBJECT;

    #[inline]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&K::End) -> Truth) -> Truth {
        if moment::is_frozen() && moment::can_repeat(question.principal, READS_OBJECT) {
            let run = || (self.run)(Sources(question.principal, None)).map(K::owned);
            return self.text.blame(match &*moment::first_result::<F, _>(run) {
                Ok(result) => test(result),
                Err(without_result) => *without_result,
            });
        }
        self.test(question, |returned| test(&K::owned(returned)))
    }

    fn describe(&self) -> description::Path {
        let call = *self;
        let run = move |question: &AnyQuestion<'_>, visit: Visitor<'_>| match question.typed::<M>()
        {
            Some(question) => Path::any(&call, question, &mut |end| {
                visit(end);
                Truth::Yes
            }),
            None => Truth::Unknown(&Reason::WrongUserType),
        };
        let (run, arguments) = (Arc::new(run), (self.arguments)());
        self.text.starting_at(Root::Call(description::Call {
            run,
            arguments,
            reads_object: READS_OBJECT,
        }))
    }
}

struct CallValues<C, A, D>(C, A, PhantomData<fn() -> D>);

impl<C: Copy, A: Copy, D> Clone for CallValues<C, A, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: Copy, A: Copy, D> Copy for CallValues<C, A, D> {}

/// Like [`operand`], but a returned `&str` is not copied.
#[inline(always)]
pub fn call_operand<M, K, F, D, V, const READS_OBJECT: bool>(
    call: Call<F, READS_OBJECT>,
    depth: impl FnOnce(DepthProbe<K::End>) -> PhantomData<D>,
    binder: impl Fn(BinderProbe<V>) -> Binder<V> + Copy + Send + Sync + 'static,
) -> impl Operand<M, Value = V>
where
    M: Permissioned,
    F: for<'a> Fn(Sources<'a, M>) -> Read<Returned<'a, K>> + Copy + Send + Sync + 'static,
    K: Lends<D, V, End: Peel<D, Leaf = V>>,
    D: 'static,
    V: ?Sized + 'static,
{
    CallValues(call, operand(call, depth, binder), PhantomData::<fn() -> D>)
}

impl<M, K, F, A, D, const READS_OBJECT: bool> Operand<M> for CallValues<Call<F, READS_OBJECT>, A, D>
where
    M: Permissioned,
    F: for<'a> Fn(Sources<'a, M>) -> Read<Returned<'a, K>> + Copy + Send + Sync + 'static,
    A: Operand<M>,
    K: Lends<D, A::Value>,
    D: 'static,
{
    type Value = A::Value;

    const READS_OBJECT: bool = READS_OBJECT;
    const IS_PLAIN: bool = A::IS_PLAIN;

    #[inline]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&A::Value) -> Truth) -> Truth {
        if moment::is_frozen() {
            return self.1.any(question, test);
        }
        self.0.test(question, |returned| K::any(returned, test))
    }

    fn any_in(end: &dyn Any, test: &mut dyn FnMut(&A::Value) -> Truth) -> Truth {
        A::any_in(end, test)
    }

    fn describe(&self) -> description::Operand {
        self.1.describe()
    }
}

struct WithCall<F>(F);

/// Wraps a test that passes a field of the object to a call, and reads no variable of an enclosing
/// closure. SQL cannot run such a test, but a check can run it by itself.
#[inline(always)]
pub fn with_call<M: Permissioned, T: Test<M>>(
    test: impl Fn() -> T + Copy + Send + Sync + 'static,
) -> impl Test<M> {
    WithCall(test)
}

impl<M: Permissioned, T: Test<M>, F: Fn() -> T + Copy + Send + Sync + 'static> Test<M>
    for WithCall<F>
{
    const READS_OBJECT: bool = true;

    #[cfg_attr(optimized, inline(always))]
    fn test(&self, question: Question<'_, M>) -> Truth {
        (self.0)().test(question)
    }

    #[inline]
    fn ends_within<G: Fuel>(&self) -> bool {
        (self.0)().ends_within::<G>()
    }

    fn describe(&self) -> Clause {
        let test = self.0;
        let holds = move |question: &AnyQuestion<'_>| match question.typed() {
            Some(question) => test().test(question),
            None => Truth::Unknown(&Reason::WrongUserType),
        };
        Clause::WithCall(Box::new(test().describe()), Arc::new(holds))
    }
}
