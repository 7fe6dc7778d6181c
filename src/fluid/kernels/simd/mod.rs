//! The vector operations that the kernels are written in, and the choice of instruction set.
//!
//! Every operation is exactly specified by IEEE 754 or by wrapping integer arithmetic, so all
//! instruction sets give the same bits. The layer is our own because the kernels spend their time
//! turning the entries of cell tables into vectors and back, which the general SIMD crates don't offer.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod kernel;
mod lanes;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use kernel::Kernel;
pub use lanes::{MAX_WIDTH, Simd, Task, largest, load_pair, load_vectors};
