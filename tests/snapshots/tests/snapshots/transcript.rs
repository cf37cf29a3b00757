//! The statements of some calls, laid out for a reviewer.

use std::fmt::{Display, Write};

use sqlformat::{Dialect, FormatOptions, QueryParams};

#[derive(Default)]
pub struct Transcript(String);

impl Transcript {
    /// Adds the SQL of a call, or its error.
    pub fn add(&mut self, call: &str, sql: Result<String, impl Display>) {
        let text = sql.map_or_else(|error| format!("-- {error}"), |sql| laid_out(&sql));
        _ = writeln!(self.0, "-- ## {call}\n{text}\n");
    }

    pub fn assert_matches(self, policy: &str, dialect: &str) {
        insta::with_settings!({ snapshot_path => "../../sql", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(format!("{policy}.{dialect}"), self.0);
        });
    }
}

fn laid_out(sql: &str) -> String {
    let sql = without_type_digests(sql).replace(['"', '`'], "");
    let options = FormatOptions {
        max_inline_block: 100,
        max_inline_arguments: Some(100),
        max_inline_top_level: Some(100),
        joins_as_top_level: true,
        dialect: Dialect::PostgreSql,
        ..FormatOptions::default()
    };
    let text = sqlformat::format(&sql, &QueryParams::None, &options);
    let letters = |text: &str| text.split_whitespace().collect::<String>();
    assert_eq!(letters(&text), letters(&sql), "the formatter changed more than white space");
    text
}

/// The digests come from the standard library's hasher, which may change with Rust's version.
fn without_type_digests(sql: &str) -> String {
    let mut pieces = sql.split(" /* types ");
    let first = pieces.next().unwrap_or_default();
    let rest = pieces.map(|piece| piece.split_once(" */").map_or(piece, |(_, after)| after));
    [first].into_iter().chain(rest).collect()
}
