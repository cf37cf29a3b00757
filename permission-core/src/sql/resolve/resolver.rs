//! The one walk over a rule's description.

use std::rc::Rc;

use super::columns::Column;
use super::inputs::InputFinder;
use super::predicate::{Ask, Asked, Reach};
use super::reads::Reads;
use super::storage::{Destination, Field, Values};
use super::tree::{
    Call, CallCondition, Condition, Ending, Hop, Location, NodeId, Operand, Path, Resolved, Root,
    Test, TestKind,
};
use crate::model::any_model::AnyModel;
use crate::model::binding::Holds;
use crate::model::table::Table;
use crate::rule::description::{self as described, Clause, Step};
use crate::sql::SqlError;
use crate::sql::storage::Key;

/// What a test needs of a field.
#[derive(Clone, Copy)]
enum Need {
    PlainValues,
    /// The fields of the structs that it holds.
    Structs(&'static Table),
    /// Whether it holds a struct.
    Presence(Option<&'static Table>),
    /// The ids of the users that it holds.
    Users,
    /// Those ids, which are known to be the stored keys.
    UserKeys(&'static Table),
    /// Its structs as whole values, which SQL does not have.
    Whole(Option<&'static Table>),
}

struct Resolver {
    /// The users' table, and the field of their id.
    users: Option<(&'static Table, &'static str)>,
    is_negated: bool,
    /// What the element of each enclosing closure is, the innermost last.
    elements: Vec<Ending>,
    tests: Vec<Rc<Test>>,
    inputs: InputFinder,
}

pub fn resolve(clause: Clause, model: &'static dyn AnyModel) -> Resolved {
    let users = model.user_id().field;
    let inputs = InputFinder::new(users.map(|(_, id)| id));
    let mut resolver =
        Resolver { users, is_negated: false, elements: Vec::new(), tests: Vec::new(), inputs };
    let condition = resolver.condition(clause);
    let reads = resolver.reads_since(0);
    Resolved { condition, tests: resolver.tests, reads, user_inputs: resolver.inputs.finish() }
}

impl Resolver {
    fn condition(&mut self, clause: Clause) -> Condition {
        let first_test = self.tests.len();
        let kind = match clause {
            Clause::All(parts) => return Condition::All(self.conditions(parts)),
            Clause::Any(parts) => return Condition::Any(self.conditions(parts)),
            Clause::Not(inner) => {
                let outside = std::mem::replace(&mut self.is_negated, true);
                let inner = self.condition(*inner);
                self.is_negated = outside;
                return Condition::Not(inner.into());
            }
            Clause::WithCall(inner, in_memory) => {
                let condition = self.condition(*inner);
                let reads = self.reads_since(first_test);
                let call = CallCondition { id: NodeId::fresh(), condition, reads, in_memory };
                return Condition::WithCall(call.into());
            }
            Clause::Who(who) => TestKind::Who(who),
            Clause::Oneself => TestKind::IsUser(self.user_id_column()),
            Clause::NamesUser { path, holds_id, names } => {
                let path = self.path(path, if holds_id { Need::PlainValues } else { Need::Users });
                TestKind::NamesUser { path, id: self.user_id_column(), names }
            }
            Clause::IsTrue(operand, test) => {
                TestKind::IsTrue(self.operand(operand, Need::Whole), test)
            }
            Clause::IsSome(operand, test) => {
                TestKind::IsSome(self.operand(operand, Need::Presence), test)
            }
            Clause::Compare { left, comparison, right, holds } => {
                let [left, right] = [left, right].map(|side| self.operand(side, Need::Whole));
                TestKind::Compare { left, comparison, right, holds }
            }
            Clause::SomeElement { of, open, clause } => {
                let of = self.operand(of, |table| table.map_or(Need::Whole(None), Need::Structs));
                self.elements.push(of.path.ending);
                self.inputs.enter_closure(&of.path, open);
                let condition = self.condition(*clause);
                self.inputs.leave_closure(&of.path, open);
                self.elements.pop();
                TestKind::SomeElement { of, open, condition }
            }
            Clause::HasRole(reach, role) => self.ask(reach, Asked::Role(role)),
            Clause::Via(reach, pairs) => self.ask(reach, Asked::Via(pairs.into())),
            Clause::Within(parent) => self.ask(parent.reach, Asked::Within(parent.also.into())),
            Clause::Custom(custom) => TestKind::Custom(custom),
        };
        self.inputs.add_test(&kind);
        let mut reads = Reads::of(&kind);
        reads.add(&self.reads_since(first_test));
        let is_in_closure = !self.elements.is_empty();
        let test = Rc::new(Test { kind, is_negated: self.is_negated, is_in_closure, reads });
        self.tests.push(test.clone());
        Condition::Test(test)
    }

    fn conditions(&mut self, clauses: Vec<Clause>) -> Vec<Condition> {
        clauses.into_iter().map(|clause| self.condition(clause)).collect()
    }

    /// What the tests from this index on read.
    fn reads_since(&self, first_test: usize) -> Reads {
        let mut reads = Reads::default();
        self.tests[first_test..].iter().for_each(|test| reads.add(&test.reads));
        reads
    }

    fn user_id_column(&self) -> Result<Column, SqlError> {
        let why = "needs the column of the user's id; derive `PermissionUser`";
        let (users, id) = self.users.ok_or_else(|| SqlError::unsupported("oneself", why))?;
        Ok(Column::of(users, Key::of(users.column_of(id))))
    }

    fn ask(&self, described: described::Reach, asked: Asked) -> TestKind {
        let described::Reach { path, model, open } = described;
        let path = self.path(path, Need::Structs(model.table()));
        let reach = match (&path.root, path.ending) {
            (Root::Object, _) if path.hops.is_empty() => Reach::Object,
            (_, Ending::At(Location::OwnRow)) => Reach::Embedded,
            _ if self.inputs.is_in_user(&path) => Reach::InUser,
            _ if path.needs_database() => Reach::OnlyInDatabase,
            _ => Reach::Related,
        };
        TestKind::Ask { path, open, ask: Ask { asked, model, reach } }
    }

    /// `of_structs` says what is needed of the last field if that holds structs.
    fn operand(
        &self,
        described::Operand { path, binder }: described::Operand,
        of_structs: fn(Option<&'static Table>) -> Need,
    ) -> Operand {
        let need = match binder.holds {
            Holds::Relation(table) => of_structs(table),
            Holds::Ordered | Holds::Other => Need::PlainValues,
        };
        Operand { id: NodeId::fresh(), path: self.path(path, need), binder }
    }

    fn path(&self, path: described::Path, last_need: Need) -> Path {
        let described::Path { text, root, steps, ends_at_users, is_of_kind } = path;
        let root = self.root(root);
        let start = match root {
            Root::Object => Some(Ending::At(Location::OwnRow)),
            Root::Element(outward) => self.elements.iter().nth_back(outward).copied(),
            _ => None,
        };
        let mut ending = start.unwrap_or(Ending::At(Location::Memory));
        let fields = Vec::from_iter(steps.iter().map(|&Step { table, field, is_many, .. }| {
            Field { table, name: field, is_many, path: text }
        }));
        let mut hops = Vec::new();
        for (index, Step { table, open, read, .. }) in steps.into_iter().enumerate() {
            let field = fields[index];
            let need = match fields[index + 1..] {
                [] => last_need,
                [id] if self.stores_user_id(field, id, ends_at_users) => Need::UserKeys(id.table),
                [next, ..] => Need::Structs(next.table),
            };
            let hop = Hop {
                table,
                field: field.name,
                // After a user's stored id, the hop to that id is only taken in memory.
                location: if let Ending::At(location) = ending {
                    location
                } else {
                    Location::Memory
                },
                is_many: field.is_many,
                open,
                read,
                has_no_field: field.has_no_field(),
                is_relation: field.is_stored_elsewhere() || field.is_skipped() || need.has_rows(),
                is_as_stored: field.check_is_as_stored(),
                destination: self.destination(field, need),
                leads_to_users_id: ends_at_users && index + 2 == fields.len()
                    || matches!(need, Need::Users),
            };
            if let Ending::At(_) = ending {
                ending = ending_after(&hop);
            }
            hops.push(hop);
        }
        Path { text, root, hops, ending, is_of_kind }
    }

    fn root(&self, root: described::Root) -> Root {
        match root {
            described::Root::Object => Root::Object,
            described::Root::User => Root::User,
            described::Root::Element(outward) => Root::Element(outward),
            described::Root::Action => Root::Action,
            described::Root::Permission => Root::Permission,
            described::Root::Given(read) => Root::Given(read),
            described::Root::Call(described::Call { run, arguments, reads_object }) => {
                let arguments = arguments
                    .into_iter()
                    .map(|argument| (self.operand(argument.operand, Need::Whole), argument.whole));
                Root::Call(Call { run, arguments: arguments.collect(), reads_object })
            }
        }
    }

    /// Whether `last` is a user's id, which `relation` stores already. A path that names the id itself
    /// reads the users' table if there is one, since a key may lead to no row.
    fn stores_user_id(&self, relation: Field, last: Field, ends_at_users: bool) -> bool {
        self.users.is_some_and(|(users, id)| {
            (last.name, last.table.identity) == (id, users.identity)
                && (ends_at_users || users.name.is_none())
                && !relation.embeds(users)
                && relation.holds_user_id(users, id)
        })
    }

    fn destination(&self, field: Field, need: Need) -> Result<Destination, SqlError> {
        Ok(match (need, self.users) {
            (Need::PlainValues, _) => Destination::Values(field.plain_values()?),
            (Need::Whole(_), _) => return Err(SqlError::is_a_struct(field.path)),
            (Need::Structs(table) | Need::Presence(Some(table)), _) if field.embeds(table) => {
                Destination::Embedded
            }
            (Need::Structs(table), _) => Destination::Rows(field.join(table)?),
            (Need::Presence(Some(table)), _) if field.looks_up(table) => {
                Destination::Rows(field.join(table)?)
            }
            (Need::Users, Some((users, id))) if !field.holds_user_id(users, id) => {
                Destination::Rows(field.join(users)?)
            }
            (Need::Presence(_) | Need::Users | Need::UserKeys(_), _) => {
                Destination::Values(field.foreign_keys()?)
            }
        })
    }
}

impl Need {
    /// Whether the field's structs are rows of their own. One with no table, as in a JSON column, is
    /// loaded with the row around it.
    fn has_rows(self) -> bool {
        match self {
            Self::PlainValues => false,
            Self::Users | Self::Presence(None) | Self::Whole(None) => true,
            Self::Structs(table)
            | Self::UserKeys(table)
            | Self::Presence(Some(table))
            | Self::Whole(Some(table)) => table.name.is_some(),
        }
    }
}

fn ending_after(hop: &Hop) -> Ending {
    match &hop.destination {
        Ok(Destination::Embedded) => Ending::At(hop.location),
        _ if hop.location == Location::Memory && !hop.has_no_field => Ending::At(Location::Memory),
        Ok(Destination::Rows(join)) => Ending::At(Location::Row(join.source)),
        Ok(Destination::Values(Values::Through { table, to, .. })) => {
            Ending::Column { row: Location::Row(*table), name: to.column() }
        }
        Ok(Destination::Values(Values::Column(own) | Values::Array(own))) => {
            Ending::Column { row: hop.row(), name: own.names.column() }
        }
        Err(_) => Ending::At(Location::Memory),
    }
}
