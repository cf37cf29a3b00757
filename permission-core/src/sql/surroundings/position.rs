//! Where a filter would stand in the caller's statement, and whether it would count there.

use super::tokens::{Token, tokens};
use crate::model::binding::Dialect;

const AFTER_OR: &str = "has an `OR` beside the filter, which lets in the rows of its other side; \
    put your own conditions in parentheses";

const UNCLOSED: &str = "ends inside a comment or quotes, where the filter would not count";

const CONFLICT_TARGET: &str = "has the filter before `DO`, where it only chooses an index; \
    put it in the `WHERE` after `DO UPDATE SET ..`";

const OUTER_JOIN: &str = "has the filter in the `ON` of an outer join, which keeps the rows that \
    fail it; put it in the `WHERE`";

const IN_A_VALUE: &str = "has the filter after an `AND` outside any `WHERE`, where it is part of a \
    value and holds back no row; put it in the `WHERE`";

const IN_BETWEEN: &str =
    "has the filter where `BETWEEN` takes its upper bound; give the bound first";

/// The statement so far.
pub struct Position<'a> {
    tokens: Vec<Token<'a>>,
    /// The statement itself, and each parenthesis or `CASE` that is open.
    scopes: Vec<Scope>,
    is_write: bool,
    /// What follows the filter, if that is known.
    later: Vec<Token<'a>>,
}

#[derive(Default)]
struct Scope {
    /// `None` in parentheses that are no subquery.
    clause: Option<Clause>,
    /// The index of the clause's first token after its keyword.
    start: usize,
    /// Whether the condition at hand has an `OR`.
    has_or: bool,
    /// Whether a `BETWEEN` waits for its `AND`, or has only just got it.
    is_in_between: bool,
    /// Whether it is after `ON CONFLICT` and before `DO`.
    is_conflict_target: bool,
    /// The index of the last `JOIN`.
    join: Option<usize>,
    /// The index of each column that a `SET` has assigned.
    assigned: Vec<usize>,
    /// The index of the name of each entry of its `WITH`.
    entries: Vec<usize>,
    /// Whether it is after a `WITH` and before the main query.
    is_in_with: bool,
    /// Whether an entry can be read inside its own query.
    is_recursive: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Clause {
    Where,
    On,
    Set,
    /// `ORDER BY` and the like, which come after a `WHERE`.
    Trailing,
    Other,
}

impl<'a> Position<'a> {
    /// The error says why a filter on the table of this name or alias would let a row past at the
    /// end of `sql`.
    pub fn at_end_of(sql: &'a str, dialect: Dialect, name: &str) -> Result<Self, &'static str> {
        let position = Self::between(sql, "", dialect)?;
        position.fault(name).map_or(Ok(position), Err)
    }

    /// A place that was checked when the statement was compiled.
    pub fn between(
        before: &'a str,
        after: &'a str,
        dialect: Dialect,
    ) -> Result<Self, &'static str> {
        let (tokens, later) =
            tokens(before, dialect).zip(tokens(after, dialect)).ok_or(UNCLOSED)?;
        let mut position = Self { tokens, scopes: vec![Scope::default()], is_write: false, later };
        (0..position.tokens.len()).for_each(|index| position.pass(index, dialect));
        Ok(position)
    }

    /// Whether it may write this table: it is a write, and names the table.
    pub fn may_write(&self, table: &str) -> bool {
        self.is_write && self.tokens.iter().chain(&self.later).any(|it| it.names(table))
    }

    pub fn has_with(&self) -> bool {
        self.scopes.iter().any(|scope| !scope.entries.is_empty())
    }

    /// Whether this name means an entry of a `WITH` here.
    pub fn has_entry(&self, name: &str) -> bool {
        self.scopes.iter().enumerate().any(|(depth, scope)| {
            // Until the main query begins, an open parenthesis holds the last entry's own query.
            let is_inside_last = scope.is_in_with && depth + 1 < self.scopes.len();
            let hidden = usize::from(is_inside_last && !scope.is_recursive);
            scope.entries.iter().rev().skip(hidden).any(|index| self.tokens[*index].names(name))
        })
    }

    pub fn is_insert(&self) -> bool {
        self.tokens.first().is_some_and(|it| it.is(&["INSERT", "REPLACE"]))
    }

