//! Which fields of a flat struct may change, and what a write needs by the manual.

use fastrand::Rng;

use crate::data::{Data, Row, UNSTORED, User, literal};
use crate::evaluate::Answers;
use crate::keys::Storage;
use crate::source::{KeyHolder, Source};
use crate::{ACTIONS, Action, Link, Policy};

const ADD: Action = 0;
const CHANGE: Action = 1;

/// The fields that every flat struct has.
const PLAIN: [&str; 7] = ["owner_id", "level", "rights", "flag", "tag", "secret", "mark"];

/// A plain field, or all that hold the foreign key of the relation with this name.
pub struct Field {
    pub name: String,
    pub mode: Mode,
    pub(crate) holder: Option<KeyHolder>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Closed,
    Listed,
    Generated,
    /// The option `check`, if it has one, is an action or `none`.
    Write(Action, Option<Option<Action>>),
}

/// All that a flat struct holds.
#[derive(Clone)]
pub struct Values {
    pub row: Row,
    pub secret: Option<i64>,
    pub mark: Option<i64>,
}

/// One user's write of one model.
pub struct Write<'a> {
    pub policy: &'a Policy,
    pub data: &'a Data,
    pub user: Option<&'a User>,
    pub model: usize,
}

impl Mode {
    /// The field's attribute.
    pub fn attribute(self) -> String {
        match self {
            Self::Closed | Self::Listed => String::new(),
            Self::Generated => "#[permission(generated)] ".into(),
            Self::Write(write, check) => {
                let check =
                    check.map(|it| format!(", check = {}", it.map_or("none", |it| ACTIONS[it])));
                format!("#[permission(write = {}{})] ", ACTIONS[write], check.unwrap_or_default())
            }
        }
    }
}

impl Policy {
    /// Empty for a struct that cannot be written: a flattened one, or one that has its columns twice for that.
    pub fn fields(&self, model: usize) -> Vec<Field> {
        // Switching a rule off must not change what was compiled.
        let source = Source { policy: &Self::draw(self.seed), has_switches: false };
        let own = &self.models[model];
        if own.host.is_some() || own.relations.iter().any(|it| it.link == Link::Flattened) {
            return Vec::new();
        }
        let (rules, mut rng) =
            (source.rules(model, ""), Rng::with_seed(self.seed << 8 | model as u64));
        let keys = own.relations.iter().enumerate();
        let keys =
            keys.filter_map(|(index, it)| Some((&*it.name, Some(source.holder(model, index)?))));
        let each = PLAIN.map(|name| (name, None)).into_iter().chain(keys).map(|(name, holder)| {
            let is_read = name == "secret" || rules.contains(name.trim_end_matches("_id"));
            let action = |rng: &mut Rng| [CHANGE, rng.usize(..4)][rng.usize(..2)];
            let mode = match rng.u8(..6) {
                0 if name == "mark" => Mode::Generated,
                _ if name == "mark" => Mode::Listed,
                0 => Mode::Closed,
                1..=3 if !is_read => Mode::Listed,
                check => {
                    let check =
                        [None, Some(None), Some(Some(action(&mut rng)))][usize::from(check) % 3];
                    Mode::Write(action(&mut rng), check)
                }
            };
            Field { name: name.to_owned(), mode, holder }
        });
        each.collect()
    }
}

impl Values {
    pub fn stored(row: &Row) -> Self {
        Self { row: row.clone(), secret: row.level, mark: None }
    }

    /// A row with the key 0, to which nothing refers. It has only what its struct has fields for.
    pub fn blank(like: &Row) -> Self {
        let keys = like.keys.keys().map(|name| (name.clone(), Vec::new())).collect();
        let (owner_id, level, rights, flag, tag) = Default::default();
        Self::stored(&Row { id: 0, owner_id, level, rights, flag, tag, readers: Vec::new(), keys })
    }

    /// Takes one field from the other.
    pub fn take(&mut self, field: &str, other: &Self) {
        let (row, from) = (&mut self.row, &other.row);
        match field {
            "owner_id" => row.owner_id = from.owner_id,
            "level" => row.level = from.level,
            "rights" => row.rights = from.rights,
            "flag" => row.flag = from.flag,
            "tag" => row.tag = from.tag,
            "secret" => self.secret = other.secret,
            "mark" => self.mark = Some(from.id),
            relation => _ = row.keys.insert(relation.to_owned(), from.keys[relation].clone()),
        }
    }
}

