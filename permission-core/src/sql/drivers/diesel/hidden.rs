//! A `Hidden<T>` loads and binds as its `T`.

use std::borrow::Borrow;
use std::marker::PhantomData;

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::deserialize::{self, FromSql, Queryable};
use diesel::expression::{
    AppearsOnTable, AsExpression, Expression, SelectableExpression, TypedExpressionType,
    ValidGrouping, is_aggregate,
};
use diesel::query_builder::{AstPass, QueryFragment, QueryId};
use diesel::serialize::{self, Output, ToSql};
use diesel::sql_types::{HasSqlType, SqlType};

use crate::fields::hidden::Hidden;

impl<T: Queryable<ST, DB>, ST, DB: Backend> Queryable<ST, DB> for Hidden<T> {
    type Row = T::Row;

    fn build(row: T::Row) -> deserialize::Result<Self> {
        T::build(row).map(Self::loaded)
    }
}

impl<T: FromSql<ST, DB>, ST, DB: Backend> FromSql<ST, DB> for Hidden<T> {
    fn from_sql(value: DB::RawValue<'_>) -> deserialize::Result<Self> {
        T::from_sql(value).map(Self::loaded)
    }

    fn from_nullable_sql(value: Option<DB::RawValue<'_>>) -> deserialize::Result<Self> {
        T::from_nullable_sql(value).map(Self::loaded)
    }
}

impl<T: ToSql<ST, DB>, ST, DB: Backend> ToSql<ST, DB> for Hidden<T> {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
        self.expose_unchecked().to_sql(out)
    }
}

/// A bound `Hidden<T>`, which `H` is or refers to. `T`'s own expression would show in `debug_query`.
#[derive(Clone, Debug)]
pub struct HiddenValue<ST, T, H>(H, PhantomData<fn() -> (ST, T)>);

impl<T: AsExpression<ST>, ST: SqlType + TypedExpressionType> AsExpression<ST> for Hidden<T> {
    type Expression = HiddenValue<ST, T, Self>;

    fn as_expression(self) -> Self::Expression {
        HiddenValue(self, PhantomData)
    }
}

impl<T: AsExpression<ST>, ST: SqlType + TypedExpressionType> AsExpression<ST> for &Hidden<T> {
    type Expression = HiddenValue<ST, T, Self>;

    fn as_expression(self) -> Self::Expression {
        HiddenValue(self, PhantomData)
    }
}

impl<ST: SqlType + TypedExpressionType, T, H> Expression for HiddenValue<ST, T, H> {
    type SqlType = ST;
}

impl<ST, T, H, DB> QueryFragment<DB> for HiddenValue<ST, T, H>
where
    T: ToSql<ST, DB>,
    H: Borrow<Hidden<T>>,
    DB: Backend + HasSqlType<ST>,
{
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        out.push_bind_param::<ST, Hidden<T>>(self.0.borrow())
    }
}

impl<ST: QueryId, T, H> QueryId for HiddenValue<ST, T, H> {
    type QueryId = HiddenValue<ST::QueryId, (), ()>;

    const HAS_STATIC_QUERY_ID: bool = ST::HAS_STATIC_QUERY_ID;
}

impl<ST, T, H, Source> AppearsOnTable<Source> for HiddenValue<ST, T, H> where Self: Expression {}

impl<ST, T, H, Source> SelectableExpression<Source> for HiddenValue<ST, T, H> where Self: Expression {}

impl<ST, T, H, GroupBy> ValidGrouping<GroupBy> for HiddenValue<ST, T, H> {
    type IsAggregate = is_aggregate::Never;
}
