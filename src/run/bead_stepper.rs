//! The molecular dynamics of one step, on one rank.
//!
//! A step of n MD steps is 2n + 1 *moves*: drifts and forces in turn, and a last half kick. The lists of pairs hold
//! while no bead strays past a leash. To ask the other ranks about that in each MD step would cost more than the step, so
//! all make a stretch of moves that should be safe, and ask once. If it wasn't, they take it back and stop sooner.

use std::ops::Range;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::fluid::{Beads, Fault, Lineup, Patch, Rewind, Solids, StreamKey};
use crate::parallel::{BeadExchange, Comm};

/// The beads that rank 0 deals out at a time.
const DEALT: usize = 1 << 14;
/// The stray at which beads change ranks, even if their lists would hold.
const ROAMING: f64 = 1.5;
/// By how much the stray may grow faster than it has.
const CAUTION: f64 = 1.5;

/// Why a rank has left out the rest of a stretch.
struct Halt {
    after: usize,
    /// `None` if the lists no longer hold.
    fault: Option<Fault>,
}

pub struct BeadStepper {
    pub exchange: BeadExchange,
    /// The largest stray in the box, and how it grows in an MD step.
    stray: f64,
    pace: f64,
    rewind: Option<Rewind>,
}

impl BeadStepper {
    pub fn new(exchange: BeadExchange) -> Self {
        Self { exchange, stray: 0.0, pace: f64::INFINITY, rewind: None }
    }

    /// Gives the patches the beads that a replica starts with. Returns their momentum in the frame of the solvent's flow.
    pub fn deal(config: &Config, group: &Comm, patch: &mut Patch, key: StreamKey) -> Result<[f64; 3]> {
        let Some(solution) = &config.solution else { return Ok([0.0; 3]) };
        let (mut total, mut lineup) = ([0.0; 3], None);
        // The first replica's were sound when the job began.
        let mut line_up =
            || Lineup::new(config, solution, patch.solids(), key).map(|made| lineup = Some(made));
        group.on_root(|| line_up().map_err(Error::into_failure))?;
        let count = solution.census.beads() as usize;
        for first in (0..count).step_by(DEALT) {
            let pack = || {
                lineup.as_ref().map(|lineup| lineup.packed(patch.model(), first..count.min(first + DEALT)))
            };
            let (words, momentum) = group.on_root(pack).unwrap_or_default();
            patch.adopt_beads(&words);
            total = [0, 1, 2].map(|axis| total[axis] + momentum[axis]);
        }
        Ok(total)
    }

    /// Makes the lists and the forces of beads that have just been dealt or loaded.
    pub fn begin(&mut self, group: &Comm, beads: &mut Beads, step: u64) -> Result<()> {
        self.stray = 0.0;
        self.rebuild(group, beads)?;
        let fault = beads.push_afresh().err();
        if group.max([f64::from(fault.is_some())]) == [0.0] {
            Ok(())
        } else {
            Err(report(group, fault, step, beads))
        }
    }

    fn rebuild(&mut self, group: &Comm, beads: &mut Beads) -> Result<()> {
        self.exchange.rebuild(group, beads, std::mem::take(&mut self.stray))
    }

    /// Moves the beads through `step`, and sends them to the cells in which they collide.
    pub fn advance(&mut self, group: &Comm, patch: &mut Patch, step: u64) -> Result<()> {
        let shift = patch.shift();
        let Some((solutes, solids)) = patch.solutes_mut() else { return Ok(()) };
        let (beads, mut done) = (&mut solutes.beads, 0usize);
        let end = 2 * beads.laws.md_steps as usize + 1;
        while done < end {
            let may_overrun = group.size() > 1 && beads.leash().is_finite();
            let reach = |stepper: &Self, beads: &Beads| {
                let safe_drifts = (beads.leash() - stepper.stray) / (CAUTION * stepper.pace);
                // The last drift of a stretch does no harm.
                if may_overrun {
                    end.min(done.next_multiple_of(2) + 2 * safe_drifts.min(end as f64) as usize + 1)
                } else {
                    end
                }
            };
            if self.stray > beads.leash().min(ROAMING)
                || reach(self, beads) < end && self.stray > beads.leash() / 2.0
            {
                self.rebuild(group, beads)?;
            }
            let until = reach(self, beads);
            if may_overrun {
                self.rewind.get_or_insert_with(|| beads.state.clone()).copy(&beads.state);
            }
            let halt = self.make(group, beads, solids, step, done..until);
            let order =
                halt.as_ref().map_or(2 * until, |halt| 2 * halt.after + usize::from(halt.fault.is_none()));
            let [earliest, stray] = self.exchange.compare(group, [-(order as f64), beads.state.stray]);
            let (earliest, has_halted) = (-earliest as usize, -earliest < (2 * until) as f64);
            if has_halted && earliest.is_multiple_of(2) {
                return Err(report(
                    group,
                    halt.and_then(|halt| halt.fault).filter(|_| order == earliest),
                    step,
                    beads,
                ));
            }
            let valid = until.min(earliest / 2 + 1);
            if let Some(rewind) = self.rewind.as_ref().filter(|_| valid < until && may_overrun) {
                beads.state.copy(rewind);
                self.make(group, beads, solids, step, done..valid);
            }
            (self.stray, self.pace, done) = (stray, stray / beads.state.age.max(1) as f64, valid);
        }
        self.exchange.visit(group, solutes, shift, self.stray);
        Ok(())
    }

    /// A rank that halts still sends its parcels.
    fn make(
        &mut self,
        group: &Comm,
        beads: &mut Beads,
        solids: Option<&Solids>,
        step: u64,
        moves: Range<usize>,
    ) -> Option<Halt> {
        let mut halt = None;
        for number in moves {
            let (is_push, md_step) = (number % 2 == 1, number as u64 / 2 + 1);
            if is_push {
                self.exchange.refresh(group, beads);
            }
            if halt.is_some() {
                continue;
            }
            let outcome = match is_push {
                true => beads.push(),
                false if md_step > beads.laws.md_steps => beads.end_drifts(),
                false => beads.drift(step, md_step, solids),
            };
            if outcome.is_err() || beads.state.stray > beads.leash() {
                halt = Some(Halt { after: number, fault: outcome.err() });
            }
        }
        halt
    }
}

/// The error for the least of the ranks' faults, on every rank.
fn report(group: &Comm, fault: Option<Fault>, step: u64, beads: &Beads) -> Error {
    let faults = group.gather(fault);
    group.on_root(|| {
        let text = faults.into_iter().flatten().min().map(|fault| fault.text).unwrap_or_default();
        Error::Failure(format!(
            "in step {step}, {text}. Raise solutes.md_steps from {}, or use softer forces or a weaker drive",
            beads.laws.md_steps
        ))
    })
}
