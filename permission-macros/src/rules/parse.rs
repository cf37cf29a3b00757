//! Parses an item such as `author(delete, when(is_draft))` into a [`Rule`].

use std::collections::HashSet;

use proc_macro2::Ident;
use syn::LitStr;

use super::condition::Condition;
use super::path::FieldPath;
use super::{Action, Actions, Inherited, Kind, Rule};
use crate::errors::{Errors, suggest};
use crate::syntax::items::{self, Form, Item, Named};
use crate::syntax::{identifier, text, unraw};

/// The message for a name that is neither a rule nor one of `options`.
pub fn unknown(name: &Ident, options: &[&str]) -> String {
    if name == "when" {
        return "`when` narrows one rule; put it inside, as in `author(delete, when(...))`".into();
    }
    let what = if options.is_empty() { "rule" } else { "rule or option" };
    let known = super::NAMES.iter().chain(options);
    format!("unknown {what} `{name}`; {}", suggest(&name.to_string(), known))
}

/// The rule of an item whose name is one of [`NAMES`](super::NAMES).
///
/// A rule with a mistake comes back as far as it can be understood, so that
/// its other mistakes are found too.
pub fn rule(item: &Named, errors: &mut Errors) -> Option<Rule> {
    let (name, span) = (item.name.to_string(), item.name.span());
    if name == "logic" {
        let text = text::of(item.tokens.clone());
        // The compiler parses the expression.
        let kind = match &item.form {
            Form::List(expression) if !expression.is_empty() => Kind::Logic(expression.clone()),
            _ => {
                errors.at(span, "write it as `logic(EXPR)`");
                return None;
            }
        };
        let inherited = Inherited::default();
        return Some(Rule { kind, actions: Actions::Any(span), when: None, inherited, text, span });
    }

    let text = text::of_rule(item.tokens.clone());
    if name == "within" {
        let mut arguments = item.list("org", errors).into_iter();
        let path = parent(arguments.next()?, errors);
        let inherited = inherited(arguments, errors);
        let kind = Kind::Within(path?);
        return Some(Rule { kind, actions: Actions::Any(span), when: None, inherited, text, span });
    }
    let errors_before = errors.count();
    let mut arguments = Arguments::default();
    match &item.form {
        Form::Word => {}
        Form::Value(_) if name == "author" || name == "collaborators" => {
            arguments.path = Some(path_value(item, errors)?);
        }
        Form::List(list) if !list.is_empty() => {
            for (position, argument) in items::parse(list.clone(), errors).into_iter().enumerate() {
                arguments.add(&name, position, argument, errors);
            }
        }
        Form::Value(_) | Form::List(_) => {
            errors.on(&item.tokens, format!("write it as `{}`", example(&name)));
            return None;
        }
    }

    // After a malformed argument, do not also report it as missing.
    let is_well_formed = errors.count() == errors_before;
    let mut lacks = |what: &str| {
        if is_well_formed {
            errors.at(span, format!("`{name}` needs {what}, as in `{}`", example(&name)));
        }
    };
    let field = |name| FieldPath::of_field(Ident::new(name, span));
    let (kind, defaults): (_, &[&str]) = match (name.as_str(), arguments.path) {
        ("author" | "collaborators", None) if arguments.has_bad_path => return None,
        ("author", path) => (Kind::Author(path), &["change", "delete"]),
        ("collaborators", path) => {
            (Kind::Collaborators(path.unwrap_or_else(|| field("collaborators"))), &["change"])
        }
        ("group_in", _) if !arguments.groups.is_empty() => {
            let lists_actions = arguments.any.is_some() || !arguments.actions.is_empty();
            (Kind::GroupIn { groups: arguments.groups, lists_actions }, &["add", "change"])
        }
        ("group_in", _) => {
            lacks("a group's name in quotes");
            return None;
        }
        ("staff", _) => (Kind::Staff, &["add", "change"]),
        ("oneself", _) => (Kind::Oneself, &["change", "delete"]),
        ("authenticated", _) => (Kind::Authenticated, &[]),
        ("anyone", _) => (Kind::Anyone, &[]),
        ("principal", _) => {
            if arguments.subject.is_none() {
                lacks("a kind");
            }
            (Kind::Principal(arguments.subject?), &[])
        }
        ("via", path) if path.is_some() || arguments.is_self => (Kind::Via(path), &[]),
        ("role", _) => {
            if arguments.subject.is_none() || arguments.when.is_none() {
                lacks("a name and a `when`");
            }
            (Kind::Role(arguments.subject?), &[])
        }
        ("via", _) => {
            lacks("a path");
            return None;
        }
        _ => (Kind::Deny, &[]),
    };
    let actions = match (arguments.any, arguments.actions) {
        (Some(any), actions) => {
            if !actions.is_empty() {
                errors.on(&any, "`any` is every action; write it alone, or list the actions");
            }
            Actions::Any(any.span())
        }
        (None, actions) if actions.is_empty() => {
            if defaults.is_empty() && name != "role" {
                lacks("a list of actions");
            }
            Actions::Listed(defaults.iter().map(|it| Action::same(Ident::new(it, span))).collect())
        }
        (None, actions) => Actions::Listed(actions),
    };
    if arguments.is_self {
        check_implications(&actions, errors);
    }
    Some(Rule { kind, actions, when: arguments.when, inherited: Inherited::default(), text, span })
}

