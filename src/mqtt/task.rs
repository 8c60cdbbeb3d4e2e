//! Stays connected, for as long as the bridge runs.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use super::client::{self, Error};
use super::inbox::Inbox;
use super::manifest::Published;
use super::refusals::Refusals;
use super::session::{Carryover, Goodbye, Session};
use crate::bridge::Handle;
use crate::home_assistant::id_prefix;
use crate::log::Outages;
use crate::router::Notice;
use crate::site::SiteMemory;

const RETRY_PAUSE: Duration = Duration::from_secs(1);

const LOGGED_FAILURES_PER_MINUTE: usize = 4;

/// A connection that has lasted this long was not ended by something that ends every connection.
const STABLE: Duration = Duration::from_secs(60);

/// After this many in a row that the broker closed sooner, the log names the likely cause.
const SHORT_CONNECTIONS: u32 = 3;

/// Connected, or else why not.
pub type BrokerState = Result<(), String>;

/// Runs until `notices` closes and, if there is a broker, it has been told.
///
/// With a `takeover`, the broker is asked what the last run knew, and that memory fills the gaps in
/// its answer. `published` comes with what the last run published, and is kept current.
pub async fn run(
    bridge: Handle,
    notices: mpsc::Receiver<Notice>,
    state: watch::Sender<BrokerState>,
    takeover: Option<SiteMemory>,
    published: watch::Sender<Option<Arc<Published>>>,
) {
    let inbox = Inbox::default();
    let mut carryover = Carryover {
        notices,
        takeover,
        published,
        retired: Vec::new(),
        refusals: Refusals::default(),
    };
    let mut log = Outages::new(LOGGED_FAILURES_PER_MINUTE);
    let mut closed_early = 0;

    while !carryover.notices.is_closed() {
        let site = bridge.site();
        let (config, will_topic) = (&site.config.mqtt, site.topics().bridge_state());
        let id = config.client_id.clone().unwrap_or_else(|| id_prefix(&config.base_topic));
        let error = match client::connect(config, &id, Some(&will_topic)).await {
            Err(error) => {
                // The broker may be restarting with other limits.
                (carryover.refusals, closed_early) = (Refusals::default(), 0);
                error
            }
            Ok((client, mut connection)) => {
                if log.admits_up() {
                    info!("connected to {config} with MQTT {}", client.version());
                }
                state.send_modify(|state| *state = Ok(()));
                let connected = Instant::now();
                let send =
                    Session::new(&bridge, site.clone(), &client, &inbox, &mut carryover).run();
                let receive = inbox.receive(&mut connection, &config.base_topic, &bridge);
                let error = match tokio::try_join!(receive, send) {
                    Ok(((), Goodbye::BridgeStopped)) => return,
                    Ok(((), Goodbye::Reconfigured)) => {
                        log = Outages::new(LOGGED_FAILURES_PER_MINUTE);
                        carryover.refusals = Refusals::default();
                        continue;
                    }
                    Err(error) => error,
                };

                if connected.elapsed() >= STABLE {
                    (carryover.refusals, closed_early) = (Refusals::default(), 0);
                } else if !carryover.refusals.connection_lost(&error) && error == Error::Closed {
                    closed_early += 1;
                    // MQTT 3.1.1 gives no reason, and nor does every MQTT 5 broker.
                    if closed_early == SHORT_CONNECTIONS {
                        warn!(
                            "the broker keeps closing the connection; another client probably \
                             has the same client ID {id:?}, so give each its own client_id"
                        );
                    }
                }
                error
            }
        };
        if log.admits_down(&error, Instant::now().into_std()) {
            warn!("no connection to {config}: {error} (retrying every second)");
        }
        state.send_modify(|state| *state = Err(error.to_string()));
        sleep(RETRY_PAUSE).await;
    }
}
