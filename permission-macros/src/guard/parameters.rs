//! A guarded function's parameters, and the names that they bind.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Block, Expr, FnArg, Local, Pat, PatIdent, Signature, Stmt, Type};

use crate::syntax::{Token, lex, text};

pub struct Parameter {
    /// The parameter's name in error messages.
    pub label: String,
    pub ty: Type,
    pub pattern: Pat,
    /// The span for warnings about the parameter.
    pub span: Span,
    pub cfgs: Vec<Attribute>,
    pub bindings: Vec<Ident>,
    /// The binding that holds the whole value, or all that its wrapper holds.
    pub value: Option<Ident>,
    /// A `let` that binds `bindings` by reference, where `#[async_trait]` binds them only after the check.
    pub rebinding: Option<TokenStream>,
}

/// Describes the function's parameters. It gives each `_` parameter a name, since that may be the object.
pub fn of(signature: &mut Signature, body: &Block) -> Vec<Parameter> {
    let cfgs = |attributes: &[Attribute]| {
        attributes.iter().filter(|attribute| attribute.path().is_ident("cfg")).cloned().collect()
    };
    let inputs = signature.inputs.iter_mut().enumerate();
    let parameters = inputs.map(|(index, input)| match input {
        FnArg::Receiver(receiver) => {
            let name = Ident::new("self", receiver.self_token.span);
            Parameter {
                label: name.to_string(),
                pattern: syn::parse_quote!(#name),
                span: name.span(),
                ty: match &receiver.kind {
                    syn::ReceiverKind::Typed(_, ty) => (**ty).clone(),
                    _ => syn::parse_quote!(Self),
                },
                cfgs: cfgs(&receiver.attrs),
                bindings: vec![name.clone()],
                value: Some(name),
                rebinding: None,
            }
        }
        FnArg::Typed(typed) => {
            let written = (*typed.pat).clone();
            if let Pat::Wild(_) = written {
                let name = format_ident!("_parameter_{index}", span = Span::call_site());
                *typed.pat = syn::parse_quote!(#name);
            }
            let value = whole_value(&typed.pat);
            let moved = value.as_ref().and_then(|value| moved_pattern(value, body));
            let pattern = moved.as_ref().unwrap_or(&written);
            Parameter {
                label: whole_value(pattern)
                    .map_or_else(|| text::of(pattern.to_token_stream()), |it| it.to_string()),
                ty: (*typed.ty).clone(),
                pattern: pattern.clone(),
                span: whole_value(pattern).map_or_else(|| pattern.span(), |it| it.span()),
                cfgs: cfgs(&typed.attrs),
                bindings: bindings(pattern),
                rebinding: moved.map(|pattern| quote!(let #pattern = &#value;)),
                value,
            }
        }
    });
    parameters.collect()
}

impl Parameter {
    pub fn is_used_by(&self, expression: &impl ToTokens) -> bool {
        self.bindings.iter().any(|binding| names_variable(expression.to_token_stream(), binding))
    }
}

fn names_variable(tokens: TokenStream, variable: &Ident) -> bool {
    let mut is_member = false;
    lex(tokens).into_iter().any(|token| {
        let follows_dot = std::mem::replace(
            &mut is_member,
            matches!(&token, Token::Operator(it, _) if it == "."),
        );
        match token {
            Token::Word(word) => word == *variable && !follows_dot,
            Token::Group(group) => names_variable(group.stream(), variable),
            _ => false,
        }
    })
}

/// The `article` of `article`, `&article` and `Extension(article)`.
fn whole_value(pattern: &Pat) -> Option<Ident> {
    match pattern {
        Pat::Ident(binding) => Some(binding.ident.clone()),
        Pat::Paren(inner) => whole_value(&inner.pat),
        Pat::Reference(inner) => whole_value(&inner.pat),
        Pat::TupleStruct(wrapper) if wrapper.elems.len() == 1 => whole_value(&wrapper.elems[0]),
        _ => None,
    }
}

pub fn bindings(pattern: &Pat) -> Vec<Ident> {
    struct Bindings(Vec<Ident>);

    impl Visit<'_> for Bindings {
        fn visit_pat_ident(&mut self, binding: &PatIdent) {
            self.0.push(binding.ident.clone());
            syn::visit::visit_pat_ident(self, binding);
        }
    }

    let mut found = Bindings(Vec::new());
    found.visit_pat(pattern);
    found.0
}

/// `#[async_trait]` renames a parameter with a pattern to `__argN`, and begins
/// the body with `let PATTERN = { ..; __argN };`. This is that pattern, without
/// its `mut`s and `ref`s.
fn moved_pattern(name: &Ident, body: &Block) -> Option<Pat> {
    struct Search<'a>(&'a Ident, Option<Pat>);

    impl Visit<'_> for Search<'_> {
        fn visit_local(&mut self, local: &Local) {
            if let Some(Expr::Block(init)) = local.init.as_ref().map(|init| &*init.expr)
                && let Some(Stmt::Expr(Expr::Path(last), None)) = init.block.stmts.last()
                && last.path.is_ident(self.0)
            {
                self.1.get_or_insert_with(|| local.pat.clone());
            }
            syn::visit::visit_local(self, local);
        }
    }

    struct Plain;

    impl VisitMut for Plain {
        fn visit_pat_ident_mut(&mut self, binding: &mut PatIdent) {
            (binding.by_ref, binding.mutability) = (None, None);
            syn::visit_mut::visit_pat_ident_mut(self, binding);
        }
    }

    if !name.to_string().starts_with("__arg") {
        return None;
    }
    let mut search = Search(name, None);
    search.visit_block(body);
    let mut pattern = search.1?;
    Plain.visit_pat_mut(&mut pattern);
    Some(pattern)
}