/// The path of a `within`.
fn parent(first: Item, errors: &mut Errors) -> Option<FieldPath> {
    match first {
        Item::Text(text) => errors.keep(FieldPath::of_string(&text)),
        Item::Named(Named { name, form: Form::Word, .. }) if name != "self" => {
            errors.keep(FieldPath::of_word(&name))
        }
        Item::Named(other) => {
            errors.on(other.tokens, "name the relation to the parent, as in `within(org)`");
            None
        }
    }
}

/// The `also(..)` and `except(..)` after the path of a `within`.
fn inherited(options: impl Iterator<Item = Item>, errors: &mut Errors) -> Inherited {
    let (mut also, mut except) = (Arguments::default(), Arguments::default());
    for option in options {
        let (option, actions) = match option {
            Item::Named(option) if option.name == "also" => (option, &mut also),
            Item::Named(option) if option.name == "except" => (option, &mut except),
            other => {
                let message = "`within` takes one path, and then `also(..)` and `except(..)`; \
                               for a second parent, write a second `within`";
                errors.at(other.span(), message);
                continue;
            }
        };
        for action in option.list("change, delete", errors) {
            let Some(action) = action.named(errors) else { continue };
            let name = &action.name;
            match (&action.form, option.name == "also") {
                (Form::Word, _) if name == "any" => errors.on(name, "list the actions"),
                (Form::Word, false) if name == "view" => errors.on(
                    name,
                    "what is within a hidden parent is always hidden; remove `view`, or the `within`",
                ),
                (Form::Word, _) => actions.add_action(name, name, errors),
                (_, true) => {
                    if let Some(AnyWord(related)) = action.value("change", errors) {
                        actions.add_action(name, &related, errors);
                    }
                }
                (_, false) => errors.on(&action.tokens, "`except` takes only this model's actions"),
            }
        }
    }
    for Action { own, .. } in
        except.actions.iter().filter(|it| also.action_names.contains(&unraw(&it.own)))
    {
        errors.on(own, format!("`{}` is in both `also` and `except`; remove one", unraw(own)));
    }
    Inherited { also: also.actions, except: except.actions }
}

fn check_implications(actions: &Actions, errors: &mut Errors) {
    let message =
        "on `self`, say which other action gives this one, as in `via(self, view = change)`";
    match actions {
        Actions::Any(span) => errors.at(*span, message),
        Actions::Listed(listed) => {
            listed
                .iter()
                .filter(|it| it.own == it.related)
                .for_each(|it| errors.on(&it.own, message));
        }
    }
}

fn example(rule: &str) -> String {
    match rule {
        "group_in" => "group_in(\"editors\", change)".into(),
        "via" => "via(project, view, add = change)".into(),
        "role" => "role(admin, change, when(admins == user.id))".into(),
        "principal" => "principal(key, view, when(org_id == user.key__org_id))".into(),
        "deny" => "deny(change, when(locked))".into(),
        rule => format!("{rule}(view)"),
    }
}

