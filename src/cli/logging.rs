//! Log lines, on standard error and in the result folder. Only rank 0 starts the log.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::sync::OnceLock;

use tracing_subscriber::fmt::writer::{MakeWriterExt, OptionalWriter};

/// The target of progress lines, which a terminal shows as a bar instead.
pub const PROGRESS: &str = "progress";
/// The target of the error that ends the job, which standard error gets without a time stamp.
const FATAL: &str = "fatal";

static FILE: OnceLock<File> = OnceLock::new();

pub fn start() {
    let terminal = std::io::stderr().is_terminal();
    let stderr = std::io::stderr
        .with_filter(move |line| line.target() != FATAL && !(terminal && line.target() == PROGRESS));
    let file = || OptionalWriter::from(FILE.get());
    tracing_subscriber::fmt()
        .with_target(false)
        .log_internal_errors(false)
        .with_writer(stderr.and(file))
        .init();
}

/// From now on, also writes the log to `file`.
pub fn copy_to(file: File) {
    FILE.get_or_init(|| file);
}

/// Reports the error that ends the job.
pub fn fatal(message: &str) {
    tracing::error!(target: FATAL, "{message}");
    // One write, so that the lines of other processes can't cut in. There is nowhere to report its failure.
    std::io::stderr().write_all(format!("error: {message}\n").as_bytes()).ok();
}
