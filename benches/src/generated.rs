//! Benchmarks whose programs are generated, since they differ in the number of models.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::timing::{header, median, row};

const OURS: &str = "#[derive(Permissioned)]
#[permission(app = \"app\", author = \"project__author\", collaborators, staff, group_in(\"editors\"))]";
const SERDE: &str = "#[derive(serde::Serialize, serde::Deserialize)]";

const OUR_BASE: &str = "use permission_core::prelude::*;
#[derive(PermissionUser)] pub struct User { pub id: i64, pub is_staff: bool, pub groups: Vec<String> }
#[derive(Permissioned)] pub struct Project { pub author: i64 }";
const SERDE_BASE: &str =
    "#[derive(serde::Serialize, serde::Deserialize)] pub struct Project { pub author: i64 }";

/// Prints the nanoseconds of `has_perm` by string, over as many models as its argument says.
const TIMER: &str = r#"
fn main() {
    let asked: usize = std::env::args().nth(1).unwrap().parse().unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let actions = ["add", "change", "delete", "view"];
    let names: Vec<_> = (0..asked * 4).map(|n| format!("app.{}_model{:04}", actions[n % 4], n / 4)).collect();
    let users: Vec<_> = (0..1000).map(|id| User { id, is_staff: id % 50 == 0, groups: vec!["team".into(); rng.usize(..4)] }).collect();
    let mut requests: Vec<_> = (0..4096).map(|_| (&users[rng.usize(..1000)], &names[rng.usize(..names.len())])).collect();
    assert!(names.iter().all(|name| users[0].has_perm(name) == (name.contains("add") || name.contains("change"))));
    let mut samples: Vec<_> = (0..301).map(|_| {
        rng.shuffle(&mut requests);
        let start = std::time::Instant::now();
        std::hint::black_box(requests.iter().filter(|(user, name)| user.has_perm(*name)).count());
        start.elapsed()
    }).collect();
    samples.sort();
    print!("{}", samples[150].as_secs_f64() * 1e9 / 4096.0);
}"#;

fn models(attributes: &str, count: usize) -> String {
    let fields =
        "pub id: i64, pub title: String, pub project: Project, pub collaborators: Vec<i64>";
    (0..count).map(|n| format!("{attributes}\npub struct Model{n:04} {{ {fields} }}\n")).collect()
}

/// A package that depends on the library as a user's would.
struct Package(PathBuf);

impl Package {
    fn new() -> Self {
        let benches = Path::new(env!("CARGO_MANIFEST_DIR"));
        let root = benches.join("target/generated");
        fs::create_dir_all(root.join("src/bin")).unwrap();
        let manifest = "[package]\nname = \"generated\"\nedition = \"2024\"\n[workspace]\n[dependencies]\n\
            fastrand = \"2\"\nserde = { version = \"1\", features = [\"derive\"] }\n\
            permission-core = { path = \"../../../permission-core\" }\n";
        fs::write(root.join("Cargo.toml"), manifest).unwrap();
        fs::copy(benches.join("Cargo.lock"), root.join("Cargo.lock")).unwrap();
        Self(root)
    }

    /// Writes a program anew, and gives the seconds that `cargo` takes for it.
    fn cargo(&self, arguments: &[&str], program: &str, source: &str) -> f64 {
        fs::write(self.0.join(format!("src/bin/{program}.rs")), source).unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(&self.0).args(arguments).args(["--quiet", "--bin", program]);
        cargo.env("CARGO_INCREMENTAL", "0").env("CARGO_TARGET_DIR", self.0.join("target"));
        let start = Instant::now();
        assert!(cargo.status().unwrap().success());
        start.elapsed().as_secs_f64()
    }
}

pub fn registry() {
    let package = Package::new();
    for count in [10, 1000] {
        let source = format!("{OUR_BASE}\n{}{TIMER}", models(OURS, count));
        package.cargo(&["build", "--release"], &format!("registry{count}"), &source);
    }
    let time = |registered: usize, asked: usize| -> f64 {
        let program = package.0.join(format!("target/release/registry{registered}"));
        let output = Command::new(program).arg(asked.to_string()).output().unwrap();
        String::from_utf8(output.stdout).unwrap().parse().unwrap()
    };
    let rounds: Vec<_> = (0..9).map(|_| [time(10, 10), time(1000, 10), time(1000, 1000)]).collect();
    let [few, many, all] =
        [0, 1, 2].map(|case| median(rounds.iter().map(|round| round[case]).collect()));
    header();
    row("`has_perm` by string with 1,000 models registered, beside 10", "ns", many, few, Some(1.3));
    row("the same, asking about all 1,000 and not the same 10", "ns", all, few, None);
}

pub fn compile() {
    let package = Package::new();
    let check = |base: &str, attributes: &str, count: usize| {
        let source =
            format!("#![allow(dead_code)]\n{base}\n{}fn main() {{}}", models(attributes, count));
        package.cargo(&["check"], "compile", &source)
    };
    let round = || {
        [
            check(SERDE_BASE, SERDE, 200),
            check(OUR_BASE, OURS, 200),
            check(OUR_BASE, OURS, 20),
            check(OUR_BASE, OURS, 0),
        ]
    };
    round();
    let rounds: Vec<_> = (0..7).map(|_| round()).collect();
    let [serde, many, few, none] =
        [0, 1, 2, 3].map(|case| median(rounds.iter().map(|round| round[case]).collect()));
    header();
    row("`cargo check` of 200 models, beside serde's derives", "s", many, serde, Some(1.0));
    row(
        "each model's share at 200, beside at 20",
        "ms",
        (many - none) * 1e3 / 200.0,
        (few - none) * 1e3 / 20.0,
        None,
    );
}
