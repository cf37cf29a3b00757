//! Reads what the attributes of a *data layer* (SeaORM, Diesel or sqlx) say about a struct's table.
//!
//! Each library reports the mistakes in its own attributes, so what cannot be read here is ignored.

use heck::{
    ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToTitleCase, ToUpperCamelCase,
};
use proc_macro2::Ident;
use syn::ext::IdentExt;
use syn::parse::{Parse, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, DeriveInput, FieldsNamed, LitStr, Path, Token};

use super::derives::has_derive;
use super::loading::Loading;
use super::record::named_fields;
use super::storage::Storage;
use crate::errors::Errors;
use crate::syntax::items::{self, Form, Item};
use crate::syntax::{identifier, parse_fragment, unraw};

/// The table, columns and key that one library's attributes declare.
pub struct DataLayer<'a> {
    pub library: &'static str,
    pub table: Option<LitStr>,
    pub schema: Option<LitStr>,
    /// The module that Diesel's `table!` made, which knows the names in SQL.
    pub module: Option<Path>,
    /// Each field's column. `None` for a field that is computed or not stored.
    columns: Vec<(&'a Ident, Option<String>)>,
    pub key: Key<'a>,
    /// The fields of the declared key, however many there are.
    pub key_fields: Vec<&'a Ident>,
}

#[derive(Clone, Copy)]
pub enum Key<'a> {
    Undeclared,
    Field(&'a Ident),
    /// All of `key_fields`.
    Composite,
    /// The struct has no field for one of its columns.
    Unusable,
}

impl<'a> DataLayer<'a> {
    pub fn all(input: &DeriveInput, fields: &'a FieldsNamed) -> [Self; 3] {
        let named = fields.named.iter().filter_map(|it| Some((it.ident.as_ref()?, &it.attrs[..])));
        let fields: Vec<_> = named.collect();
        [sea_orm(&input.attrs, &fields), diesel(input, &fields), sqlx(&input.attrs, &fields)]
    }

    /// The field's column, if its name differs from the field's.
    pub fn renames(&self, field: &Ident) -> Option<&str> {
        self.column(field).filter(|column| *column != unraw(field))
    }

    /// Where the field is stored. `None` for the default, a column with the field's name.
    pub fn storage(&self, field: &Ident) -> Option<Storage> {
        let Some(column) = self.column(field) else { return Some(Storage::NoColumn) };
        let name = LitStr::new(column, field.span());
        match (&self.module, identifier(column, field.span())) {
            (Some(module), Some(ident)) => {
                Some(Storage::Diesel { module: module.clone(), ident, name })
            }
            _ => self.renames(field).map(|_| Storage::Column(name)),
        }
    }

    pub fn field_of(&self, column: &str) -> Option<&'a Ident> {
        self.columns.iter().find(|(_, it)| it.as_deref() == Some(column)).map(|it| it.0)
    }

    fn column(&self, field: &Ident) -> Option<&str> {
        self.columns.iter().find(|(name, _)| *name == field)?.1.as_deref()
    }
}

/// Whether SeaORM gives the field its default, whatever is stored.
pub fn is_ignored(field: &syn::Field) -> bool {
    Options::of(&field.attrs, "sea_orm").has("ignore")
}

/// Whether the field has Diesel's `embed`, so that its own fields are columns of this row.
pub fn is_embedded(field: &syn::Field) -> bool {
    Options::of(&field.attrs, "diesel").has("embed")
}

/// Whether the struct is a `Model` that `#[sea_orm::model]` has taken the relations out of.
pub fn is_sea_orm_model(input: &DeriveInput) -> bool {
    Options::of(&input.attrs, "sea_orm").has("model_ex")
}

/// Whether the struct is the `ModelEx` that `#[sea_orm::model]` generates, with a copy of `Model`'s
/// attributes.
pub fn is_sea_orm_copy(input: &DeriveInput) -> bool {
    input.ident == "ModelEx" && Options::of(&input.attrs, "sea_orm").has("table_name")
}

