//! The status page, health and metrics.

mod api;
mod app;
mod backup;
mod editing;
mod files;
mod guard;
mod health;
mod keepalive;
mod metrics;
mod refused;
mod restore;
mod routes;
mod server;
mod setup;
mod trace;

pub use routes::serve;
pub use setup::serve_setup;
