//! Finding the objects that a rule asks about: in memory as far as they are loaded, and then in the database.

use std::any::Any;
use std::ops::ControlFlow::{self, Continue};

use super::answers::{Oracle, label};
use crate::decide::Scope;
use crate::model::table::Table;
use crate::model::user::AnyUser;
use crate::perm::Permission;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::Opener;
use crate::sql::formula::Formula;
use crate::sql::request::ChainLink;
use crate::sql::resolve::columns::{Holder, KeyField};
use crate::sql::resolve::predicate::{Ask, Predicate};
use crate::sql::resolve::storage::{Destination, Join, Values};
use crate::sql::resolve::tree::{Condition, Hop, Path, Resolved, Root, TestKind};
use crate::sql::storage::{Key, Source};
use crate::sql::translate::decision::Translator;
use crate::sql::translate::nodes::Translated;
use crate::sql::translate::subject::Subject;

/// MySQL joins at most 61 tables.
const MAX_LINKS: usize = 48;

#[derive(Clone)]
pub struct Object<'a> {
    pub place: Place<'a>,
    /// The path to it from the explanation's own object, or from the user.
    pub path: String,
    /// Where the part of that begins which a report shows.
    shown_from: usize,
}

#[derive(Clone)]
pub enum Place<'a> {
    /// If it `is_stored`, what it has not loaded is in the database.
    Value { value: &'a dyn Any, is_stored: bool },
    /// The rows that the links lead to, from these fields of a value.
    Rows { value: &'a dyn Any, fields: &'a [KeyField], links: Vec<ChainLink> },
}

/// An `is`, a `via` or a `within`, with the whole path to its objects, through any closures around it.
pub struct Way<'r> {
    /// The path whose root it starts at, and what finds the structs in that root.
    start: (&'r Path, Opener),
    /// Each hop, with what finds the structs in its field.
    hops: Vec<(&'r Hop, Opener)>,
    pub ask: &'r Ask,
}

/// What is sought at a way's end.
#[derive(Clone, Copy)]
pub struct Goal {
    pub predicate: Predicate,
    /// Whether rows may be passed over that lead to no object on which it holds.
    pub wants_yes: bool,
}

#[derive(Clone, Copy)]
pub struct Walk<'a, 'u> {
    pub oracle: &'a Oracle<'a, 'u>,
    pub user: Option<&'a dyn AnyUser>,
}

type Visit<'a> = &'a mut dyn FnMut(&Object<'_>) -> ControlFlow<()>;

impl<'a> Object<'a> {
    pub fn of(value: &'a dyn Any) -> Self {
        Self { place: Place::Value { value, is_stored: true }, path: String::new(), shown_from: 0 }
    }

    /// The same object, as the one that the names of others start from.
    pub fn as_origin(&self) -> Self {
        Self { shown_from: self.path.len(), ..self.clone() }
    }

    pub fn name(&self) -> String {
        let name = self.path[self.shown_from..].trim_start_matches('.');
        if name.is_empty() { "self" } else { name }.to_owned()
    }

    fn child<'c>(&self, place: Place<'c>, field: &str, index: Option<usize>) -> Object<'c> {
        let index = index.map(|index| format!("[{index}]")).unwrap_or_default();
        Object { place, path: format!("{}.{field}{index}", self.path), shown_from: self.shown_from }
    }
}

impl<'r> Way<'r> {
    pub fn all_of(rule: &'r Resolved) -> Vec<Self> {
        let mut ways = Vec::new();
        Self::collect(&rule.condition, &[], &mut ways);
        ways
    }

