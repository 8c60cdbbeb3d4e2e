//! Starts, moves and stops the web server as the config says.

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tracing::{info, warn};

use super::error::ServiceError;
use crate::bridge::Handle;
use crate::config::{ConfigStore, HttpConfig};
use crate::mqtt::BrokerState;
use crate::web;

pub struct PageServer {
    bridge: Handle,
    broker: watch::Receiver<BrokerState>,
    store: Option<Arc<ConfigStore>>,
    running: Option<Running>,
}

struct Running {
    config: HttpConfig,
    /// Where it listens, which for port 0 is not what the config says.
    address: SocketAddr,
    task: JoinHandle<()>,
}

pub async fn listen(address: SocketAddr) -> Result<TcpListener, ServiceError> {
    TcpListener::bind(address).await.map_err(|error| ServiceError::Listen(address, error))
}

impl PageServer {
    pub fn new(
        bridge: Handle,
        broker: watch::Receiver<BrokerState>,
        store: Option<Arc<ConfigStore>>,
    ) -> Self {
        Self { bridge, broker, store, running: None }
    }

    pub fn serve(
        &mut self,
        listener: TcpListener,
        config: HttpConfig,
    ) -> Result<SocketAddr, ServiceError> {
        let address = listener.local_addr()?;
        info!("the status page is at http://{address}/");
        let (bridge, broker) = (self.bridge.clone(), self.broker.clone());
        let work = web::serve(listener, config.clone(), bridge, broker, self.store.clone());
        self.running = Some(Running { config, address, task: tokio::spawn(work) });
        Ok(address)
    }

    /// If the new address cannot be had, the server carries on as it was.
    pub async fn configure(&mut self, config: Option<HttpConfig>) -> Result<(), ServiceError> {
        if self.running.as_ref().map(|running| &running.config) == config.as_ref() {
            return Ok(());
        }
        // The old listener goes first, since the new address may overlap it.
        let mut earlier = self.running.take();
        if let Some(Running { task, .. }) = &mut earlier {
            task.abort();
            task.await.ok();
        }
        let Some(config) = config else { return Ok(()) };
        let unmoved = earlier.as_ref().filter(|earlier| earlier.config.listen == config.listen);
        let started =
            self.start(unmoved.map_or(config.listen, |earlier| earlier.address), config).await;
        if let (Err(_), Some(earlier)) = (&started, earlier)
            && let Err(error) = self.start(earlier.address, earlier.config).await
        {
            warn!("{error}");
        }
        started
    }

    async fn start(&mut self, address: SocketAddr, config: HttpConfig) -> Result<(), ServiceError> {
        self.serve(listen(address).await?, config).map(drop)
    }
}
