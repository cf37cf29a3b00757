//! The questions that can be asked about a user.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use crate::audit::events::logged;
use crate::audit::explanation::Explanation;
use crate::decide::refusal::PermissionDenied;
use crate::decide::{ModelWide, Naming, Scope, Verdict, decide, decide_dynamic};
use crate::fields::change::{require_add, require_change};
use crate::fields::hidden::{Hidden, reveal};
use crate::fields::redacted::{OwnsModel, Redacted};
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::Permission;
use crate::perm::argument::{PermFor, PermName, PermOf};
use crate::perm::set::PermSet;
use crate::registry::registry;

/// The checks, on a user and on an `Option` of one. `None` is the anonymous user.
///
/// These run no query. On a row whose relations are not loaded, a rule that reads one grants nothing, and a `deny`
/// that reads one refuses. For rows of a database, use the trait `Access` of your data layer.
///
/// A permission is a string or a constant such as `Article::CHANGE`. A string
/// that names no permission is a plain no. No answer is cached.
///
/// For built-in rules, outside `django_compat`, [`has_perm`](Self::has_perm)
/// implies [`has_perm_on`](Self::has_perm_on) for every object, which implies
/// [`could_have_perm`](Self::could_have_perm).
pub trait HasPerm<U: PermissionUser> {
    /// The user who is asked about; `None` for the anonymous user.
    fn as_user(&self) -> Option<&U>;

    /// May the user do this to this object?
    #[must_use]
    #[cfg_attr(optimized, inline(always))]
    fn has_perm_on<M, O>(&self, perm: impl PermOf<M>, object: &O) -> bool
    where
        M: Permissioned<User = U>,
        O: AsModel<Model = M> + ?Sized,
    {
        let scope = Scope::of_held(object);
        perm.of_model()
            .is_some_and(|typed| decide(self.as_user(), typed, scope, naming(&perm)).is_ok())
    }

    /// May the user do this to every object of the model? Ask this for `add`.
    #[must_use]
    #[inline]
    fn has_perm(&self, perm: impl PermFor<U>) -> bool {
        matches!(perm.decide_model_wide(self.as_user(), ModelWide::EveryOrCompat), Some((_, Ok(_))))
    }

    /// Might there be an object that the user may do this to? For menus, never
    /// for access.
    #[must_use]
    #[inline]
    fn could_have_perm(&self, perm: impl PermFor<U>) -> bool {
        matches!(perm.decide_model_wide(self.as_user(), ModelWide::Some), Some((_, Ok(_))))
    }

    /// Does [`has_perm`](Self::has_perm) hold for some permission of the app?
    #[must_use]
    fn has_module_perms(&self, app: &str) -> bool {
        registry().permissions_of_app(app).any(|permission| self.has_perm(permission.as_str()))
    }

    /// [`has_perm_on`](Self::has_perm_on) for an object whose type is known only
    /// at run time. The answer is no unless it is the permission's model itself,
    /// with no pointer around it.
    #[must_use]
    fn has_perm_on_any(&self, permission: Permission, object: &dyn Any) -> bool {
        let user = self.as_user().map(|user| user as _);
        decide_dynamic(user, permission, Scope::of(object), Naming::Typed).is_ok()
    }

    /// [`has_perm_on`](Self::has_perm_on) as a `Result`.
    ///
    /// # Errors
    ///
    /// The refusal, with its reason.
    #[inline]
    fn require_perm_on<M, O>(
        &self,
        perm: impl PermOf<M>,
        object: &O,
    ) -> Result<(), PermissionDenied>
    where
        M: Permissioned<User = U>,
        O: AsModel<Model = M> + ?Sized,
    {
        logged(Verdict::on(self.as_user(), &perm, object), None)
    }

    /// [`has_perm`](Self::has_perm) as a `Result`. It never takes the shortcut
    /// of `django_compat`.
    ///
    /// # Errors
    ///
    /// The refusal, with its reason.
    #[inline]
    fn require_perm(&self, perm: impl PermFor<U>) -> Result<(), PermissionDenied> {
        logged(Verdict::wide(self.as_user(), &perm), None)
    }

