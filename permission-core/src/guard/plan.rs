//! Choosing a guard's object at compile time.
//!
//! A macro sees no types, so it hands facts about each parameter's type to the
//! `const` functions here, and panics in a constant with the message that they give.

use std::marker::PhantomData;

use super::Wanted;
use super::arguments::Reached;
use crate::const_message::Message;
use crate::fields::compare::{self, NewKey};
use crate::fields::hidden::Hidden;
use crate::model::container::ContainerKind;
use crate::model::names::Names;
use crate::model::record::{Hop, Record};
use crate::model::table::{Mismatch, SegmentParser, Table};
use crate::model::user::{Group, PermissionUser, Scopes, Switch};
use crate::model::{AsModel, ModelInfo, Permissioned};
use crate::perm::{ADD, Perm, Permission, spelling};

/// A *probe*: it answers questions about the type `T` at compile time. Each answer is an inherent
/// constant that exists only if `T` meets its bounds. Otherwise name lookup finds the default in
/// [`Otherwise`].
pub struct TypeOf<T: ?Sized>(PhantomData<T>);

impl<T: AsModel + ?Sized> TypeOf<T> {
    pub const MODEL: Option<&'static ModelInfo> = Some(T::Model::__INFO);
}

impl<T: AsModel<Model: PermissionUser> + ?Sized> TypeOf<T> {
    pub const IS_USER: bool = true;
}

impl<T> TypeOf<Option<T>> {
    pub const IS_OPTION: bool = true;
}

/// The fallback for the name `User`, where the program has no such type in scope.
pub enum NoUserType {}

impl TypeOf<NoUserType> {
    pub const IS_NO_USER: bool = true;
}

impl TypeOf<Group> {
    pub const IS_PRELUDES_GROUP: bool = true;
}

impl TypeOf<bool> {
    pub const IS_BOOL: bool = true;
}

impl TypeOf<Option<bool>> {
    pub const IS_BOOL: bool = true;
}

impl<T: Switch> TypeOf<T> {
    pub const IS_SWITCH: bool = true;
}

impl<T: Switch> TypeOf<Option<T>> {
    pub const IS_SWITCH: bool = true;
}

impl<T: PermissionUser> TypeOf<T> {
    pub const USER: Option<&'static str> = Some(T::__IDENTITY);
    pub const IS_OWN_ID: bool = T::__IS_OWN_ID;
    pub const HAS_KINDS: bool = !T::__KINDS.is_empty();

    #[inline]
    pub fn is_active(user: &T) -> bool {
        user.is_active()
    }

    #[inline]
    pub fn scopes_allow(user: &T, permission: Permission) -> bool {
        user.scopes_allow(permission)
    }
}

#[cfg(feature = "tracing")]
impl<T: PermissionUser> TypeOf<T> {
    pub fn id_text(user: &T) -> Option<String> {
        user.__id_text()
    }
}

#[cfg(feature = "tracing")]
impl<T: Record> TypeOf<T> {
    pub fn key_text(record: &T) -> Option<String> {
        record.__key_text(true)
    }
}

impl<T: Scopes> TypeOf<T> {
    pub const IS_SCOPES: bool = true;
}

impl<T: serde::Serialize> TypeOf<T> {
    pub const IS_SERIALIZE: bool = true;
}

impl<T> TypeOf<Hidden<T>> {
    pub const IS_HIDDEN: bool = true;

    #[inline(always)]
    pub fn shown(field: &Hidden<T>) -> &T {
        field.expose_unchecked()
    }
}

impl<T: Default + PartialEq> TypeOf<Hidden<T>> {
    pub fn hides_default(field: &Hidden<T>) -> bool {
        *field.expose_unchecked() == T::default()
    }
}

impl<T> TypeOf<Option<Hidden<T>>> {
    pub const IS_OPTIONAL_HIDDEN: bool = true;
}

impl<T: Default> TypeOf<T> {
    pub fn reset(field: &mut T) {
        *field = T::default();
    }
}

impl<T: PartialEq> TypeOf<T> {
    pub const HAS_EQUALITY: bool = true;

    #[inline]
    pub fn equal(old: &T, new: &T) -> bool {
        old == new
    }
}

impl<T: Default + PartialEq> TypeOf<T> {
    pub fn is_default(value: &T) -> bool {
        *value == T::default()
    }
}

impl<T: Record> TypeOf<T> {
    pub const TABLE: Option<&'static Table> = Some(T::__TABLE);
    pub const NAMES: Option<Names> = Some(T::__NAMES);
}

impl<T: Hop> TypeOf<T> {
    /// Whether the struct inside `T` has a table. `None` if `T` holds no struct that a path can enter.
    pub const HAS_TABLE: Option<bool> = match <T::Target as Record>::__IS_ID {
        true => None,
        false => Some(<T::Target as Record>::__NAMES.has_table),
    };