    /// Whether the filter stands after `ON DUPLICATE KEY UPDATE`, in an `INSERT` of more than one row.
    pub fn upserts_many_rows(&self) -> bool {
        let Scope { clause: Some(Clause::Set), start, .. } = self.scopes[0] else { return false };
        let rows = &self.tokens[..start];
        let is_next_row =
            |it: &[Token<'_>]| it[0].is(&[")"]) && it[1].is(&[","]) && it[2].is(&["(", "ROW"]);
        rows.iter().any(|it| it.is(&["SELECT", "TABLE"])) || rows.windows(3).any(is_next_row)
    }

    /// Whether it is an `UPDATE` or a `DELETE` of this table alone, whose `WHERE` has `key = value`.
    pub fn writes_one_row(&self, table: &str, key: &str) -> bool {
        let [Scope { clause: Some(Clause::Where), start, .. }] = self.scopes[..] else {
            return false;
        };
        let (head, condition) = self.tokens.split_at(start);
        let target = match head {
            [update, rest @ ..] if update.is(&["UPDATE"]) => rest,
            [delete, from, rest @ ..] if delete.is(&["DELETE"]) && from.is(&["FROM"]) => rest,
            _ => return false,
        };
        let target = target.split(|it| it.is(&["SET", "WHERE"])).next().unwrap_or_default();
        let (mut depth, mut is_in_between) = (0, false);
        let mut tests = condition.split(|token| {
            depth += i32::from(token.is(&["(", "CASE"])) - i32::from(token.is(&[")", "END"]));
            is_in_between |= depth == 0 && token.is(&["BETWEEN"]);
            depth == 0 && token.is(&["AND"]) && !std::mem::take(&mut is_in_between)
        });
        let aliased = target.split_last().map(|(_, rest)| match rest {
            [table @ .., last] if last.is(&["AS"]) => table,
            table => table,
        });
        (is_named(target, table) || aliased.is_some_and(|it| is_named(it, table)))
            && tests.any(|test| {
                matches!(test, [column @ .., equals, Token::Value] if equals.is(&["="]) && is_named(column, key))
            })
    }

    /// Whether the filter stands in a `SET` after an assignment to this column.
    pub fn follows_assignment_to(&self, column: &str) -> bool {
        let sets = self.scopes.iter().filter(|scope| scope.clause == Some(Clause::Set));
        let mut finished = sets.flat_map(|scope| scope.assigned.iter().rev().skip(1));
        finished.any(|index| self.tokens[*index].names(column))
    }

    fn pass(&mut self, index: usize, dialect: Dialect) {
        let token = self.tokens[index];
        let follows = |any: &[&str]| index > 0 && self.tokens[index - 1].is(any);
        let (is_outermost, start) = (self.scopes.len() == 1, index + 1);
        let Some(scope) = self.scopes.last_mut() else { return };
        self.is_write |= is_outermost
            && token.is(&["UPDATE", "DELETE", "INSERT", "REPLACE"])
            && (index == 0 || follows(&[")", ";"]));
        scope.is_in_between = token.is(&["BETWEEN"]) || scope.is_in_between && !follows(&["AND"]);
        // `WITH ORDINALITY` and the like come after a clause has begun.
        if token.is(&["WITH"])
            && (scope.clause.is_none() || follows(&[";"]))
            && !follows(&["TIMESTAMP", "TIME"])
        {
            (scope.is_in_with, scope.is_recursive) = (true, dialect == Dialect::Sqlite);
        } else if token.is(&["SELECT", "INSERT", "REPLACE", "UPDATE", "DELETE", "VALUES"]) {
            scope.is_in_with = false;
        } else if scope.is_in_with && token.is(&["RECURSIVE"]) {
            scope.is_recursive = true;
        } else if scope.is_in_with && follows(&["WITH", "RECURSIVE", ","]) {
            scope.entries.push(index);
        }
        let clause = match token {
            _ if token.is(&["WHERE"]) => Some(Clause::Where),
            _ if token.is(&["ON"]) => Some(Clause::On),
            _ if token.is(&["SET"]) && !follows(&["CHARACTER"]) => Some(Clause::Set),
            _ if token.is(&["UPDATE"]) && follows(&["KEY"]) => Some(Clause::Set),
            _ if token.is(&["BY", "LIMIT", "RETURNING"]) => Some(Clause::Trailing),
            _ if token.is(&["SELECT", "HAVING", "WHEN", "THEN", "ELSE", ";"]) => {
                Some(Clause::Other)
            }
            _ => None,
        };
        if clause.is_some() {
            (scope.clause, scope.start, scope.has_or) = (clause, start, false);
            scope.assigned.clear();
        } else if token.is(&["(", "CASE"]) {
            self.scopes.push(Scope { start, ..Scope::default() });
        } else if token.is(&[")", "END"]) && !is_outermost {
            self.scopes.pop();
        } else if token.is(&["OR"]) || dialect == Dialect::MySql && token.is(&["XOR", "||"]) {
            scope.has_or = true;
        } else if token.is(&[","]) {
            scope.has_or = false;
        } else if token.is(&["JOIN"]) {
            scope.join = Some(index);
        } else if token.is(&["CONFLICT"]) && follows(&["ON"]) || token.is(&["DO"]) {
            scope.is_conflict_target = token.is(&["CONFLICT"]);
        } else if token.is(&["="]) && scope.clause == Some(Clause::Set) {
            let assignment = self.tokens[scope.start..index].rsplit(|it| it.is(&[","])).next();
            if matches!(assignment, Some([_] | [_, Token::Symbol("."), _])) {
                scope.assigned.push(index - 1);
            }
        }
    }

    fn fault(&self, table: &str) -> Option<&'static str> {
        if self.scopes.iter().any(|scope| scope.is_conflict_target) {
            return Some(CONFLICT_TARGET);
        }
        if self.scopes.last()?.has_or {
            return Some(AFTER_OR);
        }
        // Outward through the parentheses that only group conditions.
        let mut before = *self.tokens.last()?;
        for scope in self.scopes.iter().rev() {
            let is_joined = before.is(&["AND"]);
            match scope.clause {
                _ if scope.is_in_between && is_joined => return Some(IN_BETWEEN),
                Some(Clause::Set | Clause::Trailing) if is_joined => return Some(IN_A_VALUE),
                Some(Clause::On) if self.keeps_rows_of(table, scope) => return Some(OUTER_JOIN),
                Some(_) => return None,
                None => before = *self.tokens.get(scope.start.checked_sub(2)?)?,
            }
            if !before.is(&["AND", "ON", "("]) {
                return None;
            }
        }
        None
    }

