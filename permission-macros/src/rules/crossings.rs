//! Warns when two tests of a rule go through the same to-many field, and so may pass on different elements.
//!
//! A test *crosses* each field that its path continues through: `seats__role == X` crosses `seats`.

use std::collections::BTreeMap;

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use super::condition::{Condition, Operand, Root};
use super::expand::Expander;
use super::expand_condition::Variables;
use super::path::FieldPath;
use super::{Kind, Rule};
use crate::warning;

/// The fields that a part of a rule crosses, keyed by their paths as written.
type Crossings = BTreeMap<String, Crossing>;

struct Crossing {
    must_hold: bool,
    must_fail: bool,
    /// Whether only `any` and `all` cross the field. They make it explicit that each has its own element.
    is_explicit: bool,
    /// Whether only roles that are asked cross it.
    is_by_role: bool,
    /// Whether each test that crosses it is about the user, as a role is.
    is_about_user: bool,
    /// The path up to and including the crossed field.
    path: TokenStream,
    span: Span,
    /// The nesting level of the closure whose variable starts the path, if one does.
    level: Option<usize>,
}

struct Search<'a> {
    expander: &'a Expander<'a>,
    /// The model's rules, among which are its roles. It is empty inside a role that is asked.
    rules: &'a [Rule],
    warnings: BTreeMap<String, TokenStream>,
}

impl Expander<'_> {
    pub(super) fn hops_crossed_twice(&self, rule: &Rule, rules: &[Rule]) -> Vec<TokenStream> {
        let Some(condition) = &rule.when else { return Vec::new() };
        let mut search = Search { expander: self, rules, warnings: BTreeMap::new() };
        let mut subject = match &rule.kind {
            Kind::Author(Some(path)) | Kind::Collaborators(path) => {
                search.of_path(&Root::Object, path, false, &[])
            }
            Kind::Via(Some(path)) => search.of_path(&Root::Object, path, true, &[]),
            _ => Crossings::new(),
        };
        subject.values_mut().for_each(|it| it.is_about_user = true);
        let condition = search.of(condition, &[]);
        search.join([subject, condition], true);
        search.warnings.into_values().collect()
    }
}

impl Search<'_> {
    fn of(&mut self, condition: &Condition, variables: Variables<'_>) -> Crossings {
        let operand = |operand: &Operand, enters_end| match operand {
            Operand::Path(root, path) => self.of_path(root, path, enters_end, variables),
            _ => Crossings::new(),
        };
        match condition {
            Condition::All(parts) | Condition::Any(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.of(part, variables)).collect();
                self.join(parts, matches!(condition, Condition::All(_)))
            }
            Condition::Not(inner) => {
                let mut crossings = self.of(inner, variables);
                crossings
                    .values_mut()
                    .for_each(|it| std::mem::swap(&mut it.must_hold, &mut it.must_fail));
                crossings
            }
            Condition::IsTrue(value) | Condition::IsSome(value) => operand(value, false),
            Condition::Compare(left, _, right, _) | Condition::Contains(left, right, _) => {
                let mut sides = [operand(left, false), operand(right, false)];
                let is_about_user = left.is_of_user() || right.is_of_user();
                sides
                    .iter_mut()
                    .flat_map(Crossings::values_mut)
                    .for_each(|it| it.is_about_user = is_about_user);
                self.join(sides, true)
            }
            Condition::HasRole(Some(of), _) => operand(of, true),
            Condition::HasRole(None, name) => self.of_own_role(name),
            Condition::SomeElement(of, inner, _) => {
                let (mut outer, elements) =
                    (operand(of, true), self.expander.elements(of, variables));
                if let Operand::Path(root, path) = of {
                    outer.entry(root.text(path)).and_modify(|it| it.is_explicit = true);
                }
                let mut inner = self.of(inner, &[variables, &[elements]].concat());
                inner.retain(|_, it| it.level != Some(variables.len()));
                self.join([outer, inner], true)
            }
        }
    }

    /// A role finds its own element, as an `any` does. So `is(member) && seats__is_admin` speaks of two seats.
    fn of_own_role(&self, name: &Ident) -> Crossings {
        let role =
            self.rules.iter().find(|rule| matches!(&rule.kind, Kind::Role(it) if it == name));
        let Some(condition) = role.and_then(|role| role.when.as_ref()) else {
            return Crossings::new();
        };
        let mut inner = Search { expander: self.expander, rules: &[], warnings: BTreeMap::new() };
        let mut crossings = inner.of(condition, &[]);
        for crossing in crossings.values_mut() {
            crossing.is_explicit = true;
            crossing.is_by_role = true;
            crossing.is_about_user = true;
            crossing.span = name.span();
        }
        crossings
    }

    fn of_path(
        &self,
        root: &Root,
        path: &FieldPath,
        enters_end: bool,
        variables: Variables<'_>,
    ) -> Crossings {
        let level = if let Root::Element(_, level) = root { Some(*level) } else { None };
        let prefixes = (1..path.hops.len() + usize::from(enters_end)).map(|len| path.prefix(len));
        let crossings = prefixes.map(|prefix| {
            let (text, span) = (root.text(&prefix), prefix.span);
            let path = self.expander.hops(root, &prefix, variables);
            (
                text,
                Crossing {
                    must_hold: true,
                    must_fail: false,
                    is_explicit: false,
                    is_by_role: false,
                    is_about_user: false,
                    path,
                    span,
                    level,
                },
            )
        });
        crossings.collect()
    }

    fn join(&mut self, parts: impl IntoIterator<Item = Crossings>, is_and: bool) -> Crossings {
        let mut all = Crossings::new();
        for (text, next) in parts.into_iter().flatten() {
            let Some(first) = all.get_mut(&text) else {
                all.insert(text, next);
                continue;
            };
            let is_suspect = if first.is_by_role || next.is_by_role {
                let role = if first.is_by_role { &*first } else { &next };
                is_and && role.must_hold && !(first.is_about_user && next.is_about_user)
            } else if is_and {
                first.must_hold || next.must_hold
            } else {
                // `!a || !b` is `!(a && b)`.
                first.must_fail && next.must_fail
            };
            first.must_hold |= next.must_hold;
            first.must_fail |= next.must_fail;
            first.is_explicit &= next.is_explicit;
            first.is_by_role &= next.is_by_role;
            first.is_about_user &= next.is_about_user;
            if is_suspect && !first.is_explicit {
                self.warnings.entry(text).or_insert_with_key(|text| warn(text, &next));
            }
        }
        all
    }
}

fn warn(hop: &str, Crossing { path, span, .. }: &Crossing) -> TokenStream {
    let message = format!(
        "two tests of this rule cross `{hop}`, and each may pass on another element; for one element \
         write `{hop}.any(|x| x.first && x.second)`, and for two write an `any` for each"
    );
    warning::when_constant(quote!(__p::leads_to_many(|| #path)), *span, &message)
}
