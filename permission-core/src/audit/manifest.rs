//! The whole program's policy as one document.

use std::fmt::{self, Write};

use serde::{Deserialize, Deserializer, Serialize};

use crate::guard::GuardInfo;
use crate::model::any_model::AnyModel;
use crate::registry::registry;
use crate::rule::RuleKind;

const FORMAT: u32 = 1;

/// Every model, permission, rule and guard in the program. See [`manifest`].
///
/// Its serde form is stable, and has a `format` number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Manifest {
    #[serde(deserialize_with = "known_format")]
    format: u32,
    /// The models, ordered by app label and name.
    pub models: Vec<ManifestModel>,
    /// The guards, ordered by function.
    pub guards: Vec<ManifestGuard>,
    /// The permissions that no rule grants. Only superusers and `Grants` give them.
    pub ungranted: Vec<String>,
}

/// A model in a [`Manifest`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ManifestModel {
    /// Its app label.
    pub app: String,
    /// Its name.
    pub name: String,
    /// Whether it has the option `django_compat`.
    pub django_compat: bool,
    /// Its permissions, in the order of their declaration.
    pub permissions: Vec<ManifestPermission>,
    /// Its roles as they were written, sorted. In serde the key is left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub roles: Vec<String>,
    /// Its fields that have `read` or `write`, sorted. In serde the key is left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<ManifestField>,
    /// The fields that its `editable(..)` lists, sorted. In serde the key is left out if it lacks that option.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub editable: Option<Vec<String>>,
}

/// A field that has `read` or `write`, in a [`Manifest`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ManifestField {
    /// Its name in the struct.
    pub name: String,
    /// The permission needed to read the field.
    pub read: Option<String>,
    /// The permission needed to change the field.
    pub write: Option<String>,
    /// In a model with `editable`, the permission needed on the new value. In serde the key is left out if
    /// there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<String>,
}

/// A permission in a [`Manifest`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ManifestPermission {
    /// Its string.
    pub name: String,
    /// The rules, handler and backends that can grant it, sorted.
    pub granted_by: Vec<String>,
    /// The denies that can refuse it, sorted.
    pub denied_by: Vec<String>,
}

/// A guard in a [`Manifest`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ManifestGuard {
    /// The function's module path and name.
    pub function: String,
    /// One permission of each list is required.
    pub requires: Vec<Vec<String>>,
    /// Its other arguments as they were written, such as `obj = article` and `not_found`.
    pub options: Vec<String>,
}

/// The policy that is in force, for a team to commit and review.
///
/// It has no paths or line numbers and a fixed order, so it changes only when
/// the policy does.
pub fn manifest() -> Manifest {
    let mut models: Vec<_> = registry().models().map(ManifestModel::of).collect();
    let mut guards: Vec<_> = GuardInfo::linked().into_iter().map(ManifestGuard::of).collect();
    models.sort();
    guards.sort();
    let permissions = models.iter().flat_map(|model| &model.permissions);
    let ungranted = permissions.filter(|it| it.granted_by.is_empty()).map(|it| it.name.clone());
    Manifest { format: FORMAT, ungranted: ungranted.collect(), models, guards }
}

fn known_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        FORMAT => Ok(FORMAT),
        other => Err(serde::de::Error::custom(format_args!(
            "the manifest has format {other}, and this version reads format {FORMAT}"
        ))),
    }
}

impl ManifestModel {
    fn of(model: &'static dyn AnyModel) -> Self {
        let permissions = model.slot().read(|changes| {
            let describe = |perm| {
                let (mut granted_by, mut denied_by) = (Vec::new(), Vec::new());
                changes.each_rule_for(perm, &mut |rule| {
                    if rule.is_deny() { &mut denied_by } else { &mut granted_by }
                        .push(rule.text.to_owned());
                });
                granted_by.sort();
                denied_by.sort();
                ManifestPermission { name: perm.to_string(), granted_by, denied_by }
            };
            model.permissions().map(describe).collect()
        });
        let mut roles = Vec::new();
        model.each_declared(&mut |rule| {
            roles.extend((rule.info.kind == RuleKind::Role).then(|| rule.text.to_owned()))
        });
        roles.sort();
        let info = model.info();
        let (app, name) = (info.app.to_owned(), info.name.to_owned());
        let named = |index: Option<u8>| Some(info.perms[usize::from(index?)].name.to_owned());
        let fields = info.fields.iter().map(|field| ManifestField {
            name: field.name.to_owned(),
            read: named(field.read),
            write: named(field.write),
            check: info.editable.and(named(field.check)),
        });
        let mut fields = Vec::from_iter(fields);
        fields.sort();
        let mut editable = info.editable.map(|all| Vec::from_iter(all.iter().map(|&it| it.into())));
        editable.iter_mut().for_each(|names: &mut Vec<String>| names.sort());
        Self { app, name, django_compat: info.django_compat, permissions, roles, fields, editable }
    }
}

