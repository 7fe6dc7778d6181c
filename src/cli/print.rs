//! Standard output.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use crate::error::{Error, Result};

/// Writes results to standard output. A reader that has gone away, like `head`, is no error.
pub fn print(results: &impl Display) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match write!(out, "{results}").and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot print the results: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn print_as(json: bool, results: &(impl Display + serde::Serialize)) -> Result<()> {
    if json { print(&format!("{:#}\n", serde_json::json!(results))) } else { print(results) }
}
