//! The committed manifest is the policy in force.

use std::fs;
use std::path::Path;

use blog as _;

#[test]
fn the_committed_manifest_is_current() {
    permission_core::setup::autodiscover().unwrap();
    let manifest = permission_core::audit::manifest();
    let json = serde_json::to_string_pretty(&manifest).unwrap() + "\n";
    for (name, current) in [("permissions.json", json), ("permissions.md", manifest.to_markdown())]
    {
        let file = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        if std::env::var_os("UPDATE_MANIFEST").is_some() {
            fs::write(&file, &current).unwrap();
        }
        let committed = fs::read_to_string(file).unwrap().replace("\r\n", "\n");
        assert_eq!(committed, current, "the policy changed; run this test with UPDATE_MANIFEST=1");
    }
}
