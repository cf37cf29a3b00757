//! Serves the blog on the loopback.
//!
//! `BLOG_PORT` sets the port. `BLOG_DB` names a SQLite file; without it the
//! data lasts as long as the process.

use std::env;
use std::error::Error;
use std::net::Ipv4Addr;
use std::process::ExitCode;

use blog::store::{ACCOUNTS, PASSWORD, Store};
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> ExitCode {
    serve().await.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

async fn serve() -> Result<(), Box<dyn Error>> {
    permission_core::setup::autodiscover()?;
    let port = env::var("BLOG_PORT").map_or(Ok(3000), |port| {
        port.parse().map_err(|_| format!("BLOG_PORT is {port:?}, which is not a port number"))
    })?;
    let store = Store::open(env::var_os("BLOG_DB").as_ref().map(AsRef::as_ref)).await?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    let listener = listener
        .map_err(|error| format!("cannot listen on port {port}: {error}; set BLOG_PORT"))?;

    println!("The blog is at http://{}\n", listener.local_addr()?);
    println!("Sign in with the password {PASSWORD:?} as:");
    for (name, role) in ACCOUNTS {
        println!("  {name:14}{role}");
    }
    Ok(axum::serve(listener, blog::app(store)).await?)
}