    /// May the user turn the stored value `old` into `new`? Each is a model or its `Fetched`.
    ///
    /// It needs `change` on `old`, and there the `write` action of each field that differs. If `new`
    /// is `within` another parent, it also needs `add` on `new`. The keys must be equal.
    ///
    /// In a model with `editable(..)`, only the listed fields and those with `write` may differ, and
    /// a `write` action, or else the field's `check`, must hold on `new` too. **Without `editable`, every field
    /// that has no `write` may change,** also an owner's id.
    ///
    /// It compares with `==`, so it misses a change that a hand-written `PartialEq` ignores. On a model with no key
    /// it cannot tell two rows apart.
    ///
    /// # Errors
    ///
    /// The first refusal, with the [field](PermissionDenied::field) that caused it.
    #[inline]
    fn require_change<M, O, N>(&self, old: &O, new: &N) -> Result<(), PermissionDenied>
    where
        M: Permissioned<User = U>,
        O: AsModel<Model = M> + ?Sized,
        N: AsModel<Model = M> + ?Sized,
    {
        require_change(self.as_user(), old, new)
    }

    /// May the user store this new value? It is a model or its `Fetched`.
    ///
    /// It needs `add`, and for each field with `write` that action, or else the field's `check`. A field is
    /// exempt if it holds its type's `Default`, or the key of a `within` parent.
    ///
    /// The value counts as it is. So do not take a loaded relation or a `generated` field from the client:
    /// with another row's key, the value would have that row's related rows.
    ///
    /// # Errors
    ///
    /// The first refusal, with the [field](PermissionDenied::field) that caused it.
    #[inline]
    fn require_add<M, N>(&self, new: &N) -> Result<(), PermissionDenied>
    where
        M: Permissioned<User = U>,
        N: AsModel<Model = M> + ?Sized,
    {
        require_add(self.as_user(), new)
    }

    /// The value of a [`Hidden`] field, if the user has that field's `read` action on the object.
    ///
    /// It is `None` too if `field` gives anything but a field of this object. It does not check `view`.
    #[must_use]
    #[inline]
    fn reveal<'o, M, O, T>(
        &self,
        object: &'o O,
        field: impl FnOnce(&'o M) -> &'o Hidden<T>,
    ) -> Option<&'o T>
    where
        M: Permissioned<User = U>,
        O: AsModel<Model = M> + ?Sized,
    {
        reveal(self.as_user(), object, field)
    }

    /// The object in a form that serializes without the fields whose `read` action the user lacks.
    ///
    /// It takes a model, its `Fetched`, or an extractor that holds one. It does not check `view`.
    #[inline]
    fn redact<M: Permissioned<User = U>>(&self, object: impl OwnsModel<Model = M>) -> Redacted<M> {
        Redacted::new(self.as_user(), object.into_parts())
    }

    /// Which permissions does the user have on this object?
    #[must_use]
    fn perms_on<M, O>(&self, object: &O) -> PermSet<M>
    where
        M: Permissioned<User = U>,
        O: AsModel<Model = M> + ?Sized,
    {
        PermSet::all().iter().filter(|perm| self.has_perm_on(*perm, object)).collect()
    }

    /// The answer of [`has_perm_on`](Self::has_perm_on), and why.
    #[must_use]
    fn explain_on<M, O>(&self, perm: impl PermOf<M>, object: &O) -> Explanation
    where
        M: Permissioned<User = U>,
        O: AsModel<Model = M> + ?Sized,
    {
        let (user, scope) = (self.as_user().map(|user| user as _), Scope::of_held(object));
        match perm.of_model::<M>() {
            Some(typed) => Explanation::of(user, typed.into(), scope.erased(), naming(&perm)),
            None => Explanation::unresolved(perm.text(), perm.why_not(Some(M::__INFO.ident))),
        }
    }

    /// The answer of [`has_perm`](Self::has_perm), and why.
    #[must_use]
    fn explain(&self, perm: impl PermFor<U>) -> Explanation {
        let user = self.as_user().map(|user| user as _);
        match perm.resolve() {
            Some(found) => {
                Explanation::of(user, found, ModelWide::EveryOrCompat.into(), naming(&perm))
            }
            None => Explanation::unresolved(perm.text(), perm.why_not(None)),
        }
    }
}

#[inline(always)]
fn naming<P: PermName>(_: &P) -> Naming {
    P::NAMING
}

impl<U: PermissionUser> HasPerm<U> for U {
    #[inline(always)]
    fn as_user(&self) -> Option<&U> {
        Some(self)
    }
}

impl<U: PermissionUser> HasPerm<U> for Option<U> {
    #[inline(always)]
    fn as_user(&self) -> Option<&U> {
        self.as_ref()
    }
}

macro_rules! optional_pointers {
    ($($pointer:ty),*) => {$(
        impl<U: PermissionUser> HasPerm<U> for Option<$pointer> {
            #[inline(always)]
            fn as_user(&self) -> Option<&U> {
                self.as_deref()
            }
        }
    )*};
}

optional_pointers!(&U, &mut U, Box<U>, Rc<U>, Arc<U>);
