//! Who asked about what, as text for a decision's audit event.

use crate::model::Permissioned;
use crate::model::user::PermissionUser;
use crate::registry::settings::logs_ids;

pub(crate) const AUDIT_TARGET: &str = "permission_core::audit";

pub(crate) struct Parties {
    /// The id of a person.
    pub user: Option<String>,
    /// For any other principal, its kind and then its id.
    pub principal: Option<String>,
    pub object: Option<String>,
}

impl Parties {
    /// `None` unless an event is going to show them, so that a check allocates nothing.
    #[inline(always)]
    pub fn of<U: PermissionUser>(user: Option<&U>) -> Option<Box<Self>> {
        if logs_ids() { Self::of_user(user) } else { None }
    }

    #[cold]
    fn of_user<U: PermissionUser>(user: Option<&U>) -> Option<Box<Self>> {
        if !tracing::event_enabled!(target: AUDIT_TARGET, tracing::Level::INFO) {
            return None;
        }
        let id = user.and_then(U::__id_text);
        let (user, principal) = match user.and_then(U::__kind).map(|it| U::__KINDS[usize::from(it)])
        {
            Some(kind) => (None, Some(id.map_or(kind.to_owned(), |id| format!("{kind} {id}")))),
            None => (id, None),
        };
        Some(Box::new(Self { user, principal, object: None }))
    }

    #[cold]
    pub fn name_object(&mut self, object: &impl Permissioned, is_stored: bool) {
        self.object = object.__key_text(is_stored);
    }
}
