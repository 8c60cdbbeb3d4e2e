//! One exchange at a time, for the commands that an installer types.

use std::time::{Duration, Instant};

use tokio::time::timeout_at;

use crate::bus::link::{Link, LinkError};
use crate::bus::scan::{Listener, Scanner};
use crate::config::{Port, SeriesLibrary};
use crate::sicp::{Decoder, Finding, Frame, Property, Value, WireAnswer, WireRequest};

pub struct Console {
    link: Link,
    decoder: Decoder,
    pub timeout: Duration,
}

/// All that came in during one exchange.
#[derive(Debug, Default)]
pub struct Heard {
    /// The answer, with its frame and how long it took.
    pub answer: Option<(WireAnswer, Frame, Duration)>,
    /// Replies to something else.
    pub others: Vec<Frame>,
    /// Whether there were bytes that made no frame.
    pub garbage: bool,
}

impl Heard {
    pub fn frames(&self) -> impl Iterator<Item = Frame> {
        self.others.iter().copied().chain(self.answer.map(|(_, frame, _)| frame))
    }
}

impl Console {
    const MOST_OTHERS: usize = 100;

    pub async fn open(port: &Port, baud: u32, timeout: Duration) -> Result<Self, LinkError> {
        Ok(Self { link: Link::open(port, baud).await?, decoder: Decoder::default(), timeout })
    }

    /// Changes the speed without letting go of the port.
    pub fn set_baud(&mut self, baud: u32) -> Result<(), LinkError> {
        self.decoder = Decoder::default();
        self.link.set_baud(baud)
    }

    /// Sends a request, and listens until its answer or the timeout.
    pub async fn ask(&mut self, request: WireRequest) -> Result<Heard, LinkError> {
        self.exchange(request, false).await
    }

    /// Listens for the whole timeout, in case more than one display answers.
    pub async fn ask_all(&mut self, request: WireRequest) -> Result<Heard, LinkError> {
        self.exchange(request, true).await
    }

    /// As [`Self::ask`], but tries again after silence.
    pub async fn ask_with_retries(&mut self, request: WireRequest) -> Result<Heard, LinkError> {
        let mut heard = self.ask(request).await?;
        for _ in 0..2 {
            if heard.answer.is_none() {
                heard = self.ask(request).await?;
            }
        }
        Ok(heard)
    }

    /// Presses a key of the remote control, once, and returns whether the display confirmed it.
    pub async fn press(&mut self, display: &Finding, key: &'static str) -> Result<bool, LinkError> {
        let request = display.series.first().and_then(|name| {
            SeriesLibrary::built_in(name)?.plain_write(
                display.id,
                Property::Remote,
                Value::choice(key),
            )
        });
        let Some(request) = request else { return Ok(false) };
        Ok(matches!(self.ask(request).await?.answer, Some((WireAnswer::Data(_), ..))))
    }

    /// Carries a scan to its end, and shows it to `watch` after each step.
    pub async fn scan(
        &mut self,
        scanner: &mut Scanner,
        mut watch: impl FnMut(&Scanner),
    ) -> Result<(), LinkError> {
        let (mut listener, mut buffer) = (Listener::default(), [0; 256]);
        while let Some(due) = scanner.wants_wire_at() {
            let read = timeout_at(due.into(), self.link.read(&mut buffer)).await;
            let now = Instant::now();
            listener.pass_on(read.unwrap_or(Ok(&[]))?, now, scanner);
            if let Some(request) = scanner.next(now) {
                self.link.send(request.frame).await?;
            }
            watch(scanner);
        }
        Ok(())
    }

    async fn exchange(
        &mut self,
        request: WireRequest,
        to_the_end: bool,
    ) -> Result<Heard, LinkError> {
        let (mut heard, mut buffer, sent) = (Heard::default(), [0; 256], Instant::now());
        let deadline = sent + self.timeout;
        self.link.send(request.frame).await?;
        while (to_the_end || heard.answer.is_none())
            && Instant::now() < deadline
            && let Ok(bytes) = timeout_at(deadline.into(), self.link.read(&mut buffer)).await
        {
            for frame in bytes?.iter().filter_map(|&byte| self.decoder.push(byte)) {
                match request.answer(frame) {
                    Some(answer @ (WireAnswer::Data(_) | WireAnswer::Refused))
                        if heard.answer.is_none() =>
                    {
                        heard.answer = Some((answer, frame, sent.elapsed()));
                    }
                    _ if frame.sender().is_some() && heard.others.len() < Self::MOST_OTHERS => {
                        heard.others.push(frame);
                    }
                    _ => {}
                }
            }
        }
        heard.garbage =
            self.decoder.take_discarded() > 0 || (to_the_end && self.decoder.is_mid_frame());
        Ok(heard)
    }
}
