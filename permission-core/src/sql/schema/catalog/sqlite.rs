//! SQLite's catalog.

use super::connection::with_values;
use super::{
    ColumnFacts, Connection, Family, ForeignKey, Index, RowSecurity, TableFacts, TableName,
};
use crate::model::binding::Dialect;
use crate::sql::storage::quoted;
use crate::sql::write::template::Statement;

const TABLE: &str = "SELECT type = 'view', schema, wr, strict FROM pragma_table_list
    WHERE name = $1 COLLATE NOCASE AND schema = coalesce($2, schema) COLLATE NOCASE ORDER BY schema <> 'temp'";

const COLUMNS: &str = "SELECT name, upper(type) FROM pragma_table_xinfo($1, $2)";

/// An integer primary key is in no list of indexes.
const INDEXES: &str = "
    SELECT '', name, 1, 1, pk FROM pragma_table_xinfo($1, $2) WHERE pk > 0
    UNION ALL SELECT 'index ' || l.name, i.name, l.\"unique\", 0, i.seqno
    FROM pragma_index_list($1, $2) l, pragma_index_info(l.name, $2) i WHERE NOT l.partial
    ORDER BY 5";

/// A foreign key that names no column points at the primary key.
const FOREIGN_KEYS: &str = "
    SELECT k.\"from\", k.\"table\",
        coalesce(k.\"to\", (SELECT name FROM pragma_table_xinfo(k.\"table\", $2) WHERE pk = k.seq + 1), ''),
        count(*) OVER (PARTITION BY k.id) > 1
    FROM pragma_foreign_key_list($1, $2) k";

pub async fn describe<C: Connection>(
    connection: &mut C,
    table: &TableName,
) -> Result<Option<TableFacts>, C::Error> {
    let found = with_values(TABLE, [Some(&table.name), table.schema.as_deref()]);
    let Some(found) = connection.rows(found).await?.into_iter().next() else { return Ok(None) };
    let (is_view, schema) = (found.is_set(0), found.text(1));
    let names = [Some(&*table.name), Some(&*schema)];
    let keys = connection.rows(with_values(FOREIGN_KEYS, names)).await?;
    let foreign_keys = keys.iter().map(|key| ForeignKey {
        column: key.text(0),
        table: TableName { schema: Some(schema.clone()), name: key.text(1) },
        target: key.text(2),
        is_composite: key.is_set(3),
    });
    let (foreign_keys, mut columns) = (foreign_keys.collect(), Vec::new());
    for column in connection.rows(with_values(COLUMNS, names)).await? {
        let (name, type_name) = (column.text(0), column.text(1));
        // The catalog has no collations, but a compound query takes that of its first column.
        let probe = format!(
            "SELECT CASE WHEN it = 'A' THEN 'NOCASE' WHEN it = 'a ' THEN 'RTRIM' END \
             FROM (SELECT {} AS it FROM {} WHERE 0 UNION ALL SELECT 'a' LIMIT 1)",
            quoted(&name, Dialect::Sqlite),
            table.quoted(Dialect::Sqlite),
        );
        let collation = connection.rows(Statement::of_text(probe)).await?.pop();
        columns.push(ColumnFacts {
            family: family(&type_name),
            has_numeric_affinity: has_numeric_affinity(&type_name, found.is_set(3)),
            name,
            type_name,
            loose_collation: collation.map(|it| it.text(0)).filter(|it| !it.is_empty()),
            ..ColumnFacts::default()
        });
    }
    let indexes = connection.rows(with_values(INDEXES, names)).await?;
    let mut indexes = Index::merged(indexes.iter().map(Index::of_row));
    for name in ["rowid", "oid", "_rowid_"].map(str::to_owned) {
        // A declared column of one of these names comes first, as it does in a query.
        let is_declared = columns.iter().any(|it| it.name.eq_ignore_ascii_case(&name));
        if is_view || found.is_set(2) || is_declared {
            continue;
        }
        let own = vec![name.clone()];
        indexes.push(Index {
            name: name.clone(),
            columns: own,
            is_unique: true,
            is_primary: false,
        });
        let (type_name, family) = ("INTEGER".to_owned(), Family::Number);
        columns.push(ColumnFacts { name, type_name, family, ..ColumnFacts::default() });
    }
    Ok(Some(TableFacts {
        identity: format!("{schema}.{}", table.name).to_ascii_lowercase(),
        row_security: RowSecurity::Off,
        exact_collation: "COLLATE BINARY",
        foreign_keys,
        indexes,
        is_view,
        is_derived: is_view,
        has_heirs: false,
        may_be_compiled: false,
        columns,
    }))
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

/// A type that those rules do not know, such as `STRING` or `UUID`, has this affinity too.
fn has_numeric_affinity(type_name: &str, is_strict: bool) -> bool {
    let keeps_values =
        type_name.is_empty() || type_name.contains("BLOB") || is_strict && type_name == "ANY";
    family(type_name) != Family::Text && !keeps_values
}
