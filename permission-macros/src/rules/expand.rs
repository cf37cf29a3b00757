//! Expands rules into the calls that build core's rule tree.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};

use syn::LitStr;

use super::condition::Root;
use super::path::FieldPath;
use super::{Action, Actions, Kind, Rule};
use crate::syntax::{Core, generated_at, site, unraw};

/// The view struct's alias for `author` or `author_id`. A bare `author` reads it where the macro cannot
/// see the struct.
pub const BARE_AUTHOR: &str = "author_or_author_id";

pub struct Expander<'a> {
    pub core: &'a Core,
    pub model: TokenStream,
    /// What the struct declares. `None` where the macro cannot see the struct, as in a block.
    pub declared: Option<&'a Declared>,
}

pub struct Declared {
    pub actions: Vec<String>,
    pub roles: Vec<String>,
    /// The fields whose type is a primitive integer.
    pub integers: Vec<String>,
}

impl Declared {
    pub fn index_of(&self, action: &Ident) -> Option<u8> {
        let name = unraw(action);
        (0..).zip(&self.actions).find_map(|(index, known)| (*known == name).then_some(index))
    }
}

impl Expander<'_> {
    /// An expression of the type `impl Rules<Model>`.
    pub fn rules(&self, rules: &[Rule]) -> TokenStream {
        let nodes = rules.iter().enumerate().map(|(position, rule)| {
            let (_, subject) = self.subject(rule);
            let test = match (&rule.kind, &rule.when) {
                (_, None) | (Kind::Role(_), _) => subject,
                (Kind::Deny | Kind::Anyone, Some(condition)) => self.condition(condition),
                (_, Some(condition)) => {
                    let condition = self.condition(condition);
                    quote!(__p::and(#subject, #condition))
                }
            };
            let info = self.info(position, rule);
            quote!(__p::rule(#info, #test))
        });
        balanced(&nodes.collect::<Vec<_>>(), &|left, right| quote!((#left, #right)))
    }

    /// A `&'static RuleInfo`.
    pub fn info(&self, position: usize, rule: &Rule) -> TokenStream {
        let (kind, text, site) =
            (Ident::new(self.subject(rule).0, Span::call_site()), &rule.text, site(rule.span));
        let refusal = matches!(rule.kind, Kind::Deny | Kind::Within(_))
            .then(|| quote!((&__p::Reason::Denied { rule: #text })));
        let actions = match &rule.inherited.except[..] {
            [] => self.mask(&rule.actions),
            except => {
                let except = self.mask_of(except);
                quote!(!#except)
            }
        };
        quote! {
            &__p::RuleInfo {
                kind: __p::RuleKind::#kind #refusal,
                text: #text,
                actions: #actions,
                position: #position,
                site: #site,
            }
        }
    }

    /// The rule's `RuleKind`, and its test of who the user is.
    fn subject(&self, rule: &Rule) -> (&'static str, TokenStream) {
        let (model, span) = (&self.model, generated_at(rule.span));
        match &rule.kind {
            Kind::Author(Some(path)) => ("Author", self.names_user(path)),
            Kind::Author(None) => {
                let core = self.core;
                let name = quote!(<#model as #core::Permissioned>::__INFO.bare_author);
                let (text, field) = (path_text(&name), Ident::new(BARE_AUTHOR, rule.span));
                let path = quote_spanned! {span=>
                    __p::hop(__p::of_object::<#model>(const { #text }), #name, |__it| __p::view(__it).#field)
                };
                ("Author", quote_spanned!(span=> __p::names_user(#path, |__it| __it.names())))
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
            Kind::Principal(kind) => {
                let name = unraw(kind);
                let index = quote_spanned!(generated_at(kind.span())=> __p::principal_kind::<#model>(#name));
                let index = constant(or_panic(kind, &index));
                ("Principal", quote!(__p::principal::<#model>(#index)))
            }
            Kind::Deny => ("Deny", quote!(__p::anyone::<#model>())),
            Kind::Via(path) => ("Via", self.via(path.as_ref(), &rule.actions)),
            Kind::Within(path) => ("Within", self.within(path, &rule.inherited.also)),
            Kind::Role(name) => ("Role", self.own_role(name, false)),
            Kind::Logic(expression) => ("Logic", self.logic(expression, span)),
        }
    }

    pub fn names_user(&self, path: &FieldPath) -> TokenStream {
        let built = self.object_path(path);
        quote_spanned!(generated_at(path.span)=> __p::names_user(#built, |__it| __it.names()))
    }

    /// Expands `group_in`. It rejects an action in quotes: `group_in("support", "view")` would name two
    /// groups, and grant both add and change.
    fn group_in(&self, groups: &[LitStr], lists_actions: bool) -> TokenStream {
        let model = &self.model;
        let may_be_action = |name: &str| {
            name == "any"
                || name.contains('.')
                || self.declared.is_none_or(|all| all.actions.iter().any(|it| it == name))
        };
        let suspect = groups.iter().filter(|group| !lists_actions && may_be_action(&group.value()));
        let assertions = suspect.map(|group| {
            let message = "this is an action, but in quotes it names a group; \
                remove the quotes, or list the group's actions after it";
            quote_spanned! {generated_at(group.span())=>
                const _: () = ::core::assert!(
                    !__p::is_action::<#model>(#group),
                    #message,
                );
            }
        });
        quote!(__p::group_in::<#model>(|| { #(#assertions)* &[#(#groups),*] }))
    }

    /// Expands `via`. `path` is `None` for `via(self, ..)`.
    fn via(&self, path: Option<&FieldPath>, actions: &Actions) -> TokenStream {
        let listed = if let Actions::Listed(listed) = actions { &listed[..] } else { &[] };
        let pairs = self.pairs(path, listed);
        let (model, count) = (&self.model, listed.len());
        let Some(path) = path else {
            return quote!(__p::via_itself::<#model, #count>([#(#pairs),*]));
        };
        let built = self.object_path(path);
        let names = names_at(&built, "of_via", path.span);
        quote!({
            const __NAMES: __p::Names = #names;
            __p::via(__p::after(__p::TypeBool::<{ !__NAMES.actions.is_empty() }>, #built), [#(#pairs),*])
        })
    }

    /// The indexes of each action here and at the path's end, whose `Names` must be in `__NAMES`.
    fn pairs(&self, path: Option<&FieldPath>, actions: &[Action]) -> Vec<TokenStream> {
        let pairs = actions.iter().map(|action| {
            let related = match path {
                Some(path) => {
                    constant(action_of(&quote!(__NAMES), &action.related, &(path.text() + ".")))
                }
                None => self.index(&action.related),
            };
            let own = self.index(&action.own);
            quote!((#own, #related))
        });
        pairs.collect()
    }

    fn within(&self, path: &FieldPath, also: &[Action]) -> TokenStream {
        let (built, root) = (self.object_path(path), &Root::Object);
        let crosses = self.crosses_many(root, &path.prefix(path.hops.len() - 1), &[]);
        let (by_type, by_storage) =
            (names_at(&built, "of_within", path.span), self.is_relation_to_many(root, path, &[]));
        let is_many = quote!((#crosses || #by_type || #by_storage));
        let message = "`within` needs a path to one parent, but this may lead to many; \
                       write `deny(any, when(PATH.is(ROLE)))` for the denies that are to count";
        let is_one = quote_spanned!(generated_at(path.span)=> ::core::assert!(!#is_many, #message));
        let pairs = self.pairs(Some(path), also);
        let names =
            (!also.is_empty()).then(|| names_at(&built, "of_parent", path.span)).into_iter();
        quote!({
            const __IS_VALID: __p::bool = { #is_one; true };
            #(const __NAMES: __p::Names = #names;)*
            __p::within(__p::after(__p::TypeBool::<__IS_VALID>, #built), [#(#pairs),*])
        })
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
    pub fn mask(&self, actions: &Actions) -> TokenStream {
        let Actions::Listed(listed) = actions else { return u64::MAX.to_token_stream() };
        self.mask_of(listed)
    }

    fn mask_of(&self, listed: &[Action]) -> TokenStream {
        if self.declared.is_some() {
            let indexes = listed.iter().filter_map(|action| self.known_index(&action.own));
            return indexes.fold(0_u64, |mask, index| mask | 1 << index).to_token_stream();
        }
        let indexes = listed.iter().map(|action| self.index(&action.own));
        quote!(0 #(| 1 << #indexes)*)
    }

    fn index(&self, action: &Ident) -> TokenStream {
        let model = &self.model;
        match self.known_index(action) {
            Some(index) => index.to_token_stream(),
            None => constant(action_of(&quote!(__p::names_of::<#model>()), action, "")),
        }
    }

    fn known_index(&self, action: &Ident) -> Option<u8> {
        self.declared?.index_of(action)
    }
}

/// A constant expression that calls the method `asker` of core's `Target` for the path. If the path
/// does not end at a suitable model, the error is at `span`.
pub fn names_at(path: &TokenStream, asker: &str, span: Span) -> TokenStream {
    let span = generated_at(span);
    let asker = Ident::new(asker, span);
    quote_spanned!(span=> __p::target(|| #path).#asker())
}

/// A constant expression: the index of a role among `names`, or an error on its token.
pub fn role_of(names: &TokenStream, role: &Ident) -> TokenStream {
    let text = unraw(role);
    or_panic(role, &quote_spanned!(generated_at(role.span())=> #names.role(#text)))
}

/// Like `role_of`, for an action. `path` appears in the error's advice if the name turns out to be a role.
fn action_of(names: &TokenStream, action: &Ident, path: &str) -> TokenStream {
    let text = unraw(action);
    or_panic(action, &quote_spanned!(generated_at(action.span())=> #names.action(#text, #path)))
}

fn or_panic(name: &Ident, lookup: &TokenStream) -> TokenStream {
    quote_spanned! {generated_at(name.span())=>
        match #lookup {
            __p::Ok(__index) => __index,
            __p::Err(__mistake) => ::core::panic!("{}", __mistake.as_str()),
        }
    }
}

/// Wraps the index in a `const` item, so that `cargo check` evaluates it.
fn constant(index: TokenStream) -> TokenStream {
    quote!(({ const INDEX: __p::u8 = #index; INDEX }))
}

/// A `&'static PathText`.
pub fn path_text(text: &impl ToTokens) -> TokenStream {
    quote!(&__p::PathText(__p::Reason::NotLoaded { path: #text }))
}

/// Joins the parts as a tree of the least depth, which keeps long lists within
/// the compiler's recursion limit.
pub fn balanced(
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
