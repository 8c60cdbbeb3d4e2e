//! Answers that take minutes, such as a scan's.
//!
//! A proxy gives up on a server that stays silent, often after a minute. JSON may begin with any
//! number of spaces, so one is sent now and then until the answer is ready.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use hyper::body::Frame;
use serde::Serialize;
use tokio::sync::oneshot::{Receiver, error::RecvError};
use tokio::time::{Instant, Interval, MissedTickBehavior, interval_at, timeout};

/// The answer as JSON. If its sender goes away after the first space, the response is cut off.
pub async fn when_ready<T>(
    mut answer: Receiver<T>,
    longest_silence: Duration,
) -> Result<Response, RecvError>
where
    T: Serialize + Send + 'static,
{
    let body = match timeout(longest_silence, &mut answer).await {
        Ok(answer) => Body::from(crate::json(&answer?)),
        Err(_) => {
            let mut spaces = interval_at(Instant::now(), longest_silence);
            spaces.set_missed_tick_behavior(MissedTickBehavior::Delay);
            Body::new(Padded { answer: Some(answer), spaces })
        }
    };
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

struct Padded<T> {
    /// None once it has been sent.
    answer: Option<Receiver<T>>,
    spaces: Interval,
}

impl<T: Serialize> hyper::body::Body for Padded<T> {
    type Data = Bytes;
    type Error = RecvError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, RecvError>>> {
        let Some(answer) = &mut self.answer else { return Poll::Ready(None) };
        let text = if let Poll::Ready(answer) = Pin::new(answer).poll(context) {
            self.answer = None;
            answer.map(|answer| crate::json(&answer))
        } else {
            ready!(self.spaces.poll_tick(context));
            Ok(" ".into())
        };
        Poll::Ready(Some(text.map(|text| Frame::data(text.into()))))
    }
}

#[cfg(test)]
mod tests {
    use std::future::poll_fn;

    use axum::body::{HttpBody, to_bytes};
    use tokio::sync::oneshot;

    use super::*;

    const SOON: Duration = Duration::from_millis(1);

    #[tokio::test]
    async fn spaces_come_until_the_answer_does() {
        let (sender, answer) = oneshot::channel();
        let mut body = when_ready(answer, SOON).await.unwrap().into_body();
        for _ in 0..3 {
            let frame = poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await;
            assert_eq!(frame.unwrap().unwrap().into_data().unwrap(), " ");
        }
        sender.send([7]).unwrap();
        assert_eq!(to_bytes(body, 100).await.unwrap(), "[7]");
    }

    #[tokio::test]
    async fn an_answer_that_never_comes_does_not_look_complete() {
        let (sender, answer) = oneshot::channel::<u8>();
        let body = when_ready(answer, SOON).await.unwrap().into_body();
        drop(sender);
        assert!(to_bytes(body, 100).await.is_err());
    }
}
