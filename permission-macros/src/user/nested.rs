//! Marks that name a nested field, as in `#[permission_user(id = person.id)]`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{DeriveInput, Expr, Member, Token, Type};

use crate::errors::Errors;
use crate::model::record::replace_self;
use crate::syntax::generated_at;
use crate::syntax::items::{self, Item};

/// `person.id`, or `person.id as PersonId`.
#[derive(Clone)]
pub struct FieldPath {
    pub members: Punctuated<Member, Token![.]>,
    pub ty: Option<Type>,
}

impl Parse for FieldPath {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (mut path, ty) = match input.parse()? {
            Expr::Cast(cast) => (*cast.expr, Some(*cast.ty)),
            path => (path, None),
        };
        let mut members = Punctuated::new();
        while let Expr::Field(field) = path {
            members.insert(0, field.member);
            path = *field.base;
        }
        members.insert(0, Member::Named(syn::parse2(path.into_token_stream())?));
        Ok(Self { members, ty })
    }
}

impl FieldPath {
    /// The path of a nested id, if the struct has one. Errors are ignored here, since `PermissionUser`
    /// reports them.
    pub fn of_id(input: &DeriveInput) -> Option<Self> {
        let errors = &mut Errors::default();
        items::of_attributes(&input.attrs, "permission_user", errors).iter().find_map(|item| {
            match item {
                Item::Named(item) if item.name == "id" => item.value("person.id", errors),
                _ => None,
            }
        })
    }

    /// The id's type. Rust cannot name a field's type, so unless it is written, the compiler picks it
    /// from a list of common id types.
    pub fn id_type(&self, user: &Ident) -> TokenStream {
        let members = &self.members;
        match &self.ty {
            Some(ty) => replace_self(ty.to_token_stream(), user),
            None => quote_spanned! {generated_at(members.span())=>
                <__p::IdNumber<{ __p::id_number(|__it: &#user| &__it.#members) }> as __p::NumberedId>::Id
            },
        }
    }
}
