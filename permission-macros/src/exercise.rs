//! Runs any text through the macros. The random tests and the fuzz targets share it.

use proc_macro2::TokenStream;
use quote::quote;

/// Tries the text as the arguments of each macro, and says whether it is a valid `#[permission(...)]`.
pub fn attribute(text: &str) -> bool {
    let Ok(tokens) = text.parse::<TokenStream>() else { return false };
    let on_field = quote!(
        #[permission(app = "app")]
        struct S {
            #[permission(#tokens)]
            #[permission_user(#tokens)]
            a_id: u8,
        }
    );
    let function = quote!(
        fn f(user: &U, a: Option<&S>) -> R {
            a
        }
    );
    let with_serde = quote!(
        #[permission(app = "app")]
        #[serde(#tokens)]
        struct S {
            #[permission(read = view)]
            #[serde(#tokens)]
            a: u8,
        }
    );
    check(crate::model::derive(with_serde), text);
    check(crate::model::derive(on_field.clone()), text);
    check(crate::user::derive(on_field), text);
    check(
        crate::user::derive(quote!(
            #[permission_user(#tokens)]
            struct S {
                a: A,
            }
        )),
        text,
    );
    check(crate::logics::expand(quote!(S => #tokens)), text);
    check(Ok(crate::guard::required(tokens.clone(), function)), text);
    check(crate::lookup::field_lookup(tokens.clone()).map(|it| quote!(fn f() { #it })), text);
    check(crate::lookup::user_path(tokens.clone()).map(|it| quote!(fn f() { #it })), text);
    check(crate::model::derive(model(tokens)), text)
}

/// Tries the text as the condition of a role, a block's rule and a deny, and says whether the deny
/// accepts it.
pub fn condition(text: &str) -> bool {
    let Ok(tokens) = text.parse::<TokenStream>() else { return false };
    check(crate::model::derive(model(quote!(role(other, view, when(#tokens))))), text);
    check(crate::logics::expand(quote!(S => via(b, view, when(#tokens)))), text);
    check(crate::model::derive(model(quote!(deny(view, when(#tokens))))), text)
}

fn model(arguments: TokenStream) -> TokenStream {
    quote!(
        #[permission(app = "app", role(member, when(a == user.id || b.is(other))))]
        #[permission(#arguments)]
        struct S {
            a: u8,
            b: S,
            author: u8,
            r#type: u8,
        }
    )
}

/// Whether the macro accepted the input. If so, its output must parse as Rust, or the user would see
/// the compiler's errors about generated code.
fn check(output: syn::Result<TokenStream>, text: &str) -> bool {
    let Ok(output) = output else { return false };
    let is_accepted = !output.to_string().contains("compile_error");
    // The argument of `logic` is passed through unparsed, so it may not be valid Rust.
    if is_accepted && !text.contains("logic") {
        assert!(syn::parse2::<syn::File>(output).is_ok(), "{text}");
    }
    is_accepted
}
