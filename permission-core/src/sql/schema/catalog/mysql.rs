//! The catalog of MySQL and MariaDB. Unlike `information_schema`, `SHOW` knows temporary tables.

use super::connection::with_values;
use super::{
    ColumnFacts, Connection, Family, ForeignKey, Index, Row, RowSecurity, TableFacts, TableName,
};
use crate::model::binding::Dialect;
use crate::sql::write::template::Statement;

const SERVER: &str =
    "SELECT version(), coalesce($1, database(), ''), CAST(@@lower_case_table_names AS CHAR)";

/// It has no row for a table that is closed to this user, as one behind a foreign key may be.
const SOME_COLUMN: &str = "SELECT column_name FROM information_schema.columns
    WHERE table_schema = $1 AND table_name = $2 LIMIT 1";

/// Diesel's own driver cannot read `SHOW CREATE TABLE`, whose columns are unknown until it runs.
const VIEW: &str = "SELECT table_name FROM information_schema.tables
    WHERE table_schema = $1 AND table_name = $2 AND table_type = 'VIEW'";

/// In a system-versioned table of MariaDB, this column ends every unique index. It is the same in all
/// current rows.
const ROW_END: &str = "SELECT column_name FROM information_schema.columns
    WHERE table_schema = $1 AND table_name = $2 AND generation_expression = 'ROW END'";

const FOREIGN_KEYS: &str = "
    SELECT constraint_name, column_name, referenced_table_schema, referenced_table_name, referenced_column_name
    FROM information_schema.key_column_usage
    WHERE table_schema = $1 AND table_name = $2 AND referenced_column_name IS NOT NULL";

pub async fn describe<C: Connection>(
    connection: &mut C,
    table: &TableName,
) -> Result<Option<TableFacts>, C::Error> {
    let server = connection.rows(with_values(SERVER, [table.schema.as_deref(), None])).await?;
    let server = server.into_iter().next().unwrap_or_default();
    let (is_mariadb, schema) = (server.text(0).contains("MariaDB"), server.text(1));
    let about = |sql| with_values(sql, [Some(&schema), Some(&table.name)]);
    let show = |what, filter| {
        Statement::of_text(format!("SHOW {what} {}{filter}", table.quoted(Dialect::MySql)))
    };
    let columns = match connection.rows(show("FULL COLUMNS FROM", "")).await {
        Ok(columns) => columns,
        // Diesel does not tell an error's number, so the catalog says whether the table is missing.
        Err(error) => {
            let is_missing =
                connection.rows(about(SOME_COLUMN)).await.is_ok_and(|it| it.is_empty());
            return if is_missing && !schema.is_empty() { Ok(None) } else { Err(error) };
        }
    };
    let keys = connection.rows(about(FOREIGN_KEYS)).await?;
    let views = connection.rows(about(VIEW)).await?;
    // Drivers differ in how they give a number, so the server reads those of an index.
    let mut unique_parts = connection.rows(show("INDEX FROM", " WHERE Non_unique = 0")).await?;
    let other_parts = connection.rows(show("INDEX FROM", " WHERE Non_unique = 1")).await?;
    if is_mariadb {
        for row_end in connection.rows(about(ROW_END)).await? {
            unique_parts.retain(|part| part.named("Column_name") != row_end.text(0));
        }
    }
    let unique_parts = unique_parts.iter().map(|part| index_part(part, true));
    let indexes = unique_parts.chain(other_parts.iter().map(|part| index_part(part, false)));
    let identity = format!("{schema}.{}", table.name);
    Ok(Some(TableFacts {
        identity: if server.text(2) == "0" { identity } else { identity.to_lowercase() },
        row_security: RowSecurity::Off,
        exact_collation: if is_mariadb {
            "COLLATE utf8mb4_nopad_bin"
        } else {
            "COLLATE utf8mb4_0900_bin"
        },
        foreign_keys: keys.iter().map(|key| foreign_key(key, &keys)).collect(),
        indexes: Index::merged(indexes),
        is_view: !views.is_empty(),
        is_derived: !views.is_empty(),
        has_heirs: false,
        may_be_compiled: false,
        columns: columns.iter().map(column_facts).collect(),
    }))
}

fn foreign_key(key: &Row, all: &[Row]) -> ForeignKey {
    ForeignKey {
        column: key.text(1),
        table: TableName { schema: Some(key.text(2)), name: key.text(3) },
        target: key.text(4),
        is_composite: all.iter().filter(|it| it.text(0) == key.text(0)).count() > 1,
    }
}

fn index_part(part: &Row, is_unique: bool) -> Index {
    let (name, columns) = (part.named("Key_name"), vec![part.named("Column_name")]);
    Index { is_primary: name == "PRIMARY", name, columns, is_unique }
}

fn column_facts(column: &Row) -> ColumnFacts {
    let [name, type_name, collation] = ["Field", "Type", "Collation"].map(|it| column.named(it));
    let is_exact =
        collation.is_empty() || collation.ends_with("nopad_bin") || collation.ends_with("0900_bin");
    ColumnFacts {
        family: family(&type_name),
        loose_collation: (!is_exact).then_some(collation),
        needs_prefix: type_name.ends_with("text") || type_name.ends_with("blob"),
        name,
        type_name,
        ..ColumnFacts::default()
    }
}

fn family(type_name: &str) -> Family {
    match type_name.split(['(', ' ']).next().unwrap_or_default() {
        "tinyint" | "smallint" | "mediumint" | "int" | "bigint" | "bit" | "decimal" | "float"
        | "double" => Family::Number,
        "char" | "varchar" | "tinytext" | "text" | "mediumtext" | "longtext" | "enum" => {
            Family::Text
        }
        "datetime" | "timestamp" | "date" => Family::Instant,
        _ => Family::Any,
    }
}
