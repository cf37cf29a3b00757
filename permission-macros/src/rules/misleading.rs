//! Warnings about tests that do not say what they seem to.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Rule;
use super::condition::{Comparison, Condition, Operand, Root};
use super::expand::Expander;
use super::expand_condition::Variables;
use crate::model::record::replace_self;
use crate::syntax::text;
use crate::warning;

impl Expander<'_> {
    pub(super) fn misleading_tests(&self, rule: &Rule) -> Vec<TokenStream> {
        rule.when.iter().flat_map(|condition| self.misleading_in(condition, rule, &[])).collect()
    }

    fn misleading_in(
        &self,
        condition: &Condition,
        rule: &Rule,
        variables: Variables<'_>,
    ) -> Vec<TokenStream> {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().flat_map(|part| self.misleading_in(part, rule, variables)).collect()
            }
            Condition::Not(inner) => self.misleading_in(inner, rule, variables),
            Condition::SomeElement(of, inner, _) => self.misleading_in(
                inner,
                rule,
                &[variables, &[self.elements(of, variables)]].concat(),
            ),
            Condition::IsSome(operand) => vec![self.optional_list(operand, variables)],
            Condition::Compare(Operand::Asked(asked), Comparison::Equal, other, _)
            | Condition::Compare(other, Comparison::Equal, Operand::Asked(asked), _) => {
                self.never_asked(asked, other, rule).into_iter().collect()
            }
            Condition::Compare(left, Comparison::Equal, right, _) => [(left, right), (right, left)]
                .into_iter()
                .filter_map(|(side, other)| self.shadowed_user(side, other))
                .collect(),
            Condition::Compare(left, _, right, _) => {
                self.ordered_enum([left, right], variables).into_iter().collect()
            }
            Condition::Contains(list, item, _) => {
                self.shadowed_user(item, list).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }

    /// Warns of `owner == user` where a field called `user` shadows the user who asks.
    fn shadowed_user(&self, side: &Operand, other: &Operand) -> Option<TokenStream> {
        let is_field = matches!(side, Operand::Path(Root::Object, path) if path.text() == "user");
        let may_be_meant = matches!(
            other,
            Operand::Path(Root::Object | Root::Element(..), _) | Operand::BareUser(_)
        );
        let is_hidden = match side {
            _ if !may_be_meant => return None,
            Operand::BareUser(_) => {
                let model = &self.model;
                quote!(<#model>::__HAS_USER_FIELD)
            }
            _ => is_field.then(|| quote!(true))?,
        };
        let message = "this `user` is the model's field of that name, and not the user who asks; \
                       write `user.id` for the one who asks, or `user__id` for the field";
        let path = self.path(side, &[]);
        let holds_users =
            quote!(__p::holds_users(|| #path, |__it| __it.depth(), |__it| __it.is_user()));
        Some(warning::when_constant(quote!(#is_hidden && #holds_users), side.span(), message))
    }

    /// Warns of `<` and its kin on an enum that PostgreSQL stores by name.
    fn ordered_enum(&self, sides: [&Operand; 2], variables: Variables<'_>) -> Option<TokenStream> {
        // Ruling an enum out here saves compile time.
        let is_no_enum = |side: &&Operand| match side {
            Operand::Path(Root::Object, path) => {
                self.declared.is_some_and(|it| it.integers.contains(&path.text()))
            }
            other => matches!(other, Operand::Number(..) | Operand::Text(..)),
        };
        if !cfg!(feature = "sqlx-postgres") || sides.iter().any(is_no_enum) {
            return None;
        }
        let stored = sides
            .into_iter()
            .find(|it| matches!(it, Operand::Path(Root::Object | Root::Element(..), _)))?;
        let message = "PostgreSQL stores this enum by name, and may order it otherwise than Rust does, so the SQL \
                       calls refuse this test; list the variants, as in `role in [Role::Doctor, Role::Chief]`, or \
                       store a number, with `#[repr(i16)]`";
        let (model, path) = (&self.model, self.path(stored, variables));
        let is_enum =
            quote!(__p::is_stored_by_name(|| #path, |__it| __it.depth(), |__it| __it.is_enum()));
        let condition = quote!(__p::names_of::<#model>().has_table && #is_enum);
        Some(warning::when_constant(condition, stored.span(), message))
    }

    fn optional_list(&self, list: &Operand, variables: Variables<'_>) -> TokenStream {
        let name =
            if let Operand::Path(root, path) = list { root.text(path) } else { "list".into() };
        let message = format!(
            "`{name}` is an `Option` of a list, and `.is_some()` and `.is_none()` take an empty list \
             for `None`; if the two mean the same, write `{name}.any(|_| true)` for `.is_some()`, and \
             if they do not, test a `bool` field that tells them apart"
        );
        let path = self.path(list, variables);
        let is_optional = quote!(__p::is_optional_list(|| #path, |__it| __it.depth()));
        warning::when_constant(is_optional, list.span(), &message)
    }

    /// Warns of comparing `action()` or `perm()` with a name that the rule does not list. `asked` is
    /// the function.
    fn never_asked(&self, asked: &Ident, other: &Operand, rule: &Rule) -> Option<TokenStream> {
        let (Operand::Text(value, span)
        | Operand::Constant(value, span)
        | Operand::List(value, span)) = other
        else {
            return None;
        };
        let is_action = asked == "action";
        let example = if is_action { "\"change\"" } else { "\"blog.change_article\"" };
        let message = format!(
            "`{asked}()` is never `{}` in this rule, so the test does not do what it says; write one \
             that the rule lists, spelt as in {example}",
            text::of(value.clone()),
        );
        let (model, actions) = (&self.model, self.mask(&rule.actions));
        let value = replace_self(value.clone(), model);
        let texts = quote!(__p::constant_texts(&(#value), |__it| __it.shape()));
        let is_never = quote!(__p::is_never_asked::<#model>(#texts.get(), #is_action, #actions));
        Some(warning::when_constant(is_never, *span, &message))
    }
}
