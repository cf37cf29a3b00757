//! Drawing a statement.

use std::fmt;

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reader {
    PushFilter,
    Permitted,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Sqlite,
    Postgres,
    MariaDb,
    MySql,
}

pub struct Server {
    pub kind: Kind,
    /// Each way to qualify a table, with its last dot.
    pub schemas: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Piece {
    Text(String),
    Value(i64),
    /// A value that is bound only after the whole text is built.
    LateValue(i64),
    /// The check of `view`, or else of `change`, on the row of this alias.
    Filter {
        alias: String,
        is_view: bool,
    },
}

pub struct Statement {
    pub reader: Reader,
    pub pieces: Vec<Piece>,
    /// How `permitted!` gets a placeholder: `?` alone, or this mark with a number.
    pub number_mark: Option<char>,
    /// Whether some part may take a filter's effect away. If none does, the statement must be accepted.
    pub has_trap: bool,
    /// An upsert inserts where there is no hidden row to meet.
    pub is_upsert: bool,
}

pub struct Draw<'a> {
    pub rng: Rng,
    pub server: &'a Server,
    pub statement: Statement,
}

impl<'a> Draw<'a> {
    pub fn statement(mut rng: Rng, server: &'a Server, reader: Reader) -> Statement {
        let number_mark = match server.kind {
            Kind::Postgres => Some('$'),
            Kind::Sqlite => [None, Some('?'), Some('$')][rng.usize(..3)],
            _ => None,
        };
        let statement = Statement {
            reader,
            pieces: Vec::new(),
            number_mark,
            has_trap: false,
            is_upsert: false,
        };
        let mut draw = Self { rng, server, statement };
        match draw.rng.u8(..10) {
            0..=5 => draw.query(2),
            6 | 7 => draw.write(),
            8 => draw.write_replies(),
            _ => draw.upsert(),
        }
        draw.statement
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.server.kind == kind
    }

    pub fn is_mysql_or_mariadb(&self) -> bool {
        self.is(Kind::MariaDb) || self.is(Kind::MySql)
    }

    pub fn one_in(&mut self, count: u8) -> bool {
        self.rng.u8(..count) == 0
    }

