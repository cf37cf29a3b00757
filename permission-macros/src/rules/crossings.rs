//! Warns when two tests of a rule go through the same to-many field, and so may pass on different elements.
//!
//! A test *crosses* each field that its path continues through: `seats__role == X` crosses `seats`.

use std::collections::BTreeMap;

use proc_macro2::{Span, TokenStream};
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
    /// The path up to and including the crossed field.
    path: TokenStream,
    span: Span,
    /// The nesting level of the closure whose variable starts the path, if one does.
    level: Option<usize>,
}

struct Search<'a> {
    expander: &'a Expander<'a>,
    warnings: BTreeMap<String, TokenStream>,
}

impl Expander<'_> {
    pub(super) fn hops_crossed_twice(&self, rule: &Rule) -> Vec<TokenStream> {
        let Some(condition) = &rule.when else { return Vec::new() };
        let mut search = Search { expander: self, warnings: BTreeMap::new() };
        let subject = match &rule.kind {
            Kind::Author(Some(path)) | Kind::Collaborators(path) => {
                search.of_path(&Root::Object, path, false, &[])
            }
            Kind::Via(Some(path)) => search.of_path(&Root::Object, path, true, &[]),
            _ => Crossings::new(),
        };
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
                let sides = [operand(left, false), operand(right, false)];
                self.join(sides, true)
            }
            Condition::HasRole(of, _) => {
                of.as_ref().map(|of| operand(of, true)).unwrap_or_default()
            }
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
            // `!a || !b` is `!(a && b)`.
            let is_suspect = if is_and {
                first.must_hold || next.must_hold
            } else {
                first.must_fail && next.must_fail
            };
            first.must_hold |= next.must_hold;
            first.must_fail |= next.must_fail;
            first.is_explicit &= next.is_explicit;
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
