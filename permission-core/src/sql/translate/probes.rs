//! What a translation has read of the user and of the object, as *probes* that can be run on another.
//!
//! The results of a call's probes are its *shape*. A translation depends on nothing else in memory, so two
//! calls of one shape have the same formulas, and differ only in the values that their probes have bound.

use std::cell::{Cell, RefCell};
use std::mem::Discriminant;
use std::rc::Rc;

use sea_query::Value;

use super::builder::Given;
use super::decision::Translator;
use super::nodes::Translated;
use super::paths::End;
use super::subject::{Subject, User};
use super::value_rows::address;
use crate::decide::Dynamic;
use crate::model::binding::{Bound, Class};
use crate::model::table::Table;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::description::Role;
use crate::rule::truth::Truth;
use crate::sql::formula::{ElementType, Formula};
use crate::sql::resolve::RuleFacts;
use crate::sql::resolve::columns::{Holder, KeyField};
use crate::sql::resolve::tree::{Operand, Path, Root, Test, TestKind};
use crate::sql::values;

/// A longer list would make too many shapes.
const MAX_LISTED_VALUES: usize = 32;

#[derive(Clone)]
pub enum Probe {
    /// Whether the permission is in the user's scopes, and whether they have it without any rule.
    Standing(Permission),
    /// What memory says of each of the permission's rules, on the object.
    Rules(Permission),
    Role(Role),
    /// The result of a test that memory decides.
    Result(Site),
    /// The values in memory that a test compares with stored ones. They are its left side, or its right.
    Values(Site, bool),
    /// A field by which the object finds related rows.
    Key(KeyField),
}

/// A test, and what it was translated for.
#[derive(Clone)]
pub struct Site {
    test: Rc<Test>,
    perm: Permission,
    /// The table of its row. `None` if it is about the object in memory.
    row: Option<&'static Table>,
}

/// One result of a probe.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Fact {
    Is(bool),
    NotLoaded,
    Count(usize),
    Kind(Option<Discriminant<Value>>, Class),
    Elements(ElementType),
}

/// Records the probes of one translation.
#[derive(Default)]
pub struct Trace {
    pub is_on: Cell<bool>,
    pub probes: RefCell<Vec<Probe>>,
    /// Whether the translation has read something that no probe tells.
    pub is_incomplete: Cell<bool>,
    /// For each answer: the permission and the facts from which its tests of the user are made.
    pub answers: RefCell<Vec<(Permission, Rc<RuleFacts>)>>,
}

/// Where a path's values are.
enum Place<'p> {
    Memory,
    Database,
    /// In rows that these fields of the object lead to.
    Behind(&'p [KeyField]),
    /// It depends on what is loaded.
    Either,
}

impl Trace {
    pub fn note(&self, probe: impl FnOnce() -> Probe) {
        if self.is_on.get() {
            let (probe, mut probes) = (probe(), self.probes.borrow_mut());
            if !probes.contains(&probe) {
                probes.push(probe);
            }
        }
    }

    pub fn give_up(&self) {
        self.is_incomplete.update(|is_incomplete| is_incomplete || self.is_on.get());
    }

    /// Notes what the test reads of memory, and translates it.
    pub fn around(
        &self,
        test: &Rc<Test>,
        perm: Permission,
        subject: Subject<'_>,
        translate: impl FnOnce() -> Translated,
    ) -> Translated {
        if !self.is_on.get() {
            return translate();
        }
        let row = if let Subject::Row(_, table) = subject { Some(table) } else { None };
        let site = || Site { test: test.clone(), perm, row };
        let places = Vec::from_iter(
            test.kind.paths().into_iter().map(|(path, _)| place(path, row.is_none())),
        );
        for place in &places {
            match place {
                Place::Behind(fields) => {
                    fields.iter().for_each(|it| self.note(|| Probe::Key(it.clone())))
                }
                Place::Either => self.give_up(),
                Place::Memory | Place::Database => {}
            }
        }
        let in_memory = Vec::from_iter(places.iter().map(|place| matches!(place, Place::Memory)));
        match (&test.kind, &in_memory[..]) {
            (TestKind::Custom(_), _) => self.give_up(),
            (TestKind::IsUser(_), _) if row.is_some() => {}
            (_, [false] | [false, false]) => {}
            // It goes on with the same object, whose rules are probed by themselves.
            (TestKind::Ask { path: Path { root: Root::Object, hops, .. }, .. }, _)
                if hops.is_empty() => {}
            (TestKind::Ask { .. }, _) => self.give_up(),
            // Its closure may name the variable of one around it, which a probe does not have.
            (TestKind::SomeElement { .. }, _) if test.is_in_closure => self.give_up(),
            (_, &[is_left, is_right]) if is_left != is_right => {
                self.note(|| Probe::Values(site(), is_left))
            }
            _ => {
                self.note(|| Probe::Result(site()));
                self.is_on.set(false);
                let formula = translate();
                self.is_on.set(true);
                return formula;
            }
        }
        translate()
    }
}

