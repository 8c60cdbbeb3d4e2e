//! Shows one display's menu at a time, so that a person can tell which screen it is.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::draft::Display;
use super::scans::REPLY_TIME;
use crate::bus::{Console, LinkError};
use crate::config::Port;

/// A menu is closed after this long, in case the browser has gone.
const MENU_TIME: Duration = Duration::from_secs(60);

/// The display to show, if any, and where to say whether it confirmed the key.
type Order = (Option<Display>, oneshot::Sender<Result<bool, LinkError>>);

/// The keys are pressed by a task of its own, so that a browser that hangs up cuts nothing short.
pub struct Menus(mpsc::Sender<Order>);

impl Menus {
    pub fn start() -> Self {
        let (orders, receiver) = mpsc::channel(1);
        tokio::spawn(obey(receiver));
        Self(orders)
    }

    /// Closes the last menu and opens this one. Returns whether the display confirmed that.
    pub async fn show(&self, display: Display) -> Result<bool, LinkError> {
        self.order(Some(display)).await
    }

    /// Closes the last menu, and its port.
    pub async fn close(&self) {
        self.order(None).await.ok();
    }

    async fn order(&self, display: Option<Display>) -> Result<bool, LinkError> {
        let (sender, outcome) = oneshot::channel();
        self.0.send((display, sender)).await.ok();
        outcome.await.unwrap_or(Ok(false))
    }
}

async fn obey(mut orders: mpsc::Receiver<Order>) {
    let (mut remote, mut shown) = (Remote::default(), None::<Display>);
    loop {
        let (next, sender) = match timeout(MENU_TIME, orders.recv()).await {
            Ok(Some((next, sender))) => (next, Some(sender)),
            Ok(None) => return,
            Err(_) => (None, None),
        };
        // Also before the same one is shown again, since the menu key may close an open menu.
        if let Some(last) = std::mem::replace(&mut shown, next) {
            remote.press(&last, "exit").await.ok();
        }
        let outcome = match &shown {
            Some(display) => remote.press(display, "menu").await,
            None => {
                remote = Remote::default();
                Ok(true)
            }
        };
        if let Some(sender) = sender {
            sender.send(outcome).ok();
        }
    }
}

/// Keeps the last port open: a serial server may be slow to take a client again.
#[derive(Default)]
struct Remote(Option<(Port, Console)>);

impl Remote {
    async fn press(&mut self, display: &Display, key: &'static str) -> Result<bool, LinkError> {
        if let Some((port, console)) = &mut self.0
            && *port == display.port
            && let Ok(confirmed) = console.press(&display.finding, key).await
        {
            return Ok(confirmed);
        }
        self.0 = None;
        let console = Console::open(&display.port, display.baud, REPLY_TIME).await?;
        let (_, console) = self.0.insert((display.port.clone(), console));
        console.press(&display.finding, key).await
    }
}
