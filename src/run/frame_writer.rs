//! The files that a replica writes as it goes: raw modes, snapshots, beads, fields and its final state.

use super::stepper::Stepper;
use crate::config::Config;
use crate::error::Result;
use crate::measure::Probes;
use crate::output::{BeadFrames, Folder, ModeSeries, Snapshots, vtk, write_final_state};

pub struct FrameWriter<'a> {
    config: &'a Config,
    folder: &'a Folder,
    replica: usize,
    modes: Option<ModeSeries>,
    snapshots: Option<Snapshots>,
    beads: Option<BeadFrames>,
}

impl<'a> FrameWriter<'a> {
    /// Cuts the files back to the step that `stepper` stands at.
    pub fn open(config: &'a Config, folder: &'a Folder, replica: usize, stepper: &Stepper) -> Result<Self> {
        let (output, group, measured) =
            (&config.output, &stepper.group, stepper.step.saturating_sub(config.run.warmup));
        let modes = (output.save_modes && group.is_root())
            .then(|| ModeSeries::open(folder, config, replica, measured / config.measure.every));
        let snapshots = output
            .snapshot_every
            .map(|every| Snapshots::open(folder, config, replica, measured / every, group));
        let beads = output
            .solutes_every
            .map(|every| BeadFrames::open(folder, config, replica, measured / every, group));
        let (modes, snapshots, beads) =
            (modes.transpose()?, snapshots.transpose()?, beads.transpose()?.flatten());
        Ok(Self { config, folder, replica, modes, snapshots, beads })
    }

    /// The first step after `step` that has a frame.
    pub fn next_frame(&self, step: u64) -> Option<u64> {
        let (output, warmup) = (&self.config.output, self.config.run.warmup);
        let periods =
            output.snapshot_every.into_iter().chain(output.fields_every).chain(output.solutes_every);
        periods.map(|every| warmup + (step.saturating_sub(warmup) + 1).next_multiple_of(every)).min()
    }

    /// Writes what is due after a stretch of steps.
    pub fn write_due(&mut self, stepper: &mut Stepper, probes: &mut Probes) -> Result<()> {
        if let (Some(series), Some(raw)) = (&mut self.modes, probes.raw_modes()) {
            series.append(raw)?;
            raw.clear();
        }
        let (output, measured) = (&self.config.output, stepper.step.saturating_sub(self.config.run.warmup));
        let [snapshot, fields, solutes] = [output.snapshot_every, output.fields_every, output.solutes_every]
            .map(|every| every.is_some_and(|every| measured > 0 && measured.is_multiple_of(every)));
        if snapshot || fields {
            stepper.send_home()?;
        }
        let Stepper { group, patch, step, .. } = stepper;
        if let Some(snapshots) = self.snapshots.as_mut().filter(|_| snapshot) {
            snapshots.append(*step, measured, group, patch)?;
        }
        if let Some((frames, beads)) = self.beads.as_mut().zip(patch.beads()).filter(|_| solutes) {
            frames.append(measured, group, beads, patch.model())?;
        }
        if fields {
            vtk::write_frame(self.folder, self.config, self.replica, *step, group, patch)?;
        }
        Ok(())
    }

    /// Makes all that is written so far safe for a checkpoint to count on. For the group's rank 0.
    pub fn sync(&self) -> Result<()> {
        self.modes.iter().try_for_each(ModeSeries::sync)?;
        let output = &self.config.output;
        let has_files = output.save_modes
            || output.snapshot_every.or(output.fields_every).or(output.solutes_every).is_some();
        if has_files { self.folder.sync() } else { Ok(()) }
    }

    /// Call this after the last step.
    pub fn finish(&self, stepper: &mut Stepper) -> Result<()> {
        if self.config.output.final_state {
            stepper.send_home()?;
            write_final_state(self.folder, self.replica, stepper.step, &stepper.group, &mut stepper.patch)
        } else {
            Ok(())
        }
    }
}
