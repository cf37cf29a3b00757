//! Drops constants, repeats, double negations and needless nesting.

use hashbrown::HashSet;

use crate::sql::formula::{Formula, Formulas, Node};

pub fn simplify(formulas: &mut Formulas, formula: Formula) -> Formula {
    match &formulas[formula] {
        Node::All(_) => flatten(formulas, formula, Formula::TRUE, Node::All),
        Node::Any(_) => flatten(formulas, formula, Formula::FALSE, Node::Any),
        Node::Not(part) => match formulas[*part] {
            Node::Constant(holds) => Formula::constant(!holds),
            Node::Not(inner) => inner,
            _ => formula,
        },
        Node::Related(_, Formula::FALSE) | Node::SomeElement(_, Formula::FALSE) => Formula::FALSE,
        _ => formula,
    }
}

/// The simplest `AND` of some formulas.
pub fn all(formulas: &mut Formulas, parts: Vec<Formula>) -> Formula {
    simplified(formulas, Node::All(parts))
}

pub fn any(formulas: &mut Formulas, parts: Vec<Formula>) -> Formula {
    simplified(formulas, Node::Any(parts))
}

pub fn not(formulas: &mut Formulas, part: Formula) -> Formula {
    simplified(formulas, Node::Not(part))
}

pub fn simplified(formulas: &mut Formulas, node: Node) -> Formula {
    let formula = formulas.add(node);
    simplify(formulas, formula)
}

fn flatten(
    formulas: &mut Formulas,
    formula: Formula,
    neutral: Formula,
    node: fn(Vec<Formula>) -> Node,
) -> Formula {
    let kind = std::mem::discriminant(&formulas[formula]);
    let (mut parts, mut seen) = (Vec::new(), HashSet::<_>::from_iter([neutral]));
    for part in formulas[formula].parts() {
        let is_alike = std::mem::discriminant(&formulas[*part]) == kind;
        let inner = if is_alike { formulas[*part].parts() } else { std::slice::from_ref(part) };
        parts.extend(inner.iter().copied().filter(|it| seen.insert(*it)));
    }
    match (parts.iter().find(|part| part.is_constant()), &parts[..]) {
        (Some(&only), _) | (None, &[only]) => only,
        (None, []) => neutral,
        _ => formulas.add(node(parts)),
    }
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        simplify,
        &[
            ("a & (b & c) & a", "a & b & c"),
            ("a | (b | a) | (b & c)", "a | b | (b & c)"),
            ("!!a & true", "a"),
            ("a | !false", "true"),
            ("a | org{b & false}", "a"),
            // The related row must still exist.
            ("org{true}", "org{true}"),
        ],
    );
}
