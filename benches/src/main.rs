//! The benchmarks. With no argument all run; `sql` runs only if `POSTGRES_URL` is set.

mod checks;
mod generated;
mod peers;
mod sql;
mod timing;
mod workload;

use std::env;
use std::process::ExitCode;

const SUITES: [(&str, fn()); 5] = [
    ("checks", checks::run),
    ("peers", peers::run),
    ("registry", generated::registry),
    ("compile", generated::compile),
    ("sql", sql::run),
];

fn main() -> ExitCode {
    let wanted: Vec<_> = env::args().skip(1).collect();
    let names = SUITES.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no suite {unknown:?}; choose among {}", names.join(", "));
        return ExitCode::FAILURE;
    }
    for (name, run) in SUITES {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            println!("\n## {name}\n");
            run();
        }
    }
    ExitCode::SUCCESS
}
