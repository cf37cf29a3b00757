//! Parses a condition's tokens into a tree.
//!
//! `has` binds like a comparison: tighter than `not`, `and` and `or`, looser
//! than `~`, filters and attributes. It is an operator only between two values,
//! where no name could stand, so a variable called `has` is left alone.

use std::mem::{replace, take};
use std::ops::Range;

use super::scan::{Kind, Tokens};
use super::tree::{Form, NodeId, Tree};

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    /// `,`, `:`, or the `=` of a keyword argument.
    Separator,
    If,
    Else,
    Or,
    And,
    Not,
    Equality,
    Relation,
    Is,
    Has,
    Of,
}

/// The precedence levels, from the loosest to the tightest.
const LEVELS: [(Form, &[Operator]); 7] = [
    (Form::Choice, &[Operator::If, Operator::Else]),
    (Form::Or, &[Operator::Or]),
    (Form::And, &[Operator::And]),
    (Form::Not, &[Operator::Not]),
    (Form::Equality, &[Operator::Equality, Operator::Relation]),
    (Form::Test, &[Operator::Is]),
    (Form::Check, &[Operator::Has, Operator::Of]),
];

/// An operand, or an operator with the index of its first token.
#[derive(Clone, Copy, PartialEq)]
enum Item {
    Operand(NodeId),
    Operator(Operator, usize),
}

impl Item {
    fn operator(&self) -> Option<Operator> {
        match self {
            Self::Operator(operator, _) => Some(*operator),
            Self::Operand(_) => None,
        }
    }

    fn is_any(&self, operators: &[Operator]) -> bool {
        self.operator().is_some_and(|operator| operators.contains(&operator))
    }
}

/// The parser's state for one level of brackets.
#[derive(Default)]
struct Group {
    items: Vec<Item>,
    last_operator: Option<Operator>,
    /// The first token of the operand that is being read.
    operand_start: Option<usize>,
    /// The expressions in that operand's brackets.
    bracketed: Vec<NodeId>,
    /// The last pair of brackets in that operand, and whether they hold a separator.
    last_brackets: Option<(Range<usize>, bool)>,
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    tree: Tree,
}

/// The tree, whose last node is its root. `None` if the brackets do not pair.
pub(super) fn parse(tokens: Tokens<'_>) -> Option<Tree> {
    let mut parser = Parser { tokens, tree: Tree::default() };
    let (mut group, mut outer) = (Group::default(), Vec::new());
    let (mut after_value, mut expects_test) = (false, false);
    let mut index = 0;
    while let Some(kind) = tokens.kind(index) {
        let is_between_values = after_value && starts_value(tokens, index + 1);
        let found = match (tokens.text(index), group.last_operator) {
            ("has", Some(Operator::Has | Operator::Of)) => None,
            ("has", _) if is_between_values => Some((Operator::Has, 1)),
            ("of", Some(Operator::Has)) if is_between_values => Some((Operator::Of, 1)),
            // `in` is also the name of a test.
            ("in", _) if expects_test => None,
            _ => builtin_operator(tokens, index),
        };
        if let Some((operator, length)) = found {
            parser.end_operand(&mut group, index);
            group.items.push(Item::Operator(operator, index));
            group.last_operator = Some(operator);
            (after_value, expects_test) = (false, operator == Operator::Is);
            index += length;
            continue;
        }
        match kind {
            Kind::Open => {
                group.operand_start.get_or_insert(index);
                outer.push((take(&mut group), index));
            }
            Kind::Close => {
                let (enclosing, opened) = outer.pop()?;
                let inner = replace(&mut group, enclosing);
                let is_list = inner.items.iter().any(|item| item.is_any(&[Operator::Separator]));
                group.bracketed.extend(parser.end_group(inner, index));
                group.last_brackets = Some((opened..index + 1, is_list));
            }
            _ => drop(group.operand_start.get_or_insert(index)),
        }
        // A test may take an argument with no parentheses: `x is sameas has`.
        after_value = !matches!(kind, Kind::Symbol | Kind::Open) && !expects_test;
        // A test's name may have dots in it.
        expects_test &= tokens.text(index) == "." || tokens.text(index + 1) == ".";
        index += 1;
    }
    parser.end_group(group, index);
    outer.is_empty().then_some(parser.tree)
}

