//! PostgreSQL's catalog.

use super::connection::with_values;
use super::{ColumnFacts, Connection, Family, ForeignKey, Row, RowSecurity, TableFacts, TableName};
use crate::model::binding::Dialect;

const COLUMNS: &str = "
    SELECT a.attname::text, format_type(a.atttypid, a.atttypmod), base.typname::text, base.typcategory::text,
        coalesce(c.collname::text, ''), coalesce(c.collisdeterministic, true)::text,
        (CASE WHEN c.collname = 'default' THEN (SELECT datcollate::text FROM pg_database WHERE datname = current_database())
            ELSE coalesce(c.collname::text, 'C') END NOT IN ('C', 'POSIX', 'ucs_basic', 'C.UTF-8', 'C.utf8', 'pg_c_utf8'))::text,
        (SELECT bool_or(i.indisunique AND i.indnkeyatts = 1) FROM pg_index i
            WHERE i.indrelid = r.oid AND i.indkey[0] = a.attnum AND i.indisvalid AND i.indpred IS NULL)::text,
        (r.relkind IN ('v', 'f'))::text, (CASE WHEN own.typcategory = 'A' THEN format_type(base.oid, NULL) END)::text,
        (own.typcategory = 'A' AND EXISTS (SELECT FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am m ON m.oid = x.relam
            WHERE i.indrelid = r.oid AND m.amname = 'gin' AND i.indisvalid AND i.indpred IS NULL
                AND CASE WHEN base.typcategory = 'S' AND base.typname <> 'text'
                    THEN strpos(pg_get_expr(i.indexprs, r.oid), '(' || quote_ident(a.attname) || ')::text[]') > 0
                    ELSE a.attnum = ANY (i.indkey) END))::text
    FROM pg_class r JOIN pg_attribute a ON a.attrelid = r.oid AND a.attnum > 0 AND NOT a.attisdropped
        JOIN pg_type t ON t.oid = a.atttypid JOIN pg_type own ON own.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
        JOIN pg_type base ON base.oid = CASE own.typcategory WHEN 'A' THEN own.typelem ELSE own.oid END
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
        EXISTS (SELECT FROM behind JOIN pg_class r ON r.oid = behind.id WHERE r.relrowsecurity)::text,
        (row_security_active(to_regclass($1)) AND NOT EXISTS (
            SELECT FROM pg_policy p, unnest(p.polroles) AS role
            WHERE p.polrelid = to_regclass($1) AND p.polpermissive AND p.polcmd IN ('r', '*')
                AND CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END))::text";

/// Without the right to use a schema, asking for one of its tables is an error.
const FOREIGN_KEYS: &str = "
    SELECT own.attname::text, n.nspname::text, r.relname::text, other.attname::text, (cardinality(k.conkey) > 1)::text
    FROM pg_constraint k CROSS JOIN unnest(k.conkey, k.confkey) AS pair(own, other)
        JOIN pg_attribute own ON own.attrelid = k.conrelid AND own.attnum = pair.own
        JOIN pg_attribute other ON other.attrelid = k.confrelid AND other.attnum = pair.other
        JOIN pg_class r ON r.oid = k.confrelid JOIN pg_namespace n ON n.oid = r.relnamespace
    WHERE k.contype = 'f' AND k.conrelid = to_regclass($1) AND has_schema_privilege(n.oid, 'USAGE')";

pub async fn describe<C: Connection>(
    connection: &mut C,
    table: &TableName,
) -> Result<Option<TableFacts>, C::Error> {
    let name = table.quoted(Dialect::Postgres);
    let about = |sql| with_values(sql, [Some(&name), None]);
    let columns = connection.rows(about(COLUMNS)).await?;
    let Some(is_view) = columns.first().map(|column| column.is_set(8)) else { return Ok(None) };
    let facts = connection.rows(about(TABLE)).await?.pop().unwrap_or_default();
    let row_security = match (facts.is_set(1), facts.is_set(2)) {
        (_, true) => RowSecurity::HidesAllRows,
        (true, _) => RowSecurity::MayHideRows,
        _ => RowSecurity::Off,
    };
    let keys = connection.rows(about(FOREIGN_KEYS)).await?;
    let foreign_keys = keys.iter().map(|key| ForeignKey {
        column: key.text(0),
        table: TableName { schema: Some(key.text(1)), name: key.text(2) },
        target: key.text(3),
        is_composite: key.is_set(4),
    });
    Ok(Some(TableFacts {
        identity: facts.text(0),
        row_security,
        exact_collation: "text COLLATE \"C\"",
        foreign_keys: foreign_keys.collect(),
        is_view,
        columns: columns.iter().map(column_facts).collect(),
    }))
}

fn column_facts(row: &Row) -> ColumnFacts {
    let [name, type_name, base, category, collation] = std::array::from_fn(|it| row.text(it));
    let (is_deterministic, orders_by_locale, index) = (row.is_set(5), row.is_set(6), row.flag(7));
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
    let element_type = Some(row.text(9)).filter(|it| !it.is_empty());
    ColumnFacts {
        name,
        type_name,
        family,
        loose_collation,
        orders_by_locale,
        is_indexed: if element_type.is_some() { row.is_set(10) } else { index.is_some() },
        element_type,
        is_unique: index == Some(true),
        needs_prefix: false,
    }
}
