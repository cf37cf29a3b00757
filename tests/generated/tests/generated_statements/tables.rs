//! The tables, and the user for whom the statements run.

use permission_core::prelude::*;

#[derive(PermissionUser)]
pub struct User {
    pub id: i64,
}

pub const USER: User = User { id: 7 };

/// The two permissions hold on the same rows, one by a column and one by a subquery.
#[derive(Permissioned)]
#[permission(table = "notes", author(view), collaborators(change))]
#[permission(relation(collaborators = User, through = "readers", from = "note_id", to = "user_id"))]
pub struct Note {
    id: i64,
    author_id: i64,
}

/// Every user may see the tags and the codes. A reply is as hidden as its note.
pub fn create(quote: char) -> String {
    let script = "
        CREATE TABLE notes (id BIGINT PRIMARY KEY, author_id BIGINT, size BIGINT, `end` BIGINT, `match` BIGINT);
        INSERT INTO notes VALUES (1, 7, 1, 1, 1), (2, 8, 1, 1, 1), (3, 8, 2, 1, 1), (4, 7, 2, 1, 1), (5, 8, 9, 1, 1);
        CREATE TABLE readers (note_id BIGINT, user_id BIGINT);
        INSERT INTO readers SELECT id, author_id FROM notes;
        CREATE TABLE replies (id BIGINT PRIMARY KEY, note_id BIGINT, size BIGINT, `end` BIGINT, `match` BIGINT);
        INSERT INTO replies SELECT id, id, size, 1, 1 FROM notes;
        CREATE TABLE tags (id BIGINT PRIMARY KEY, author_id BIGINT);
        INSERT INTO tags VALUES (1, 7), (2, 7), (3, 7), (6, 7);
        CREATE TABLE `2fa_codes` (id BIGINT PRIMARY KEY);
        INSERT INTO `2fa_codes` VALUES (1), (2), (4)";
    script.replace('`', &quote.to_string())
}

pub const DROP_HIDDEN_ROWS: &str =
    "DELETE FROM notes WHERE id IN (2, 3, 5); DELETE FROM replies WHERE id IN (2, 3, 5)";

/// A number for each row, which any of the drawn writes changes.
pub fn contents(are_hidden: bool) -> String {
    let ids = if are_hidden { "(2, 3, 5)" } else { "(1, 4)" };
    format!(
        "SELECT id * 1000 + size FROM notes WHERE id IN {ids} \
         UNION ALL SELECT -id * 1000 - size FROM replies WHERE id IN {ids}"
    )
}
