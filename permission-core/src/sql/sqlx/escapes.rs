//! What in the caller's statement would let a row past a filter that is appended to it.

use crate::model::binding::Dialect;

const AFTER_OR: &str = "has an `OR` beside the filter, which lets in the rows of its other side; \
    put your own conditions in parentheses";

const UNCLOSED: &str = "ends inside a comment or quotes, where the filter would not count";

/// Each of these begins a condition of its own.
const OPENERS: [&str; 8] = ["SELECT", "SET", "WHERE", "ON", "HAVING", "WHEN", "THEN", "ELSE"];

pub fn escape_in(sql: &str, dialect: Dialect) -> Option<&'static str> {
    let is_mysql = dialect == Dialect::MySql;
    // For the condition at hand and for those around it, whether it has an `OR`.
    let (mut has_or, mut outer) = (false, Vec::new());
    let mut rest = sql;
    while let Some(first) = rest.chars().next() {
        let word = rest.split(|it| !is_in_word(it)).next().unwrap_or(rest);
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
        let after = &rest[word.len().max(first.len_utf8())..];
        let until = |end: &str| after.split_once(end).map(|(_, after)| after);
        let next = match first {
            '\'' | '"' if is_mysql => after_escaped(after, first),
            'E' | 'e'
                if word.len() == 1 && dialect == Dialect::Postgres && after.starts_with('\'') =>
            {
                after_escaped(&after[1..], '\'')
            }
            '\'' | '"' | '`' => until(&rest[..1]),
            '$' if dialect == Dialect::Postgres => after_dollars(rest),
            '-' if after.starts_with('-') => until("\n"),
            // A column may be called `end`.
            '.' => Some(after.trim_start_matches(is_in_word)),
            '#' if is_mysql => until("\n"),
            '/' if after.starts_with('*') => until("*/"),
            _ => Some(after),
        };
        if first == '(' || is("CASE") {
            outer.push(std::mem::take(&mut has_or));
        } else if first == ')' || is("END") {
            has_or = outer.pop().unwrap_or(has_or);
        } else if is("OR") || is_mysql && (is("XOR") || rest.starts_with("||")) {
            has_or = true;
        } else if matches!(first, ',' | ';') || OPENERS.into_iter().any(is) {
            has_or = false;
        }
        let Some(next) = next else { return Some(UNCLOSED) };
        rest = next;
    }
    has_or.then_some(AFTER_OR)
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// What follows the end of quotes in which a backslash escapes.
fn after_escaped(quoted: &str, quote: char) -> Option<&str> {
    let mut rest = quoted.chars();
    loop {
        match rest.next()? {
            '\\' => _ = rest.next(),
            next if next == quote => return Some(rest.as_str()),
            _ => {}
        }
    }
}

/// What follows `$tag$text$tag$`, or else the dollar sign of a parameter.
fn after_dollars(sql: &str) -> Option<&str> {
    let after_tag = sql[1..].trim_start_matches(is_in_word);
    let Some(text) = after_tag.strip_prefix('$') else { return Some(after_tag) };
    text.split_once(&sql[..sql.len() - text.len()]).map(|(_, after)| after)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_or_of_the_filters_own_condition_counts() {
        use Dialect::{MySql, Postgres, Sqlite};
        for (sql, dialect, escape) in [
            ("WHERE a OR b AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE (a)or(b) AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE a OR CASE WHEN b THEN 1 END AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE a OR b IN (SELECT 1, 2) AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE x IN (SELECT x FROM t WHERE a OR ", Sqlite, Some(AFTER_OR)),
            ("WHERE a = '\\' OR b AND ", Postgres, Some(AFTER_OR)),
            ("WHERE a = $1 OR b = $2 AND ", Postgres, Some(AFTER_OR)),
            ("WHERE a || b AND ", MySql, Some(AFTER_OR)),
            ("WHERE (a OR t.end AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE a XOR b AND ", MySql, Some(AFTER_OR)),
            ("WHERE a = 'it\\'s' OR b AND ", MySql, Some(AFTER_OR)),
            ("WHERE a = e'it\\'s' OR b AND ", Postgres, Some(AFTER_OR)),
            ("WHERE a = escape'\\' OR b AND ", Postgres, Some(AFTER_OR)),
            ("WHERE e OR b = 'x' AND ", Postgres, Some(AFTER_OR)),
            ("WHERE e'\\' OR b AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE a = $a$ OR b = $a$ AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE a = $x$ $ ' $x$ OR b AND ", Postgres, Some(AFTER_OR)),
            ("WHERE a -- why AND ", Sqlite, Some(UNCLOSED)),
            ("WHERE a /* why AND ", Sqlite, Some(UNCLOSED)),
            ("WHERE a # why AND ", MySql, Some(UNCLOSED)),
            ("WHERE a = 'é AND ", Sqlite, Some(UNCLOSED)),
            ("WHERE (a OR b) AND ", Sqlite, None),
            ("WHERE a OR (", Sqlite, None),
            ("WHERE a || b = or_c # 1 AND ", Postgres, None),
            ("UPDATE OR IGNORE t SET a = b OR c WHERE ", Sqlite, None),
            ("SELECT a OR b, ", Sqlite, None),
            ("WHERE CASE WHEN a OR b THEN 1 ELSE c OR d END AND ", Sqlite, None),
            ("WHERE \"or\" = 'it''s or' -- or\n /* or */ AND `or` - 1 / 2 AND ", Sqlite, None),
            ("WHERE a = 'it\\'s or' AND ", MySql, None),
            ("WHERE a = E'it\\'s or' AND b = $x$ it's or $x$ AND ", Postgres, None),
        ] {
            assert_eq!(escape_in(sql, dialect), escape, "{sql}");
        }
    }
}
