//! PostgreSQL's catalog.

use sqlx::{PgConnection, Postgres};

use super::catalog::{Catalog, ColumnFacts, Family, TableFacts};
use crate::model::binding::Dialect;
use crate::sql::storage::Source;

const COLUMNS: &str = "
    SELECT a.attname::text, format_type(a.atttypid, a.atttypmod), base.typname::text, base.typcategory::text,
        coalesce(c.collname::text, ''), coalesce(c.collisdeterministic, true),
        CASE WHEN c.collname = 'default' THEN (SELECT datcollate::text FROM pg_database WHERE datname = current_database())
            ELSE coalesce(c.collname::text, 'C') END NOT IN ('C', 'POSIX', 'ucs_basic', 'C.UTF-8', 'C.utf8', 'pg_c_utf8'),
        (SELECT bool_or(i.indisunique AND i.indnkeyatts = 1) FROM pg_index i
            WHERE i.indrelid = r.oid AND i.indkey[0] = a.attnum AND i.indisvalid AND i.indpred IS NULL),
        r.relkind IN ('v', 'f')
    FROM pg_class r JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum > 0 AND NOT a.attisdropped
        JOIN pg_type t ON t.oid = a.atttypid JOIN pg_type base ON base.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
        LEFT JOIN pg_collation c ON c.oid = a.attcollation
    WHERE r.oid = to_regclass($1)";

type Column = (String, String, String, String, String, bool, bool, Option<bool>, bool);

impl Catalog for Postgres {
    async fn describe(
        connection: &mut PgConnection,
        source: Source,
    ) -> sqlx::Result<Option<TableFacts>> {
        let rows: Vec<Column> = sqlx::query_as(COLUMNS)
            .bind(source.quoted(Dialect::Postgres))
            .fetch_all(connection)
            .await?;
        let is_view = rows.first().map(|row| row.8);
        let columns = rows.into_iter().map(
            |(
                name,
                type_name,
                base,
                category,
                collation,
                is_deterministic,
                orders_by_locale,
                index,
                _,
            )| {
                let family = match (&*category, &*base) {
                    ("B", _) => Family::Bool,
                    ("N", _) => Family::Number,
                    ("S", _) => Family::Text,
                    ("E", _) => Family::Enum,
                    (_, "timestamp" | "timestamptz" | "date") => Family::Instant,
                    (_, "uuid") => Family::Uuid,
                    _ => Family::Any,
                };
                let loose_collation = match &*base {
                    "citext" | "bpchar" => Some(type_name.clone()),
                    _ => (!is_deterministic).then_some(collation),
                };
                let (is_indexed, is_unique) = (index.is_some(), index == Some(true));
                ColumnFacts {
                    name,
                    type_name,
                    family,
                    loose_collation,
                    orders_by_locale,
                    is_indexed,
                    is_unique,
                }
            },
        );
        Ok(is_view.map(|is_view| TableFacts { is_view, columns: columns.collect() }))
    }
}
