//! Warnings about a guard that may check another user or object than the one that is meant.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Pat, Signature, Type};

use super::arguments::Arguments;
use super::mentions::{Scope, has_word, type_name};
use super::parameters::{Parameter, bindings};
use crate::syntax::generated_at;
use crate::warning;

pub struct Lints<'a> {
    pub arguments: &'a Arguments,
    pub signature: &'a Signature,
    pub parameters: &'a [Parameter],
    pub scope: &'a Scope<'a>,
    pub user: &'a TokenStream,
    /// Each permission, as an expression of core's `Wanted`.
    pub wanted: Vec<TokenStream>,
    /// Whether a lint may refer to the parameters' bindings. Inside a returned future, that would
    /// capture them.
    pub may_name_bindings: bool,
}

impl Lints<'_> {
    /// A statement with all the lints, which is compiled but never runs. It reads the guard's `__user`.
    pub fn statement(&self) -> TokenStream {
        let user = self.arguments.user.is_none().then(|| self.about_the_user());
        let object = self.arguments.object.is_none().then(|| self.about_the_object());
        let overriding = self.about_overriding();
        quote! {
            if false {
                use __p::probes::*;
                #user #object #overriding
            }
        }
    }

    fn about_the_user(&self) -> TokenStream {
        let each = self.parameters.iter().map(|parameter| {
            let cfgs = &parameter.cfgs;
            let lint = match parameter.bindings.iter().find(|name| *name == "user") {
                Some(user) => about_the_wrapper(parameter, user),
                None => self.about_a_second_user(parameter),
            };
            quote!(#(#cfgs)* { #lint })
        });
        each.collect()
    }

    fn about_a_second_user(&self, parameter: &Parameter) -> TokenStream {
        let (label, sought) = (&parameter.label, quote!(__user));
        let is_taken_apart = !matches!(parameter.pattern, Pat::Ident(_));
        let bindings =
            parameter.bindings.iter().filter(|_| is_taken_apart && self.may_name_bindings);
        let bound = bindings.map(|it| quote!((&__p::Probe::of_value(&#it, __user)).holds()));
        let message = format!(
            "`{label}` also holds the user type, and the guard takes `user` for the one who acts; \
             say who does with `user = {label}` or `user = user`"
        );
        warning::when(any(bound.chain([self.holds(parameter, &sought)])), parameter.span, &message)
    }

    fn about_the_object(&self) -> TokenStream {
        let is_object = |parameter: &Parameter| {
            let is_model = probe(&parameter.ty, &quote!(__p::ModelWith::<__WANTED>), "is_object");
            if !parameter.is_used_by(self.user) {
                return is_model;
            }
            let is_user = probe(&parameter.ty, &quote!(__user), "is_object");
            quote!(#is_model.and(#is_user.negated()))
        };
        let each_permission = self.wanted.iter().map(|wanted| {
            let found = self.parameters.iter().map(|parameter| {
                let (cfgs, is_object) = (&parameter.cfgs, is_object(parameter));
                quote!(#(#cfgs)* let __found = __found.or(#is_object);)
            });
            let others = self.parameters.iter().filter(|it| !it.is_used_by(self.user));
            let passed_over = others.map(|parameter| {
                let (Parameter { cfgs, label, span, .. }, is_object) =
                    (parameter, is_object(parameter));
                let holds = self.holds(parameter, &quote!(__p::ModelWith::<__WANTED>));
                let message = format!(
                    "`{label}` also holds the permission's model, and the guard does not check it; \
                     name the one object to check with `obj = EXPR`"
                );
                let answer = quote!(__found.and(#is_object.negated()).and(#holds));
                let warning = warning::when(answer, *span, &message);
                quote!(#(#cfgs)* #warning)
            });
            quote! {{
                const __WANTED: __p::u64 = #wanted.fingerprint();
                let __found = __p::TypeBool::<false>;
                #(#found)*
                #(#passed_over)*
                __found
            }}
        });
        let has_object = any(each_permission);
        let keys = self.parameters.iter().map(|Parameter { cfgs, ty, span, .. }| {
            let is_path = is_path(ty);
            let message = "the route names something, but no parameter is the permission's model, \
                so the guard checks no object; take a `Stored<..>` or an `Object<..>`, load it with `obj = EXPR`, \
                or write `obj = None` to require it on every object";
            let warning =
                warning::when(quote!(__has_object.negated().and(#is_path)), *span, message);
            quote!(#(#cfgs)* #warning)
        });
        let rows = self.parameters.iter().map(|parameter| {
            let Parameter { cfgs, label, ty, span, .. } = parameter;
            let is_checked = any(self.wanted.iter().map(|wanted| {
                let is_object = is_object(parameter);
                quote!({ const __WANTED: __p::u64 = #wanted.fingerprint(); #is_object })
            }));
            let is_row = probe(ty, &quote!(()), "is_unchecked_row");
            let message = format!(
                "`{label}` is not of the permission's model, so any user gets any such row; wrap it \
                 in `Visible<..>`, or say what to check with `obj = EXPR` or `obj = None`"
            );
            let warning = warning::when(quote!(#is_row.and(#is_checked.negated())), *span, &message);
            quote!(#(#cfgs)* #warning)
        });
        let unmet = self.about_rules_that_need_an_object();
        quote!(let __has_object = #has_object; #(#keys)* #(#rows)* #(#unmet)*)
    }

    /// Warns of a model-wide guard that no rule can pass. With a route's key, another lint says more.
    fn about_rules_that_need_an_object(&self) -> impl Iterator<Item = TokenStream> {
        let types = || self.parameters.iter().filter(|it| it.cfgs.is_empty()).map(|it| &it.ty);
        let is_body = |ty| type_name(ty).is_some_and(|it| it.ident == "Json" || it.ident == "Form");
        let has_body = types().any(is_body);
        let message = "every rule for this permission reads the object, but no parameter is one, so only \
            superusers and grants pass; build the new value and check it, with `obj = EXPR` or \
            `require_perm_on`, or write `obj = None` to require it on every object";
        // Of several alternatives, one may well be meant for grants alone.
        let mut wanted = self.wanted.iter();
        let required = self.arguments.requires.iter().filter_map(move |alternatives| {
            let last = wanted.nth(alternatives.len().checked_sub(1)?)?;
            (alternatives.len() == 1).then(|| (alternatives[0].span, last))
        });
        required.map(move |(span, wanted)| {
            let has_path = any(types().map(is_path));
            let misses = quote!(__p::TypeBool::<{ #wanted.misses_its_object(#has_body) }>);
            warning::when(quote!(#misses.and(__has_object.or(#has_path).negated())), span, message)
        })
    }

    /// Warns of a guard on a trait's default method. A macro cannot see whether it is in a trait, but
    /// only there is `Self` not known to be `Sized` or `Unpin`.
    fn about_overriding(&self) -> Option<TokenStream> {
        let Signature { ident, .. } = self.signature;
        let has_self =
            has_word(self.signature.to_token_stream(), &|it| it == "self" || it == "Self");
        (has_self && !self.scope.has_owner() && self.arguments.overridable.is_none()).then(|| {
            let this = syn::parse_quote!(Self);
            let is_concrete = any(["is_sized", "is_unpin"].map(|it| probe(&this, &quote!(()), it)));
            let message = format!(
                "an impl that overrides `{ident}` drops this guard; \
                 put the guard on each impl, or add `overridable` to it"
            );
            warning::when(quote!(#is_concrete.negated()), ident.span(), &message)
        })
    }

    /// A `TypeBool` expression: whether the parameter's type, or a type written inside it, holds `sought`.
    fn holds(&self, parameter: &Parameter, sought: &TokenStream) -> TokenStream {
        let inside = self.scope.held_inside(&parameter.ty).into_iter();
        let inside = inside.map(|ty| quote!((&__p::Probe::<#ty, _>::seeking(#sought)).holds()));
        any(inside.chain([probe(&parameter.ty, sought, "holds")]))
    }
}

fn about_the_wrapper(parameter: &Parameter, user: &Ident) -> TokenStream {
    let ty = type_of_binding(&parameter.pattern, &parameter.ty, user);
    if is_opaque(ty) {
        return quote!();
    }
    let is_the_clients = probe(ty, &quote!(__p::AnyChosenByClient), "holds");
    let error =
        quote_spanned!(generated_at(user.span())=> #is_the_clients.refuse_as_user::<#ty>(););
    // Match by name too, since core knows a framework's types only if its feature is on.
    let is_named_trusted =
        has_word(ty.to_token_stream(), &|it| it == "Extension" || it == "ReqData");
    let is_trusted = if is_named_trusted { yes() } else { probe(ty, &quote!(()), "is_trusted") };
    let message = "`user` is taken out of a wrapper that may hold what the client sent; \
        if it is the signed-in user, say so with `user = user`";
    let is_unknown = quote!(#is_trusted.or(#is_the_clients).negated());
    let warning = warning::when(is_unknown, user.span(), message);
    quote!(#error #warning)
}

/// The type of the tuple element that binds `name`. A tuple does not count as a wrapper.
fn type_of_binding<'a>(pattern: &Pat, ty: &'a Type, name: &Ident) -> &'a Type {
    match (pattern, ty) {
        (Pat::Tuple(patterns), Type::Tuple(types)) if patterns.elems.len() == types.elems.len() => {
            let mut elements = patterns.elems.iter().zip(&types.elems);
            let found = elements.find(|(pattern, _)| bindings(pattern).contains(name));
            found.map_or(ty, |(pattern, ty)| type_of_binding(pattern, ty, name))
        }
        _ => ty,
    }
}

/// A `TypeBool` expression: whether the type extracts a route's parameters.
fn is_path(ty: &Type) -> TokenStream {
    match type_name(ty) {
        Some(last) if last.ident == "Path" && !last.arguments.is_none() => yes(),
        _ => probe(ty, &quote!(__p::AnyRouteParameters), "holds"),
    }
}

fn is_opaque(ty: &Type) -> bool {
    has_word(ty.to_token_stream(), &|word| word == "impl")
}

fn probe(ty: &Type, sought: &TokenStream, question: &str) -> TokenStream {
    if is_opaque(ty) {
        return any([]);
    }
    let question = quote::format_ident!("{question}");
    quote!((&__p::Probe::<#ty, _>::seeking(#sought)).#question())
}

fn yes() -> TokenStream {
    quote!(__p::TypeBool::<true>)
}

fn any(answers: impl IntoIterator<Item = TokenStream>) -> TokenStream {
    let answers = answers.into_iter();
    quote!(__p::TypeBool::<false> #(.or(#answers))*)
}
