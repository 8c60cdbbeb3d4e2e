//! What every handler is given.

use std::sync::Arc;

use axum::extract::State;
use tokio::sync::watch;

use crate::bridge::Handle;
use crate::config::HttpConfig;
use crate::mqtt::BrokerState;

pub struct App {
    pub config: HttpConfig,
    pub bridge: Handle,
    pub broker: watch::Receiver<BrokerState>,
}

pub type Shared = State<Arc<App>>;
