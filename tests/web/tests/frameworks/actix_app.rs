use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::StatusCode;
use actix_web::middleware::{Condition, DefaultHeaders, Next, from_fn};
use actix_web::web::{self, Data, Json, Path, ReqData};
use actix_web::{App, HttpMessage, HttpResponse, Responder, ResponseError, post, test};
use permission_core::actix_web::{
    CurrentUser, Object, ObjectError, PermissionLayer, Refusal, RequirePermission,
};
use permission_core::prelude::*;

use crate::store::{Article, ByDate, BySlug, Store, User};
use crate::{Reply, Setup};

type Current = CurrentUser<User>;
type Done = Result<&'static str, PermissionDenied>;

#[permission_required("blog.add_article")]
async fn add(user: Current, store: Data<Store>) -> HttpResponse {
    HttpResponse::Ok().body(store.write())
}

#[permission_required("blog.change_article")]
async fn edit(
    CurrentUser(user): Current,
    Object(_it): Object<Article>,
    store: Data<Store>,
) -> impl Responder {
    store.write()
}

#[permission_required(Article::DELETE)]
async fn delete(
    user: Current,
    _: Object<Article>,
    store: Data<Store>,
) -> actix_web::Result<impl Responder> {
    Ok(store.write())
}

#[permission_required("blog.change_article", raise_exception)]
async fn strict(user: Current, _: Object<Article>, store: Data<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article", login_url = "/sso?realm=a")]
async fn elsewhere(user: Current, _: Object<Article>, store: Data<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article", not_found)]
async fn hidden(user: Current, _: Object<Article>, store: Data<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article")]
#[post("/articles/{id}/guard-first")]
async fn guard_first(user: Current, _: Object<Article>, store: Data<Store>) -> impl Responder {
    store.write()
}

#[post("/articles/{id}/guard-last")]
#[permission_required("blog.change_article")]
async fn guard_last(user: Current, _: Object<Article>, store: Data<Store>) -> impl Responder {
    store.write()
}

#[permission_required("blog.change_article")]
async fn by_slug(user: Current, _: Object<BySlug>, store: Data<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article")]
async fn by_date(user: Current, _: Object<ByDate>, store: Data<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article")]
async fn extension(user: Option<ReqData<User>>, _: ReqData<Article>, store: Data<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article", obj = None)]
async fn unloaded(user: Current, _pk: Path<i64>, store: Data<Store>) -> Done {
    Ok(store.write())
}

/// Only staff send a body that parses, so a 403 shows that none was read.
async fn import(store: Data<Store>, _: Json<u8>) -> &'static str {
    store.write()
}

fn routes(routes: &mut web::ServiceConfig) {
    let nested = web::scope("/nested").route("/import", web::post().to(import));
    routes
        .route("/articles", web::post().to(add))
        .route("/articles/{id}/edit", web::post().to(edit))
        .route("/articles/{id}/delete", web::post().to(delete))
        .route("/articles/{id}/strict", web::post().to(strict))
        .route("/articles/{id}/elsewhere", web::post().to(elsewhere))
        .route("/articles/{id}/hidden", web::post().to(hidden))
        .service((guard_first, guard_last))
        .route("/by-slug/{slug}", web::post().to(by_slug))
        .route("/by-date/{year}/{month}/{slug}", web::post().to(by_date))
        .route("/extension", web::post().to(extension))
        .route("/unloaded/{pk}", web::post().to(unloaded))
        .route("/misnamed/{pk}", web::post().to(edit))
        .route("/slug-of-none", web::post().to(by_slug))
        .route("/slug-of-two/{slug}/{extra}", web::post().to(by_slug))
        .route("/date-of-two/{year}/{month}", web::post().to(by_date))
        .route("/date-of-four/{year}/{month}/{slug}/{extra}", web::post().to(by_date))
        .route("/id-of-none", web::post().to(edit))
        .route("/id-of-two/{org}/{id}", web::post().to(edit))
        .service(
            web::scope("/admin")
                .wrap(RequirePermission::<User>::new("blog.add_article"))
                .service(nested),
        )
        .default_service(web::to(add));
}

fn layer(setup: Setup) -> PermissionLayer {
    let layer = PermissionLayer::new();
    match setup {
        Setup::Login | Setup::NoLayer => layer.login_url("/login"),
        Setup::Challenge => layer.challenge("Bearer realm=\"a b\"").next_parameter("back to"),
        Setup::OwnPages => layer.login_url("/login").respond_with(|refusal| match refusal {
            Refusal::Forbidden(denied) => {
                Some(HttpResponse::ImATeapot().body(denied.permission().to_owned()))
            }
            Refusal::NotFound => Some(HttpResponse::NotFound().body("own 404")),
            _ => None,
        }),
    }
}

#[actix_web::main]
pub async fn send(store: &Store, setup: Setup, user: &str, request: &str) -> Reply {
    let app = App::new()
        .app_data(Data::new(store.clone()))
        .configure(routes)
        .wrap(DefaultHeaders::new().add(("set-cookie", "inner=kept")))
        .wrap(Condition::new(setup != Setup::NoLayer, layer(setup)));
    let (method, target) = request.split_once(' ').unwrap();
    let request = test::TestRequest::with_uri(target)
        .method(method.parse().unwrap())
        .insert_header(("content-type", "application/json"))
        .set_payload(if user == "staff" { "1" } else { "{" })
        .to_request();
    request.extensions_mut().insert(Article::stored());
    if let Some(user) = User::named(user) {
        request.extensions_mut().insert(user);
    }
    let response = test::call_service(&test::init_service(app).await, request).await;
    let status = response.status().as_u16();
    let mut headers: Vec<_> = response
        .headers()
        .iter()
        .map(|(name, value)| (name.to_string(), value.to_str().unwrap().into()))
        .collect();
    headers.sort();
    Reply {
        status,
        headers,
        body: String::from_utf8(test::read_body(response).await.into()).unwrap(),
    }
}

#[actix_web::test]
async fn a_refusal_that_middleware_returns_as_an_error_is_finished_too() {
    async fn check(
        request: ServiceRequest,
        next: Next<impl MessageBody>,
    ) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
        None::<User>.require_perm(Article::ADD)?;
        next.call(request).await
    }

    let app = test::init_service(App::new().wrap(from_fn(check)).wrap(layer(Setup::Login))).await;
    let Err(error) =
        test::try_call_service(&app, test::TestRequest::with_uri("/a").to_request()).await
    else {
        panic!("the request was let through");
    };
    assert_eq!(error.error_response().headers().get("location").unwrap(), "/login?next=/a");
}

/// An application's own error type, around one of ours.
#[derive(Debug)]
struct AppError(actix_web::Error);

impl std::fmt::Display for AppError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl ResponseError for AppError {
    fn error_response(&self) -> HttpResponse {
        self.0.error_response()
    }
}

#[actix_web::test]
async fn middleware_errors_are_finished_alone_and_inside_the_apps_own_type() {
    #[permission_required(Article::CHANGE, not_found)]
    fn hide(user: Option<User>, _: &Article) -> Result<(), PermissionDenied> {
        Ok(())
    }

    async fn fail<B>(request: ServiceRequest, _: Next<B>) -> actix_web::Result<ServiceResponse> {
        let error = match request.path() {
            "/refused" => None::<User>.require_perm(Article::ADD).unwrap_err().into(),
            "/hidden" => hide(None, &Article::stored()).unwrap_err().into(),
            "/absent" => ObjectError::NotFound.into(),
            _ => actix_web::error::ErrorConflict("other"),
        };
        Err(if request.query_string() == "wrapped" { AppError(error).into() } else { error })
    }

    let app = test::init_service(App::new().wrap(from_fn(fail)).wrap(layer(Setup::OwnPages))).await;
    for query in ["alone", "wrapped"] {
        for (path, status, body) in [
            ("/refused", 302, "Found"),
            ("/hidden", 404, "own 404"),
            ("/absent", 404, "own 404"),
            ("/other", 409, "other"),
        ] {
            let request = test::TestRequest::with_uri(&format!("{path}?{query}")).to_request();
            let response =
                test::try_call_service(&app, request).await.err().unwrap().error_response();
            let header = |name| response.headers().get(name).map(|it| it.to_str().unwrap());
            let location = format!("/login?next=/refused%3F{query}");
            assert_eq!(response.status(), status, "{path}?{query}");
            assert_eq!(header("location"), (status == 302).then_some(&*location));
            assert_eq!(header("cache-control"), (status != 409).then_some("no-store"));
            assert_eq!(response.into_body().try_into_bytes().unwrap(), body);
        }
    }
}

#[actix_web::test]
async fn a_loader_without_its_state_is_a_500() {
    let app = test::init_service(App::new().configure(routes)).await;
    let response =
        test::call_service(&app, test::TestRequest::post().uri("/articles/1/edit").to_request())
            .await;
    assert_eq!(response.status(), StatusCode::INTERNAL_SERVER_ERROR);
    assert!(
        response
            .response()
            .error()
            .unwrap()
            .to_string()
            .contains("web::Data<frameworks::store::Store>")
    );
}
