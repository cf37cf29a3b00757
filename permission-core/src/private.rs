//! What generated code refers to. Not part of the public API.

pub use core::ops::FnMut;
pub use core::option::Option::{self, None, Some};
pub use core::primitive::{bool, str, u8, u64, usize};
pub use core::result::Result::{self, Err, Ok};

pub use inventory;

pub use crate::Reason;
pub use crate::decide::Verdict;
pub use crate::decide::refusal::RefusalOptions;
pub use crate::doubt::Answer;
pub use crate::extend::builtin::user_path;
pub use crate::guard::arguments::{Argument, NotAnObject, acting_user, reach};
pub use crate::guard::plan::{Mention, Otherwise, Place, Plan, TypeOf, Written, info_of, of_type};
pub use crate::guard::probes::{
    AnyChosenByClient, AnyRouteParameters, ModelWith, Probe, methods as probes,
};
pub use crate::guard::{GuardInfo, GuardRegistration, run};
pub use crate::model::Site;
pub use crate::model::container::Unloaded;
pub use crate::model::field_lookup::LookupRoot;
pub use crate::model::record::{Hop, NotPermissioned, Record, view};
pub use crate::model::table::{Field, Id, Storage, Table};
pub use crate::model::user::{any_group, flag, has_grant, is_set};
pub use crate::model::{ActionsOf, Claims, ModelInfo};
pub use crate::perm::{PermInfo, perm};
pub use crate::registry::Registration;
pub use crate::registry::discovery::{Block, add_block_rule};
pub use crate::registry::slot::Slot;
pub use crate::rule::actor::{
    anyone, as_user, authenticated, group_in, is_foreign_id, names, names_user, oneself, staff,
};
pub use crate::rule::condition::{
    Comparison, and, compare, equal, greater, greater_or_equal, is_some, is_true, less,
    less_or_equal, not, or,
};
pub use crate::rule::custom::{LogicCell, keep_logic, logic};
pub use crate::rule::literal::literal;
pub use crate::rule::operand::operand;
pub use crate::rule::path::{constant, hop, of_object, of_user};
pub use crate::rule::truth::Truth;
pub use crate::rule::via::via;
pub use crate::rule::{NoRules, RuleInfo, RuleKind, Rules, rule};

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
