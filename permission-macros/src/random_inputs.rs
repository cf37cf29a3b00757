//! Quick seeded versions of the fuzz targets, and the limits on size.

use proc_macro2::TokenStream;

use crate::exercise::{attribute, condition};

const WORDS: [&str; 77] = [
    "principal",
    "person",
    "also",
    "except",
    "(\"a\", \"b\")",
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
    "role",
    "is",
    "all",
    "in",
    "action()",
    "now()",
    "|",
    "|x|",
    "x",
    "b.any",
    "b.is(member)",
    "within",
    "a.contains",
    "a.intersects(LIMIT | 1)",
    "f(a, &user.b)",
    "as",
    "LIMIT.bits()",
    "array",
    "read",
    "write",
    "check",
    "none",
    "generated",
    "editable",
    "to",
    "+",
];

fn soup(rng: &mut fastrand::Rng, depth: u8) -> String {
    let piece = |_| match rng.u8(..8) {
        0 | 1 => ",".to_owned(),
        2 if depth > 0 => format!("({})", soup(rng, depth - 1)),
        3 if depth > 0 && rng.bool() => format!("[{}]", soup(rng, depth - 1)),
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

/// A condition that is nearly always well formed, to reach what follows the parser.
fn sentence(rng: &mut fastrand::Rng, depth: u8) -> String {
    let operands =
        ["a", "b__a", "x", "x.b__a", "user.a", "action()", "f(1, X::Y)", "X", "1", "\"a\""];
    let [left, right] = [(); 2].map(|()| rng.choice(operands).unwrap());
    match rng.u8(..if depth == 0 { 4 } else { 9 }) {
        0 => format!("{left} < {right}"),
        1 => format!("{left} in [{right}, 2]"),
        2 => format!("{left}.is(member)"),
        3 => "is(member)".to_owned(),
        4 => format!("!({})", sentence(rng, depth - 1)),
        5 => format!("{} && {}", sentence(rng, depth - 1), sentence(rng, depth - 1)),
        6 => format!("{} || {}", sentence(rng, depth - 1), sentence(rng, depth - 1)),
        7 => format!("{left}.any(|x| {})", sentence(rng, depth - 1)),
        _ => format!("{left}.all(|x| {{ {} }})", sentence(rng, depth - 1)),
    }
}

#[test]
fn random_conditions_give_code_or_an_error() {
    let mut rng = fastrand::Rng::with_seed(4);
    let accepted = (0..300).filter(|_| condition(&sentence(&mut rng, 4))).count();
    assert!(accepted > 100, "only {accepted} conditions were accepted");
}

#[test]
fn deep_or_huge_input_is_refused_and_wide_input_is_not() {
    let nested = |depth: usize| format!("{}a{}", "(".repeat(depth), ")".repeat(depth));
    let derive = |rules: String| {
        let input: TokenStream =
            format!("#[permission(app = \"a\", {rules})] struct S {{ a: bool }}").parse().unwrap();
        crate::model::derive(input).unwrap_or_else(syn::Error::into_compile_error).to_string()
    };
    let roles = |count| (0..count).map(|n| format!("role(r{n}, when(a)),")).collect::<String>();
    let closures = |depth: usize| {
        format!("a.any(|x| {}x{})", "x.any(|x| ".repeat(depth - 1), ")".repeat(depth - 1))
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
            (derive(format!("author = \"{}a\"", "a__".repeat(100_000))), "more than 16 fields"),
            (derive(format!("user = {}U", "&".repeat(100_000))), "write it as `user = Account`"),
            (derive(roles(65)), "at most 64 roles"),
            (derive(format!("anyone(view, when({}))", closures(9))), "nest more than 8 deep"),
            (guard("!".repeat(100_000)), "more than 512 tokens long"),
            (guard(nested(33)), "brackets nest more than 32 deep"),
        ] {
            assert!(output.contains(says), "{says}");
        }
        for output in [
            derive(format!("anyone(view, when({}))", nested(64))),
            derive(format!("anyone(view, when({}a))", "a && ".repeat(5000))),
            derive(roles(64)),
            derive(format!("anyone(view, when({}))", closures(8))),
            derive(format!("anyone(view, when(a in [{}]))", "1,".repeat(2000))),
            derive("staff,".repeat(5000)),
            guard(format!("{}{}", "&".repeat(400), nested(32))),
        ] {
            assert!(!output.contains("compile_error"));
        }
    };
    // The compiler runs macros on a stack of this size.
    std::thread::Builder::new().stack_size(8 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn a_keyword_is_no_part_of_a_constant() {
    assert!(condition("X::LIMIT.is_none() || true"));
    for text in ["X::type.is_none()", "::true", "true::X", "_::X"] {
        assert!(!condition(text), "{text}");
    }
}
