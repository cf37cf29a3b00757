//! Noting what one user has for a rule's inputs.

use std::any::Any;

use super::inputs::{End, Hop, Inputs, Route, Start};
use crate::decide::answers::Premise;
use crate::model::kept::{KeptFields, are_the_same};
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::Visitor;
use crate::rule::truth::Truth;
use crate::sql::SqlError;

/// Says whether a value is as it was, in all that a rule reads of it.
type IsSame = Box<dyn Fn(&AnyQuestion<'_>, &dyn Any) -> bool + Send + Sync>;

impl Inputs {
    pub fn record(&self, question: &AnyQuestion<'_>) -> Result<Vec<Premise>, SqlError> {
        let Some(user) = question.user else { return Ok(Vec::new()) };
        // A value that cannot be kept cannot be bound either, so it counts only beside one in memory.
        if let (Some(path), Some(_)) = (self.untraceable, question.scope.object) {
            let why = "cannot be copied, so nothing would tell when it changes; derive `Clone` for its type";
            return Err(SqlError::unsupported(path, why));
        }
        if let Some(call) = self.untraceable_call {
            let why = "takes a field that cannot be copied, so nothing would tell when it changes; \
                       derive `Clone` and `PartialEq` for its type";
            return Err(SqlError::unsupported(call, why));
        }
        let mut premises = Vec::<Premise>::new();
        for input in &self.fields {
            let is_same = record(&input.hops, &input.end, question, user);
            premises.push(Box::new(move |asked| asked.user.is_some_and(|it| is_same(asked, it))));
        }
        for group in self.groups.clone() {
            let was_in = Some(user.is_in_the_group(&group));
            premises.push(Box::new(move |asked| {
                asked.user.map(|it| it.is_in_the_group(&group)) == was_in
            }));
        }
        for &perm in &self.grants {
            let was_granted = Some(user.was_granted(perm));
            premises.push(Box::new(move |asked| {
                asked.user.map(|it| it.was_granted(perm)) == was_granted
            }));
        }
        if self.has_custom_code {
            let mut fields = KeptFields::default();
            user.keep_fields(&mut fields);
            premises.push(Box::new(move |asked| {
                asked.user.is_some_and(|user| fields.0.iter().all(|is_same| is_same(user)))
            }));
        }
        Ok(premises)
    }
}

fn record(hops: &[Hop], end: &End, question: &AnyQuestion<'_>, value: &dyn Any) -> IsSame {
    match hops {
        [] => record_end(end, question, value),
        [Hop::Field(read), rest @ ..] => {
            let (read, old) = (read.clone(), read(value).map(|it| record(rest, end, question, it)));
            Box::new(move |asked, value| {
                old.as_ref().zip(read(value)).is_some_and(|(old, new)| old(asked, new))
            })
        }
        [Hop::Open(open), rest @ ..] => {
            let (open, mut items) = (*open, Vec::new());
            let was_loaded = open(value, &mut |item| items.push(record(rest, end, question, item)));
            Box::new(move |asked, value| {
                let each = |visit: Visitor<'_>| _ = open(value, visit);
                open(value, &mut |_| {}) == was_loaded
                    && are_the_same(&items, each, |old, new| old(asked, new))
            })
        }
    }
}

fn record_end(end: &End, question: &AnyQuestion<'_>, value: &dyn Any) -> IsSame {
    match end {
        End::Values(leaves) => {
            let is_same = leaves.keep(value);
            Box::new(move |_, value| is_same(value))
        }
        End::Test(test) => {
            let (test, truth) = (test.clone(), test(question, value));
            Box::new(move |asked, value| test(asked, value) == truth)
        }
        // The rows of a query are not here yet, and SQL could not compare such a value with them.
        End::Compared(_, Route { start: Start::Object, .. }) if question.scope.object.is_none() => {
            Box::new(|_, _| true)
        }
        End::Compared(holds, route) => {
            let (holds, route, mut truths) = (holds.clone(), route.clone(), Vec::new());
            route.each(question, &mut |other| truths.push(holds(value, other)));
            Box::new(move |asked, value| {
                let (mut old, mut is_same) = (truths.iter(), true);
                route.each(asked, &mut |other| is_same &= old.next() == Some(&holds(value, other)));
                is_same && old.next().is_none()
            })
        }
        End::Result(run, leaves) => {
            let (run, mut kept) = (run.clone(), None);
            let truth = run(question, &mut |result| kept = Some(leaves.keep(result)));
            Box::new(move |asked, _| {
                let mut is_same = true;
                let now =
                    run(asked, &mut |result| is_same = kept.as_ref().is_some_and(|it| it(result)));
                // With no object it did not run, so no answer rests on it.
                truth == Truth::NO_OBJECT || now == truth && is_same
            })
        }
        End::Element(inputs) => {
            let all: Vec<_> =
                inputs.iter().map(|it| record(&it.hops, &it.end, question, value)).collect();
            Box::new(move |asked, value| all.iter().all(|is_same| is_same(asked, value)))
        }
    }
}

impl Route {
    fn each(&self, question: &AnyQuestion<'_>, visit: Visitor<'_>) {
        let mut from = |start: &dyn Any| follow(&self.hops, start, visit);
        match &self.start {
            Start::Object => question.scope.object.into_iter().for_each(from),
            Start::User => question.user.into_iter().for_each(|user| from(user)),
            Start::Given(read) => read(&mut from),
        }
    }
}

fn follow(hops: &[Hop], value: &dyn Any, visit: Visitor<'_>) {
    match hops {
        [] => visit(value),
        [Hop::Field(read), rest @ ..] => {
            read(value).into_iter().for_each(|it| follow(rest, it, visit))
        }
        [Hop::Open(open), rest @ ..] => _ = open(value, &mut |it| follow(rest, it, visit)),
    }
}
