//! Sets that several parts of one statement read.
//!
//! PostgreSQL sets up every node of a plan on each run, also those that it then skips. So a page
//! names each deep set once, and not anew for its branch, its denies and its answers.

use sea_query::{CommonTableExpression, Expr, ExprTrait, Query, UnionType};

use super::{KEY, Mode, Shape, Writer, union};
use crate::sql::SqlError;
use crate::sql::formula::{Node, Selection, Term};

impl Writer {
    #[cfg(feature = "_sqlx")]
    pub fn begin_sharing(&mut self) {
        let is_postgres = self.dialect == Some(crate::model::binding::Dialect::Postgres);
        self.shared = is_postgres.then(Vec::new);
    }

    /// The entries that the statement's `WITH` must begin with.
    #[cfg(feature = "_sqlx")]
    pub fn take_shared(&mut self) -> impl Iterator<Item = CommonTableExpression> + use<> {
        self.shared.take().into_iter().flatten().map(|(.., entry)| entry)
    }

    /// A probe stays one, since the set may be large, unless a recursion reads its whole set anyway.
    pub(super) fn shares(&self, selection: &Selection, mode: Mode) -> bool {
        let facts = selection.filter.facts();
        self.shared.is_some()
            && self.nesting == 0
            && selection.is_closed()
            && facts.has_subquery
            && facts.starts_at_user
            && (mode.shape != Shape::Probes || facts.has_recursion)
    }

    pub(super) fn among_shared(
        &mut self,
        node: &Node,
        term: &Term,
        selection: &Selection,
        mode: Mode,
    ) -> Result<Expr, SqlError> {
        let origin = Some((std::ptr::from_ref(node).cast(), mode.is_against));
        let name = match self.shared.iter().flatten().find(|entry| entry.0 == origin) {
            Some((_, name, _)) => name.clone(),
            None => {
                let inside = Mode { wanted: true, shape: Shape::Sets, ..mode };
                let set = self.subquery(|writer| {
                    let each = selection.filter.union_parts().into_iter().map(|filter| {
                        writer.select(&Selection { filter, ..selection.clone() }, inside)
                    });
                    Ok(union(each.collect::<Result<Vec<_>, _>>()?, UnionType::All))
                })?;
                let (name, mut entry) = (self.fresh_name(), CommonTableExpression::new());
                entry.table_name(name.clone()).query(set);
                self.shared.get_or_insert_default().push((origin, name.clone(), entry));
                name
            }
        };
        let (term, mut keys) = (self.term(term)?, Query::select().column(KEY).from(name).take());
        Ok(match (mode.shape, mode.wanted) {
            // With `DISTINCT`, the planner expects few enough keys to hash them.
            (Shape::Probes, true) => term.in_subquery(keys.distinct().take()),
            (Shape::Probes, false) => {
                term.in_subquery(keys.distinct().take()).is_not(Expr::Constant(true.into()))
            }
            (_, true) => term.in_subquery(keys),
            (_, false) => Expr::not_exists(keys.cond_where(Expr::col(KEY).eq(term)).take()),
        })
    }
}
