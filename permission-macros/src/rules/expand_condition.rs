//! Expands conditions and paths into the calls that build them.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::condition::{Comparison, Condition, Operand, Root};
use super::expand::{Expander, balanced, names_at, path_text, role_of};
use super::path::FieldPath;
use crate::model::record::replace_self;
use crate::syntax::{generated_at, text, unraw};

/// For each enclosing closure, outermost first, the operand whose elements its variable ranges over.
pub type Variables<'a> = &'a [TokenStream];

impl Expander<'_> {
    pub fn condition(&self, condition: &Condition) -> TokenStream {
        self.test(condition, &[], false)
    }

    fn test(
        &self,
        condition: &Condition,
        variables: Variables<'_>,
        is_negated: bool,
    ) -> TokenStream {
        let test = self.bare_test(condition, variables, is_negated);
        if condition.is_test_with_call(variables.len()) {
            quote!(__p::with_call(|| #test))
        } else {
            test
        }
    }

    fn bare_test(
        &self,
        condition: &Condition,
        variables: Variables<'_>,
        is_negated: bool,
    ) -> TokenStream {
        let each = |parts: &[Condition]| {
            parts.iter().map(|it| self.test(it, variables, is_negated)).collect::<Vec<_>>()
        };
        match condition {
            Condition::All(parts) => balanced(&each(parts), &|a, b| quote!(__p::and(#a, #b))),
            Condition::Any(parts) => balanced(&each(parts), &|a, b| quote!(__p::or(#a, #b))),
            Condition::Not(inner) => {
                let inner = self.test(inner, variables, true);
                quote!(__p::not(#inner))
            }
            Condition::IsTrue(operand) => {
                let value = self.operand(operand, variables);
                quote_spanned!(generated_at(operand.span())=> __p::is_true(#value, |__it| __p::flag(__it)))
            }
            Condition::IsSome(operand) => {
                let value = self.operand(operand, variables);
                quote!(__p::is_some(#value))
            }
            Condition::Compare(left, comparison, right, span) => {
                self.compare([left, right], *comparison, generated_at(*span), variables)
            }
            Condition::Contains(of, wanted, method) => self.contains(of, wanted, method, variables),
            Condition::SomeElement(of, inner, span) => {
                let elements = self.elements(of, variables);
                let inner = self.test(
                    inner,
                    &[variables, std::slice::from_ref(&elements)].concat(),
                    is_negated,
                );
                let message = "`any` and `all` need a list or an `Option`, but this is always one \
                               value; compare it, or its fields, directly";
                quote_spanned! {generated_at(*span)=>
                    __p::some_element(
                        { const _: () = ::core::assert!(!__p::is_plain(|| #elements), #message); #elements },
                        #inner,
                    )
                }
            }
            Condition::HasRole(None, role) => self.own_role(role, is_negated),
            Condition::HasRole(Some(of), role) => {
                let path = self.path(of, variables);
                let index = role_of(&names_at(&path, "of_is", of.span()), role);
                quote!({
                    const __ROLE: __p::u8 = #index;
                    __p::has_role(
                        __p::after(__p::TypeBool::<{ __ROLE < __p::u8::MAX }>, #path),
                        __p::Asks::<__ROLE, #is_negated>,
                    )
                })
            }
        }
    }

    pub fn own_role(&self, role: &Ident, is_negated: bool) -> TokenStream {
        let model = &self.model;
        let index = match self.role_index(role) {
            Some(index) => index.to_token_stream(),
            None => role_of(&quote!(__p::names_of::<#model>()), role),
        };
        quote!(__p::has_own_role::<#model, { #index }, #is_negated>())
    }

    pub fn role_index(&self, role: &Ident) -> Option<u8> {
        let name = unraw(role);
        (0..)
            .zip(&self.declared?.roles)
            .find_map(|(index, known)| (*known == name).then_some(index))
    }

    fn compare(
        &self,
        sides: [&Operand; 2],
        comparison: Comparison,
        span: Span,
        variables: Variables<'_>,
    ) -> TokenStream {
        // A number's type is inferred from the operand before it.
        let (left, comparison, right) = match sides {
            [left @ Operand::Number(..), right] => (right, comparison.mirrored(), left),
            [left, right] => (left, comparison, right),
        };
        let (variant, operator) = match comparison {
            Comparison::Equal => ("Equal", "equal"),
            Comparison::Less => ("Less", "less"),
            Comparison::LessOrEqual => ("LessOrEqual", "less_or_equal"),
            Comparison::Greater => ("Greater", "greater"),
            Comparison::GreaterOrEqual => ("GreaterOrEqual", "greater_or_equal"),
        };
        let (variant, operator) = (Ident::new(variant, span), Ident::new(operator, span));
        let is_by_id = matches!(comparison, Comparison::Equal) && may_be_by_id([left, right]);
        let (left, right) = (self.operand(left, variables), self.operand(right, variables));
        if is_by_id {
            return quote_spanned!(span=> __p::operands(#left, #right).equate(|__it| __it.#operator()));
        }
        quote_spanned! {span=>
            __p::compare(#left, #right, __p::Comparison::#variant, |__it| __it.#operator())
        }
    }

    pub(super) fn operand(&self, operand: &Operand, variables: Variables<'_>) -> TokenStream {
        let (model, span) = (&self.model, generated_at(operand.span()));
        if let Operand::Number(value, _) = operand {
            return quote_spanned!(span=> __p::number::<#model, _>(|| #value));
        }
        let path = self.path(operand, variables);
        let build = if let Operand::WithFields(_) = operand { "call_operand" } else { "operand" };
        let build = Ident::new(build, span);
        quote_spanned!(span=> __p::#build(#path, |__it| __it.depth(), |__it| __p::binder!(__it)))
    }

    /// The operand of `any`.
    pub fn elements(&self, of: &Operand, variables: Variables<'_>) -> TokenStream {
        let path = self.path(of, variables);
        quote_spanned!(generated_at(of.span())=> __p::operand(#path, |__it| __it.element_depth(), |__it| __it.binder()))
    }

    pub fn path(&self, operand: &Operand, variables: Variables<'_>) -> TokenStream {
        let (model, span) = (&self.model, generated_at(operand.span()));
        let written = |value: &TokenStream| {
            (path_text(&text::of(value.clone())), replace_self(value.clone(), model))
        };
        match operand {
            Operand::Path(root, path) => self.hops(root, path, variables),
            Operand::Constant(value, _) => {
                let (text, value) = written(value);
                quote_spanned!(span=> __p::constant::<#model, _>(#text, || const { &(#value) }))
            }
            Operand::List(value, _) => {
                let (text, value) = written(value);
                let list = quote_spanned!(span=> || __p::among(const { &(#value) }));
                quote_spanned! {span=>
                    __p::after(__p::TypeBool::<{ let _ = #list; true }>, __p::given::<#model, _, false>(#text, #list))
                }
            }
            Operand::Number(value, _) | Operand::Text(value, _) | Operand::Call(value, _) => {
                let (text, value) = written(value);
                let is_call = matches!(operand, Operand::Call(..));
                quote_spanned!(span=> __p::given::<#model, _, #is_call>(#text, || #value))
            }
            Operand::WithFields(call) => self.call(call),
            Operand::BareUser(_) => quote_spanned!(span=> <#model>::__bare_user()),
            Operand::Asked(name) => {
                let is_action = name == "action";
                quote!(__p::asked::<#model, #is_action>())
            }
        }
    }

    pub fn object_path(&self, path: &FieldPath) -> TokenStream {
        self.hops(&Root::Object, path, &[])
    }

    /// Core's `UserField` for the first hop of a path from the user. `None` if that can be no kind of
    /// principal, which saves compile time.
    pub(super) fn user_field(&self, path: &FieldPath) -> Option<TokenStream> {
        let (model, name) = (&self.model, unraw(path.hops.first()?));
        (name != "id").then(|| {
            quote_spanned!(generated_at(path.span)=> __p::UserField::<{ __p::kind_named::<#model>(#name) }>)
        })
    }

    pub fn hops(&self, root: &Root, path: &FieldPath, variables: Variables<'_>) -> TokenStream {
        let (model, span, text) =
            (&self.model, generated_at(path.span), path_text(&root.text(path)));
        let mut hops = path.hops.iter().map(unraw).zip(path.view_fields());
        let start = match root {
            Root::Object => quote_spanned!(span=> __p::of_object::<#model>(#text)),
            Root::User => match self.user_field(path).and_then(|probe| Some((probe, hops.next()?)))
            {
                Some((probe, (name, field))) => {
                    quote_spanned!(span=> #probe.path::<#model, _, _, _>((#text, #name), |__it| __p::view(__it).#field))
                }
                None => quote_spanned!(span=> __p::of_user::<#model>(#text)),
            },
            Root::Element(_, level) => {
                let (elements, outward) = (&variables[*level], variables.len() - 1 - level);
                quote_spanned!(span=> __p::of_element::<#model, _, _, #outward>(#text, || #elements))
            }
        };
        hops.fold(start, |parent, (name, field)| {
            quote_spanned!(span=> __p::hop(#parent, #name, |__it| __p::view(__it).#field))
        })
    }
}

/// Whether one side may be a user and the other a user or an id. Ruling that out here saves compile time.
fn may_be_by_id(sides: [&Operand; 2]) -> bool {
    let may_be_user = |side: &&Operand| match side {
        Operand::Path(_, path) => {
            path.hops.last().map(unraw).is_none_or(|last| last != "id" && !last.ends_with("_id"))
        }
        other => matches!(other, Operand::BareUser(_)),
    };
    // `true`, `false`, and a variant such as `Status::Draft`.
    let is_no_id = |side: &&Operand| match side {
        Operand::Constant(value, _) => value
            .to_string()
            .rsplit(':')
            .next()
            .is_some_and(|last| last.contains(char::is_lowercase)),
        other => matches!(other, Operand::Asked(_)),
    };
    sides.iter().any(may_be_user) && !sides.iter().any(is_no_id)
}
