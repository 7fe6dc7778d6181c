//! `srd_mpi._core`, the extension module behind the Python package.
//!
//! All work here is done without the GIL, and touches neither signal handlers nor the global log.

mod commands;
mod errors;
mod fluid;
mod monitor;
mod source;
mod tables;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::commands::{run, theory};
    #[pymodule_export]
    use super::fluid::Fluid;
    #[pymodule_export]
    use super::monitor::Monitor;
    #[pymodule_export]
    use super::tables::{check_format, stored_tables};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
