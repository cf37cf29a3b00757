//! Extractors for the user and the object of a request.

use std::error::Error;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use serde::de::DeserializeOwned;

use crate::audit::events::logged;
use crate::decide::refusal::PermissionDenied;
use crate::decide::{Answers, Verdict};
use crate::fields::redacted::OwnsModel;
use crate::has_perm::HasPerm;
use crate::model::AsModel;
use crate::model::user::PermissionUser;
use crate::reason::Reason;

/// The `U` in the request's extensions, which your authentication puts there.
/// `None` is the anonymous user.
#[derive(Clone, Debug)]
pub struct CurrentUser<U>(pub Option<U>);

impl<U: PermissionUser> CurrentUser<U> {
    /// The user, for a handler that needs their id, as for a new row's author.
    ///
    /// # Errors
    ///
    /// If the user is anonymous or inactive. The refusal's permission is empty, and its response is that
    /// of a guard.
    pub fn signed_in(&self) -> Result<&U, PermissionDenied> {
        let reason = match &self.0 {
            Some(user) if user.is_active() => return Ok(user),
            Some(_) => Reason::Inactive,
            None => Reason::Anonymous,
        };
        let denied = PermissionDenied::not_signed_in(reason);
        _ = logged(Verdict::of(self.0.as_ref(), Err(denied.clone())), None);
        Err(denied)
    }
}

impl<U> Deref for CurrentUser<U> {
    type Target = Option<U>;

    fn deref(&self) -> &Option<U> {
        &self.0
    }
}

impl<U: PermissionUser> HasPerm<U> for CurrentUser<U> {
    fn as_user(&self) -> Option<&U> {
        self.0.as_ref()
    }
}

/// How [`Object`] finds a stored object from a route's parameters.
///
/// Implement it on the model for its usual lookup, and on a marker type for
/// each other one, such as by slug.
pub trait LoadObject: 'static {
    /// The type that is loaded: a model, or a pointer to one.
    type Model: AsModel;

    /// The route's parameters, as the framework's `Path` would read them: one
    /// value, a tuple or a struct.
    type Key: DeserializeOwned + Send;

    /// The state that `load` needs. In axum it comes from the router's state by `FromRef`; in actix-web
    /// it is the app's `web::Data<State>`.
    type State: Send + Sync;

    /// Why loading can fail. The client gets a 500 that does not show it.
    type Error: Into<Box<dyn Error + Send + Sync>>;

    /// The object, or `None` if there is none with this key.
    fn load(
        key: Self::Key,
        state: &Self::State,
    ) -> impl Future<Output = Result<Option<Self::Model>, Self::Error>> + Send;
}

/// The stored object that the route names, loaded by `L`.
///
/// A guard checks the very value that the handler gets. If it cannot be loaded
/// the handler does not run: see [`ObjectError`].
pub struct Object<L: LoadObject>(pub L::Model);

impl<L: LoadObject> Object<L> {
    pub(crate) async fn load(key: L::Key, state: &L::State) -> Result<Self, ObjectError> {
        match L::load(key, state).await {
            Ok(object) => object.map(Self).ok_or(ObjectError::NotFound),
            Err(error) => Err(ObjectError::failed(error.into())),
        }
    }
}

impl<L: LoadObject> Deref for Object<L> {
    type Target = L::Model;

    fn deref(&self) -> &L::Model {
        &self.0
    }
}

impl<L: LoadObject> DerefMut for Object<L> {
    fn deref_mut(&mut self) -> &mut L::Model {
        &mut self.0
    }
}

#[diagnostic::do_not_recommend]
impl<L: LoadObject> AsModel for Object<L> {
    type Model = <L::Model as AsModel>::Model;

    fn as_model(&self) -> &Self::Model {
        self.0.as_model()
    }

    #[inline]
    fn __answers(&self) -> Option<&Answers> {
        self.0.__answers()
    }
}

#[diagnostic::do_not_recommend]
impl<L: LoadObject<Model: OwnsModel>> OwnsModel for Object<L> {
    type Model = <L::Model as OwnsModel>::Model;

    fn into_parts(self) -> (Self::Model, Option<Answers>) {
        self.0.into_parts()
    }
}

impl<L: LoadObject<Model: fmt::Debug>> fmt::Debug for Object<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Object").field(&self.0).finish()
    }
}

/// Why there is no [`Object`].
///
/// Except for `NotFound`, the response carries the error in its extensions, for your logging.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ObjectError {
    /// 404: there is no object with this key.
    NotFound,
    /// 400: the values of the route's parameters do not fit the key's type.
    BadKey(String),
    /// 500: the loader failed, or the route's parameters do not fit the key.
    Failed(Arc<dyn Error + Send + Sync>),
    /// 503: the pool of a `Stored` is closed, or gave no connection in time.
    Unavailable(Arc<dyn Error + Send + Sync>),
}

impl ObjectError {
    pub(crate) fn failed(error: Box<dyn Error + Send + Sync>) -> Self {
        #[cfg(feature = "tracing")]
        tracing::error!(%error, "loading an object failed");
        Self::Failed(error.into())
    }

    /// The status and the body. Neither shows the cause of a failure.
    pub(crate) fn page(&self) -> (u16, String) {
        match self {
            Self::NotFound => (404, super::Refusal::NotFound.body().to_owned()),
            Self::BadKey(_) => (400, self.to_string()),
            Self::Failed(_) => (500, "Internal Server Error".to_owned()),
            Self::Unavailable(_) => (503, "Service Unavailable".to_owned()),
        }
    }
}

impl fmt::Display for ObjectError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFound => f.write_str("there is no such object"),
            Self::BadKey(cause) => write!(f, "the URL does not hold an object's key: {cause}"),
            Self::Failed(cause) | Self::Unavailable(cause) => {
                write!(f, "loading the object failed: {cause}")
            }
        }
    }
}

impl Error for ObjectError {}
