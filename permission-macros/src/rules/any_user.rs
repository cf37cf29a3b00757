//! Warns of a rule that grants by somebody's row, such as a seat, and forgets to ask whose that is.

use proc_macro2::TokenStream;
use quote::quote;

use super::condition::{Condition, Operand, Root};
use super::expand::Expander;
use super::path::FieldPath;
use super::{Actions, Kind, Rule};
use crate::warning;

impl Expander<'_> {
    pub(super) fn rows_of_any_user(&self, rule: &Rule, all: &[Rule]) -> Vec<TokenStream> {
        let condition =
            rule.when.as_ref().filter(|it| grants_by_itself(rule, all) && !tests_user(it));
        let mut paths = condition.map(entered_paths).unwrap_or_default();
        paths.dedup_by_key(|path| path.text());
        paths.iter().map(|path| self.warn_of_any_user(path)).collect()
    }

    fn warn_of_any_user(&self, path: &FieldPath) -> TokenStream {
        let text = path.text();
        let message = format!(
            "each of `{text}` belongs to a user, but this rule never tests the user who asks, so it lets every \
             signed-in user in; write `{text}.any(|x| x.user_id == user.id && ..)`, or if all are meant, add \
             `&& user.id.is_some()`"
        );
        let (built, is_many) = (
            self.hops(&Root::Object, path, &[]),
            self.is_relation_to_many(&Root::Object, path, &[]),
        );
        let condition =
            quote!(__p::has_user_field(|| #built) && (__p::leads_to_many(|| #built) || #is_many));
        warning::when_constant(condition, path.span, &message)
    }
}

/// Whether the rule's condition is all that a signed-in user needs.
fn grants_by_itself(rule: &Rule, all: &[Rule]) -> bool {
    let Kind::Role(name) = &rule.kind else { return matches!(rule.kind, Kind::Authenticated) };
    let asks_only_it = |other: &Rule| matches!((&other.kind, &other.when), (Kind::Authenticated, Some(Condition::HasRole(None, asked))) if asked == name);
    !matches!(&rule.actions, Actions::Listed(actions) if actions.is_empty())
        || all.iter().any(asks_only_it)
}

fn tests_user(condition: &Condition) -> bool {
    let mut asks_role = false;
    condition.each(false, &mut |part, _| asks_role |= matches!(part, Condition::HasRole(..)));
    asks_role || condition.operands().iter().any(|it| it.is_of_user())
}

/// The paths from the object to the structs whose fields are read outside of any `!`.
fn entered_paths(test: &Condition) -> Vec<FieldPath> {
    let (operands, enters_end) = match test {
        Condition::IsTrue(only) | Condition::IsSome(only) => (vec![only], false),
        Condition::Compare(left, _, right, _) | Condition::Contains(left, right, _) => {
            (vec![left, right], false)
        }
        Condition::SomeElement(of, inner, _) => {
            let is_field = |it: &&Operand| matches!(it, Operand::Path(Root::Element(_, 0), path) if !path.hops.is_empty());
            (vec![of], inner.operands().iter().any(is_field))
        }
        Condition::All(parts) | Condition::Any(parts) => {
            return parts.iter().flat_map(entered_paths).collect();
        }
        Condition::Not(_) | Condition::HasRole(..) => return Vec::new(),
    };
    let paths = operands.into_iter().filter_map(|it| {
        if let Operand::Path(Root::Object, path) = it { Some(path) } else { None }
    });
    paths
        .flat_map(|path| (1..path.hops.len() + usize::from(enters_end)).map(|len| path.prefix(len)))
        .collect()
}
