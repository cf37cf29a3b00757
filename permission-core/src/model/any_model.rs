//! Models whose type is known only at run time.

use std::any::TypeId;
use std::marker::PhantomData;

use super::binding::FieldBinder;
use super::table::Table;
use super::user::{AnyUser, PermissionUser, cast_user};
use super::{ModelInfo, Permissioned};
use crate::decide::{ModelWide, Naming, Outcome, decide};
use crate::perm::{Permission, perm};
use crate::registry::slot::Slot;
use crate::rule::Rules;
use crate::rule::any_rule::Rule;

/// A type-erased model. Each method is compiled for every model in a program, so keep them few and small.
pub trait AnyModel: Sync {
    fn info(&self) -> &'static ModelInfo;

    fn model_type(&self) -> TypeId;

    fn user_type(&self) -> TypeId;

    fn slot(&self) -> &'static Slot;

    fn table(&self) -> &'static Table;

    fn user_id(&self) -> UserId;
    fn each_declared(&self, visit: &mut dyn FnMut(&Rule<'_>));

    /// Runs the inlined model-wide check (one with no object) for the permission at `index`.
    fn decide_model_wide(
        &self,
        user: Option<&dyn AnyUser>,
        index: u8,
        wide: ModelWide,
        naming: Naming,
    ) -> Outcome;
}

/// The id of a model's user type, as `#[derive(PermissionUser)]` describes it.
pub struct UserId {
    /// The user's table, and the field's name.
    pub field: Option<(&'static Table, &'static str)>,
    pub binder: fn() -> Option<FieldBinder>,
}

impl dyn AnyModel {
    pub(crate) fn permissions(&self) -> impl Iterator<Item = Permission> + use<> {
        self.info().perms.iter().map(Permission)
    }
}

struct Erased<M>(PhantomData<fn() -> M>);

pub(crate) const fn erase<M: Permissioned>() -> &'static dyn AnyModel {
    &Erased::<M>(PhantomData)
}

impl<M: Permissioned> AnyModel for Erased<M> {
    fn info(&self) -> &'static ModelInfo {
        M::__INFO
    }

    fn model_type(&self) -> TypeId {
        TypeId::of::<M>()
    }

    fn user_type(&self) -> TypeId {
        TypeId::of::<M::User>()
    }

    fn slot(&self) -> &'static Slot {
        M::__slot()
    }

    fn table(&self) -> &'static Table {
        M::__TABLE
    }

    fn user_id(&self) -> UserId {
        UserId { field: M::User::__id_field(), binder: M::User::__id_binder }
    }

    fn each_declared(&self, visit: &mut dyn FnMut(&Rule<'_>)) {
        M::__rules().each(visit);
    }

    fn decide_model_wide(
        &self,
        user: Option<&dyn AnyUser>,
        index: u8,
        wide: ModelWide,
        naming: Naming,
    ) -> Outcome {
        decide(cast_user(user)?, perm::<M>(index), wide.into(), naming)
    }
}
