//! Quick seeded versions of the fuzz targets, and the limits on size.

use proc_macro2::TokenStream;

use crate::exercise::{attribute, condition};

const WORDS: [&str; 46] = [
    "author",
    "collaborators",
    "group_in",
    "staff",
    "oneself",
    "anyone",
    "via",
    "logic",
    "deny",
    "when",
    "field",
    "any",
    "add",
    "change",
    "app",
    "permissions",
    "relation",
    "user",
    "crate",
    "table",
    "fk",
    "obj",
    "any_of",
    "self",
    "_",
    "r#type",
    "a",
    "b__a",
    "LIMIT",
    "None",
    "is_some",
    "1",
    "'c'",
    "\"a\"",
    "\"a__\"",
    "\"x.y\"",
    "=",
    "==",
    "<",
    "!",
    "&&",
    "||",
    ".",
    "::",
    "-",
    ";",
];

fn soup(rng: &mut fastrand::Rng, depth: u8) -> String {
    let piece = |_| match rng.u8(..8) {
        0 | 1 => ",".to_owned(),
        2 if depth > 0 => format!("({})", soup(rng, depth - 1)),
        _ => rng.choice(WORDS).unwrap().to_owned(),
    };
    (0..6).map(piece).collect::<Vec<_>>()[..rng.usize(..6)].join(" ")
}

#[test]
fn random_tokens_give_code_or_an_error() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut accepted = 0;
    for _ in 0..2000 {
        let text = format!("{} ({})", rng.choice(WORDS).unwrap(), soup(&mut rng, 3));
        accepted += usize::from(attribute(&text)) + usize::from(condition(&soup(&mut rng, 3)));
    }
    assert!(accepted > 50, "only {accepted} inputs got past the parser");
}

#[test]
fn deep_or_huge_input_is_refused_and_wide_input_is_not() {
    let nested = |depth: usize| format!("{}a{}", "(".repeat(depth), ")".repeat(depth));
    let derive = |rules: String| {
        let input: TokenStream =
            format!("#[permission(app = \"a\", {rules})] struct S {{ a: bool }}").parse().unwrap();
        crate::model::derive(input).unwrap_or_else(syn::Error::into_compile_error).to_string()
    };
    let guard = |object: String| {
        let arguments = format!("\"a.b\", obj = {object}").parse().unwrap();
        crate::guard::required(arguments, "fn f(user: U) -> R {}".parse().unwrap()).to_string()
    };
    let check = move || {
        for (output, says) in [
            (derive(format!("anyone(view, when({}))", nested(65))), "nests more than 64 deep"),
            (
                derive(format!("anyone(view, when({}a))", "!".repeat(100_000))),
                "nests more than 64 deep",
            ),
            (derive(format!("logic({})", nested(5000))), "brackets nest more than 256 deep"),
            (derive(format!("author = \"{}a\"", "a__".repeat(100_000))), "more than 16 hops"),
            (derive(format!("user = {}U", "&".repeat(100_000))), "write it as `user = Account`"),
            (guard("!".repeat(100_000)), "more than 512 tokens long"),
            (guard(nested(33)), "brackets nest more than 32 deep"),
        ] {
            assert!(output.contains(says), "{says}");
        }
        for output in [
            derive(format!("anyone(view, when({}))", nested(64))),
            derive(format!("anyone(view, when({}a))", "a && ".repeat(5000))),
            derive("staff,".repeat(5000)),
            guard(format!("{}{}", "&".repeat(400), nested(32))),
        ] {
            assert!(!output.contains("compile_error"));
        }
    };
    // The compiler gives macros this much.
    std::thread::Builder::new().stack_size(8 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn a_keyword_is_no_part_of_a_constant() {
    assert!(condition("X::LIMIT.is_none() || true"));
    for text in ["X::type.is_none()", "::true", "true::X", "_::X"] {
        assert!(!condition(text), "{text}");
    }
}
