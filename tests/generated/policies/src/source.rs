//! A policy as Rust: flat structs for the SQL calls, and twins that hold their relations for the check.

use crate::writes::Mode;
use crate::{
    ACTIONS, Action, Condition, Kind, Link, Operand, Path, Policy, Relation, Rule, Switch, Value,
    Within,
};

const TO_CODE: &str = ", to = \"code\"";

/// How a flat struct holds a foreign key.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum KeyHolder {
    References,
    /// In a field whose column only sqlx's attribute names.
    Renamed,
    Flattened,
}

pub(crate) struct Source<'a> {
    pub policy: &'a Policy,
    /// Whether each part asks `on(..)` first.
    pub has_switches: bool,
}

/// The module `seed_N`, for the macro `policy!` of the tests.
pub fn module(policy: &Policy, has_switches: bool) -> String {
    let (source, seed) = (Source { policy, has_switches }, policy.seed);
    let models = 0..policy.models.len();
    let flat: String = models.clone().map(|it| source.flat(it)).collect();
    let loaded: String = models.map(|it| source.loaded(it)).collect();
    let names: String = (0..policy.tables()).map(|it| format!("M{it} ")).collect();
    let key = policy.key_type.rust();
    let whole = if policy.has_composite_keys { "(Key, Key)" } else { "Key" };
    format!(
        "policy! {{ seed_{seed} {seed} {has_switches} ({key}, {whole}) [{names}] {{\n{flat}}} {{\n{loaded}}} }}\n"
    )
}

/// The flat structs, to be read: without the roles and relations that nothing names.
pub fn shown(policy: &Policy) -> String {
    let source = Source { policy, has_switches: false };
    let all: String = (0..policy.models.len()).map(|it| source.flat(it)).collect();
    let mut lines: Vec<_> = all.lines().filter(|line| !line.ends_with("when(false)))]")).collect();
    lines.retain(|line| !line.starts_with("written!") && !line.starts_with("impl Written"));
    let is_unused = |line: &str, lines: &[&str]| {
        let is_named = |name: &str| lines.iter().any(|it| *it != line && it.contains(name));
        let mut roles = policy.roles.iter().filter(|role| role.actions.is_empty());
        let mut relations = policy.models.iter().flat_map(|model| &model.relations);
        roles.any(|it| {
            line.contains(&format!("role({},", it.name)) && !is_named(&format!("is({})", it.name))
        }) || relations
            .any(|it| line.contains(&format!("relation({} ", it.name)) && !is_named(&it.name))
    };
    while let Some(index) = lines.iter().position(|line| is_unused(line, &lines)) {
        lines.remove(index);
    }
    lines.join("\n")
}