type Fields<'f, 'a> = &'f [(&'a Ident, &'a [Attribute])];

fn sea_orm<'a>(attributes: &[Attribute], fields: Fields<'_, 'a>) -> DataLayer<'a> {
    let options = Options::of(attributes, "sea_orm");
    let (table, style) = (options.value::<LitStr>("table_name"), options.text("rename_all"));
    let mut keys = Vec::new();
    let columns = fields.iter().map(|&(field, attributes)| {
        let (options, name) = (Options::of(attributes, "sea_orm"), unraw(field));
        keys.extend(options.has("primary_key").then_some(field));
        // SeaORM names a column after the variant that it makes for the field.
        let variant = name.to_upper_camel_case();
        let default = match &style {
            _ if table.is_none() => name,
            Some(style) => in_style(&variant, style).unwrap_or(name),
            None if name != variant.to_snake_case() => name.to_snake_case(),
            None => options.text("enum_name").unwrap_or(variant).to_snake_case(),
        };
        (field, (!options.has("ignore")).then(|| options.text("column_name").unwrap_or(default)))
    });
    let columns = columns.collect();
    let key = match keys[..] {
        [] => Key::Undeclared,
        [only] => Key::Field(only),
        _ => Key::Composite,
    };
    let schema = options.value("schema_name");
    DataLayer { library: "SeaORM", table, schema, module: None, columns, key, key_fields: keys }
}

fn diesel<'a>(input: &DeriveInput, fields: Fields<'_, 'a>) -> DataLayer<'a> {
    let options = Options::of(&input.attrs, "diesel");
    let columns = fields.iter().map(|&(field, attributes)| {
        let options = Options::of(attributes, "diesel");
        let column = options.value("column_name").as_ref().map(unraw);
        let column = column.or_else(|| options.text("column_name"));
        let is_column = !options.has("embed") && !options.has("select_expression");
        (field, is_column.then(|| column.unwrap_or_else(|| unraw(field))))
    });
    let columns: Vec<_> = columns.collect();
    let module = match options.has("table_name") {
        true => options.value::<Path>("table_name"),
        // Without a column, Diesel's derives may need no table.
        false if columns.iter().all(|(_, column)| column.is_none()) => None,
        false => inferred_diesel_table(input, &options),
    };
    let module = module.filter(|path| path.segments.iter().all(|it| it.arguments.is_none()));
    let last = module.as_ref().and_then(|path| path.segments.last());
    let table = last.map(|last| LitStr::new(&unraw(&last.ident), last.ident.span()));
    let (key, key_fields) = (Key::Undeclared, Vec::new());
    let diesel =
        DataLayer { library: "Diesel", table, schema: None, module, columns, key, key_fields };
    let names = options.names("primary_key");
    let key_fields: Vec<_> =
        names.iter().flatten().filter_map(|it| diesel.field_of(&unraw(it))).collect();
    let key = match names.as_deref() {
        _ if !options.has("primary_key") => Key::Undeclared,
        Some([only]) => diesel.field_of(&unraw(only)).map_or(Key::Unusable, Key::Field),
        Some(all @ [_, ..]) if all.len() == key_fields.len() => Key::Composite,
        _ => Key::Unusable,
    };
    DataLayer { key, key_fields, ..diesel }
}

/// Whether Diesel may infer a table for the struct, by a derive that we could not see.
pub fn may_hide_diesel_table(input: &DeriveInput) -> bool {
    let (true, Ok(fields)) = (cfg!(feature = "_diesel"), named_fields(input, "")) else {
        return false;
    };
    let [_, diesel, _] = DataLayer::all(input, fields);
    diesel.table.is_none()
        && diesel.columns.iter().any(|(_, column)| column.is_some())
        && !Options::of(&input.attrs, "diesel").has("table_name")
}

