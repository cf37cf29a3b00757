//! What a rule reads of the user, through all the roles and permissions that it asks.

use std::any::{Any, TypeId};
use std::sync::Arc;

use crate::model::binding::Leaves;
use crate::perm::Permission;
use crate::rule::any_rule::{AnyQuestion, Rule};
use crate::rule::description::{
    Argument, CallRunner, Clause, FieldReader, GivenReader, Opener, Operand, PairTest, Path, Reach,
    Role, Root, Step, Who,
};
use crate::rule::truth::Truth;

/// All but the id and the two flags, by which answers know their user anyway.
#[derive(Default)]
pub struct Inputs {
    pub fields: Vec<Input>,
    pub groups: Vec<String>,
    /// The permissions that a `via` asks, which the user may have been granted.
    pub grants: Vec<Permission>,
    /// A custom logic, handler or backend may read anything.
    pub has_custom_code: bool,
    /// A value of the user is known only by how it compares with one of the object.
    pub reads_object: bool,
    /// A path to a value that cannot be kept, and is compared with one that cannot be found again.
    pub untraceable: Option<&'static str>,
    /// A call with fields of the user, of which neither those nor its result can be kept.
    pub untraceable_call: Option<&'static str>,
}

/// What is read of the values that some hops lead to.
pub struct Input {
    pub hops: Vec<Hop>,
    pub end: End,
}

#[derive(Clone)]
pub enum Hop {
    Open(Opener),
    Field(FieldReader),
}

pub enum End {
    Values(Leaves),
    /// Only the result of a test counts.
    Test(Test),
    /// A value that cannot be kept is known by how it compares with those of a route.
    Compared(PairTest, Route),
    /// A call whose arguments cannot be kept is known by its result.
    Result(CallRunner, Leaves),
    /// What a closure reads of one element.
    Element(Vec<Input>),
}