    pub const IS_HOP: bool = true;

    pub fn leads_to_same(old: &T, new: &T) -> bool {
        compare::leads_to_same(old, new)
    }

    pub fn is_stale(old: &T, new: &T, key: &NewKey<'_>) -> bool {
        compare::is_stale(old, new, key)
    }
}

impl<T: crate::model::container::Container> TypeOf<T> {
    pub const IS_MANY: bool = T::MANY;
    /// How a field of this type can differ from the stored value when it is left at its default.
    pub const OF_DEFAULT: Mismatch = match T::__KIND {
        ContainerKind::LoadedLater => Mismatch::None,
        ContainerKind::Option => Mismatch::Empty,
        ContainerKind::Other if T::MANY => Mismatch::Empty,
        ContainerKind::Other => Mismatch::Value,
    };

    pub fn is_empty(field: &T) -> bool {
        field.items().next().is_none()
    }
}

pub trait Otherwise {
    const IS_NO_USER: bool = false;
    const IS_PRELUDES_GROUP: bool = false;
    const IS_SCOPES: bool = false;
    const IS_SERIALIZE: bool = false;
    const IS_SWITCH: bool = false;
    const USER: Option<&'static str> = None;
    const IS_OWN_ID: bool = false;
    const HAS_KINDS: bool = false;
    const IS_BOOL: bool = false;
    const MODEL: Option<&'static ModelInfo> = None;
    const IS_USER: bool = false;
    const IS_OPTION: bool = false;
    const IS_MANY: bool = false;
    const IS_HOP: bool = false;
    const IS_HIDDEN: bool = false;
    const IS_OPTIONAL_HIDDEN: bool = false;
    const HAS_EQUALITY: bool = false;
    const TABLE: Option<&'static Table> = None;
    const NAMES: Option<Names> = None;
    const HAS_TABLE: Option<bool> = None;
    const OF_DEFAULT: Mismatch = Mismatch::Value;
    const FROM_SEGMENT: Option<SegmentParser> = None;

    fn is_empty<T: ?Sized>(_: &T) -> bool {
        false
    }

    #[inline]
    fn is_active<T: ?Sized>(_: &T) -> bool {
        true
    }

    #[inline]
    fn scopes_allow<T: ?Sized>(_: &T, _: Permission) -> bool {
        true
    }

    fn id_text<T: ?Sized>(_: &T) -> Option<String> {
        None
    }

    fn key_text<T: ?Sized>(_: &T) -> Option<String> {
        None
    }

    fn is_default<T: ?Sized>(_: &T) -> bool {
        false
    }

    fn hides_default<T: ?Sized>(_: &T) -> bool {
        false
    }

    #[inline(always)]
    fn shown<T: ?Sized>(field: &T) -> &T {
        field
    }

    fn reset<T: ?Sized>(_: &mut T) {}

    fn leads_to_same<T: ?Sized>(_: &T, _: &T) -> bool {
        true
    }

    fn is_stale<T: ?Sized>(_: &T, _: &T, _: &NewKey<'_>) -> bool {
        false
    }

    fn equal<T: ?Sized>(_: &T, _: &T) -> bool {
        false
    }
}

impl<T: ?Sized> Otherwise for TypeOf<T> {}

/// A permission as it was written: a string or a constant.
pub struct Written<T>(pub T);

impl Written<&'static str> {
    pub const fn wanted(self) -> Wanted {
        Wanted { text: self.0, is_typed: false, needs_object: false, is_add: false }
    }
}

impl<M: Permissioned> Written<Perm<M>> {
    pub const fn wanted(self) -> Wanted {
        let index = self.0.index();
        let needs_object = M::__INFO.needs_object >> index & 1 == 1;
        Wanted { text: self.0.as_str(), is_typed: true, needs_object, is_add: index == ADD }
    }
}

/// Where a type occurs in a parameter.
#[derive(Clone, Copy)]
pub enum Place {
    /// It is the whole type of the parameter at this index.
    Whole(usize),
    /// It is the parameter's type, but the pattern gives the value no name.
    Destructured,
    /// It is nested inside the parameter's type, as `Article` is in `Json<Article>`.
    Inside,
}

/// One occurrence of a type in a guarded function's signature, and so a candidate for the object.
pub struct Mention {
    pub parameter: &'static str,
    pub place: Place,
    pub model: Option<&'static ModelInfo>,
    pub is_acting_user: bool,
}

/// A guard's choice of object: the index of a parameter, no object, or a compile error.
pub struct Plan {
    object: usize,
    mistake: Option<Message>,
}

