//! The items that generated code refers to. Not part of the public API.

pub use core::any::{Any, type_name};
pub use core::ops::FnMut;
pub use core::option::Option::{self, None, Some};
pub use core::primitive::{bool, str, u8, u64, usize};
pub use core::result::Result::{self, Err, Ok};
pub use std::string::String;

pub use {inventory, serde};

#[cfg(feature = "_diesel")]
pub use crate::adapters::diesel::{
    DieselColumn, DieselNames, DieselRow, DieselTable, NoDieselColumn, NoDieselRow, diesel_storage,
};
pub use crate::decide::Verdict;
pub use crate::decide::refusal::RefusalOptions;
pub use crate::extend::builtin::user_path;
pub use crate::extend::logic_node::{LogicCell, keep_logic, logic};
pub use crate::fields::compare::{NewKey, is_key_in, is_unchanged};
pub use crate::fields::guards_as_much;
pub use crate::fields::serialize::{Redact, Shown, serialize_field};
pub use crate::guard::arguments::{Argument, NotAnObject, acting_user, reach};
pub use crate::guard::plan::{
    Mention, NoUserType, Otherwise, Place, Plan, TypeOf, Written, info_of, of_type,
};
pub use crate::guard::probes::{
    AnyChosenByClient, AnyRouteParameters, ModelWith, Probe, methods as probes,
};
pub use crate::guard::{GuardInfo, GuardRegistration, run};
pub use crate::lint::{Doubt, TypeBool};
pub use crate::model::Site;
pub use crate::model::binding::{Binder, FieldBinder, ValueProbe};
pub use crate::model::comparison::{Compared, Part};
pub use crate::model::container::{Container, Unloaded};
pub use crate::model::field_lookup::LookupRoot;
#[cfg(feature = "tracing")]
pub use crate::model::id_text::{TextProbe, key_text};
pub use crate::model::id_types::{IdNumber, NumberedId, id_number};
pub use crate::model::kept::KeptFields;
pub use crate::model::key::{ForKey, HasKey, KeyOf, KeyedBy};
pub use crate::model::marks::{Mark, Marks};
pub use crate::model::names::{
    AddRules, Names, has_field_beside_key, is_action, names_of, role_leads_to,
};
pub use crate::model::nesting::{holds_many, holds_some};
pub use crate::model::principals::{
    HasPersonStruct, OwnId, Principals, id_of_person, kind_named, principal_kind,
};
pub use crate::model::record::{Hop, NotPermissioned, Record, view};
pub use crate::model::table::{
    CompositeKey, Embedded, Field, FieldColumns, Id, KeyPart, Link, Mismatch, Reference, Selected,
    Skipped, Storage, Table,
};
pub use crate::model::user::{Scopes, any_group, flag, has_grant, id_of, is_inactive, is_set};
pub use crate::model::{Claims, GuardedField, ModelInfo};
pub use crate::perm::{PermInfo, perm};
pub use crate::reason::Reason;
pub use crate::registry::Registration;
pub use crate::registry::blocks::{BlockRules, Statics, block_grants};
pub use crate::registry::discovery::Block;
pub use crate::rule::actor::{
    anyone, as_user, authenticated, group_in, is_foreign_id, names_user, oneself, staff,
};
pub use crate::rule::by_id::{BareUser, ById, operands};
pub use crate::rule::call::{
    Output, OwnedOutput, argument, arguments, call, call_operand, described, only_struct, with_call,
};
pub use crate::rule::condition::{and, compare, is_some, is_true, not, or};
pub use crate::rule::contains::{Contains, OwnBits, among};
pub use crate::rule::description::{BitTest, Comparison};
pub use crate::rule::element::{is_plain, of_element, some_element};
pub use crate::rule::misleading::{
    constant_texts, has_user_field, holds_users, is_never_asked, is_optional_list,
};
pub use crate::rule::mismatch::{doubt_about, end_of, inside, never};
pub use crate::rule::operand::{field_binder, is_list, number, operand};
pub use crate::rule::path::{
    Path, PathText, asked, constant, given, hop, is_relation_to_many, is_users_relation_to_many,
    leads_to_many, of_object, of_user,
};
pub use crate::rule::principal::{UserField, principal};
pub use crate::rule::role::{Asks, HasRole, has_own_role, has_role};
pub use crate::rule::target::{Compiles, after, target};
pub use crate::rule::truth::Truth;
pub use crate::rule::via::{via, via_itself};
pub use crate::rule::within::within;
pub use crate::rule::{NoRules, RuleInfo, RuleKind, Rules, Test, rule};
pub use crate::testing::assertions::Asserting;

