//! What stands in for `mpi_comm.rs` in a build without MPI.

pub fn library() -> Option<String> {
    None
}

pub fn has_pmi_client(_: &str) -> bool {
    false
}

pub fn yield_in_waits(_: bool) {}

pub fn abort_others(_: u8) {}

pub struct Session;

impl Session {
    pub fn start() -> Self {
        Self
    }

    pub fn world(&self) -> Option<MpiComm> {
        None
    }
}

/// None can exist.
pub struct MpiComm(std::convert::Infallible);

impl MpiComm {
    pub fn split(&self, _: usize) -> Self {
        match self.0 {}
    }

    pub fn node(&self) -> Self {
        match self.0 {}
    }

    pub fn transport(&self) -> &dyn super::transport::Transport {
        match self.0 {}
    }
}
