#![allow(unused_variables)]

use permission_core::prelude::*;

#[derive(PermissionUser, Permissioned)]
#[permission(oneself)]
struct User {
    id: i64,
}

type Guarded = Result<(), PermissionDenied>;

struct Json<T>(T);
struct CurrentUser<T>(Option<T>);

#[permission_required(User::ADD)]
fn from_the_body(Json(user): Json<User>) -> Guarded {
    Ok(())
}

#[permission_required(User::ADD)]
fn beside_the_current_user(_: CurrentUser<User>, user: User) -> Guarded {
    Ok(())
}

#[permission_required(User::DELETE)]
fn beside_an_actor(actor: &User, user: &User) -> Guarded {
    Ok(())
}

#[permission_required(User::DELETE, obj = &*user)]
fn also_the_object(admin: &User, user: &User) -> Guarded {
    Ok(())
}

#[permission_required(User::CHANGE)]
impl User {
    fn only_private(&self, user: &User) -> Guarded {
        Ok(())
    }
}

#[permission_required(User::ADD)]
fn statements_before_the_future(user: &User) -> impl Future<Output = Guarded> {
    let answer = Ok(());
    async move { answer }
}

fn main() {}
