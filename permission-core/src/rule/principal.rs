//! The kinds of principal that are no person: the rule `principal(key, ..)`, and the path `user.key`.

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use super::Test;
use super::description::{self, Clause, Root, Step, Visitor, Who};
use super::path::{Path, PathText, hop, of_user};
use super::truth::Truth;
use crate::decide::Question;
use crate::model::Permissioned;
use crate::model::principals::NO_KIND;
use crate::model::record::{Hop, Record};
use crate::model::user::PermissionUser;

struct IsOfKind(u8);

#[inline(always)]
pub fn principal<M: Permissioned>(kind: u8) -> impl Test<M> {
    IsOfKind(kind)
}

impl<M: Permissioned> Test<M> for IsOfKind {
    const READS_OBJECT: bool = false;

    #[inline(always)]
    fn test(&self, question: Question<'_, M>) -> Truth {
        (question.principal.and_then(M::User::__kind) == Some(self.0)).into()
    }

    fn describe(&self) -> Clause {
        Clause::Who(Who::Principal(self.0))
    }
}

/// The first field of a path from the user. A macro cannot see whether that is a kind of principal, so a
/// constant says: for `NO_KIND` the methods are inherent, and else they are those of `KindField`.
pub struct UserField<const KIND: u8>;

pub struct KindField<const KIND: u8>;

impl<const KIND: u8> Deref for UserField<KIND> {
    type Target = KindField<KIND>;

    #[inline(always)]
    fn deref(&self) -> &KindField<KIND> {
        &KindField
    }
}

impl UserField<NO_KIND> {
    #[inline(always)]
    pub fn path<M: Permissioned<User = U>, U: Hop + 'static, T: 'static, F>(
        self,
        (text, name): (&'static PathText, &'static str),
        get: F,
    ) -> impl Path<M, End = T>
    where
        F: Fn(&U::Target) -> &T + Copy + Send + Sync + 'static,
    {
        hop(of_user(text), name, get)
    }

    /// The field, for a call. If it is missing, the error is the truth value of the whole test.
    #[inline(always)]
    pub fn read<U: Hop, T>(self, user: &U, get: impl Fn(&U::Target) -> &T) -> Result<&T, Truth> {
        super::call::only_struct(user).map(get)
    }
}

impl<const KIND: u8> KindField<KIND> {
    #[inline(always)]
    pub fn path<M: Permissioned<User = U>, U: Record + PermissionUser, T: 'static, F>(
        &self,
        (text, name): (&'static PathText, &'static str),
        get: F,
    ) -> impl Path<M, End = T> + use<M, U, T, F, KIND>
    where
        F: Fn(&U) -> Option<&T> + Copy + Send + Sync + 'static,
    {
        OfKind::<F, KIND> { text, name, get }
    }

    #[inline(always)]
    pub fn read<'a, U, T>(
        &self,
        user: &'a U,
        get: impl Fn(&U) -> Option<&T>,
    ) -> Result<&'a T, Truth> {
        get(user).ok_or(Truth::No)
    }
}

#[derive(Clone, Copy)]
struct OfKind<F, const KIND: u8> {
    text: &'static PathText,
    name: &'static str,
    get: F,
}

impl<M, F, T, const KIND: u8> Path<M> for OfKind<F, KIND>
where
    M: Permissioned<User: Record>,
    F: Fn(&M::User) -> Option<&T> + Copy + Send + Sync + 'static,
    T: 'static,
{
    type End = T;

    const READS_OBJECT: bool = false;
    const IS_PLAIN: bool = false;

    #[inline]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&T) -> Truth) -> Truth {
        self.text.blame(question.principal.and_then(|it| (self.get)(it)).map_or(Truth::No, test))
    }

    fn describe(&self) -> description::Path {
        let get = self.get;
        let step = Step {
            table: <M::User as Record>::__TABLE,
            field: self.name,
            is_many: false,
            open: |principal: &dyn Any, visit: Visitor<'_>| {
                if principal.downcast_ref().and_then(M::User::__kind) == Some(KIND) {
                    visit(principal);
                }
                true
            },
            read: Arc::new(move |principal| Some(get(principal.downcast_ref()?)? as _)),
        };
        description::Path {
            steps: vec![step],
            is_of_kind: true,
            ..self.text.starting_at(Root::User)
        }
    }
}
