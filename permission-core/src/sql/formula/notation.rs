//! Formulas as text, for tests.
//!
//! | text | formula |
//! |---|---|
//! | `a`, `^a`, `true` | a flag of the nearest row, one of the row around it, and a constant |
//! | `a = 1,2`, `a < 1`, `a = user` | a comparison with the values in some slots, or with the user's id |
//! | `!x`, `x & y`, `x \| y` | the connectives; parentheses make a node of their own |
//! | `org{x}`, `seats[x]` | the one row of the table `org` that `org_id` leads to, and some row of many |
//! | `a(x)`, `a @ 1,2` | some element of an array, and an array that has one of some values |
//! | `a in 0,1` | a member of some definitions, which are all of the table `org` |

use super::{
    Column, Compare, Definition, DefinitionId, ElementType, Formula, Formulas, Link, Node, Term,
};
use crate::model::binding::Class;
use crate::rule::description::Comparison;
use crate::sql::parameters::Slot;
use crate::sql::storage::{Key, Source};

const USER: Slot = Slot(99);

struct Parser<'a> {
    formulas: &'a mut Formulas,
    rest: &'static str,
}

impl Formulas {
    /// With the definitions 0 and 1.
    pub fn for_tests() -> Self {
        let mut formulas = Self::default();
        for _ in 0..2 {
            formulas.define(Definition {
                source: table("org"),
                key: Key::of("id"),
                formula: Formula::TRUE,
            });
        }
        formulas
    }

    pub fn parse(&mut self, text: &'static str) -> Formula {
        let mut parser = Parser { formulas: self, rest: text };
        let formula = parser.joined("|");
        assert_eq!(parser.rest.trim(), "", "in {text}");
        formula
    }
}

fn table(name: &'static str) -> Source {
    Source { schema: None, name }
}

impl Parser<'_> {
    fn take(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn word(&mut self) -> &'static str {
        let rest = self.rest.trim_start();
        let end = rest.find(|it: char| !it.is_alphanumeric() && it != '_' && it != ',');
        let word;
        (word, self.rest) = rest.split_at(end.unwrap_or(rest.len()));
        word
    }

    fn numbers(&mut self) -> impl Iterator<Item = usize> + use<> {
        self.word().split(',').map(|it| if it == "user" { USER.0 } else { it.parse().unwrap() })
    }

    fn joined(&mut self, operator: &str) -> Formula {
        let mut parts = Vec::new();
        while parts.is_empty() || self.take(operator) {
            parts.push(if operator == "|" { self.joined("&") } else { self.test() });
        }
        match parts[..] {
            [only] => only,
            _ => {
                self.formulas.add(if operator == "|" { Node::Any(parts) } else { Node::All(parts) })
            }
        }
    }

    fn until(&mut self, end: &str) -> Formula {
        let formula = self.joined("|");
        assert!(self.take(end), "no {end} before {}", self.rest);
        formula
    }

    fn test(&mut self) -> Formula {
        if self.take("(") {
            return self.until(")");
        } else if self.take("!") {
            let part = self.test();
            return self.formulas.add(Node::Not(part));
        }
        let (row, name) = (self.take("^").into(), self.word());
        let term = Term::Column(Column { row, name: name.into() });
        let link = |from: String, column: &'static str| Link {
            from: Term::own(from.into()),
            source: table(name),
            key: Key::of(column),
            is_to_one: column == "id",
        };
        let compare = |comparison, slots: Vec<usize>| {
            let compares_with_user = slots == [USER.0];
            let right = slots.into_iter().map(|it| Term::Value { slot: Slot(it), is_uuid: false });
            let (left, class) = (term.clone(), Class::Number);
            Compare {
                left,
                comparison,
                right: right.collect(),
                class,
                compares_with_user,
                element_type: ElementType::AsBound,
            }
        };
        let node = if self.take("{") {
            Node::Related(link(format!("{name}_id"), "id"), self.until("}"))
        } else if self.take("[") {
            Node::Related(link("id".into(), "owner_id"), self.until("]"))
        } else if self.take("=") {
            Node::Compare(compare(Comparison::Equal, self.numbers().collect()))
        } else if self.take("@") {
            Node::Overlaps(compare(Comparison::Equal, self.numbers().collect()))
        } else if self.take("(") {
            Node::SomeElement(term, self.until(")"))
        } else if self.take("<") {
            Node::Compare(compare(Comparison::Less, self.numbers().collect()))
        } else if self.take("in ") {
            Node::Member(term, self.numbers().map(DefinitionId).collect())
        } else {
            name.parse().map_or(Node::IsTrue(term), Node::Constant)
        };
        self.formulas.add(node)
    }
}
