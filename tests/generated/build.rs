//! Writes the policies of some seeds as Rust. `run` beside this file sets the two variables.

use std::env::var;

use policies::Policy;

/// The seeds of every test run: one with arrays, one with flattened structs, one with large keys and an
/// API key, and one with keys of two columns.
const FIXED: &str = "3 28 29 6";

fn main() {
    println!("cargo::rerun-if-env-changed=POLICY_SEEDS");
    println!("cargo::rerun-if-env-changed=POLICY_SHRINK");
    let (seeds, has_switches) = (var("POLICY_SEEDS"), var("POLICY_SHRINK").is_ok());
    let drawn = seeds.as_deref().unwrap_or(FIXED).split_whitespace().map(|seed| {
        let seed = seed.parse().expect("POLICY_SEEDS holds numbers, with spaces between them");
        Policy::draw(seed)
    });
    let drawn = Vec::from_iter(drawn);
    // All policies of a build share one user type, which is an enum only if one of them needs that.
    println!("cargo::rustc-check-cfg=cfg(principals)");
    if drawn.iter().any(|policy| policy.has_principals) {
        println!("cargo::rustc-cfg=principals");
    }
    let modules = drawn.iter().map(|policy| policies::source::module(policy, has_switches));
    let path = var("OUT_DIR").unwrap() + "/policies.rs";
    std::fs::write(path, modules.collect::<String>()).unwrap();
}
