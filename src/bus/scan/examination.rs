//! The reads that tell one display's series, sent one at a time.

use crate::sicp::{Finding, Probe, SetId, WireAnswer, identify};

/// Garbled replies to one read after which the display is given up.
const MOST_GARBLED: u8 = 5;

#[derive(Debug)]
pub struct Examination {
    pub id: SetId,
    /// By the place of each probe in [`Probe::ALL`].
    tries: [Tries; Probe::ALL.len()],
    /// The read that was sent last, and whether garbage has come since.
    awaited: Option<(Probe, bool)>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Tries {
    answer: Option<WireAnswer>,
    silent: u8,
    garbled: u8,
}

impl Examination {
    /// `ignored` are the reads that it has already met with silence once.
    pub fn new(id: SetId, ignored: &[Probe]) -> Self {
        let tries = |probe| Tries { silent: ignored.contains(&probe).into(), ..Tries::default() };
        Self { id, tries: Probe::ALL.map(tries), awaited: None }
    }

    /// Ends the wait for the last read, and picks the next if the series is not yet told.
    ///
    /// A display is taken to lack a command once it has met it with silence `silences` times.
    pub fn next(&mut self, silences: u8) -> Option<Probe> {
        match self.awaited.take() {
            Some((probe, true)) => self.tries[probe as usize].garbled += 1,
            Some((probe, false)) => self.tries[probe as usize].silent += 1,
            None => {}
        }
        let decided = self.decided(silences);
        let probe = Probe::ALL.into_iter().find(|probe| probe.is_next(&decided));
        self.awaited = probe.filter(|_| !self.is_garbled()).map(|probe| (probe, false));
        self.awaited.map(|(probe, _)| probe)
    }

    pub fn hear(&mut self, probe: Probe, answer: WireAnswer) {
        self.tries[probe as usize].answer = Some(answer);
        self.awaited.take_if(|&mut (awaited, _)| awaited == probe);
    }

    pub fn hear_garbage(&mut self) {
        if let Some((_, garbled)) = &mut self.awaited {
            *garbled = true;
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.awaited.is_some()
    }

    /// Whether it has answered a read that it first met with silence.
    pub fn has_lost_a_reply(&self) -> bool {
        self.tries.iter().any(|tries| tries.answer.is_some() && tries.silent > 0)
    }

    pub fn is_garbled(&self) -> bool {
        self.tries.iter().any(|tries| tries.answer.is_none() && tries.garbled >= MOST_GARBLED)
    }

    /// What it is, unless it has answered nothing.
    pub fn finding(&self) -> Option<Finding> {
        let power = self.tries[Probe::Power as usize].answer;
        self.tries.iter().any(|tries| tries.answer.is_some()).then(|| Finding {
            id: self.id,
            series: if self.is_garbled() { &[] } else { identify(&self.decided(1)) },
            in_standby: matches!(power, Some(WireAnswer::Data([b'O', b'F', b'F', _]))),
        })
    }

    /// The probes that need no more tries, each with whether it brought data.
    fn decided(&self, silences: u8) -> Vec<(Probe, bool)> {
        let tried = Probe::ALL.into_iter().zip(self.tries);
        let decided = tried.filter(|(_, tries)| tries.answer.is_some() || tries.silent >= silences);
        decided
            .map(|(probe, tries)| (probe, matches!(tries.answer, Some(WireAnswer::Data(_)))))
            .collect()
    }
}
