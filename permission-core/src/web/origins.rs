//! Classifies extractors by who sets their value, so that a guard can reject a user that the client chose.

use super::{CurrentUser, LoadObject, Object, Visible};
use crate::guard::probes::{ChosenByClient, RouteParameters, SetByServer, Trusted};

impl<U> Trusted<SetByServer> for CurrentUser<U> {}
impl<L: LoadObject> ChosenByClient for Object<L> {}
impl<E> ChosenByClient for Visible<E> {}

#[cfg(feature = "axum")]
const _: () = {
    use axum::extract::{Extension, Form, Json, Path, Query, State};

    impl<T> Trusted<SetByServer> for Extension<T> {}
    impl<T> Trusted<SetByServer> for State<T> {}
    impl<T> ChosenByClient for Form<T> {}
    impl<T> ChosenByClient for Json<T> {}
    impl<T> ChosenByClient for Path<T> {}
    impl<T> ChosenByClient for Query<T> {}
    impl<T> RouteParameters for Path<T> {}
};

#[cfg(feature = "actix-web")]
const _: () = {
    use actix_web::web::{Data, Form, Json, Path, Query, ReqData};

    impl<T: Clone> Trusted<SetByServer> for ReqData<T> {}
    impl<T> Trusted<SetByServer> for Data<T> {}
    impl<T> ChosenByClient for Form<T> {}
    impl<T> ChosenByClient for Json<T> {}
    impl<T> ChosenByClient for Path<T> {}
    impl<T> ChosenByClient for Query<T> {}
    impl<T> RouteParameters for Path<T> {}
};
