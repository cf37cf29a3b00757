//! The *marks* of a user type, which say which field is its id, its `is_active` and so on.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Field, FieldsNamed};

use super::nested::FieldPath;
use crate::errors::{Errors, suggest};
use crate::syntax::items::{self, Form, Named};
use crate::syntax::{generated_at, unraw};

const MARKS: [&str; 8] = [
    "id",
    "is_active",
    "is_inactive",
    "is_staff",
    "is_superuser",
    "groups",
    "user_permissions",
    "scopes",
];

/// The marks that need an attribute: a field does not get them by its name alone.
const ONLY_MARKED: [&str; 2] = ["is_inactive", "scopes"];

/// The field that has a mark.
#[derive(Clone)]
pub enum Marked<'a> {
    Own(&'a Field),
    Nested(Box<FieldPath>),
}

impl Marked<'_> {
    /// The tokens that follow `self.` to access the field.
    pub fn path(&self) -> TokenStream {
        match self {
            Self::Own(field) => field.ident.to_token_stream(),
            Self::Nested(path) => path.members.to_token_stream(),
        }
    }

    /// Whether it is this field of the struct, or is inside it.
    pub fn begins_with(&self, field: &Ident) -> bool {
        self.path().into_iter().next().is_some_and(|first| *field == first.to_string())
    }

    /// The span for an error about the field's type.
    pub fn span(&self) -> Span {
        generated_at(match self {
            Self::Own(field) => field.ty.span(),
            Self::Nested(path) => path.members.span(),
        })
    }
}

#[derive(Default)]
pub struct MarkedFields<'a> {
    /// The field of each of [`MARKS`].
    pub fields: [Option<Marked<'a>>; MARKS.len()],
    /// The fields with `is_inactive` after the first. It is the one mark that several can have.
    more_inactive: Vec<Marked<'a>>,
    /// The fields with no attribute, by name. Some get a mark by that name.
    pub unmarked: Vec<(String, &'a Field)>,
}

impl<'a> MarkedFields<'a> {
    pub fn find(
        input: &DeriveInput,
        on_struct: &[Named],
        fields: &'a FieldsNamed,
        errors: &mut Errors,
    ) -> Self {
        let errors_before = errors.count();
        let mut marked = Self::default();
        on_struct.iter().for_each(|item| marked.mark_nested(item, errors));
        for field in &fields.named {
            let marks = items::of_attributes(&field.attrs, "permission_user", errors);
            if marks.is_empty() {
                marked.unmarked.extend(field.ident.as_ref().map(|name| (unraw(name), field)));
            }
            for mark in marks {
                if let Some(mark) = mark.named(errors).and_then(|mark| mark.flag(errors)) {
                    marked.mark(Marked::Own(field), &mark, errors);
                }
            }
        }
        for (index, meaning) in MARKS.iter().enumerate().filter(|(_, it)| !ONLY_MARKED.contains(it))
        {
            marked.fields[index] =
                marked.fields[index].take().or_else(|| marked.unmarked(meaning).map(Marked::Own));
        }

        let [id, ..] = &marked.fields;
        if let (Some(Marked::Nested(_)), Some(field)) = (id, marked.unmarked("id")) {
            errors.on(
                &field.ident,
                "in a rule, `user.id` would be this field and not the user's id; rename it, \
                 or mark it `#[permission_user(ignore)]` if that is meant",
            );
        }
        if id.is_none() && errors.count() == errors_before {
            errors.on(
                &input.ident,
                "a user needs an id; call a field `id`, or mark one `#[permission_user(id)]`",
            );
        }
        marked
    }

    pub fn unmarked(&self, wanted: &str) -> Option<&'a Field> {
        self.unmarked.iter().find(|(name, _)| name == wanted).map(|(_, field)| *field)
    }

    pub fn inactive(&self) -> impl Iterator<Item = &Marked<'a>> {
        let [_, _, first, ..] = &self.fields;
        first.iter().chain(&self.more_inactive)
    }

    pub fn all(&self) -> impl Iterator<Item = &Marked<'a>> {
        self.fields.iter().flatten().chain(&self.more_inactive)
    }

    /// The method that tells SQL which fields are the flags, the groups and the grants.
    pub fn marks(&self) -> Option<TokenStream> {
        let mark = |meaning: &str, field: &Marked<'_>| {
            let (span, path) = (field.span(), field.path());
            let text = path.to_string().replace("r#", "").replace(' ', "");
            let read = quote_spanned!(span=> |__it: &Self| &__it.#path);
            match meaning {
                "groups" => {
                    quote_spanned!(span=> __p::Mark::of_groups(#text, #read, |__it| __it.depth(), |__it| __it.has_grants()))
                }
                _ => quote!(__p::Mark::of(#text, #read)),
            }
        };
        let marks = MARKS.iter().zip(&self.fields).filter_map(|(&meaning, field)| {
            let (name, first) =
                (Ident::new(meaning, Span::call_site()), mark(meaning, field.as_ref()?));
            match meaning {
                "id" | "scopes" => None,
                "is_inactive" => {
                    let all = self.inactive().map(|field| mark(meaning, field));
                    Some(quote!(#name: ::core::convert::From::from([#(#all),*]),))
                }
                _ => Some(quote!(#name: __p::Some(#first),)),
            }
        });
        let marks: TokenStream = marks.collect();
        (!marks.is_empty()).then(|| {
            quote! {
                #[allow(clippy::needless_update)]
                fn __marks() -> __p::Marks {
                    __p::Marks { #marks ..::core::default::Default::default() }
                }
            }
        })
    }

    fn mark_nested(&mut self, item: &Named, errors: &mut Errors) {
        let name = &item.name;
        if !matches!(item.form, Form::Value(_)) || name == "ignore" {
            let message = "on the struct, this option takes a field, as in `id = person.id`; or put it on that field";
            return errors.on(name, message);
        }
        match item.value::<FieldPath>("person.id", errors) {
            Some(FieldPath { ty: Some(ty), .. }) if name != "id" => {
                errors.on(ty, "only `id` takes a type; remove this one")
            }
            Some(path) => self.mark(Marked::Nested(Box::new(path)), name, errors),
            None => {}
        }
    }

    fn mark(&mut self, field: Marked<'a>, mark: &Ident, errors: &mut Errors) {
        match MARKS.iter().position(|meaning| mark == meaning) {
            Some(_) if mark == "is_inactive" && self.inactive().next().is_some() => {
                self.more_inactive.push(field);
            }
            Some(meaning) => errors.set_once(&mut self.fields[meaning], mark, Some(field)),
            None if mark == "ignore" => {}
            None => {
                let advice = suggest(&mark.to_string(), MARKS.iter().chain(&["ignore"]));
                errors.on(mark, format!("unknown mark `{mark}`; {advice}"));
            }
        }
    }
}
