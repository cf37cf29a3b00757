//! Models and users as template values that keep their Rust type.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use minijinja::value::{Enumerator, Object, Serde, Value, ValueKind};
use serde::{Serialize, Serializer, ser};

use crate::decide::{Answers, Naming, Scope, decide_dynamic};
use crate::fields::redacted::Redacted;
use crate::fields::serialize::Redact;
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::Permission;

/// The object of a check, and any rule results that the database computed for it.
#[derive(Clone, Copy)]
pub(super) struct AnyObject<'a>(pub &'a dyn Any, Option<&'a Answers>);

/// A template value as a check sees it: as the object, or as the user.
pub(super) trait Subject: Send + Sync {
    /// The value as the object of a check.
    fn object(&self) -> AnyObject<'_>;

    /// Runs a check with this value as the user. `None` if the value is not a user.
    fn has_perm(&self, permission: Permission, object: Option<AnyObject<'_>>) -> Option<bool>;
}

pub(super) fn ask<U: PermissionUser>(
    user: Option<&U>,
    permission: Permission,
    object: Option<AnyObject<'_>>,
) -> bool {
    match object {
        Some(AnyObject(object, answers)) => {
            let scope = Scope { answers, ..Scope::of(object) };
            decide_dynamic(user.map(|user| user as _), permission, scope, Naming::Typed).is_ok()
        }
        None => user.has_perm(permission),
    }
}

/// The argument of [`model`]: a model that implements `Serialize`, a pointer to one, or a [`Redacted`].
#[diagnostic::on_unimplemented(
    message = "a template cannot show a `{Self}`",
    note = "pass a model that implements `Serialize`, or `user.redact(model)` if it has `read` fields"
)]
pub trait ShownModel: Send + Sync + 'static {
    /// The model's type.
    type Model: Permissioned;

    /// The serialized fields, which templates can read.
    #[doc(hidden)]
    fn fields(&self) -> Value;

    /// The Rust value and the database's rule results, which checks read.
    #[doc(hidden)]
    fn object(&self, _: Private) -> (&Self::Model, Option<&Answers>);
}

/// A token that other crates cannot construct, so they cannot take the value out of a [`Redacted`].
pub struct Private(());

#[diagnostic::do_not_recommend]
impl<T: AsModel<Model: Serialize> + Send + Sync + 'static> ShownModel for T {
    type Model = T::Model;

    fn fields(&self) -> Value {
        Value::from(Serde(self.as_model()))
    }

    fn object(&self, _: Private) -> (&T::Model, Option<&Answers>) {
        (self.as_model(), self.__answers())
    }
}

#[diagnostic::do_not_recommend]
impl<M: Permissioned + Redact + Send + Sync> ShownModel for Redacted<M> {
    type Model = M;

    fn fields(&self) -> Value {
        Value::from(Serde(self))
    }

    fn object(&self, _: Private) -> (&M, Option<&Answers>) {
        self.object()
    }
}

struct ModelSubject<T>(T);

impl<T: ShownModel> Subject for ModelSubject<T> {
    fn object(&self) -> AnyObject<'_> {
        let (model, answers) = self.0.object(Private(()));
        AnyObject(model, answers)
    }

    fn has_perm(&self, permission: Permission, object: Option<AnyObject<'_>>) -> Option<bool> {
        let user = self.object().0.downcast_ref::<<T::Model as Permissioned>::User>()?;
        Some(ask(Some(user), permission, object))
    }
}

struct UserSubject<T, U>(T, PhantomData<fn() -> U>);

impl<T: HasPerm<U> + Send + Sync, U: PermissionUser> Subject for UserSubject<T, U> {
    fn object(&self) -> AnyObject<'_> {
        AnyObject(self.0.as_user().map_or(&(), |user| user), None)
    }

    fn has_perm(&self, permission: Permission, object: Option<AnyObject<'_>>) -> Option<bool> {
        Some(ask(self.0.as_user(), permission, object))
    }
}

/// A model for a template's context. [`model`] makes one.
///
/// Templates read its serialized fields, and checks see the Rust value.
#[derive(Clone)]
pub struct TemplateModel {
    pub(super) subject: Arc<dyn Subject>,
    /// `false` for a value made by [`user`], which may not be a model.
    pub(super) is_model: bool,
    fields: Value,
    added: BTreeMap<String, Value>,
}

/// A model, a pointer to one, or a [`Redacted`], as a value that can follow `of`.
pub fn model(object: impl ShownModel) -> TemplateModel {
    let fields = object.fields();
    let subject = Arc::new(ModelSubject(object));
    TemplateModel { subject, is_model: true, fields, added: BTreeMap::new() }
}

/// A list of [`model`]s.
pub fn models(objects: impl IntoIterator<Item: ShownModel>) -> Value {
    objects.into_iter().map(model).collect()
}

/// A user, or an `Option` of one, as a value that can stand before `has`.
///
/// The anonymous user is `none`. Templates can read every field that the user
/// serializes, so skip secrets with `#[serde(skip)]`.
pub fn user<U: PermissionUser + Serialize>(user: impl HasPerm<U> + Send + Sync + 'static) -> Value {
    let Some(fields) = user.as_user().map(|user| Value::from(Serde(user))) else {
        return Value::from(());
    };
    let subject = Arc::new(UserSubject(user, PhantomData));
    TemplateModel { subject, is_model: false, fields, added: BTreeMap::new() }.into()
}

impl TemplateModel {
    /// Adds or replaces a field.
    ///
    /// Serializing makes a related model a plain map. Give it again as a
    /// [`model`] to write `of article.project`.
    #[must_use]
    pub fn with(mut self, field: impl Into<String>, value: impl Into<Value>) -> Self {
        self.added.insert(field.into(), value.into());
        self
    }

    /// MiniJinja gives a failed serialization as an invalid value, which is an
    /// error only when a template meets it.
    fn failed_to_serialize(&self) -> bool {
        self.fields.kind() == ValueKind::Invalid
    }
}

impl From<TemplateModel> for Value {
    fn from(model: TemplateModel) -> Self {
        if model.failed_to_serialize() { model.fields } else { Self::from_object(Held(model)) }
    }
}

/// MiniJinja's own serializer keeps the value a model. Any other serializer gets its fields.
impl Serialize for TemplateModel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.failed_to_serialize() {
            return Err(ser::Error::custom(&self.fields));
        }
        Value::from(self.clone()).serialize(serializer)
    }
}

impl fmt::Debug for TemplateModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fields.fmt(f)
    }
}

/// A private wrapper that implements MiniJinja's `Object`, to keep that trait out of the public API.
pub(super) struct Held(pub TemplateModel);

impl fmt::Debug for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Object for Held {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let added = key.as_str().and_then(|key| self.0.added.get(key)).cloned();
        added.or_else(|| self.0.fields.as_object()?.get_value(key))
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        let TemplateModel { fields, added, .. } = &self.0;
        let is_replaced = |key: &Value| key.as_str().is_some_and(|key| added.contains_key(key));
        let own = fields.try_iter().into_iter().flatten().filter(|key| !is_replaced(key));
        Enumerator::Values(own.chain(added.keys().map(Value::from)).collect())
    }

    fn is_true(self: &Arc<Self>) -> bool {
        true
    }
}
