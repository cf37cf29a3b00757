//! Drawing a policy. It avoids the loops that the manual says have no SQL form.

use fastrand::Rng;

use crate::data::{LEVELS, RIGHTS, TAGS};
use crate::keys::KeyType;
use crate::{
    Action, Condition, Kind, Link, Model, Operand, Path, Policy, Relation, Role, Rule, Switch,
    Value,
};

struct Draw {
    rng: Rng,
    policy: Policy,
    clocks: usize,
}

/// Where a condition stands.
#[derive(Clone)]
struct Place {
    model: usize,
    /// The model of each closure's variable.
    variables: Vec<usize>,
    /// The role that it is the condition of.
    role: Option<usize>,
    /// Whether it may ask a role of that role's group.
    may_recurse: bool,
}

impl Policy {
    pub fn draw(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let models = vec![Model::default(); rng.usize(2..=3)];
        let policy = Self {
            seed,
            models,
            key_type: KeyType::of_seed(seed),
            roles: Vec::new(),
            switches: 0,
            has_arrays: seed % 4 == 3,
            has_user_calls: seed % 3 == 1,
            has_composite_keys: seed % 7 >= 5,
            has_principals: seed % 3 == 2,
        };
        let mut draw = Draw { rng, policy, clocks: 0 };
        draw.relations();
        (0..draw.rng.usize(2..=4)).for_each(|group| draw.roles(group));
        (0..draw.policy.models.len()).for_each(|model| draw.rules(model));
        (0..draw.policy.models.len()).for_each(|model| draw.parents(model));
        if seed.is_multiple_of(2) {
            draw.flattened_structs();
        }
        (0..draw.policy.tables()).for_each(|model| draw.rules_with_calls(model));
        for model in 0..draw.policy.models.len() {
            draw.inherited_actions(model);
            if draw.policy.has_principals {
                draw.rules_for_keys(model);
            }
            if draw.policy.has_composite_keys {
                draw.cut_loops(model);
            }
        }
        draw.policy
    }
}

