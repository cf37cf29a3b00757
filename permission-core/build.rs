//! Sets `cfg(optimized)`, under which the checks are forced inline.
//!
//! They are generic, so they are compiled with the user's crate, whose settings nothing tells us. Forced
//! inline and not optimized, they take many times the stack. A dev profile may well optimize its
//! dependencies or turn off their debug assertions, so only a release profile counts.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimized)");
    if var("PROFILE").is_ok_and(|it| it == "release") && var("OPT_LEVEL").is_ok_and(|it| it != "0")
    {
        println!("cargo::rustc-cfg=optimized");
    }
}
