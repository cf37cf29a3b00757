//! A policy of tenants as Rust.

use super::{Tenancy, Tie, Way};

/// A call of the macro `tenancy!`, which the test defines.
pub fn module(policy: &Tenancy) -> String {
    let Tenancy { seed, depth, .. } = *policy;
    let derive = |table: &str| {
        format!("#[derive(Permissioned)] #[permission(app = \"seed_{seed}\", table = \"{table}\")]")
    };
    let mut text = format!(
        "{} #[permission(relation(members = User, through = \"team_members\", from = \"team_id\", to = \"user_id\"))]
        #[permission(role(member, when(members__id == user.id)))]
        struct Team {{ id: i64, sees_all: bool }}
        {} struct Grant {{ #[permission(references = Team)] team_id: i64 }}\n",
        derive("teams"),
        derive("grants"),
    );
    for level in 0..=depth {
        let table = policy.table(level);
        if level < depth {
            let seats = derive(&format!("{table}_seats"));
            text += &format!("{seats} struct Seat{level} {{ user_id: i64, grade: i64 }}\n");
        }
        let rules = rules(policy, level).into_iter().map(|it| format!("#[permission({it})]\n"));
        let parent = level.checked_sub(1).map_or(String::new(), |above| {
            format!("#[permission(references = Level{above})] parent_id: i64,")
        });
        text += &format!(
            "#[derive(sqlx::FromRow)] {} {} struct Level{level} {{ id: i64, {parent} owner_id: i64, is_deleted: bool }}\n",
            derive(table),
            String::from_iter(rules),
        );
    }
    format!("tenancy! {{ seed_{seed} {seed} Level{depth} {{\n{text}}} }}\n")
}

fn rules(policy: &Tenancy, level: usize) -> Vec<String> {
    let mut rules = Vec::new();
    let is_item = level == policy.depth;
    if !is_item {
        rules.push(format!("relation(seats = Seat{level}, reverse = \"node_id\")"));
    }
    if level == 0 {
        rules.push("role(member, when(seats__user_id == user.id))".into());
    }
    let up_to = |other: usize| vec!["parent"; level - other].join("__");
    for (number, &way) in policy.ways.iter().enumerate() {
        let actions = if way.may_change() { "view, change, delete" } else { "view" };
        if way.level == level {
            rules.extend(relation(way).map(str::to_owned));
            rules.push(format!("role(way_{number}, when({}))", condition(way)));
        }
        let mut test = match way.level {
            own if own == level && (policy.has_via || is_item) => format!("is(way_{number})"),
            above if is_item && !policy.has_via => format!("{}.is(way_{number})", up_to(above)),
            _ => continue,
        };
        if policy.needs_seat_for(way) {
            test += &format!(" && {}.is(member)", up_to(0));
        }
        rules.push(format!("authenticated({actions}, when({test}))"));
    }
    if level > 0 && policy.has_via {
        rules.push("via(parent, view, change, delete)".into());
    }
    if policy.soft_deletes.contains(&level) {
        rules.push("deny(any, when(is_deleted))".into());
    }
    if policy.soft_deletes.iter().any(|above| *above < level) {
        rules.push("within(parent)".into());
    }
    rules
}

fn relation(way: Way) -> Option<&'static str> {
    match way.by {
        Tie::Share => Some(
            r#"relation(readers = User, through = "shares", from = "item_id", to = "user_id")"#,
        ),
        Tie::Grant => Some(r#"relation(grants = Grant, reverse = "node_id")"#),
        Tie::Team => Some(r#"relation(teams = Team, reverse = "tenant_id")"#),
        Tie::Seat(_) | Tie::Owner => None,
    }
}

fn condition(way: Way) -> String {
    match way.by {
        Tie::Seat(grade) => format!("seats.any(|s| s.user_id == user.id && s.grade >= {grade})"),
        Tie::Owner => "owner_id == user.id".into(),
        Tie::Share => "readers__id == user.id".into(),
        Tie::Grant => "grants__team.is(member)".into(),
        Tie::Team => "teams.any(|t| t.sees_all && t.is(member))".into(),
    }
}
