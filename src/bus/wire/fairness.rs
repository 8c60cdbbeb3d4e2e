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
    Status,
    /// A setting not read since the display appeared.
    Unread,
    Sensors,
    Settings,
}

impl Class {
    pub const COUNT: usize = 9;

    /// Turns for each turn of settings, when all have work due.
    ///
    /// For 100 displays at the default intervals, these stretch power least and status most.
    fn weight(self) -> u64 {
        match self {
            Self::FirstContact => 6000,
            Self::Wanted => 40,
            Self::Probe | Self::Inspection | Self::Power => 10,
            Self::Status => 6,
            Self::Unread => 4,
            Self::Sensors => 3,
            Self::Settings => 1,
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
    const ROUND: u64 = 6000;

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
