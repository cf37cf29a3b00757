//! `#[derive(Permissioned)]`.

pub mod attributes;
mod columns;
mod compare;
pub mod data_layer;
mod derives;
mod disagreements;
mod editable;
mod expand;
mod guarded_fields;
mod key;
mod loading;
mod prelude_group;
pub mod record;
mod redact;
mod roles;
pub mod storage;
mod table;
mod user_type;
mod validate;
mod written_columns;

use proc_macro2::TokenStream;
use syn::DeriveInput;

use self::attributes::Attributes;
use self::record::Record;
use crate::errors::Errors;
use crate::syntax::check_depth;

pub fn derive(input: TokenStream) -> syn::Result<TokenStream> {
    check_depth(&input)?;
    let input: DeriveInput = syn::parse2(input)?;
    if data_layer::is_sea_orm_copy(&input) {
        return Ok(expand::sea_orm_copy(&input));
    }
    let mut errors = Errors::default();
    let mut attributes = Attributes::parse(&input.attrs, &mut errors);
    let fields = errors.keep(record::named_fields(&input, "Permissioned"));
    let record = Record::new(&input, fields, &mut attributes, &mut errors);
    let model = validate::model(attributes, record, &mut errors);
    let redact = redact::expand(&model, &mut errors);
    Ok(errors.before(expand::model(&model, redact)))
}