impl Plan {
    const MODEL_WIDE: Self = Self { object: usize::MAX, mistake: None };

    /// Picks the object among the parameters. `stated` is the model given as `model = ...`, if any.
    pub const fn choose(wanted: Wanted, stated: Option<&ModelInfo>, mentions: &[Mention]) -> Self {
        if let Some(model) = stated
            && !model.has_permission(wanted.text)
        {
            return Self::not_of(model, wanted, "");
        }
        let (mut whole, mut wrapped, mut resembling) = (None::<&Mention>, None, None);
        let mut rest = mentions;
        while let [mention, after @ ..] = rest {
            rest = after;
            let (Some(model), false) = (mention.model, mention.is_acting_user) else { continue };
            match (model.has_permission(wanted.text), mention.place, whole) {
                (false, ..) if resembles(model, wanted) => resembling = Some(model),
                (false, ..) => {}
                (true, Place::Inside, _) => wrapped = Some((mention.parameter, model.ident)),
                (true, _, None) => whole = Some(mention),
                (true, _, Some(first)) => {
                    let (first, second) = (first.parameter, mention.parameter);
                    return Self::mistaken(&[
                        "`",
                        first,
                        "` and `",
                        second,
                        "` could each be the object; ",
                        "say which with `obj = ",
                        first,
                        "`",
                    ]);
                }
            }
        }
        match (whole, wrapped, resembling) {
            (Some(&Mention { place: Place::Whole(object), .. }), ..) => {
                Self { object, ..Self::MODEL_WIDE }
            }
            (Some(Mention { parameter, .. }), ..) => Self::mistaken(&[
                "the pattern `",
                parameter,
                "` takes the object apart before it is checked; ",
                "bind it to a name",
            ]),
            (None, Some((parameter, model)), _) => Self::mistaken(&[
                "`",
                parameter,
                "` has `",
                model,
                "` only inside another type, which may not be ",
                "the stored object; name the object with `obj = EXPR`, ",
                "or write `obj = None` to require it on every object",
            ]),
            (None, None, Some(model)) if stated.is_none() => Self::not_of(
                model,
                wanted,
                " For another model's permission, add `model = ThatModel`.",
            ),
            _ => Self::MODEL_WIDE,
        }
    }

    /// The plan for `obj = EXPR`, whose type is inferred.
    pub const fn given<M: Permissioned>(wanted: Wanted) -> (Self, PhantomData<M>) {
        (Self::choose(wanted, Some(M::__INFO), &[]), PhantomData)
    }

    pub const fn object(&self) -> usize {
        self.object
    }

    pub const fn mistake(&self) -> Option<&str> {
        match &self.mistake {
            Some(mistake) => Some(mistake.as_str()),
            None => None,
        }
    }

    const fn not_of(model: &ModelInfo, wanted: Wanted, advice: &str) -> Self {
        Self::mistaken(&[
            "`",
            model.ident,
            "` has no permission \"",
            wanted.text,
            "\"; did you mean \"",
            nearest(model, wanted).1,
            "\"?",
            advice,
        ])
    }

    const fn mistaken(parts: &[&str]) -> Self {
        Self { mistake: Some(Message::of(parts)), ..Self::MODEL_WIDE }
    }
}

pub const fn info_of<M: Permissioned>() -> &'static ModelInfo {
    M::__INFO
}

/// Makes the compiler infer the model of [`Plan::given`] from the object's type.
#[inline(always)]
pub fn of_type<'a, 'r, M>(object: &'a Reached<'r, M>, _: PhantomData<M>) -> &'a Reached<'r, M> {
    object
}

const fn nearest(model: &ModelInfo, wanted: Wanted) -> (usize, &'static str) {
    let (mut best, mut rest) = ((usize::MAX, model.perms[0].name), model.perms);
    while let [perm, after @ ..] = rest {
        let edits = spelling::distance(perm.name, wanted.text);
        if edits < best.0 {
            best = (edits, perm.name);
        }
        rest = after;
    }
    best
}

/// Whether a string looks meant for this model: it is within two edits of one of the model's
/// permissions, or has the form `its_app.something_itsname`.
const fn resembles(model: &ModelInfo, wanted: Wanted) -> bool {
    let text = wanted.text;
    let is_named_for_it = match (
        text.split_at_checked(model.app.len()),
        text.split_at_checked(text.len().saturating_sub(model.name.len())),
    ) {
        (Some((app, after)), Some((before, name))) => {
            spelling::same(app, model.app)
                && spelling::same(name, model.name)
                && matches!((after.as_bytes(), before.as_bytes()), ([b'.', ..], [.., b'_']))
        }
        _ => false,
    };
    !wanted.is_typed && (is_named_for_it || nearest(model, wanted).0 <= 2)
}
