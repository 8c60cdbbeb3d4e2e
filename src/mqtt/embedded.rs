//! A broker on loopback and in memory, for the demo and the tests.

use std::net::{Ipv4Addr, SocketAddr};

use mqtt5::broker::config::{StorageBackend, StorageConfig};
use mqtt5::broker::{BrokerConfig, MqttBroker};

/// Returns the address that it listens on. Port 0 picks a free one.
pub async fn start_broker(port: u16) -> Result<SocketAddr, mqtt5::MqttError> {
    let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let config = BrokerConfig {
        bind_addresses: vec![address],
        // With the default, the largest that MQTT allows, Home Assistant cannot connect.
        max_packet_size: 1 << 20,
        storage_config: StorageConfig::default().with_backend(StorageBackend::Memory),
        sys_topics_enabled: false,
        ..BrokerConfig::default()
    };
    let mut broker = MqttBroker::with_config(config).await?;
    let address = broker.local_addr().unwrap_or(address);
    tokio::spawn(async move {
        if let Err(error) = broker.run().await {
            tracing::error!("the embedded broker has stopped: {error}");
        }
    });
    Ok(address)
}
