//! Who may do what to the demonstration's rows. The committed `matrix.md` is the answer.

use permission_core::sqlx::{Fetch, FetchError, Fetched};
use permission_core::testing::Matrix;
use sqlx::SqlitePool;
use tracker::policy::{ApiKey, Ban, Issue, Member, Org, Person, Project, User};
use tracker::{API_KEY, TOKENS};

fn users() -> Vec<(&'static str, Option<User>)> {
    let persons = TOKENS.map(|(name, id, _, scopes)| {
        let scopes = scopes.map(|scopes| scopes.split(' ').collect());
        (name, Some(User::Person(Person { id, scopes })))
    });
    let (key, project_id) = API_KEY;
    [&persons[..], &[(key, Some(User::Key(ApiKey { project_id }))), ("nobody", None)]].concat()
}

#[tokio::test]
async fn the_committed_matrix_is_current_and_uses_every_rule() -> Result<(), FetchError> {
    let db = &SqlitePool::connect("sqlite::memory:").await?;
    tracker::sqlite::database::prepare(db).await.unwrap();

    let mut matrix = Matrix::new();
    // A fetched row has the answers for one user, so each user fetches it.
    for (name, user) in users() {
        let org: Fetched<Org> = user.fetch(db, 1).await?.unwrap();
        matrix.add(name, &user, "Acme", &org);
        for (object, id) in [("Rocket", 1), ("Payroll", 2), ("Doomsday, of Globex", 3)] {
            let project: Fetched<Project> = user.fetch(db, id).await?.unwrap();
            matrix.add(name, &user, object, &project);
            let issue: Fetched<Issue> = user.fetch(db, id).await?.unwrap();
            matrix.add(name, &user, &format!("in {object}"), &issue);
        }
        let member: Fetched<Member> = user.fetch(db, (1_i64, 2_i64)).await?.unwrap();
        matrix.add(name, &user, "of Acme", &member);
        let new_ban = user.fetch_related(db, Ban { org_id: 1, user_id: 2 }).await?;
        matrix.add(name, &user, "by Acme", &new_ban);
    }

    assert_eq!(matrix.unused_rules(), [], "add a case for each of these rules");
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/matrix.md");
    if std::env::var_os("UPDATE_MATRIX").is_some() {
        std::fs::write(file, matrix.to_markdown()).unwrap();
    }
    let committed = std::fs::read_to_string(file).unwrap().replace("\r\n", "\n");
    assert_eq!(
        committed,
        matrix.to_markdown(),
        "access changed; run this test with UPDATE_MATRIX=1, and read the diff"
    );
    Ok(())
}
