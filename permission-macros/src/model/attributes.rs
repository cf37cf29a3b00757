//! Reading `#[permission(...)]` on a struct.

use proc_macro2::Ident;
use syn::{Attribute, LitStr, Type};

use super::columns::sql_name;
use super::editable::Editable;
use super::storage::{self, Relation};
use crate::errors::Errors;
use crate::rules::{self, Rule};
use crate::syntax::items::{self, Item, Named};

const OPTIONS: [&str; 10] = [
    "app",
    "name",
    "user",
    "permissions",
    "django_compat",
    "crate",
    "table",
    "schema",
    "relation",
    "editable",
];

#[derive(Default)]
pub struct Attributes {
    pub app: Option<LitStr>,
    pub name: Option<LitStr>,
    pub user: Option<Type>,
    pub permissions: Option<Vec<Item>>,
    pub django_compat: Option<Ident>,
    pub core: Option<syn::Path>,
    pub table: Option<LitStr>,
    pub schema: Option<LitStr>,
    pub relations: Vec<Relation>,
    pub editable: Option<Editable>,
    pub rules: Vec<Rule>,
}

impl Attributes {
    pub fn parse(attributes: &[Attribute], errors: &mut Errors) -> Self {
        let mut parsed = Self::default();
        for item in items::of_attributes(attributes, "permission", errors) {
            if let Some(item) = item.named(errors) {
                parsed.add(&item, errors);
            }
        }
        parsed
    }

    fn add(&mut self, item: &Named, errors: &mut Errors) {
        let name = &item.name;
        macro_rules! set {
            ($slot:ident, $value:expr) => {{
                let value = $value;
                errors.set_once(&mut self.$slot, name, value);
            }};
        }
        match name.to_string().as_str() {
            "app" => set!(app, label(item, "\"blog\"", errors)),
            "name" => set!(name, label(item, "\"post\"", errors)),
            "user" => set!(user, item.value("Account", errors)),
            "permissions" => set!(permissions, Some(item.list("publish, \"export_all\"", errors))),
            "django_compat" => set!(django_compat, item.flag(errors)),
            "crate" => set!(core, item.value("path::to::permission_core", errors)),
            "table" => set!(table, sql_name(item, "\"articles\"", errors)),
            "schema" => set!(schema, sql_name(item, "\"public\"", errors)),
            "editable" => set!(editable, Some(Editable::parse(item, errors))),
            "relation" => self.relations.extend(Relation::parse(item, errors)),
            rule if rules::NAMES.contains(&rule) => {
                self.rules.extend(rules::parse::rule(item, errors));
            }
            option if storage::FIELD_OPTIONS.contains(&option) => {
                errors.on(name, format!("`{name}` is about one field; put it on that field"));
            }
            _ => errors.on(name, rules::parse::unknown(name, &OPTIONS)),
        }
    }
}

/// Parses the value of `app` or `name`, which becomes part of each permission's string.
fn label(item: &Named, example: &str, errors: &mut Errors) -> Option<LitStr> {
    let label: LitStr = item.value(example, errors)?;
    let text = label.value();
    if text.is_empty() || !text.chars().all(|c| unicode_ident::is_xid_continue(c) || c == '-') {
        errors.on(&label, format!("write letters, digits, `_` and `-` only, as in {example}"));
    }
    Some(label)
}
