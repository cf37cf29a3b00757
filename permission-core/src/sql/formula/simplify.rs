//! Making formulas without constants, repeats, double negations or needless nesting.

use hashbrown::HashSet;

use super::{Formula, Formulas, Node};

impl Formulas {
    pub fn all(&mut self, parts: Vec<Formula>) -> Formula {
        self.simplified(Node::All(parts))
    }

    pub fn any(&mut self, parts: Vec<Formula>) -> Formula {
        self.simplified(Node::Any(parts))
    }

    pub fn not(&mut self, part: Formula) -> Formula {
        self.simplified(Node::Not(part))
    }

    pub fn simplified(&mut self, node: Node) -> Formula {
        let formula = self.add(node);
        self.simplify(formula)
    }

    /// Simplifies one node, and takes its parts as they are.
    pub fn simplify(&mut self, formula: Formula) -> Formula {
        match &self[formula] {
            Node::All(_) => self.flatten(formula, Formula::TRUE, Node::All),
            Node::Any(_) => self.flatten(formula, Formula::FALSE, Node::Any),
            Node::Not(part) => match self[*part] {
                Node::Constant(holds) => Formula::constant(!holds),
                Node::Not(inner) => inner,
                _ => formula,
            },
            Node::Related(_, Formula::FALSE) | Node::SomeElement(_, Formula::FALSE) => {
                Formula::FALSE
            }
            _ => formula,
        }
    }

    fn flatten(
        &mut self,
        formula: Formula,
        neutral: Formula,
        node: fn(Vec<Formula>) -> Node,
    ) -> Formula {
        let kind = std::mem::discriminant(&self[formula]);
        let mut parts = Vec::new();
        let mut seen = HashSet::<_>::from_iter([neutral]);
        for part in self[formula].parts() {
            let is_alike = std::mem::discriminant(&self[*part]) == kind;
            let inner = if is_alike { self[*part].parts() } else { std::slice::from_ref(part) };
            parts.extend(inner.iter().copied().filter(|part| seen.insert(*part)));
        }
        match (parts.iter().find(|part| part.is_constant()), &parts[..]) {
            (Some(&only), _) | (None, &[only]) => only,
            (None, []) => neutral,
            _ => self.add(node(parts)),
        }
    }
}
