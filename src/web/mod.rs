//! The status page, health and metrics.

mod api;
mod app;
mod backup;
mod files;
mod guard;
mod health;
mod keepalive;
mod metrics;
mod routes;
mod server;
mod trace;

pub use routes::serve;
