//! Finding the user whom a guard checks.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;

use super::mentions::has_word;
use super::parameters::Parameter;

/// Extractors whose value the client chooses.
const FROM_THE_CLIENT: [&str; 5] = ["Json", "Form", "Query", "Path", "Object"];

/// Parameter names that suggest the acting user. Beside one of them, `user` is probably someone else.
const ACTORS: [&str; 4] = ["actor", "caller", "current_user", "me"];

/// The binding named `user`, if there is one.
///
/// It is an error where `user` looks like the one who is acted on. Checking
/// their permissions would let anyone act as any user that they can name.
pub fn by_name(
    parameters: &[Parameter],
    object: Option<TokenStream>,
) -> syn::Result<Option<&Ident>> {
    let found = parameters
        .iter()
        .find_map(|it| Some((it, it.bindings.iter().find(|name| *name == "user")?)));
    let Some((parameter, user)) = found else { return Ok(None) };
    let is_actor = |other: &&Parameter| {
        let is_named_so = |name: &Ident| ACTORS.contains(&name.to_string().trim_start_matches('_'));
        let is_current = other.mentions("CurrentUser") && !parameter.mentions("CurrentUser");
        is_current || other.bindings.iter().any(is_named_so)
    };
    let fault = if let Some(extractor) = FROM_THE_CLIENT.iter().find(|it| parameter.mentions(it)) {
        format!("`user` comes from `{extractor}`, so the client chooses it")
    } else if let Some(actor) = parameters.iter().find(is_actor) {
        format!("`{}` or `user` could be the one who acts", actor.label)
    } else if object.is_some_and(is_only_the_user) {
        "`user` is the object, so it cannot also be taken as the one who acts".to_owned()
    } else {
        return Ok(Some(user));
    };
    Err(syn::Error::new(user.span(), fault + "; name the signed-in user with `user = EXPR`"))
}

/// `user`, `&*user`, `user.0`, `user.clone()` and the like.
fn is_only_the_user(object: TokenStream) -> bool {
    let is_other = |word: &Ident| {
        !["user", "mut", "clone", "as_ref", "as_deref", "unwrap"].iter().any(|it| word == it)
    };
    has_word(object.clone(), &|word| word == "user") && !has_word(object, &is_other)
}

impl Parameter {
    /// Whether the parameter's type or pattern contains this name.
    fn mentions(&self, name: &str) -> bool {
        [self.ty.to_token_stream(), self.pattern.to_token_stream()]
            .into_iter()
            .any(|it| has_word(it, &|word| word == name))
    }
}