impl Draw {
    fn one_in(&mut self, n: u8) -> bool {
        self.rng.u8(..n) == 0
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    fn switch(&mut self) -> Switch {
        self.policy.switches += 1;
        self.policy.switches - 1
    }

    fn relations(&mut self) {
        let count = self.policy.models.len();
        for number in 0..count + self.rng.usize(1..=2) {
            let (model, target) = (number % count, self.rng.usize(..count));
            let holds_code = self.one_in(4);
            let mut add = |model: usize, name: &str, target, link| {
                let name = format!("{name}{number}");
                self.policy.models[model].relations.push(Relation { name, target, link });
            };
            match self.rng.u8(..8) {
                0 | 1 => add(model, "linked", target, Link::Through),
                kind => {
                    add(model, "up", target, Link::ForeignKey { has_field: kind != 2, holds_code });
                    if kind != 3 {
                        add(target, "down", model, Link::Reverse(format!("up{number}")));
                    }
                }
            }
        }
    }

    /// One role, or two that may ask each other.
    fn roles(&mut self, group: usize) {
        let first = self.policy.roles.len();
        for role in first..first + if self.one_in(2) { 2 } else { 1 } {
            let model = self.rng.usize(..self.policy.models.len());
            let actions = if self.one_in(2) { self.actions() } else { Vec::new() };
            let condition = Condition::Or(Vec::new());
            self.policy.roles.push(Role {
                name: format!("r{role}"),
                model,
                group,
                actions,
                condition,
            });
        }
        for role in first..self.policy.roles.len() {
            let (model, may_recurse) =
                (self.policy.roles[role].model, !self.policy.has_composite_keys);
            let place = Place { model, variables: Vec::new(), role: Some(role), may_recurse };
            let mut ways = vec![(self.switch(), self.names_user(&place))];
            for _ in 0..self.rng.usize(1..=2) {
                let step = self.role(&place).filter(|_| self.rng.bool());
                ways.push((self.switch(), step.unwrap_or_else(|| self.condition(&place, 2))));
            }
            self.policy.roles[role].condition = Condition::Or(ways);
        }
    }

    fn actions(&mut self) -> Vec<Action> {
        let set = self.rng.u8(1..8) << 1 | u8::from(self.one_in(6));
        (0..4).filter(|action| set >> action & 1 == 1).collect()
    }

    fn rules(&mut self, model: usize) {
        let place = Place { model, variables: Vec::new(), role: None, may_recurse: false };
        let denies = self.rng.usize(..=1) + usize::from(self.one_in(4));
        let mut rules: Vec<_> = (0..self.rng.usize(2..=4)).map(|_| self.rule(&place)).collect();
        for _ in 0..denies {
            // A single test would refuse most rows, and hide the other rules.
            let parts = [self.condition(&place, 1), self.condition(&place, 1)];
            let when = self.role(&place).filter(|_| self.one_in(3));
            let when =
                when.unwrap_or_else(|| Condition::And(parts.map(|it| (self.switch(), it)).into()));
            let actions = self.actions().into_iter().map(|it| (it, it)).collect();
            rules.push(Rule { kind: Kind::Deny, actions, when: Some(when) });
        }
        // A `via` to the same permission needs another rule to start from.
        let is_via = |rule: &&Rule| matches!(rule.kind, Kind::Via(_));
        let lists = |rule: &Rule, action| rule.actions.iter().any(|it| it.0 == action);
        let has_only_vias = |action: &Action| {
            let mut grants =
                rules.iter().filter(|it| !matches!(it.kind, Kind::Deny) && lists(it, *action));
            grants.clone().next().is_some() && grants.all(|it| is_via(&it))
        };
        let actions: Vec<_> = (0..4).filter(has_only_vias).map(|it| (it, it)).collect();
        if !actions.is_empty() {
            let kind = Kind::Author(Path { variable: None, hops: vec!["owner_id".into()] });
            rules.push(Rule { kind, actions, when: None });
        }
        self.policy.models[model].rules = rules.into_iter().map(|it| (self.switch(), it)).collect();
    }

    fn parents(&mut self, model: usize) {
        for first in self.policy.models[model].clone().foreign_keys() {
            let second = self.policy.models[first.target].foreign_keys().next().cloned();
            let hops = [first.clone()].into_iter().chain(second.filter(|_| self.one_in(4)));
            let path = Path { variable: None, hops: hops.map(|it| it.name).collect() };
            if self.one_in(3) {
                self.policy.models[model].parents.push(path.into());
            }
        }
    }

    /// No `also` names the parent's `add`, whose denies may have no SQL form.
    fn inherited_actions(&mut self, model: usize) {
        for index in 0..self.policy.models[model].parents.len() {
            let except = self.one_in(3).then(|| self.rng.usize(..3));
            let mut also = Vec::from_iter((0..3).map(|own| (own, self.rng.usize(1..3))));
            also.retain(|(own, _)| Some(*own) != except && self.one_in(3));
            let within = &mut self.policy.models[model].parents[index];
            (within.also, within.except) = (also, except);
        }
    }

    fn rules_for_keys(&mut self, model: usize) {
        let place = Place { model, variables: Vec::new(), role: None, may_recurse: false };
        for kind in [Kind::Principal, self.pick(&[Kind::Principal, Kind::Anyone, Kind::Deny])] {
            let level = Operand::Path(self.field(&place, "level"));
            let order = self.pick(&["==", "!=", "<", ">="]);
            let by_key = Condition::Compare(level, order, Operand::User("key__level"));
            let parts = [by_key, self.condition(&place, 1)].map(|it| (self.switch(), it)).into();
            let is_either = matches!(kind, Kind::Principal) && self.rng.bool();
            let when = Some(if is_either { Condition::Or(parts) } else { Condition::And(parts) });
            let actions = self.actions().into_iter().map(|it| (it, it)).collect();
            let switch = self.switch();
            self.policy.models[model].rules.push((switch, Rule { kind, actions, when }));
        }
    }

    /// Leaves only the `via`s and `within`s that stay in the row or lead to an earlier table.
    fn cut_loops(&mut self, model: usize) {
        let policy = self.policy.clone();
        let table = |model: usize| policy.models[model].host.unwrap_or(model);
        let may_loop = |path: &Path| {
            let target = policy.target(model, path);
            !path.hops.is_empty() && policy.models[target].host.is_none() && target >= table(model)
        };
        let model = &mut self.policy.models[model];
        model.parents.retain(|within| !may_loop(&within.path));
        for (_, rule) in &mut model.rules {
            if let Kind::Via(path) = &rule.kind
                && may_loop(path)
            {
                let hops = [&path.hops[..], &["owner_id".to_owned()]].concat();
                rule.kind = Kind::Author(Path { variable: None, hops });
                rule.actions.iter_mut().for_each(|(own, related)| *related = *own);
            }
        }
    }

    /// Flattens a struct into one model's rows, and a second struct into the first. Only their rules and
    /// the model's lead into them.
    fn flattened_structs(&mut self) {
        let keys_of = |model: &Model| {
            Vec::from_iter(model.relations.iter().filter(|it| it.link.has_field()).cloned())
        };
        let Some(host) = self.policy.models.iter().position(|model| !keys_of(model).is_empty())
        else {
            return;
        };
        let (part, inner) = (self.policy.models.len(), self.policy.models.len() + 1);
        for model in [part, inner] {
            let relations = keys_of(&self.policy.models[host]);
            self.policy.models.push(Model { host: Some(host), relations, ..Model::default() });
            self.rules(model);
        }
        for (outer, target, name) in [(part, inner, "inner"), (host, part, "part")] {
            let path = |hops: &[&str]| Path {
                variable: None,
                hops: hops.iter().map(|it| it.to_string()).collect(),
            };
            let actions = self.actions().into_iter().map(|it| (it, it)).collect();
            let level = Operand::Path(path(&[name, "level"]));
            let when =
                self.one_in(3).then_some(Condition::Compare(level, "!=", Operand::User("level")));
            let via = (self.switch(), Rule { kind: Kind::Via(path(&[name])), actions, when });
            let is_within = !self.one_in(3);
            let has_via = outer == host || !is_within || self.one_in(2);
            let model = &mut self.policy.models[outer];
            model.relations.push(Relation { name: name.to_owned(), target, link: Link::Flattened });
            model.rules.extend(has_via.then_some(via));
            if is_within {
                model.parents.push(path(&[name]).into());
            }
        }
    }

    /// Rules that mix a call on the row's fields with other tests, for an action that no rule asks.
    fn rules_with_calls(&mut self, model: usize) {
        let asks_add = |rule: &Rule| {
            matches!(rule.kind, Kind::Via(_)) && rule.actions.iter().any(|it| it.1 == 0)
        };
        let leads_here = |rule: &Rule, from: usize| match &rule.kind {
            Kind::Via(path) => self.policy.target(from, path) == model,
            _ => false,
        };
        let mut models = self.policy.models.iter().enumerate();
        if models.any(|(from, it)| {
            it.rules.iter().any(|(_, rule)| asks_add(rule) && leads_here(rule, from))
        }) || self.rng.bool()
        {
            return;
        }
        let place = Place { model, variables: Vec::new(), role: None, may_recurse: false };
        for kind in [Kind::Anyone, Kind::Deny] {
            let next = Operand::Next(
                Operand::Path(Path { variable: None, hops: vec!["level".into()] }).into(),
            );
            let other = self.pick(&[Operand::User("level"), Operand::Literal(Value::Number(3))]);
            let call = Condition::Compare(next, self.pick(&["==", "!=", ">"]), other);
            let parts = [call, self.condition(&place, 1)].map(|it| (self.switch(), it));
            let rule =
                Rule { kind, actions: vec![(0, 0)], when: Some(Condition::And(parts.into())) };
            let switch = self.switch();
            self.policy.models[model].rules.push((switch, rule));
        }
        self.policy.models[model].checked_only = Some(0);
    }

    fn rule(&mut self, place: &Place) -> Rule {
        let mut actions: Vec<_> = self.actions().into_iter().map(|it| (it, it)).collect();
        let kind = match self.rng.u8(..12) {
            0 | 1 => {
                let end = self.pick(&["owner", "owner_id"]);
                Kind::Author(self.field(place, end))
            }
            2 => Kind::Collaborators(self.field(place, "readers")),
            3 => self.pick(&[Kind::GroupIn, Kind::Staff]),
            4 => Kind::Anyone,
            5..=7 => Kind::Authenticated,
            _ => {
                let path = if self.one_in(5) { Path::default() } else { self.path(place, 1).0 };
                for (own, related) in &mut actions {
                    if path.hops.is_empty() || self.one_in(3) {
                        *related = (*own + self.rng.usize(1..4)) % 4;
                    }
                }
                Kind::Via(path)
            }
        };
        let has_when = matches!(kind, Kind::Anyone | Kind::Authenticated) || self.one_in(3);
        Rule { kind, actions, when: has_when.then(|| self.condition(place, 2)) }
    }

    /// A path along at least `least` relations, and the model at its end.
    fn path(&mut self, place: &Place, least: usize) -> (Path, usize) {
        let innermost = place.variables.len().checked_sub(1);
        let variable = match self.one_in(4) {
            true => self.rng.usize(..=place.variables.len()).checked_sub(1),
            false => innermost,
        };
        let (mut model, mut hops) =
            (variable.map_or(place.model, |it| place.variables[it]), Vec::new());
        for _ in 0..self.pick(&[0, 0, 0, 1, 1, 2]).max(least) {
            let mut relations = self.policy.models[model].relations.clone();
            relations.retain(|relation| relation.link != Link::Flattened);
            let relation = self.pick(&relations);
            model = relation.target;
            hops.push(relation.name);
        }
        (Path { variable, hops }, model)
    }

    fn field(&mut self, place: &Place, field: &str) -> Path {
        let needs_table = field == "readers" && self.policy.models[place.model].host.is_some();
        let (mut path, _) = self.path(place, usize::from(needs_table));
        path.hops.push(field.to_owned());
        path
    }

    fn condition(&mut self, place: &Place, depth: usize) -> Condition {
        let negated = Place { may_recurse: false, ..place.clone() };
        match self.rng.u8(..if depth == 0 { 6 } else { 14 }) {
            0 => self.names_user(place),
            1 | 2 => self.role(place).unwrap_or_else(|| self.test(place)),
            3..=5 => self.test(place),
            6 | 7 => {
                let parts =
                    [place, &negated].map(|it| (self.switch(), self.condition(it, depth - 1)));
                Condition::And(parts.into())
            }
            8 => Condition::Or(
                [(); 2].map(|()| (self.switch(), self.condition(place, depth - 1))).into(),
            ),
            9 | 10 => Condition::Not(self.condition(&negated, depth - 1).into()),
            kind => {
                let (path, model) = self.path(place, 1);
                let mut inside = if kind == 11 { negated } else { place.clone() };
                inside.variables.push(model);
                let body = self.condition(&inside, depth - 1).into();
                if kind == 11 { Condition::All(path, body) } else { Condition::Any(path, body) }
            }
        }
    }

    fn role(&mut self, place: &Place) -> Option<Condition> {
        let own = place.role.map(|role| (role, self.policy.roles[role].group));
        (0..6).find_map(|_| {
            let (path, model) = self.path(place, 0);
            let is_same_object = path.variable.is_none() && path.hops.is_empty();
            let may_ask = |(index, role): &(usize, &Role)| match own {
                _ if role.model != model => false,
                Some((own, group)) if role.group == group => {
                    place.may_recurse && (!is_same_object || *index < own)
                }
                _ => true,
            };
            let roles = self.policy.roles.iter().enumerate().filter(may_ask).map(|it| it.0);
            Some(Condition::Is(path, self.rng.choice(roles.collect::<Vec<_>>())?))
        })
    }

    fn names_user(&mut self, place: &Place) -> Condition {
        let field = self.pick(&["owner_id", "owner", "readers"]);
        let (own, user) =
            (Operand::Path(self.field(place, field)), Operand::User(self.pick(&["id", "id", ""])));
        match field == "readers" && self.rng.bool() {
            true => Condition::Method(own, "contains", user),
            false => Condition::Compare(own, "==", user),
        }
    }

    /// A bit test, whose sides are each one value.
    fn bits(&mut self, place: &Place) -> Condition {
        let variable = place.variables.len().checked_sub(1);
        let own = Operand::Path(Path { variable, hops: vec!["rights".into()] });
        let method = self.pick(&["contains", "intersects"]);
        let other = match self.rng.u8(..4) {
            0 => return Condition::Method(Operand::User("rights"), method, own),
            1 => Operand::User("rights"),
            2 if variable.is_some() => {
                Operand::Path(Path { variable: None, hops: vec!["rights".into()] })
            }
            _ => Operand::Literal(Value::Number(self.pick(&RIGHTS).into())),
        };
        Condition::Method(own, method, other)
    }

    fn test(&mut self, place: &Place) -> Condition {
        let (level, tag) = (Value::Number(self.pick(&LEVELS)), Value::Text(self.pick(&TAGS)));
        let (order, equality) =
            (self.pick(&["==", "!=", "<", "<=", ">", ">="]), self.pick(&["==", "!="]));
        let (field, operator, other) = match self.rng.u8(..23) {
            0 => return Condition::IsTrue(self.field(place, "flag")),
            1 => return Condition::IsSome(self.path(place, 1).0),
            2 => {
                let field = self.pick(&["level", "readers"]);
                return Condition::IsSome(self.field(place, field));
            }
            3 => return Condition::In(self.field(place, "level"), vec![level, Value::Number(0)]),
            4 => ("flag", equality, Operand::Literal(Value::Bool(self.rng.bool()))),
            5 => ("level", order, Operand::Literal(level)),
            6 => ("level", order, Operand::User("level")),
            7 => ("level", order, Operand::Path(self.field(place, "level"))),
            8 => ("tag", order, Operand::Literal(tag)),
            9 => ("tag", equality, Operand::User("tags")),
            13 | 14 => return self.bits(place),
            // One field of the user, read as bits and as a number.
            20 => {
                let own = Operand::Path(Path { variable: None, hops: vec!["rights".into()] });
                let bits = Condition::Method(Operand::User("rights"), "intersects", own.clone());
                let parts = [bits, Condition::Compare(own, order, Operand::User("rights"))];
                return Condition::And(parts.map(|it| (self.switch(), it)).into());
            }
            21 | 22 => {
                self.clocks += 1;
                ("level", order, Operand::Clock(self.clocks))
            }
            15 => return Condition::IsLow(self.field(place, "level")),
            16 => ("level", order, Operand::Cast),
            17 if self.policy.has_user_calls => {
                ("level", order, Operand::Next(Operand::User("level").into()))
            }
            17 => ("rights", equality, Operand::User("rights")),
            18 | 19 => (self.pick(&["owner_id", "readers"]), equality, Operand::User("followed")),
            10 if place.role.is_none() => ("tag", equality, Operand::Action),
            _ => {
                let field = self.pick(&["flag", "tag", "owner_id", "readers"]);
                (field, equality, Operand::Path(self.field(place, field)))
            }
        };
        let own = Operand::Path(self.field(place, field));
        let (left, right) = if self.one_in(4) { (other, own) } else { (own, other) };
        Condition::Compare(left, operator, right)
    }
}