impl ManifestGuard {
    fn of(guard: &GuardInfo) -> Self {
        let requires = guard.requires.iter();
        Self {
            function: guard.function.to_owned(),
            requires: requires.map(|any| any.iter().map(|it| it.text.into()).collect()).collect(),
            options: guard.written_options.iter().map(|&option| option.to_owned()).collect(),
        }
    }
}

impl Manifest {
    /// Tables of who may do what, and of what each guard requires.
    pub fn to_markdown(&self) -> String {
        Markdown(self).to_string()
    }
}

struct Markdown<'a>(&'a Manifest);

impl fmt::Display for Markdown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Manifest { models, guards, ungranted, .. } = self.0;
        f.write_str("# Permissions\n\n")?;
        f.write_str("Superusers and holders of a grant may too, unless a deny refuses.\n")?;
        for model in models {
            let mode = if model.django_compat { " (django_compat)" } else { "" };
            writeln!(f, "\n## {}{mode}\n", Code(&format!("{}.{}", model.app, model.name)))?;
            f.write_str("| permission | granted by | denied by |\n|---|---|---|\n")?;
            for ManifestPermission { name, granted_by, denied_by } in &model.permissions {
                let (granted, denied) = (list(granted_by, "<br>"), list(denied_by, "<br>"));
                writeln!(f, "| {} | {granted} | {denied} |", Code(name))?;
            }
            if !model.roles.is_empty() {
                f.write_str("\nRoles:\n\n")?;
            }
            model.roles.iter().try_for_each(|role| writeln!(f, "- {}", Code(role)))?;
            if !model.fields.is_empty() {
                f.write_str("\n| field | reading needs | writing needs |\n|---|---|---|\n")?;
            }
            for ManifestField { name, read, write, check } in &model.fields {
                let (read, write) = (list(read.as_slice(), ""), list(write.as_slice(), ""));
                let check = check.as_ref().map(|it| format!("<br>on the new value, {}", Code(it)));
                writeln!(f, "| {} | {read} | {write}{} |", Code(name), check.unwrap_or_default())?;
            }
            match model.editable.as_deref() {
                Some([]) => f.write_str("\nNo other field may change.\n")?,
                Some(names) => {
                    writeln!(f, "\nOf the other fields, only {} may change.", list(names, ", "))?
                }
                None => {}
            }
        }
        if !guards.is_empty() {
            f.write_str("\n## Guards\n\n| function | requires | options |\n|---|---|---|\n")?;
        }
        for ManifestGuard { function, requires, options } in guards {
            let requires: Vec<_> = requires.iter().map(|any| list(any, " or ")).collect();
            let (requires, options) = (requires.join("<br>"), list(options, "<br>"));
            writeln!(f, "| {} | {requires} | {options} |", Code(function))?;
        }
        if !ungranted.is_empty() {
            f.write_str("\n## Granted by no rule\n\n")?;
        }
        ungranted.iter().try_for_each(|name| writeln!(f, "- {}", Code(name)))
    }
}

pub(crate) fn list(items: &[String], separator: &str) -> String {
    items.iter().map(|item| Code(item).to_string()).collect::<Vec<_>>().join(separator)
}

/// Text as a code span that stays inside its table cell.
pub(crate) struct Code<'a>(pub &'a str);

impl fmt::Display for Code<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let longest_run = self.0.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest_run + 1);
        let padding = if longest_run > 0 { " " } else { "" };
        write!(f, "{fence}{padding}")?;
        for c in self.0.chars() {
            match c {
                '|' => f.write_str("\\|")?,
                '\n' | '\r' => f.write_char(' ')?,
                _ => f.write_char(c)?,
            }
        }
        write!(f, "{padding}{fence}")
    }
}
