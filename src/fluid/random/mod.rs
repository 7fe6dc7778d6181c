//! Random streams, and numbers of the distributions that the fluid needs, with the same bits on
//! every machine.
//!
//! None of them calls the C library, whose last bits vary with its version and with the CPU. A
//! logarithm that ends up in a value is the correctly rounded one. What each takes from the stream,
//! and the order in which it rounds, are part of every result; both are as in `rand_distr` 0.6.

mod binomial;
mod gamma;
mod layers;
mod streams;
mod ziggurat;

pub use binomial::binomial;
pub use gamma::gamma;
pub use streams::{Purpose, StreamKey};
pub use ziggurat::normal;

#[cfg(test)]
mod tests;