pub type Test = Arc<dyn Fn(&AnyQuestion<'_>, &dyn Any) -> Truth + Send + Sync>;

/// A path to values that a check can follow again.
#[derive(Clone)]
pub struct Route {
    pub start: Start,
    pub hops: Vec<Hop>,
}

#[derive(Clone)]
pub enum Start {
    Object,
    User,
    Given(GivenReader),
}

struct Search {
    inputs: Inputs,
    /// The roles and permissions that were searched, by model, name and [`Scope::is_own`].
    seen: Vec<(TypeId, &'static str, bool)>,
}

/// Where in a rule or a role the search is.
struct Scope {
    perm: Permission,
    /// Whether the object is the one that is fetched.
    is_own: bool,
    closures: Vec<Closure>,
}

struct Closure {
    /// `Some` if its element is the user's.
    inputs: Option<Vec<Input>>,
    elements: Option<Route>,
}

impl Inputs {
    pub fn of(rule: &Rule<'_>, perm: Permission) -> Self {
        let mut search = Search { inputs: Self::default(), seen: Vec::new() };
        search
            .clause(&rule.test.describe(), &mut Scope { perm, is_own: true, closures: Vec::new() });
        search.inputs
    }
}

impl Search {
    fn clause(&mut self, clause: &Clause, scope: &mut Scope) {
        for (path, leaves) in clause.paths() {
            self.add_links(path, scope);
            self.add_call(path, leaves, scope);
        }
        match clause {
            Clause::Who(Who::InGroup(names)) => self.inputs.groups.extend_from_slice(names),
            Clause::Who(_) | Clause::Oneself | Clause::NamesUser { .. } => {}
            Clause::Custom(_) => self.inputs.has_custom_code = true,
            Clause::All(parts) | Clause::Any(parts) => {
                parts.iter().for_each(|it| self.clause(it, scope))
            }
            Clause::Not(inner) | Clause::WithCall(inner, _) => self.clause(inner, scope),
            Clause::IsTrue(operand, test) | Clause::IsSome(operand, test) => {
                let test = test.clone();
                self.add(&operand.path, None, End::Test(Arc::new(move |_, end| test(end))), scope);
            }
            Clause::Compare { left, right, holds, .. } => {
                let swapped = holds.clone();
                self.compared(left, right, holds.clone(), scope);
                self.compared(right, left, Arc::new(move |a, b| swapped(b, a)), scope);
            }
            Clause::SomeElement { of, open, clause } => {
                let mut elements = scope.route(&of.path);
                elements.iter_mut().for_each(|route| route.hops.push(Hop::Open(*open)));
                let inputs = scope.is_users(&of.path).then(Vec::new);
                scope.closures.push(Closure { inputs, elements });
                self.clause(clause, scope);
                if let Some(inputs) = scope.closures.pop().and_then(|closure| closure.inputs) {
                    self.add(&of.path, Some(*open), End::Element(inputs), scope);
                }
            }
            Clause::HasRole(reach, role) if scope.is_users(&reach.path) => {
                self.add(&reach.path, Some(reach.open), End::Test(has_role(*role)), scope);
            }
            Clause::HasRole(reach, role) => {
                if let Some(mut scope) = self.enter(reach, role.name, scope.perm, scope) {
                    self.clause(&(role.clause)(), &mut scope);
                }
            }
            Clause::Within(reach) => {
                // No role and no action has this name.
                if let Some(mut scope) = self.enter(reach, "", reach.model.view(), scope) {
                    reach
                        .model
                        .each_deny_of_view(&mut |it| self.clause(&it.test.describe(), &mut scope));
                }
            }
            Clause::Via(reach, pairs) => {
                if let Some(&(_, perm)) = pairs.iter().find(|(own, _)| *own == scope.perm.index())
                    && let Some(mut scope) = self.enter(reach, perm.action(), perm, scope)
                {
                    self.inputs.grants.push(perm);
                    perm.model().slot().read(|changes| {
                        changes.each_rule_for(perm, &mut |it| {
                            self.clause(&it.test.describe(), &mut scope)
                        });
                    });
                }
            }
        }
    }

    /// The scope of a role or an action at a path's end. `None` if it was searched before.
    fn enter(
        &mut self,
        reach: &Reach,
        name: &'static str,
        perm: Permission,
        from: &Scope,
    ) -> Option<Scope> {
        let is_own =
            from.is_own && matches!(reach.path.root, Root::Object) && reach.path.steps.is_empty();
        let goal = (reach.model.model_type(), name, is_own);
        (!self.seen.contains(&goal)).then(|| {
            self.seen.push(goal);
            Scope { perm, is_own, closures: Vec::new() }
        })
    }

    fn compared(&mut self, side: &Operand, other: &Operand, holds: PairTest, scope: &mut Scope) {
        let id = scope.perm.model().user_id().field.map(|(_, id)| id);
        let is_id = matches!((&side.path.root, &side.path.steps[..]), (Root::User, [only]) if Some(only.field) == id);
        let end = match scope.route(&other.path) {
            _ if is_id || !scope.is_users(&side.path) => return,
            _ if side.leaves.can_keep() => End::Values(side.leaves.clone()),
            Some(route) => {
                self.inputs.reads_object |= matches!(route.start, Start::Object);
                End::Compared(holds, route)
            }
            None => return self.inputs.untraceable = Some(side.path.text),
        };
        self.add(&side.path, None, end, scope);
    }

    /// Adds an input, if the path is the user's. `open` goes on into the path's end.
    fn add(&mut self, path: &Path, open: Option<Opener>, end: End, scope: &mut Scope) {
        if let (true, Some(inputs)) = (scope.is_users(path), self.inputs_at(&path.root, scope)) {
            inputs
                .push(Input { hops: hops(&path.steps).chain(open.map(Hop::Open)).collect(), end });
        }
    }

    /// Where a path leaves the user for the database, adds the fields by which the rows are found.
    fn add_links(&mut self, path: &Path, scope: &mut Scope) {
        let Some(index) = path.steps.iter().position(Step::has_no_field) else { return };
        let (before, step) = (&path.steps[..index], &path.steps[index]);
        if let Some(inputs) = self.inputs_at(&path.root, scope) {
            inputs.extend(step.table.links.iter().map(|link| {
                Input {
                    hops: hops(before)
                        .chain([Hop::Open(step.open), Hop::Field(Arc::new(link.read))])
                        .collect(),
                    end: End::Values((link.leaves)()),
                }
            }));
        }
    }

    /// Adds the user's fields that a call takes. Its result is the second choice, since it may
    /// change with the time.
    fn add_call(&mut self, path: &Path, result: Option<&Leaves>, scope: &mut Scope) {
        let Root::Call(call) = &path.root else { return };
        let fields =
            || call.arguments.iter().filter(|it| matches!(it.operand.path.root, Root::User));
        if fields().all(|it| it.whole.can_keep()) {
            for Argument { operand, whole } in fields() {
                self.add(&operand.path, None, End::Values(whole.clone()), scope);
                // A list that has a NaN equals no list, so its copy cannot tell what else has changed.
                if operand.leaves.ty != whole.ty && operand.leaves.can_keep() {
                    self.add(&operand.path, None, End::Values(operand.leaves.clone()), scope);
                }
            }
            return;
        }
        match result.filter(|it| it.can_keep() && (scope.is_own || !call.reads_object)) {
            Some(leaves) => {
                self.inputs.reads_object |= call.reads_object;
                let (run, reads_object) = (call.run.clone(), call.reads_object);
                // It may be a related model's call, which cannot take this object.
                let run: CallRunner = Arc::new(move |question, visit| {
                    let object = question.scope.object.filter(|_| reads_object);
                    run(
                        &AnyQuestion {
                            scope: crate::decide::Scope::of_optional(object),
                            ..*question
                        },
                        visit,
                    )
                });
                let end = End::Result(run, leaves.clone());
                self.inputs.fields.push(Input { hops: Vec::new(), end });
            }
            None if call.reads_object => self.inputs.untraceable = Some(path.text),
            None => self.inputs.untraceable_call = Some(path.text),
        }
    }

    /// The inputs of what a path starts at, if that is the user or a part of the user.
    fn inputs_at<'a>(
        &'a mut self,
        root: &Root,
        scope: &'a mut Scope,
    ) -> Option<&'a mut Vec<Input>> {
        match *root {
            Root::User => Some(&mut self.inputs.fields),
            Root::Element(outward) => scope.closures.iter_mut().nth_back(outward)?.inputs.as_mut(),
            _ => None,
        }
    }
}

