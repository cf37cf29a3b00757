//! Drawing rows and users. Keys may be NULL, lead nowhere, or make cycles.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;

use crate::keys::{Storage, halves};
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
    /// A value that is to be written, with its model. Rules can be asked of it, but no row leads to it.
    /// Its id is that of its row plus [`UNSTORED`].
    pub unstored: Option<(usize, Row)>,
}

pub const UNSTORED: i64 = 100;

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
    /// An API key has only the id and the level.
    pub is_key: bool,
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
    /// An inactive user has one of two marks.
    pub fn is_active_and_disabled_at(&self) -> (bool, Option<i64>) {
        let is_disabled = !self.is_active && self.id != 2;
        (self.is_active || is_disabled, is_disabled.then_some(0))
    }

    /// The strings of the permission that the user was given, on the flat model and on its twin.
    pub fn grants(&self, seed: u64) -> Vec<String> {
        let both = |(model, action): (usize, Action)| {
            ["flat", "loaded"].map(|app| format!("{app}{seed}.{}_m{model}", ACTIONS[action]))
        };
        self.grant.into_iter().flat_map(both).collect()
    }
}

impl Row {
    /// What each of a foreign key's columns holds. Where one of two is NULL, the other may not be.
    pub fn foreign_key(&self, name: &str, holds_code: bool, width: usize) -> Vec<Option<i64>> {
        match (
            self.keys[name].first().map(|key| if holds_code { code_of(*key) } else { *key }),
            width,
        ) {
            (key, 1) => vec![key],
            (Some(key), _) => halves(key).map(Some).into(),
            (None, _) => [[Some(1), None], [None, Some(2)], [None; 2]][self.id as usize % 3].into(),
        }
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
            is_key: false,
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
        let users = Vec::from_iter(users);
        let key = policy.has_principals.then(|| Some(User { is_key: true, ..users[0].clone() }));
        Self {
            rows,
            users: users.into_iter().map(Some).chain([None]).chain(key).collect(),
            has_indexes: set % 2 == policy.seed % 2,
            set,
            unstored: None,
        }
    }

    pub fn persons(&self) -> impl Iterator<Item = &User> {
        self.users.iter().flatten().filter(|user| !user.is_key)
    }

    /// The rows of the relation's target that a row leads to.
    pub fn related<'a>(&'a self, row: &'a Row, relation: &Relation) -> Vec<&'a Row> {
        if relation.link == Link::Flattened {
            return vec![row];
        }
        let is_related = |other: &&Row| match &relation.link {
            Link::Reverse(back) => other.keys[back].contains(&(row.id % UNSTORED)),
            _ => row.keys[&relation.name].contains(&other.id),
        };
        self.rows[relation.target].iter().filter(is_related).collect()
    }