impl Source<'_> {
    fn flat(&self, model: usize) -> String {
        let (mut declared, mut fields, mut holders) = (String::new(), String::new(), String::new());
        let (relations, modes) = (&self.policy.models[model].relations, self.policy.fields(model));
        let mode =
            |name: &str| modes.iter().find(|it| it.name == name).map_or(Mode::Closed, |it| it.mode);
        let plain = modes.iter().filter(|it| it.holder.is_none() && it.mode == Mode::Listed);
        let (mut listed, mut values) =
            (Vec::from_iter(plain.map(|it| it.name.clone())), String::new());
        for (index, relation @ Relation { name, target, link }) in relations.iter().enumerate() {
            let (holder, option) = (self.holder(model, index), mode(name).attribute());
            if *link == Link::Flattened {
                fields += &format!("    #[serde(skip)] #[sqlx(flatten)] {name}: M{target},\n");
            } else if holder == Some(KeyHolder::References) && !self.policy.has_composite_keys {
                let to = if link.holds_code() { TO_CODE } else { "" };
                fields += &format!(
                    "    #[sqlx(rename = \"{name}_key\")] \
                     #[permission(references = M{target}, column = \"{name}_key\"{to})] {option}{name}_id: Option<Key>,\n"
                );
            } else {
                declared += &format!(
                    "#[permission(relation({name} = M{target}, {}))]\n",
                    self.storage(relation)
                );
            }
            let columns = self.policy.key_columns(&format!("{name}_key"));
            let (mut key, mut key_values, mut names) = (String::new(), String::new(), Vec::new());
            for (part, column) in columns.iter().enumerate().filter(|_| holder.is_some()) {
                let (field, rename) = match holder {
                    Some(KeyHolder::References) if columns.len() == 1 => {
                        (format!("{name}_id"), String::new())
                    }
                    Some(KeyHolder::References) => (column.clone(), String::new()),
                    _ => {
                        (format!("held{index}_{part}"), format!("#[sqlx(rename = \"{column}\")] "))
                    }
                };
                let option = if holder == Some(KeyHolder::Flattened) { "" } else { &option };
                let (holds_code, width) = (link.holds_code(), columns.len());
                key += &format!("{rename}{option}{field}: Option<Key>, ");
                key_values += &format!(
                    "{field}: row.foreign_key({name:?}, {holds_code}, {width})[{part}].map(Key::of), "
                );
                names.push(field);
            }
            if holder == Some(KeyHolder::Renamed)
                || holder == Some(KeyHolder::References) && columns.len() > 1
            {
                fields += &format!("    {key}\n");
            } else if holder == Some(KeyHolder::Flattened) {
                let holder = format!("M{model}Key{index}");
                holders += &format!(
                    "#[derive(Clone, Default, PartialEq, sqlx::FromRow, Permissioned)] pub struct {holder} {{ {key} }}\n"
                );
                fields += &format!(
                    "    #[serde(skip)] #[sqlx(flatten)] {option}holder{index}: {holder},\n"
                );
                key_values = format!("holder{index}: {holder} {{ {key_values} }}, ");
                names = vec![format!("holder{index}")];
            }
            values += &key_values;
            listed.extend(names.into_iter().filter(|_| mode(name) == Mode::Listed));
        }
        if self.policy.has_rule_without_sql_form() {
            declared += "#[permission(permissions(spoil), anyone(spoil, when(unstored == 1)))]\n";
            fields += "    #[sqlx(skip)] unstored: MaybeLoaded<Vec<i64>>,\n";
            values += "unstored: MaybeLoaded::NotLoaded, ";
        }
        if self.has_table(model) {
            let [secret, mark] = ["secret", "mark"].map(|name| mode(name).attribute());
            fields += &format!(
                "    pub number: i64, #[permission(read = change)] {secret}secret: Hidden<Option<i64>>, {mark}mark: Option<i64>,\n"
            );
        }
        let rules = self.rules(model, "flat");
        let columns =
            self.columns("#[sqlx(skip)] ", "MaybeLoaded", model, &|name| mode(name).attribute());
        let mut writer = format!("impl Written for M{model} {{}}\n");
        if !modes.is_empty() {
            declared += &format!("#[permission(editable({}))]\n", listed.join(", "));
            writer = format!("written!(M{model} |row| {}, {values});\n", self.key_values());
        }
        format!(
            "#[derive(Clone, sqlx::FromRow, Permissioned)]\n{rules}{declared}pub struct M{model} {{\n{columns}{fields}}}\n{holders}{writer}"
        )
    }

    /// The fields of a value's key, from `row`.
    fn key_values(&self) -> &'static str {
        match self.policy.has_composite_keys {
            true => "zone_id: Whole::of(row.id).0, id: Whole::of(row.id).1",
            false => "id: Key::of(row.id)",
        }
    }

    /// `None` if the model's relation at this index has no field for a foreign key.
    pub fn holder(&self, model: usize, index: usize) -> Option<KeyHolder> {
        let Relation { name, link, .. } = &self.policy.models[model].relations[index];
        let mut models = 0..self.policy.models.len();
        let is_named = models.any(|model| self.rules(model, "").contains(&format!("{name}_id")));
        link.has_field().then_some(match (self.policy.seed as usize + model + index) % 3 {
            1 if !is_named && self.has_table(model) => KeyHolder::Renamed,
            2 if !is_named && self.has_table(model) => KeyHolder::Flattened,
            _ => KeyHolder::References,
        })
    }

    fn loaded(&self, model: usize) -> String {
        let (mut fields, mut values, mut links) = (String::new(), String::new(), String::new());
        for relation @ Relation { name, target, link } in &self.policy.models[model].relations {
            if *link == Link::Flattened {
                fields += &format!("    #[sqlx(flatten)] {name}: M{target},\n");
                values += &format!("{name}: M{target}::of(row), ");
                links += &format!("self.{name}.link(links); ");
                continue;
            }
            let holder = if let Link::ForeignKey { .. } = link { "Option" } else { "Vec" };
            let storage = self.storage(relation);
            fields += &format!(
                "    #[permission({storage})] {name}: OnceLock<{holder}<&'static M{target}>>,\n"
            );
            values += &format!("{name}: OnceLock::new(), ");
            links += &format!("links.fill(\"{name}\", &self.{name}); ");
            let columns = self.policy.key_columns(&format!("{name}_key"));
            for (part, column) in columns.iter().enumerate().filter(|_| link.has_field()) {
                let (field, holds_code, width) =
                    (column.replace("_key", "_id"), link.holds_code(), columns.len());
                fields +=
                    &format!("    #[permission(column = {column:?})] {field}: Option<Key>,\n");
                values += &format!(
                    "{field}: row.foreign_key({name:?}, {holds_code}, {width})[{part}].map(Key::of), "
                );
            }
        }
        let (rules, columns) =
            (self.rules(model, "loaded"), self.columns("", "OnceLock", model, &|_| String::new()));
        if self.has_table(model) {
            values += &format!("{}, readers: OnceLock::new(), ", self.key_values());
            links += "links.fill_readers(&self.readers); ";
        }
        // A check in memory cannot follow a relation that has no field.
        let rules = rules.replace("user.followed", "user.followed_ids");
        format!(
            "#[derive(sqlx::FromRow, Permissioned)]\n{rules}pub struct M{model} {{\n{columns}{fields}}}\n\
             impl Loaded for M{model} {{\n\
             fn of(row: &Row) -> Self {{ Self {{ owner_id: row.owner_id, level: row.level, rights: row.rights, \
             flag: row.flag, tag: row.tag.map(Into::into), {values} }} }}\n\
             fn link(&self, links: &mut Links<'_>) {{ {links} }}\n}}\n"
        )
    }

    /// `option` gives a further attribute for a field.
    fn columns(
        &self,
        skip: &str,
        holder: &str,
        model: usize,
        option: &dyn Fn(&str) -> String,
    ) -> String {
        let storage = match self.policy.has_arrays {
            true => "array".to_owned(),
            false => format!(
                "through = \"readers{model}\", from = {}, to = \"to_id\"",
                self.names("from_id")
            ),
        };
        let [owner, level, rights, flag, tag] =
            ["owner_id", "level", "rights", "flag", "tag"].map(option);
        let mut columns = format!(
            "    #[permission(references = Person)] {owner}owner_id: Option<i64>, {level}level: Option<i64>, \
            {rights}rights: Option<i32>, {flag}flag: Option<bool>,\n    \
            #[sqlx(rename = \"label\")] #[permission(column = \"label\")] {tag}tag: Option<String>,\n"
        );
        if self.has_table(model) {
            let key = match self.policy.has_composite_keys {
                true => "#[permission(key)] zone_id: Key, #[permission(key)] id: Key",
                false => "id: Key",
            };
            columns += &format!(
                "    {key}, {skip}#[permission({storage})] readers: {holder}<Vec<i64>>,\n"
            );
        }
        columns
    }

    fn storage(&self, Relation { name, link, .. }: &Relation) -> String {
        let names = |last: &str| self.names(last);
        let fk = names(&format!("{name}_key"));
        match link {
            Link::ForeignKey { holds_code: true, .. } => {
                format!("fk = {fk}, to = {}", names("code"))
            }
            Link::ForeignKey { .. } => format!("fk = {fk}"),
            Link::Reverse(back) => format!("reverse = {}", names(&format!("{back}_key"))),
            Link::Through => {
                format!("through = {name:?}, from = {}, to = {}", names("from_id"), names("to_id"))
            }
            Link::Flattened => unreachable!("it has an attribute of sqlx's"),
        }
    }

    /// The columns of a key, as an option takes them.
    fn names(&self, last: &str) -> String {
        match &self.policy.key_columns(last)[..] {
            [zone, last] => format!("({zone:?}, {last:?})"),
            _ => format!("{last:?}"),
        }
    }

    fn has_table(&self, model: usize) -> bool {
        self.policy.models[model].host.is_none()
    }

    pub fn rules(&self, model: usize, app: &str) -> String {
        let roles = self.policy.roles.iter().filter(|role| role.model == model).map(|role| {
            let actions: String =
                role.actions.iter().map(|it| format!("{}, ", ACTIONS[*it])).collect();
            format!("role({}, {actions}when({}))", role.name, self.condition(&role.condition, 0))
        });
        let rules =
            self.policy.models[model].rules.iter().map(|(switch, rule)| self.rule(*switch, rule));
        let mut table = format!("app = \"{app}{}\"", self.policy.seed);
        if self.has_table(model) {
            table += &format!(", table = \"m{model}\"");
        }
        [table]
            .into_iter()
            .chain(roles)
            .chain(rules)
            .chain(self.policy.models[model].parents.iter().map(within))
            .map(|it| format!("#[permission({it})]\n"))
            .collect()
    }

    fn rule(&self, switch: Switch, Rule { kind, actions, when }: &Rule) -> String {
        let opening = match kind {
            Kind::Author(to) => format!("author(field = \"{}\", ", path(to)),
            Kind::Collaborators(to) => format!("collaborators(field = \"{}\", ", path(to)),
            Kind::GroupIn => "group_in(\"crew\", ".into(),
            Kind::Staff => "staff(".into(),
            Kind::Authenticated => "authenticated(".into(),
            Kind::Anyone => "anyone(".into(),
            Kind::Principal => "principal(key, ".into(),
            Kind::Via(to) if to.hops.is_empty() => "via(self, ".into(),
            Kind::Via(to) => format!("via({}, ", path(to)),
            Kind::Deny => "deny(".into(),
        };
        let mut items: Vec<_> = actions.iter().map(action).collect();
        if items == ACTIONS {
            items = vec!["any".into()];
        }
        let switch = self.has_switches.then(|| format!("on({switch})"));
        let tests: Vec<_> =
            switch.into_iter().chain(when.iter().map(|it| self.condition(it, 0))).collect();
        items.extend((!tests.is_empty()).then(|| format!("when({})", tests.join(" && "))));
        format!("{opening}{})", items.join(", "))
    }

    /// `depth` is the number of closures around it.
    fn condition(&self, condition: &Condition, depth: usize) -> String {
        let joined = |parts: &[(Switch, Condition)], is_and: bool| {
            let each = parts.iter().map(|(switch, part)| match self.condition(part, depth) {
                part if !self.has_switches => part,
                part if is_and => format!("(!on({switch}) || {part})"),
                part => format!("(on({switch}) && {part})"),
            });
            match &each.collect::<Vec<_>>()[..] {
                [] => is_and.to_string(),
                [only] => only.clone(),
                all => format!("({})", all.join(if is_and { " && " } else { " || " })),
            }
        };
        let closure = |method, of, body| {
            format!("{}.{method}(|x{depth}| {})", path(of), self.condition(body, depth + 1))
        };
        match condition {
            Condition::And(parts) => joined(parts, true),
            Condition::Or(parts) => joined(parts, false),
            Condition::Not(inner) => format!("!({})", self.condition(inner, depth)),
            Condition::IsTrue(of) => path(of),
            Condition::IsSome(of) => format!("{}.is_some()", path(of)),
            Condition::Compare(left, operator, right) => {
                format!("{} {operator} {}", operand(left), operand(right))
            }
            Condition::In(of, list) => {
                format!(
                    "{} in [{}]",
                    path(of),
                    list.iter().map(literal).collect::<Vec<_>>().join(", ")
                )
            }
            Condition::IsLow(of) => format!("{} in LOW_LEVELS", path(of)),
            Condition::Method(of, method, wanted) => {
                format!("{}.{method}({})", operand(of), operand(wanted))
            }
            Condition::Any(of, body) => closure("any", of, body),
            Condition::All(of, body) => closure("all", of, body),
            Condition::Is(of, role) => {
                format!("{}.is({})", path(of), self.policy.roles[*role].name)
                    .trim_start_matches('.')
                    .into()
            }
        }
    }
}

