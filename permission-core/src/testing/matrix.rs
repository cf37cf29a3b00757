//! A table of who may do what, and the rules that none of its cases needed.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{self, Write};

use super::undecided::{complaint, is_surely_refused};
use crate::audit::manifest::Code;
use crate::decide::{Case, Dynamic, Naming, Scope, Step, fitting_question, in_order};
use crate::has_perm::HasPerm;
use crate::model::any_model::{AnyModel, erase};
use crate::model::{AsModel, Permissioned};
use crate::perm::Permission;
use crate::perm::set::PermSet;
use crate::rule::RuleKind;
use crate::rule::any_rule::{Rule, RuleId};

/// What some users may do to some objects. A *case* is one user with one object.
///
/// Commit its [table](Self::to_markdown), so that a review shows who gains or loses access. See the
/// [module](super) for an example.
#[derive(Clone, Default)]
pub struct Matrix {
    /// By the model's app label, its name, and the identity of its struct.
    models: BTreeMap<[&'static str; 3], ModelCases>,
}

#[derive(Clone)]
struct ModelCases {
    model: &'static dyn AnyModel,
    /// The allowed permissions, by the object's name and the user's.
    allowed: BTreeMap<(String, String), Vec<Permission>>,
    used_rules: HashSet<RuleId>,
}

/// A rule that granted in no case of a [`Matrix`], or a `deny` or a `within` that refused in none.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnusedRule {
    /// The name of the model's struct.
    pub model: &'static str,
    /// The rule as it was written.
    pub rule: String,
    /// The file that declares or adds the rule.
    pub file: &'static str,
    /// The line in that file.
    pub line: u32,
    /// Whether the rule is a `deny` or a `within`.
    pub denies: bool,
}

impl Matrix {
    /// A matrix with no cases.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every permission of the object's model, and records the answers under the two names.
    ///
    /// # Panics
    ///
    /// With the explanation, if a permission is refused only because a rule cannot be decided, as when a
    /// relation is not loaded. Also if the model has a case with these names and other answers.
    #[track_caller]
    pub fn add<M: Permissioned>(
        &mut self,
        user_name: &str,
        user: &(impl HasPerm<M::User> + ?Sized),
        object_name: &str,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) {
        let (asker, scope) =
            (user.as_user().map(|user| user as _), Scope::of_held(object).erased());
        let (mut allowed, mut used_rules) = (Vec::new(), Vec::new());
        for perm in PermSet::<M>::all().iter() {
            let answer = fitting_question(asker, perm.into(), scope).ok().and_then(|question| {
                M::__slot().read(|changes| answer(&Dynamic { question, changes }, &mut used_rules))
            });
            match answer {
                Some(true) => allowed.push(perm.into()),
                Some(false) => {}
                None => {
                    let (complaint, explanation) =
                        (complaint(scope), user.explain_on(perm, object));
                    panic!("for {user_name:?} on {object_name:?}, {complaint}\n{explanation}");
                }
            }
        }
        let key = [M::__INFO.app, M::__INFO.name, M::__TABLE.identity];
        let cases = self.models.entry(key).or_insert_with(|| ModelCases {
            model: erase::<M>(),
            allowed: BTreeMap::new(),
            used_rules: HashSet::new(),
        });
        let names = (object_name.to_owned(), user_name.to_owned());
        assert!(
            *cases.allowed.entry(names).or_insert_with(|| allowed.clone()) == allowed,
            "the matrix has {user_name:?} on {object_name:?} already, with other answers; rename one of the two"
        );
        cases.used_rules.extend(used_rules);
    }

    /// A table for each model, with a line for each case. The order is that of the names, so it changes only when
    /// an answer does.
    ///
    /// ```text
    /// | object | user | add | change | delete | view |
    /// |---|---|---|---|---|---|
    /// | `her patient` | `nurse` | - | change | - | view |
    /// ```
    pub fn to_markdown(&self) -> String {
        let mut text = "# Who may do what\n".to_owned();
        // Writing to a `String` cannot fail.
        _ = self.models.values().try_for_each(|cases| cases.write_table(&mut text));
        text
    }

    /// For the models that were added, each rule that never granted, and each `deny` or `within` that never refused.
    ///
    /// A rule granted if it held where the rules gave the yes, so not for a superuser and not under a deny. Only the
    /// cases of its own model count. Left out are a role that lists no actions, a `within` with no deny above it, and
    /// backends.
    ///
    /// A rule that is not listed may still have an untested part, such as one side of an `||`. A deny counts
    /// also where nothing would have granted, so give it a case in which something does.
    #[must_use]
    pub fn unused_rules(&self) -> Vec<UnusedRule> {
        self.models.values().flat_map(ModelCases::unused_rules).collect()
    }
}

/// The answer, or `None` for a refusal that is not sure. It adds the rules that gave the answer to `used_rules`.
fn answer(case: &Dynamic<'_>, used_rules: &mut Vec<RuleId>) -> Option<bool> {
    let outcome = in_order(case, case.has_user(), Naming::Typed);
    if outcome.is_err() && !is_surely_refused(case) {
        return None;
    }
    case.changes.each_rule_for(case.question.perm, &mut |rule| {
        let counts =
            if rule.is_deny() { !case.is_out_of_scope() } else { outcome == Ok(Step::Rule) };
        if counts && rule.holds(&case.question).is_yes() {
            used_rules.push(rule.id);
        }
    });
    Some(outcome.is_ok())
}

impl ModelCases {
    fn write_table(&self, text: &mut String) -> fmt::Result {
        let info = self.model.info();
        write!(text, "\n## {}\n\n| object | user |", Code(&format!("{}.{}", info.app, info.name)))?;
        self.model.permissions().try_for_each(|perm| write!(text, " {} |", perm.action()))?;
        writeln!(text, "\n|{}", "---|".repeat(2 + info.perms.len()))?;
        for ((object, user), allowed) in &self.allowed {
            write!(text, "| {} | {} |", Code(object), Code(user))?;
            for perm in self.model.permissions() {
                // The action's name, since a diff does not show the table's head.
                write!(text, " {} |", if allowed.contains(&perm) { perm.action() } else { "-" })?;
            }
            text.push('\n');
        }
        Ok(())
    }

    fn unused_rules(&self) -> Vec<UnusedRule> {
        let (mut seen, mut unused) = (self.used_rules.clone(), Vec::new());
        for perm in self.model.permissions() {
            self.model.slot().read(|changes| {
                changes.each_rule_for(perm, &mut |rule| {
                    if needs_a_case(rule, perm) && seen.insert(rule.id) {
                        unused.push((
                            rule.info.site,
                            rule.info.position,
                            rule.text.to_owned(),
                            rule.is_deny(),
                        ));
                    }
                });
            });
        }
        unused.sort();
        let model = self.model.info().ident;
        let each = unused.into_iter().map(|(site, _, rule, denies)| UnusedRule {
            model,
            rule,
            file: site.file,
            line: site.line,
            denies,
        });
        each.collect()
    }
}

/// A backend is about all models, and need grant nothing on this one. A `within` can refuse only by a deny above.
fn needs_a_case(rule: &Rule<'_>, perm: Permission) -> bool {
    if let Some(parent) = rule.parent() {
        return parent.ancestors(perm).iter().any(|ancestor| ancestor.perm.has_own_deny());
    }
    rule.info.kind != RuleKind::Backend
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_markdown())
    }
}

impl fmt::Display for UnusedRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { model, rule, file, line, denies } = self;
        let verb = if *denies { "refused" } else { "granted" };
        write!(f, "{file}:{line}: `{rule}` of `{model}` {verb} in no case")
    }
}
