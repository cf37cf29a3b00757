//! Finds out whether a struct has a derive of its data layer, such as sqlx's `FromRow`.
//!
//! The compiler removes a `#[derive(..)]` from the struct before it calls the macros in it, and no
//! bound tells a derived impl from a hand-written one. So this module reads the source file around the
//! macro's call. If the file cannot be read, the answer is no.

use proc_macro2::{TokenStream, TokenTree};
use syn::{DeriveInput, Meta};

/// Whether the struct has a derive with one of these names.
pub fn has_derive(input: &DeriveInput, names: &[&str]) -> bool {
    // The derives that come later are still on the struct.
    let mut later = input.attrs.iter().filter_map(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("derive") => Some(list.tokens.clone()),
        _ => None,
    });
    later.any(|list| lists(list, names))
        || source_of_call(|source| names.iter().any(|name| source.contains(name)))
            .is_some_and(|(source, call)| is_derived_at(&source, call, names).is_some())
}

/// The file that calls the macro, if it passes `is_wanted`, and the offset of the macro's name in it.
pub fn source_of_call(is_wanted: impl FnOnce(&str) -> bool) -> Option<(String, usize)> {
    let call = proc_macro::is_available().then(proc_macro::Span::call_site)?;
    let source = std::fs::read_to_string(call.local_file()?).ok()?;
    if !is_wanted(&source) {
        return None;
    }
    let lines = source.split_inclusive('\n').take(call.line().checked_sub(1)?);
    let line: usize = lines.map(str::len).sum();
    let offset = line + source[line..].char_indices().nth(call.column().checked_sub(1)?)?.0;
    // Check that the call is really there, since a doctest's line numbers do not match its file.
    source[offset..].starts_with(&call.source_text()?).then_some((source, offset))
}

/// `Some` if one of `names` is in the derive list around `call`, or in the `#[derive(..)]`s directly
/// before it.
fn is_derived_at(source: &str, call: usize, names: &[&str]) -> Option<()> {
    let has_it = |list: &str| list.parse().is_ok_and(|list| lists(list, names));
    let start = source[..call].rfind('(')? + 1;
    let mut list = source[start..].split_once(')')?.0;
    let mut before = source[..start].strip_suffix("#[derive(");
    while !has_it(list) {
        let (earlier, derive) = before?.trim_end().strip_suffix(")]")?.rsplit_once("#[derive(")?;
        if derive.contains(')') || earlier.rsplit('\n').next()?.contains("//") {
            return None;
        }
        (before, list) = (Some(earlier), derive);
    }
    Some(())
}

fn lists(list: TokenStream, names: &[&str]) -> bool {
    list.into_iter()
        .any(|token| matches!(token, TokenTree::Ident(name) if names.iter().any(|it| name == it)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_derive_of_the_same_struct_counts() {
        for (source, is_derived) in [
            ("#[derive(sqlx::FromRow, Permissioned)] struct A;", true),
            ("#[derive(\r\n    Permissioned,\r\n    FromRow,\r\n)] struct A;", true),
            ("#[derive(FromRow)]\n#[derive(Clone)] #[derive(Permissioned)] struct A;", true),
            ("#[cfg_attr(test, derive(FromRow, Permissioned))] struct A;", true),
            ("#[derive(Permissioned)] struct A; #[derive(FromRow)] struct B;", false),
            ("#[derive(FromRow)] struct B; #[serde(x)] #[derive(Permissioned)] struct A;", false),
            ("// #[derive(FromRow)]\n#[derive(Permissioned)] struct A;", false),
            ("#[derive(/* FromRow, */ Permissioned, MyFromRow)] struct A;", false),
        ] {
            let call = source.find("Permissioned").unwrap();
            assert_eq!(
                super::is_derived_at(source, call, &["FromRow"]).is_some(),
                is_derived,
                "{source}"
            );
        }
    }
}
