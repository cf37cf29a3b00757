//! `Hidden`: a field's value that only a permission gives out.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Deserializer};

use crate::decide::{Naming, Scope, decide};
use crate::model::{AsModel, Permissioned};
use crate::perm::perm;

/// The type for a field with `read`, so that no response struct, log line or template copies it by mistake.
///
/// It loads and binds as `T` with sqlx and Diesel, and [`redact`](crate::HasPerm::redact) writes it as `T`.
/// [`reveal`](crate::HasPerm::reveal) gives the value to a user who may read it. It has no `Deref`,
/// `Display` or `Serialize`, its `Debug` shows nothing, and no rule can read it. For a column that may be
/// NULL, write `Hidden<Option<T>>`.
///
/// ```
/// use permission_core::Hidden;
/// use permission_core::prelude::*;
/// # #[derive(PermissionUser)] struct User { id: i64 }
///
/// #[derive(Debug, Permissioned)]
/// #[permission(permissions(see_pay), author(field = "manager_id", see_pay))]
/// struct Employee { manager_id: i64, #[permission(read = see_pay)] pay: Hidden<i64> }
///
/// let ann = Employee { manager_id: 8, pay: Hidden::new(50) };
/// assert_eq!(User { id: 8 }.reveal(&ann, |it| &it.pay), Some(&50));
/// assert_eq!(User { id: 7 }.reveal(&ann, |it| &it.pay), None);
/// assert_eq!(format!("{ann:?}"), "Employee { manager_id: 8, pay: Hidden(..) }");
/// ```
///
/// # How a hidden field can still get out
///
/// | way | what to do |
/// |---|---|
/// | its type is not `Hidden<T>`, so `Debug`, a template and all other Rust code see it, and an unchanged value in an update confirms a guess | use `Hidden<T>` |
/// | the database's error for a broken constraint can quote the row | do not send the text of `Failed` to clients, and mind who reads the log |
/// | SQL of your own selects it, or sorts or filters by it. That includes `permitted!`, `push_filter`, Diesel and SeaORM | let clients choose only from a fixed list of columns |
/// | another struct on the same table has the column without `read` | give it `read` there too |
/// | a rule that reads the field, or a nested route that names it, answers by its value | do not hide such a field |
/// | on a model without `editable`, a user overwrites it, or changes a field that grants the `read` action | add `editable` |
/// | a format with no field names, such as bincode, shifts the later fields | use one with names |
/// | it has only `#[serde(skip)]`, so a list may still order by it | give it `read` too |
///
/// # Equality
///
/// `==` says whether an update leaves the field alone, and never confirms a guess.
///
/// | a value from | equals |
/// |---|---|
/// | [`new`](Self::new) or `Deserialize` | nothing, not even itself |
/// | `From`, which sqlx's `query_as!` uses, or `Default` | its own clones |
/// | sqlx's `FromRow` or Diesel | each equal value from those |
#[derive(Clone)]
pub struct Hidden<T> {
    value: T,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Origin {
    New,
    /// It may be loaded or guessed. Only its clones have the same number.
    Converted(u64),
    #[cfg_attr(not(feature = "_dialects"), expect(dead_code))]
    Loaded,
}

impl<T> Hidden<T> {
    /// A value to store. It always counts as a change.
    pub const fn new(value: T) -> Self {
        Self { value, origin: Origin::New }
    }

    /// The value, for the service's own use. It checks nothing.
    pub const fn expose_unchecked(&self) -> &T {
        &self.value
    }

    #[cfg(feature = "_dialects")]
    pub(crate) fn loaded(value: T) -> Self {
        Self { value, origin: Origin::Loaded }
    }
}

impl<T> From<T> for Hidden<T> {
    fn from(value: T) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { value, origin: Origin::Converted(NEXT.fetch_add(1, Ordering::Relaxed)) }
    }
}

impl<T: Default> Default for Hidden<T> {
    fn default() -> Self {
        T::default().into()
    }
}

impl<T: PartialEq> PartialEq for Hidden<T> {
    fn eq(&self, other: &Self) -> bool {
        match (self.origin, other.origin) {
            (Origin::Converted(own), Origin::Converted(other)) => own == other,
            (Origin::Loaded, Origin::Loaded) => self.value == other.value,
            _ => false,
        }
    }
}

impl<T> fmt::Debug for Hidden<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Hidden(..)")
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Hidden<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}

/// The field is found by its address, so one of another object is never revealed.
pub(crate) fn reveal<'o, M: Permissioned, T>(
    user: Option<&M::User>,
    object: &'o (impl AsModel<Model = M> + ?Sized),
    field: impl FnOnce(&'o M) -> &'o Hidden<T>,
) -> Option<&'o T> {
    let (model, scope) = (object.as_model(), Scope::of_held(object));
    let hidden = field(model);
    let offset = std::ptr::from_ref(hidden).addr().checked_sub(std::ptr::from_ref(model).addr())?;
    let holds_it = |(start, size)| (start..start + size).contains(&offset);
    let field = M::__INFO.fields.iter().find(|field| field.hidden_at.is_some_and(holds_it))?;
    decide(user, perm::<M>(field.read?), scope, Naming::Typed).is_ok().then_some(&hidden.value)
}
