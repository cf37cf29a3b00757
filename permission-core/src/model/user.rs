//! Users and their groups.

use std::any::Any;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use crate::model::binding::FieldBinder;
use crate::model::kept::KeptFields;
use crate::model::marks::Marks;
use crate::model::nesting::{DepthProbe, Peel};
use crate::model::table::Table;
use crate::perm::Permission;
use crate::perm::grants::Grants;
use crate::reason::Reason;

/// Someone who can be given permissions.
///
/// Usually [derived](derive@crate::PermissionUser). By hand, only the id is
/// required:
///
/// ```
/// use permission_core::PermissionUser;
///
/// struct Claims { subject: String, roles: Vec<String> }
///
/// impl PermissionUser for Claims {
///     type Id = String;
///
///     fn user_id(&self) -> &String {
///         &self.subject
///     }
///
///     fn in_group(&self, name: &str) -> bool {
///         self.roles.iter().any(|role| role == name)
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a user type",
    note = "add `#[derive(PermissionUser)]` to it, or name the user type with `#[permission(user = Account)]`"
)]
pub trait PermissionUser: Sized + 'static {
    /// The type that tells one user from another. Never an `Option`: two users without an id would be
    /// the same user.
    type Id: PartialEq + 'static;

    /// This user's id.
    ///
    /// # Panics
    ///
    /// For an enum of principals, if this is not the person: the other kinds have no id. No check asks them
    /// for one, and custom logics, handlers and backends get only persons.
    fn user_id(&self) -> &Self::Id;

    /// An inactive user is treated as anonymous. The default is `true`.
    fn is_active(&self) -> bool {
        true
    }

    /// Whether `staff` rules hold. The default is `false`.
    fn is_staff(&self) -> bool {
        false
    }

    /// A superuser may do whatever no `deny` refuses. The default is `false`.
    fn is_superuser(&self) -> bool {
        false
    }

    /// Whether the user is in the group of this name. The default is `false`.
    fn in_group(&self, name: &str) -> bool {
        let _ = name;
        false
    }

    /// Whether the user or one of their groups was given the permission by
    /// name. The default is `false`.
    fn has_grant(&self, permission: Permission) -> bool {
        let _ = permission;
        false
    }

    /// Whether the user's scopes, such as an API token's, allow asking for the permission at
    /// all. A no refuses as a `deny` does, and a yes grants nothing. The default is `true`.
    #[inline]
    fn scopes_allow(&self, permission: Permission) -> bool {
        let _ = permission;
        true
    }

    /// Tells one derived user type from another in a constant.
    #[doc(hidden)]
    const __IDENTITY: &'static str = "";

    /// Whether the type is a newtype of an id, and so its own `Id`.
    #[doc(hidden)]
    const __IS_OWN_ID: bool = false;

    /// For an enum of principals: the name of each kind but the person.
    #[doc(hidden)]
    const __KINDS: &'static [&'static str] = &[];

    #[doc(hidden)]
    const __PERSON_TABLE: &'static Table = &Table::EMPTY;

    /// The index in `__KINDS`. `None` for a person.
    #[doc(hidden)]
    #[inline(always)]
    fn __kind(&self) -> Option<u8> {
        None
    }

    /// The person's struct, which for an enum of principals is inside it.
    #[doc(hidden)]
    fn __person(&self) -> &dyn Any {
        self
    }

    /// The id of a user, or of the person's struct.
    #[doc(hidden)]
    fn __id_in(user: &dyn Any) -> Option<&Self::Id> {
        id_of(user.downcast_ref::<Self>()?)
    }

    /// The id, for audit events. For a kind of principal, it is the id or the key of that kind's struct.
    #[cfg(feature = "tracing")]
    #[doc(hidden)]
    fn __id_text(&self) -> Option<String> {
        super::id_text::text_of_usual_id(self.user_id())
    }

    #[doc(hidden)]
    fn __id_binder() -> Option<FieldBinder> {
        None
    }

    #[doc(hidden)]
    fn __keep_fields(&self, _: &mut KeptFields) {}

    /// The user's table and the name of the id's field.
    #[doc(hidden)]
    fn __id_field() -> Option<(&'static Table, &'static str)> {
        None
    }

    #[doc(hidden)]
    fn __marks() -> Marks {
        Marks::default()
    }
}

