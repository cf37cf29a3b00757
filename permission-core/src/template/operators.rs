//! Rewrites each `user has perm of object` in a condition to a function call.

use std::ops::Range;

use super::lints::suspected_mistakes;
use super::mistakes;
use super::parse::parse;
use super::scan::Tokens;
use super::tree::Form;

pub(super) const FUNCTION: &str = "__has_operator";

/// A range of the source, and the text that replaces it. No range covers a line break, and insertions
/// at one position must keep their order.
pub(super) type Edit = (Range<usize>, String);

pub(super) fn edits(tokens: Tokens<'_>, edits: &mut Vec<Edit>) {
    let Some(tree) = parse(tokens) else { return };
    let name = |id: usize| text_argument(tokens.source(&tree.nodes[id].tokens));
    // Nodes are visited from the inside out, which is the order in which the calls close.
    let mut openings = Vec::new();
    for (id, (node, suspected)) in
        tree.nodes.iter().zip(suspected_mistakes(&tree, tokens)).enumerate()
    {
        let Range { start, end } = tokens.span(&node.tokens);
        let mut call = |function: &str, last_arguments: String| {
            openings.push((start..start, format!(" {function}(")));
            (end..end, last_arguments + ")")
        };
        if let (Form::Check, [user, permission, object @ ..]) = (node.form, &node.children[..]) {
            for &operand in [permission].into_iter().chain(object) {
                let operator = tree.nodes[operand].tokens.start - 1;
                edits.push((tokens.span(&(operator..operator + 1)), ",".to_owned()));
            }
            let names = [user].into_iter().chain(object).map(|&operand| name(operand));
            edits.push(call(FUNCTION, names.collect()));
        }
        for mistake in suspected {
            edits.push(call(mistakes::FUNCTION, text_argument(mistake.name) + &name(id)));
        }
    }
    edits.extend(openings.into_iter().rev());
}

/// Formats text as one more string argument, on one line and of bounded length.
fn text_argument(text: &str) -> String {
    const LONGEST: usize = 60;

    let mut argument = ", \"".to_owned();
    for c in text.chars().take(LONGEST) {
        match c {
            '"' | '\\' => argument.extend(['\\', c]),
            _ if c.is_control() => argument.push(' '),
            _ => argument.push(c),
        }
    }
    argument + "\""
}