    /// The statements that make the tables anew. A row's `number` is that of its key, and its `secret`
    /// is its level.
    pub fn script(&self, policy: &Policy, storage: &Storage) -> String {
        let Storage { key_type, text_type, truth, is_postgres } = storage;
        let part = |number| policy.key_type.literal(number, *is_postgres);
        let key =
            |number| Vec::from_iter(policy.key_parts(number).into_iter().map(part)).join(", ");
        let names = |last: &str| policy.key_columns(last).join(", ");
        let typed =
            |last: &str| policy.key_columns(last).join(&format!(" {key_type}, ")) + " " + key_type;
        let width = policy.key_parts(0).len();
        let mut script = String::new();
        let mut table = |name: &str, columns: String, indexed: Vec<String>, rows: Vec<String>| {
            script += &self.table(name, &columns, &indexed, &rows);
        };
        for (index, (model, rows)) in policy.models.iter().zip(&self.rows).enumerate() {
            let foreign_keys = model.foreign_keys().map(|it| format!("{}_key", it.name));
            let keys = Vec::from_iter(["code".to_owned()].into_iter().chain(foreign_keys));
            let values = rows.iter().map(|row| {
                let foreign_keys = model
                    .foreign_keys()
                    .flat_map(|it| row.foreign_key(&it.name, it.link.holds_code(), width));
                let own = [row.id, code_of(row.id)].into_iter().flat_map(|it| policy.key_parts(it));
                let keys = own.map(Some).chain(foreign_keys);
                let numbers =
                    [Some(row.id), row.owner_id, row.level, row.level, row.rights.map(i64::from)];
                let flag = row.flag.map(|it| if it { truth } else { "FALSE" }.into());
                let all = keys
                    .map(|it| it.map(part))
                    .chain(numbers.map(|it| it.map(|it| it.to_string())));
                let all = all.chain([flag, row.tag.map(literal), None]);
                let readers = format!("ARRAY[NULL, {}", &format!("{:?}", row.readers)[1..])
                    .replace(", ]", "::bigint]");
                let readers = policy
                    .has_arrays
                    .then(|| (row.id != 1 || !row.readers.is_empty()).then_some(readers));
                all.chain(readers).map(or_null).collect::<Vec<_>>().join(", ")
            });
            let columns = format!(
                "{}, {}, number BIGINT, owner_id BIGINT, level BIGINT, secret BIGINT, \
                 rights INTEGER, flag BOOLEAN, label {text_type}, mark BIGINT{}{}",
                typed("id"),
                Vec::from_iter(keys.iter().map(|it| typed(it))).join(", "),
                if policy.has_arrays { ", readers BIGINT[]" } else { "" },
                self.key_constraint(&names("id")),
            );
            let indexed =
                keys.iter().map(|it| names(it)).chain(["owner_id", "level"].map(String::from));
            table(&format!("m{index}"), columns, indexed.collect(), values.collect());

            let mut join_table =
                |name: &str,
                 (to_names, to_types): (String, String),
                 to: &dyn Fn(&Row) -> Vec<String>| {
                    let pairs = rows.iter().flat_map(|row| {
                        to(row).into_iter().map(|to| format!("{}, {to}", key(row.id)))
                    });
                    let indexed = vec![names("from_id"), to_names];
                    table(
                        name,
                        format!("{}, {to_types}", typed("from_id")),
                        indexed,
                        pairs.collect(),
                    );
                };
            let readers = |row: &Row| row.readers.iter().map(i64::to_string).collect();
            join_table(
                &format!("readers{index}"),
                ("to_id".into(), "to_id BIGINT".into()),
                &readers,
            );
            for relation in model.relations.iter().filter(|it| it.link == Link::Through) {
                let keys = |row: &Row| row.keys[&relation.name].iter().copied().map(key).collect();
                join_table(&relation.name, (names("to_id"), typed("to_id")), &keys);
            }
        }
        let follows =
            self.persons().flat_map(|it| it.followed.iter().map(|to| format!("{}, {to}", it.id)));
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
        let users = || self.persons();
        let rows = users().map(|user| {
            let (is_active, disabled_at) = user.is_active_and_disabled_at();
            let flags = [is_active, user.is_staff, user.is_superuser];
            let flags = flags.map(|it| if it { truth } else { "FALSE" }).join(", ");
            let [level, rights, disabled_at] =
                [user.level, user.rights.map(i64::from), disabled_at]
                    .map(|it| or_null(it.map(|it| it.to_string())));
            format!("{}, {flags}, {level}, {rights}, {disabled_at}", user.id)
        });
        let columns = format!(
            "id BIGINT, is_active BOOLEAN, is_staff BOOLEAN, is_superuser BOOLEAN, level BIGINT, rights INTEGER, \
             disabled_at BIGINT{}",
            self.key_constraint("id")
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

    fn key_constraint(&self, columns: &str) -> String {
        if self.has_indexes { format!(", PRIMARY KEY ({columns})") } else { String::new() }
    }

    fn table(&self, name: &str, columns: &str, indexed: &[String], rows: &[String]) -> String {
        let mut script = format!("DROP TABLE IF EXISTS {name}; CREATE TABLE {name} ({columns});\n");
        for (number, columns) in indexed.iter().filter(|_| self.has_indexes).enumerate() {
            writeln!(script, "CREATE INDEX {name}_{number} ON {name} ({columns});").unwrap();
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

pub(crate) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
