//! All that a statement's text depends on, as bytes: its formulas without their values.
//!
//! Two statements with one outline share their text. So each type is taken apart here without
//! `..`, and every list begins with its length.

use std::collections::HashMap;
use std::rc::Rc;

use sea_query::Condition;

use crate::sql::formula::{Column, Compare, Formula, Kind, Selection, Term, Traits};
use crate::sql::recursion::{Part, Recursion, Step};
use crate::sql::storage::Source;
use crate::sql::write::Parameter;

#[derive(Default)]
pub struct Outline {
    pub bytes: Vec<u8>,
    /// The values and conditions that it leaves out, in the order in which it met them.
    pub parameters: Vec<Parameter>,
    /// By address, the number of each shared thing that it has met.
    seen: HashMap<*const (), usize>,
    /// By address, each parameter's index.
    indexes: HashMap<*const (), usize>,
}

fn address(parameter: &Parameter) -> Option<*const ()> {
    match parameter {
        Parameter::Value(value) => Some(Rc::as_ptr(value).cast()),
        Parameter::Condition(condition) => Some(Rc::as_ptr(condition).cast()),
        Parameter::Expression(_) => None,
    }
}

impl Outline {
    /// Where one of a writer's parameters is among these.
    pub fn index_of(&self, parameter: &Parameter) -> Option<usize> {
        self.indexes.get(&address(parameter)?).copied()
    }

    pub fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        for mut number in numbers {
            while number >= 0x80 {
                self.bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            self.bytes.push(number as u8);
        }
    }

    pub fn number(&mut self, number: usize) {
        self.numbers([number as u64]);
    }

    pub fn text(&mut self, text: &str) {
        self.number(text.len());
        self.bytes.extend_from_slice(text.as_bytes());
    }

    pub fn each<T>(&mut self, items: &[T], mut add: impl FnMut(&mut Self, &T)) {
        self.number(items.len());
        items.iter().for_each(|item| add(self, item));
    }

    pub fn source(&mut self, Source { schema, name }: Source) {
        self.each(schema.as_slice(), |outline, schema| outline.text(schema));
        self.text(name);
    }

    pub fn condition(&mut self, condition: &Rc<Condition>) {
        self.parameter(Parameter::Condition(condition.clone()));
    }

    pub fn term(&mut self, term: &Term) {
        self.each(term.traits().as_slice(), |outline, Traits { is_uuid }| {
            outline.number((*is_uuid).into())
        });
        match term {
            Term::Column(column) => self.column(column),
            Term::Value(value) => self.parameter(Parameter::Value(value.clone())),
        }
    }

    pub fn formula(&mut self, formula: &Formula) {
        let node = match formula {
            Formula::Constant(value) => return self.number((*value).into()),
            // Where it matters there is no statement.
            Formula::Unsupported(_) => return self.number(2),
            Formula::Node(node) => node,
        };
        self.number(3);
        if self.is_new(node) {
            self.kind(&node.kind);
        }
    }

    fn kind(&mut self, kind: &Kind) {
        match kind {
            Kind::IsTrue(term) => {
                self.number(0);
                self.term(term);
            }
            Kind::IsPresent(column) => {
                self.number(1);
                self.column(column);
            }
            Kind::Compare(Compare { left, comparison, right, class, is_users }) => {
                self.numbers([2, *comparison as u64, *class as u64, (*is_users).into()]);
                self.term(left);
                self.each(right, Self::term);
            }
            Kind::Custom(condition) => {
                self.number(3);
                self.condition(condition);
            }
            Kind::All(parts) => {
                self.number(4);
                self.each(parts, Self::formula);
            }
            Kind::Any(parts) => {
                self.number(5);
                self.each(parts, Self::formula);
            }
            Kind::Not(inner) => {
                self.number(6);
                self.formula(inner);
            }
            Kind::Related(term, Selection { column, source, filter }) => {
                self.number(7);
                self.join(term, column, *source);
                self.formula(filter);
            }
            Kind::Member(term, recursion, part) => {
                self.numbers([8, *part as u64]);
                self.term(term);
                if self.is_new(recursion) {
                    self.recursion(recursion);
                }
            }
            // It is never written.
            Kind::Pending(..) => self.number(9),
            Kind::Unfolded { exact, folded } => {
                self.number(10);
                self.formula(exact);
                self.formula(folded);
            }
        }
    }

    fn recursion(&mut self, Recursion { source, key, parts, tests }: &Recursion) {
        self.source(*source);
        self.text(key);
        self.number(*tests);
        self.each(parts, |outline, Part { row, base, steps }| {
            outline.numbers([(*row).into()]);
            outline.formula(base);
            outline.each(steps, Self::step);
        });
    }

    fn step(&mut self, Step { joins, conditions, next, part }: &Step) {
        self.each(joins, |outline, (term, column, source)| outline.join(term, column, *source));
        self.each(conditions, Self::formula);
        self.term(next);
        self.number(*part);
    }

    fn join(&mut self, term: &Term, column: &Column, source: Source) {
        self.term(term);
        self.column(column);
        self.source(source);
    }

    fn column(&mut self, Column { row, name }: &Column) {
        self.numbers([(*row).into()]);
        self.text(name);
    }

