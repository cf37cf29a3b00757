//! `permitted!`, which puts permission filters into the SQL of sqlx's query macros.
//!
//! sqlx checks the statement with a stand-in for each `may(..)`. At run time core reads it again, and
//! puts the filters in their places. A macro does not know the database, so it reads the
//! statement in each dialect. Each result is a *reading*, and the type of sqlx's query picks one.

#[cfg(any(test, feature = "fuzz"))]
pub mod exercise;
mod expand;
#[cfg(test)]
mod tests;

use permission_sql_reader::{self as reader, Dialect, Statement, read_statement};
use proc_macro2::{Span, TokenStream, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Error, Expr, LitStr, Path, Token};

use crate::syntax::check_depth;

const USAGE: &str =
    "write `permitted!(user, sqlx::query!(\"..\", arguments))`, or `query_as!` or `query_scalar!`";

/// The dialects whose features are on.
const DIALECTS: &[Dialect] = &[
    #[cfg(feature = "sqlx-postgres")]
    Dialect::Postgres,
    #[cfg(feature = "sqlx-sqlite")]
    Dialect::Sqlite,
    #[cfg(feature = "sqlx-mysql")]
    Dialect::MySql,
];

struct Input {
    /// The `$crate` of core's macro, which calls this one.
    core: TokenTree,
    user: Expr,
    /// sqlx's macro.
    query: Path,
    /// The struct of a `query_as!`.
    record: Option<Path>,
    sql: String,
    span: Span,
    arguments: Vec<Expr>,
}

impl Parse for Input {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let usage = |error: Error| Error::new(error.span(), USAGE);
        let (core, user) = (input.parse()?, input.parse().map_err(usage)?);
        input.parse::<Token![,]>().map_err(usage)?;
        let call: syn::Macro = input.parse().map_err(usage)?;
        input.parse::<Option<Token![,]>>()?;
        if !input.is_empty() {
            return Err(input.error("put what follows sqlx's macro after `permitted!(..)`"));
        }
        let name = call.path.segments.last().map(|it| it.ident.to_string()).unwrap_or_default();
        let has_record = match name.strip_suffix("_unchecked").unwrap_or(&name) {
            "query" | "query_scalar" => false,
            "query_as" => true,
            _ => return Err(Error::new_spanned(call.path, USAGE)),
        };
        call.parse_body_with(|body: ParseStream<'_>| {
            let record =
                has_record.then(|| Ok::<_, Error>((body.parse()?, body.parse::<Token![,]>()?)));
            let record = record.transpose()?.map(|(record, _)| record);
            let span = body.span();
            let parts = Punctuated::<LitStr, Token![+]>::parse_separated_nonempty(body)?;
            if !body.is_empty() {
                body.parse::<Token![,]>()?;
            }
            let arguments =
                Punctuated::<Expr, Token![,]>::parse_terminated(body)?.into_iter().collect();
            let sql = parts.iter().map(LitStr::value).collect();
            Ok(Self { core, user, query: call.path.clone(), record, sql, span, arguments })
        })
    }
}

/// For each dialect, its reading of the statement, or the error to report if the query is for that database.
type Readings = Vec<(Dialect, Result<Statement, reader::Error>)>;

pub fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    check_depth(&input)?;
    let input: Input = syn::parse2(input)?;
    let readings = readings(&input.sql, DIALECTS).map_err(|why| Error::new(input.span, why))?;
    expand::query(&input, &readings)
}

/// Reads the statement in each dialect. Fails if none can read it.
fn readings(sql: &str, dialects: &[Dialect]) -> Result<Readings, String> {
    let readings: Readings = dialects.iter().map(|it| (*it, read_statement(sql, *it))).collect();
    if readings.iter().any(|(_, reading)| reading.is_ok()) {
        return Ok(readings);
    }
    // A dialect whose syntax it has is the likelier one.
    let errors = readings.into_iter().filter_map(|(_, reading)| reading.err());
    let error = errors.min_by_key(|error| matches!(error, reader::Error::Syntax(_)));
    Err(error
        .map_or("turn on a `sqlx-*` feature of permission-core".to_owned(), |it| it.to_string()))
}
