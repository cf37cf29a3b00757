//! Writes each recipe of the manual to a file that is named after its heading, for `tests/recipes.rs`.

use std::{env, fs};

const PAGE: &str = "../../docs/recipes.md";

fn code_of(section: &str) -> &str {
    let (_, rest) = section.split_once("```rust\n").expect("each recipe has an example");
    rest.split_once("```").expect("the example ends").0
}

fn main() {
    println!("cargo::rerun-if-changed={PAGE}");
    let (page, out) = (fs::read_to_string(PAGE).unwrap(), env::var("OUT_DIR").unwrap());
    let mut sections = page.split("\n## ");
    let opening = code_of(sections.next().unwrap());
    let mut names = Vec::new();
    for section in sections {
        let heading = section.lines().next().unwrap();
        let name = heading.to_lowercase().replace(',', "").replace([' ', '-'], "_");
        let code = code_of(section);
        let opening = if code.contains("struct User") {
            opening.split("\n\n").next().unwrap()
        } else {
            opening
        };
        fs::write(format!("{out}/{name}.rs"), format!("{opening}\n{code}")).unwrap();
        names.push(name);
    }
    println!("cargo::rustc-env=RECIPES={}", names.join(" "));
}
