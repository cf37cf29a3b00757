//! Drawing a condition that has a filter among other tests, in each database's odd spellings.

use crate::draw::{Draw, Kind, Piece, Reader};

/// `@` is the row's alias, and `%` a bound value. Most hold on every row, so that an `OR` lets all in.
const TESTS: &[&str] = &[
    "@.size > 0",
    "@.size < %",
    "@.size <> %",
    "@.size BETWEEN 1 AND %",
    "@.size IN (1, 2, 9)",
    "@.end = 1",
    "@.size > 0.",
    "@.size > .5",
    "@.size > 1e-1",
    "@.size < 1.e2",
    "'it''s or' <> 'may(A::B, t) ?'",
    "'--' <> '/*'",
    "(@.size < 0 OR @.size > 0)",
    "coalesce(@.size, 0, 1) > 0",
    "NOT @.size IS NULL",
    "CASE WHEN @.size < 0 OR @.size > 0 THEN 1 ELSE 0 END = 1",
    "1 = CASE @.size WHEN 0 THEN 0 ELSE @.end END",
    "EXISTS (SELECT 1 FROM tags x WHERE x.id = 1 OR x.id = 2)",
];

const SQLITE_TESTS: &[&str] = &[
    "end = 1",
    "1 = CASE WHEN end THEN match ELSE end END",
    "@.[end] = 1",
    "'\\' <> ''",
    "@.size IS NOT DISTINCT FROM @.size",
    "@.size NOT NULL",
    "@.size < 0x1F",
    "'a' || 'b' LIKE 'a_' ESCAPE '\\'",
];

const POSTGRES_TESTS: &[&str] = &[
    "ARRAY[@.size, 0] && ARRAY[1, 2, 9]::bigint[]",
    "@.size = ANY (ARRAY[1, 2, %])",
    "(ARRAY[1, 2])[1] = 1",
    "$a$ ' or $$ $a$ <> ''",
    "E'\\' or' <> '\\'",
    "e'a'\n'\\' or' <> ''",
    "'{\"a\": 1}'::jsonb ? 'a'",
    "@.size IS DISTINCT FROM 0",
    "@.size |/* ' */ 0 > 0",
    "'a' || 'b' = 'ab'",
];

const MYSQL_TESTS: &[&str] = &[
    "end = 1",
    "1 = CASE WHEN end THEN end ELSE end END",
    "@.`end` = 1",
    "'\\' or' <> \"\\\" or\"",
    "@.size > 0--1 - 1",
    "@.size < 0x1F",
    "left('ab', 1) = 'a'",
    "{d '2026-01-05'} IS NOT NULL",
    "(@.size < 0 XOR @.size > 0)",
];