    /// Whether the join whose `ON` is at hand keeps the table's rows that fail it.
    fn keeps_rows_of(&self, table: &str, scope: &Scope) -> bool {
        let Some(join) = scope.join.filter(|join| *join < scope.start) else { return false };
        let is_joined = self.tokens[join..scope.start].iter().any(|it| it.names(table));
        let side = self.tokens[..join].iter().rfind(|it| !it.is(&["OUTER"]));
        side.is_some_and(|side| side.is(&["FULL", if is_joined { "RIGHT" } else { "LEFT" }]))
    }
}

/// Whether the tokens are this name, alone or after one qualifier.
fn is_named(tokens: &[Token<'_>], name: &str) -> bool {
    matches!(tokens, [last] | [_, Token::Symbol("."), last] if last.names(name))
}

#[cfg(test)]
mod tests {
    use Dialect::{MySql, Postgres, Sqlite};

    use super::*;

    fn on_mysql(sql: &str) -> Position<'_> {
        Position::at_end_of(sql, MySql, "t").unwrap()
    }

    #[test]
    fn only_an_or_of_the_filters_own_condition_counts() {
        for (sql, dialect, fault) in [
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
            ("WHERE a = 1--1 OR b\n AND ", MySql, Some(AFTER_OR)),
            ("WHERE a /*!50000 OR b */ AND ", MySql, Some(AFTER_OR)),
            ("WHERE a /*!90000 AND ", MySql, Some(UNCLOSED)),
            ("WHERE a /* /* */ AND ", Postgres, Some(UNCLOSED)),
            ("WHERE a /*/ AND ", Sqlite, Some(UNCLOSED)),
            ("WHERE a OR [where] AND ", Sqlite, Some(AFTER_OR)),
            ("WHERE a /* /* */ or */ AND ", Postgres, None),
        ] {
            assert_eq!(Position::at_end_of(sql, dialect, "t").err(), fault, "{sql}");
        }
    }

    #[test]
    fn a_place_that_holds_back_no_row_is_refused() {
        for (sql, fault) in [
            ("INSERT INTO t VALUES (1) ON CONFLICT (id) WHERE ", Some(CONFLICT_TARGET)),
            ("insert into t values (1) on conflict (id) where a and (", Some(CONFLICT_TARGET)),
            (
                "INSERT INTO t VALUES (1) ON CONFLICT (id) DO UPDATE SET a = 1 AND ",
                Some(IN_A_VALUE),
            ),
            ("INSERT INTO t VALUES (1) ON DUPLICATE KEY UPDATE a = 1 AND ", Some(IN_A_VALUE)),
            ("UPDATE t SET a = (SELECT 1 WHERE b) AND (", Some(IN_A_VALUE)),
            ("SELECT * FROM t WHERE a ORDER BY id AND ", Some(IN_A_VALUE)),
            ("DELETE FROM t RETURNING id AND ", Some(IN_A_VALUE)),
            ("DELETE FROM t WHERE a BETWEEN (1) AND ", Some(IN_BETWEEN)),
            ("SELECT * FROM t LEFT JOIN u ON u.id = t.id AND ", Some(OUTER_JOIN)),
            ("SELECT * FROM u RIGHT OUTER JOIN t ON (u.id = t.id AND ", Some(OUTER_JOIN)),
            ("SELECT * FROM u FULL JOIN t ON ", Some(OUTER_JOIN)),
            ("INSERT INTO t VALUES (1) ON CONFLICT (id) WHERE a DO UPDATE SET a = 1 WHERE ", None),
            ("INSERT INTO t VALUES (1) ON DUPLICATE KEY UPDATE a = IF(b AND ", None),
            ("INSERT INTO u SELECT * FROM t WHERE conflict AND ", None),
            ("UPDATE t SET is_mine = ", None),
            ("UPDATE t SET a = CASE WHEN b AND ", None),
            ("DELETE FROM t WHERE a BETWEEN 1 AND 2 AND ", None),
            ("SELECT a AND ", None),
            ("SELECT * FROM t ORDER BY ", None),
            ("SELECT * FROM u LEFT JOIN s.t ON u.id = t.id AND ", None),
            ("SELECT * FROM t RIGHT JOIN u ON ", None),
            ("SELECT * FROM t LEFT JOIN u ON a JOIN v ON ", None),
            ("SELECT * FROM t LEFT JOIN u ON a WHERE ", None),
            ("", None),
        ] {
            assert_eq!(Position::at_end_of(sql, Postgres, "t").err(), fault, "{sql}");
        }
    }

    #[test]
    fn only_a_test_of_the_key_makes_a_write_one_of_one_row() {
        for (sql, is_one_row) in [
            ("UPDATE t SET a = ? WHERE id = ? AND ", true),
            ("delete from `s`.`t` where (a OR b) and `t`.`id` = 'x' and b and ", true),
            ("UPDATE t AS x SET a = 1 WHERE x.id = 1 AND ", true),
            ("UPDATE t x SET a = 1 WHERE id = 1 AND ", true),
            ("UPDATE t SET a = 1 WHERE ", false),
            ("UPDATE t SET id = 1 WHERE parent_id = 1 AND ", false),
            ("UPDATE t SET a = 1 WHERE id = parent_id AND ", false),
            ("UPDATE t SET a = 1 WHERE id >= 1 AND NOT id = 1 AND id = 1 + a AND ", false),
            ("UPDATE t SET a = 1 WHERE (a OR b AND id = 1 AND c) AND ", false),
            ("UPDATE t SET a = 1 WHERE a BETWEEN 0 AND id = 1 AND ", false),
            ("UPDATE t, u SET a = 1 WHERE u.id = 1 AND ", false),
            ("UPDATE u SET a = 1 WHERE id = 1 AND ", false),
            ("SELECT * FROM t WHERE id = 1 AND ", false),
        ] {
            assert_eq!(on_mysql(sql).writes_one_row("t", "id"), is_one_row, "{sql}");
        }
    }

    #[test]
    fn a_write_may_write_each_table_that_it_names() {
        assert!(on_mysql("WITH x AS (SELECT 1) DELETE u FROM u JOIN t WHERE ").may_write("u"));
        assert!(!on_mysql("UPDATE t SET a = 'u' WHERE ").may_write("u"));
        assert!(!on_mysql("SELECT REPLACE(a, 'x', '') FROM t WHERE ").may_write("t"));
    }

    #[test]
    fn an_entry_counts_where_its_name_can_be_read() {
        for (sql, has_entry) in [
            ("WITH p AS (SELECT 1) SELECT * FROM t WHERE ", true),
            ("with a (x, y) as (select 1, 2), \"p\" as (select 1) delete from t where (", true),
            ("WITH p AS (SELECT 1), a AS (SELECT * FROM t WHERE ", true),
            ("WITH RECURSIVE p AS (SELECT * FROM t WHERE ", true),
            ("INSERT INTO u (a) WITH p AS (SELECT 1) SELECT a FROM t WHERE ", true),
            ("WITH p AS (SELECT * FROM t WHERE ", false),
            ("WITH a AS (SELECT 1) SELECT a, p FROM t, p WHERE ", false),
            ("SELECT (WITH p AS (SELECT 1) SELECT 1) FROM t WHERE ", false),
            ("SELECT * FROM f() WITH ORDINALITY, p, t WHERE ", false),
        ] {
            let position = Position::at_end_of(sql, Postgres, "t").unwrap();
            assert_eq!(position.has_entry("p"), has_entry, "{sql}");
        }
    }

    #[test]
    fn only_a_finished_assignment_comes_before_the_filter() {
        let position =
            on_mysql("INSERT INTO t SET d = 1 ON DUPLICATE KEY UPDATE t.a = b = 1, c = IF(");
        assert_eq!(
            ["a", "b", "c", "d"].map(|it| position.follows_assignment_to(it)),
            [true, false, false, false]
        );
        assert!(!on_mysql("UPDATE t SET a = 1, b = 2 WHERE ").follows_assignment_to("a"));
    }
}
