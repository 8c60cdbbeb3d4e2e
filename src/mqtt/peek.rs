//! A look at a broker that leaves nothing on it.

use std::time::Duration;

use tokio::time::timeout;

use super::caller::{passing_id, say_goodbye};
use super::client::{self, Error, Incoming};
use crate::config::MqttConfig;
use crate::topics::Topics;

const PATIENCE: Duration = Duration::from_secs(1);

/// Whether a bridge has used this base topic, or else why none could use the broker.
pub async fn has_a_bridge(config: &MqttConfig) -> Result<bool, Error> {
    Ok(retained_manifest(config).await?.is_some())
}

/// Whether running this site might remove another's topics and entities. In doubt, it might.
#[cfg(feature = "broker")]
pub async fn would_displace_a_bridge(site: &crate::site::Site) -> bool {
    use super::manifest::Manifest;
    let config = &site.config.mqtt;
    match retained_manifest(config).await {
        Ok(Some(payload)) => {
            Manifest::parse(&payload, &config.base_topic) != Some(Manifest::of(site))
        }
        Ok(None) => false,
        Err(_) => true,
    }
}

async fn retained_manifest(config: &MqttConfig) -> Result<Option<Vec<u8>>, Error> {
    let (client, mut connection) = client::connect(config, &passing_id(), None).await?;
    if !client.retains() {
        return Err(Error::NoRetain);
    }
    let topic = Topics(&config.base_topic).manifest();
    client.subscribe(std::slice::from_ref(&topic)).await?;
    let manifest = match timeout(PATIENCE, connection.poll()).await.ok().transpose()? {
        Some(Incoming::Message { payload, .. }) => Ok(Some(payload)),
        Some(Incoming::Denials(_)) => Err(Error::Other(format!(
            "the broker denied a subscription to {topic}; check its access rules"
        ))),
        Some(Incoming::Left) | None => Ok(None),
    };
    say_goodbye(&client, &mut connection).await;
    manifest
}
