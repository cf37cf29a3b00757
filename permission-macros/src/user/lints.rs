//! Lints for fields of a user that look like a flag or the id, but would be ignored.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Type;

use super::marks::{Marked, MarkedFields};
use crate::model::record::replace_self;
use crate::syntax::generated_at;
use crate::warning;

const ACTIVE: [&str; 3] = ["active", "enabled", "activated"];

const INACTIVE: [&str; 10] = [
    "inactive",
    "disabled",
    "deactivated",
    "suspended",
    "banned",
    "blocked",
    "locked",
    "deleted",
    "revoked",
    "expired",
];

/// Times from which, or until which, a user is shut out.
const INACTIVE_TIMES: [&str; 10] = [
    "disabled_at",
    "deactivated_at",
    "suspended_at",
    "banned_at",
    "blocked_at",
    "deleted_at",
    "revoked_at",
    "suspended_until",
    "banned_until",
    "disabled_until",
];

/// An unmarked `bool` field with one of these names is an error, not only a warning.
const REFUSED: [&str; 3] = ["active", "enabled", "is_enabled"];

/// The items that emit these warnings and errors.
pub fn of(user: &Ident, marked: &MarkedFields<'_>) -> TokenStream {
    let (id, flags) = (about_the_id(marked), about_flags(user, marked));
    let (times, scopes) = (about_times(user, marked), about_scopes(user, marked));
    let optional_bools = about_optional_bools(user, marked);
    quote!(#id #flags #times #scopes #optional_bools)
}

/// For a kind of principal whose struct is no user type, and so has no flags.
pub fn about_flags_of_kind(variant: &Ident, ty: &Type) -> TokenStream {
    let flags =
        ACTIVE.iter().chain(&INACTIVE).flat_map(|word| [word.to_string(), format!("is_{word}")]);
    let names = flags.chain(INACTIVE_TIMES.map(str::to_owned));
    let message = "this kind has a field such as `is_active` or `revoked_at`, which is ignored, since its struct \
                   does not derive `PermissionUser`; derive that for it";
    let is_suspect = quote! {
        __p::TypeOf::<#ty>::USER.is_none()
            && ::core::matches!(__p::TypeOf::<#ty>::NAMES, __p::Some(__it) if #(__it.has_field(#names))||*)
    };
    warning::when_constant(is_suspect, variant.span(), message)
}

fn about_times(user: &Ident, marked: &MarkedFields<'_>) -> TokenStream {
    let times = marked.unmarked.iter().filter(|(name, _)| INACTIVE_TIMES.contains(&name.as_str()));
    let each = times.filter_map(|(name, field)| {
        let ty = replace_self(field.ty.to_token_stream(), user);
        let message = format!(
            "`{name}` would be ignored, and a user who has one taken as active; \
             mark it `#[permission_user(is_inactive)]`, or `#[permission_user(ignore)]`"
        );
        let can_be_marked = quote!(__p::TypeOf::<#ty>::IS_OPTION || __p::TypeOf::<#ty>::IS_SWITCH);
        Some(warning::when_constant(can_be_marked, field.ident.as_ref()?.span(), &message))
    });
    each.collect()
}

fn about_optional_bools(user: &Ident, marked: &MarkedFields<'_>) -> TokenStream {
    let each = marked.inactive().filter_map(|marked| {
        let Marked::Own(field) = marked else { return None };
        let ty = replace_self(field.ty.to_token_stream(), user);
        Some(quote_spanned! {marked.span()=>
            const _: () = ::core::assert!(
                !(__p::TypeOf::<#ty>::IS_OPTION && __p::TypeOf::<#ty>::IS_BOOL),
                "an `Option` counts as set if it is `Some`, even for `Some(false)`; make this a `bool`",
            );
        })
    });
    each.collect()
}

fn about_scopes(user: &Ident, marked: &MarkedFields<'_>) -> Option<TokenStream> {
    let [.., None] = marked.fields else { return None };
    let field = marked.unmarked("scopes")?;
    let ty = replace_self(field.ty.to_token_stream(), user);
    let message = "`scopes` would limit nothing; \
                   mark it `#[permission_user(scopes)]`, or `#[permission_user(ignore)]`";
    Some(warning::when_constant(
        quote!(__p::TypeOf::<#ty>::IS_SCOPES),
        field.ident.as_ref()?.span(),
        message,
    ))
}

fn about_the_id(marked: &MarkedFields<'_>) -> Option<TokenStream> {
    let [Some(Marked::Own(id)), ..] = marked.fields else { return None };
    marked.unmarked("user_id")?;
    let name = marked.unmarked("id")?.ident.as_ref().filter(|it| id.ident.as_ref() == Some(it))?;
    let message = "`id` is taken for the user's id, although there is a `user_id`; \
        mark the one that rules should compare `#[permission_user(id)]`";
    Some(warning::when_constant(true, name.span(), message))
}

fn about_flags(user: &Ident, marked: &MarkedFields<'_>) -> Option<TokenStream> {
    let [_, None, None, ..] = marked.fields else { return None };
    let each = marked.unmarked.iter().filter_map(|(name, field)| {
        let meaning = match name.strip_prefix("is_").unwrap_or(name) {
            word if ACTIVE.contains(&word) => "is_active",
            word if INACTIVE.contains(&word) => "is_inactive",
            _ => return None,
        };
        let (span, ty) = (field.ident.as_ref()?.span(), replace_self(field.ty.to_token_stream(), user));
        let message = format!(
            "`{name}` would be ignored, and every user taken as active; \
             mark it `#[permission_user({meaning})]`, or `#[permission_user(ignore)]`"
        );
        let may_be_refused = REFUSED.contains(&name.as_str());
        let is_refused = quote!((#may_be_refused && __p::TypeOf::<#ty>::IS_BOOL));
        let error = quote_spanned!(generated_at(span)=> const _: () = ::core::assert!(!#is_refused, #message););
        let is_suspect = quote!(__p::TypeOf::<#ty>::IS_SWITCH && !#is_refused);
        let warning = warning::when_constant(is_suspect, span, &message);
        Some(quote!(#error #warning))
    });
    Some(each.collect())
}
