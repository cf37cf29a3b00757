//! SQLite's catalog.

use sqlx::{AssertSqlSafe, Sqlite, SqliteConnection};

use super::catalog::{Catalog, ColumnFacts, Family, TableFacts, quoted};
use crate::model::binding::Dialect;
use crate::sql::storage::Source;

const IS_VIEW: &str = "SELECT type = 'view' FROM pragma_table_list
    WHERE name = ?1 COLLATE NOCASE AND schema = coalesce(?2, schema) COLLATE NOCASE ORDER BY schema <> 'temp'";

/// The last value is NULL without an index, and else whether one is unique. An integer primary key
/// is in no list of indexes.
const COLUMNS: &str = "
    SELECT c.name, upper(c.type),
        CASE WHEN c.pk = 1 AND (SELECT max(pk) FROM pragma_table_xinfo(?1, ?2)) = 1 THEN 1 ELSE (
            SELECT max(l.\"unique\" AND (SELECT count(*) FROM pragma_index_info(l.name, ?2)) = 1)
            FROM pragma_index_list(?1, ?2) l, pragma_index_info(l.name, ?2) i
            WHERE NOT l.partial AND i.seqno = 0 AND i.cid = c.cid) END
    FROM pragma_table_xinfo(?1, ?2) c";

impl Catalog for Sqlite {
    async fn describe(
        connection: &mut SqliteConnection,
        source: Source,
    ) -> sqlx::Result<Option<TableFacts>> {
        let is_view = sqlx::query_scalar(IS_VIEW)
            .bind(source.name)
            .bind(source.schema)
            .fetch_optional(&mut *connection);
        let Some(is_view) = is_view.await? else { return Ok(None) };
        let rows = sqlx::query_as(COLUMNS)
            .bind(source.name)
            .bind(source.schema)
            .fetch_all(&mut *connection);
        let rows: Vec<(String, String, Option<bool>)> = rows.await?;
        let mut columns = Vec::new();
        for (name, type_name, index) in rows {
            // The catalog has no collations, but a compound query takes that of its first column.
            let probe = format!(
                "SELECT CASE WHEN it = 'A' THEN 'NOCASE' WHEN it = 'a ' THEN 'RTRIM' END \
                 FROM (SELECT {} AS it FROM {} WHERE 0 UNION ALL SELECT 'a' LIMIT 1)",
                quoted(&name, Dialect::Sqlite),
                source.quoted(Dialect::Sqlite),
            );
            let loose_collation = sqlx::query_scalar(AssertSqlSafe(probe))
                .persistent(false)
                .fetch_one(&mut *connection)
                .await?;
            let (family, is_indexed, is_unique) =
                (family(&type_name), index.is_some(), index == Some(true));
            columns.push(ColumnFacts {
                name,
                type_name,
                family,
                loose_collation,
                orders_by_locale: false,
                is_indexed,
                is_unique,
            });
        }
        Ok(Some(TableFacts { is_view, columns }))
    }
}

/// By the rules that give a column its affinity.
fn family(type_name: &str) -> Family {
    let has = |parts: &[&str]| parts.iter().any(|part| type_name.contains(part));
    match () {
        () if has(&["INT"]) => Family::Number,
        () if has(&["CHAR", "CLOB", "TEXT"]) => Family::Text,
        () if has(&["REAL", "FLOA", "DOUB", "BOOL", "DECIMAL", "NUMERIC"]) => Family::Number,
        () => Family::Any,
    }
}