fn place(path: &Path, is_object_in_memory: bool) -> Place<'_> {
    match (&path.root, path.hops.first()) {
        (Root::Element(_), _) => Place::Database,
        (Root::Object, _) if !is_object_in_memory => Place::Database,
        (Root::Object, Some(first)) if first.has_no_field => {
            let column = first.destination.as_ref().ok().and_then(|it| it.own_column());
            match column.map(|column| &column.holder) {
                Some(Ok(Holder::Fields(fields) | Holder::StoredRow { own_key: fields, .. })) => {
                    Place::Behind(fields)
                }
                _ => Place::Either,
            }
        }
        (Root::Object, _) if path.hops.iter().any(|hop| hop.is_relation) => Place::Either,
        (Root::Call(call), _) if call.reads_object => Place::Either,
        _ if path.needs_database() => Place::Either,
        _ => Place::Memory,
    }
}

pub type WithTranslator<'a> = &'a mut dyn FnMut(Translator<'_>);

/// Runs probes for one call.
pub struct Prober<'a> {
    /// That of the call, in which the values are bound.
    pub translator: Translator<'a>,
    /// Another one for the same user, for the tests that might leave something behind.
    pub scratch: &'a dyn Fn(WithTranslator<'_>),
    pub object: Option<Subject<'a>>,
}

