//! Paths: from the object, the user or a given value, through fields, to values.

use std::any::Any;
use std::sync::Arc;

use super::description::{Reach, Root, Step, Visitor};
use super::truth::Truth;
use super::{description, moment};
use crate::decide::Question;
use crate::fields::compare::Ends;
use crate::model::Permissioned;
use crate::model::any_model::erase;
use crate::model::record::{Hop, Record};
use crate::model::table::{Storage, Table};
use crate::model::user::PermissionUser;
use crate::perm::spelling::same;
use crate::reason::Reason;

/// A path through fields. It is `Copy`, so that a slow-path call takes a copy and the rule stays in
/// registers.
pub trait Path<M: Permissioned>: Copy + Send + Sync + 'static {
    type End: 'static;

    const READS_OBJECT: bool;

    /// Whether there is no container on the way, so that the path has exactly one end.
    const IS_PLAIN: bool = true;

    /// Whether `test` holds for a value at the path's end.
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&Self::End) -> Truth) -> Truth;

    /// Like `any`, but tests the foreign key, where the path ends at a relation that the struct has no
    /// field for.
    fn any_key(&self, _: Question<'_, M>, _: &mut dyn FnMut(&dyn Any) -> Truth) -> Truth {
        Truth::NOT_LOADED
    }

    /// Follows a to-one path from an old and a new object. Only a path that starts at the object can differ.
    fn ends<'a>(&self, _old: &'a M, _new: &'a M) -> Ends<'a, Self::End> {
        Ends::Same
    }

    fn describe(&self) -> description::Path;
}

/// A path's source text, stored as the `Reason::NotLoaded` that names it.
pub struct PathText(pub Reason);

impl PathText {
    /// Puts this path into the reason of a result that is undecided because a relation is not loaded.
    #[inline(always)]
    pub(super) fn blame(&'static self, truth: Truth) -> Truth {
        truth.on_path(&self.0)
    }

    pub(super) fn starting_at(&self, root: Root) -> description::Path {
        description::Path::new(
            if let Reason::NotLoaded { path } = self.0 { path } else { "" },
            root,
        )
    }
}

#[derive(Clone, Copy)]
struct OfObject(&'static PathText);

#[inline(always)]
pub fn of_object<M: Permissioned>(text: &'static PathText) -> impl Path<M, End = M> {
    OfObject(text)
}

impl<M: Permissioned> Path<M> for OfObject {
    type End = M;

    const READS_OBJECT: bool = true;

    #[cfg_attr(optimized, inline(always))]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&M) -> Truth) -> Truth {
        match question.scope.object {
            Some(object) => self.0.blame(test(object)),
            None => Truth::NO_OBJECT,
        }
    }

    #[inline]
    fn ends<'a>(&self, old: &'a M, new: &'a M) -> Ends<'a, M> {
        Ends::Reached { old, new, first_field: "", has_same_key: true }
    }

    fn describe(&self) -> description::Path {
        self.0.starting_at(Root::Object)
    }
}

#[derive(Clone, Copy)]
struct OfUser(&'static PathText);

#[inline(always)]
pub fn of_user<M: Permissioned>(text: &'static PathText) -> impl Path<M, End = M::User> {
    OfUser(text)
}

impl<M: Permissioned> Path<M> for OfUser {
    type End = M::User;

    const READS_OBJECT: bool = false;

    #[inline]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&M::User) -> Truth) -> Truth {
        self.0.blame(question.person().map_or(Truth::No, test))
    }

    fn describe(&self) -> description::Path {
        self.0.starting_at(Root::User)
    }
}

#[derive(Clone, Copy)]
struct Asked<const IS_ACTION: bool>;

/// The path of `action()` if `IS_ACTION`, and otherwise of `perm()`.
#[inline(always)]
pub fn asked<M: Permissioned, const IS_ACTION: bool>() -> impl Path<M, End = &'static str> {
    Asked::<IS_ACTION>
}

impl<M: Permissioned, const IS_ACTION: bool> Path<M> for Asked<IS_ACTION> {
    type End = &'static str;

    const READS_OBJECT: bool = false;

    #[inline]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&Self::End) -> Truth) -> Truth {
        test(&if IS_ACTION { question.perm.action() } else { question.perm.as_str() })
    }

    fn describe(&self) -> description::Path {
        match IS_ACTION {
            true => description::Path::new("action()", Root::Action),
            false => description::Path::new("perm()", Root::Permission),
        }
    }
}

#[derive(Clone, Copy)]
struct Given<F, const IS_CALL: bool>(&'static PathText, F);

/// A path to a literal, or to the result of a call that takes no fields.
#[inline(always)]
pub fn given<M: Permissioned, T: 'static, const IS_CALL: bool>(
    text: &'static PathText,
    value: impl Fn() -> T + Copy + Send + Sync + 'static,
) -> impl Path<M, End = T> {
    Given::<_, IS_CALL>(text, value)
}

impl<T: 'static, F: Fn() -> T + Copy + 'static, const IS_CALL: bool> Given<F, IS_CALL> {
    #[inline(always)]
    fn read<R>(&self, visit: impl FnOnce(&T) -> R) -> R {
        let (kept, fresh);
        visit(if IS_CALL && moment::is_frozen() {
            kept = moment::first_result::<F, T>(self.1);
            &kept
        } else {
            fresh = (self.1)();
            &fresh
        })
    }
}

impl<M, T, F, const IS_CALL: bool> Path<M> for Given<F, IS_CALL>
where
    M: Permissioned,
    T: 'static,
    F: Fn() -> T + Copy + Send + Sync + 'static,
{
    type End = T;

    const READS_OBJECT: bool = false;

    #[inline]
    fn any(&self, _: Question<'_, M>, test: &mut impl FnMut(&T) -> Truth) -> Truth {
        self.0.blame(self.read(test))
    }

    fn describe(&self) -> description::Path {
        let given = *self;
        self.0.starting_at(Root::Given(Arc::new(move |visit| given.read(|value| visit(value)))))
    }
}