/// MiniJinja's own operator that starts at this token, and how many tokens it has.
fn builtin_operator(tokens: Tokens<'_>, index: usize) -> Option<(Operator, usize)> {
    Some(match (tokens.text(index), tokens.text(index + 1)) {
        ("=" | "!", "=") => (Operator::Equality, 2),
        ("<" | ">", "=") => (Operator::Relation, 2),
        ("<" | ">", _) => (Operator::Relation, 1),
        ("," | ":" | "=" | "!", _) => (Operator::Separator, 1),
        _ if tokens.is_member(index) => return None,
        ("is", "not") => (Operator::Is, 2),
        ("is", _) => (Operator::Is, 1),
        ("not", "in") => (Operator::Relation, 2),
        ("in", _) => (Operator::Relation, 1),
        ("not", _) => (Operator::Not, 1),
        ("and", _) => (Operator::And, 1),
        ("or", _) => (Operator::Or, 1),
        ("if", _) => (Operator::If, 1),
        ("else", _) => (Operator::Else, 1),
        _ => return None,
    })
}

fn starts_value(tokens: Tokens<'_>, index: usize) -> bool {
    matches!(tokens.kind(index), Some(Kind::Word | Kind::Literal | Kind::Open))
        && builtin_operator(tokens, index).is_none()
}

impl Parser<'_> {
    fn end_operand(&mut self, group: &mut Group, end: usize) {
        let Some(start) = group.operand_start.take() else { return };
        let children = take(&mut group.bracketed);
        let is_string = |index| self.tokens.text(index).starts_with(['"', '\'']);
        let form = match group.last_brackets.take() {
            Some((brackets, is_list)) if brackets == (start..end) && !children.is_empty() => {
                let is_grouping = self.tokens.text(start) == "(" && !is_list;
                if is_grouping { Form::Parentheses } else { Form::Collection }
            }
            _ if matches!(self.tokens.source(&(start..end)), "''" | "\"\"") => Form::Value,
            _ if is_string(start) && is_string(end - 1) => Form::Text,
            _ => Form::Value,
        };
        group.items.push(Item::Operand(self.tree.add(form, children, start..end)));
    }

    /// The expressions between the group's separators.
    fn end_group(&mut self, mut group: Group, end: usize) -> Vec<NodeId> {
        self.end_operand(&mut group, end);
        let expressions = group.items.split(|item| item.is_any(&[Operator::Separator]));
        expressions.filter_map(|items| self.expression(items, &LEVELS)).collect()
    }

    /// Parses the items by precedence. The recursion is as deep as [`LEVELS`] is long, whatever the
    /// source. A missing operand is skipped, for MiniJinja to report.
    fn expression(&mut self, items: &[Item], levels: &[(Form, &[Operator])]) -> Option<NodeId> {
        let Some((&(form, operators), tighter)) = levels.split_first() else {
            return if let [Item::Operand(operand)] = items { Some(*operand) } else { None };
        };
        if !items.iter().any(|item| item.is_any(operators)) {
            return self.expression(items, tighter);
        }
        let mut children = Vec::new();
        let between = items.iter().filter(|item| item.is_any(operators)).map(Item::operator);
        let parts = items.split(|item| item.is_any(operators));
        for (before, part) in [None].into_iter().chain(between).zip(parts) {
            let Some(mut child) = self.expression(part, tighter) else { continue };
            if before == Some(Operator::If) {
                let tokens = self.tree.nodes[child].tokens.clone();
                child = self.tree.add(Form::Condition, vec![child], tokens);
            }
            children.push(child);
        }
        let start = match items[0] {
            Item::Operand(first) => self.tree.nodes[first].tokens.start,
            Item::Operator(_, index) => index,
        };
        let end = self.tree.nodes[*children.last()?].tokens.end;
        let is_relation =
            form == Form::Equality && items.iter().any(|item| item.is_any(&[Operator::Relation]));
        Some(self.tree.add(if is_relation { Form::Relation } else { form }, children, start..end))
    }
}
