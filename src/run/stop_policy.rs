//! When to stop, and when the clock asks for a checkpoint.
//!
//! Between stretches of steps, the ranks of a group compare what they have noticed, so they all
//! stop at the same step. A group that stops tells the others through a file in the result folder.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use super::handover::{Handover, Timed};
use crate::error::{Error, Result, refuse};
use crate::output::{Folder, Status, Tenure, stop_file};
use crate::parallel::Comm;

/// Seconds in a stretch of steps. `mpirun` follows TERM with KILL after about one.
const STRETCH: f64 = 0.1;
/// The time between two looks for the stop file, unless that would be over a hundredth of the time.
const STOP_FILE_PERIOD: Duration = Duration::from_secs(1);
/// Bytes a second that a checkpoint is taken to be written at, until one has been timed.
const CAUTIOUS_DISK: f64 = 1e8;
/// A job that steps for less than this share of its time, and ends no replica, gets nowhere.
const LEAST_SHARE: f64 = 0.05;

/// Set by USR1, TERM or INT. A second INT ends the process at once.
#[derive(Clone, Default)]
pub struct Signals(Arc<AtomicBool>);

impl Signals {
    pub fn catch() -> Result<Self> {
        let (signals, interrupted) = (Self::default(), Arc::new(AtomicBool::new(false)));
        let register = || {
            flag::register_conditional_default(SIGINT, interrupted.clone())?;
            flag::register(SIGINT, interrupted.clone())?;
            // Caught, a file size limit is a write error like a full disk, and not a crash.
            flag::register(SIGXFSZ, Arc::default())?;
            [SIGUSR1, SIGTERM, SIGINT]
                .into_iter()
                .try_for_each(|signal| flag::register(signal, signals.0.clone()).map(drop))
        };
        register()
            .map_err(|cause: std::io::Error| Error::Failure(format!("cannot catch signals: {cause}")))?;
        Ok(signals)
    }

    /// Acts as a signal does, where the handlers are those of a host program.
    #[cfg(feature = "python")]
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn are_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

pub struct StopPolicy {
    signals: Signals,
    tenure: Tenure,
    folder: Folder,
    start: Instant,
    /// Seconds from `start` by which the job has to be over.
    limit: f64,
    next_look: Instant,
    last_checkpoint: Instant,
    /// As the job before left it, with this job's own timing of a checkpoint once there is one.
    handover: Handover,
    /// The steps that this rank has done, and the seconds that they took.
    stepped: (u64, f64),
    /// Whether it was the clock that made this rank ask for a stop.
    is_out_of_time: bool,
    has_relayed: bool,
    pub has_ended_a_replica: bool,
    /// Whether this rank's group has agreed to stop.
    pub stopping: bool,
}

/// What a group does after a stretch, unless it is stopping.
pub struct Verdict {
    pub checkpoint: bool,
    /// Steps in the next stretch.
    pub pace: u64,
}

impl StopPolicy {
    /// `tenure` is that of the folder's lock on the rank that holds it.
    pub fn new(
        signals: Signals,
        start: Instant,
        limit: Option<Duration>,
        folder: &Folder,
        tenure: Tenure,
        comm: &Comm,
    ) -> Result<Self> {
        Ok(Self {
            signals,
            tenure,
            folder: folder.clone(),
            start,
            limit: limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64()),
            next_look: start + STOP_FILE_PERIOD,
            last_checkpoint: Instant::now(),
            handover: comm.on_root(|| Handover::read(folder, comm.size()))?,
            stepped: (0, 0.0),
            is_out_of_time: false,
            has_relayed: false,
            has_ended_a_replica: false,
            stopping: false,
        })
    }

