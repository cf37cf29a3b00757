//! The modules of `permission-macros` as an ordinary library.

extern crate proc_macro;

#[path = "../../permission-macros/src/errors.rs"]
pub mod errors;
#[path = "../../permission-macros/src/exercise.rs"]
pub mod exercise;
#[path = "../../permission-macros/src/guard/mod.rs"]
pub mod guard;
#[path = "../../permission-macros/src/logics.rs"]
pub mod logics;
#[path = "../../permission-macros/src/lookup.rs"]
pub mod lookup;
#[path = "../../permission-macros/src/model/mod.rs"]
pub mod model;
#[path = "../../permission-macros/src/permitted/mod.rs"]
pub mod permitted;
#[path = "../../permission-macros/src/rules/mod.rs"]
pub mod rules;
#[path = "../../permission-macros/src/syntax/mod.rs"]
pub mod syntax;
#[path = "../../permission-macros/src/user/mod.rs"]
pub mod user;
#[path = "../../permission-macros/src/warning.rs"]
pub mod warning;
