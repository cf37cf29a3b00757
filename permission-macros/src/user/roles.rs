//! Which field of a user is which.

use proc_macro2::Ident;
use syn::{Field, FieldsNamed};

use crate::errors::{Errors, suggest};
use crate::syntax::{items, unraw};

const ROLES: [&str; 8] = [
    "id",
    "is_active",
    "is_inactive",
    "is_staff",
    "is_superuser",
    "groups",
    "user_permissions",
    "scopes",
];

/// A field of such a name gets no role unless it is marked.
const ONLY_MARKED: [&str; 2] = ["is_inactive", "scopes"];

#[derive(Default)]
pub struct Roles<'a> {
    /// The field of each of [`ROLES`].
    pub fields: [Option<&'a Field>; ROLES.len()],
    /// The fields with no mark, by name. Some have a role by that name.
    pub unmarked: Vec<(String, &'a Field)>,
}

impl<'a> Roles<'a> {
    pub fn find(ident: &Ident, fields: &'a FieldsNamed, errors: &mut Errors) -> Self {
        let errors_before = errors.count();
        let mut roles = Self::default();
        for field in &fields.named {
            let marks = items::of_attributes(&field.attrs, "permission_user", errors);
            if marks.is_empty() {
                roles.unmarked.extend(field.ident.as_ref().map(|name| (unraw(name), field)));
            }
            for mark in marks {
                if let Some(mark) = mark.named(errors).and_then(|mark| mark.flag(errors)) {
                    roles.mark(field, &mark, errors);
                }
            }
        }
        for (index, role) in ROLES.iter().enumerate().filter(|(_, it)| !ONLY_MARKED.contains(it)) {
            roles.fields[index] = roles.fields[index].or_else(|| roles.unmarked(role));
        }

        let [id, ..] = roles.fields;
        if id.is_none() && errors.count() == errors_before {
            errors.on(
                ident,
                "a user needs an id; call a field `id`, or mark one `#[permission_user(id)]`",
            );
        }
        roles
    }

    pub fn unmarked(&self, wanted: &str) -> Option<&'a Field> {
        self.unmarked.iter().find(|(name, _)| name == wanted).map(|(_, field)| *field)
    }

    fn mark(&mut self, field: &'a Field, mark: &Ident, errors: &mut Errors) {
        match ROLES.iter().position(|role| mark == role) {
            Some(role) => errors.set_once(&mut self.fields[role], mark, Some(field)),
            None if mark == "ignore" => {}
            None => {
                let advice = suggest(&mark.to_string(), ROLES.iter().chain(&["ignore"]));
                errors.on(mark, format!("unknown role `{mark}`; {advice}"));
            }
        }
    }
}
