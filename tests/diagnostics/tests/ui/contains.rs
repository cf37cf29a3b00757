use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
    tags: Vec<String>,
}

struct Rights(u8);

impl Rights {
    const EDIT: Self = Self(1);

    fn bits(&self) -> u8 {
        self.0
    }
}

const NAME: &str = "a";

#[derive(Permissioned)]
struct Seat {
    user_id: i64,
}

#[derive(Permissioned)]
#[permission(relation(rows = Seat, reverse = "doc_id"))]
#[permission(anyone(view, when(title.contains("x"))))]
#[permission(anyone(view, when(owner_id.contains(user.id))))]
#[permission(anyone(view, when(seats__user_id.contains(1))))]
#[permission(anyone(view, when(rows__user_id.contains(1))))]
#[permission(anyone(view, when(user.tags.contains(tags))))]
#[permission(anyone(view, when(tags.intersects("x"))))]
#[permission(anyone(view, when(mask.contains(Rights::EDIT))))]
#[permission(anyone(view, when(mask.contains(mask | 1))))]
#[permission(anyone(view, when(title in NAME)))]
#[permission(anyone(view, when(mask as i64 == owner_id)))]
struct Doc {
    title: String,
    owner_id: i64,
    seats: Vec<Seat>,
    tags: Vec<String>,
    mask: u8,
    #[permission(array)]
    hash: Vec<u8>,
    #[permission(array, reverse = "doc_id")]
    ids: Vec<i64>,
    #[permission(to = "slug")]
    org_id: String,
}

fn main() {}