/// `None` for a principal that is no person.
#[inline(always)]
pub fn id_of<U: PermissionUser>(user: &U) -> Option<&U::Id> {
    if user.__kind().is_none() { Some(user.user_id()) } else { None }
}

/// A user of any type. The names differ from [`PermissionUser`]'s so that calls are not ambiguous.
pub trait AnyUser: std::any::Any {
    fn is_an_active_user(&self) -> bool;

    /// `None` for a person.
    fn kind_of_principal(&self) -> Option<u8>;
    fn person_struct(&self) -> &dyn Any;
    fn is_a_superuser(&self) -> bool;

    fn was_granted(&self, permission: Permission) -> bool;
    fn has_scope_for(&self, permission: Permission) -> bool;
    fn is_a_staff_member(&self) -> bool;
    fn has_id(&self, id: &dyn std::any::Any) -> bool;
    fn is_the_same_as(&self, other: &dyn std::any::Any) -> bool;
    fn is_in_the_group(&self, name: &str) -> bool;
    fn keep_fields(&self, kept: &mut KeptFields);
}

impl<U: PermissionUser> AnyUser for U {
    fn is_an_active_user(&self) -> bool {
        self.is_active()
    }

    fn kind_of_principal(&self) -> Option<u8> {
        self.__kind()
    }

    fn person_struct(&self) -> &dyn Any {
        self.__person()
    }

    #[inline(always)]
    fn is_a_superuser(&self) -> bool {
        self.is_superuser()
    }

    #[inline(always)]
    fn was_granted(&self, permission: Permission) -> bool {
        self.has_grant(permission)
    }

    fn is_the_same_as(&self, other: &dyn std::any::Any) -> bool {
        U::__id_in(other).is_some_and(|id| Some(id) == id_of(self))
    }

    fn has_id(&self, id: &dyn std::any::Any) -> bool {
        id.downcast_ref().is_some_and(|id| Some(id) == id_of(self))
    }

    fn has_scope_for(&self, permission: Permission) -> bool {
        self.scopes_allow(permission)
    }

    fn is_a_staff_member(&self) -> bool {
        self.is_staff()
    }

    fn is_in_the_group(&self, name: &str) -> bool {
        self.in_group(name)
    }

    fn keep_fields(&self, kept: &mut KeptFields) {
        self.__keep_fields(kept);
    }
}

/// A named group whose members share its grants.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Group {
    /// The name that `group_in` rules match.
    pub name: String,
    /// The permissions that every member is given.
    #[serde(default)]
    pub grants: Grants,
}

impl Group {
    /// A group with these grants: a [`Grants`] or an array of permissions.
    pub fn new(name: impl Into<String>, grants: impl Into<Grants>) -> Self {
        Self { name: name.into(), grants: grants.into() }
    }
}

/// An element of a user's `groups`: a [`Group`], or a bare name (`AsRef<str>`).
///
/// Implement it for a group type of your own that carries grants.
#[diagnostic::on_unimplemented(
    message = "the user's `groups` hold a `{Self}`, which does not implement `permission_core::Membership`",
    note = "implement that trait for your type, to give `group_in` its name; or if these are not such groups, mark the field `#[permission_user(ignore)]`",
    note = "names as text and the library's own `permission_core::Group` implement it already"
)]
pub trait Membership {
    /// The group's name.
    fn name(&self) -> &str;

    /// The permissions that the group gives its members.
    fn grants(&self) -> Option<&Grants>;
}

impl Membership for Group {
    #[inline]
    fn name(&self) -> &str {
        &self.name
    }

    #[inline]
    fn grants(&self) -> Option<&Grants> {
        Some(&self.grants)
    }
}

#[diagnostic::do_not_recommend]
impl<T: AsRef<str> + ?Sized> Membership for T {
    #[inline]
    fn name(&self) -> &str {
        self.as_ref()
    }

    #[inline]
    fn grants(&self) -> Option<&Grants> {
        None
    }
}