/// The module that Diesel's derives take where none is named: `blog_posts` for a `BlogPost`.
fn inferred_diesel_table(input: &DeriveInput, options: &Options) -> Option<Path> {
    const DERIVES: [&str; 6] =
        ["Selectable", "Identifiable", "Insertable", "AsChangeset", "Associations", "HasQuery"];
    // Only those derives take these options. The options stay visible where a derive is not, as under
    // `cfg_attr`.
    const OPTIONS: [&str; 4] =
        ["primary_key", "belongs_to", "treat_none_as_null", "treat_none_as_default_value"];

    let is_diesels = || OPTIONS.iter().any(|it| options.has(it)) || has_derive(input, &DERIVES);
    if !cfg!(feature = "_diesel") || !is_diesels() {
        return None;
    }
    let mut name = String::new();
    for letter in unraw(&input.ident).chars() {
        name.extend((letter.is_uppercase() && !name.is_empty()).then_some('_'));
        name.extend(letter.to_lowercase());
    }
    identifier(&(name + "s"), input.ident.span()).map(Path::from)
}

fn sqlx<'a>(attributes: &[Attribute], fields: Fields<'_, 'a>) -> DataLayer<'a> {
    let columns = fields.iter().map(|&(field, own)| {
        let loading = Loading::of(field, own, attributes);
        (field, (!loading.is_skipped && !loading.is_flattened).then_some(loading.column))
    });
    let (columns, key, key_fields) = (columns.collect(), Key::Undeclared, Vec::new());
    DataLayer { library: "sqlx", table: None, schema: None, module: None, columns, key, key_fields }
}

/// Applies a `rename_all` style to a name. sqlx's styles are a subset of SeaORM's.
pub fn in_style(name: &str, style: &str) -> Option<String> {
    Some(match style {
        "PascalCase" | "camel_case" => name.to_upper_camel_case(),
        "camelCase" | "mixed_case" => name.to_lower_camel_case(),
        "snake_case" | "snek_case" => name.to_snake_case(),
        "kebab-case" | "kebab_case" => name.to_kebab_case(),
        "SCREAMING-KEBAB-CASE" => name.to_kebab_case().to_uppercase(),
        "SCREAMING_SNAKE_CASE" | "shouty_snake_case" | "shouty_snek_case" => {
            name.to_shouty_snake_case()
        }
        "title_case" => name.to_title_case(),
        "lowercase" => name.to_lowercase(),
        "UPPERCASE" => name.to_uppercase(),
        _ => return None,
    })
}

/// The items of one library's attributes.
pub struct Options(Vec<Item>);

impl Options {
    pub fn of(attributes: &[Attribute], library: &str) -> Self {
        Self(items::of_attributes(attributes, library, &mut Errors::default()))
    }

    fn forms(&self, name: &str) -> Vec<&Form> {
        let forms = self.0.iter().filter_map(|item| match item {
            Item::Named(item) if item.name == name => Some(&item.form),
            _ => None,
        });
        forms.collect()
    }

    pub fn has(&self, name: &str) -> bool {
        !self.forms(name).is_empty()
    }

    /// The value of the option `name`. `None` if it is absent or repeated, as `table_name` can be for
    /// Diesel's `Insertable`.
    pub fn value<T: Parse>(&self, name: &str) -> Option<T> {
        let [Form::Value(tokens)] = self.forms(name)[..] else { return None };
        parse_fragment(tokens.clone()).ok()
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.value(name).as_ref().map(LitStr::value)
    }

    pub fn names(&self, name: &str) -> Option<Vec<Ident>> {
        let [Form::List(tokens)] = self.forms(name)[..] else { return None };
        let list = |input: syn::parse::ParseStream<'_>| {
            Punctuated::<_, Token![,]>::parse_terminated_with(input, Ident::parse_any)
        };
        Some(list.parse2(tokens.clone()).ok()?.into_iter().collect())
    }
}
