//! Checks in MiniJinja templates.
//!
//! ```standalone_crate
//! use minijinja::{Environment, context};
//! use permission_core::minijinja::{add_template, install, model, user};
//! use permission_core::prelude::*;
//! # #[derive(PermissionUser, serde::Serialize)] struct User { id: i64 }
//!
//! #[derive(Permissioned, serde::Serialize)]
//! #[permission(app = "blog", author)]
//! struct Article { title: String, author: i64 }
//!
//! let mut env = Environment::new();
//! install(&mut env);
//! let source = "{% if user has 'blog.change_article' of it %}Edit {{ it.title }}{% endif %}";
//! add_template(&mut env, "page", source)?;
//!
//! let article = Article { title: "Hello".into(), author: 1 };
//! let context = context! { user => user(Some(User { id: 1 })), it => model(article) };
//! assert_eq!(env.get_template("page")?.render(context)?, "Edit Hello");
//! # Ok::<(), minijinja::Error>(())
//! ```
//!
//! # Conditions that are errors
//!
//! These read as one question and would answer another. Each is a render error that says how to write
//! it, raised when the operand in question is evaluated.
//!
//! | instead of | write |
//! |---|---|
//! | `user has 'p' of a is not none`, or a check before `in`, `not in` or `<` | `a is not none and user has 'p' of a` |
//! | `user has 'p' of a != b`, where `b` is not a boolean | `a != b and user has 'p' of a` |
//! | `user has 'a' or 'b'`, with any parentheses, in either order, with `and` or `else`, or with a variable that holds a permission | `user has 'a' or user has 'b'` |
//! | `user has ('a' and 'b')`, `user has ('a' or 'b')` | `user has 'a' and user has 'b'` |
//! | `user has 'p' of (a and b)`, `user has 'p' of a or b`, where both are models | `user has 'p' of a and user has 'p' of b` |
//!
//! An operand may still be guarded or chosen: `p and user has p`, `not p or user has p`,
//! `user has (p or 'x')`, `user has (c and 'a' or 'b')` and `user has 'p' of (a and a.project)`.
//! A check may be compared with a boolean.

mod check;
mod lints;
mod loader;
mod mistakes;
mod operators;
mod parse;
mod rewrite;
mod scan;
mod tree;
mod values;

use std::borrow::Cow;

use minijinja::{Environment, Error};

pub use self::loader::set_loader;
pub use self::rewrite::Rewriter;
pub use self::values::{ShownModel, TemplateModel, model, models, user};

/// Adds `has_perm(user, perm)` and `has_perm(user, perm, object)`, and the
/// functions that rewritten templates call.
pub fn install(env: &mut Environment<'_>) {
    env.add_function("has_perm", check::has_perm);
    env.add_function(operators::FUNCTION, check::has_operator);
    env.add_function(mistakes::FUNCTION, mistakes::vet_operand);
}

/// Adds a template that may use `has`, `of` and `{% permission %}`.
///
/// # Errors
///
/// If its syntax is wrong.
pub fn add_template<'source>(
    env: &mut Environment<'source>,
    name: impl Into<Cow<'source, str>>,
    source: &str,
) -> Result<(), Error> {
    let source = Rewriter::new(env).rewrite(source).into_owned();
    env.add_template_owned(name, source)
}
