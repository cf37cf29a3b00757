//! SQLite's catalog.

use sqlx::{AssertSqlSafe, Sqlite, SqliteConnection};

use super::Catalog;
use crate::model::binding::Dialect;
use crate::sql::schema::catalog::{
    ColumnFacts, Family, ForeignKey, RowSecurity, TableFacts, TableName,
};
use crate::sql::storage::quoted;

const TABLE: &str = "SELECT type = 'view', schema FROM pragma_table_list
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

/// A foreign key that names no column points at the primary key.
const FOREIGN_KEYS: &str = "
    SELECT k.\"from\", k.\"table\",
        coalesce(k.\"to\", (SELECT name FROM pragma_table_xinfo(k.\"table\", ?2) WHERE pk = k.seq + 1), ''),
        count(*) OVER (PARTITION BY k.id) > 1
    FROM pragma_foreign_key_list(?1, ?2) k";

impl Catalog for Sqlite {
    async fn describe(
        connection: &mut SqliteConnection,
        table: &TableName,
    ) -> sqlx::Result<Option<TableFacts>> {
        let found = sqlx::query_as(TABLE).bind(&table.name).bind(&table.schema);
        let Some((is_view, schema)): Option<(bool, String)> =
            found.fetch_optional(&mut *connection).await?
        else {
            return Ok(None);
        };
        let keys = sqlx::query_as(FOREIGN_KEYS).bind(&table.name).bind(&schema);
        let keys = keys.fetch_all(&mut *connection).await?.into_iter();
        let foreign_keys = keys.map(|(column, name, target, is_composite)| ForeignKey {
            column,
            table: TableName { schema: Some(schema.clone()), name },
            target,
            is_composite,
        });
        let foreign_keys = foreign_keys.collect();
        let rows =
            sqlx::query_as(COLUMNS).bind(&table.name).bind(&schema).fetch_all(&mut *connection);
        let rows: Vec<(String, String, Option<bool>)> = rows.await?;
        let mut columns = Vec::new();
        for (name, type_name, index) in rows {
            // The catalog has no collations, but a compound query takes that of its first column.
            let probe = format!(
                "SELECT CASE WHEN it = 'A' THEN 'NOCASE' WHEN it = 'a ' THEN 'RTRIM' END \
                 FROM (SELECT {} AS it FROM {} WHERE 0 UNION ALL SELECT 'a' LIMIT 1)",
                quoted(&name, Dialect::Sqlite),
                table.quoted(Dialect::Sqlite),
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
                needs_prefix: false,
            });
        }
        Ok(Some(TableFacts {
            identity: format!("{schema}.{}", table.name).to_ascii_lowercase(),
            row_security: RowSecurity::Off,
            exact_collation: "COLLATE BINARY",
            foreign_keys,
            is_view,
            columns,
        }))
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
