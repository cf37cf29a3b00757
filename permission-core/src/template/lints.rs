//! Finds the operands of a condition that may be [`mistakes`], judging by their position in its tree.

use std::ops::Range;

use super::mistakes::{self, Mistake};
use super::scan::Tokens;
use super::tree::{Form, Node, NodeId, Tree};

/// How many tokens are searched for a name. The bound keeps the rewrite linear.
const SEARCHED_TOKENS: usize = 256;

/// How a node's value is used.
#[derive(Clone, Copy, Default, PartialEq)]
enum Role {
    Truth,
    User,
    Permission,
    Object,
    #[default]
    Other,
}

/// A node's context, as its ancestors and siblings determine it.
#[derive(Clone, Default)]
struct Place {
    role: Role,
    /// Whether `and`, `or` or `else` joins the node to a check.
    is_joined: bool,
    /// For a node inside a check's operand: the `and` or `or` that follows it.
    followed_by: Option<Form>,
    /// The object of the preceding check, and the `and` or `or` between that check and the node.
    after_object: Option<(NodeId, Form)>,
    /// The tokens that are evaluated only if the node is true, such as `user has p` in `p and user has p`.
    guarded: Range<usize>,
}

/// The mistakes that each node may make.
pub(super) fn suspected_mistakes(tree: &Tree, tokens: Tokens<'_>) -> Vec<Vec<&'static Mistake>> {
    let count = tree.nodes.len();
    let mut search = Search {
        nodes: &tree.nodes,
        tokens,
        places: vec![Place::default(); count],
        suspected: vec![Vec::new(); count],
    };
    if let Some(root) = search.places.last_mut() {
        root.role = Role::Truth;
    }
    (0..count).rev().for_each(|id| search.visit(id));
    search.suspected
}

struct Search<'a> {
    nodes: &'a [Node],
    tokens: Tokens<'a>,
    places: Vec<Place>,
    suspected: Vec<Vec<&'static Mistake>>,
}

