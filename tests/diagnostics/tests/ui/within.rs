use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Org {
    id: i64,
}

#[derive(Permissioned)]
#[permission(within, within(self), within(org, view), within(orgg))]
struct Malformed {
    org: Org,
}

#[derive(Permissioned)]
#[permission(within(orgs), within(linked), within(org_id), within(owner))]
#[permission(relation(linked = Org, through = "links", from = "a", to = "b"))]
struct NoParent {
    orgs: Vec<Org>,
    org_id: i64,
    owner: User,
}

permission_logics! { Malformed => within(org); }

fn main() {}
