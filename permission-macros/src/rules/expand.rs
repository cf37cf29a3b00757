//! From rules to the calls that build core's rule tree.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};

use syn::LitStr;

use super::condition::{Comparison, Condition, Operand};
use super::path::FieldPath;
use super::{Actions, Kind, Rule};
use crate::syntax::{Core, generated_at, optional, site, text, unraw};

/// The field of a model's view that a bare `author` reads where the macro cannot see the struct.
pub const BARE_AUTHOR: &str = "author_or_author_id";

pub struct Expander<'a> {
    pub core: &'a Core,
    pub model: TokenStream,
    /// The model's actions in order, where the macro sees the struct.
    pub actions: Option<&'a [String]>,
}

impl Expander<'_> {
    /// An expression of the type `impl Rules<Model>`.
    pub fn rules(&self, rules: &[Rule]) -> TokenStream {
        let nodes = rules.iter().enumerate().map(|(position, rule)| {
            let arguments = self.info_and_test(position, rule);
            quote!(__p::rule(#arguments))
        });
        balanced(&nodes.collect::<Vec<_>>(), &|left, right| quote!((#left, #right)))
    }

    /// Two arguments: a `&RuleInfo` and a `Test`.
    pub fn info_and_test(&self, position: usize, rule: &Rule) -> TokenStream {
        let (kind, subject) = self.subject(rule);
        let test = match (&rule.kind, rule.when.as_ref().map(|it| self.condition(it))) {
            (_, None) => subject,
            (Kind::Deny | Kind::Anyone, Some(condition)) => condition,
            (_, Some(condition)) => quote!(__p::and(#subject, #condition)),
        };
        let (kind, text, site) = (Ident::new(kind, Span::call_site()), &rule.text, site(rule.span));
        let refusal = optional(
            matches!(rule.kind, Kind::Deny).then(|| quote!(&__p::Reason::Denied { rule: #text })),
        );
        let actions = self.mask(&rule.actions);
        let info = quote! {
            &__p::RuleInfo {
                kind: __p::RuleKind::#kind,
                text: #text,
                refusal: #refusal,
                actions: #actions,
                position: #position,
                site: #site,
            }
        };
        quote!(#info, #test)
    }

    /// The rule's `RuleKind`, and its test of who the user is.
    fn subject(&self, rule: &Rule) -> (&'static str, TokenStream) {
        let (model, span) = (&self.model, generated_at(rule.span));
        match &rule.kind {
            Kind::Author(Some(path)) => ("Author", self.names_user(path)),
            Kind::Author(None) => {
                let core = self.core;
                let path = FieldPath::of_field(Ident::new(BARE_AUTHOR, rule.span));
                let text = quote!(<#model as #core::Permissioned>::__INFO.bare_author);
                let path = hops(
                    quote!(__p::of_object::<#model>(const { &__p::Reason::NotLoaded { path: #text } })),
                    &path,
                );
                ("Author", quote_spanned!(span=> __p::names_user(#path, |__it| __p::names(__it))))
            }
            Kind::Collaborators(path) => ("Collaborators", self.names_user(path)),
            Kind::GroupIn { groups, lists_actions } => {
                ("GroupIn", self.group_in(groups, *lists_actions))
            }
            Kind::Staff => ("Staff", quote!(__p::staff::<#model>())),
            Kind::Oneself => (
                "Oneself",
                quote_spanned!(span=> __p::oneself::<#model>(|__it| __p::as_user(__it))),
            ),
            Kind::Authenticated => ("Authenticated", quote!(__p::authenticated::<#model>())),
            Kind::Anyone => ("Anyone", quote!(__p::anyone::<#model>())),
            Kind::Deny => ("Deny", quote!(__p::anyone::<#model>())),
            Kind::Via(path) => ("Via", self.via(path, &rule.actions)),
            Kind::Logic(expression) => ("Logic", self.logic(expression, span)),
        }
    }

    pub fn names_user(&self, path: &FieldPath) -> TokenStream {
        let built = self.object_path(path);
        quote_spanned!(generated_at(path.span)=> __p::names_user(#built, |__it| __p::names(__it)))
    }

    /// `group_in("support", "view")` would name two groups, and grant both add and change.
    fn group_in(&self, groups: &[LitStr], lists_actions: bool) -> TokenStream {
        let (core, model) = (self.core, &self.model);
        let may_be_action = |name: &str| {
            name == "any"
                || name.contains('.')
                || self.actions.is_none_or(|all| all.iter().any(|it| it == name))
        };
        let doubtful =
            groups.iter().filter(|group| !lists_actions && may_be_action(&group.value()));
        let assertions = doubtful.map(|group| {
            let message = "this is an action, but in quotes it names a group; \
                remove the quotes, or list the group's actions after it";
            quote_spanned! {generated_at(group.span())=>
                const _: () = ::core::assert!(
                    !<#model as #core::Permissioned>::__INFO.has_action(#group),
                    #message,
                );
            }
        });
        quote!(__p::group_in::<#model>(|| { #(#assertions)* &[#(#groups),*] }))
    }

    fn via(&self, path: &FieldPath, actions: &Actions) -> TokenStream {
        let span = generated_at(path.span);
        let listed = if let Actions::Listed(listed) = actions { &listed[..] } else { &[] };
        let pairs = listed.iter().map(|action| {
            let (own, related) = (self.index(&action.own), &action.related);
            quote_spanned!(span=> (#own, __actions.#related))
        });
        let path = self.object_path(path);
        quote_spanned!(span=> __p::via(#path, |__actions| [#(#pairs),*]))
    }

    fn logic(&self, expression: &TokenStream, span: Span) -> TokenStream {
        let (core, model) = (self.core, &self.model);
        let is_closure = match expression.clone().into_iter().next() {
            Some(TokenTree::Punct(first)) => first.as_char() == '|',
            Some(TokenTree::Ident(first)) => first == "move",
            _ => false,
        };
        let value = if is_closure {
            quote_spanned!(span=> #core::logic_fn::<#model>(#expression))
        } else {
            expression.clone()
        };
        quote_spanned! {span=>
            __p::logic::<#model>(
                { static __CELL: __p::LogicCell = __p::LogicCell::new(); &__CELL },
                || __p::keep_logic::<#model>(#value),
            )
        }
    }

    /// One bit for each action.
    fn mask(&self, actions: &Actions) -> TokenStream {
        let Actions::Listed(listed) = actions else { return u64::MAX.to_token_stream() };
        if self.actions.is_some() {
            let indexes = listed.iter().filter_map(|action| self.known_index(&action.own));
            return indexes.fold(0_u64, |mask, index| mask | 1 << index).to_token_stream();
        }
        let indexes = listed.iter().map(|action| self.index(&action.own));
        quote!(0 #(| 1 << #indexes)*)
    }

    fn index(&self, action: &Ident) -> TokenStream {
        let (core, model) = (self.core, &self.model);
        match self.known_index(action) {
            Some(index) => index.to_token_stream(),
            None => quote!(<#model as #core::Permissioned>::__ACTIONS.#action),
        }
    }

    fn known_index(&self, action: &Ident) -> Option<u8> {
        let name = unraw(action);
        (0..).zip(self.actions?).find_map(|(index, known)| (*known == name).then_some(index))
    }

    fn condition(&self, condition: &Condition) -> TokenStream {
        let each =
            |parts: &[Condition]| parts.iter().map(|it| self.condition(it)).collect::<Vec<_>>();
        match condition {
            Condition::All(parts) => balanced(&each(parts), &|a, b| quote!(__p::and(#a, #b))),
            Condition::Any(parts) => balanced(&each(parts), &|a, b| quote!(__p::or(#a, #b))),
            Condition::Not(inner) => {
                let inner = self.condition(inner);
                quote!(__p::not(#inner))
            }
            Condition::IsTrue(operand) => {
                let value = self.operand(operand);
                quote_spanned!(generated_at(operand.span())=> __p::is_true(#value, |__it| __p::flag(__it)))
            }
            Condition::IsSome(operand) => {
                let value = self.operand(operand);
                quote!(__p::is_some(#value))
            }
            Condition::Compare(left, comparison, right) => self.compare(left, *comparison, right),
        }
    }

    fn compare(&self, left: &Operand, comparison: Comparison, right: &Operand) -> TokenStream {
        let span = generated_at(left.span());
        // A number's type is inferred from the operand before it.
        let (left, comparison, right) = match left {
            Operand::Number(..) => (right, comparison.mirrored(), left),
            _ => (left, comparison, right),
        };
        let (variant, operator) = match comparison {
            Comparison::Equal => ("Equal", "equal"),
            Comparison::Less => ("Less", "less"),
            Comparison::LessOrEqual => ("LessOrEqual", "less_or_equal"),
            Comparison::Greater => ("Greater", "greater"),
            Comparison::GreaterOrEqual => ("GreaterOrEqual", "greater_or_equal"),
        };
        let (variant, operator) = (Ident::new(variant, span), Ident::new(operator, span));
        let (left, right) = (self.operand(left), self.operand(right));
        quote_spanned! {span=>
            __p::compare(#left, #right, __p::Comparison::#variant, |__it| __p::#operator(__it))
        }
    }

    fn operand(&self, operand: &Operand) -> TokenStream {
        let (model, span) = (&self.model, generated_at(operand.span()));
        let path = match operand {
            Operand::Number(value, _) => {
                return quote_spanned!(span=> __p::literal::<#model, _>(|| &#value));
            }
            Operand::Text(value, _) => {
                return quote_spanned!(span=> __p::literal::<#model, _>(|| #value));
            }
            Operand::Object(path) => self.object_path(path),
            Operand::User(path) => {
                let text = format!("user.{}", path.text());
                hops(
                    quote_spanned!(span=> __p::of_user::<#model>(&__p::Reason::NotLoaded { path: #text })),
                    path,
                )
            }
            Operand::Constant(value, _) => {
                let text = text::of(value.clone());
                quote_spanned!(span=> __p::constant::<#model, _>(&__p::Reason::NotLoaded { path: #text }, || const { &#value }))
            }
        };
        quote_spanned!(span=> __p::operand(#path, |__it| __it.depth(), |__it| __it.binder()))
    }

    /// The path without its last field.
    pub fn path_to_last_owner(&self, path: &FieldPath) -> TokenStream {
        let hops = path.hops[..path.hops.len() - 1].to_vec();
        self.object_path(&FieldPath { hops, span: path.span })
    }

    fn object_path(&self, path: &FieldPath) -> TokenStream {
        let (model, text) = (&self.model, path.text());
        hops(
            quote_spanned!(generated_at(path.span)=> __p::of_object::<#model>(&__p::Reason::NotLoaded { path: #text })),
            path,
        )
    }
}

fn hops(root: TokenStream, path: &FieldPath) -> TokenStream {
    let span = generated_at(path.span);
    path.hops.iter().fold(
        root,
        |parent, field| quote_spanned!(span=> __p::hop(#parent, |__it| __p::view(__it).#field)),
    )
}

/// Joins the parts as a tree of the least depth, which keeps long lists within
/// the compiler's recursion limit.
fn balanced(
    parts: &[TokenStream],
    join: &impl Fn(TokenStream, TokenStream) -> TokenStream,
) -> TokenStream {
    match parts {
        [] => quote!(__p::NoRules),
        [only] => only.clone(),
        _ => {
            let (left, right) = parts.split_at(parts.len() / 2);
            join(balanced(left, join), balanced(right, join))
        }
    }
}
