//! Messages of our own that we expect the broker to send back.

use tokio::sync::oneshot;

#[derive(Debug, Default)]
pub struct Echoes(Vec<Echo>);

#[derive(Debug)]
struct Echo {
    topic: String,
    payload: String,
    delivery: Delivery,
    heard: oneshot::Sender<()>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Any,
    /// The copy that the broker has stored, and sends to a new subscription.
    Retained,
}

impl Echoes {
    /// Until the echo has come or the receiver is dropped, all else on its topic is ignored.
    pub fn expect(
        &mut self,
        topic: &str,
        payload: &str,
        delivery: Delivery,
    ) -> oneshot::Receiver<()> {
        let (heard, receiver) = oneshot::channel();
        self.0.push(Echo { topic: topic.into(), payload: payload.into(), delivery, heard });
        receiver
    }

    /// Returns whether an echo was expected on this topic.
    pub fn take(&mut self, topic: &str, payload: &[u8], retained: bool) -> bool {
        self.0.retain(|echo| !echo.heard.is_closed());
        let was_expected = self.0.iter().any(|echo| echo.topic == topic);
        let has_come = |echo: &mut Echo| {
            let counts = retained || echo.delivery == Delivery::Any;
            echo.topic == topic && echo.payload.as_bytes() == payload && counts
        };
        for echo in self.0.extract_if(.., has_come) {
            echo.heard.send(()).ok();
        }
        was_expected
    }
}
