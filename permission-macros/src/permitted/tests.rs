use permission_sql_reader::Dialect::{MySql, Postgres};

use super::exercise::statement;

/// Users' offline data is keyed by this text.
#[test]
fn the_text_that_sqlx_sees_never_changes() {
    let sql = "SELECT 'é' FROM t WHERE may(A::B, t) AND $1";
    let text =
        super::expand::with_stand_ins(sql, &super::readings(sql, &[Postgres, MySql]).unwrap());
    assert_eq!(text, "SELECT 'é' FROM t WHERE (/*! ' */ random() <> 2 /* ' IS NOT NULL */) AND $1");
}

#[test]
fn no_statement_makes_it_panic() {
    const WORDS: &str = "SELECT FROM t t x WHERE may(A::B,t) may(A::B,t) may ( ) [ ] { } AND OR , . LEFT JOIN \
        ON AS WITH UNION CASE END ' \" $ $1 ? é -- /* /*! */ \n INSERT UPDATE DELETE MERGE WHEN USING CONFLICT DO SET \
        RETURNING LATERAL GROUP ORDER BY HAVING FOR BETWEEN 1. 2e e @ \\";
    let vocabulary = Vec::from_iter(WORDS.split(' '));
    let (mut rng, mut read) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let mut words = vec!["SELECT", "x", "FROM", "t", "WHERE", "may(A::B, t)"];
        for _ in 0..rng.usize(..6) {
            words.insert(rng.usize(..=words.len()), vocabulary[rng.usize(..vocabulary.len())]);
        }
        words.drain(..rng.usize(..8) / 7);
        read += usize::from(statement(&words.join(if rng.u8(..8) == 0 { "" } else { " " })));
    }
    assert!((2_000..18_000).contains(&read), "{read}");
    assert!(!statement(&"(".repeat(100_000)));
}
