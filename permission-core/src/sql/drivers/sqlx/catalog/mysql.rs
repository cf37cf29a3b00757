//! The catalog of MySQL and MariaDB. Unlike `information_schema`, `SHOW` knows temporary tables.

use sqlx::error::DatabaseError;
use sqlx::mysql::{MySqlDatabaseError, MySqlRow};
use sqlx::{AssertSqlSafe, ColumnIndex, MySql, MySqlConnection, Row};

use super::Catalog;
use crate::model::binding::Dialect;
use crate::sql::schema::catalog::{
    ColumnFacts, Family, ForeignKey, RowSecurity, TableFacts, TableName,
};

const NO_SUCH_TABLE: u16 = 1146;

/// MySQL's answer where the table's schema is missing too.
const NO_SUCH_SCHEMA: u16 = 1049;

/// What a foreign key leads to may be closed to this user.
const ACCESS_DENIED: u16 = 1142;

const SERVER: &str =
    "SELECT version(), coalesce(?, database(), ''), CAST(@@lower_case_table_names AS CHAR)";

const FOREIGN_KEYS: &str = "
    SELECT constraint_name, column_name, referenced_table_schema, referenced_table_name, referenced_column_name
    FROM information_schema.key_column_usage
    WHERE table_schema = ? AND table_name = ? AND referenced_column_name IS NOT NULL";

impl Catalog for MySql {
    async fn describe(
        connection: &mut MySqlConnection,
        table: &TableName,
    ) -> sqlx::Result<Option<TableFacts>> {
        let show = |what| {
            sqlx::raw_sql(AssertSqlSafe(format!("SHOW {what} {}", table.quoted(Dialect::MySql))))
        };
        let rows = match show("FULL COLUMNS FROM").fetch_all(&mut *connection).await {
            Err(sqlx::Error::Database(error)) if is_missing(&*error) => return Ok(None),
            rows => rows?,
        };
        let server = sqlx::query(SERVER).bind(&table.schema).fetch_one(&mut *connection).await?;
        let (is_mariadb, schema) = (text(&server, 0)?.contains("MariaDB"), text(&server, 1)?);
        let identity = format!("{schema}.{}", table.name);
        let identity = if text(&server, 2)? == "0" { identity } else { identity.to_lowercase() };
        let foreign_keys = foreign_keys(connection, &schema, &table.name).await?;
        let is_view =
            show("CREATE TABLE").fetch_one(&mut *connection).await?.try_column("View").is_ok();
        let mut entries = Vec::new();
        for row in show("INDEX FROM").fetch_all(connection).await? {
            let is_first = text(&row, "Seq_in_index")? == "1";
            entries.push((
                text(&row, "Key_name")?,
                text(&row, "Column_name")?,
                is_first,
                text(&row, "Non_unique")? == "0",
            ));
        }
        let columns = rows.iter().map(|row| {
            let (name, type_name, collation) =
                (text(row, "Field")?, text(row, "Type")?, text(row, "Collation")?);
            let mut indexes =
                entries.iter().filter(|(_, column, is_first, _)| *is_first && *column == name);
            let is_exact = collation.is_empty()
                || collation.ends_with("nopad_bin")
                || collation.ends_with("0900_bin");
            Ok(ColumnFacts {
                family: family(&type_name),
                loose_collation: (!is_exact).then_some(collation),
                orders_by_locale: false,
                needs_prefix: type_name.ends_with("text") || type_name.ends_with("blob"),
                is_indexed: indexes.clone().next().is_some(),
                is_unique: indexes.any(|(index, .., is_unique)| {
                    *is_unique && entries.iter().filter(|it| it.0 == *index).count() == 1
                }),
                name,
                type_name,
            })
        });
        Ok(Some(TableFacts {
            identity,
            row_security: RowSecurity::Off,
            exact_collation: if is_mariadb {
                "COLLATE utf8mb4_nopad_bin"
            } else {
                "COLLATE utf8mb4_0900_bin"
            },
            foreign_keys,
            is_view,
            columns: columns.collect::<sqlx::Result<_>>()?,
        }))
    }
}

fn is_missing(error: &dyn DatabaseError) -> bool {
    let number = error.try_downcast_ref().map(MySqlDatabaseError::number);
    matches!(number, Some(NO_SUCH_TABLE | NO_SUCH_SCHEMA | ACCESS_DENIED))
}

async fn foreign_keys(
    connection: &mut MySqlConnection,
    schema: &str,
    table: &str,
) -> sqlx::Result<Vec<ForeignKey>> {
    let rows = sqlx::query(FOREIGN_KEYS).bind(schema).bind(table).fetch_all(connection).await?;
    let names = rows.iter().map(|row| text(row, 0)).collect::<sqlx::Result<Vec<_>>>()?;
    let keys = rows.iter().zip(&names).map(|(row, name)| {
        Ok(ForeignKey {
            column: text(row, 1)?,
            table: TableName { schema: Some(text(row, 2)?), name: text(row, 3)? },
            target: text(row, 4)?,
            is_composite: names.iter().filter(|it| *it == name).count() > 1,
        })
    });
    keys.collect()
}

fn text(row: &MySqlRow, column: impl ColumnIndex<MySqlRow>) -> sqlx::Result<String> {
    row.try_get_unchecked::<Option<String>, _>(column).map(Option::unwrap_or_default)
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
