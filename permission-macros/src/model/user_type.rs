//! The default user type, which is whatever `User` is in scope.
//!
//! If there is none, the compiler's own error does not say what to write, and a macro cannot ask
//! whether a name is in scope. But for a struct at the top level of a file, the scope is the module. So
//! there the output glob-imports the module's names over a fallback `User`, and a constant fails if the
//! fallback is the one found.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use super::derives::source_of_call;
use crate::syntax::{Core, generated_at};

/// Limit on the source that is tokenized before a model. Doing more for each model would slow the build.
const MAX_OFFSET: usize = 64 * 1024;

/// Whether the struct is at the top level of a file whose code does not mention a `User`.
pub fn may_be_missing() -> bool {
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let lacks_user = |source: &str| {
        let mut code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
        !code.any(|line| {
            line.contains("User") && line.split(|it| !is_in_word(it)).any(|it| it == "User")
        })
    };
    source_of_call(lacks_user).is_some_and(|(source, call)| {
        // The item is at the top level if the source before it has no open bracket, and so tokenizes.
        let start = source[..call].rfind("#[").filter(|it| *it <= MAX_OFFSET);
        start.is_some_and(|start| source[..start].parse::<TokenStream>().is_ok())
    })
}

/// The type `User`, with a clear error if it is missing. Use it only in output that [`in_scope`] wraps.
pub fn checked(model: &Ident) -> TokenStream {
    let message = format!(
        "there is no type `User` in scope; import your user type under that name, or name it on \
         `{model}`, as in `#[permission(user = Account)]`"
    );
    quote_spanned! {generated_at(model.span())=>
        <__p::TypeBool<{
            ::core::assert!(!__p::TypeOf::<User>::IS_NO_USER, #message);
            true
        }> as __p::Compiles>::Then<User>
    }
}

pub fn in_scope(core: &Core, output: &TokenStream) -> TokenStream {
    quote! {
        const _: () = {
            #[allow(unused_imports)]
            use #core::__private::NoUserType as User;

            const _: () = {
                #[allow(unused_imports)]
                use self::*;

                #output
            };
        };
    }
}