impl Search<'_> {
    /// Finds the mistakes of a node whose `Place` is known, and sets the `Place` of its children.
    fn visit(&mut self, id: NodeId) {
        let (node, mut place) = (&self.nodes[id], self.places[id].clone());
        place.is_joined |= node.is_answer;
        match node.form {
            Form::Check => {
                let roles = [Role::User, Role::Permission, Role::Object];
                for (&child, role) in node.children.iter().zip(roles) {
                    self.places[child].role = role;
                }
            }
            Form::Choice | Form::Parentheses => self.hand_down(node, place),
            Form::Condition => {
                self.hand_down(node, Place { role: Role::Truth, ..Place::default() })
            }
            Form::Not => {
                let Place { is_joined, guarded, .. } = place;
                self.hand_down(
                    node,
                    Place { role: Role::Truth, is_joined, guarded, ..Place::default() },
                );
            }
            Form::And | Form::Or => self.place_chain(node, place),
            Form::Equality | Form::Relation | Form::Test => self.judge_comparison(node),
            Form::Collection | Form::Text | Form::Value => {
                let suspected = self.judge_operand(node, &place);
                self.suspected[id].extend(suspected);
            }
        }
    }

    fn hand_down(&mut self, node: &Node, place: Place) {
        node.children.iter().for_each(|&child| self.places[child] = place.clone());
    }

    fn place_chain(&mut self, chain: &Node, place: Place) {
        let mut after_object = place.after_object;
        for (position, &id) in chain.children.iter().enumerate() {
            let (child, mut own) = (&self.nodes[id], Place { after_object, ..place.clone() });
            if position + 1 < chain.children.len() {
                if chain.form == Form::And || self.is_negation(child) {
                    own.guarded = child.tokens.end..chain.tokens.end.max(place.guarded.end);
                }
                // An `and` further out discards the value too.
                own.followed_by = place.followed_by.filter(|&outer| outer == Form::And);
                own.followed_by.get_or_insert(chain.form);
            } else if chain.form == Form::And && place.followed_by == Some(Form::Or) {
                // `c and 'a' or 'b'` chooses one of the two.
                own.followed_by = None;
            }
            self.places[id] = own;
            // In `of a or b or c`, an absent `b` leaves `c` in its place.
            let passed_on = after_object.filter(|_| chain.form == Form::Or && !child.is_answer);
            after_object = child.last_object.map(|object| (object, chain.form)).or(passed_on);
        }
    }

    fn is_negation<'a>(&'a self, mut node: &'a Node) -> bool {
        while node.form == Form::Parentheses {
            node = &self.nodes[node.children[0]];
        }
        node.form == Form::Not
    }

    fn judge_comparison(&mut self, node: &Node) {
        let is_about_truth = node.form == Form::Test
            && node.children.iter().skip(1).all(|&test| self.tests_truth(&self.nodes[test]));
        if !node.is_answer || is_about_truth {
            return;
        }
        for &child in &node.children {
            match (node.form, self.nodes[child].is_answer) {
                (Form::Equality, false) => self.suspected[child].push(mistakes::COMPARED_ANSWER),
                (Form::Relation | Form::Test, true) => {
                    self.suspected[child].push(mistakes::TESTED_ANSWER)
                }
                _ => {}
            }
        }
    }

    /// Whether the node is a test such as `is true` or `is eq(false)`.
    fn tests_truth(&self, test: &Node) -> bool {
        let words = test.tokens.clone().take(5).map(|index| self.tokens.text(index));
        let is_bool = |word| matches!(word, "true" | "false" | "True" | "False");
        match words.collect::<Vec<_>>()[..] {
            [word] => is_bool(word),
            [name, word] | [name, "(", word, ")"] => {
                matches!(name, "eq" | "equalto" | "ne" | "sameas") && is_bool(word)
            }
            _ => false,
        }
    }

    fn judge_operand(&self, node: &Node, place: &Place) -> Vec<&'static Mistake> {
        let is_discarded = place.followed_by == Some(Form::And);
        let is_guard = || self.mentions(&place.guarded, &node.tokens);
        let holds_answer = node.children.iter().any(|&child| self.nodes[child].is_answer);
        match (place.role, node.form) {
            (Role::Permission, Form::Text) if place.followed_by.is_some() => {
                vec![mistakes::TWO_STRINGS]
            }
            (Role::Permission, _) if is_discarded && !is_guard() => vec![mistakes::TWO_PERMISSIONS],
            (Role::Object, _) if is_discarded && !is_guard() => vec![mistakes::TWO_OBJECTS],
            (Role::User, _) if is_discarded && !is_guard() => vec![mistakes::TWO_USERS],
            (Role::Permission | Role::Object | Role::User, _) => vec![],
            (Role::Truth, Form::Collection) if place.is_joined || holds_answer => {
                vec![mistakes::LONE_COLLECTION]
            }
            _ if !place.is_joined => vec![],
            (_, Form::Text) => vec![mistakes::LONE_STRING],
            _ if is_guard() => vec![],
            _ if self.reads_as_object(node, place) => {
                vec![mistakes::LONE_PERMISSION, mistakes::LONE_MODEL]
            }
            _ => vec![mistakes::LONE_PERMISSION],
        }
    }

    /// `of a or b` reads as two objects. `of a and a.parent` asks whether there is a parent.
    fn reads_as_object(&self, node: &Node, place: &Place) -> bool {
        place.after_object.is_some_and(|(object, joint)| {
            joint == Form::Or || !self.mentions(&node.tokens, &self.nodes[object].tokens)
        })
    }

    fn mentions(&self, within: &Range<usize>, name: &Range<usize>) -> bool {
        let end = within.end.min(within.start + SEARCHED_TOKENS);
        let text = |index| self.tokens.text(index);
        (within.start..(end + 1).saturating_sub(name.len())).any(|start| {
            !self.tokens.is_member(start)
                && name.clone().zip(start..).all(|(a, b)| text(a) == text(b))
        })
    }
}