fn within(Within { path: to, also, except }: &Within) -> String {
    let also = (!also.is_empty())
        .then(|| format!("also({})", Vec::from_iter(also.iter().map(action)).join(", ")));
    let except = except.map(|it| format!("except({})", ACTIONS[it]));
    format!(
        "within({})",
        Vec::from_iter([path(to)].into_iter().chain(also).chain(except)).join(", ")
    )
}

fn action(&(own, related): &(Action, Action)) -> String {
    match own == related {
        true => ACTIONS[own].to_owned(),
        false => format!("{} = {}", ACTIONS[own], ACTIONS[related]),
    }
}

fn path(Path { variable, hops }: &Path) -> String {
    match variable {
        Some(level) => format!("x{level}.{}", hops.join("__")).trim_end_matches('.').into(),
        None => hops.join("__"),
    }
}

fn operand(operand: &Operand) -> String {
    match operand {
        Operand::Path(of) => path(of),
        Operand::Cast => "Level::Two as i64".into(),
        Operand::Next(level) => format!("next({})", self::operand(level)),
        Operand::User("") => "user".into(),
        Operand::User(field) => format!("user.{field}"),
        Operand::Literal(value) => literal(value),
        Operand::Clock(number) => format!("now({number})"),
        Operand::Action => "action()".into(),
    }
}

fn literal(value: &Value) -> String {
    match value {
        Value::Bool(value) => value.to_string(),
        Value::Number(value) => value.to_string(),
        Value::Text(value) => format!("{value:?}"),
    }
}