    fn parameter(&mut self, parameter: Parameter) {
        let index = self.index_of(&parameter).unwrap_or_else(|| {
            self.indexes.extend(address(&parameter).map(|it| (it, self.parameters.len())));
            self.parameters.push(parameter);
            self.parameters.len() - 1
        });
        self.number(index);
    }

    /// Adds its number, which is all that it needs the second time.
    fn is_new<T>(&mut self, shared: &Rc<T>) -> bool {
        let next = self.seen.len();
        let number = *self.seen.entry(Rc::as_ptr(shared).cast()).or_insert(next);
        self.number(number);
        number == next
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::model::binding::{Bound, Class};
    use crate::rule::description::Comparison::{self, Equal, Less};

    const TABLE: Source = Source { schema: None, name: "t" };

    fn outline(formula: &Formula) -> Outline {
        let mut outline = Outline::default();
        outline.formula(formula);
        outline
    }

    fn column(row: u32, name: &str) -> Column {
        Column { row, name: name.into() }
    }

    fn own(name: &str) -> Term {
        Term::Column(column(0, name))
    }

    fn value(number: i64) -> Term {
        Bound::Plain(number.into()).into()
    }

    fn flag(name: &str) -> Formula {
        Kind::IsTrue(own(name)).into()
    }

    fn compare(comparison: Comparison, right: &[&Term], class: Class) -> Formula {
        let right = right.iter().copied().cloned().collect();
        Kind::Compare(Compare { left: own("a"), comparison, right, class, is_users: false }).into()
    }

    fn related(from: &str, to: &str, source: Source, filter: &str) -> Formula {
        let selection = Selection { column: column(1, to), source, filter: flag(filter) };
        Kind::Related(own(from), selection).into()
    }

    fn member(edit: fn(&mut Part)) -> Formula {
        let step = Step { joins: Vec::new(), conditions: Vec::new(), next: own("a"), part: 0 };
        let mut part = Part { row: 1, base: flag("a"), steps: vec![step] };
        edit(&mut part);
        let recursion = Recursion { source: TABLE, key: "id", parts: vec![part], tests: 1 };
        Kind::Member(own("a"), recursion.into(), 0).into()
    }

    #[test]
    fn formulas_that_differ_in_one_thing_have_different_outlines() {
        let (a, b, one, two) = (flag("a"), flag("b"), value(1), value(2));
        let (x, y) = (Rc::new(Condition::all()), Rc::new(Condition::all()));
        let custom = |it: &Rc<Condition>| Formula::from(Kind::Custom(it.clone()));
        let all = |parts: &[&Formula]| Kind::All(parts.iter().copied().cloned().collect()).into();
        let formulas = [
            Formula::TRUE,
            Formula::FALSE,
            a.clone(),
            b.clone(),
            a.clone().not(),
            Kind::IsTrue(Term::Column(column(1, "a"))).into(),
            Kind::IsPresent(column(0, "a")).into(),
            compare(Equal, &[&one], Class::Number),
            compare(Equal, &[&one], Class::Text),
            compare(Less, &[&one], Class::Number),
            compare(Equal, &[&own("b")], Class::Number),
            compare(Equal, &[&one, &two, &one], Class::Number),
            compare(Equal, &[&one, &two, &two], Class::Number),
            all(&[&a, &b]),
            Kind::Any(vec![a.clone(), b.clone()]).into(),
            all(&[&a, &b, &a]),
            all(&[&a, &b, &b]),
            all(&[&all(&[&a, &b]), &a]),
            all(&[&all(&[&a]), &b, &a]),
            all(&[&custom(&x), &custom(&y)]),
            all(&[&custom(&x), &custom(&x)]),
            related("a", "id", TABLE, "a"),
            related("b", "id", TABLE, "a"),
            related("a", "b", TABLE, "a"),
            related("a", "id", Source { name: "u", ..TABLE }, "a"),
            related("a", "id", Source { schema: Some("s"), ..TABLE }, "a"),
            related("a", "id", TABLE, "b"),
            member(|_| {}),
            member(|part| part.base = flag("b")),
            member(|part| part.steps[0].next = own("b")),
            member(|part| part.steps[0].part = 1),
            member(|part| part.steps[0].conditions.push(flag("a"))),
            member(|part| part.steps[0].joins.push((own("a"), column(2, "a"), TABLE))),
        ];
        let mut seen = HashSet::new();
        for (index, formula) in formulas.iter().enumerate() {
            assert!(seen.insert(outline(formula).bytes), "formula {index}");
        }
    }

    #[test]
    fn values_are_left_out_and_each_is_found_again() {
        let (one, two) = (value(1), value(2));
        let [first, second] = [[&one, &two], [&two, &one]]
            .map(|values| outline(&compare(Equal, &values, Class::Number)));
        assert_eq!(first.bytes, second.bytes);
        let indexes: Vec<_> = first.parameters.iter().map(|it| second.index_of(it)).collect();
        assert_eq!(indexes, [Some(1), Some(0)]);
    }

    #[test]
    fn no_numbers_run_together() {
        let numbers = [0, 1, 2, 127, 128, 129, 256, 1 << 14, u64::MAX];
        let mut seen = HashSet::new();
        for pair in numbers.into_iter().flat_map(|first| numbers.map(|second| [first, second])) {
            let mut outline = Outline::default();
            outline.numbers(pair);
            assert!(seen.insert(outline.bytes), "{pair:?}");
        }
    }
}