fn path_value(item: &Named, errors: &mut Errors) -> Option<FieldPath> {
    let text: LitStr = item.value("\"project__author\"", errors)?;
    errors.keep(FieldPath::of_string(&text))
}

#[derive(Default)]
struct Arguments {
    path: Option<FieldPath>,
    has_bad_path: bool,
    is_self: bool,
    /// The name of a role, or the kind of a `principal`.
    subject: Option<Ident>,
    groups: Vec<LitStr>,
    any: Option<Ident>,
    actions: Vec<Action>,
    action_names: HashSet<String>,
    when: Option<Condition>,
}

impl Arguments {
    fn add(&mut self, rule: &str, position: usize, argument: Item, errors: &mut Errors) {
        let takes_field = rule == "author" || rule == "collaborators";
        let is_via_path = rule == "via" && position == 0;
        let argument = match argument {
            Item::Named(argument) => argument,
            Item::Text(text) => return self.add_text(rule, is_via_path, text, errors),
        };
        let name = &argument.name;
        match &argument.form {
            Form::Word if matches!(rule, "role" | "principal") && position == 0 => {
                self.subject = Some(name.clone());
            }
            Form::Word if is_via_path && name == "self" => self.is_self = true,
            Form::Word if is_via_path => self.path = errors.keep(FieldPath::of_word(name)),
            Form::Word if name == "any" => errors.set_once(&mut self.any, name, Some(name.clone())),
            Form::Word => self.add_action(name, name, errors),
            Form::List(condition) if name == "when" => {
                let condition = errors.keep(Condition::parse(condition.clone(), name.span()));
                match self.when {
                    Some(_) => {
                        errors.on(name, "a rule has one `when`; join the two, as in `when(a && b)`")
                    }
                    None => self.when = condition,
                }
            }
            Form::Value(_) if name == "when" => errors.on(name, "write it as `when(CONDITION)`"),
            Form::Value(_) if name == "field" && takes_field => {
                let path = path_value(&argument, errors);
                self.has_bad_path = path.is_none();
                errors.set_once(&mut self.path, name, path);
            }
            Form::Value(_) if rule == "via" => {
                if let Some(AnyWord(related)) = argument.value("change", errors) {
                    self.add_action(name, &related, errors);
                }
            }
            Form::Value(_) | Form::List(_) => {
                self.has_bad_path |= takes_field && matches!(argument.form, Form::Value(_));
                let field = if takes_field { ", `field = \"path\"`" } else { "" };
                errors.on(name, format!("`{rule}` takes actions{field} and `when(...)`, not this"));
            }
        }
    }

    fn add_text(&mut self, rule: &str, is_via_path: bool, text: LitStr, errors: &mut Errors) {
        match rule {
            "group_in" if text.value().is_empty() => errors.on(text, "name a group"),
            "group_in" => self.groups.push(text),
            "via" if is_via_path => self.path = errors.keep(FieldPath::of_string(&text)),
            "author" | "collaborators" => {
                self.has_bad_path = true;
                let path = text.token();
                errors
                    .on(text, format!("write `field = {path}` for a path; actions take no quotes"));
            }
            "role" => errors.on(text, "write a role and its actions without quotes"),
            "principal" => errors.on(text, "write a kind and its actions without quotes"),
            _ => errors.on(text, "write an action without quotes"),
        }
    }

    fn add_action(&mut self, own: &Ident, related: &Ident, errors: &mut Errors) {
        let mut field = |action: &Ident| {
            let field = identifier(&unraw(action), action.span());
            if field.is_none() {
                errors.on(
                    action,
                    format!("`{action}` cannot be an action; write one such as `view`"),
                );
            }
            field
        };
        let Some((own, related)) = field(own).and_then(|own| Some((own, field(related)?))) else {
            return;
        };
        if self.action_names.insert(unraw(&own)) {
            self.actions.push(Action { own, related });
        } else {
            errors.on(&own, format!("`{}` is listed twice; remove one", unraw(&own)));
        }
    }
}

/// An identifier or a keyword, since an action may be called `move`.
struct AnyWord(Ident);

impl syn::parse::Parse for AnyWord {
    fn parse(input: syn::parse::ParseStream<'_>) -> syn::Result<Self> {
        syn::ext::IdentExt::parse_any(input).map(Self)
    }
}
