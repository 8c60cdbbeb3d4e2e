//! Shares a full wire among the kinds of poll, so that none starves.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// The first request to a display since the link came up.
    FirstContact,
    /// A read that someone waits for.
    Wanted,
    /// A try at a display that is silent or warming up.
    Probe,
    /// A request of a scan or a report, or a raw frame.
    Inspection,
    Power,
    /// The source and the signal, which tell whether a screen shows what it should.
    Picture,
    Status,
    /// A setting not read since the display appeared.
    Unread,
    Sensors,
    Settings,
}

impl Class {
    pub const COUNT: usize = 10;

    /// Its share of the turns, when all have work due.
    ///
    /// The routine classes add up to about 100, and follow from the ages that `docs/performance.md`
    /// sets for a chain of 100 nex, which carries 36.9 reads a second:
    ///
    /// | class | reads | within | needs |
    /// |---|---|---|---|
    /// | power | 100 | 10 s | 27% |
    /// | picture | 200 | 20 s, less 3 s for first contact | 32% |
    /// | status | 300 | 90 s | 9% |
    /// | sensors | 200 | 60 s | 9% |
    ///
    /// Each gets a little more, for second readings and commands. Settings have what is left.
    fn weight(self) -> u64 {
        match self {
            Self::FirstContact => 25_000,
            Self::Wanted => 160,
            Self::Probe | Self::Inspection => 40,
            Self::Power => 31,
            Self::Picture => 36,
            Self::Status | Self::Sensors => 11,
            Self::Unread => 11,
            Self::Settings => 6,
        }
    }
}

/// Weighted fair queueing: each turn moves a class on by the inverse of its weight, and the class
/// whose next turn would end first goes.
#[derive(Debug, Default)]
pub struct Fairness {
    /// Where the next turn of each waiting class ends.
    finish: [Option<u64>; Class::COUNT],
    clock: u64,
}

impl Fairness {
    /// Large enough that dividing it by a weight loses nothing that matters.
    const ROUND: u64 = 1_000_000;

    pub fn pick(&mut self, due: impl Iterator<Item = Class>) -> Option<Class> {
        // A class with nothing due loses its place, so that it cannot save up turns.
        let places = std::mem::take(&mut self.finish);
        let placed = due.map(|class| {
            let finish =
                places[class as usize].unwrap_or(self.clock + Self::ROUND / class.weight());
            self.finish[class as usize] = Some(finish);
            (finish, class)
        });
        let (finish, class) = placed.min_by_key(|&(finish, _)| finish)?;
        self.finish[class as usize] = None;
        self.clock = finish;
        Some(class)
    }
}
