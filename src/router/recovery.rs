//! Tells when the buses have taken in what an earlier run knew.

use tokio::sync::oneshot;

#[derive(Debug, Default)]
pub struct Recovery {
    buses_awaited: usize,
    waiters: Vec<oneshot::Sender<()>>,
}

impl Recovery {
    pub fn begin(&mut self, buses: usize, waiter: oneshot::Sender<()>) {
        self.buses_awaited += buses;
        self.waiters.push(waiter);
    }

    pub fn bus_is_done(&mut self) {
        self.buses_awaited = self.buses_awaited.saturating_sub(1);
        if self.buses_awaited == 0 {
            self.waiters.clear();
        }
    }
}
