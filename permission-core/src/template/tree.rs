//! The syntax tree of a template's condition, with only the detail that checks need.

use std::ops::Range;

/// A node's index in its tree. Children come before their parent.
pub(super) type NodeId = usize;

pub(super) struct Node {
    pub form: Form,
    pub children: Vec<NodeId>,
    /// Indexes of tokens. The range is never empty.
    pub tokens: Range<usize>,
    /// Whether the node's value can be the answer of a check.
    pub is_answer: bool,
    /// The object of the check that the node ends with, such as `a` in `x or user has 'p' of a`.
    pub last_object: Option<NodeId>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// `user has permission`, with the object as a third child after `of`.
    Check,
    /// `a if b else c`. Each child that follows `if` is a [`Form::Condition`].
    Choice,
    Condition,
    Or,
    And,
    Not,
    /// `==` and `!=`.
    Equality,
    /// A chain of comparisons that has `in`, `<` or the like.
    Relation,
    /// `a is b is c`, whose children are the subject and each test.
    Test,
    Parentheses,
    /// A list, a tuple or a map, written out and not empty.
    Collection,
    /// A string literal that is not empty.
    Text,
    /// Anything else. Its children are what its brackets hold.
    Value,
}

/// The nodes are in one flat list, so that deeply nested brackets need no recursion.
#[derive(Default)]
pub(super) struct Tree {
    pub nodes: Vec<Node>,
}

impl Tree {
    pub fn add(&mut self, form: Form, children: Vec<NodeId>, tokens: Range<usize>) -> NodeId {
        let is_answer = match form {
            Form::Check => true,
            Form::Condition | Form::Collection | Form::Text | Form::Value => false,
            _ => children.iter().any(|&child| self.nodes[child].is_answer),
        };
        let last_object = match form {
            Form::Check => children.get(2).copied(),
            Form::Or | Form::And | Form::Not | Form::Parentheses => {
                children.last().and_then(|&last| self.nodes[last].last_object)
            }
            _ => None,
        };
        self.nodes.push(Node { form, children, tokens, is_answer, last_object });
        self.nodes.len() - 1
    }
}
