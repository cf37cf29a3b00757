//! Drawing rows and users. Keys may be NULL, lead nowhere, or make cycles.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;

use crate::keys::Storage;
use crate::{ACTIONS, Action, Link, Policy, Relation};

pub const LEVELS: [i64; 3] = [1, 2, 3];
pub const LOW_LEVELS: [i64; 2] = [1, 2];
pub const RIGHTS: [i32; 7] = [0, 1, 3, -1, -2, i32::MIN, i32::MIN + 1];
pub const TAGS: [&str; 4] = ["a", "A", "view", "é'"];

const ROWS: i64 = 6;
const USERS: i64 = 3;

#[derive(Clone)]
pub struct Data {
    /// For each model.
    pub rows: Vec<Vec<Row>>,
    /// `None` is the anonymous user.
    pub users: Vec<Option<User>>,
    /// Indexes change the database's plans.
    pub has_indexes: bool,
    /// Which of the policy's sets of data it is.
    pub set: u64,
}

#[derive(Clone)]
pub struct Row {
    pub id: i64,
    pub owner_id: Option<i64>,
    pub level: Option<i64>,
    pub rights: Option<i32>,
    pub flag: Option<bool>,
    pub tag: Option<&'static str>,
    pub readers: Vec<i64>,
    /// The keys that each foreign key and each join table holds for it.
    pub keys: BTreeMap<String, Vec<i64>>,
}

#[derive(Clone, Debug)]
pub struct User {
    pub id: i64,
    pub is_active: bool,
    pub is_staff: bool,
    pub is_superuser: bool,
    pub is_in_group: bool,
    pub level: Option<i64>,
    pub rights: Option<i32>,
    pub tags: Vec<&'static str>,
    pub followed: Vec<i64>,
    /// A model and an action.
    pub grant: Option<(usize, Action)>,
}

/// A row's other unique column. It is also the key of another row.
pub fn code_of(key: i64) -> i64 {
    ROWS + 1 - key
}

impl User {
    /// The strings of the permission that the user was given, on the flat model and on its twin.
    pub fn grants(&self, seed: u64) -> Vec<String> {
        let both = |(model, action): (usize, Action)| {
            ["flat", "loaded"].map(|app| format!("{app}{seed}.{}_m{model}", ACTIONS[action]))
        };
        self.grant.into_iter().flat_map(both).collect()
    }
}

impl Row {
    /// What the column of a foreign key holds.
    pub fn foreign_key(&self, name: &str, holds_code: bool) -> Option<i64> {
        self.keys[name].first().map(|key| if holds_code { code_of(*key) } else { *key })
    }
}

fn maybe<T: Copy>(rng: &mut Rng, values: &[T]) -> Option<T> {
    rng.choice(values).copied().filter(|_| rng.u8(..4) > 0)
}

fn some<T: Copy>(rng: &mut Rng, values: &[T], most: usize) -> Vec<T> {
    (0..most).filter_map(|_| maybe(rng, values).filter(|_| most == 1 || rng.bool())).collect()
}

impl Data {
    pub fn draw(policy: &Policy, set: u64) -> Self {
        let rng = &mut Rng::with_seed(policy.seed << 16 | set);
        // The last of each belongs to nobody who asks, and to no row.
        let (owners, keys): (Vec<_>, Vec<_>) =
            ((1..=USERS + 2).collect(), (1..=ROWS + 1).collect());
        let rows = policy.models[..policy.tables()].iter().map(|model| {
            let row = |id| {
                let stored =
                    model.relations.iter().filter_map(|Relation { name, link, .. }| match link {
                        Link::ForeignKey { .. } => Some((name.clone(), some(rng, &keys, 1))),
                        Link::Through => Some((name.clone(), some(rng, &keys, 3))),
                        Link::Reverse(_) | Link::Flattened => None,
                    });
                Row {
                    id,
                    keys: stored.collect(),
                    owner_id: maybe(rng, &owners),
                    level: maybe(rng, &LEVELS),
                    rights: maybe(rng, &RIGHTS),
                    flag: maybe(rng, &[false, true]),
                    tag: maybe(rng, &TAGS),
                    readers: some(rng, &owners, 2),
                }
            };
            (1..=ROWS).map(row).collect()
        });
        let rows = rows.collect();
        let users = (1..=USERS).map(|id| User {
            id,
            is_active: rng.u8(..12) > 0,
            is_staff: rng.u8(..3) == 0,
            is_superuser: rng.u8(..8) == 0,
            is_in_group: rng.u8(..3) == 0,
            level: maybe(rng, &LEVELS),
            rights: maybe(rng, &RIGHTS),
            tags: some(rng, &TAGS, 3),
            followed: some(rng, &owners, 4),
            grant: (rng.u8(..3) == 0).then(|| (rng.usize(..policy.tables()), rng.usize(..4))),
        });
        Self {
            rows,
            users: users.map(Some).chain([None]).collect(),
            has_indexes: set % 2 == policy.seed % 2,
            set,
        }
    }

    /// The rows of the relation's target that a row leads to.
    pub fn related<'a>(&'a self, row: &'a Row, relation: &Relation) -> Vec<&'a Row> {
        if relation.link == Link::Flattened {
            return vec![row];
        }
        let is_related = |other: &&Row| match &relation.link {
            Link::Reverse(back) => other.keys[back].contains(&row.id),
            _ => row.keys[&relation.name].contains(&other.id),
        };
        self.rows[relation.target].iter().filter(is_related).collect()
    }

