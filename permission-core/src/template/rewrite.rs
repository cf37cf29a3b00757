//! The rewrite of a template's source at load time.

use std::borrow::Cow;

use minijinja::Environment;
use minijinja::syntax::SyntaxConfig;

use super::operators;
use super::scan::{Statements, Tokens};

/// Turns `has`, `of` and `{% permission %}` into plain MiniJinja.
///
/// [`add_template`](super::add_template) and [`set_loader`](super::set_loader)
/// use it. Use it yourself for source that reaches MiniJinja another way.
#[derive(Clone, Debug)]
pub struct Rewriter {
    syntax: SyntaxConfig,
    replaces_builtin_if: bool,
}

impl Rewriter {
    /// A rewriter for the environment's syntax and the [settings](crate::setup::settings) in force.
    pub fn new(env: &Environment<'_>) -> Self {
        Self {
            syntax: env.syntax().clone(),
            replaces_builtin_if: crate::settings().replace_builtin_if,
        }
    }

    /// Returns the source with `has` and `of` rewritten to calls.
    ///
    /// Line numbers do not change. A template with nothing to rewrite comes back borrowed. A malformed
    /// part is left as it is, for MiniJinja to report. The time is linear in the length of the source.
    pub fn rewrite<'a>(&self, source: &'a str) -> Cow<'a, str> {
        let mut edits = Vec::new();
        for statement in Statements::new(source, &self.syntax) {
            let [tag, expression @ ..] = &statement[..] else { continue };
            let builtin = match &source[tag.range.clone()] {
                "permission" => Some("if"),
                "elpermission" => Some("elif"),
                "endpermission" => Some("endif"),
                "if" | "elif" if self.replaces_builtin_if => None,
                _ => continue,
            };
            edits.extend(builtin.map(|builtin| (tag.range.clone(), builtin.to_owned())));
            operators::edits(Tokens::new(source, expression), &mut edits);
        }
        if edits.is_empty() {
            return Cow::Borrowed(source);
        }
        edits.sort_by_key(|(range, _)| (range.start, range.end));
        let (mut rewritten, mut copied) = (String::new(), 0);
        for (range, text) in edits {
            rewritten.extend([&source[copied..range.start], &text]);
            copied = range.end;
        }
        Cow::Owned(rewritten + &source[copied..])
    }
}
