//! Backends: the last to be asked, for every model of a user type.

use std::any::{Any, TypeId};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::registry;
use crate::decide::{Question, Wide};
use crate::rule::truth::Truth;
use crate::rule::{Rule, RuleKind, Site, Test, added};
#[cfg(feature = "sea-query")]
use crate::sea_query::{Pred, SqlError, SqlQuestion};
use crate::{Permission, PermissionUser, Permissioned};

/// A source of permissions for every model whose user type is `U`.
///
/// It is asked about active users, when no `deny` refuses and nothing else grants.
pub trait PermissionBackend<U: PermissionUser>: Send + Sync + 'static {
    /// Whether it grants the permission. `obj` is the permission's model; no
    /// object means "on every object".
    fn has_perm(&self, user: &U, perm: Permission, obj: Option<&dyn Any>) -> bool;

    /// Whether it might grant the permission on some object. The default is `true`.
    fn could_have_perm(&self, user: &U, perm: Permission) -> bool {
        let _ = (user, perm);
        true
    }
}

/// One backend that [`add_backend`] added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BackendId(u64);

pub(super) struct AddedBackend<U> {
    pub id: BackendId,
    name: &'static str,
    site: Site,
    backend: Arc<dyn PermissionBackend<U>>,
}

impl<U: PermissionUser> AddedBackend<U> {
    pub fn as_rule<M: Permissioned<User = U>>(&self) -> Arc<dyn Rule<M>> {
        let test = Self { backend: self.backend.clone(), ..*self };
        added(RuleKind::Backend, format!("backend({})", self.name), self.site, test)
    }
}

impl<M: Permissioned> Test<M> for AddedBackend<M::User> {
    const READS_OBJECT: bool = false;

    fn test(&self, question: Question<'_, M>) -> Truth {
        let (perm, object) = (question.perm.into(), question.object().map(|it| it as &dyn Any));
        match question.user {
            None => Truth::No,
            Some(user) if question.is_about(Wide::Some) => {
                self.backend.could_have_perm(user, perm).into()
            }
            Some(user) => self.backend.has_perm(user, perm, object).into(),
        }
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        question.opaque(SqlError::CustomBackend { backend: self.name })
    }
}

struct Listed {
    id: BackendId,
    user_type: TypeId,
    name: &'static str,
}

fn listed() -> MutexGuard<'static, Vec<Listed>> {
    static LISTED: Mutex<Vec<Listed>> = Mutex::new(Vec::new());
    LISTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Adds a backend after the others. The next check on any thread sees it.
#[track_caller]
pub fn add_backend<U: PermissionUser>(backend: impl PermissionBackend<U>) -> BackendId {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    let id = BackendId(NEXT.fetch_add(1, Ordering::Relaxed));
    let name = std::any::type_name_of_val(&backend);
    let backend = AddedBackend { id, name, site: Site::of_caller(), backend: Arc::new(backend) };
    registry().models().for_each(|model| model.add_backend(&backend));
    listed().push(Listed { id, user_type: TypeId::of::<U>(), name });
    id
}

/// Removes an added backend, and says whether it was there.
pub fn remove_backend(id: BackendId) -> bool {
    registry().models().for_each(|model| model.remove_backend(id));
    listed().extract_if(.., |backend| backend.id == id).count() > 0
}

/// The backends that answer for users of type `U`, in order: `"grants"`,
/// `"logic"`, and then the type name of each added one.
pub fn backends<U: PermissionUser>() -> Vec<&'static str> {
    let listed = listed();
    let added = listed.iter().filter(|backend| backend.user_type == TypeId::of::<U>());
    ["grants", "logic"].into_iter().chain(added.map(|backend| backend.name)).collect()
}
