//! With `autodiscover` off, blocks wait to be asked for. The setting is global, so this is one test.

use permission_core::prelude::*;
use permission_core::{LogicKind, Settings, configure, discover, settings};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "shop", authenticated(add))]
struct Order {}

#[derive(Permissioned)]
#[permission(app = "wiki")]
struct Page {}

permission_logics! {
    Order => anyone(view);
    Page => anyone(view);
}

#[test]
fn blocks_apply_only_when_discovered() {
    let mut off = Settings::default();
    off.autodiscover = false;
    configure(off.clone()).unwrap();

    let user = User { id: 1 };
    assert!(user.has_perm("shop.add_order"));
    assert!(!user.has_perm(Order::VIEW) && !user.has_perm(Page::VIEW));
    assert!(
        configure(Settings::default()).unwrap_err().to_string().contains("before the first check")
    );
    assert_eq!(settings(), off);
    configure(off).unwrap();

    discover("shop").unwrap();
    assert!(user.has_perm(Order::VIEW) && !user.has_perm(Page::VIEW));
    assert!(discover("shops").unwrap_err().to_string().contains("use that_crate as _;"));

    assert!(remove_permission_logic::<Order>(LogicKind::Anyone));
    autodiscover().unwrap();
    assert!(user.has_perm(Page::VIEW));
    assert!(!user.has_perm(Order::VIEW), "a block is applied once");
    discover("discovery_off").unwrap();
}
