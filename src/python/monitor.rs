//! What a Python thread shares with the work that it waits for: the log, the progress and a request to stop.

use std::fmt::Debug;
use std::fs::File;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::run::Signals;

#[derive(Default)]
struct News {
    /// Each with whether it is a warning.
    lines: Vec<(bool, String)>,
    share: Option<f64>,
    log: Option<File>,
}

#[pyclass(frozen, module = "srd_mpi._core")]
#[derive(Clone, Default)]
pub struct Monitor {
    pub signals: Signals,
    news: Arc<Mutex<News>>,
}

#[pymethods]
impl Monitor {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn stop(&self) {
        self.signals.raise();
    }

    /// The share of a run that is done, once it steps.
    fn share(&self) -> Option<f64> {
        self.news().share
    }

    fn take_lines(&self) -> Vec<(bool, String)> {
        std::mem::take(&mut self.news().lines)
    }
}

impl Monitor {
    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does `work` without the GIL, and takes what it logs.
    pub fn watch<T: Send>(&self, py: Python, work: impl FnOnce() -> T + Send) -> T {
        py.detach(|| {
            let own = self.clone();
            let to_file = tracing_subscriber::fmt::layer().with_target(false).log_internal_errors(false);
            let to_file = to_file.with_writer(move || own.clone());
            let subscriber = tracing_subscriber::registry().with(to_file).with(self.clone());
            let outcome = tracing::subscriber::with_default(subscriber, work);
            self.news().log = None;
            outcome
        })
    }

    /// From now on, also writes the log to `file`.
    pub fn copy_to(&self, file: File) {
        self.news().log = Some(file);
    }

    pub fn note_progress(&self, share: f64) {
        self.news().share = Some(share);
    }
}

impl<S: Subscriber> Layer<S> for Monitor {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let is_warning = match *event.metadata().level() {
            // It becomes an exception.
            Level::ERROR => return,
            level => level == Level::WARN,
        };
        event.record(&mut |_: &Field, text: &dyn Debug| {
            self.news().lines.push((is_warning, format!("{text:?}")))
        });
    }
}

impl Write for Monitor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.news().log.as_mut().map_or(Ok(bytes.len()), |file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
