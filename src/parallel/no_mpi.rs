//! What stands in for `mpi_comm.rs` in a build without MPI. No [`MpiComm`] can exist, so every
//! communicator has one rank, and none of its methods is ever reached.

pub fn library() -> Option<String> {
    None
}

pub fn has_pmi_client(_: &str) -> bool {
    false
}

pub fn yield_in_waits(_: bool) {}

pub struct Session;

impl Session {
    pub fn start() -> Self {
        Self
    }

    pub fn world(&self) -> Option<MpiComm> {
        None
    }
}

pub fn abort_others(_: u8) {}

pub enum MpiComm {}

macro_rules! unreachable_methods {
    ($($name:ident($($kind:ty),*) $(-> $output:ty)?;)*) => {
        impl MpiComm {
            $(pub fn $name(&self, $(_: $kind),*) $(-> $output)? {
                match *self {}
            })*
        }
    };
}

unreachable_methods! {
    rank_and_size() -> (usize, usize);
    split(usize) -> Option<Self>;
    node() -> Self;
    barrier();
    idle(u32);
    broadcast(usize, &mut [u8]);
    send(usize, &[u8]);
    receive(usize) -> Vec<u8>;
    max(&[f64], &mut [f64]);
    sum(&[f64], &mut [f64]);
    sum_words(&[u64], &mut [u64]);
    sum_words_to_root(&[u64], &mut [u64]);
}

#[derive(Default)]
pub struct PendingSends {}

impl PendingSends {
    pub unsafe fn send(&mut self, mpi: &MpiComm, _: usize, _: &[u32]) {
        match *mpi {}
    }

    pub fn receive(mpi: &MpiComm, _: usize, _: &mut Vec<u32>, _: impl FnMut()) {
        match *mpi {}
    }

    pub fn is_busy(&self) -> bool {
        false
    }

    pub fn finish(&mut self) {}
}
