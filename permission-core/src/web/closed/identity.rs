//! Finds the guards of a handler.
//!
//! A guard cannot name the function that it is on, since a macro does not see whether that is a method.
//! So it registers the type name of an item inside the function, which begins with the function's own.
//! Type names are not unique, so a handler whose name may be shared counts as unguarded.

use std::any::{TypeId, type_name};

use crate::guard::{GuardInfo, GuardRegistration};

#[derive(Clone, Copy, Debug)]
pub struct Identity {
    pub name: &'static str,
    id: TypeId,
}

/// Why a handler counts as unguarded.
#[derive(Clone, Copy, Debug)]
pub enum WhyUnguarded {
    NoGuard,
    NotAFunction,
    Misplaced,
    SharedName,
}

impl WhyUnguarded {
    pub fn advice(self) -> &'static str {
        match self {
            Self::NoGuard => "has no `#[permission_required]`",
            Self::NotAFunction => "is not a plain function, so no guard can be seen in it",
            Self::Misplaced => {
                "cannot be told from others of its name; \
                 route to a guarded function that is declared directly in a module"
            }
            Self::SharedName => "shares its path with another function; rename one",
        }
    }
}

impl Identity {
    pub fn of<H: 'static>() -> Self {
        Self { name: type_name::<H>(), id: TypeId::of::<H>() }
    }

    /// The handler's guards, in source order. `routed` are all of the router's handlers.
    pub fn guards(
        self,
        mut routed: impl Iterator<Item = Self>,
    ) -> Result<Vec<&'static GuardInfo>, WhyUnguarded> {
        let path = without_arguments(self.name);
        let linked = inventory::iter::<GuardRegistration>().map(|it| it.0);
        let mut guards: Vec<_> = linked.filter(|it| function_of(it) == Some(path)).collect();
        guards.sort_by_key(|guard| (guard.site, guard.requires));
        let Some(first) = guards.first() else { return Err(self.why_none()) };
        if !guards.iter().all(|guard| is_unique_in(guard.module, path)) {
            return Err(WhyUnguarded::Misplaced);
        }
        // Two crates can have one name, and a function can have that of a module.
        if guards.iter().any(|guard| guard.site.file != first.site.file)
            || routed.any(|other| other.name == self.name && other.id != self.id)
        {
            return Err(WhyUnguarded::SharedName);
        }
        Ok(guards)
    }

    /// Guesses why no guard was found. The guess affects only the error's advice.
    fn why_none(self) -> WhyUnguarded {
        let is_function = |name: &str| is_word(name) && !name.starts_with(char::is_uppercase);
        match without_arguments(self.name).rsplit_once("::") {
            Some((_, name)) if !is_function(name) => WhyUnguarded::NotAFunction,
            // The guard may be on a trait's default method, or in a generic `impl`.
            Some((owner, _)) if owner.ends_with('>') && !owner.contains("<impl ") => {
                WhyUnguarded::Misplaced
            }
            Some(_) => WhyUnguarded::NoGuard,
            None => WhyUnguarded::NotAFunction,
        }
    }
}

/// The type name of the function that the guard stands on.
fn function_of(guard: &GuardInfo) -> Option<&'static str> {
    let body = (guard.marker)().strip_suffix("::__GUARD::__Marker")?;
    // The body of an `async fn` is a closure, and other attributes add more.
    let path = body.trim_end_matches("::{{closure}}");
    // Another attribute may have moved the body into a function of its own.
    let name = path.rsplit("::").next()?.trim_start_matches("r#");
    (guard.function.rsplit("::").next() == Some(name)).then_some(path)
}

/// Strips generic arguments: `app::list<T>` gives `app::list`. All instances of a function share its guards.
fn without_arguments(name: &str) -> &str {
    let mut depth = 0_usize;
    for (at, c) in name.char_indices().rev() {
        match c {
            '>' if !name[..at].ends_with('-') => depth += 1,
            '<' if depth == 1 => return &name[..at],
            '<' if depth > 1 => depth -= 1,
            _ if depth == 0 => break,
            _ => {}
        }
    }
    name
}

/// Whether the module can have only one function of this path. Two blocks of a
/// function can each declare the same names, and a type name does not show blocks.
fn is_unique_in(module: &str, path: &str) -> bool {
    let (module, path) = (module.replace("r#", ""), path.replace("r#", ""));
    let Some(inside) = path.strip_prefix(&format!("{module}::")) else { return false };
    let Some((owner, _)) = inside.rsplit_once("::") else { return true };
    match owner.strip_prefix("<impl ").and_then(|it| it.strip_suffix('>')) {
        Some(foreign_type) => foreign_type.split("::").all(is_word),
        None => is_word(owner) && owner.starts_with(char::is_uppercase),
    }
}

fn is_word(text: &str) -> bool {
    text.trim_start_matches("r#").chars().all(|c| c == '_' || c.is_alphanumeric())
}

#[cfg(test)]
mod tests {
    use super::without_arguments;

    #[test]
    fn only_a_functions_own_arguments_are_dropped() {
        for (name, path) in [
            ("a::f", "a::f"),
            ("a::f<a::B<u8>, fn(u8) -> u8>", "a::f"),
            ("a::B<u8>::f<u8>", "a::B<u8>::f"),
            ("a::f<u8>::{{closure}}", "a::f<u8>::{{closure}}"),
            ("a::f<'>'>", "a::f<'>'>"),
            ("", ""),
        ] {
            assert_eq!(without_arguments(name), path);
        }
    }
}
