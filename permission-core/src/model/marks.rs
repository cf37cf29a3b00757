//! The *marks* of a derived user type: which fields are its flags, groups and grants. SQL needs them
//! when the user is a table's row and not a Rust value.

use std::any::TypeId;
use std::marker::PhantomData;
use std::ops::Deref;

use super::nesting::{DepthProbe, Peel};

#[derive(Default)]
pub struct Marks {
    pub is_active: Option<Mark>,
    pub is_inactive: Vec<Mark>,
    pub is_staff: Option<Mark>,
    pub is_superuser: Option<Mark>,
    pub groups: Option<Mark>,
    pub user_permissions: Option<Mark>,
}

#[derive(Clone, Copy)]
pub struct Mark {
    /// The field as it was written, such as `is_staff` or `local.admin`.
    pub path: &'static str,
    /// The type of the field, or of each group in it.
    pub ty: TypeId,
    /// Whether the field is a list of groups, and not one group.
    pub is_many: bool,
    /// Whether the field holds groups that can carry grants.
    pub has_grants: bool,
}

impl Mark {
    pub fn of<U, F: ?Sized + 'static>(path: &'static str, _field: fn(&U) -> &F) -> Self {
        Self { path, ty: TypeId::of::<F>(), is_many: false, has_grants: false }
    }

    /// The mark of `groups`. It has no `Membership` bound, so that a missing impl is reported only once.
    pub fn of_groups<U, F: Peel<D, Leaf: 'static> + ?Sized, D>(
        path: &'static str,
        _field: fn(&U) -> &F,
        _depth: fn(DepthProbe<F>) -> PhantomData<D>,
        has_grants: fn(GroupProbe<F::Leaf>) -> bool,
    ) -> Self {
        let has_grants = has_grants(GroupProbe(PhantomData));
        Self { path, ty: TypeId::of::<F::Leaf>(), is_many: F::TO_MANY, has_grants }
    }
}

/// `probe.has_grants()` is false if a `G` is only a name. For any other type, method lookup goes on to
/// [`AnyGroup`].
pub struct GroupProbe<G: ?Sized>(PhantomData<fn(&G)>);

pub struct AnyGroup;

impl<G: AsRef<str> + ?Sized> GroupProbe<G> {
    pub fn has_grants(&self) -> bool {
        false
    }
}

impl AnyGroup {
    pub fn has_grants(&self) -> bool {
        true
    }
}

impl<G: ?Sized> Deref for GroupProbe<G> {
    type Target = AnyGroup;

    fn deref(&self) -> &AnyGroup {
        &AnyGroup
    }
}
