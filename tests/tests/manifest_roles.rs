//! The manifest of a program with roles and guarded fields.

use permission_core::prelude::*;
use permission_core::{Manifest, manifest};
use serde_json::json;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "wiki", role(editor, change, when(editors == user.id || is(admin))))]
#[permission(role(admin, when(user.id in [1, 2])), via(self, view = change))]
struct Page {
    #[permission(read = change, write = delete)]
    editors: Vec<i64>,
    #[permission(write = delete)]
    address: String,
}

#[test]
fn the_manifest_lists_the_fields_that_have_an_action() {
    assert_eq!(
        serde_json::to_value(manifest()).unwrap()["models"][0]["fields"],
        json!([
            {"name": "address", "read": null, "write": "wiki.delete_page"},
            {"name": "editors", "read": "wiki.change_page", "write": "wiki.delete_page"},
        ])
    );
    let rows = "| `address` |  | `wiki.delete_page` |\n| `editors` | `wiki.change_page` | `wiki.delete_page` |\n";
    assert!(manifest().to_markdown().contains(rows));
}

#[test]
fn the_manifest_lists_every_role_and_what_each_grants() {
    let admin = "role(admin, when(user.id in [1, 2]))";
    let editor = "role(editor, change, when(editors == user.id || is(admin)))";
    let written = serde_json::to_value(manifest()).unwrap();
    let page = &written["models"][0];
    assert_eq!(page["roles"], json!([admin, editor]));
    assert_eq!(page["permissions"][1]["granted_by"], json!([editor]));
    assert_eq!(page["permissions"][3]["granted_by"], json!(["via(self, view = change)"]));
    assert_eq!(written["ungranted"], json!(["wiki.add_page", "wiki.delete_page"]));
    assert!(manifest().to_markdown().contains(&format!("\nRoles:\n\n- `{admin}`\n")));
    assert_eq!(serde_json::from_value::<Manifest>(written).unwrap(), manifest());
}
