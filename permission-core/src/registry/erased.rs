//! Models whose type is known only at run time.

use std::any::{Any, TypeId};
use std::marker::PhantomData;

use super::backend::AddedBackend;
use crate::decide::{Naming, Outcome, Scope, Wide, decide};
use crate::model::ModelInfo;
use crate::perm::perm;
use crate::perm_name::cast_user;
#[cfg(feature = "sea-query")]
use crate::sea_query::{Filter, Request, SqlError};
use crate::{
    BackendId, Explanation, ManifestModel, Permission, Permissioned, Reason, RegisteredHandler,
};

/// A model. Its permissions are given by their indexes.
pub trait AnyModel: Sync {
    fn info(&self) -> &'static ModelInfo;

    fn model_type(&self) -> TypeId;

    fn decide(
        &self,
        user: Option<&dyn Any>,
        index: u8,
        scope: Scope<'_, dyn Any>,
        naming: Naming,
    ) -> Outcome;

    fn explain_wide(&self, user: Option<&dyn Any>, index: u8, naming: Naming) -> Explanation;

    #[cfg(feature = "sea-query")]
    fn sql(&self, user: Option<&dyn Any>, index: u8, request: Request) -> Result<Filter, SqlError>;

    fn manifest(&self) -> ManifestModel;

    fn handler(&self) -> RegisteredHandler;

    /// Takes an [`AddedBackend`], and ignores one for another user type.
    fn add_backend(&self, backend: &dyn Any);

    fn remove_backend(&self, id: BackendId);

    /// Records that another model claims a permission's string too.
    fn contest(&self, index: u8);

    /// Ends discovery for this model.
    fn open(&self);
}

impl dyn AnyModel {
    pub(crate) fn permissions(&self) -> impl Iterator<Item = Permission> + use<> {
        self.info().perms.iter().map(Permission)
    }
}

struct Erased<M>(PhantomData<fn() -> M>);

pub(crate) fn erase<M: Permissioned>() -> &'static dyn AnyModel {
    &Erased::<M>(PhantomData)
}

impl<M: Permissioned> AnyModel for Erased<M> {
    fn info(&self) -> &'static ModelInfo {
        M::__INFO
    }

    fn model_type(&self) -> TypeId {
        TypeId::of::<M>()
    }

    fn decide(
        &self,
        user: Option<&dyn Any>,
        index: u8,
        scope: Scope<'_, dyn Any>,
        naming: Naming,
    ) -> Outcome {
        let wrong_model =
            const { &Reason::WrongModel { expected: M::__INFO.ident, found: "dyn Any" } };
        let object = scope.object.map(|object| object.downcast_ref::<M>().ok_or(wrong_model));
        let scope = Scope { object: object.transpose()?, wide: scope.wide };
        decide(cast_user(user)?, perm(index), scope, naming)
    }

    fn explain_wide(&self, user: Option<&dyn Any>, index: u8, naming: Naming) -> Explanation {
        let perm = perm::<M>(index);
        match cast_user(user) {
            Ok(user) => Explanation::of(user, perm, Wide::EveryOrCompat.into(), naming),
            Err(reason) => Explanation::unresolved(perm.as_str(), *reason),
        }
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, user: Option<&dyn Any>, index: u8, request: Request) -> Result<Filter, SqlError> {
        let perm = perm::<M>(index);
        let user =
            cast_user(user).map_err(|reason| SqlError::permission(perm.as_str(), *reason))?;
        request.filter(user, perm)
    }

    fn manifest(&self) -> ManifestModel {
        ManifestModel::of::<M>()
    }

    fn handler(&self) -> RegisteredHandler {
        RegisteredHandler::of::<M>()
    }

    fn add_backend(&self, backend: &dyn Any) {
        if let Some(backend) = backend.downcast_ref::<AddedBackend<M::User>>() {
            M::__slot().change(|changes| changes.backends.push((backend.id, backend.as_rule())));
        }
    }

    fn remove_backend(&self, id: BackendId) {
        M::__slot().change(|changes| changes.backends.retain(|(held, _)| *held != id));
    }

    fn contest(&self, index: u8) {
        M::__slot().change_during_discovery(|changes| changes.contested |= 1 << index);
    }

    fn open(&self) {
        M::__slot().change_during_discovery(|_| ());
    }
}
