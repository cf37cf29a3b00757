//! Backends: custom sources of permissions for every model of a user type. A decision asks them last.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::model::Site;
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::registry::changes::BackendId;
use crate::registry::registry;
use crate::rule::any_rule::{AddedRule, AnyQuestion, AnyTest};
use crate::rule::description::{Clause, Custom};
use crate::rule::truth::Truth;
use crate::rule::{RuleInfo, RuleKind};

/// A source of permissions for every model whose user type is `U`.
///
/// It is asked about active users, when no `deny` refuses and nothing else grants.
pub trait PermissionBackend<U: PermissionUser>: Send + Sync + 'static {
    /// Whether the backend grants the permission. `obj` has the type of the permission's model; no
    /// object means "on every object".
    fn has_perm(&self, user: &U, perm: Permission, obj: Option<&dyn Any>) -> bool;

    /// Whether the backend might grant the permission on some object. The default is `true`.
    fn could_have_perm(&self, user: &U, perm: Permission) -> bool {
        let _ = (user, perm);
        true
    }
}

struct BackendTest<B, U>(B, PhantomData<fn(&U)>);

impl<B: PermissionBackend<U>, U: PermissionUser> AnyTest for BackendTest<B, U> {
    fn test(&self, question @ &AnyQuestion { perm, scope, .. }: &AnyQuestion<'_>) -> Truth {
        match question.person().and_then(|user| (user as &dyn Any).downcast_ref()) {
            None => Truth::No,
            Some(user) if scope.is_some_object() => self.0.could_have_perm(user, perm).into(),
            Some(user) => self.0.has_perm(user, perm, scope.object).into(),
        }
    }

    fn describe(&self) -> Clause {
        Clause::Custom(Custom::Backend(std::any::type_name::<B>()))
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
    let info = RuleInfo::of_every_action(RuleKind::Backend, Site::of_caller());
    let test = Arc::new(BackendTest(backend, PhantomData));
    let rule = AddedRule::of_any(info, &format!("backend({name})"), test);
    for model in registry().models().filter(|model| model.user_type() == TypeId::of::<U>()) {
        model.slot().change(|changes| changes.backends.push((id, rule.clone())));
    }
    listed().push(Listed { id, user_type: TypeId::of::<U>(), name });
    id
}

/// Removes an added backend, and says whether it was there.
pub fn remove_backend(id: BackendId) -> bool {
    for model in registry().models() {
        model.slot().change(|changes| changes.backends.retain(|(held, _)| *held != id));
    }
    listed().extract_if(.., |backend| backend.id == id).count() > 0
}

/// The backends that answer for users of type `U`, in order: `"grants"`,
/// `"logic"`, and then the type name of each added one.
pub fn backends<U: PermissionUser>() -> Vec<&'static str> {
    let listed = listed();
    let added = listed.iter().filter(|backend| backend.user_type == TypeId::of::<U>());
    ["grants", "logic"].into_iter().chain(added.map(|backend| backend.name)).collect()
}