#[cfg(feature = "_sqlx")]
pub use ::sqlx::{Error as SqlxError, FromRow, Row};
#[cfg(feature = "actix-web")]
pub use actix_web::Error as ActixRefusal;
#[cfg(feature = "axum")]
pub use axum::response::ErrorResponse as AxumRefusal;

// Without the feature, the error about the return type shows what is missing.
#[cfg(not(feature = "actix-web"))]
pub type ActixRefusal = EnableTheActixWebFeature;
#[cfg(not(feature = "axum"))]
pub type AxumRefusal = EnableTheAxumFeature;
pub enum EnableTheActixWebFeature {}
pub enum EnableTheAxumFeature {}

#[cfg(feature = "_diesel")]
pub mod diesel {
    pub use diesel::QueryResult;
    pub use diesel::query_builder::AstPass;

    pub use diesel::sql_types::{BigInt, Binary, Integer, SmallInt, Text};

    pub use crate::sql::drivers::diesel::probes::{HasId, IdProbe, NoSuchId, UuidIfAny};
    pub use crate::sql::drivers::diesel::sql::Sql;
}
#[cfg(feature = "_diesel")]
pub use crate::__permission_has_diesel_table as has_diesel_table;
#[cfg(feature = "sqlx-postgres")]
pub use crate::sql::drivers::sqlx::enums::is_stored_by_name;
#[cfg(feature = "_sqlx")]
pub use crate::sql::drivers::sqlx::{KeyFromRow, permitted::private as sqlx};
#[cfg(feature = "_sqlx")]
pub mod columns {
    pub use crate::sql::drivers::sqlx::Backend;
    pub use crate::sql::drivers::sqlx::columns::*;
}
#[cfg(feature = "_skip-passes")]
pub use crate::sql::{
    optimize::pass_names,
    switches::{SWITCHES, Switches},
};
pub use crate::{
    __permission_binder as binder, __permission_diesel_column as diesel_column,
    __permission_diesel_id as diesel_id, __permission_diesel_table as diesel_table,
    __permission_with_sqlx as with_sqlx, __permission_with_tracing as with_tracing,
};

/// Its input, if a feature for sqlx is on.
#[cfg(feature = "_sqlx")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_with_sqlx {
    ($($items:tt)*) => { $($items)* };
}

#[cfg(not(feature = "_sqlx"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_with_sqlx {
    ($($items:tt)*) => {};
}

/// Its input, if the feature `tracing` is on.
#[cfg(feature = "tracing")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_with_tracing {
    ($($items:tt)*) => { $($items)* };
}

#[cfg(not(feature = "tracing"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_with_tracing {
    ($($items:tt)*) => {};
}

/// Builds a `Binder` from a `BinderProbe`, with the parts that the enabled features need.
#[cfg(feature = "_sqlx")]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_binder {
    ($probe:ident) => {
        $probe
            .binder()
            .kept_by($probe.for_keeping().keeper(), $probe.for_digest().digester())
            .with($probe.on::<0>().encoder())
            .with($probe.on::<1>().encoder())
            .with($probe.on::<2>().encoder())
    };
}

#[cfg(all(feature = "_diesel", not(feature = "_sqlx")))]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_binder {
    ($probe:ident) => {
        $probe.binder().kept_by($probe.for_keeping().keeper(), $probe.for_digest().digester())
    };
}

#[cfg(not(feature = "_dialects"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_binder {
    ($probe:ident) => {
        $probe.binder()
    };
}
