//! Counts what an oracle judges and what it excuses, so that it cannot excuse its way to a pass.

use std::collections::BTreeMap;

#[derive(Debug, Default)]
pub struct Tally(BTreeMap<&'static str, Count>);

#[derive(Debug, Default)]
struct Count {
    judged: usize,
    /// By reason.
    excused: BTreeMap<&'static str, usize>,
}

impl Tally {
    /// Counts one case of a check, and returns whether it is to be judged.
    pub fn judges(&mut self, check: &'static str, excuse: Option<&'static str>) -> bool {
        let count = self.0.entry(check).or_default();
        match excuse {
            Some(reason) => *count.excused.entry(reason).or_default() += 1,
            None => count.judged += 1,
        }
        excuse.is_none()
    }

    /// Every check needs a bound, in per cent. `--nocapture` shows the counts.
    #[track_caller]
    pub fn assert_excuses_at_most(&self, bounds: &[(&str, usize)]) {
        for (check, Count { judged, excused }) in &self.0 {
            println!("{check}: judged {judged}, excused {excused:?}");
        }
        assert_eq!(self.0.len(), bounds.len(), "a check has no bound, or has never been made");
        for &(check, percent) in bounds {
            let count = &self.0[check];
            let excused: usize = count.excused.values().sum();
            let is_within = 100 * excused <= percent * (excused + count.judged);
            assert!(is_within, "more than {percent}% of {check:?} are excused: {count:?}");
        }
    }
}

/// The first of the reasons that applies.
pub fn excuse<const N: usize>(reasons: [(bool, &'static str); N]) -> Option<&'static str> {
    reasons.into_iter().find(|&(applies, _)| applies).map(|(_, reason)| reason)
}
