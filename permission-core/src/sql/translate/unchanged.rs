//! Noting what one user has for a rule's inputs, so that a check can tell whether the database's answer
//! still counts.

use std::any::Any;

use crate::decide::Scope;
use crate::decide::answers::IsUnchanged;
use crate::model::kept::{KeptFields, KeptItems};
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::Visitor;
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::resolve::RuleFacts;
use crate::sql::resolve::inputs::{Accessor, OtherSide, Start, Watched};

/// Says whether a value is as it was, in all that a rule reads of it.
type IsSame = Box<dyn Fn(&AnyQuestion<'_>, &dyn Any) -> bool + Send + Sync>;

pub fn user_is_unchanged(
    facts: &RuleFacts,
    question: &AnyQuestion<'_>,
) -> Result<Vec<IsUnchanged>, SqlError> {
    let inputs = &facts.user_inputs;
    let Some(user) = question.principal else { return Ok(Vec::new()) };
    inputs.check(question.scope.object.is_some())?;
    let mut tests = Vec::<IsUnchanged>::new();
    for input in &inputs.fields {
        let is_same = record(&input.accessors, &input.watched, question, user);
        tests.push(Box::new(move |asked| asked.principal.is_some_and(|user| is_same(asked, user))));
    }
    for group in inputs.groups.clone() {
        let was_in = Some(user.is_in_the_group(&group));
        tests.push(Box::new(move |asked| {
            asked.principal.map(|user| user.is_in_the_group(&group)) == was_in
        }));
    }
    for &perm in &facts.permissions {
        let was_granted = Some(user.was_granted(perm));
        tests.push(Box::new(move |asked| {
            asked.principal.map(|user| user.was_granted(perm)) == was_granted
        }));
    }
    if inputs.has_custom_code {
        let mut fields = KeptFields::default();
        user.keep_fields(&mut fields);
        tests.push(Box::new(move |asked| {
            asked.principal.is_some_and(|user| fields.0.iter().all(|is_same| is_same(user)))
        }));
    }
    Ok(tests)
}

fn record(
    accessors: &[Accessor],
    watched: &Watched,
    question: &AnyQuestion<'_>,
    value: &dyn Any,
) -> IsSame {
    match accessors {
        [] => record_end(watched, question, value),
        [Accessor::Field(read), rest @ ..] => {
            let read = read.clone();
            let old = read(value).map(|field| record(rest, watched, question, field));
            Box::new(move |asked, value| {
                old.as_ref().zip(read(value)).is_some_and(|(old, new)| old(asked, new))
            })
        }
        [Accessor::Open(open), rest @ ..] => {
            let open = *open;
            let mut items = Vec::new();
            let digest = digester(rest, watched);
            let was_loaded = open(value, &mut |item| {
                items.push((digest(item), record(rest, watched, question, item)))
            });
            let items = KeptItems::new(items);
            Box::new(move |asked, value| {
                let each = |visit: Visitor<'_>| _ = open(value, visit);
                open(value, &mut |_| {}) == was_loaded
                    && items.are_the_same(each, &digest, |old, new| old(asked, new))
            })
        }
    }
}

type Digester = Box<dyn Fn(&dyn Any) -> u64 + Send + Sync>;

/// Makes a number that is the same for two values which [`record`] takes for the same.
fn digester(accessors: &[Accessor], watched: &Watched) -> Digester {
    let at_end: Digester = match watched {
        Watched::Values(binder) => {
            let binder = binder.clone();
            Box::new(move |end| binder.digest(end))
        }
        Watched::Element(inputs) => {
            let each = Vec::from_iter(inputs.iter().map(|it| digester(&it.accessors, &it.watched)));
            Box::new(move |end| each.iter().fold(0, |all, digest| all.rotate_left(5) ^ digest(end)))
        }
        Watched::Truth(_) | Watched::Compared(..) | Watched::Result { .. } => {
            return Box::new(|_| 0);
        }
    };
    let accessors = accessors.to_vec();
    Box::new(move |value| {
        let mut digest = 0;
        follow(&accessors, value, &mut |end| digest = at_end(end).max(digest));
        digest
    })
}

fn record_end(watched: &Watched, question: &AnyQuestion<'_>, value: &dyn Any) -> IsSame {
    let has_object = question.scope.object.is_some();
    match watched {
        Watched::Values(binder) => {
            let is_same = binder.keep(value);
            Box::new(move |_, value| is_same(value))
        }
        Watched::Truth(test) => {
            let test = test.clone();
            let truth = test(question, value);
            Box::new(move |asked, value| test(asked, value) == truth)
        }
        // The rows of a query are not here yet, and SQL could not compare such a value with them.
        Watched::Compared(_, OtherSide { start: Start::Object, .. }) if !has_object => {
            Box::new(|_, _| true)
        }
        Watched::Compared(holds, side) => {
            let (holds, side) = (holds.clone(), side.clone());
            let mut truths = Vec::new();
            each_value(&side, question, &mut |other| truths.push(holds(value, other)));
            Box::new(move |asked, value| {
                let mut old = truths.iter();
                let mut is_same = true;
                each_value(&side, asked, &mut |other| {
                    is_same &= old.next() == Some(&holds(value, other))
                });
                is_same && old.next().is_none()
            })
        }
        Watched::Result { run, result, reads_object } => {
            let run = run.clone();
            let takes_object = *reads_object && has_object;
            // It may be a related model's call, which cannot take this object.
            let run = move |question: &AnyQuestion<'_>, visit: Visitor<'_>| {
                let scope = Scope::of_optional(question.scope.object.filter(|_| takes_object));
                run(&AnyQuestion { scope, ..*question }, visit)
            };
            let mut kept = None;
            let truth = run(question, &mut |value| kept = Some(result.keep(value)));
            Box::new(move |asked, _| {
                let mut is_same = true;
                let now =
                    run(asked, &mut |new| is_same = kept.as_ref().is_some_and(|old| old(new)));
                // With no object it did not run, so no answer rests on it.
                truth == Truth::NO_OBJECT || now == truth && is_same
            })
        }
        Watched::Element(inputs) => {
            let each = inputs
                .iter()
                .map(|input| record(&input.accessors, &input.watched, question, value));
            let all = Vec::from_iter(each);
            Box::new(move |asked, value| all.iter().all(|is_same| is_same(asked, value)))
        }
    }
}

fn each_value(side: &OtherSide, question: &AnyQuestion<'_>, visit: Visitor<'_>) {
    let mut from = |start: &dyn Any| follow(&side.accessors, start, visit);
    match &side.start {
        Start::Object => question.scope.object.into_iter().for_each(from),
        Start::User => question.principal.into_iter().for_each(|user| from(user)),
        Start::Given(read) => read(&mut from),
    }
}

fn follow(accessors: &[Accessor], value: &dyn Any, visit: Visitor<'_>) {
    match accessors {
        [] => visit(value),
        [Accessor::Field(read), rest @ ..] => {
            read(value).into_iter().for_each(|field| follow(rest, field, visit));
        }
        [Accessor::Open(open), rest @ ..] => _ = open(value, &mut |item| follow(rest, item, visit)),
    }
}
