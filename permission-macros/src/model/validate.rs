//! Validates a struct's attributes, and builds a model whose rules name only actions and fields that exist.

use proc_macro2::{Ident, Span};
use syn::Type;

use super::attributes::Attributes;
use super::disagreements::is_integer;
use super::record::Record;
use super::roles;
use crate::errors::{Errors, suggest};
use crate::rules::condition::{Condition, Operand, Root};
use crate::rules::expand::Declared;
use crate::rules::path::FieldPath;
use crate::rules::{Action, Actions, Kind, Rule};
use crate::syntax::items::Item;
use crate::syntax::{Core, identifier, unraw};

/// A set of permissions is one `u64`.
const MAX_PERMISSIONS: usize = 64;

const DEFAULT_ACTIONS: [&str; 4] = ["add", "change", "delete", "view"];

pub struct Model<'a> {
    pub record: Record<'a>,
    pub core: Core,
    pub app: String,
    pub name: String,
    pub user: Option<Type>,
    pub django_compat: bool,
    pub permissions: Vec<Permission>,
    pub declared: Declared,
    pub rules: Vec<Rule>,
}

pub struct Permission {
    pub action: Ident,
    pub constant: Ident,
    /// Such as `blog.change_article`.
    pub name: String,
}

pub fn model<'a>(attributes: Attributes, record: Record<'a>, errors: &mut Errors) -> Model<'a> {
    let ident = &record.input.ident;
    let app = attributes.app.map(|app| app.value());
    let app = app.or_else(|| std::env::var("CARGO_CRATE_NAME").ok()).unwrap_or_else(|| {
        errors.on(ident, "Cargo did not name this crate; add `#[permission(app = \"...\")]`");
        String::new()
    });
    let integers = record.fields.iter().filter(|field| is_integer(field.ty));
    let integers = integers.map(|field| unraw(field.name)).collect();
    let mut model = Model {
        core: Core(attributes.core),
        app,
        name: attributes.name.map_or_else(|| unraw(ident).to_lowercase(), |name| name.value()),
        user: attributes.user,
        django_compat: attributes.django_compat.is_some(),
        permissions: Vec::new(),
        declared: Declared { actions: Vec::new(), roles: Vec::new(), integers },
        rules: Vec::new(),
        record,
    };
    for action in DEFAULT_ACTIONS {
        let codename = format!("{action}_{}", model.name);
        errors.keep(model.add_permission(action, &codename, Span::call_site()));
    }
    for item in attributes.permissions.unwrap_or_default() {
        let span = item.span();
        let (action, codename) = match item {
            Item::Text(codename) => (codename.value(), codename.value()),
            Item::Named(action) => {
                action.flag(errors);
                (unraw(&action.name), format!("{}_{}", unraw(&action.name), model.name))
            }
        };
        errors.keep(model.add_permission(&action, &codename, span));
    }
    model.declared.actions = model.permissions.iter().map(|it| unraw(&it.action)).collect();
    if model.record.is_supported {
        let mut rules = attributes.rules;
        model.declared.roles = roles::declare(&mut rules, &model.declared.actions, errors);
        model.rules = rules.into_iter().filter_map(|rule| model.resolve(rule, errors)).collect();
        model.record.check_guarded_fields(&model.declared, errors);
        model.record.check_editable(&model.rules, &model.declared, errors);
        model.record.entered = super::prelude_group::entered(&model.rules);
    }
    model
}

