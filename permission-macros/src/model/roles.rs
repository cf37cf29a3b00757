//! Validates a model's roles, refuses invalid cycles among them, and generates their impls.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use crate::errors::{Errors, suggest};
use crate::rules::condition::{Condition, Operand};
use crate::rules::expand::{Declared, Expander, names_at};
use crate::rules::{Kind, Rule};
use crate::syntax::{generated_at, identifier, unraw};

/// A set of roles is one `u64`.
const MAX_ROLES: usize = 64;

/// The roles' names in order. A role whose name is a mistake is taken out of `rules`.
pub fn declare(rules: &mut Vec<Rule>, actions: &[String], errors: &mut Errors) -> Vec<String> {
    let mut names = Vec::new();
    rules.retain(|rule| {
        let Kind::Role(role) = &rule.kind else { return true };
        let name = unraw(role);
        let mistake = if names.contains(&name) {
            format!("the role `{name}` is declared twice; join the two conditions with `||`")
        } else if name == "any" || actions.contains(&name) || identifier(&name, role.span()).is_none() {
            format!("`{name}` cannot name a role; put a name before the actions, as in `role(admin, ..)`")
        } else if names.len() == MAX_ROLES {
            format!("a model has at most {MAX_ROLES} roles")
        } else {
            names.push(name);
            return true;
        };
        errors.on(role, mistake);
        false
    });
    names
}

/// Reports each `is(role)` that names no role of the model, and each `action()` or `perm()` inside a role.
pub fn check_uses(rule: &Rule, model: &Ident, declared: &Declared, errors: &mut Errors) {
    let Some(condition) = &rule.when else { return };
    condition.each(false, &mut |part, _| match part {
        Condition::HasRole(None, role) if !declared.roles.contains(&unraw(role)) => {
            let advice = suggest(&unraw(role), &declared.roles);
            errors.on(role, format!("`{model}` has no role `{role}`; {advice}"));
        }
        _ => {}
    });
    for operand in condition.operands() {
        if let (Operand::Asked(name), Kind::Role(_)) = (operand, &rule.kind) {
            let advice = "ask it in a rule, as in `authenticated(any, when(..))`";
            errors.on(
                name,
                format!(
                    "a role is the same for every action, so it cannot use `{name}()`; {advice}"
                ),
            );
        }
    }
}

/// An edge of the role graph: role `from` asks a role with the name of this model's role `to`.
struct Step<'a> {
    from: u8,
    to: u8,
    token: &'a Ident,
    /// The `Names` of the related model that is asked; `None` for the same object.
    related: Option<TokenStream>,
    is_negated: bool,
}

pub struct Roles<'a> {
    expander: &'a Expander<'a>,
    /// Each role's rule, with its position among all the rules.
    rules: Vec<(usize, &'a Rule)>,
    steps: Vec<Step<'a>>,
}

impl<'a> Roles<'a> {
    pub fn new(expander: &'a Expander<'a>, rules: &'a [Rule]) -> Self {
        let rules = rules.iter().enumerate().filter(|(_, rule)| matches!(rule.kind, Kind::Role(_)));
        let mut roles = Self { expander, rules: rules.collect(), steps: Vec::new() };
        for (from, (_, rule)) in (0..).zip(roles.rules.clone()) {
            rule.when.iter().for_each(|condition| roles.find_steps(from, condition, &[], false));
        }
        roles
    }

    fn find_steps(
        &mut self,
        from: u8,
        condition: &'a Condition,
        variables: &[TokenStream],
        is_negated: bool,
    ) {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| self.find_steps(from, part, variables, is_negated));
            }
            Condition::Not(inner) => self.find_steps(from, inner, variables, true),
            Condition::SomeElement(of, inner, _) => {
                let variables = [variables, &[self.expander.elements(of, variables)]].concat();
                self.find_steps(from, inner, &variables, is_negated);
            }
            Condition::HasRole(of, token) => {
                let names = |of| names_at(&self.expander.path(of, variables), "of_is", of.span());
                let related = of.as_ref().map(names);
                let step = self.expander.role_index(token).map(|to| Step {
                    from,
                    to,
                    token,
                    related,
                    is_negated,
                });
                self.steps.extend(step);
            }
            _ => {}
        }
    }

    /// One bit for each role that `start` leads to, itself included.
    fn reached(&self, start: u8, is_taken: impl Fn(&Step<'_>) -> bool) -> u64 {
        let (mut reached, mut before) = (1_u64 << start, 0);
        while reached != before {
            before = reached;
            let steps = self.steps.iter().filter(|it| is_taken(it) && before >> it.from & 1 == 1);
            reached |= steps.fold(0, |all, step| all | 1 << step.to);
        }
        reached
    }

    /// The impls of `HasRole`, and the items that refuse a cycle which has no meaning.
    pub fn expand(&self) -> TokenStream {
        let (expander, model) = (self.expander, &self.expander.model);
        let impls = (0_u8..).zip(&self.rules).map(|(index, (position, rule))| {
            let info = expander.info(*position, rule);
            let own = self.reached(index, |step| step.related.is_none());
            let reads_object = (0..).zip(&self.rules).any(|(other, (_, rule)): (u8, _)| {
                own >> other & 1 == 1 && !rule.object_paths().is_empty()
            });
            // A role has no condition only after an error.
            let stub = || quote!(__p::not(__p::anyone::<Self>()));
            let condition = rule.when.as_ref().map_or_else(stub, |it| expander.condition(it));
            quote! {
                #[automatically_derived]
                impl __p::HasRole<#index> for #model {
                    const INFO: &'static __p::RuleInfo = #info;
                    const READS_OBJECT: __p::bool = #reads_object;

                    #[inline(always)]
                    fn condition() -> impl __p::Test<Self> {
                        #condition
                    }
                }
            }
        });
        impls.chain(self.refuse_cycles()).collect()
    }

    fn refuse_cycles(&self) -> Option<TokenStream> {
        let is_direct = |step: &Step<'_>| step.related.is_none();
        if let Some(step) = self
            .steps
            .iter()
            .find(|it| is_direct(it) && self.reached(it.to, is_direct) >> it.from & 1 == 1)
        {
            let message = "this role leads back to itself on the same object; only a relation may lead back, as in `parent.is(admin)`";
            return Some(syn::Error::new(step.token.span(), message).into_compile_error());
        }
        // Only the compiler knows whether a path leads to this model, or to another with a role of that name.
        let model = &self.expander.model;
        let steps = self.steps.iter().map(|Step { from, to, related, .. }| match related {
            Some(names) => {
                quote!((#from, #to, #names.is(__p::names_of::<#model>())))
            }
            None => quote!((#from, #to, true)),
        });
        let negated =
            self.steps.iter().enumerate().filter(|(_, it)| {
                it.is_negated && self.reached(it.to, |_| true) >> it.from & 1 == 1
            });
        let refusals = negated.map(|(index, Step { from, to, token, .. })| {
            quote_spanned! {generated_at(token.span())=>
                const _: () = ::core::assert!(
                    !(STEPS[#index].2 && __p::role_leads_to(#to, #from, STEPS)),
                    "a role cannot lead back to itself under `!` or `all`; \
                     declare the opposite role, and negate that where it is asked",
                );
            }
        });
        let refusals: Vec<_> = refusals.collect();
        (!refusals.is_empty()).then(|| {
            quote! {
                const _: () = {
                    const STEPS: &[(__p::u8, __p::u8, __p::bool)] = &[#(#steps),*];
                    #(#refusals)*
                };
            }
        })
    }
}