    /// `closures` has the path of each `any` around the condition, the innermost last.
    fn collect(condition: &'r Condition, closures: &[(&'r Path, Opener)], ways: &mut Vec<Self>) {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| Self::collect(part, closures, ways));
            }
            Condition::Not(inner) => Self::collect(inner, closures, ways),
            Condition::WithCall(call) => Self::collect(&call.condition, closures, ways),
            Condition::Test(test) => match &test.kind {
                TestKind::SomeElement { of, open, condition } => {
                    Self::collect(condition, &[closures, &[(&of.path, *open)]].concat(), ways);
                }
                TestKind::Ask { path, open, ask } => {
                    ways.extend(Self::to((path, *open), closures, ask))
                }
                _ => {}
            },
        }
    }

    fn to(
        (path, open): (&'r Path, Opener),
        closures: &[(&'r Path, Opener)],
        ask: &'r Ask,
    ) -> Option<Self> {
        let mut openers = path.hops.iter().map(|hop| hop.open).chain([open]);
        let first = openers.next()?;
        let mut way = match path.root {
            Root::Element(outward) => {
                let index = closures.len().checked_sub(outward + 1)?;
                Self::to(closures[index], &closures[..index], ask)?
            }
            _ => Self { start: (path, first), hops: Vec::new(), ask },
        };
        way.hops.extend(path.hops.iter().zip(openers));
        Some(way)
    }
}

impl Walk<'_, '_> {
    /// Visits the objects at the way's end. `perm` is the permission that its rule is asked about.
    pub fn each(
        self,
        way: &Way<'_>,
        object: &Object<'_>,
        goal: Goal,
        perm: Permission,
        visit: Visit<'_>,
    ) -> ControlFlow<()> {
        let ((path, open), mut flow) = (way.start, Continue(()));
        let mut from = |root: &dyn Any, name: &str| {
            open(root, &mut |value| {
                let place = Place::Value { value, is_stored: false };
                let path = format!("{}.{name}", object.path);
                if flow.is_continue() {
                    flow = self.along(
                        &Object { place, path, shown_from: object.path.len() },
                        &way.hops,
                        goal,
                        visit,
                    );
                }
            });
        };
        match &path.root {
            Root::Object => return self.along(object, &way.hops, goal, visit),
            Root::User => self.user.into_iter().for_each(|user| from(user, "user")),
            Root::Given(read) => read(&mut |value| from(value, path.text)),
            Root::Call(call) => {
                let value =
                    if let Place::Value { value, .. } = object.place { Some(value) } else { None };
                let question =
                    AnyQuestion { principal: self.user, perm, scope: Scope::of_optional(value) };
                (call.run)(&question, &mut |value| from(value, path.text));
            }
            Root::Element(_) | Root::Action | Root::Permission => {}
        }
        flow
    }

    fn along(
        self,
        object: &Object<'_>,
        hops: &[(&Hop, Opener)],
        goal: Goal,
        visit: Visit<'_>,
    ) -> ControlFlow<()> {
        self.oracle.may_go_on()?;
        let [(hop, open), rest @ ..] = hops else { return visit(object) };
        if let Place::Value { value, is_stored } = object.place {
            let (mut flow, mut index) = (Continue(()), 0);
            let is_empty =
                Subject::Value { value, table: hop.table, is_stored }.is_empty(hop.field);
            let is_loaded = (hop.read)(value).filter(|_| !is_empty).is_some_and(|field| {
                open(field, &mut |value| {
                    let child = object.child(
                        Place::Value { value, is_stored },
                        hop.field,
                        hop.is_many.then_some(index),
                    );
                    index += 1;
                    if flow.is_continue() {
                        flow = self.along(&child, rest, goal, visit);
                    }
                })
            });
            if is_loaded || index > 0 || !is_stored && !hop.has_no_field {
                return flow;
            }
        }
        match (&hop.destination, &object.place) {
            (Ok(Destination::Embedded), Place::Rows { .. }) => {
                self.along(&object.child(object.place.clone(), hop.field, None), rest, goal, visit)
            }
            (Ok(Destination::Rows(join)), _) => {
                self.through(object, (hop, join), rest, goal, visit)
            }
            _ => Continue(()),
        }
    }

    /// Goes on from each related row that leads to the goal.
    fn through(
        self,
        object: &Object<'_>,
        (hop, join): (&Hop, &Join),
        rest: &[(&Hop, Opener)],
        goal: Goal,
        visit: Visit<'_>,
    ) -> ControlFlow<()> {
        let Some(place) = object.place.joined(join) else { return Continue(()) };
        let fields = String::from_iter(rest.iter().map(|(hop, _)| format!(".{}", hop.field)));
        let about = format!("{}.{}[]{fields} {}", object.path, hop.field, label(goal.predicate));
        let rows = self.oracle.rows(about, &place, join.table, &|translator, row| {
            [Some(goal.predicate), None].map(|it| leads_to(translator, row, rest, it)).into()
        });
        let is_many = hop.is_many || !join.is_to_one || !matches!(join.from, Values::Column(_));
        for (index, row) in rows.iter().enumerate().take(if is_many { usize::MAX } else { 1 }) {
            if row[usize::from(!goal.wants_yes)].is_yes() {
                let index = is_many.then_some(index);
                self.along(&object.child(place.at(index), hop.field, index), rest, goal, visit)?;
            }
        }
        Continue(())
    }
}

impl<'a> Place<'a> {
    /// All rows that the join finds from here. `None` if SQL cannot follow it.
    fn joined(&self, join: &'a Join) -> Option<Self> {
        let (column, through) = match &join.from {
            Values::Column(column) => (column, None),
            Values::Through { key, table, from, to } => (key, Some((*table, *from, *to))),
            Values::Array(_) => return None,
        };
        let link = |from, source: Source, key: Key| ChainLink {
            from,
            source,
            key,
            order: Vec::new(),
            position: None,
        };
        let (value, fields, mut links) = match (self, &column.holder) {
            (Self::Rows { value, fields, links }, _) => (*value, *fields, links.clone()),
            (Self::Value { value, .. }, Ok(Holder::Fields(fields))) => {
                (*value, &fields[..], Vec::new())
            }
            (Self::Value { value, .. }, Ok(Holder::StoredRow { own_key, source, key })) => {
                (*value, &own_key[..], vec![link(None, *source, *key)])
            }
            (Self::Value { .. }, Err(_)) => return None,
        };
        let mut from = (!links.is_empty()).then_some(column.names);
        if let Some((table, key, to)) = through {
            links.push(link(from, table, key));
            from = Some(to);
        }
        let order = join.table.primary_key().map(|key| key.columns().to_vec()).unwrap_or_default();
        links.push(ChainLink { order, ..link(from, join.source, join.key) });
        (links.len() <= MAX_LINKS).then_some(Self::Rows { value, fields, links })
    }

    /// One of the rows. `None` is the only one.
    fn at(&self, position: Option<usize>) -> Self {
        let mut place = self.clone();
        if let Self::Rows { links, .. } = &mut place
            && let Some(last) = links.last_mut()
        {
            last.position = position.map(|position| position as u64);
        }
        place
    }
}

/// Whether the hops lead to an object, on which the predicate holds if there is one.
fn leads_to(
    translator: Translator<'_>,
    from: Subject<'_>,
    hops: &[(&Hop, Opener)],
    predicate: Option<Predicate>,
) -> Translated {
    let Subject::Row(row, _) = from else { return Ok(Formula::FALSE) };
    let as_struct = |table: &'static Table| Subject::Row(row, table);
    let [(hop, _), rest @ ..] = hops else {
        return predicate
            .map_or(Ok(Formula::TRUE), |it| translator.holds(it, as_struct(it.model().table())));
    };
    match hop.destination.as_ref().map_err(Clone::clone)? {
        Destination::Embedded => leads_to(translator, from, rest, predicate),
        Destination::Rows(join) => translator.builder.join(as_struct(hop.table), join, &|row| {
            leads_to(translator, Subject::Row(row, join.table), rest, predicate)
        }),
        Destination::Values(_) => Ok(Formula::FALSE),
    }
}
