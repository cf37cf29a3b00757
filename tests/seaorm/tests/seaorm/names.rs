//! The table, the columns and the key are SeaORM's own.

use permission_core::prelude::*;
use permission_core::sea_query::SqlError;
use sea_orm::sea_query::{Query, SqliteQueryBuilder};
use sea_orm::{IdenStatic, Iterable};

use crate::USER;

/// An entity whose rule reads every column but the key.
macro_rules! entity {
    ($module:ident, $name:literal, ($($options:tt)*), ($($ours:tt)*), $second_key:meta) => {
        #[allow(non_snake_case, deprecated)]
        mod $module {
            use sea_orm::entity::prelude::*;

            #[derive(Clone, Debug, PartialEq, DeriveEntityModel, permission_core::Permissioned)]
            #[sea_orm(table_name = "things", $($options)*)]
            #[permission(name = $name, user = crate::User, $($ours)*)]
            #[permission(anyone(view, when(id > 0 && owner_id > 0 && line_2 > 0 && camelCase > 0)))]
            #[permission(anyone(view, when(r#type > 0 && named > 0 && variant > 0 && _hidden > 0)))]
            #[permission(anyone(change, when(ignored > 0)))]
            pub struct Model {
                #[sea_orm(primary_key, auto_increment = false)]
                pub the_key: i64,
                #[sea_orm($second_key)]
                pub id: i64,
                pub owner_id: i64,
                pub line_2: i64,
                pub camelCase: i64,
                pub r#type: i64,
                #[sea_orm(column_name = "Other Name", default_value = 1)]
                pub named: i64,
                #[sea_orm(enum_name = "OtherVariant")]
                pub variant: i64,
                pub _hidden: i64,
                #[sea_orm(ignore)]
                pub ignored: i64,
            }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    };
}

entity!(plain, "plain", (schema_name = "shop"), (), indexed);
entity!(camel, "camel", (rename_all = "camelCase"), (), indexed);
entity!(shouty, "shouty", (rename_all = "SCREAMING_SNAKE_CASE"), (), indexed);
entity!(lower, "lower", (rename_all = "lowercase"), (), indexed);
entity!(composite, "composite", (), (), primary_key);
entity!(ours, "ours", (rename_all = "camelCase", schema_name = "shop"), (table = "own"), indexed);

fn check<M: Permissioned<User = crate::User>>(perm: Perm<M>) -> String {
    USER.sql_check(perm, 5).unwrap().to_string(SqliteQueryBuilder)
}

fn assert_reads<C: Iterable + IdenStatic>(sql: &str) {
    for (index, column) in C::iter().enumerate() {
        let test = if index == 0 { "= 5" } else { "> 0" };
        let wanted = format!("\"things\".\"{}\" {test}", column.as_str());
        assert!(sql.contains(&wanted), "{wanted} in {sql}");
    }
}

#[test]
fn columns_are_named_as_sea_orm_names_them() {
    assert_reads::<plain::Column>(&check(plain::Model::VIEW));
    assert_reads::<camel::Column>(&check(camel::Model::VIEW));
    assert_reads::<shouty::Column>(&check(shouty::Model::VIEW));
    assert_reads::<lower::Column>(&check(lower::Model::VIEW));
    assert!(check(plain::Model::VIEW).contains(r#"FROM "shop"."things""#));
}

#[test]
fn our_table_turns_all_of_that_off() {
    let sql = check(ours::Model::VIEW);
    for part in [r#"FROM "own""#, r#""own"."id" = 5"#, r#""own"."owner_id""#, r#""own"."named""#] {
        assert!(sql.contains(part), "{part} in {sql}");
    }
}

#[test]
fn an_ignored_field_has_no_sql() {
    let error = USER.sql_filter(plain::Model::CHANGE).unwrap_err().to_string();
    assert!(error.contains("`Model::ignored`, which is not a column"), "{error}");
}

#[test]
fn a_key_of_two_columns_is_a_pair() {
    let filter = USER.sql_filter(composite::Model::VIEW).unwrap();
    let sql = Query::select().cond_where(filter).to_string(SqliteQueryBuilder);
    assert!(sql.contains(r#""things"."owner_id" > 0"#), "{sql}");
    let error = USER.sql_check(composite::Model::VIEW, 5).unwrap_err();
    assert_eq!(error, SqlError::MissingKey { model: "Model" });
    let sql = USER.sql_check(composite::Model::VIEW, (5, 6)).unwrap().to_string(SqliteQueryBuilder);
    assert!(sql.contains(r#""things"."the_key" = 5 AND "things"."id" = 6"#), "{sql}");
}
