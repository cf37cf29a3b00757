//! What the later stages ask about a formula, computed once for each node.

use super::{Formula, Node, Term};

/// The user's row lies outside all others.
const REACH_OF_USER: usize = usize::MAX;

#[derive(Clone, Copy, Default)]
pub struct Facts {
    /// How many subqueries it has, where a shared part counts each time that it is reached.
    pub subqueries: usize,
    /// How many of the rows around it are within its reach: 1 if it reads only the nearest.
    pub reach: usize,
    pub has_member: bool,
    pub has_custom: bool,
    /// It holds only on rows that lead to the user, so indexes find them from the user's values.
    pub starts_at_user: bool,
}

impl Facts {
    pub(super) fn of(node: &Node, is_about_users: bool, facts: impl Fn(Formula) -> Self) -> Self {
        let parts = || node.parts().iter().map(|part| facts(*part));
        let all = parts().fold(Self::default(), |all, part| Self {
            subqueries: all.subqueries.saturating_add(part.subqueries),
            reach: all.reach.max(part.reach),
            has_member: all.has_member || part.has_member,
            has_custom: all.has_custom || part.has_custom,
            starts_at_user: all.starts_at_user || part.starts_at_user,
        });
        let reach = |term: &Term| match term.first() {
            Term::Column(column) => column.row + 1,
            Term::Value { .. } => 0,
            Term::User(_) | Term::Tuple(_) => REACH_OF_USER,
        };
        match node {
            Node::Constant(_) | Node::All(_) => all,
            Node::IsTrue(term) | Node::IsPresent(term) => Self { reach: reach(term), ..all },
            Node::Custom(row, _) => Self { reach: row + 1, has_custom: true, ..all },
            Node::Compare(compare) | Node::Overlaps(compare) => Self {
                reach: compare.right.iter().map(reach).fold(reach(&compare.left), usize::max),
                starts_at_user: compare.compares_with_user,
                // Like a relation, a GIN index gives the rows in no order.
                subqueries: matches!(node, Node::Overlaps(_)).into(),
                ..all
            },
            Node::Any(_) => Self { starts_at_user: parts().all(|it| it.starts_at_user), ..all },
            Node::Not(_) => Self { starts_at_user: false, ..all },
            Node::Related(link, _) => Self {
                subqueries: all.subqueries.saturating_add(1),
                reach: reach(&link.from).max(all.reach.saturating_sub(1)),
                ..all
            },
            // No index leads from an element to its row.
            Node::SomeElement(array, _) => Self {
                reach: reach(array).max(all.reach.saturating_sub(1)),
                starts_at_user: false,
                ..all
            },
            Node::Member(term, _) => Self {
                subqueries: 1,
                // Its definitions may be unfinished, so it is not known yet whether they read the user.
                reach: if is_about_users { REACH_OF_USER } else { reach(term) },
                has_member: true,
                starts_at_user: true,
                ..all
            },
            Node::Defined(..) => Self { starts_at_user: true, ..all },
        }
    }

    pub fn has_subquery(self) -> bool {
        self.subqueries > 0
    }

    /// True of each formula that has a [`Term::User`], in its definitions too, and perhaps of others.
    pub fn may_read_user(self) -> bool {
        self.reach > REACH_OF_USER / 2
    }

    /// Whether it reads no row but the nearest, so that the rows which pass it are one set.
    pub fn is_closed(self) -> bool {
        self.reach <= 1
    }
}
