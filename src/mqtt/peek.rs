//! A look at a broker that leaves nothing on it.

use std::time::Duration;

use super::caller::passing_id;
use super::client::{self, Error, Incoming};
use super::manifest::Manifest;
use crate::site::Site;
use crate::topics::Topics;

const PATIENCE: Duration = Duration::from_secs(1);

/// Whether running this site might remove another's topics and entities. In doubt, it might.
pub async fn would_displace_a_bridge(site: &Site) -> bool {
    let config = &site.config.mqtt;
    let look = async {
        let (client, mut connection) = client::connect(config, &passing_id(), None).await?;
        client.subscribe(&[Topics(&config.base_topic).manifest()]).await?;
        let retained = async {
            loop {
                if let Incoming::Message { payload, .. } = connection.poll().await? {
                    return Ok::<_, Error>(
                        Manifest::parse(&payload, &config.base_topic) != Some(Manifest::of(site)),
                    );
                }
            }
        };
        tokio::time::timeout(PATIENCE, retained).await.unwrap_or(Ok(false))
    };
    look.await.unwrap_or(true)
}
