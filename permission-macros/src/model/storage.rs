//! Parses the options of fields and of `relation(..)`, most of which say where the data is stored.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{LitStr, Type};

use super::columns::Columns;
use crate::errors::{Errors, suggest};
use crate::rules;
use crate::syntax::items::{self, Item, Named};
use crate::syntax::{hop_name, unraw};

pub const FIELD_OPTIONS: [&str; 15] = [
    "key",
    "as_stored",
    "array",
    "column",
    "fk",
    "through",
    "from",
    "to",
    "reverse",
    "references",
    "name",
    "read",
    "write",
    "check",
    "generated",
];

const RELATION_OPTIONS: [&str; 5] = ["fk", "through", "from", "to", "reverse"];

const COMPOSITE_REFERENCE: &str = "`references` is for a foreign key of one column; on the struct, write \
    `relation(client = Client, fk = (\"tenant_id\", \"client_id\"))`";

#[derive(Clone)]
pub enum Storage {
    Column(LitStr),
    /// A foreign key of several columns.
    Columns(Columns),
    Reverse(Columns),
    Through {
        table: LitStr,
        from: Columns,
        to: Columns,
    },
    /// A column of the `table!` that made `module`.
    Diesel {
        module: syn::Path,
        ident: Ident,
        name: LitStr,
    },
    NoColumn,
}

impl Storage {
    /// The column's name, if the column is in the struct's own table.
    pub fn column(&self) -> Option<String> {
        match self {
            Self::Column(column) | Self::Diesel { name: column, .. } => Some(column.value()),
            _ => None,
        }
    }

    /// That column, or those of a foreign key of several.
    pub fn columns(&self) -> Vec<String> {
        match self {
            Self::Columns(columns) => columns.values(),
            _ => self.column().into_iter().collect(),
        }
    }
}

