//! Parses and expands `permission_logics!`, a *block* of rules that are declared apart from their model.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Type;
use syn::spanned::Spanned;

use crate::errors::Errors;
use crate::rules::adding::AddRules;
use crate::rules::expand::Expander;
use crate::rules::{self, Actions, Kind, Rule};
use crate::syntax::items::{self, Named};
use crate::syntax::{Core, check_depth, flatten, parse_fragment, site, submit};

const SHAPE: &str = "write entries as `Model => rule, rule;`";

pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    check_depth(&input)?;
    let mut errors = Errors::default();
    let (mut core, mut entries) = (None, Vec::new());
    for entry in flatten(input).split(|token| is_punct(token, ';')) {
        match entry {
            [] => {}
            [TokenTree::Ident(name), equals, path @ ..]
                if name == "crate" && is_punct(equals, '=') =>
            {
                let path = errors.keep(parse_fragment(path.iter().cloned().collect()));
                errors.set_once(&mut core, name, path);
            }
            _ => entries.extend(parse_entry(entry, &mut errors)),
        }
    }
    let core = Core(core);
    let blocks = entries.iter().map(|(model, rules)| {
        let expander = Expander { core: &core, model: model.to_token_stream(), declared: None };
        let built = expander.rules(rules);
        let site = site(model.span());
        let registration =
            submit(quote!(__p::Block::new::<#model>(::core::module_path!(), #site, || __BLOCK.apply(__rules()))));
        let lints = expander.lints(rules, None, &AddRules::of(rules, |_| false));
        quote! {
            #lints

            const _: () = {
                use #core::__private::{self as __p, BareUser as _, ById as _};

                #[inline(always)]
                fn __rules() -> impl __p::Rules<#model> {
                    #built
                }

                static __BLOCK: __p::BlockRules<#model> = __p::BlockRules::new(|__user, __perm, __object| {
                    __p::block_grants(__rules, __user, __perm, __object)
                });

                #registration
            };
        }
    });
    Ok(errors.before(blocks.collect()))
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

fn parse_entry(entry: &[TokenTree], errors: &mut Errors) -> Option<(Type, Vec<Rule>)> {
    let stream = |tokens: &[TokenTree]| tokens.iter().cloned().collect::<TokenStream>();
    let arrow = entry.windows(2).position(|it| is_punct(&it[0], '=') && is_punct(&it[1], '>'));
    let halves = arrow.filter(|arrow| arrow + 2 < entry.len()).and_then(|arrow| {
        let model = parse_fragment::<syn::Path>(stream(&entry[..arrow])).ok()?;
        Some((syn::parse_quote!(#model), stream(&entry[arrow + 2..])))
    });
    let Some((model, rules)) = halves else {
        errors.on(stream(entry), SHAPE);
        return None;
    };
    let items = items::parse(rules, errors).into_iter();
    Some((model, items.filter_map(|item| parse_rule(&item.named(errors)?, errors)).collect()))
}

fn parse_rule(item: &Named, errors: &mut Errors) -> Option<Rule> {
    let name = &item.name;
    if name == "deny" || name == "within" {
        let why = "the linker can drop a block, and that must never lift a deny";
        errors.on(name, format!("put `{name}` in `#[permission(...)]` on the struct: {why}"));
        return None;
    }
    if name == "role" {
        let why = "a deny may ask it, so the linker must not be able to drop it";
        errors.on(name, format!("put `role` in `#[permission(...)]` on the struct: {why}"));
        return None;
    }
    if !rules::NAMES.iter().any(|rule| name == rule) {
        errors.on(name, rules::parse::unknown(name, &[]));
        return None;
    }
    let rule = rules::parse::rule(item, errors)?;
    if let (Kind::Via(Some(_)), Actions::Any(any)) = (&rule.kind, &rule.actions) {
        errors.at(*any, "list the actions; `via(.., any)` can be checked only on the struct");
        return None;
    }
    Some(rule)
}