    /// Decides for the whole group. `bytes` is the size of a checkpoint.
    pub fn poll(
        &mut self,
        group: &Comm,
        step_seconds: f64,
        bytes: f64,
        interval: Duration,
    ) -> Result<Verdict> {
        self.check_tenure()?;
        // The time left after the next stretch, the totals, the analysis and leaving.
        let margin = 3.0 * step_seconds.max(STRETCH) + (0.05 * self.limit).min(60.0);
        let left = self.limit - self.start.elapsed().as_secs_f64() - margin;
        let timed = self.handover.checkpoint.filter(|timed| timed.bytes >= bytes);
        let is_late = left <= 2.0 * timed.map_or(bytes / CAUTIOUS_DISK, |timed| timed.seconds);
        // A guess never stops a job. It asks for a checkpoint now, which shows how long one takes.
        self.is_out_of_time = is_late && (timed.is_some() || left <= 0.0);
        let due = is_late || self.last_checkpoint.elapsed() >= interval;

        let mut stop = self.is_out_of_time || self.signals.are_raised();
        let now = Instant::now();
        if group.is_root() && now >= self.next_look {
            stop |= stop_file::is_there(&self.folder);
            self.next_look = now + (100 * now.elapsed()).clamp(STOP_FILE_PERIOD, 10 * STOP_FILE_PERIOD);
        }
        let [stop, due, step_seconds] = group.max([f64::from(stop), f64::from(due), step_seconds]);
        self.stopping = stop > 0.0;
        if self.stopping && group.is_root() {
            stop_file::create(&self.folder);
        }
        Ok(Verdict { checkpoint: due > 0.0, pace: ((STRETCH / step_seconds) as u64).clamp(1, 1 << 20) })
    }

    /// For a rank that has no steps to do: passes a signal on to those that have.
    pub fn relay_signal(&mut self) {
        if self.signals.are_raised() && !std::mem::replace(&mut self.has_relayed, true) {
            stop_file::create(&self.folder);
        }
    }

    /// Fails if the folder has become another job's.
    pub fn check_tenure(&self) -> Result<()> {
        self.tenure.check()
    }

    pub fn note_stretch(&mut self, steps: u64, took: Duration) {
        self.stepped = (self.stepped.0 + steps, self.stepped.1 + took.as_secs_f64());
    }

    pub fn note_checkpoint(&mut self, bytes: f64, took: Duration) {
        self.last_checkpoint = Instant::now();
        self.handover.checkpoint = Some(Timed { bytes, seconds: took.as_secs_f64() });
    }

    /// Ends the job, once all ranks have stopped. The second job in a row to get nowhere in its time
    /// is refused, so that a job script doesn't requeue it for ever.
    pub fn conclude(&mut self, status: Status, comm: &Comm) -> Result<()> {
        let [steps, seconds, is_out_of_time, has_ended_one] = comm.max([
            self.stepped.0 as f64,
            self.stepped.1,
            self.is_out_of_time.into(),
            self.has_ended_a_replica.into(),
        ]);
        let is_idle = is_out_of_time > 0.0
            && has_ended_one == 0.0
            && (steps <= 1.0 || seconds < LEAST_SHARE * self.limit);
        let was_idle = std::mem::replace(&mut self.handover.got_nowhere, is_idle);
        comm.on_root(|| {
            self.check_tenure()?;
            stop_file::clear(&self.folder)?;
            if status == Status::Finished {
                return Handover::remove(&self.folder);
            }
            self.handover.write(&self.folder)?;
            if !is_idle {
                return Ok(());
            }
            let writing = self.handover.checkpoint.map_or(0.0, |timed| timed.seconds);
            let problem = format!(
                "the time limit of {} s leaves no room for work: {steps} step(s) took {seconds:.1} s, a checkpoint {writing:.1} s, \
                 and starting the rest. Raise run.wall_time or the job's limit, or use more ranks",
                self.limit as f32
            );
            if was_idle {
                refuse!("two jobs in a row got nowhere; {problem}. The checkpoints are sound, and --resume goes on from them");
            }
            tracing::warn!("{problem}");
            Ok(())
        })
    }
}
