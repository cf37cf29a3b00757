//! The manifest of a whole program.

use permission_core::prelude::*;
use permission_core::{BuiltinLogic, manifest};
use serde_json::json;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "wiki", staff(change), author(change, when(is_draft || is_new)))]
#[permission(deny(change, delete, when(is_new)))]
struct Page {
    author: i64,
    is_draft: bool,
    is_new: bool,
}

permission_logics! { Page => anyone(view); }

#[permission_required(any_of(Page::CHANGE, "wiki.add_page"), "wiki.view_page", not_found)]
fn edit(user: &User, page: &Page) -> Result<i64, PermissionDenied> {
    Ok(page.author)
}

#[test]
fn the_manifest_lists_the_policy_in_force() {
    add_permission_logic::<Page>(BuiltinLogic::group_in(["a|`b`"]).with_perms([Page::VIEW]));
    let deny = ["deny(change, delete, when(is_new))"];
    assert_eq!(
        serde_json::to_value(manifest()).unwrap(),
        json!({
            "format": 1,
            "models": [{"app": "wiki", "name": "page", "django_compat": false, "permissions": [
                {"name": "wiki.add_page", "granted_by": [], "denied_by": []},
                {
                    "name": "wiki.change_page",
                    "granted_by": ["author(change, when(is_draft || is_new))", "staff(change)"],
                    "denied_by": deny,
                },
                {"name": "wiki.delete_page", "granted_by": [], "denied_by": deny},
                {"name": "wiki.view_page", "granted_by": ["anyone(view)", "group_in(\"a|`b`\", view)"], "denied_by": []},
            ]}],
            "guards": [{
                "function": "manifest::edit",
                "requires": [["wiki.change_page", "wiki.add_page"], ["wiki.view_page"]],
                "options": ["not_found"],
            }],
            "ungranted": ["wiki.add_page", "wiki.delete_page"],
        }),
    );
    assert_eq!(
        manifest().to_markdown(),
        r#"# Permissions

Superusers and holders of a grant may too, unless a deny refuses.

## `wiki.page`

| permission | granted by | denied by |
|---|---|---|
| `wiki.add_page` |  |  |
| `wiki.change_page` | `author(change, when(is_draft \|\| is_new))`<br>`staff(change)` | `deny(change, delete, when(is_new))` |
| `wiki.delete_page` |  | `deny(change, delete, when(is_new))` |
| `wiki.view_page` | `anyone(view)`<br>`` group_in("a\|`b`", view) `` |  |

## Guards

| function | requires | options |
|---|---|---|
| `manifest::edit` | `wiki.change_page` or `wiki.add_page`<br>`wiki.view_page` | `not_found` |

## Granted by no rule

- `wiki.add_page`
- `wiki.delete_page`
"#,
    );
    assert!(edit(&User { id: 1 }, &Page { author: 1, is_draft: true, is_new: false }).is_ok());
}
