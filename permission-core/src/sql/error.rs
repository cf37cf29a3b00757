//! Why the rules have no SQL form.

use std::fmt;

use crate::reason::Reason;

/// The most distinct tests in a statement's formulas.
pub const MAX_TESTS: usize = 10_000;

/// Every database takes 32,766 bound values, and the caller's query needs some too.
pub const MAX_VALUES: usize = 30_000;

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
    /// A struct whose key is needed has neither `id` nor `#[permission(key)]`. Or its key has several
    /// columns, and one value or one column stands for it.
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
    /// `via` or `is` leads back to itself under `!` or `all`, by two steps that `&&` joins, through a key of
    /// several columns, or with no other rule to start from.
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
        Self::TooLarge { what: "tests", limit: MAX_TESTS }
    }

    pub(crate) fn too_many_values() -> Self {
        Self::TooLarge { what: "bound values", limit: MAX_VALUES }
    }

    pub(crate) fn needs_postgres() -> Self {
        Self::unsupported(
            "array",
            "needs PostgreSQL; elsewhere, keep the values in a join table, with `through`",
        )
    }

    pub(crate) fn not_loaded(path: &'static str) -> Self {
        Self::unsupported(path, "is not loaded")
    }

    pub(crate) fn is_a_struct(path: &'static str) -> Self {
        Self::unsupported(path, "is a struct; compare one of its fields")
    }

    pub(crate) fn call_on_related_row(model: &str, call: &'static str) -> Self {
        let why = format!(
            "takes a field of a related `{model}`, which only the database has; store its result in a \
             column, such as a generated one, and name that in the rule"
        );
        Self::unsupported(call, why)
    }

    pub(crate) fn needs_loaded_user(operand: &'static str, what: &str) -> Self {
        Self::unsupported(operand, format!("{what}; only a check of a loaded user can decide that"))
    }

    /// The message without its opening words.
    pub(crate) fn cause(&self) -> impl fmt::Display {
        Cause(self)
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
        write!(f, "no SQL filter: {}", self.cause())
    }
}

struct Cause<'a>(&'a SqlError);

impl fmt::Display for Cause<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            SqlError::Permission { name, reason } => write!(f, "for permission {name:?}, {reason}"),
            SqlError::MissingTable { model } => write!(
                f,
                "`{model}` has no table; add `#[permission(table = \"...\")]`, or if it is stored as \
                 JSON, copy the value to a generated column, and name that in the rule"
            ),
            SqlError::MissingKey { model } => {
                write!(
                    f,
                    "`{model}` has no key, or has several columns in it where one is given; mark each field of \
                     its primary key `#[permission(key)]`, and give them all: a tuple of values, or a \
                     relation such as `fk = (\"tenant_id\", \"client_id\")`"
                )
            }
            SqlError::CustomLogic { model, logic } => write!(
                f,
                "`{logic}` of `{model}` gives no condition; \
                 implement its `sql_condition`, or narrow its `perms`"
            ),
            SqlError::CustomHandler { model, handler } => {
                write!(f, "the custom handler `{handler}` answers for `{model}`")
            }
            SqlError::CustomBackend { backend } => {
                write!(f, "the backend `{backend}` could grant it")
            }
            SqlError::Call { model, call } => write!(
                f,
                "`{call}` takes a field of `{model}`, and SQL cannot run it; \
                 check the loaded rows, or store its result in a column"
            ),
            SqlError::SelfDelegation { model } => write!(
                f,
                "`{model}` delegates to itself under `!` or `all`, by two steps that `&&` joins, \
                 through a key of several columns, or with no other rule to start from"
            ),
            // Quoted and escaped, since a column's name can be anyone's text.
            SqlError::HiddenColumn { model, column, action } => write!(
                f,
                "the column {column:?} of `{model}` is hidden; only a list for `{action}` may order or filter by it"
            ),
            SqlError::UnknownColumn { model, column } => write!(
                f,
                "`{model}` has hidden fields, so a list may order or filter only by its other fields, \
                 and {column:?} is none of them"
            ),
            SqlError::TooLarge { what, limit } => {
                write!(f, "it would have more than {limit} {what}")
            }
            SqlError::Unsupported { operand, why } => write!(f, "`{operand}` {why}"),
        }
    }
}

impl std::error::Error for SqlError {}
