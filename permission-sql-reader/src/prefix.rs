//! Reads the beginning of a statement, at whose end a filter is about to be pushed.

use crate::lexer::Lexer;
use crate::place::{Place, Table};
use crate::search::{self, OUTER_JOIN};
use crate::token::Kind;
use crate::{Dialect, Error, tree};

/// Each kind of version comment doubles the ways in which a server may read the text.
const MAX_VERSIONS: usize = 4;

const AFTER_OR: &str = "has an `OR` beside it, which lets in the rows of its other side; \
    join it with `AND`, and put your own conditions in parentheses";

const NUMBERED: &str = "follows a numbered parameter such as `?1`, after which sqlx would give it the \
    statement's first values in the place of the user's; bind each value with `push_bind`, \
    twice if it is used twice";

#[derive(Debug, PartialEq)]
pub struct Prefix {
    pub place: Place,
    /// What the filter's name for its table means. `None` if the text so far does not say.
    pub table: Option<Table>,
    /// The number of `?`s, which must be that of the values bound so far. PostgreSQL has none.
    pub placeholders: usize,
}

/// `name` is the table or the alias that the filter will be about.
pub fn read_prefix(sql: &str, dialect: Dialect, name: &str) -> Result<Prefix, Error> {
    // The server is not known, so the place must be sound whichever version comments it runs.
    let mut versions = Vec::new();
    let mut prefix = read_as(sql, dialect, name, &mut versions, 0)?;
    let mut skipped = 1;
    while skipped < 1 << versions.len() {
        let other = read_as(sql, dialect, name, &mut versions, skipped)?;
        if (&other.table, other.placeholders) != (&prefix.table, prefix.placeholders) {
            return Err(Error::Syntax(
                "a `/*! .. */` comment changes its tables or values; write its content without it",
            ));
        }
        if other.place != prefix.place {
            prefix.place.assume_the_worst_of(other.place);
        }
        skipped += 1;
    }
    Ok(prefix)
}

/// `versions` collects the openings of version comments. Each bit of `skipped` turns off one of them.
fn read_as<'a>(
    sql: &'a str,
    dialect: Dialect,
    name: &str,
    versions: &mut Vec<&'a str>,
    skipped: usize,
) -> Result<Prefix, Error> {
    let mut runs = |opening| {
        let index = versions.iter().position(|known| *known == opening).unwrap_or_else(|| {
            versions.push(opening);
            versions.len() - 1
        });
        match index < MAX_VERSIONS {
            true => Ok(skipped >> index & 1 == 0),
            false => Err("its `/*! .. */` comments are for too many versions"),
        }
    };
    let refuse = |why: &str| Error::Refused(format!("the filter {why}"));
    let tokens = Lexer::new(sql, dialect, true, &mut runs).tokens().map_err(Error::Syntax)?;
    let mut placeholders = 0;
    for token in tokens.iter().filter(|_| dialect != Dialect::Postgres) {
        match token.kind {
            Kind::Parameter("?") => placeholders += 1,
            Kind::Parameter(_) => return Err(refuse(NUMBERED)),
            _ => {}
        }
    }
    let tree = tree::of_prefix(tokens, dialect, sql.len()).map_err(Error::Syntax)?;
    let statement = tree.rsplit(|token| token.is(&[";"])).next().unwrap_or_default();
    let located = search::locate(sql, dialect, statement, sql.len(), name);
    match located.map_err(|why| refuse(&why))? {
        located if located.is_kept => Err(refuse(OUTER_JOIN)),
        // A pushed filter is seldom meant as an alternative. In parentheses of its own, it may be one.
        located if located.is_alternative => Err(refuse(AFTER_OR)),
        located => Ok(Prefix { place: located.place, table: located.table, placeholders }),
    }
}
