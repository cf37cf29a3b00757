//! The benchmarks. With no argument all run, on the databases whose URLs are set.

mod access;
mod ancestors;
mod arrays;
mod checks;
mod databases;
mod fields;
mod folders;
mod generated;
mod lists;
mod load;
mod nested;
#[cfg(feature = "peers")]
mod peers;
mod relations;
mod services;
mod tenants;
mod timing;
mod vault;
mod workload;

use std::env;
use std::process::ExitCode;

const SUITES: &[(&str, fn())] = &[
    ("checks", checks::run),
    ("relations", relations::run),
    ("fields", fields::run),
    #[cfg(feature = "peers")]
    ("peers", peers::run),
    ("registry", generated::registry),
    ("compile", generated::compile),
    ("lists-postgres", lists::postgres),
    ("lists-sqlite", lists::sqlite),
    ("lists-mariadb", lists::mariadb),
    ("lists-mysql", lists::mysql),
    ("services", services::run),
    ("tenants", tenants::run),
    ("vault", vault::run),
    ("own-queries", services::run_own_queries),
    ("access", access::run),
    ("users", services::run_users),
    ("folders", folders::run),
    ("within", ancestors::run),
    ("arrays", arrays::run),
    ("nested", nested::run),
    ("load", load::run),
];

fn main() -> ExitCode {
    let wanted: Vec<_> = env::args().skip(1).collect();
    let names: Vec<_> = SUITES.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no suite {unknown:?}; choose among {}", names.join(", "));
        return ExitCode::FAILURE;
    }
    for &(name, run) in SUITES {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            println!("\n## {name}\n");
            run();
        }
    }
    ExitCode::SUCCESS
}
