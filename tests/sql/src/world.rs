//! The tables of `permission_tests::world`.

use permission_tests::world::World;
use sea_query::Value;

use crate::Type::{Bool, Integer, Text};
use crate::{Database, row};

pub async fn store(database: &mut Database, world: &World) {
    let World { users, teams, projects, docs } = world;
    let columns = [("id", Integer), ("is_staff", Bool), ("org_id", Integer), ("level", Integer)];
    let rows = users.iter().map(|it| row![it.id, it.is_staff, it.org_id, it.level]);
    database.fill("users", &columns, rows).await;

    let columns = [("id", Integer), ("lead", Integer), ("is_open", Bool)];
    database.fill("teams", &columns, teams.iter().map(|it| row![it.id, it.lead, it.is_open])).await;
    database.link("team_members", teams.iter().map(|it| (it.id, it.members.clone()))).await;

    let columns = ["id", "owner_id", "parent_id", "org_id", "budget"].map(|name| (name, Integer));
    let rows = projects.iter().map(|it| {
        let (owner, parent) =
            (it.owner.as_ref().map(|it| it.id), it.parent.as_ref().map(|it| it.id));
        row![it.id, owner, parent, it.org_id, it.budget, it.is_archived]
    });
    database.fill("projects", &[&columns[..], &[("is_archived", Bool)]].concat(), rows).await;
    let pairs = projects.iter().map(|it| (it.id, it.teams.iter().map(|team| team.id).collect()));
    database.link("project_teams", pairs).await;

    let columns = [("id", Integer), ("project_id", Integer), ("text", Text), ("added_by", Integer)];
    let labels =
        projects.iter().flat_map(|project| project.labels.iter().map(|label| (project.id, label)));
    let rows = labels.map(|(project, it)| row![it.id, project, it.text.clone(), it.added_by]);
    // A label of no project puts a NULL into the subqueries.
    database.fill("labels", &columns, rows.chain([row![0_i64, None::<i64>, "e", 1_i64]])).await;

    let columns = ["id", "author_id", "project_id", "mirror of", "org_id", "score", "priority"]
        .map(|name| (name, Integer));
    let others = [("status", Text), ("the \"title\" `x`", Text), ("is_public", Bool)];
    let rows = docs.iter().map(|it| {
        let project = it.project.get().unwrap().as_ref().map(|it| it.id);
        let mirror = it.mirror.as_ref().map(|it| it.id);
        let priority = it.priority.map_or(Value::Int(None), Value::from);
        let status = it.status.map_or(Value::String(None), Value::from);
        row![
            it.id,
            it.author_id,
            project,
            mirror,
            it.org_id,
            it.score,
            priority,
            status,
            it.title.clone(),
            it.is_public
        ]
    });
    database.fill("docs", &[&columns[..], &others].concat(), rows).await;
    let pairs = docs.iter().map(|it| (it.id, it.reviewers.iter().map(|user| user.id).collect()));
    database.link("doc_reviewers", pairs).await;
}
