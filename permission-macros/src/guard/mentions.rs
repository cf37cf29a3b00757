//! Collects the *mentions* of a signature: each type that is written in it, nested ones included. The
//! compiler is then asked which of them are models.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::Visit;
use syn::visit_mut::VisitMut;
use syn::{Generics, ItemImpl, Lifetime, Signature, Type};

use crate::model::record::replace_self;
use crate::syntax::flatten;

/// The `Self` type and the generic parameters that one function's types can refer to.
pub struct Scope<'a> {
    owner: Option<&'a ItemImpl>,
    generics: Vec<Ident>,
}

impl<'a> Scope<'a> {
    pub fn new(signature: &Signature, owner: Option<&'a ItemImpl>) -> Self {
        let all = owner.map(|owner| &owner.generics).into_iter().chain([&signature.generics]);
        let generics = all.flat_map(|generics| {
            let types = generics.type_params().map(|it| it.ident.clone());
            types.chain(generics.const_params().map(|it| it.ident.clone()))
        });
        Self { owner, generics: generics.collect() }
    }

    pub fn has_owner(&self) -> bool {
        self.owner.is_some()
    }

    /// Replaces `Self` with the `impl` block's type, if that is known.
    pub fn resolve_self(&self, tokens: TokenStream) -> TokenStream {
        match self.owner {
            Some(owner) => replace_self(tokens, &owner.self_ty),
            None => tokens,
        }
    }

    /// The type in a form that a `const` item can name. `None` if it is generic, and so depends on the
    /// caller.
    pub fn nameable(&self, ty: &Type) -> Option<TokenStream> {
        let mut ty = ty.clone();
        if !is_projection(&ty) {
            ty = syn::parse2(self.resolve_self(ty.into_token_stream())).ok()?;
        }
        Static.visit_type_mut(&mut ty);
        let tokens = ty.into_token_stream();
        let is_open =
            |word: &Ident| word == "impl" || word == "for" || self.generics.contains(word);
        (!has_word(tokens.clone(), &is_open)).then_some(tokens)
    }

    /// The nameable types inside `ty`.
    pub fn inside(&self, ty: &Type) -> Vec<TokenStream> {
        let mut nested = Nested(Vec::new());
        let mut outermost = ty;
        while let Type::Reference(syn::TypeReference { elem, .. }) = outermost {
            outermost = elem;
        }
        syn::visit::visit_type(&mut nested, outermost);
        self.all_nameable(&nested.0)
    }

    /// The nameable types inside `ty` that its values may hold. A `Perm<M>`, for example, holds no `M`.
    pub fn held_inside(&self, ty: &Type) -> Vec<TokenStream> {
        let only_names =
            |word: &Ident| ["Perm", "PermSet", "PhantomData", "dyn"].iter().any(|it| word == it);
        if has_word(ty.to_token_stream(), &only_names) { Vec::new() } else { self.inside(ty) }
    }

    /// The nameable types in bounds such as `T: Borrow<Article>`.
    pub fn in_bounds(&self, generics: &Generics) -> Vec<TokenStream> {
        let mut nested = Nested(Vec::new());
        nested.visit_generics(generics);
        self.all_nameable(&nested.0)
    }

    fn all_nameable(&self, types: &[&Type]) -> Vec<TokenStream> {
        // A name in capitals may be a constant, as in `Buffer<SIZE>`.
        let is_capitals =
            |ty: &Type| !ty.to_token_stream().to_string().contains(char::is_lowercase);
        types.iter().filter(|ty| !is_capitals(ty)).filter_map(|ty| self.nameable(ty)).collect()
    }

    /// Whether the type may use `Self` or a parameter of an `impl` block that the
    /// macro cannot see. An item nested in the function cannot name those.
    pub fn may_be_outer(&self, ty: &TokenStream) -> bool {
        has_word(ty.clone(), &|word| {
            let name = word.to_string();
            let looks_generic = name.len() <= 2 && name.starts_with(char::is_uppercase);
            name == "Self" || (self.owner.is_none() && looks_generic)
        })
    }
}

/// The `Path<i64>` of `web::Path<i64>`.
pub fn type_name(ty: &Type) -> Option<&syn::PathSegment> {
    match ty {
        Type::Path(ty) => ty.path.segments.last(),
        Type::Group(group) => type_name(&group.elem),
        _ => None,
    }
}

pub fn has_word(tokens: TokenStream, is_wanted: &impl Fn(&Ident) -> bool) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(word) => is_wanted(&word),
        TokenTree::Group(group) => has_word(group.stream(), is_wanted),
        _ => false,
    })
}

/// Whether the type has a path such as `Self::Item`, which only means something inside the `impl` block.
fn is_projection(ty: &Type) -> bool {
    fn search(tokens: TokenStream) -> bool {
        let tokens = flatten(tokens);
        tokens.iter().enumerate().any(|(at, token)| match (token, tokens.get(at + 1)) {
            (TokenTree::Ident(word), Some(TokenTree::Punct(next))) => {
                word == "Self" && next.as_char() == ':'
            }
            (TokenTree::Group(group), _) => search(group.stream()),
            _ => false,
        })
    }
    search(ty.to_token_stream())
}

struct Static;

impl VisitMut for Static {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        *lifetime = Lifetime::new("'static", lifetime.span());
    }
}

struct Nested<'a>(Vec<&'a Type>);

impl<'a> Visit<'a> for Nested<'a> {
    fn visit_type(&mut self, ty: &'a Type) {
        self.0.push(ty);
        syn::visit::visit_type(self, ty);
    }

    // Skip a callback's argument and return types: the function was given no such value.
    fn visit_parenthesized_generic_arguments(&mut self, _: &'a syn::ParenthesizedGenericArguments) {
    }

    fn visit_type_fn_ptr(&mut self, _: &'a syn::TypeFnPtr) {}

    // Skip the types in an array's length, for the same reason.
    fn visit_expr(&mut self, _: &'a syn::Expr) {}
}
