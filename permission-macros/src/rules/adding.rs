//! Warns of a rule for `any` action that also grants `add`, and so bypasses another rule's test of the
//! parent.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::condition::{Condition, Operand, Root};
use super::expand::Expander;
use super::path::FieldPath;
use super::{Actions, Kind, Rule};
use crate::model::record::says_user;
use crate::syntax::unraw;
use crate::warning;

const ANY_INCLUDES_ADD: &str = "`any` includes `add`, so this rule lets a user create or move the object \
    past another rule's test for `add`, as into a stranger's parent; list the actions, as in \
    `view, change, delete`, and `add` among them if that is meant";

const ADD_IS_PASSED: &str = "a rule on the struct grants `any` action, so also `add`, without this \
    rule's test; list that rule's actions, and `add` among them if that is meant";

/// The object's fields at which paths begin. `project_id` counts as `project`.
type Fields = BTreeSet<String>;

/// The macro's counterpart of core's `AddRules`.
#[derive(Default)]
pub struct AddRules {
    /// The fields that the rules for `add` test.
    tested: Fields,
    /// For each rule that reads the object and grants `any`, the fields that all of its branches test.
    open: Vec<Fields>,
}

impl AddRules {
    /// `is_parent` says whether a field is known to lead to one struct.
    pub fn of(rules: &[Rule], is_parent: impl Fn(&str) -> bool) -> Self {
        let lists_add = |rule: &&Rule| match &rule.actions {
            Actions::Listed(listed) => listed.iter().any(|it| unraw(&it.own) == "add"),
            Actions::Any(_) => false,
        };
        // A deny of `add` stops every rule.
        if rules.iter().filter(lists_add).any(|rule| matches!(rule.kind, Kind::Deny)) {
            return Self::default();
        }
        let mut all = Self::default();
        for rule in rules {
            let tested = always_tested(rule, rules);
            if lists_add(&rule) {
                all.tested.extend(beside_the_user(tested));
            } else if is_open(rule) {
                all.tested.extend(tested.iter().filter(|field| is_parent(field)).cloned());
                all.open.push(tested);
            }
        }
        all
    }
}

impl ToTokens for AddRules {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (tested, open) = (slice(&self.tested), self.open.iter().map(slice));
        tokens.extend(quote!(__p::AddRules { tested: #tested, open: &[#(#open),*] }));
    }
}

impl Expander<'_> {
    pub(super) fn open_to_add(&self, rules: &[Rule], own: &AddRules) -> Vec<TokenStream> {
        let (core, model) = (self.core, &self.model);
        // A block does not see the struct's rules.
        let on_struct = self
            .declared
            .is_none()
            .then(|| quote!(<#model as #core::Permissioned>::__INFO.add_rules));
        let each = rules.iter().filter(|_| !own.open.is_empty() || on_struct.is_some());
        let warnings = each.filter_map(|rule| {
            let tested = always_tested(rule, rules);
            let (is_passed, span, message) = match &rule.actions {
                // Nor does a block see what a role tests.
                _ if on_struct.is_some() && rule.when.as_ref().is_some_and(asks_own_role) => {
                    return None;
                }
                Actions::Any(span) if is_open(rule) => {
                    let fields = slice(&tested);
                    let is_passed = match !own.tested.is_empty() && own.tested.is_disjoint(&tested)
                    {
                        true => quote!(true),
                        false => on_struct.as_ref().map(|it| quote!(#it.is_passed_by(#fields)))?,
                    };
                    (is_passed, *span, ANY_INCLUDES_ADD)
                }
                Actions::Listed(listed) => {
                    let fields = slice(&Some(beside_the_user(tested)).filter(|it| !it.is_empty())?);
                    let (add, on_struct) =
                        (listed.iter().find(|it| unraw(&it.own) == "add")?, on_struct.as_ref()?);
                    (quote!(#on_struct.passes(#fields)), add.own.span(), ADD_IS_PASSED)
                }
                _ => return None,
            };
            Some(warning::when_constant(is_passed, span, message))
        });
        warnings.collect()
    }
}

/// Whether the rule grants `any` action based on the object's fields, which the object's creator chooses.
fn is_open(rule: &Rule) -> bool {
    let mut operands = rule.when.iter().flat_map(Condition::operands);
    let reads_object =
        !rule.object_paths().is_empty() || rule.when.as_ref().is_some_and(asks_own_role);
    matches!(rule.actions, Actions::Any(_))
        && !matches!(rule.kind, Kind::Deny | Kind::Within(_))
        && (reads_object || matches!(rule.kind, Kind::Author(_)))
        && !operands.any(|operand| matches!(operand, Operand::Asked(_)))
}

fn asks_own_role(condition: &Condition) -> bool {
    let mut asks = false;
    condition.each(false, &mut |part, _| asks |= matches!(part, Condition::HasRole(None, _)));
    asks
}

fn always_tested(rule: &Rule, rules: &[Rule]) -> Fields {
    let subject = match &rule.kind {
        Kind::Author(Some(path)) | Kind::Collaborators(path) | Kind::Via(Some(path)) => {
            field_of(path)
        }
        Kind::Author(None) => Some("author".to_owned()),
        _ => None,
    };
    let condition = rule.when.iter().flat_map(|it| tested_by(it, rules, &mut BTreeMap::new()));
    condition.chain(subject).collect()
}

/// The fields that every branch of the condition tests. `roles` caches the result for each role.
fn tested_by(
    condition: &Condition,
    rules: &[Rule],
    roles: &mut BTreeMap<String, Fields>,
) -> Fields {
    let own = |operand: &Operand| match operand {
        Operand::Path(Root::Object, path) => field_of(path),
        _ => None,
    };
    match condition {
        Condition::All(parts) => parts.iter().flat_map(|it| tested_by(it, rules, roles)).collect(),
        Condition::Any(parts) => {
            let each = parts.iter().map(|it| tested_by(it, rules, roles));
            each.reduce(|all, next| &all & &next).unwrap_or_default()
        }
        Condition::Not(inner) => tested_by(inner, rules, roles),
        Condition::SomeElement(of, inner, _) => {
            tested_by(inner, rules, roles).into_iter().chain(own(of)).collect()
        }
        Condition::HasRole(None, name) => {
            if let Some(known) = roles.get(&unraw(name)) {
                return known.clone();
            }
            // Insert a placeholder first, so that a cyclic role (an error reported elsewhere) cannot
            // recurse forever.
            roles.insert(unraw(name), Fields::new());
            let role = rules
                .iter()
                .find(|it| matches!(&it.kind, Kind::Role(role) if unraw(role) == unraw(name)));
            let tested = role.and_then(|it| it.when.as_ref()).map(|it| tested_by(it, rules, roles));
            roles.extend(tested.clone().map(|fields| (unraw(name), fields)));
            tested.unwrap_or_default()
        }
        leaf => leaf.operands().into_iter().filter_map(own).collect(),
    }
}

/// Drops fields such as `author`. They are not parents: whoever creates the object can put themselves there.
fn beside_the_user(mut fields: Fields) -> Fields {
    fields.retain(|field| !says_user(field));
    fields
}

fn field_of(path: &FieldPath) -> Option<String> {
    let name = unraw(path.hops.first()?);
    Some(name.strip_suffix("_id").or(name.strip_suffix("_uuid")).unwrap_or(&name).to_owned())
}

fn slice(fields: &Fields) -> TokenStream {
    quote!(&[#(#fields),*])
}
