//! The conformance data as tables.

use permission_tests::conformance::{Recording, Row};

use crate::{Database, Type, row};

type One = (&'static str, fn(&Row) -> Option<i64>);
type Many = (&'static str, fn(&Row) -> &Vec<i64>);

const MODELS: [(&str, &str, &[One], &[Many]); 6] = [
    ("User", "users", &[], &[]),
    ("Team", "teams", &[("lead_id", |it| it.lead)], &[("team_members", |it| &it.members)]),
    (
        "Project",
        "projects",
        &[("author_id", |it| it.author)],
        &[("project_collaborators", |it| &it.collaborators), ("project_teams", |it| &it.teams)],
    ),
    (
        "Article",
        "articles",
        &[("project_id", |it| it.project)],
        &[("article_collaborators", |it| &it.collaborators)],
    ),
    ("Comment", "comments", &[("author_id", |it| it.author), ("article_id", |it| it.article)], &[]),
    ("Release", "releases", &[("project_id", |it| it.project)], &[]),
];

pub fn table_of(model: &str) -> &'static str {
    MODELS.iter().find(|(name, ..)| *name == model).unwrap().1
}

pub async fn store(database: &mut Database, recording: &Recording) {
    for (model, table, to_one, to_many) in MODELS {
        let objects = &recording.objects[model];
        let columns = ["id"].into_iter().chain(to_one.iter().map(|(column, _)| *column));
        let columns: Vec<_> = columns.map(|column| (column, Type::Integer)).collect();
        let rows = objects.iter().map(|it| {
            [row![it.id], to_one.iter().map(|(_, get)| get(it).into()).collect()].concat()
        });
        database.fill(table, &columns, rows).await;
        for (table, get) in to_many {
            database.link(table, objects.iter().map(|it| (it.id, get(it).clone()))).await;
        }
    }
}

/// A test that each filter lists the objects of one column of the recorded answers.
#[macro_export]
macro_rules! conformance_test {
    ($column:ident) => {
        async fn filters_list_the_recorded_objects(mut database: $crate::Database) {
            let recording = permission_tests::conformance::recording();
            let objects = Objects::load(&recording);
            $crate::conformance::store(&mut database, &recording).await;
            for row in &recording.answers {
                let user = permission_tests::conformance::one(&objects.users, row.user);
                let in_memory = objects.answers(user.as_deref(), &row.model, &row.permission);
                assert_eq!(in_memory, row.$column[1..]);
                let allowed = (1..).zip(in_memory.chars()).filter(|(_, answer)| *answer == '1');
                let table = $crate::conformance::table_of(&row.model);
                assert_eq!(
                    database.ids(table, user.sql_filter(&row.permission).unwrap()).await,
                    allowed.map(|(id, _)| id).collect::<Vec<i64>>(),
                    "user {:?}, {}",
                    row.user,
                    row.permission,
                );
            }
        }

        $crate::on_each_database!(filters_list_the_recorded_objects);
    };
}
