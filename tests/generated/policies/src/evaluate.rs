//! What a policy means, straight from the manual. It shares nothing with permission-core, and finds
//! recursive roles and permissions by adding facts until no rule gives a new one.

use std::collections::HashSet;

use crate::data::{Data, LOW_LEVELS, Row, User};
use crate::{ACTIONS, Action, Condition, Kind, Operand, Path, Policy, Rule, Value, Within};

/// A row, with the index of its model.
type Object<'a> = (usize, &'a Row);

/// All that one user may do.
pub struct Answers<'a> {
    policy: &'a Policy,
    data: &'a Data,
    /// `None` for an inactive user and an API key too.
    user: Option<&'a User>,
    key: Option<&'a User>,
    /// A role, and the key of a row on which the user has it.
    roles: HashSet<(usize, i64)>,
    /// A model, an action and the key of a row on which a deny refuses that, inherited ones included.
    denied: HashSet<(usize, Action, i64)>,
    /// A model, an action and a key.
    allowed: HashSet<(usize, Action, i64)>,
}

#[derive(Clone)]
struct Scope<'a> {
    object: Object<'a>,
    variables: Vec<Object<'a>>,
    action: Action,
}

impl<'a> Answers<'a> {
    pub fn of(policy: &'a Policy, data: &'a Data, user: Option<&'a User>) -> Self {
        let key = user.filter(|user| user.is_key);
        let user = user.filter(|user| user.is_active && !user.is_key);
        let mut answers = Self {
            policy,
            data,
            user,
            key,
            roles: HashSet::new(),
            denied: HashSet::new(),
            allowed: HashSet::new(),
        };
        for last in policy.roles.iter().filter(|_| user.is_some()) {
            while answers.add_roles(last.group) {}
        }
        while answers.add_denied() {}
        while answers.add_permissions() {}
        answers
    }

    pub fn allows(&self, model: usize, action: Action, key: i64) -> bool {
        self.allowed.contains(&(model, action, key))
    }

    pub fn has_role(&self, role: usize, key: i64) -> bool {
        self.roles.contains(&(role, key))
    }

    fn rows_by_model(&self) -> Vec<(usize, Vec<&'a Row>)> {
        (0..self.policy.models.len()).map(|model| (model, self.rows(model))).collect()
    }

