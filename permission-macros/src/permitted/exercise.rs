//! Runs any text through `permitted!`. The random test and the fuzz target share it.

use permission_sql_reader::{Dialect, read_prefix, read_statement};
use quote::quote;

use super::expand::{STAND_IN, with_stand_ins};

/// Says whether some database can read the statement.
pub fn statement(sql: &str) -> bool {
    for dialect in [Dialect::Postgres, Dialect::Sqlite, Dialect::MySql] {
        // `push_filter` reads the same text with the same code, and must not panic either.
        _ = read_prefix(sql, dialect, "t");
        let Ok(reading) = read_statement(sql, dialect) else { continue };
        // At run time core splits the text at these ranges, so they must be valid and must not overlap.
        let mut places = Vec::from_iter(reading.calls.iter().map(|call| call.span.clone()));
        assert!(places.iter().all(|it| sql[it.clone()][..3].eq_ignore_ascii_case("may")), "{sql}");
        places.extend(reading.parameters.iter().map(|(place, _)| place.clone()));
        places.sort_by_key(|place| place.start);
        assert!(places.windows(2).all(|it| it[0].end <= it[1].start), "{sql}");
        assert!(places.iter().all(|it| sql.get(it.clone()).is_some()), "{sql}");

        // No call may be left for the database to run as a function of its own.
        let rest = with_stand_ins(sql, &vec![(dialect, Ok(reading))]).replace(STAND_IN, " 1 ");
        let has_none = read_statement(&rest, dialect)
            .is_err_and(|why| why.to_string().contains("has no `may"));
        assert!(has_none, "{sql}");
    }
    let output = super::expand(quote!(core user, query!(#sql, 1)));
    output.is_ok_and(|output| {
        assert!(syn::parse2::<syn::Block>(output).is_ok(), "{sql}");
        true
    })
}
