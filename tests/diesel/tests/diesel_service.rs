//! A small service on Diesel, protected as the manual says. Its queries are those that it had, with a
//! filter added where the database is to check. `check_schema` sees every model of its program, so
//! this is one of its own.

use diesel::prelude::*;
use diesel::r2d2::{ConnectionManager, Pool};
use permission_core::Fetched;
use permission_core::diesel::{DieselFilter, Fetch, check_schema};
use permission_core::prelude::*;

diesel::table! { projects { id -> Integer, owner_id -> Integer } }
diesel::table! { articles { id -> Integer, project_id -> Integer, title -> Text, is_public -> Bool } }

const TABLES: [&str; 4] = [
    "CREATE TEMPORARY TABLE projects (id INTEGER PRIMARY KEY, owner_id INTEGER NOT NULL)",
    "CREATE TEMPORARY TABLE articles (id INTEGER PRIMARY KEY, project_id INTEGER, title TEXT, is_public BOOLEAN)",
    "INSERT INTO projects VALUES (1, 7), (2, 8)",
    "INSERT INTO articles VALUES (1, 1, 'mine', FALSE), (2, 2, 'public', TRUE), (3, 2, 'theirs', FALSE)",
];

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

struct Person {
    id: i32,
}

struct Account {
    is_admin: bool,
}

#[derive(PermissionUser)]
#[permission_user(id = person.id, is_superuser = account.is_admin)]
struct User {
    person: Person,
    account: Account,
}

#[derive(Queryable, Identifiable, Permissioned)]
struct Project {
    id: i32,
    owner_id: i32,
}

#[derive(Queryable, Selectable, Permissioned)]
#[permission(anyone(view, when(is_public)), author(field = "project__owner_id", view, change))]
struct Article {
    id: i32,
    #[permission(references = Project)]
    project_id: i32,
    title: String,
    is_public: bool,
}

#[permission_required(Article::VIEW)]
fn show(user: &User, article: &Fetched<Article>) -> Result<String> {
    Ok(article.title.clone())
}

/// The same service on any connection.
macro_rules! serve {
    ($db:expr) => {{
        let db = $db;
        diesel::sql_query(TABLES[0]).execute(db)?;
        let report = check_schema(db)?.to_string();
        assert!(report.contains("there is no table `articles`"), "{report}");
        for statement in &TABLES[1..] {
            diesel::sql_query(*statement).execute(db)?;
        }
        let report = check_schema(db)?;
        assert!(report.is_ok() && report.advice().len() == 2, "{report}");
        let user = User { person: Person { id: 7 }, account: Account { is_admin: false } };

        let page = articles::table.filter(user.diesel_filter(Article::VIEW)?).order(articles::id);
        let page = page.load::<Article>(db)?;
        let page = user.fetch_related_all(db, page)?;
        let page: Vec<_> =
            page.iter().map(|it| (it.id, user.has_perm_on(Article::CHANGE, it))).collect();
        assert_eq!(page, [(1, true), (2, false)]);

        for (id, shown, written) in [(1, Some("mine"), 1), (2, Some("public"), 0), (3, None, 0)] {
            let article: Article = articles::table.find(id).first(db)?;
            assert_eq!(show(&user, &user.fetch_related(db, article)?).ok().as_deref(), shown);

            let target = articles::table.find(id).filter(user.diesel_filter(Article::CHANGE)?);
            assert_eq!(diesel::update(target).set(articles::title.eq("new")).execute(db)?, written);
        }

        let admin = User { account: Account { is_admin: true }, ..user };
        let all = articles::table.filter(admin.diesel_filter(Article::VIEW)?);
        assert_eq!(all.count().get_result::<i64>(db)?, 3);
        Ok(())
    }};
}

#[test]
fn on_a_connection() -> Result {
    serve!(&mut SqliteConnection::establish(":memory:")?)
}

#[test]
fn through_a_pool() -> Result {
    let pool = Pool::builder()
        .max_size(1)
        .build(ConnectionManager::<SqliteConnection>::new(":memory:"))?;
    serve!(&mut pool.get()?)
}

#[derive(diesel::MultiConnection)]
pub enum AnyConnection {
    #[cfg(feature = "c-libraries")]
    Postgres(PgConnection),
    #[cfg(feature = "c-libraries")]
    Mysql(MysqlConnection),
    Sqlite(SqliteConnection),
}

permission_core::diesel::multi_backend!(MultiBackend);

fn on_any_connection(url: &str) -> Result {
    let pool = Pool::builder().max_size(1).build(ConnectionManager::<AnyConnection>::new(url))?;
    serve!(&mut pool.get()?)
}

#[test]
fn on_a_multi_connection() -> Result {
    on_any_connection(":memory:")
}

#[cfg(feature = "c-libraries")]
#[test]
#[ignore = "needs POSTGRES_URL, MARIADB_URL and MYSQL_URL"]
fn on_a_multi_connection_to_each_server() -> Result {
    for variable in ["POSTGRES_URL", "MARIADB_URL", "MYSQL_URL"] {
        on_any_connection(&std::env::var(variable)?)?;
    }
    Ok(())
}