impl Scope {
    fn is_users(&self, path: &Path) -> bool {
        match path.root {
            _ if path.steps.iter().any(Step::has_no_field) => false,
            Root::User => true,
            Root::Element(outward) => {
                self.closures.iter().nth_back(outward).is_some_and(|it| it.inputs.is_some())
            }
            _ => false,
        }
    }

    fn route(&self, path: &Path) -> Option<Route> {
        let from = |start| Route { start, hops: Vec::new() };
        let mut route = match &path.root {
            Root::Object if self.is_own => from(Start::Object),
            Root::User => from(Start::User),
            Root::Given(read) => from(Start::Given(read.clone())),
            Root::Element(outward) => self.closures.iter().nth_back(*outward)?.elements.clone()?,
            Root::Object | Root::Action | Root::Permission | Root::Call(_) => return None,
        };
        route.hops.extend(hops(&path.steps));
        Some(route)
    }
}

fn hops(steps: &[Step]) -> impl Iterator<Item = Hop> {
    steps.iter().flat_map(|step| [Hop::Open(step.open), Hop::Field(step.read.clone())])
}

/// A role on one of the user's own objects, which memory decides.
fn has_role(role: Role) -> Test {
    Arc::new(move |question, object| {
        (role.holds)(&AnyQuestion { scope: crate::decide::Scope::of(object), ..*question })
    })
}