    /// The statements that make the tables anew. A row's `number` is that of its key, and its `secret`
    /// is its level.
    pub fn script(&self, policy: &Policy, storage: &Storage) -> String {
        let Storage { key_type, text_type, truth, is_postgres } = storage;
        let key = |number| policy.key_type.literal(number, *is_postgres);
        let mut script = String::new();
        let mut table = |name: &str, columns: String, indexed: Vec<String>, rows: Vec<String>| {
            script += &self.table(name, &columns, &indexed, &rows);
        };
        for (index, (model, rows)) in policy.models.iter().zip(&self.rows).enumerate() {
            let foreign_keys = model.foreign_keys().map(|it| format!("{}_key", it.name));
            let keys = Vec::from_iter(["code".to_owned()].into_iter().chain(foreign_keys));
            let values = rows.iter().map(|row| {
                let foreign_keys =
                    model.foreign_keys().map(|it| row.foreign_key(&it.name, it.link.holds_code()));
                let keys = [Some(row.id), Some(code_of(row.id))].into_iter().chain(foreign_keys);
                let numbers =
                    [Some(row.id), row.owner_id, row.level, row.level, row.rights.map(i64::from)];
                let flag = row.flag.map(|it| if it { truth } else { "FALSE" }.into());
                let all =
                    keys.map(|it| it.map(key)).chain(numbers.map(|it| it.map(|it| it.to_string())));
                let all = all.chain([flag, row.tag.map(literal), None]);
                let readers = format!("ARRAY[NULL, {}", &format!("{:?}", row.readers)[1..])
                    .replace(", ]", "::bigint]");
                let readers = policy
                    .has_arrays
                    .then(|| (row.id != 1 || !row.readers.is_empty()).then_some(readers));
                all.chain(readers).map(or_null).collect::<Vec<_>>().join(", ")
            });
            let columns = format!(
                "id {key_type}{}, {} {key_type}, number BIGINT, owner_id BIGINT, level BIGINT, secret BIGINT, \
                 rights INTEGER, flag BOOLEAN, label {text_type}, mark BIGINT{}",
                self.key_constraint(),
                keys.join(&format!(" {key_type}, ")),
                if policy.has_arrays { ", readers BIGINT[]" } else { "" }
            );
            let indexed = keys.iter().cloned().chain(["owner_id", "level"].map(String::from));
            table(&format!("m{index}"), columns, indexed.collect(), values.collect());

            let mut join_table = |name: &str, to_type: &str, to: &dyn Fn(&Row) -> Vec<String>| {
                let pairs = rows
                    .iter()
                    .flat_map(|row| to(row).into_iter().map(|to| format!("{}, {to}", key(row.id))));
                let indexed = vec!["from_id".into(), "to_id".into()];
                table(
                    name,
                    format!("from_id {key_type}, to_id {to_type}"),
                    indexed,
                    pairs.collect(),
                );
            };
            let readers = |row: &Row| row.readers.iter().map(i64::to_string).collect();
            join_table(&format!("readers{index}"), "BIGINT", &readers);
            for relation in model.relations.iter().filter(|it| it.link == Link::Through) {
                let keys = |row: &Row| row.keys[&relation.name].iter().copied().map(key).collect();
                join_table(&relation.name, key_type, &keys);
            }
        }
        let follows = self
            .users
            .iter()
            .flatten()
            .flat_map(|it| it.followed.iter().map(|to| format!("{}, {to}", it.id)));
        table(
            "follows",
            "from_id BIGINT, to_id BIGINT".into(),
            vec!["from_id".into()],
            follows.collect(),
        );
        script
    }

    /// The statements that make the users' own tables. Only `users_with` may need them.
    pub fn script_of_users(&self, policy: &Policy, storage: &Storage) -> String {
        let Storage { text_type, truth, .. } = storage;
        let users = || self.users.iter().flatten();
        let rows = users().map(|user| {
            let flags = [user.is_active, user.is_staff, user.is_superuser];
            let flags = flags.map(|it| if it { truth } else { "FALSE" }).join(", ");
            let [level, rights] = [user.level, user.rights.map(i64::from)]
                .map(|it| or_null(it.map(|it| it.to_string())));
            format!("{}, {flags}, {level}, {rights}", user.id)
        });
        let columns = format!(
            "id BIGINT{}, is_active BOOLEAN, is_staff BOOLEAN, is_superuser BOOLEAN, level BIGINT, rights INTEGER",
            self.key_constraint()
        );
        let names = |table: &str, of: &dyn Fn(&User) -> Vec<String>| {
            let rows = users().flat_map(|user| {
                of(user).into_iter().map(|it| format!("{}, {}", user.id, literal(&it)))
            });
            self.table(
                table,
                &format!("user_id BIGINT, name {text_type}"),
                &["user_id".into()],
                &Vec::from_iter(rows),
            )
        };
        [
            self.table("users", &columns, &[], &Vec::from_iter(rows)),
            // A name in another letter case is another group.
            names("user_groups", &|user| {
                vec![if user.is_in_group { "crew" } else { "Crew" }.into()]
            }),
            names("user_tags", &|user| user.tags.iter().map(|tag| tag.to_string()).collect()),
            names("user_grants", &|user| user.grants(policy.seed)),
        ]
        .concat()
    }

    fn key_constraint(&self) -> &'static str {
        if self.has_indexes { " PRIMARY KEY" } else { "" }
    }

    fn table(&self, name: &str, columns: &str, indexed: &[String], rows: &[String]) -> String {
        let mut script = format!("DROP TABLE IF EXISTS {name}; CREATE TABLE {name} ({columns});\n");
        for column in indexed.iter().filter(|_| self.has_indexes) {
            writeln!(script, "CREATE INDEX {name}_{column} ON {name} ({column});").unwrap();
        }
        if !rows.is_empty() {
            writeln!(script, "INSERT INTO {name} VALUES ({});", rows.join("), (")).unwrap();
        }
        script
    }
}

fn or_null(value: Option<String>) -> String {
    value.unwrap_or("NULL".into())
}

fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