#[derive(Clone, Copy)]
struct Constant<F>(&'static PathText, F);

/// A path to a constant. Unlike `given` it borrows the value, which may be a static.
#[inline(always)]
pub fn constant<M: Permissioned, T: 'static>(
    text: &'static PathText,
    value: impl Fn() -> &'static T + Copy + Send + Sync + 'static,
) -> impl Path<M, End = T> {
    Constant(text, value)
}

impl<M, T, F> Path<M> for Constant<F>
where
    M: Permissioned,
    T: 'static,
    F: Fn() -> &'static T + Copy + Send + Sync + 'static,
{
    type End = T;

    const READS_OBJECT: bool = false;

    #[inline]
    fn any(&self, _: Question<'_, M>, test: &mut impl FnMut(&T) -> Truth) -> Truth {
        self.0.blame(test((self.1)()))
    }

    fn describe(&self) -> description::Path {
        let value = self.1;
        self.0.starting_at(Root::Given(Arc::new(move |visit| visit(value()))))
    }
}

#[derive(Clone, Copy)]
struct Field<P, F> {
    parent: P,
    name: &'static str,
    get: F,
}

/// Continues a path to one field of the struct at its end.
#[inline(always)]
pub fn hop<M: Permissioned, P: Path<M, End = E>, E: Hop + 'static, T: 'static>(
    parent: P,
    name: &'static str,
    get: impl Fn(&E::Target) -> &T + Copy + Send + Sync + 'static,
) -> impl Path<M, End = T> {
    Field { parent, name, get }
}

impl<M, P, F, T> Path<M> for Field<P, F>
where
    M: Permissioned,
    P: Path<M, End: Hop>,
    F: Fn(&<P::End as Hop>::Target) -> &T + Copy + Send + Sync + 'static,
    T: 'static,
{
    type End = T;

    const READS_OBJECT: bool = P::READS_OBJECT;
    const IS_PLAIN: bool = P::IS_PLAIN && !<P::End>::IS_CONTAINER;

    #[cfg_attr(optimized, inline(always))]
    fn any(&self, question: Question<'_, M>, test: &mut impl FnMut(&T) -> Truth) -> Truth {
        self.parent.any(question, &mut |end| end.__any(&mut |record| test((self.get)(record))))
    }

    fn any_key(&self, question: Question<'_, M>, test: &mut dyn FnMut(&dyn Any) -> Truth) -> Truth {
        let Some(link) = <P::End as Hop>::Target::__TABLE.foreign_key(self.name) else {
            return Truth::NOT_LOADED;
        };
        self.parent.any(question, &mut |end| {
            end.__any(&mut |record| (link.read)(record).map_or(Truth::NOT_LOADED, &mut *test))
        })
    }

    #[inline]
    fn ends<'a>(&self, old: &'a M, new: &'a M) -> Ends<'a, T> {
        self.parent.ends(old, new).then(self.name, self.get)
    }

    fn describe(&self) -> description::Path {
        let get = self.get;
        let mut path = self.parent.describe().ending_in_many(<P::End>::TO_MANY);
        path.steps.push(Step {
            table: <P::End as Hop>::Target::__TABLE,
            field: self.name,
            is_many: false,
            open: open::<P::End>,
            read: Arc::new(move |record| Some(get(record.downcast_ref()?) as _)),
        });
        path
    }
}

fn open<E: Hop + 'static>(value: &dyn Any, visit: Visitor<'_>) -> bool {
    let mut each = |record: &E::Target| {
        visit(record);
        Truth::No
    };
    value.downcast_ref::<E>().is_some_and(|value| value.__any(&mut each) == Truth::No)
}

/// Describes a path that ends at objects.
pub(super) fn reach<M, P>(path: &P) -> Reach
where
    M: Permissioned,
    P: Path<M, End: Hop<Target: Permissioned>>,
{
    let path = path.describe().ending_in_many(<P::End>::TO_MANY);
    Reach { path, model: erase::<<P::End as Hop>::Target>(), open: open::<P::End> }
}

/// The empty path, which leads from the object to itself.
pub(super) fn reach_itself<M: Permissioned>() -> Reach {
    let open = |object: &dyn Any, visit: Visitor<'_>| {
        visit(object);
        true
    };
    Reach { path: description::Path::new("self", Root::Object), model: erase::<M>(), open }
}

/// Whether the path's last field holds more than one struct.
pub const fn leads_to_many<M: Permissioned, P: Path<M, End = E>, E: Hop>(_: fn() -> P) -> bool {
    E::TO_MANY
}

/// Whether a field of the struct at the path's end is a relation with no field that may have many rows.
pub const fn is_relation_to_many<M: Permissioned, P: Path<M, End = E>, E: Hop>(
    _: fn() -> P,
    field: &str,
) -> bool {
    has_relation_to_many(<E::Target as Record>::__TABLE, field)
}

/// The same for a field of the user, whose type need not be one that a path can enter.
pub const fn is_users_relation_to_many<M: Permissioned>(field: &str) -> bool {
    has_relation_to_many(M::User::__PERSON_TABLE, field)
}

const fn has_relation_to_many(table: &Table, field: &str) -> bool {
    let mut rest = table.fields;
    while let [declared, after @ ..] = rest {
        if declared.has_no_field && same(declared.name, field) {
            return matches!(declared.storage, Storage::Reverse(_) | Storage::Through { .. });
        }
        rest = after;
    }
    false
}
