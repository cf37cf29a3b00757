//! Why the rules have no SQL form.

use std::fmt;

use crate::reason::Reason;

/// Why there is no filter. Each names what is in the way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SqlError {
    /// The permission is unknown, claimed by two models, or for another user type.
    Permission {
        /// The string.
        name: String,
        /// What is wrong with it.
        reason: Reason,
    },
    /// A struct whose rows are needed has no `table`.
    MissingTable {
        /// The struct.
        model: &'static str,
    },
    /// A struct whose key is needed has neither `id` nor `#[permission(key)]`, or its data layer
    /// declares a key of several columns.
    MissingKey {
        /// The struct.
        model: &'static str,
    },
    /// A custom logic that could grant the permission gave no condition.
    CustomLogic {
        /// The struct that has it.
        model: &'static str,
        /// What the logic describes itself as.
        logic: String,
    },
    /// A custom handler answers for the model.
    CustomHandler {
        /// The struct that has it.
        model: &'static str,
        /// The handler's type.
        handler: &'static str,
    },
    /// An added backend could grant the permission.
    CustomBackend {
        /// The backend's type.
        backend: &'static str,
    },
    /// A call takes a field of the row, so only a check can decide its rule.
    Call {
        /// The struct that has the field.
        model: &'static str,
        /// The call, as it was written.
        call: &'static str,
    },
    /// A list is ordered or filtered by a column that has `read`, and its permission is another one.
    HiddenColumn {
        /// The struct that has the field.
        model: &'static str,
        /// The column, as the caller wrote it.
        column: String,
        /// The field's `read` action.
        action: &'static str,
    },
    /// A list of a model with `read` fields is ordered or filtered by a column that is no field's.
    UnknownColumn {
        /// The struct.
        model: &'static str,
        /// The column, as the caller wrote it.
        column: String,
    },
    /// The statement would pass a limit, so the database never sees it.
    ///
    /// | at most | of |
    /// |---|---|
    /// | 30,000 | bound values in one filter or query |
    /// | 32,766 on SQLite, and else 65,535 | bound values in a statement of yours, with all of its filters |
    /// | 10,000 | distinct tests; a role counts once, however often it is asked |
    /// | 50 | levels of `via`, `is` and `within` in the rules; the rows that a recursion visits do not count |
    /// | 56 and 500 | joins and steps in one recursion |
    /// | 1,000 on SQLite, 2,000 on MySQL and MariaDB, 10,000 on PostgreSQL | table references, where a `WITH` entry counts each time that it is read; `sql_filter` and its kin have SQLite's limit |
    ///
    /// A recursion that another asks under `!` or a `deny`, or beside its own step, is a query of its own.
    /// The database copies that for each reader, so many levels of those reach the last limit. Near 50
    /// levels of `via`, MySQL and MariaDB may refuse a statement themselves, as nested too deep, and so may
    /// SQLite near its limit on tables. MariaDB also refuses more than 64 entries in one `WITH`. It and MySQL
    /// can take over 500 MB for a statement that is within these limits.
    TooLarge {
        /// What it would have too many of.
        what: &'static str,
        /// How many it may have.
        limit: usize,
    },
    /// `via` or `is` leads back to itself under `!` or `all`, by two steps that `&&` joins, or
    /// with no other rule to start from.
    SelfDelegation {
        /// The struct.
        model: &'static str,
    },
    /// A path or a constant cannot be written in SQL.
    Unsupported {
        /// The path or the constant, as it was written.
        operand: &'static str,
        /// Why, and what to do.
        why: String,
    },
}

impl SqlError {
    pub(crate) fn too_many_tests() -> Self {
        Self::TooLarge { what: "tests", limit: super::translate::MAX_TESTS }
    }

    pub(crate) fn too_many_values() -> Self {
        Self::TooLarge { what: "bound values", limit: super::write::MAX_VALUES }
    }

    pub(crate) fn needs_postgres() -> Self {
        Self::unsupported(
            "array",
            "needs PostgreSQL; elsewhere, keep the values in a join table, with `through`",
        )
    }

    pub(crate) fn permission(name: &str, reason: Reason) -> Self {
        Self::Permission { name: name.to_owned(), reason }
    }

    pub(crate) fn unsupported(operand: &'static str, why: impl Into<String>) -> Self {
        Self::Unsupported { operand, why: why.into() }
    }
}

impl fmt::Display for SqlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no SQL filter: ")?;
        match self {
            Self::Permission { name, reason } => write!(f, "for permission {name:?}, {reason}"),
            Self::MissingTable { model } => {
                write!(f, "`{model}` has no table; add `#[permission(table = \"...\")]`")
            }
            Self::MissingKey { model } => {
                write!(
                    f,
                    "`{model}` has no key; call a field `id`, or mark one `#[permission(key)]`; \
                     a key of several columns does not count"
                )
            }
            Self::CustomLogic { model, logic } => write!(
                f,
                "`{logic}` of `{model}` gives no condition; \
                 implement its `sql_condition`, or narrow its `perms`"
            ),
            Self::CustomHandler { model, handler } => {
                write!(f, "the custom handler `{handler}` answers for `{model}`")
            }
            Self::CustomBackend { backend } => write!(f, "the backend `{backend}` could grant it"),
            Self::Call { model, call } => write!(
                f,
                "`{call}` takes a field of `{model}`, and SQL cannot run it; \
                 check the loaded rows, or store its result in a column"
            ),
            Self::SelfDelegation { model } => write!(
                f,
                "`{model}` delegates to itself under `!` or `all`, by two steps that `&&` joins, \
                 or with no other rule to start from"
            ),
            // Quoted and escaped, since a column's name can be anyone's text.
            Self::HiddenColumn { model, column, action } => write!(
                f,
                "the column {column:?} of `{model}` is hidden; only a list for `{action}` may order or filter by it"
            ),
            Self::UnknownColumn { model, column } => write!(
                f,
                "`{model}` has hidden fields, so a list may order or filter only by its other fields, \
                 and {column:?} is none of them"
            ),
            Self::TooLarge { what, limit } => write!(f, "it would have more than {limit} {what}"),
            Self::Unsupported { operand, why } => write!(f, "`{operand}` {why}"),
        }
    }
}

impl std::error::Error for SqlError {}