impl ToTokens for Storage {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Column(column) => quote!(__p::Storage::Column(#column)),
            Self::Columns(columns) => quote!(__p::Storage::Columns(#columns)),
            Self::Reverse(columns) => quote!(__p::Storage::Reverse(#columns)),
            Self::Through { table, from, to } => {
                quote!(__p::Storage::Through { table: #table, from: #from, to: #to })
            }
            Self::Diesel { module, ident, name } => {
                quote!(__p::diesel_column!(#ident #name #module))
            }
            Self::NoColumn => quote!(__p::Storage::NoColumn),
        });
    }
}

/// A field's `#[permission(...)]`, or the options of a `relation(...)`.
#[derive(Default)]
pub struct FieldOptions {
    pub key: Option<Ident>,
    pub as_stored: Option<Ident>,
    pub array: Option<Ident>,
    pub references: Option<Type>,
    /// The name of the relation that `references` declares, from the option `name`.
    pub relation_name: Option<LitStr>,
    pub storage: Option<Storage>,
    /// Whether `storage` is from the option `fk`.
    pub has_fk: bool,
    /// The columns that a foreign key refers to, from the option `to`.
    pub unique_column: Option<Columns>,
    pub read: Option<Ident>,
    pub write: Option<Ident>,
    pub check: Option<Ident>,
    pub generated: Option<Ident>,
}

impl FieldOptions {
    pub fn of_field(field: &syn::Field, errors: &mut Errors) -> Self {
        Self::parse(
            items::of_attributes(&field.attrs, "permission", errors),
            &FIELD_OPTIONS,
            errors,
        )
    }

    fn parse(items: Vec<Item>, allowed: &[&str], errors: &mut Errors) -> Self {
        let errors_before = errors.count();
        let mut options = Self::default();
        let (mut place, mut from, mut to) = (None::<(Ident, Columns)>, None, None);
        for item in items {
            let Some(item) = item.named(errors) else { continue };
            let name = &item.name;
            match name.to_string().as_str() {
                rule if rules::NAMES.contains(&rule) => errors.on(
                    name,
                    format!("`{name}` is a rule; put it in `#[permission(...)]` on the struct"),
                ),
                other if !allowed.contains(&other) => {
                    errors
                        .on(name, format!("unknown option `{name}`; {}", suggest(other, allowed)));
                }
                option @ ("key" | "as_stored" | "array" | "generated") => {
                    let flag = item.flag(errors);
                    let slot = match option {
                        "key" => &mut options.key,
                        "array" => &mut options.array,
                        "generated" => &mut options.generated,
                        _ => &mut options.as_stored,
                    };
                    errors.set_once(slot, name, flag);
                }
                "references" => {
                    let model = item.value("Project", errors);
                    errors.set_once(&mut options.references, name, model);
                }
                "name" => {
                    let relation = item.value("\"project\"", errors);
                    errors.set_once(&mut options.relation_name, name, relation);
                }
                access @ ("read" | "write" | "check") => {
                    let action = item.value("an_action", errors);
                    let slot = match access {
                        "read" => &mut options.read,
                        "write" => &mut options.write,
                        _ => &mut options.check,
                    };
                    errors.set_once(slot, name, action);
                }
                end @ ("from" | "to") => {
                    let column = Columns::parse(&item, "\"article_id\"", errors);
                    errors.set_once(if end == "from" { &mut from } else { &mut to }, name, column);
                }
                _ => match (&place, Columns::parse(&item, "\"name\"", errors)) {
                    (Some((earlier, _)), _) => errors.on(
                        name,
                        format!("`{earlier}` already says where this is stored; remove one"),
                    ),
                    (None, value) => place = value.map(|value| (name.clone(), value)),
                },
            }
        }
        let is_well_formed = errors.count() == errors_before;
        let is_relation =
            options.references.is_some() || place.as_ref().is_some_and(|it| it.0 != "column");
        if let (Some(array), true) = (&options.array, is_relation) {
            errors.on(array, "`array` is one column of plain values, and no relation; remove it, or the other option");
        }
        if let (Some(name), None, true) =
            (&options.relation_name, &options.references, is_well_formed)
        {
            errors.on(name, "`name` names the relation that `references` declares; for a column, write `column`");
        }
        let is_foreign_key = match &place {
            Some((kind, _)) if kind != "column" => kind != "through",
            _ => options.references.is_some(),
        };
        options.has_fk = place.as_ref().is_some_and(|(kind, _)| kind == "fk");
        options.unique_column = to.take_if(|_| is_foreign_key && from.is_none());
        if let Some((kind, columns)) = &place {
            options.check_width(kind, columns, errors);
        } else if let Some(to) = options.unique_column.as_ref().filter(|to| to.width() > 1) {
            errors.on(to.first(), COMPOSITE_REFERENCE);
        }
        let may_mean_unique = from.is_none() && place.as_ref().is_none_or(|it| it.0 == "column");
        options.storage = join(place, from, to).unwrap_or_else(|span| {
            let example = r#"`through = "join_table", from = "own_id", to = "other_id"`"#;
            let other = if may_mean_unique {
                "; a foreign key's `to` needs `references` or `fk`"
            } else {
                ""
            };
            if is_well_formed {
                errors.at(span, format!("a join table takes all three of {example}{other}"));
            }
            None
        });
        options
    }

    /// `kind` is the option that names the columns.
    fn check_width(&self, kind: &Ident, columns: &Columns, errors: &mut Errors) {
        let width = columns.width();
        match &self.unique_column {
            _ if width > 1 && (kind == "column" || kind == "through") => {
                errors.on(columns.first(), format!("`{kind}` takes one name"));
            }
            _ if width > 1 && self.references.is_some() => {
                errors.on(columns.first(), COMPOSITE_REFERENCE)
            }
            Some(to) if to.width() != width => {
                errors.on(
                    to.first(),
                    format!("name as many columns as `{kind}` does, which is {width}"),
                );
            }
            _ => {}
        }
    }
}

/// Combines the options into a `Storage`. The error is the span of an incomplete join table.
fn join(
    place: Option<(Ident, Columns)>,
    from: Option<Columns>,
    to: Option<Columns>,
) -> Result<Option<Storage>, Span> {
    match (place, from, to) {
        (Some((kind, table)), Some(from), Some(to)) if kind == "through" => {
            Ok(Some(Storage::Through { table: table.first().clone(), from, to }))
        }
        (Some((kind, _)), ..) if kind == "through" => Err(kind.span()),
        (_, Some(end), _) | (_, _, Some(end)) => Err(end.first().span()),
        (Some((kind, column)), ..) if kind == "reverse" => Ok(Some(Storage::Reverse(column))),
        (Some((_, columns)), ..) if columns.width() > 1 => Ok(Some(Storage::Columns(columns))),
        (place, ..) => Ok(place.map(|(_, column)| Storage::Column(column.first().clone()))),
    }
}

/// A relation that has no field: paths can name it, and only SQL can follow it.
pub struct Relation {
    pub name: Ident,
    pub target: Type,
    pub storage: Option<Storage>,
    pub unique_column: Option<Columns>,
    /// The `Option` fields of its foreign key. If one is `None`, there is nothing to load.
    pub optional_keys: Vec<Ident>,
}

impl Relation {
    /// `relation(name = Type, options)`
    pub fn parse(item: &Named, errors: &mut Errors) -> Option<Self> {
        const EXAMPLE: &str =
            r#"members = User, through = "members", from = "team_id", to = "user_id""#;

        let mut items = item.list(EXAMPLE, errors).into_iter();
        let first = items.next()?.named(errors)?;
        let errors_before = errors.count();
        let target = first.value("RelatedType", errors);
        let FieldOptions { storage, unique_column, .. } =
            FieldOptions::parse(items.collect(), &RELATION_OPTIONS, errors);
        if storage.is_none() && errors.count() == errors_before {
            errors.on(
                &item.name,
                "say where the relation is stored, with `fk`, `reverse` or `through`",
            );
        }
        let Some(name) = hop_name(&unraw(&first.name), first.name.span()) else {
            errors.on(&first.name, "name the relation as you would a field");
            return None;
        };
        Some(Self { name, target: target?, storage, unique_column, optional_keys: Vec::new() })
    }
}
