//! The public error.

/// Why something could not be done. Its text names the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) crate::error::Error);

impl Error {
    /// Whether the input is at fault, and not the machine.
    pub fn is_bad_input(&self) -> bool {
        matches!(self.0, crate::error::Error::Input(_))
    }
}
