//! What every handler is given.

use std::sync::Arc;

use axum::extract::State;
use tokio::sync::{Mutex, watch};

use crate::bridge::Handle;
use crate::config::{ConfigStore, HttpConfig};
use crate::mqtt::BrokerState;

pub struct App {
    pub config: HttpConfig,
    pub bridge: Handle,
    pub broker: watch::Receiver<BrokerState>,
    /// None for a bridge whose config is not in a file.
    pub store: Option<Arc<ConfigStore>>,
    /// Held from the start of a change to the end of its reload.
    pub editing: Arc<Mutex<()>>,
}

pub type Shared = State<Arc<App>>;