impl Prober<'_> {
    /// `None` if the call has no shape, and must be translated by itself.
    pub fn shape(&self, probes: &[Probe]) -> Option<Vec<Fact>> {
        let mut facts = Vec::with_capacity(2 * probes.len() + 4);
        let builder = self.translator.builder;
        match self.translator.user {
            User::Anonymous => facts.push(Fact::Is(false)),
            User::OtherKind(principal) => {
                facts.push(Fact::Count(principal.kind_of_principal()?.into()))
            }
            User::Loaded(actor) => {
                let id = Given::user_id(&actor.id, actor.class).ok()?;
                facts.extend([Fact::Elements(id.element_type), Fact::Kind(None, id.class)]);
                describe(&id.values, &mut facts)?;
                builder.bind_user_id(&id.values);
            }
            User::Row(_) | User::Unknown => return None,
        }
        if let Some(object @ Subject::Value { value, .. }) = self.object {
            (!object.has_empty_field(&|_| true)).then_some(())?;
            builder.bindings.object.set(Some(address(value)));
        }
        probes.iter().try_for_each(|probe| self.run(probe, &mut facts))?;
        let (sites, mut results) = (|| probes.iter().filter_map(Probe::result_site), Some(()));
        if sites().next().is_some() {
            (self.scratch)(&mut |translator| {
                results = sites().try_for_each(|site| {
                    let result = translator
                        .with_conditions(site.perm, self.subject(site)?, |it| it.test(&site.test));
                    facts.push(Fact::Is(
                        result.ok().filter(|it| it.is_constant())? == Formula::TRUE,
                    ));
                    Some(())
                });
            });
        }
        results.map(|()| facts)
    }

    fn run(&self, probe: &Probe, facts: &mut Vec<Fact>) -> Option<()> {
        let Translator { builder, user, .. } = self.translator;
        let fact = |truth| match truth {
            Truth::Yes | Truth::No => Some(Fact::Is(truth.is_yes())),
            Truth::Unknown(Reason::NotLoaded { .. }) => Some(Fact::NotLoaded),
            Truth::Unknown(_) => None,
        };
        match probe {
            Probe::Standing(perm) => {
                let question = user.question(*perm, Subject::own_row(perm.model().table()));
                let outright = perm
                    .model()
                    .slot()
                    .read(|changes| Dynamic { question, changes }.outright_if(true));
                facts.extend(
                    [outright.is_some(), self.translator.is_out_of_scope(*perm)].map(Fact::Is),
                );
            }
            Probe::Rules(perm) => {
                let (question, mut are_known) = (user.question(*perm, self.object?), Some(()));
                perm.model().slot().read(|changes| {
                    changes.each_rule_for(*perm, &mut |rule| {
                        are_known = are_known
                            .and_then(|()| fact(rule.holds(&question)))
                            .map(|it| facts.push(it));
                    });
                });
                are_known?;
            }
            Probe::Role(role) => {
                facts.push(fact((role.holds)(&user.question(role.model.view(), self.object?)))?)
            }
            Probe::Result(_) => {}
            Probe::Values(site, is_left) => {
                let TestKind::Compare { left, right, .. } = &site.test.kind else { return None };
                self.bind(site, if *is_left { left } else { right }, facts)?;
            }
            Probe::Key(field) => {
                let Subject::Value { value, .. } = self.object? else { return None };
                describe(&builder.bindings.key_values(value, field).ok()?, facts)?;
                builder.bindings.bind_key(value, true, field).ok()?;
            }
        }
        Some(())
    }

    /// Binds the operand's values, if its path has at most one end.
    fn bind(&self, site: &Site, operand: &Operand, facts: &mut Vec<Fact>) -> Option<()> {
        // Its value differs between the places that share it.
        (!matches!(operand.path.root, Root::Action | Root::Permission)).then_some(())?;
        let bindings = &self.translator.builder.bindings;
        let (found, end_count) = (RefCell::new(None), Cell::new(0));
        let keep = |end: End<'_>| {
            end_count.update(|count| count + 1);
            if let End::Value { value, .. } = end {
                found.replace(operand.binder.bind(value, bindings.encoders).ok());
            }
            Ok(Formula::FALSE)
        };
        self.translator
            .with_conditions(site.perm, self.subject(site)?, |it| {
                it.paths.follow(&operand.path, &keep)
            })
            .ok()?;
        facts.push(Fact::Is(end_count.get() == 1));
        if end_count.get() != 1 {
            return (end_count.get() == 0).then_some(());
        }
        let bound = found.into_inner()?;
        facts.extend(bound.first().map(values::element_type).map(Fact::Elements));
        let bound = values::checked(operand.path.text, Ok(bound)).ok()?;
        describe(&bound, facts)?;
        bindings.bind_ahead(operand, site.row.is_none(), &bound);
        Some(())
    }

    fn subject(&self, site: &Site) -> Option<Subject<'_>> {
        site.row.map(Subject::own_row).or(self.object)
    }
}

/// Adds all that a formula may depend on of some bound values.
fn describe(values: &[Bound], facts: &mut Vec<Fact>) -> Option<()> {
    facts.push(Fact::Count(values.len()));
    for value in values {
        facts.push(Fact::Kind(value.kind(), values::class_of(value)));
        if let Bound::Plain(Value::Bool(Some(flag))) = value {
            facts.push(Fact::Is(*flag));
        }
    }
    (values.len() <= MAX_LISTED_VALUES).then_some(())
}

impl Probe {
    fn result_site(&self) -> Option<&Site> {
        if let Self::Result(site) = self { Some(site) } else { None }
    }
}

impl PartialEq for Probe {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Standing(a), Self::Standing(b)) | (Self::Rules(a), Self::Rules(b)) => a == b,
            (Self::Role(a), Self::Role(b)) => a.name == b.name,
            (Self::Result(a), Self::Result(b)) | (Self::Values(a, _), Self::Values(b, _)) => {
                Rc::ptr_eq(&a.test, &b.test)
                    && a.perm == b.perm
                    && a.row.is_some() == b.row.is_some()
            }
            (Self::Key(a), Self::Key(b)) => a.column == b.column,
            _ => false,
        }
    }
}
