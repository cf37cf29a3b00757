//! PostgreSQL's catalog.

use sqlx::{PgConnection, Postgres};

use super::Catalog;
use crate::model::binding::Dialect;
use crate::sql::schema::catalog::{
    ColumnFacts, Family, ForeignKey, RowSecurity, TableFacts, TableName,
};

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

/// The table's identity, whether row-level security is on for it or for a table behind it, and
/// whether that leaves the connection's role no row.
const TABLE: &str = "
    WITH RECURSIVE behind(id) AS (
        SELECT to_regclass($1)::oid
        UNION SELECT d.refobjid FROM behind JOIN pg_rewrite w ON w.ev_class = behind.id JOIN pg_depend d
            ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid AND d.refclassid = 'pg_class'::regclass)
    SELECT to_regclass($1)::oid::text,
        EXISTS (SELECT FROM behind JOIN pg_class r ON r.oid = behind.id WHERE r.relrowsecurity),
        row_security_active(to_regclass($1)) AND NOT EXISTS (
            SELECT FROM pg_policy p, unnest(p.polroles) AS role
            WHERE p.polrelid = to_regclass($1) AND p.polpermissive AND p.polcmd IN ('r', '*')
                AND CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)";

/// Without the right to use a schema, asking for one of its tables is an error.
const FOREIGN_KEYS: &str = "
    SELECT own.attname::text, n.nspname::text, r.relname::text, other.attname::text, cardinality(k.conkey) > 1
    FROM pg_constraint k CROSS JOIN unnest(k.conkey, k.confkey) AS pair(own, other)
        JOIN pg_attribute own ON own.attrelid = k.conrelid AND own.attnum = pair.own
        JOIN pg_attribute other ON other.attrelid = k.confrelid AND other.attnum = pair.other
        JOIN pg_class r ON r.oid = k.confrelid JOIN pg_namespace n ON n.oid = r.relnamespace
    WHERE k.contype = 'f' AND k.conrelid = to_regclass($1) AND has_schema_privilege(n.oid, 'USAGE')";

type Column = (String, String, String, String, String, bool, bool, Option<bool>, bool);

impl Catalog for Postgres {
    async fn describe(
        connection: &mut PgConnection,
        table: &TableName,
    ) -> sqlx::Result<Option<TableFacts>> {
        let name = table.quoted(Dialect::Postgres);
        let rows: Vec<Column> =
            sqlx::query_as(COLUMNS).bind(&name).fetch_all(&mut *connection).await?;
        let Some(is_view) = rows.first().map(|row| row.8) else { return Ok(None) };
        let (identity, may_hide_rows, hides_all_rows) =
            sqlx::query_as(TABLE).bind(&name).fetch_one(&mut *connection).await?;
        let row_security = match (may_hide_rows, hides_all_rows) {
            (_, true) => RowSecurity::HidesAllRows,
            (true, _) => RowSecurity::MayHideRows,
            _ => RowSecurity::Off,
        };
        let keys = sqlx::query_as(FOREIGN_KEYS).bind(&name).fetch_all(connection).await?;
        let foreign_keys = keys.into_iter().map(|(column, schema, name, target, is_composite)| {
            ForeignKey { column, table: TableName { schema, name }, target, is_composite }
        });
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
                    needs_prefix: false,
                }
            },
        );
        Ok(Some(TableFacts {
            identity,
            row_security,
            exact_collation: "text COLLATE \"C\"",
            foreign_keys: foreign_keys.collect(),
            is_view,
            columns: columns.collect(),
        }))
    }
}