    /// Whether to add a part that may take a filter's effect away.
    pub fn trap(&mut self, one_in: u8) -> bool {
        let is_drawn = self.one_in(one_in);
        self.statement.has_trap |= is_drawn;
        is_drawn
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    pub fn text(&mut self, text: impl Into<String>) {
        self.statement.pieces.push(Piece::Text(text.into()));
    }

    /// A query of one column.
    fn query(&mut self, depth: u8) {
        match self.rng.u8(..if depth == 0 { 5 } else { 9 }) {
            0 | 1 => self.select_notes(),
            2 | 3 => self.select_joined(),
            4 => {
                self.text("SELECT id FROM replies WHERE ");
                self.condition_on_replies();
            }
            5 => {
                let operator = self.pick(&[" UNION ", " UNION ALL ", " EXCEPT "]);
                self.query(0);
                self.text(operator);
                self.query(0);
            }
            6 => {
                let name = self.pick(&["mine", "tags_too", "may", "returned"]);
                self.text(format!("WITH {name}_1 (a) AS ("));
                self.query(depth - 1);
                self.text(format!("), {name}_2 AS (SELECT 1) SELECT a FROM {name}_1"));
            }
            7 => {
                self.text("SELECT * FROM (");
                self.query(depth - 1);
                self.text(") AS q");
            }
            _ => {
                self.text("SELECT id FROM tags WHERE id < 3 OR id IN (");
                self.query(depth - 1);
                self.text(")");
            }
        }
    }

    /// The protected table in a `FROM`: its text, and the name by which the query knows it.
    fn notes(&mut self) -> (String, String) {
        let schemas = self.server.schemas.clone();
        let schema = if self.one_in(4) { self.pick(&schemas) } else { String::new() };
        let alias = match self.server.kind {
            Kind::Sqlite => self.pick(&["n", "notes", "end", "conflict", "window", "é"]),
            Kind::Postgres => self.pick(&["n", "notes", "conflict", "n$1", "é"]),
            _ => self.pick(&["n", "notes", "end", "2n", "n$1", "é"]),
        };
        let text = if alias == "notes" { String::new() } else { format!(" AS {alias}") };
        (format!("{schema}notes{text}"), alias.to_owned())
    }

    fn select_notes(&mut self) {
        let (table, n) = self.notes();
        if !self.one_in(3) {
            self.text(format!("SELECT {n}.id FROM {table} WHERE "));
            return self.condition(&n, 2);
        }
        self.text(format!("SELECT max({n}.id) * 10 + count(*) FROM {table} "));
        if self.trap(2) {
            let by = self.pick(&["id", "size"]);
            self.text(format!("GROUP BY {n}.{by} HAVING "));
            self.condition(&n, 1);
        } else {
            self.text("WHERE ");
            self.condition(&n, 1);
            self.text(format!(" GROUP BY {n}.size HAVING count(*) > 0 OR count(*) < 0"));
        }
    }

    fn select_joined(&mut self) {
        let (table, n) = self.notes();
        let codes = if self.is_mysql_or_mariadb() { "2fa_codes" } else { "\"2fa_codes\"" };
        let mut joins = vec!["JOIN", "INNER JOIN", "LEFT JOIN", "LEFT OUTER JOIN", "RIGHT JOIN"];
        if self.is(Kind::Sqlite) {
            joins.push("FULL JOIN");
        }
        let (join, other_join) = (self.pick(&joins), self.pick(&joins));
        let is_in_on = self.one_in(2);
        // After an outer join, a `WHERE` takes out the tag of a hidden note, but not a tag with no note.
        let (join, other_join) = if is_in_on { (join, other_join) } else { ("JOIN", "JOIN") };
        self.statement.has_trap |= is_in_on && [join, other_join] != ["JOIN"; 2];
        let [left, right] = if self.rng.bool() { [&*table, "tags t"] } else { ["tags t", &table] };
        self.text(format!("SELECT coalesce({n}.id, 0) * 10 + coalesce(t.id, 0) FROM "));
        let nesting = self.rng.u8(..5);
        let closing = match nesting {
            0 => format!(") {other_join} {codes} c ON c.id = t.id"),
            1 => ") ON c.id = t.id".to_owned(),
            2 if !self.is(Kind::Sqlite) => " ON c.id = t.id".to_owned(),
            _ => String::new(),
        };
        match nesting {
            0 => self.text("("),
            1 => self.text(format!("{codes} c {other_join} (")),
            2 if !closing.is_empty() => self.text(format!("{codes} c {other_join} ")),
            _ => {}
        }
        self.text(format!("{left} {join} {right} "));
        let alias = if self.trap(20) { "t" } else { &n };
        if is_in_on {
            self.text(format!("ON t.id = {n}.id AND "));
            self.condition_about(alias, &n, 1);
            return self.text(closing);
        }
        if closing.is_empty() && self.one_in(3) {
            self.text(if self.is(Kind::Postgres) { "USING (id) AS j" } else { "USING (id)" });
        } else {
            self.text(format!("ON t.id = {n}.id AND ("));
            self.tests(&n, true);
            self.text(format!("){closing}"));
        }
        self.text(" WHERE ");
        self.condition_about(alias, &n, 1);
    }

    fn write(&mut self) {
        if self.one_in(3) {
            self.text("DELETE FROM notes WHERE ");
        } else if self.trap(6) {
            self.text("UPDATE notes SET size = 0 AND ");
        } else {
            self.text(
                "UPDATE notes SET size = CASE WHEN size > 1 OR size < 0 THEN 50 ELSE 60 END WHERE ",
            );
        }
        self.condition("notes", 2);
    }

    fn write_replies(&mut self) {
        let opening =
            self.pick(&["DELETE FROM replies WHERE ", "UPDATE replies SET size = 50 WHERE "]);
        self.text(opening);
        self.condition_on_replies();
    }

    fn upsert(&mut self) {
        self.statement.is_upsert = true;
        let id = self.rng.i64(1..=3);
        self.text("INSERT INTO notes (id, author_id, size) VALUES (");
        self.statement.pieces.push(Piece::Value(id));
        self.text(", 7, 0) ");
        if self.is_mysql_or_mariadb() {
            self.text("ON DUPLICATE KEY UPDATE size = IF(");
            self.condition("notes", 1);
            self.text(", 50, size)");
        } else if self.trap(4) {
            self.text("ON CONFLICT (id) WHERE ");
            self.condition("notes", 1);
            self.text(" DO UPDATE SET size = 50");
        } else {
            let is_in_value = self.trap(4);
            self.text("ON CONFLICT (id) DO UPDATE SET size = 50");
            self.text(if is_in_value { " AND " } else { " WHERE " });
            self.condition("notes", 1);
        }
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pieces.iter().try_for_each(|piece| match piece {
            Piece::Text(text) => f.write_str(text),
            Piece::Value(value) => write!(f, "<bind {value}>"),
            Piece::LateValue(value) => write!(f, "<bind {value} later>"),
            Piece::Filter { alias, .. } => write!(f, "<filter on {alias}>"),
        })
    }
}
