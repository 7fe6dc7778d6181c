//! Choosing an instruction set, and running a task on it.

use super::lanes::Task;
use super::portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};
use crate::error::{Result, refuse};

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

impl Kernel {
    /// The kernels that this CPU can run, fastest first.
    pub fn available() -> Vec<Self> {
        let mut kernels = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            kernels.extend(avx512::detected().then_some(Self(Level::Avx512)));
            kernels.extend(avx2::detected().then_some(Self(Level::Avx2)));
        }
        kernels.push(Self(Level::Portable));
        kernels
    }

    /// The kernel of that name, or the fastest one for `auto`.
    pub fn named(name: &str) -> Result<Self> {
        let kernels = Self::available();
        match kernels.iter().find(|k| name == "auto" || k.name() == name) {
            Some(&kernel) => Ok(kernel),
            None => {
                let names: Vec<_> = kernels.iter().map(|k| k.name()).collect();
                refuse!("no kernel `{name}` on this CPU; choose from auto, {}", names.join(", "))
            }
        }
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            Level::Portable => "portable",
        }
    }

    /// Runs `task` compiled for this instruction set and for `dimension`, 2 or 3.
    pub fn run<T: Task>(self, dimension: usize, task: T) -> T::Output {
        if dimension == 2 { self.run_in::<T, 2>(task) } else { self.run_in::<T, 3>(task) }
    }

    fn run_in<T: Task, const D: usize>(self, task: T) -> T::Output {
        match self.0 {
            // SAFETY: a `Kernel` is made only for a level that was detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512::run::<T, D>(task) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2::run::<T, D>(task) },
            Level::Portable => task.run::<portable::Portable, D>(),
        }
    }
}
