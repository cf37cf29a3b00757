//! A derive that only makes the compiler accept the attributes of Diesel, SeaORM and sqlx.

use proc_macro::TokenStream;

#[proc_macro_derive(Foreign, attributes(diesel, sea_orm, sqlx))]
pub fn foreign(_: TokenStream) -> TokenStream {
    TokenStream::new()
}
