//! Sets `cfg(servers)` if there is a server to test on. Without one, each test's body is built only for SQLite.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(servers)");
    for variable in ["POSTGRES_URL", "MARIADB_URL", "MYSQL_URL"] {
        println!("cargo::rerun-if-env-changed={variable}");
        if std::env::var_os(variable).is_some() {
            println!("cargo::rustc-cfg=servers");
        }
    }
}
