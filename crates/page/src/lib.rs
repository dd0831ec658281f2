//! The bench page, and the HTTP interface behind it. It calls the same libraries as the command line, and decides no verdict.

mod access;
mod alarms;
mod assets;
mod browser;
mod claims;
mod kinds;
mod reply;
mod results;
mod runs;
mod served;
mod server;
mod setup;
mod threads;
mod traffic;

pub use browser::open_in_browser;
pub use server::Server;
