//! The coefficients of each shell of wave vectors, and the laws in k that join them.

mod design;
mod forecast;
mod law;
mod results;
mod shell_curves;
mod shell_fit;
mod terms;

pub use results::{Dispersion, ShellResults, Source, shortfalls};

#[cfg(test)]
mod tests;
