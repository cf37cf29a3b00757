//! `const` helpers for the warnings about conditions that do not mean what they seem to.

use std::marker::PhantomData;
use std::ops::Deref;

use super::path::Path;
use crate::lint::TypeBool;
use crate::model::Permissioned;
use crate::model::nesting::{DepthProbe, Peel};
use crate::model::principals::Principals;
use crate::model::record::{Hop, Record};
use crate::perm::spelling::same;

/// Whether the path ends at an `Option` around a list.
pub const fn is_optional_list<M: Permissioned, P: Path<M, End = E>, E: Peel<D>, D>(
    _path: fn() -> P,
    _depth: fn(DepthProbe<E>) -> PhantomData<D>,
) -> bool {
    E::IS_OPTIONAL_LIST
}

/// Whether the path ends at structs that each belong to a user.
pub const fn has_user_field<M: Permissioned, P: Path<M, End = E>, E: Hop>(
    _path: fn() -> P,
) -> bool {
    let names = <E::Target as Record>::__NAMES;
    names.has_field("user_id") || names.has_field("user") || names.has_field("user_uuid")
}

/// Whether the path ends at the model's user type, or at containers of it.
pub const fn holds_users<
    M: Permissioned,
    P: Path<M, End = E>,
    E: Peel<D>,
    D,
    const IS_USER: bool,
>(
    _path: fn() -> P,
    _depth: fn(DepthProbe<E>) -> PhantomData<D>,
    _probe: fn(UserProbe<M::User, E::Leaf>) -> TypeBool<IS_USER>,
) -> bool {
    IS_USER
}

pub struct UserProbe<U, T: ?Sized>(PhantomData<fn(U, &T)>);

pub struct PersonProbe<U, T: ?Sized>(PhantomData<fn(U, &T)>);

pub struct NoUser;

impl<U> UserProbe<U, U> {
    pub fn is_user(&self) -> TypeBool<true> {
        TypeBool
    }
}

impl<U: 'static, T: ?Sized + 'static> Deref for UserProbe<U, T> {
    type Target = PersonProbe<U, T>;

    fn deref(&self) -> &PersonProbe<U, T> {
        &PersonProbe(PhantomData)
    }
}

impl<U: Principals<Person = P>, P> PersonProbe<U, P> {
    pub fn is_user(&self) -> TypeBool<true> {
        TypeBool
    }
}

impl<U, T: ?Sized> Deref for PersonProbe<U, T> {
    type Target = NoUser;

    fn deref(&self) -> &NoUser {
        &NoUser
    }
}

impl NoUser {
    pub fn is_user(&self) -> TypeBool<false> {
        TypeBool
    }
}

/// Whether one of the texts matches none of the model's `actions` (a bit mask). The texts are compared
/// with action names if `is_action`, and otherwise with permission strings.
pub const fn is_never_asked<M: Permissioned>(
    mut texts: &[&str],
    is_action: bool,
    actions: u64,
) -> bool {
    'texts: while let [text, rest @ ..] = texts {
        texts = rest;
        // An empty string is not a misspelt name.
        if text.is_empty() {
            continue;
        }
        let mut index = 0;
        while index < M::__INFO.perms.len() {
            let name =
                if is_action { M::__NAMES.actions[index] } else { M::__INFO.perms[index].name };
            if actions >> index & 1 == 1 && same(name, text) {
                continue 'texts;
            }
            index += 1;
        }
        return true;
    }
    false
}

/// A constant that may hold strings. `const` code cannot call trait methods, so `IS_TEXT` selects the
/// `get` that reads it.
pub struct Texts<'a, T, const IS_TEXT: bool>(&'a T);

pub const fn constant_texts<T, const IS_TEXT: bool>(
    value: &T,
    _shape: fn(ShapeProbe<T>) -> Shape<IS_TEXT>,
) -> Texts<'_, T, IS_TEXT> {
    Texts(value)
}

pub struct Shape<const IS_TEXT: bool>;

pub struct ShapeProbe<T>(PhantomData<T>);

pub struct OtherShape;

impl<T> Deref for ShapeProbe<T> {
    type Target = OtherShape;

    fn deref(&self) -> &OtherShape {
        &OtherShape
    }
}

impl OtherShape {
    pub fn shape(&self) -> Shape<false> {
        Shape
    }
}

impl<T> Texts<'_, T, false> {
    pub const fn get(&self) -> &[&str] {
        &[]
    }
}

macro_rules! texts {
    ($([$($generics:tt)*] $texts:ty, |$value:ident| $slice:expr;)*) => {$(
        impl<'t, $($generics)*> ShapeProbe<$texts> {
            pub fn shape(&self) -> Shape<true> {
                Shape
            }
        }

        impl<'t, $($generics)*> Texts<'_, $texts, true> {
            pub const fn get(&self) -> &[&'t str] {
                let $value = self.0;
                $slice
            }
        }
    )*};
}

texts! {
    [] &'t str, |text| std::slice::from_ref(text);
    [] &'t [&'t str], |texts| texts;
    [const N: usize] [&'t str; N], |texts| texts;
}
