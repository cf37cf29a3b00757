//! Tokens as the text that explanations and manifests show.
//!
//! The compiler's own printing changes between versions, and a manifest must not.

use proc_macro2::{Delimiter, TokenStream};

use super::{Token, lex};

pub fn of(tokens: TokenStream) -> String {
    let mut text = String::new();
    write(tokens, false, &mut text);
    text
}

/// Like `of`, for the rule grammar, in which `in` is an operator.
pub fn of_rule(tokens: TokenStream) -> String {
    let mut text = String::new();
    write(tokens, true, &mut text);
    text
}

fn write(tokens: TokenStream, is_rule: bool, text: &mut String) {
    let mut tokens = lex(tokens);
    if matches!(tokens.last(), Some(Token::Operator(comma, _)) if comma == ",") {
        tokens.pop();
    }
    let (mut after_value, mut in_bars, mut open_generics) = (false, false, 0);
    for token in tokens {
        let is_value = match token {
            Token::Word(word) => word_like(&word.to_string(), after_value, text),
            Token::Literal(literal) => word_like(&literal.to_string(), after_value, text),
            Token::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Brace if after_value => (" { ", " }"),
                    Delimiter::Brace => ("{ ", " }"),
                    Delimiter::Bracket if is_rule && after_value => (" [", "]"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
                };
                text.push_str(open);
                write(group.stream(), is_rule, text);
                text.push_str(close);
                true
            }
            Token::Operator(operator, _) => {
                let (before, after, is_value) = match operator.as_str() {
                    "," | ";" | ":" => ("", " ", false),
                    "." | "::" | ".." | "!" | "'" => ("", "", false),
                    "?" => ("", "", true),
                    "|" if in_bars || !after_value => {
                        in_bars = !in_bars;
                        ("", if in_bars { "" } else { " " }, false)
                    }
                    "<" if in_bars || open_generics > 0 || text.ends_with("::") => {
                        open_generics += 1;
                        ("", "", false)
                    }
                    ">" if open_generics > 0 => {
                        open_generics -= 1;
                        ("", "", true)
                    }
                    _ if after_value => (" ", " ", false),
                    _ => ("", "", false),
                };
                text.extend([before, &operator, after]);
                is_value
            }
        };
        after_value = is_value;
    }
}

fn word_like(word: &str, after_value: bool, text: &mut String) -> bool {
    text.extend([if after_value { " " } else { "" }, word]);
    true
}

#[cfg(test)]
mod tests {
    #[test]
    fn well_formatted_source_prints_as_it_was_written() {
        for source in [
            r#"author(field = "project__author", any)"#,
            "anyone(view, when(published && !project__archived || (score >= -1.5)))",
            "deny(any, when(org_id != user.org_id && status == Status::Draft && a.is_none()))",
            "via(project, add = change)",
            "logic(Limit::<u8>::new(3))",
            "logic(Hours { from: 9, to: 17 })",
            "logic(|user: &User, _, obj: Option<&Doc>| user.id < 3)",
            "obj = load(&db, id).await?",
        ] {
            assert_eq!(super::of(source.parse().unwrap()), source);
        }
    }

    #[test]
    fn layout_does_not_show() {
        let source = "staff(\n    add ,change,\n    when(a==1&&!b),\n)".parse().unwrap();
        assert_eq!(super::of(source), "staff(add, change, when(a == 1 && !b))");
    }
}
