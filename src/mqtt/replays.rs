//! Notices a linked broker replaying its old retained messages, and says when to put ours back.
//!
//! Listening to all of our own topics would double the traffic. But a replay brings `bridge/health`
//! along with the rest, so health that comes when no echo of it is due gives the replay away.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

/// More than a slow broker is ever behind.
const MOST_UNECHOED: usize = 64;

/// How long a replay is taken to go on after its health has come.
const LENGTH: Duration = Duration::from_secs(2);

/// The least time between two rounds of publishing everything, whatever the other broker does.
const PAUSE: Duration = Duration::from_secs(15);

#[derive(Debug, Default)]
pub struct Replays {
    unechoed: VecDeque<String>,
    noticed: Option<Instant>,
    /// When to put our state back.
    next_round: Option<Instant>,
    /// Whether one more round is to follow that, in case the replay was still going on.
    repeats: bool,
    last_round: Option<Instant>,
}

impl Replays {
    pub fn health_sent(&mut self, payload: String) {
        if self.unechoed.len() == MOST_UNECHOED {
            self.unechoed.pop_front();
        }
        self.unechoed.push_back(payload);
    }

    /// Whether this is our health coming back for the first time.
    pub fn is_echo(&mut self, payload: &[u8]) -> bool {
        let place = self.unechoed.iter().position(|sent| sent.as_bytes() == payload);
        // A topic's messages keep their order, so the echoes of earlier ones are lost.
        place.inspect(|&place| drop(self.unechoed.drain(..=place))).is_some()
    }

    pub fn notice(&mut self, now: Instant) {
        let allowed = self.last_round.map_or(now, |last| last + PAUSE);
        self.next_round.get_or_insert(allowed.max(now + LENGTH));
        (self.noticed, self.repeats) = (Some(now), true);
    }

    pub fn is_under_way(&self, now: Instant) -> bool {
        self.noticed.is_some_and(|noticed| now < noticed + LENGTH)
    }

    pub fn next_round(&self) -> Option<Instant> {
        self.next_round
    }

    pub fn begin_round(&mut self, now: Instant) {
        self.last_round = Some(now);
        self.next_round = std::mem::take(&mut self.repeats).then(|| now + PAUSE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds at which state is put back in two minutes, given those of the replays.
    fn rounds(replayed_at: impl Fn(u64) -> bool) -> Vec<u64> {
        let (mut replays, start, mut rounds) = (Replays::default(), Instant::now(), Vec::new());
        for second in 0..120 {
            let now = start + Duration::from_secs(second);
            if replayed_at(second) {
                replays.notice(now);
            }
            if replays.next_round().is_some_and(|at| at <= now) {
                replays.begin_round(now);
                rounds.push(second);
            }
        }
        rounds
    }

    #[test]
    fn one_replay_costs_two_rounds_and_endless_ones_cost_four_a_minute() {
        assert_eq!(rounds(|second| second == 10), [12, 27]);
        assert_eq!(rounds(|_| true), [2, 17, 32, 47, 62, 77, 92, 107]);
    }

    #[test]
    fn only_the_first_return_of_a_health_is_its_echo() {
        let mut replays = Replays::default();
        ["1", "2", "3"].into_iter().for_each(|health| replays.health_sent(health.into()));
        let echoes = [b"2", b"2", b"1", b"3"].map(|health| replays.is_echo(health));
        assert_eq!(echoes, [true, false, false, true]);
    }
}
