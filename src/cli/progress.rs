//! A progress bar on a terminal, and periodic lines in the log.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use super::logging::PROGRESS;

const BAR_STEPS: u64 = 1000;
/// The time between log lines grows with the run, from the first of these to the second.
const LOG_PERIODS: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(300));

pub struct ProgressDisplay {
    /// Draws nothing unless standard error is a terminal.
    bar: ProgressBar,
    start: Instant,
    next_line: Duration,
    /// The first share reported, which takes in whatever earlier jobs had done.
    first: Option<(Duration, f64)>,
}

impl ProgressDisplay {
    pub fn new(visible: bool) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {msg} left")
            .expect("a valid template");
        let bar = if visible { ProgressBar::new(BAR_STEPS) } else { ProgressBar::hidden() };
        let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
        Self { bar, start: Instant::now(), next_line: LOG_PERIODS.0, first: None }
    }

    pub fn update(&mut self, share: f64) {
        let elapsed = self.start.elapsed();
        let &mut (since, before) = self.first.get_or_insert((elapsed, share));
        if share <= before {
            return;
        }
        let left = (elapsed - since).as_secs_f64() * (1.0 - share) / (share - before);
        let left = HumanDuration(Duration::from_secs_f64(left.clamp(0.0, 1e12)));
        self.bar.set_message(format!("{left:#}"));
        self.bar.set_position((share * BAR_STEPS as f64) as u64);
        if elapsed >= self.next_line {
            self.next_line = elapsed + (elapsed / 4).clamp(LOG_PERIODS.0, LOG_PERIODS.1);
            tracing::info!(target: PROGRESS, "{:.1}% done, {left} left", 100.0 * share);
        }
    }
}