/// The type of `is_active`, `is_staff` and `is_superuser`.
#[diagnostic::on_unimplemented(
    message = "this field must be a `bool` or an integer, but it is `{Self}`"
)]
pub trait Switch: Copy + Default + PartialEq {}

macro_rules! switches {
    ($($switch:ty)*) => {
        $(#[diagnostic::do_not_recommend] impl Switch for $switch {})*

        #[cfg(feature = "sea-query")]
        pub(crate) fn is_switch(ty: std::any::TypeId) -> bool {
            $(ty == std::any::TypeId::of::<$switch>())||*
        }
    };
}

switches!(bool i8 i16 i32 i64 isize u8 u16 u32 u64 usize);

/// Whether the field is `true`, or a number other than zero.
#[inline]
pub fn is_set<S: Switch>(field: &S) -> bool {
    *field != S::default()
}

/// The type of `is_inactive`.
#[diagnostic::on_unimplemented(
    message = "this field must be a `bool`, an integer or an `Option`, but it is `{Self}`"
)]
pub trait Inactivity {
    fn is_set(&self) -> bool;
}

#[diagnostic::do_not_recommend]
impl<S: Switch> Inactivity for S {
    #[inline]
    fn is_set(&self) -> bool {
        is_set(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T> Inactivity for Option<T> {
    #[inline]
    fn is_set(&self) -> bool {
        self.is_some()
    }
}

#[inline]
pub fn is_inactive(field: &impl Inactivity) -> bool {
    field.is_set()
}

/// The type of a bare field in a condition.
#[diagnostic::on_unimplemented(message = "this field must be a `bool`, but it is `{Self}`")]
pub trait Flag {
    fn get(&self) -> bool;
}

impl Flag for bool {
    #[inline]
    fn get(&self) -> bool {
        *self
    }
}

#[inline]
pub fn flag(field: &impl Flag) -> bool {
    field.get()
}

/// The type of `user_permissions`, inside any containers.
#[diagnostic::on_unimplemented(
    message = "a user's permissions must be `Grants`, but this field holds `{Self}`",
    note = "`Grants` reads and writes as a list of strings"
)]
pub trait IsGrants {
    fn get(&self) -> &Grants;
}

impl IsGrants for Grants {
    #[inline]
    fn get(&self) -> &Grants {
        self
    }
}

#[diagnostic::on_unimplemented(
    message = "a user's scopes must be an `Option<Grants>`, but this field is `{Self}`",
    note = "`None` limits nothing, and an empty set refuses everything"
)]
pub trait Scopes {
    fn allow(&self, permission: Permission) -> bool;
}

#[diagnostic::do_not_recommend]
impl<G: std::borrow::Borrow<Grants>> Scopes for Option<G> {
    #[inline]
    fn allow(&self, permission: Permission) -> bool {
        self.as_ref().is_none_or(|scopes| scopes.borrow().includes(permission))
    }
}

/// Whether the field holds `Grants` that include the permission.
#[inline]
pub fn has_grant<F: Peel<D, Leaf: IsGrants> + ?Sized, D>(
    field: &F,
    _depth: impl FnOnce(DepthProbe<F>) -> PhantomData<D>,
    permission: Permission,
) -> bool {
    field.any(&mut |grants| grants.get().includes(permission).into()).is_yes()
}

/// Whether `test` holds for the name and the grants of one of the groups.
#[inline]
pub fn any_group<F: Peel<D, Leaf: Membership> + ?Sized, D>(
    field: &F,
    _depth: impl FnOnce(DepthProbe<F>) -> PhantomData<D>,
    test: impl Fn(&str, Option<&Grants>) -> bool,
) -> bool {
    field.any(&mut |group| test(group.name(), group.grants()).into()).is_yes()
}

/// Downcasts the user to a model's user type. It costs nothing where both types are known.
#[inline(always)]
pub(crate) fn cast_user<U: 'static>(
    user: Option<&dyn AnyUser>,
) -> Result<Option<&U>, &'static Reason> {
    user.map(|user| (user as &dyn Any).downcast_ref().ok_or(&Reason::WrongUserType)).transpose()
}