impl Write<'_> {
    /// A test in SQL for each column of the field.
    fn tests(&self, field: &str, values: &Values, storage: &Storage) -> Vec<String> {
        let (policy, row) = (self.policy, &values.row);
        let test = |column: &str, value: Option<String>| {
            value.map_or(format!("{column} IS NULL"), |value| format!("{column} = {value}"))
        };
        let number = |value: Option<i64>| vec![test(field, value.map(|it| it.to_string()))];
        match field {
            "owner_id" => number(row.owner_id),
            "level" => number(row.level),
            "rights" => number(row.rights.map(i64::from)),
            "secret" => number(values.secret),
            "mark" => number(values.mark),
            "flag" => vec![
                row.flag.map_or("flag IS NULL", |it| if it { "flag" } else { "NOT flag" }).into(),
            ],
            "tag" => vec![test("label", row.tag.map(literal))],
            relation => {
                let columns = policy.key_columns(&format!("{relation}_key"));
                let holds_code =
                    policy.models[self.model].relation(relation).unwrap().link.holds_code();
                let parts = row.foreign_key(relation, holds_code, columns.len());
                let literal = |part| policy.key_type.literal(part, storage.is_postgres);
                columns
                    .iter()
                    .zip(parts)
                    .map(|(column, part)| test(column, part.map(literal)))
                    .collect()
            }
        }
    }

    /// The condition that a row is one of these.
    pub fn is_among(&self, rows: &[Values], storage: &Storage) -> String {
        let fields = self.policy.fields(self.model);
        let each = rows.iter().map(|values| {
            let tests = fields.iter().flat_map(|field| self.tests(&field.name, values, storage));
            Vec::from_iter(tests.chain([format!("number = {}", values.row.id)])).join(" AND ")
        });
        Vec::from_iter(each.chain(["1 = 0".to_owned()])).join(" OR ")
    }

    fn answers<T>(
        &self,
        new: &Values,
        ask: impl FnOnce(&dyn Fn(Action, i64) -> bool, i64) -> T,
    ) -> T {
        let key = new.row.id + UNSTORED;
        let data = Data {
            unstored: Some((self.model, Row { id: key, ..new.row.clone() })),
            ..self.data.clone()
        };
        let answers = Answers::of(self.policy, &data, self.user);
        ask(&|action, key| answers.allows(self.model, action, key), key)
    }

    fn is_parent(&self, relation: &str) -> bool {
        self.policy.models[self.model].parents.iter().any(|it| it.path.hops[0] == relation)
    }

    pub fn may_change(&self, old: &Values, new: &Values, storage: &Storage) -> bool {
        let fields = self.policy.fields(self.model);
        let differs =
            |it: &&Field| self.tests(&it.name, old, storage) != self.tests(&it.name, new, storage);
        let changed = Vec::from_iter(fields.iter().filter(differs));
        // A flattened struct may hold any foreign key that has no field of its own.
        let is_flattened = |field: &Field| field.holder == Some(KeyHolder::Flattened);
        let may_be_hidden =
            |name: &str| fields.iter().all(|it| it.name != name || is_flattened(it));
        let mut keys = self.policy.models[self.model].foreign_keys();
        let is_moved = changed.iter().any(|field| self.is_parent(&field.name))
            || changed.iter().any(|field| is_flattened(field))
                && keys.any(|key| self.is_parent(&key.name) && may_be_hidden(&key.name));
        self.answers(new, |allows, new| {
            let may_differ = |field: &&Field| match field.mode {
                Mode::Closed | Mode::Generated => false,
                Mode::Listed => true,
                Mode::Write(write, check) => {
                    allows(write, old.row.id)
                        && check.unwrap_or(Some(write)).is_none_or(|it| allows(it, new))
                }
            };
            allows(CHANGE, old.row.id)
                && changed.iter().all(may_differ)
                && (!is_moved || allows(ADD, new))
        })
    }

    pub fn may_add(&self, new: &Values, storage: &Storage) -> bool {
        let is_exempt = |field: &Field| {
            self.is_parent(&field.name) && field.holder != Some(KeyHolder::Flattened)
                || self
                    .tests(&field.name, new, storage)
                    .iter()
                    .all(|test| test.ends_with("IS NULL"))
        };
        self.answers(new, |allows, new| {
            let may_be_set = |field: &Field| match field.mode {
                Mode::Write(write, check) if !is_exempt(field) => {
                    check.unwrap_or(Some(write)).is_none_or(|it| allows(it, new))
                }
                _ => true,
            };
            allows(ADD, new) && self.policy.fields(self.model).iter().all(may_be_set)
        })
    }
}
