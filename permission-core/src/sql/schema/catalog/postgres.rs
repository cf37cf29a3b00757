//! PostgreSQL's catalog.

use super::connection::with_values;
use super::{
    ColumnFacts, Connection, Family, ForeignKey, Index, Row, RowSecurity, TableFacts, TableName,
};
use crate::model::binding::Dialect;

/// `plain` leads from a column's type, through domains and an array, to the type of its values. Some columns
/// of the catalog are only in some versions, so they are read as JSON.
const COLUMNS: &str = "
    WITH RECURSIVE plain(attnum, id, is_element, depth) AS (
        SELECT attnum, atttypid, false, 0 FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
        UNION ALL SELECT attnum, coalesce(nullif(t.typbasetype, 0), t.typelem), is_element OR t.typbasetype = 0, depth + 1
            FROM plain JOIN pg_type t ON t.oid = plain.id WHERE t.typbasetype <> 0 OR t.typcategory = 'A')
    SELECT a.attname::text, format_type(a.atttypid, a.atttypmod), base.typname::text, base.typcategory::text,
        coalesce(c.collname::text, ''), coalesce(c.collisdeterministic, true)::text,
        (SELECT CASE provider WHEN 'c' THEN locale NOT IN ('C', 'POSIX', 'C.UTF-8', 'C.utf8') ELSE provider = 'i' END FROM (
            SELECT coalesce(to_jsonb(d) ->> 'datlocprovider', 'c'), d.datcollate::text FROM pg_database d
                WHERE d.datname = current_database() AND c.collprovider = 'd'
            UNION ALL SELECT c.collprovider::text, c.collcollate::text WHERE c.collprovider <> 'd') AS it(provider, locale))::text,
        (a.attgenerated = 'v')::text, (CASE WHEN plain.is_element THEN format_type(base.oid, NULL) END)::text,
        (plain.is_element AND EXISTS (
            SELECT FROM pg_index i CROSS JOIN unnest(i.indkey::int2[], i.indclass::oid[]) AS part(attnum, class)
                JOIN pg_opclass o ON o.oid = part.class JOIN pg_am m ON m.oid = o.opcmethod
            WHERE i.indrelid = a.attrelid AND m.amname = 'gin' AND o.opcname = 'array_ops' AND i.indisvalid AND i.indpred IS NULL
                AND CASE WHEN base.typcategory = 'S' AND base.typname <> 'text'
                    THEN strpos(pg_get_expr(i.indexprs, a.attrelid), '(' || quote_ident(a.attname) || ')::text[]') > 0
                    ELSE a.attnum = part.attnum END))::text
    FROM (SELECT DISTINCT ON (attnum) * FROM plain ORDER BY attnum, depth DESC) plain
        JOIN pg_attribute a ON a.attrelid = to_regclass($1) AND a.attnum = plain.attnum
        JOIN pg_type base ON base.oid = plain.id LEFT JOIN pg_collation c ON c.oid = a.attcollation";

/// The table's identity, whether row-level security is on for it or for a table behind it, and
/// whether that leaves the connection's role no row. Then its kind, whether it has heirs, and whether a
/// plan on it may be compiled.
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
                AND CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END))::text,
        own.relkind::text, (own.relkind <> 'p' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = own.oid))::text,
        (pg_jit_available() AND current_setting('jit_above_cost')::float8 >= 0 AND own.relkind IN ('r', 'm')
            AND own.reltuples < 0)::text
    FROM pg_class own WHERE own.oid = to_regclass($1)";

const INDEXES: &str = "
    SELECT i.indexrelid::text, a.attname::text, i.indisunique::text, i.indisprimary::text
    FROM pg_index i CROSS JOIN unnest(i.indkey::int2[]) WITH ORDINALITY AS part(attnum, place)
        LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = part.attnum
    WHERE i.indrelid = to_regclass($1) AND i.indisvalid AND i.indpred IS NULL AND place <= i.indnkeyatts
    ORDER BY place";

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
    if columns.is_empty() {
        return Ok(None);
    }
    let facts = connection.rows(about(TABLE)).await?.pop().unwrap_or_default();
    let row_security = match (facts.is_set(1), facts.is_set(2)) {
        (_, true) => RowSecurity::HidesAllRows,
        (true, _) => RowSecurity::MayHideRows,
        _ => RowSecurity::Off,
    };
    let keys = connection.rows(about(FOREIGN_KEYS)).await?;
    let indexes = connection.rows(about(INDEXES)).await?;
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
        indexes: Index::merged(indexes.iter().map(Index::of_row)),
        is_view: matches!(&*facts.text(3), "v" | "f"),
        is_derived: matches!(&*facts.text(3), "v" | "f" | "m"),
        has_heirs: facts.is_set(4),
        may_be_compiled: facts.is_set(5),
        columns: columns.iter().map(column_facts).collect(),
    }))
}

fn column_facts(row: &Row) -> ColumnFacts {
    let [name, type_name, base, category, collation] = std::array::from_fn(|it| row.text(it));
    let (is_deterministic, orders_by_locale) = (row.is_set(5), row.is_set(6));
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
    let element_type = Some(row.text(8)).filter(|it| !it.is_empty());
    ColumnFacts {
        name,
        type_name,
        family,
        loose_collation,
        orders_by_locale,
        has_gin_index: row.is_set(9),
        element_type,
        is_virtual: row.is_set(7),
        ..ColumnFacts::default()
    }
}
