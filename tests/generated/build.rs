//! Writes the policies of some seeds as Rust. `run` beside this file sets the variables.

use std::env::var;

use policies::Policy;
use policies::tenants::{self, Tenancy};

/// The seeds of every test run: one with arrays, one with flattened structs, one with large keys and an
/// API key, and one with keys of two columns.
const FIXED: &str = "3 28 29 6";

/// For the test of work: one for each depth.
const FIXED_TENANCIES: &str = "3 1 2";

fn seeds(variable: &str, fixed: &str) -> Vec<u64> {
    println!("cargo::rerun-if-env-changed={variable}");
    let seeds = var(variable).unwrap_or(fixed.to_owned());
    let number = |seed: &str| seed.parse().expect("seeds are numbers, with spaces between them");
    seeds.split_whitespace().map(number).collect()
}

fn main() {
    println!("cargo::rerun-if-env-changed=POLICY_SHRINK");
    let has_switches = var("POLICY_SHRINK").is_ok();
    let drawn = Vec::from_iter(seeds("POLICY_SEEDS", FIXED).into_iter().map(Policy::draw));
    // All policies of a build share one user type, which is an enum only if one of them needs that.
    println!("cargo::rustc-check-cfg=cfg(principals)");
    if drawn.iter().any(|policy| policy.has_principals) {
        println!("cargo::rustc-cfg=principals");
    }
    let modules = drawn.iter().map(|policy| policies::source::module(policy, has_switches));
    let path = var("OUT_DIR").unwrap() + "/policies.rs";
    std::fs::write(path, modules.collect::<String>()).unwrap();

    let tenancies = seeds("WORK_SEEDS", FIXED_TENANCIES).into_iter().map(Tenancy::draw);
    let modules = tenancies.map(|policy| tenants::source::module(&policy));
    std::fs::write(var("OUT_DIR").unwrap() + "/tenancies.rs", modules.collect::<String>()).unwrap();
}
