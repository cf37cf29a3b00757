//! Writes the policies of some seeds as Rust. `run` beside this file sets the two variables.

use std::env::var;

use policies::Policy;

/// The seeds of every test run: one with arrays, one with flattened structs, and one with large keys.
const FIXED: &str = "3 28 29";

fn main() {
    println!("cargo::rerun-if-env-changed=POLICY_SEEDS");
    println!("cargo::rerun-if-env-changed=POLICY_SHRINK");
    let (seeds, has_switches) = (var("POLICY_SEEDS"), var("POLICY_SHRINK").is_ok());
    let modules = seeds.as_deref().unwrap_or(FIXED).split_whitespace().map(|seed| {
        let seed = seed.parse().expect("POLICY_SEEDS holds numbers, with spaces between them");
        policies::source::module(&Policy::draw(seed), has_switches)
    });
    let path = var("OUT_DIR").unwrap() + "/policies.rs";
    std::fs::write(path, modules.collect::<String>()).unwrap();
}
