//! Generates the code of a `permitted!`.

use permission_sql_reader::{Call, Dialect, UNGROUPED};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, LitStr, Path, Type};

use super::{Input, Readings};
use crate::syntax::{generated_at, optional};

/// The SQL that replaces each `may(..)` in the statement that sqlx checks at compile time.
///
/// sqlx learns from the database's plan which columns may be NULL. So the stand-in is a test that no
/// planner can decide or move, and that is expected to keep nearly every row. MySQL has no `random`,
/// and runs what is in `/*!`, so there the function's name is inside a string.
///
/// Users' offline data is keyed by the text with this in it, so it must never change.
pub const STAND_IN: &str = "(/*! ' */ random() <> 2 /* ' IS NOT NULL */)";

pub fn query(input: &Input, readings: &Readings) -> syn::Result<TokenStream> {
    let Input { core, user, query, record, sql, span, arguments } = input;
    let mut perms: Vec<&str> = calls(readings).map(|call| &*call.perm).collect();
    perms.sort_unstable();
    perms.dedup();
    let paths = perms.iter().map(|it| path(it, *span)).collect::<syn::Result<Vec<_>>>()?;
    let index = |call: &Call| perms.iter().position(|it| *it == call.perm).unwrap_or_default();

    let text = LitStr::new(&with_stand_ins(sql, readings), *span);
    let record = record.iter();
    let names: Vec<_> = (0..arguments.len())
        .map(|it| format_ident!("__argument_{it}", span = Span::mixed_site()))
        .collect();
    let (values, passed): (Vec<_>, Vec<_>) =
        arguments.iter().zip(&names).map(|(it, name)| argument(it, name)).unzip();
    let [user_name, query_name] =
        ["__user", "__query"].map(|it| syn::Ident::new(it, Span::mixed_site()));
    let checks = checks(readings, |call| &paths[index(call)], *span, &query_name);
    let perms = perms.iter().zip(&paths).map(|(text, path)| {
        quote_spanned!(generated_at(*span)=> (#text, __p::permission_of(#user_name, #path)))
    });
    let user = quote_spanned!(generated_at(user.span())=> (#user).__acting_user());
    Ok(quote! {{
        use #core::__private::sqlx::{self as __p, ActingUser as _};

        // The `let` ends the borrows, which would else last across the caller's `await`.
        let #query_name = match (#user, #(&(#values),)*) {
            (#user_name, #(#names,)*) => {
                let #query_name = #query!(#(#record,)* #text #(, #passed)*);
                #checks
                __p::permitted(
                    #query_name,
                    {
                        static TEXT: __p::Text = __p::Text::new(#sql);
                        &TEXT
                    },
                    (#user_name, &[#(#perms),*]),
                    &[#(&#names),*],
                    __p::redirection!(),
                )
            }
        };
        #query_name
    }})
}

fn calls(readings: &Readings) -> impl Iterator<Item = &Call> {
    readings.iter().flat_map(|(_, reading)| reading).flat_map(|reading| &reading.calls)
}

/// Replaces each call that any dialect sees with the stand-in. For a dialect that does not see the
/// call, it is in a string or a comment. A stand-in does no harm there, since this text is never run.
pub fn with_stand_ins(sql: &str, readings: &Readings) -> String {
    let mut spans: Vec<_> = calls(readings).map(|call| &call.span).collect();
    spans.sort_by_key(|span| span.start);
    let (mut text, mut done) = (String::new(), 0);
    for span in spans {
        if let Some(before) = sql.get(done..span.start) {
            text.extend([before, STAND_IN]);
            done = span.end;
        }
    }
    text + &sql[done..]
}

fn path(text: &str, span: Span) -> syn::Result<Path> {
    LitStr::new(text, span).parse_with(Path::parse_mod_style).map_err(|_| {
        syn::Error::new(
            span,
            format!("`{text}` is not the path of a constant such as `Article::VIEW`"),
        )
    })
}

/// Splits an argument into its value, which is evaluated once, and the expression that sqlx gets. A
/// cast tells sqlx not to check the type.
fn argument(written: &Expr, name: &syn::Ident) -> (TokenStream, TokenStream) {
    let mut name = name.clone();
    name.set_span(name.span().located_at(written.span()));
    let place = quote_spanned!(generated_at(written.span())=> *#name);
    match written {
        Expr::Group(group) => argument(&group.expr, &name),
        Expr::Cast(cast) if matches!(*cast.ty, Type::Infer(_)) => {
            (cast.expr.to_token_stream(), quote!(#place as _))
        }
        Expr::Cast(_) => (written.to_token_stream(), quote!(#place as _)),
        _ => (written.to_token_stream(), place),
    }
}

/// Statements that fail to compile if the query's own database cannot read the statement, or finds
/// another table than the model's under a call's name, or a `HAVING` tests a group of several rows.
fn checks<'p>(
    readings: &Readings,
    path: impl Fn(&Call) -> &'p Path,
    span: Span,
    query: &syn::Ident,
) -> TokenStream {
    let mut checks = Vec::<(String, [Option<TokenStream>; 3])>::new();
    let mut add = |message: String, dialect: Dialect, holds: TokenStream| {
        let index = checks.iter().position(|it| it.0 == message).unwrap_or_else(|| {
            checks.push((message, Default::default()));
            checks.len() - 1
        });
        let answer = &mut checks[index].1[dialect as usize];
        *answer = Some(answer.take().map_or(holds.clone(), |earlier| quote!(#earlier && #holds)));
    };
    for (dialect, reading) in readings {
        if let Err(why) = reading {
            add(why.to_string(), *dialect, quote!(false));
        }
        for call in reading.iter().flat_map(|it| &it.calls) {
            let (perm, name, schema) =
                (path(call), &call.table.name.name, optional(call.table.name.schema.as_ref()));
            let table =
                call.table.name.schema.iter().chain([name]).cloned().collect::<Vec<_>>().join(".");
            let message = format!(
                "`{}` is asked of the table `{table}`, which is not its model's `table` and `schema`",
                call.perm
            );
            let dialect_name = dialect_name(*dialect);
            let holds = quote_spanned!(generated_at(span)=> __p::may_be_table_of(#perm, #dialect_name, (#schema, #name)));
            add(message, *dialect, holds);
            if let Some(columns) = &call.table.grouped_by {
                let holds = quote_spanned!(generated_at(span)=> __p::may_have_key_among(#perm, &[#(#columns),*]));
                add(format!("`may({}, ..)` {UNGROUPED}", call.perm), *dialect, holds);
            }
        }
    }
    let each = checks.into_iter().map(|(message, holds)| {
        let message = message.replace('{', "{{").replace('}', "}}");
        let answers = holds.map(|it| it.unwrap_or(quote!(true)));
        let picked = quote_spanned!(generated_at(span)=> __p::database_of(&#query).pick(#(__p::TypeBool::<{ #answers }>),*));
        let required = quote_spanned!(generated_at(span)=> permitted(#picked));
        quote! {{
            #[diagnostic::on_unimplemented(message = #message, label = "in this statement")]
            trait Readable {}

            #[diagnostic::do_not_recommend]
            impl Readable for __p::TypeBool<true> {}

            fn permitted(_: impl Readable) {}

            #required;
        }}
    });
    each.collect()
}

fn dialect_name(dialect: Dialect) -> TokenStream {
    let name = format_ident!("{}", format!("{dialect:?}"));
    quote!(__p::Dialect::#name)
}
