//! The stop rule of one search: its aim, the index's calibration, and any advice.

use super::cost::Cost;
use super::effort::Limits;
use super::thresholds::{JUDGED, RERANKED_A_ROW};
use super::{Aim, Calibration, Kind, Look, Shifts, Signs};
use crate::Hit;
use crate::engine::Engine;
use crate::parts::GroupOf;

/// What a search for a recall is told besides its options.
#[derive(Default)]
pub struct Advice<'a> {
    /// What a user's own queries have shown.
    pub shifts: Option<&'a Shifts>,
    /// Takes the place of the stop rule, in order to measure it.
    pub judge: Option<Judge<'a>>,
    /// Makes it a search for the nearest row of each of the nearest groups.
    pub group_of: Option<GroupOf<'a>>,
}

/// Is shown each round, from the least effort up, and says what follows it.
pub type Judge<'a> = &'a mut dyn FnMut(Round<'_>) -> Verdict;

/// A search after one of its rounds.
#[derive(Clone, Copy, Debug)]
pub struct Round<'a> {
    /// What it sees.
    pub signs: Signs,
    /// The nearest rows so far, in no order.
    pub hits: &'a [Hit],
    /// In about nanoseconds.
    pub cost: f32,
}

/// What follows a round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// Nothing.
    Enough,
    /// Another, to work off this much doubt, unless scoring every match is cheaper.
    Again(f32),
    /// Another, whatever it costs.
    Regardless,
    /// Scoring every match.
    Sweep,
}

pub(super) struct Rule<'r, 'a> {
    k: usize,
    aim: Aim,
    calibration: &'r Calibration,
    advice: &'r mut Advice<'a>,
    /// The worst that the query has looked. It gets no easier for having been searched longer.
    look: Look,
}

impl<'r, 'a> Rule<'r, 'a> {
    pub(super) fn new(
        k: usize,
        recall: f64,
        calibration: &'r Calibration,
        advice: &'r mut Advice<'a>,
    ) -> Self {
        Self { k, aim: Aim::new(k, recall), calibration, advice, look: Look::Familiar }
    }

    /// Whether it may miss less than the default search for ten rows.
    pub(super) fn is_strict(&self) -> bool {
        self.aim.slack < 0.0
    }

    /// How many rows it reranks on trust. A judge stands for every recall that is measured.
    pub(super) fn on_trust(&self) -> usize {
        let aim = match self.advice.judge {
            Some(_) => Aim::new(self.k, Aim::RECALLS[2]),
            None => self.shifted(0),
        };
        // The rare large errors that a strict search minds fall off slowly with depth.
        let stricter = (-aim.slack).exp().max(1.0);
        (RERANKED_A_ROW * self.k.max(JUDGED) as f32 * stricter * stricter) as usize
    }

    /// The first round that a search may end with, if it `walks` or does not.
    pub(super) fn first(&self, walks: bool) -> Limits {
        let looks = [Look::Familiar, Look::Unfamiliar, Look::Strange];
        let kinds = looks.map(|look| Kind { walks, look }.bit()).iter().sum();
        match self.advice.judge {
            Some(_) => Limits::least(self.k),
            None => Limits::round(self.k, self.calibration.effort(walks, self.shifted(kinds))),
        }
    }

    pub(super) fn judge(&mut self, engine: &mut Engine<'_>, signs: Signs) -> Verdict {
        if let Some(judge) = &mut self.advice.judge {
            return judge(Round {
                signs,
                hits: engine.nearest.hits(),
                cost: Cost::of(engine).spent,
            });
        }
        self.look = self.look.max(self.calibration.look(&signs));
        let kind = *engine.report.kind.insert(Kind { walks: signs.walks, look: self.look });
        let aim = self.shifted(kind.bit());
        let mut excess = self.calibration.excess(&signs, self.look, aim);
        if engine.scorer.group_of.is_some() {
            // The probes sought rows. Groups may lie far beyond those, where a limit for rows is
            // never met, so what would do for an index with no calibration does too.
            let assumed = Calibration::assumed(engine.space.extras.effort);
            if signs.effort >= assumed.effort(signs.walks, aim) {
                excess = excess.min(assumed.excess(&signs, Look::Strange, aim));
            }
        }
        // Only a damaged file gives NaN, and then the search goes on.
        match excess {
            ..=0.0 => Verdict::Enough,
            excess => Verdict::Again(excess.max(0.0)),
        }
    }

    fn shifted(&self, kinds: u32) -> Aim {
        self.advice.shifts.map_or(self.aim, |shifts| shifts.apply(self.aim, kinds))
    }
}
