//! The derives and attributes of `permission-core`. Depend on that crate, which
//! re-exports and documents them.

#![forbid(unsafe_code)]

mod errors;
#[cfg(test)]
mod exercise;
mod guard;
mod logics;
mod lookup;
mod model;
#[cfg(feature = "_sqlx")]
mod permitted;
#[cfg(test)]
mod random_inputs;
mod rules;
mod syntax;
mod user;
mod warning;

use proc_macro::TokenStream;

fn finish(output: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    output.unwrap_or_else(syn::Error::into_compile_error).into()
}

// `serde` is a helper attribute, since a model with a `read` field may have `#[serde(..)]` and no serde
// derive.
#[proc_macro_derive(Permissioned, attributes(permission, serde))]
pub fn derive_permissioned(input: TokenStream) -> TokenStream {
    finish(model::derive(input.into()))
}

#[proc_macro_derive(PermissionUser, attributes(permission_user, permission))]
pub fn derive_permission_user(input: TokenStream) -> TokenStream {
    finish(user::derive(input.into()))
}

#[proc_macro_attribute]
pub fn permission_required(arguments: TokenStream, item: TokenStream) -> TokenStream {
    guard::required(arguments.into(), item.into()).into()
}

#[proc_macro_attribute]
pub fn permission_exempt(arguments: TokenStream, item: TokenStream) -> TokenStream {
    guard::exempt(arguments.into(), item.into()).into()
}

#[proc_macro]
pub fn permission_logics(input: TokenStream) -> TokenStream {
    finish(logics::expand(input.into()))
}

#[proc_macro]
pub fn field_lookup(input: TokenStream) -> TokenStream {
    finish(lookup::field_lookup(input.into()))
}

#[cfg(feature = "_sqlx")]
#[proc_macro]
pub fn permitted(input: TokenStream) -> TokenStream {
    finish(permitted::expand(input.into()))
}

#[proc_macro]
pub fn user_path(input: TokenStream) -> TokenStream {
    finish(lookup::user_path(input.into()))
}