impl Model<'_> {
    fn add_permission(&mut self, action: &str, codename: &str, span: Span) -> syn::Result<()> {
        let refuse = |message: String| Err(syn::Error::new(span, message));
        let name = format!("{}.{codename}", self.app);
        let idents = identifier(action, span).zip(identifier(&action.to_uppercase(), span));
        let Some((action, constant)) = idents.filter(|_| action != "any") else {
            return refuse(format!(
                "{action:?} cannot name a permission; write an identifier such as `publish`, \
                 or a codename such as \"export_all\""
            ));
        };
        if let Some(same) =
            self.permissions.iter().find(|it| it.constant == constant || it.name == name)
        {
            return refuse(format!("the model has this already, as {:?}; remove it", same.name));
        }
        if self.permissions.len() == MAX_PERMISSIONS {
            return refuse(format!("a model has at most {MAX_PERMISSIONS} permissions; split it"));
        }
        self.permissions.push(Permission { action, constant, name });
        Ok(())
    }

    fn check_argument(&self, argument: &Operand, errors: &mut Errors) {
        let Operand::Path(Root::Object, path) = argument else { return };
        if self.record.relations.iter().any(|it| unraw(&it.name) == path.text()) {
            let advice = "pass its key, or put the call in a `role` of the related struct";
            errors.at(
                path.span,
                format!("`{}` is a relation with no field to pass; {advice}", path.text()),
            );
        }
    }

    /// Validates a rule. Unknown actions are reported and dropped; after any other error, so is the rule.
    fn resolve(&self, mut rule: Rule, errors: &mut Errors) -> Option<Rule> {
        let ident = &self.record.input.ident;
        let known = &self.declared.actions;
        let mut is_known = |Action { own, .. }: &Action| {
            let action = unraw(own);
            let is_known = known.contains(&action);
            if !is_known {
                let advice = match self.declared.roles.contains(&action) {
                    true => format!("it is a role, so ask it with `when(is({action}))`"),
                    false => suggest(&action, known),
                };
                errors.on(own, format!("`{ident}` has no action `{action}`; {advice}"));
            }
            is_known
        };
        rule.inherited.also.retain(&mut is_known);
        rule.inherited.except.retain(&mut is_known);
        match &mut rule.actions {
            Actions::Listed(actions) => actions.retain(is_known),
            Actions::Any(span) if matches!(rule.kind, Kind::Via(_)) => {
                let all = known.iter().filter_map(|action| identifier(action, *span));
                rule.actions = Actions::Listed(all.map(Action::same).collect());
            }
            Actions::Any(_) => {}
        }

        if let Some(condition) = &mut rule.when {
            condition.resolve_bare_user(self.record.names.contains("user"));
        }

        let errors_before = errors.count();
        if let Kind::Author(path @ None) = &mut rule.kind {
            let field = self.record.bare_author().and_then(|it| identifier(&unraw(it), rule.span));
            *path = field.map(FieldPath::of_field);
            if path.is_none() {
                let advice = "name the field, as in `author = \"owner\"`";
                errors.at(rule.span, format!("`{ident}` has no `author` or `author_id`; {advice}"));
            }
        }
        for path in rule.object_paths() {
            let first = unraw(&path.hops[0]);
            if !self.record.names.contains(&first) {
                let mut keys = ["id", "uuid"].map(|end| format!("{first}_{end}")).into_iter();
                let advice = if let Some(key) = keys.find(|key| self.record.names.contains(key)) {
                    format!("write `{key}`, or give that field `#[permission(references = Type)]`")
                } else if first == "user" {
                    "for the user who asks, write one of their fields, as in `user.id`".to_owned()
                } else if super::data_layer::is_sea_orm_model(self.record.input) {
                    format!(
                        "SeaORM takes relations out of it, so declare one as \
                         `relation({first} = other::Model, reverse = \"column\")`, or with `fk` or `through`"
                    )
                } else {
                    suggest(&first, &self.record.names)
                };
                errors.at(path.span, format!("`{ident}` has no field `{first}`; {advice}"));
            }
        }
        for operand in rule.when.iter().flat_map(Condition::operands) {
            if let Operand::WithFields(call) = operand {
                call.arguments.iter().for_each(|it| self.check_argument(it, errors));
            }
        }
        roles::check_uses(&rule, ident, &self.declared, errors);
        match rule.kind {
            _ if errors.count() == errors_before => Some(rule),
            // Keep an invalid role without its condition, so that the rules that ask it report no
            // follow-up errors.
            Kind::Role(_) => Some(Rule { when: None, ..rule }),
            _ => None,
        }
    }
}
