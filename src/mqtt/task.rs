//! Stays connected, for as long as the bridge runs.

use std::time::Duration;

use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use super::client::{self, Error};
use super::inbox::{Inbox, Throttle};
use super::manifest::Manifest;
use super::session::{Lasting, Session, Stage};
use crate::bridge::{Handle, Notice};
use crate::home_assistant::id_prefix;
use crate::topics::Topics;

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// A connection that ends this soon after something was probably ended by it.
const SOON: Duration = Duration::from_secs(2);

/// Connected, or else why not.
pub type BrokerState = Result<(), String>;

/// Runs until `notices` closes and, if there is a broker, it has been told.
pub async fn run(
    bridge: Handle,
    notices: mpsc::Receiver<Notice>,
    state: watch::Sender<BrokerState>,
) {
    let config = &bridge.site.config.mqtt;
    let id = config.client_id.clone().unwrap_or_else(|| id_prefix(&config.base_topic));
    let will_topic = Topics(&config.base_topic).bridge_state();
    let inbox = Inbox::default();
    let mut lasting = Lasting {
        notices,
        manifest: Manifest::of(&bridge.site),
        recovery: Stage::Due,
        retired: Vec::new(),
        poisoned: false,
        lost_after_inventory: 0,
        inventory_sent: None,
    };
    let mut log = BrokerLog::default();
    let mut oversized_at_once = 0;

    while !lasting.notices.is_closed() {
        let error = match client::connect(config, &id, Some(&will_topic)).await {
            Err(error) => error,
            Ok((client, mut connection)) => {
                if log.admits_connection() {
                    info!("connected to {config} with MQTT {}", client.version());
                }
                state.send_modify(|state| *state = Ok(()));
                let connected = Instant::now();
                let send = Session::new(&bridge, &client, &inbox, &mut lasting).run();
                let Err(error) = tokio::try_join!(inbox.receive(&mut connection, &bridge), send)
                else {
                    return;
                };

                let at_once = error == Error::Oversized && connected.elapsed() < SOON;
                oversized_at_once = if at_once { oversized_at_once + 1 } else { 0 };
                if oversized_at_once >= 2 && !std::mem::replace(&mut lasting.poisoned, true) {
                    warn!("an oversized message is retained on a command topic; clearing ours");
                }
                let after_inventory =
                    lasting.inventory_sent.take().is_some_and(|sent| sent.elapsed() < SOON);
                if lasting.lost_after_inventory < 2 {
                    lasting.lost_after_inventory =
                        if after_inventory { lasting.lost_after_inventory + 1 } else { 0 };
                }
                error
            }
        };
        if log.admits_failure(&error) {
            warn!("no connection to {config}: {error} (retrying every second)");
        }
        state.send_modify(|state| *state = Err(error.to_string()));
        sleep(RETRY_PAUSE).await;
    }
}

/// Tells of failures and returns, without a line for every try.
#[derive(Default)]
struct BrokerLog {
    /// The failures logged since the throttle last opened.
    told: Vec<Error>,
    throttle: Throttle,
    /// Whether the log's last word is that we are connected.
    connected: bool,
}

impl BrokerLog {
    const MOST_PER_MINUTE: usize = 4;

    fn admits_connection(&mut self) -> bool {
        !std::mem::replace(&mut self.connected, true)
    }

    fn admits_failure(&mut self, error: &Error) -> bool {
        let unchanged = !self.connected && self.told.last() == Some(error);
        if !unchanged && self.throttle.admits() {
            self.told.clear();
        }
        let admitted = !unchanged && self.told.len() < Self::MOST_PER_MINUTE;
        if admitted {
            self.told.push(error.clone());
            self.connected = false;
        }
        admitted
    }
}