impl Draw<'_> {
    /// A condition that joins a filter on the row to other tests.
    pub fn condition(&mut self, alias: &str, depth: u8) {
        self.condition_about(alias, alias, depth);
    }

    /// `filtered` is the name that the filter gets, and `row` the one that the other tests read.
    pub fn condition_about(&mut self, filtered: &str, row: &str, depth: u8) {
        self.among_tests(row, &mut |draw| match draw.rng.u8(..if depth == 0 { 1 } else { 6 }) {
            1 => draw.enclosed("(", filtered, row, depth, ")"),
            2 => draw.enclosed("CASE WHEN ", filtered, row, depth, " THEN 1 ELSE 0 END = 1"),
            // A MySQL upsert cannot read its row in a subquery.
            3 if !draw.statement.is_upsert => {
                draw.enclosed("EXISTS (SELECT 1 FROM tags y WHERE ", filtered, row, depth, ")");
            }
            _ => {
                let is_view = draw.rng.bool();
                draw.statement.pieces.push(Piece::Filter { alias: filtered.to_owned(), is_view });
            }
        });
    }

    /// A condition that lets a reply in by its note.
    pub fn condition_on_replies(&mut self) {
        let opening = self.pick(&[
            "EXISTS (SELECT 1 FROM notes n WHERE n.id = note_id AND ",
            "note_id IN (SELECT id FROM notes n WHERE ",
        ]);
        self.among_tests("replies", &mut |draw| draw.enclosed(opening, "n", "n", 1, ")"));
    }

    fn enclosed(&mut self, opening: &str, filtered: &str, row: &str, depth: u8, closing: &str) {
        self.text(opening);
        self.condition_about(filtered, row, depth - 1);
        self.text(closing);
    }

    fn among_tests(&mut self, row: &str, filter: &mut dyn FnMut(&mut Self)) {
        if !self.one_in(4) {
            let has_or = self.trap(5);
            self.tests(row, has_or);
            if self.trap(30) {
                self.text(format!(" AND {row}.size BETWEEN 0"));
            }
            self.operator("AND");
        }
        filter(self);
        if self.one_in(3) {
            self.operator("AND");
            // `push_filter` cannot see what follows it.
            let has_or = self.statement.reader == Reader::Permitted && self.trap(4);
            self.tests(row, has_or);
        }
    }

    pub fn tests(&mut self, row: &str, has_or: bool) {
        let count = self.rng.usize(1..=2) + usize::from(has_or);
        let or = if has_or { self.rng.usize(1..count) } else { 0 };
        self.test(row);
        for index in 1..count {
            if index == or {
                self.or()
            } else {
                self.operator("AND")
            }
            self.test(row);
        }
    }

    fn or(&mut self) {
        let odd: &[&str] = match self.server.kind {
            Kind::Sqlite => &[" \u{feff}OR "],
            Kind::Postgres => &[" --\rOR "],
            _ => &[
                " XOR ",
                " || ",
                " /*!50000 OR */ ",
                " /*M! OR */ ",
                " + 0.5OR ",
                " + 1e0OR ",
                " IS NOT NULL OR\x0B",
            ],
        };
        if self.trap(4) {
            let spelling = self.pick(odd);
            return self.text(spelling);
        }
        self.operator("OR");
    }

    /// The word in either case, with spaces or comments around it.
    fn operator(&mut self, word: &str) {
        let mut spaces = vec![" ", " ", " ", " ", "\n", "\t", "/**/", " /* or ' */ ", " -- or '\n"];
        spaces.push(match self.server.kind {
            Kind::Sqlite => " /* /* */ ",
            Kind::Postgres => " /* /* */ or */ ",
            _ => " # or '\n",
        });
        let word = if self.one_in(4) { word.to_lowercase() } else { word.to_owned() };
        let (before, after) = (self.pick(&spaces), self.pick(&spaces));
        self.text(format!("{before}{word}{after}"));
    }

    fn test(&mut self, row: &str) {
        let is_pushed = self.statement.reader == Reader::PushFilter;
        if is_pushed && !self.is(Kind::Postgres) && self.trap(40) {
            return self.misbound_test(row);
        }
        let own = match self.server.kind {
            Kind::Sqlite => SQLITE_TESTS,
            Kind::Postgres => POSTGRES_TESTS,
            _ => MYSQL_TESTS,
        };
        let test = if self.one_in(3) { self.pick(own) } else { self.pick(TESTS) };
        for (index, part) in test.split('%').enumerate() {
            if index > 0 {
                // The other user's id, in case it reaches the filter.
                self.statement.pieces.push(Piece::Value(8));
            }
            self.text(part.replace('@', row));
        }
    }

    /// A test after which the placeholders and the values no longer pair up. It comes before any filter,
    /// since `push_filter` cannot see what follows, and only once, since two could cancel out.
    fn misbound_test(&mut self, row: &str) {
        let is_special = |piece: &Piece| match piece {
            Piece::Text(text) => text.ends_with("<> '"),
            piece => !matches!(piece, Piece::Value(_)),
        };
        let is_too_late = self.statement.pieces.iter().any(is_special);
        let (before, value, after) = match self.rng.u8(..3) {
            _ if is_too_late => ("0 <> ".to_owned(), Piece::Value(8), ""),
            0 => ("'' <> '".to_owned(), Piece::Value(8), "'"),
            1 => (format!("{row}.size <> "), Piece::LateValue(8), ""),
            _ => (format!("({row}.size <> "), Piece::Value(8), " OR ?1 > 0)"),
        };
        self.text(before);
        self.statement.pieces.push(value);
        self.text(after);
    }
}