    fn rows(&self, model: usize) -> Vec<&'a Row> {
        let table = self.policy.models[model].host.unwrap_or(model);
        let unstored = self.data.unstored.iter().filter(|it| it.0 == table).map(|it| &it.1);
        self.data.rows[table].iter().chain(unstored).collect()
    }

    fn add_roles(&mut self, group: usize) -> bool {
        let before = self.roles.len();
        for (index, role) in self.policy.roles.iter().enumerate().filter(|it| it.1.group == group) {
            for row in self.rows(role.model) {
                let scope = Scope { object: (role.model, row), variables: Vec::new(), action: 0 };
                if self.holds(&role.condition, &scope) {
                    self.roles.insert((index, row.id));
                }
            }
        }
        self.roles.len() > before
    }

    fn add_denied(&mut self) -> bool {
        let before = self.denied.len();
        for (model, rows) in self.rows_by_model() {
            for (row, action) in
                rows.into_iter().flat_map(|row| (0..4).map(move |action| (row, action)))
            {
                let scope = Scope { object: (model, row), variables: Vec::new(), action };
                let mut rules = self.policy.models[model].rules.iter().map(|(_, rule)| rule);
                if rules.any(|it| matches!(it.kind, Kind::Deny) && self.applies(it, &scope))
                    || self.policy.models[model].parents.iter().any(|it| self.refuses(it, &scope))
                {
                    self.denied.insert((model, action, row.id));
                }
            }
        }
        self.denied.len() > before
    }

    fn refuses(&self, Within { path, also, except }: &Within, scope: &Scope<'a>) -> bool {
        let also = also.iter().filter(|(own, _)| *own == scope.action).map(|(_, theirs)| *theirs);
        let mut inherited = also.chain([3]).filter(|_| *except != Some(scope.action));
        let parents = self.objects(path, scope);
        inherited.any(|it| {
            parents.iter().any(|(model, row)| self.denied.contains(&(*model, it, row.id)))
        })
    }

    fn add_permissions(&mut self) -> bool {
        let before = self.allowed.len();
        for (model, rows) in self.rows_by_model() {
            for (row, action) in
                rows.into_iter().flat_map(|row| (0..4).map(move |action| (row, action)))
            {
                if self.decide(&Scope { object: (model, row), variables: Vec::new(), action }) {
                    self.allowed.insert((model, action, row.id));
                }
            }
        }
        self.allowed.len() > before
    }

    fn decide(&self, scope: &Scope<'a>) -> bool {
        let ((model, row), action) = (scope.object, scope.action);
        let rules = self.policy.models[model].rules.iter().map(|(_, rule)| rule);
        let mut grants = rules.filter(|rule| !matches!(rule.kind, Kind::Deny));
        let by_role = self.policy.roles.iter().enumerate().any(|(index, role)| {
            role.model == model
                && role.actions.contains(&action)
                && self.roles.contains(&(index, row.id))
        });
        let outright =
            self.user.is_some_and(|it| it.is_superuser || it.grant == Some((model, action)));
        !self.denied.contains(&(model, action, row.id))
            && (outright || by_role || grants.any(|rule| self.applies(rule, scope)))
    }

    fn applies(&self, rule: &Rule, scope: &Scope<'a>) -> bool {
        let Some((_, related)) = rule.actions.iter().find(|it| it.0 == scope.action) else {
            return false;
        };
        let is_for_user = match &rule.kind {
            Kind::Author(path) | Kind::Collaborators(path) => self
                .user
                .is_some_and(|user| self.values(path, scope).contains(&Value::Number(user.id))),
            Kind::GroupIn => self.user.is_some_and(|user| user.is_in_group),
            Kind::Staff => self.user.is_some_and(|user| user.is_staff),
            Kind::Authenticated => self.user.is_some(),
            Kind::Principal => self.key.is_some(),
            Kind::Anyone | Kind::Deny => true,
            Kind::Via(path) => self
                .objects(path, scope)
                .iter()
                .any(|(model, row)| self.allows(*model, *related, row.id)),
        };
        is_for_user && rule.when.as_ref().is_none_or(|when| self.holds(when, scope))
    }

    fn holds(&self, condition: &Condition, scope: &Scope<'a>) -> bool {
        let with = |body, element| {
            let variables = [&scope.variables[..], &[element]].concat();
            self.holds(body, &Scope { variables, ..scope.clone() })
        };
        match condition {
            Condition::And(parts) => parts.iter().all(|(_, part)| self.holds(part, scope)),
            Condition::Or(parts) => parts.iter().any(|(_, part)| self.holds(part, scope)),
            Condition::Not(inner) => !self.holds(inner, scope),
            Condition::IsTrue(path) => self.values(path, scope).contains(&Value::Bool(true)),
            Condition::IsSome(path) => !self.values(path, scope).is_empty(),
            Condition::In(path, list) => {
                self.values(path, scope).iter().any(|it| list.contains(it))
            }
            Condition::IsLow(path) => {
                LOW_LEVELS.iter().any(|it| self.values(path, scope).contains(&Value::Number(*it)))
            }
            Condition::Method(of, method, wanted) => {
                let is_list =
                    matches!(of, Operand::Path(path) if path.hops.ends_with(&["readers".into()]));
                let holds = |pair| match pair {
                    (&Value::Number(a), &Value::Number(b)) if is_list => a == b,
                    (&Value::Number(a), &Value::Number(b)) if *method == "contains" => b & !a == 0,
                    (&Value::Number(a), &Value::Number(b)) => a & b != 0,
                    _ => false,
                };
                let (of, wanted) = (self.operand(of, scope), self.operand(wanted, scope));
                of.iter().any(|a| wanted.iter().any(|b| holds((a, b))))
            }
            Condition::Any(path, body) => {
                self.objects(path, scope).into_iter().any(|it| with(body, it))
            }
            Condition::All(path, body) => {
                self.objects(path, scope).into_iter().all(|it| with(body, it))
            }
            Condition::Is(path, role) => self
                .objects(path, scope)
                .iter()
                .any(|(_, row)| self.roles.contains(&(*role, row.id))),
            Condition::Compare(left, operator, right) => {
                let (left, right) = (self.operand(left, scope), self.operand(right, scope));
                let some = |test: fn(&Value, &Value) -> bool| {
                    left.iter().any(|a| right.iter().any(|b| test(a, b)))
                };
                match *operator {
                    "==" => some(Value::eq),
                    "!=" => !some(Value::eq),
                    "<" => some(Value::lt),
                    "<=" => some(Value::le),
                    ">" => some(Value::gt),
                    _ => some(Value::ge),
                }
            }
        }
    }

    fn operand(&self, operand: &Operand, scope: &Scope<'a>) -> Vec<Value> {
        match (operand, self.user) {
            (Operand::Path(path), _) => self.values(path, scope),
            (Operand::Literal(value), _) => vec![value.clone()],
            (Operand::Action, _) => vec![Value::Text(ACTIONS[scope.action])],
            (Operand::Cast | Operand::Clock(_), _) => vec![Value::Number(2)],
            (Operand::Next(level), _) => match self.operand(level, scope)[..] {
                [Value::Number(level)] => vec![Value::Number(level + 1)],
                _ => Vec::new(),
            },
            (Operand::User("key__level"), _) => {
                Vec::from_iter(self.key.and_then(|key| key.level).map(Value::Number))
            }
            (Operand::User(_), None) => Vec::new(),
            (Operand::User("" | "id"), Some(user)) => vec![Value::Number(user.id)],
            (Operand::User("rights"), Some(user)) => {
                Vec::from_iter(user.rights.map(|it| Value::Number(it.into())))
            }
            (Operand::User("followed"), Some(user)) => {
                user.followed.iter().copied().map(Value::Number).collect()
            }
            (Operand::User("level"), Some(user)) => {
                user.level.map(Value::Number).into_iter().collect()
            }
            (Operand::User(_), Some(user)) => user.tags.iter().copied().map(Value::Text).collect(),
        }
    }

    /// The rows that the path's relations lead to.
    fn objects(&self, path: &Path, scope: &Scope<'a>) -> Vec<Object<'a>> {
        let start = path.variable.map_or(scope.object, |level| scope.variables[level]);
        path.hops.iter().fold(vec![start], |objects, hop| {
            let next = |(model, row): Object<'a>| match self.policy.models[model].relation(hop) {
                Some(relation) => self
                    .data
                    .related(row, relation)
                    .into_iter()
                    .map(|it| (relation.target, it))
                    .collect(),
                None => vec![(model, row)],
            };
            objects.into_iter().flat_map(next).collect()
        })
    }

    /// The values of the path's last field, or the keys if it ends at a relation.
    fn values(&self, path: &Path, scope: &Scope<'a>) -> Vec<Value> {
        let of_row = |(_, row): Object<'_>| match path.hops.last().map_or("", String::as_str) {
            "owner" | "owner_id" => Vec::from_iter(row.owner_id.map(Value::Number)),
            "level" => Vec::from_iter(row.level.map(Value::Number)),
            "rights" => Vec::from_iter(row.rights.map(|it| Value::Number(it.into()))),
            "flag" => Vec::from_iter(row.flag.map(Value::Bool)),
            "tag" => Vec::from_iter(row.tag.map(Value::Text)),
            "readers" => row.readers.iter().copied().map(Value::Number).collect(),
            _ => vec![Value::Number(row.id)],
        };
        self.objects(path, scope).into_iter().flat_map(of_row).collect()
    }
}
