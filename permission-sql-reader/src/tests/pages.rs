use crate::Dialect::{self, MySql, Postgres, Sqlite};
use crate::{End, Piece, read_statement};

/// The query of the page's rows, its end and its first column. `@` stands for `may(A::B, t)`.
fn page(sql: &str, dialect: Dialect) -> Option<[String; 3]> {
    let statement = read_statement(&sql.replace('@', "may(A::B, t)"), dialect).unwrap();
    let page = statement.calls.into_iter().find_map(|call| call.page)?;
    let text = |pieces: Vec<Piece>| {
        String::from_iter(pieces.into_iter().map(|piece| match piece {
            Piece::Text(text) => text,
            Piece::Argument(index) => format!("<{index}>"),
        }))
    };
    let end = match page.end {
        End::Rows(rows) => rows.to_string(),
        End::Computed(pieces) => text(pieces),
    };
    Some([text(page.rows), end, page.first_in_order])
}

#[test]
fn a_page_gives_its_rows_and_its_end() {
    for (sql, dialect, expected) in [
        (
            "SELECT id, lower(a) AS b, @ AS c FROM t WHERE a = $1 AND (@) ORDER BY x DESC, id LIMIT 10 OFFSET 5;",
            Postgres,
            ["FROM t WHERE a = $1 AND (TRUE) ORDER BY x DESC, id", "15", "x"],
        ),
        (
            "SELECT t.*, (SELECT count(*) FROM v) n FROM t JOIN u ON u.id = t.u WHERE @ ORDER BY t.x, u.y LIMIT $1",
            Postgres,
            ["FROM t JOIN u ON u.id = t.u WHERE TRUE ORDER BY t.x, u.y", "$1", "x"],
        ),
        (
            "SELECT ?, id AS id FROM t WHERE @ AND a > ? ORDER BY id LIMIT ?",
            Sqlite,
            ["FROM t WHERE TRUE AND a > <1> ORDER BY id", "<2>", "id"],
        ),
        (
            "SELECT * FROM t WHERE @ ORDER BY x LIMIT 20, 10",
            MySql,
            ["FROM t WHERE TRUE ORDER BY x", "30", "x"],
        ),
    ] {
        assert_eq!(page(sql, dialect), Some(expected.map(str::to_owned)), "{sql}");
    }
}

#[test]
fn a_result_that_may_depend_on_later_rows_is_no_page() {
    for sql in [
        "SELECT id FROM t WHERE @ ORDER BY x",
        "SELECT id FROM t WHERE @ LIMIT 5",
        "SELECT DISTINCT x FROM t WHERE @ ORDER BY x LIMIT 5",
        "SELECT id, count(*) OVER () FROM t WHERE @ ORDER BY x LIMIT 5",
        "SELECT 1 + my_sum(x) FROM t WHERE @ ORDER BY x LIMIT 5",
        "SELECT coalesce(max(x), 0) FROM t WHERE @ ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE @ GROUP BY x ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE @ UNION SELECT 1 ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE a OR @ ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE NOT @ ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE @ AND @ ORDER BY x LIMIT 5",
        "SELECT x FROM u WHERE EXISTS (SELECT 1 FROM t WHERE @) ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE EXISTS (SELECT 1 FROM u WHERE @) ORDER BY x LIMIT 5",
        "SELECT -x AS x FROM t WHERE @ ORDER BY x LIMIT 5",
        "SELECT y x FROM t WHERE @ ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE @ ORDER BY 1 LIMIT 5",
        "SELECT x FROM t WHERE @ ORDER BY x, -y LIMIT 5",
        "SELECT t.y FROM t, u WHERE @ ORDER BY t.x, y LIMIT 5",
        "SELECT x FROM t JOIN u ON TRUE WHERE @ ORDER BY u.x LIMIT 5",
        "SELECT x FROM t WHERE random() < 0.5 AND @ ORDER BY x LIMIT 5",
        "SELECT x FROM t WHERE @ ORDER BY x LIMIT 5 + 5",
        "SELECT x FROM t WHERE @ ORDER BY x LIMIT 5 FOR UPDATE SKIP LOCKED",
        "WITH w AS (SELECT 1) SELECT x FROM t WHERE @ ORDER BY x LIMIT 5",
        "DELETE FROM t WHERE @ ORDER BY x LIMIT 5",
    ] {
        for dialect in [Postgres, Sqlite, MySql] {
            assert_eq!(page(sql, dialect), None, "{sql}");
        }
    }
    assert_eq!(page("SELECT x FROM t WHERE @ ORDER BY x LIMIT ? OFFSET ?", MySql), None);
}
