use permission_core::Hidden;
use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(deny(view, when(bonus.is_some())))]
struct Employee {
    #[permission(read = change)]
    pay: Hidden<i64>,
    #[permission(read = change)]
    #[serde(skip)]
    rise: Option<Hidden<i64>>,
    #[serde(skip)]
    grade: Hidden<i64>,
    #[permission(read = change)]
    bonus: Hidden<i64>,
}

fn send(_: impl serde::Serialize) {}

fn leak(employee: Employee) {
    let _ = *employee.pay;
    let _ = employee.pay.value;
    let _ = employee.pay == 50;
    let _ = employee.pay < Hidden::new(50);
    let _ = employee.pay.to_string();
    send(&employee.pay);
    let _: i64 = employee.pay;
}

fn main() {}
