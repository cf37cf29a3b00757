//! Inserts a guard's check into the function body, and decides how a refusal is returned.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Block, Error, Expr, ExprPath, ReturnType, Signature, Stmt, Type, TypeParamBound};

use crate::syntax::{Core, generated_at};

pub enum Exit {
    /// The return type holds the refusal.
    Return(Span),
    /// The body is one `async move` block, as `#[async_trait]` leaves it. Its
    /// output holds the refusal.
    Future(Span),
    /// `impl IntoResponse` or `impl Responder`: the body's value is wrapped in a `Result`. The tokens
    /// name its error type in `__private`.
    Wrap(TokenStream),
}

impl Exit {
    pub fn of(signature: &Signature, body: &mut Block) -> syn::Result<Self> {
        let advice = "return `Result<_, E>` where `E: From<PermissionDenied>`, \
            a framework's response, `impl IntoResponse` or `impl Responder`";
        let cannot_refuse = |culprit: &dyn ToTokens| {
            let message = format!("a guarded function must be able to return a refusal; {advice}");
            Err(Error::new_spanned(culprit, message))
        };
        if let Some(constness) = signature.constness {
            return Err(Error::new_spanned(
                constness,
                "a check cannot run in a `const fn`; remove `const`",
            ));
        }
        let ReturnType::Type(_, output) = &signature.output else {
            return cannot_refuse(&signature.ident);
        };
        if signature.asyncness.is_none() && sole_future(body).is_some() {
            return Ok(Self::Future(output.span()));
        }
        let mut output = &**output;
        while let Type::Group(syn::TypeGroup { elem, .. })
        | Type::Paren(syn::TypeParen { elem, .. }) = output
        {
            output = elem;
        }
        let Type::ImplTrait(opaque) = output else { return Ok(Self::Return(output.span())) };
        let is_bound_by = |name: &str| {
            opaque.bounds.iter().any(|bound| {
                matches!(bound, TypeParamBound::Trait(it)
                    if it.path.segments.last().is_some_and(|last| last.ident == name))
            })
        };
        if is_bound_by("IntoResponse") {
            Ok(Self::Wrap(quote!(AxumRefusal)))
        } else if is_bound_by("Responder") {
            Ok(Self::Wrap(quote!(ActixRefusal)))
        } else if is_bound_by("Future") {
            let message =
                "a guard needs this body to be one `async move` block; write an `async fn`";
            Err(Error::new_spanned(opaque, message))
        } else {
            cannot_refuse(opaque)
        }
    }

    /// The value that the function returns for `__denied`.
    pub fn refusal(&self, map_err: Option<&ExprPath>, core: &Core) -> TokenStream {
        let span = generated_at(map_err.map_or(self.span(), Spanned::span));
        match (map_err, self) {
            (Some(map), Self::Wrap(_)) => {
                quote_spanned!(span=> __p::Err(::core::convert::From::from(#map(__denied))))
            }
            (Some(map), _) => quote_spanned!(span=> __p::Err(#map(__denied))),
            (None, _) => {
                let core = core.at(span);
                quote_spanned!(span=> #core::FromDenied::from_denied(__denied))
            }
        }
    }

    /// Where a return type that cannot hold a refusal is reported.
    fn span(&self) -> Span {
        match self {
            Self::Return(span) | Self::Future(span) => *span,
            Self::Wrap(_) => Span::call_site(),
        }
    }

    /// Puts `check` before the body, and after the checks of the guards written above it.
    pub fn insert(&self, check: TokenStream, is_async: bool, body: &mut Block, core: &Core) {
        let verbatim = |tokens| Stmt::Expr(Expr::Verbatim(tokens), None);
        let block = match (self, sole_future(body)) {
            (Self::Future(_), Some(future)) => future,
            _ => body,
        };
        let earlier = block.stmts.iter().take_while(|statement| is_check(statement)).count();
        if let (Self::Wrap(refusal), 0) = (self, earlier) {
            // Wrap the body in a closure or an `async` block, to catch its `return`s, those in macros too.
            let value = if is_async {
                quote!(async #block.await)
            } else {
                quote!(#core::__private::run(|| #block))
            };
            let wrapped = quote!(#core::__private::Ok::<_, #core::__private::#refusal>(#value));
            block.stmts = vec![verbatim(wrapped)];
        }
        block.stmts.insert(earlier, verbatim(check));
    }
}

/// Whether another guard wrote this statement.
fn is_check(statement: &Stmt) -> bool {
    let check = match statement {
        Stmt::Expr(check, _) => check,
        Stmt::Local(syn::Local { init: Some(init), .. }) => &*init.expr,
        _ => return false,
    };
    let Expr::Block(check) = check else { return false };
    let is_info =
        |it: &Stmt| matches!(it, Stmt::Item(syn::Item::Static(info)) if info.ident == "__GUARD");
    check.block.stmts.iter().any(is_info)
}

/// The block of a body that is only `async move { .. }` or `Box::pin(async move { .. })`.
fn sole_future(body: &mut Block) -> Option<&mut Block> {
    let [Stmt::Expr(expression, None)] = &mut body.stmts[..] else { return None };
    let future = match expression {
        Expr::Call(call) => call.args.first_mut().filter(|_| is_box_pin(&call.func))?,
        other => other,
    };
    match future {
        Expr::Async(future) if future.capture.is_some() => Some(&mut future.block),
        _ => None,
    }
}

fn is_box_pin(function: &Expr) -> bool {
    let Expr::Path(function) = function else { return false };
    let last_two = function.path.segments.iter().rev().take(2);
    last_two.map(|segment| segment.ident.to_string()).eq(["pin", "Box"])
}
