//! MariaDB's catalog. Unlike `information_schema`, `SHOW` knows temporary tables.

use sqlx::mysql::MySqlRow;
use sqlx::{AssertSqlSafe, MySql, MySqlConnection, Row};

use super::catalog::{Catalog, ColumnFacts, Family, TableFacts};
use crate::model::binding::Dialect;
use crate::sql::storage::Source;

const NO_SUCH_TABLE: &str = "42S02";

impl Catalog for MySql {
    async fn describe(
        connection: &mut MySqlConnection,
        source: Source,
    ) -> sqlx::Result<Option<TableFacts>> {
        let show = |what| {
            sqlx::raw_sql(AssertSqlSafe(format!("SHOW {what} {}", source.quoted(Dialect::MySql))))
        };
        let rows = match show("FULL COLUMNS FROM").fetch_all(&mut *connection).await {
            Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some(NO_SUCH_TABLE) => {
                return Ok(None);
            }
            rows => rows?,
        };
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
                is_indexed: indexes.clone().next().is_some(),
                is_unique: indexes.any(|(index, .., is_unique)| {
                    *is_unique && entries.iter().filter(|it| it.0 == *index).count() == 1
                }),
                name,
                type_name,
            })
        });
        Ok(Some(TableFacts { is_view, columns: columns.collect::<sqlx::Result<_>>()? }))
    }
}

fn text(row: &MySqlRow, column: &str) -> sqlx::Result<String> {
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
