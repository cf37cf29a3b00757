//! The committed table of routes is the one in force.

use std::fs;
use std::path::Path;

#[test]
fn the_committed_routes_are_current() {
    let current = blog::routes().routes().to_markdown();
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("routes.md");
    if std::env::var_os("UPDATE_MANIFEST").is_some() {
        fs::write(&file, &current).unwrap();
    }
    let committed = fs::read_to_string(file).unwrap().replace("\r\n", "\n");
    assert_eq!(committed, current, "the routes changed; run this test with UPDATE_MANIFEST=1");
}
