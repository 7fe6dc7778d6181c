//! Carrying parcels between slabs: through shared memory where they have some, and else by MPI.

use std::time::{Duration, Instant};

use super::comm::Comm;
use super::mpi_comm::PendingSends;
use super::shared_memory::SharedMemoryChannel;

/// What an exchange has cost one rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    /// Comparisons of the longest jump, each an all-reduce of two numbers.
    pub collectives: u64,
    /// Time blocked on other ranks.
    pub waiting: Duration,
}

/// Parcels go both ways: a rank sends to some peers, receives from each of them, and finishes.
pub struct NeighbourChannel {
    sends: PendingSends,
    shared: Vec<SharedMemoryChannel>,
    inbox: Vec<u32>,
    pub traffic: Traffic,
}

impl NeighbourChannel {
    /// `words` is the size that parcels usually stay below, the same on all ranks.
    pub fn new(group: &Comm, words: usize) -> Self {
        let (shared, inbox) = (SharedMemoryChannel::connect(group, words), Vec::with_capacity(words));
        Self { sends: PendingSends::default(), shared, inbox, traffic: Traffic::default() }
    }

    /// Starts sending `parcel`, followed by the parts of `rest`, which may get appended to it.
    ///
    /// # Safety
    /// `parcel` must then stay in place and unchanged until [`NeighbourChannel::finish`] returns.
    pub unsafe fn send(&mut self, group: &Comm, to: usize, parcel: &mut Vec<u32>, rest: [&[u32]; 4]) {
        let words = parcel.len() + rest.iter().map(|part| part.len()).sum::<usize>();
        self.traffic.messages += 1;
        self.traffic.bytes += 4 * words as u64;
        let memory = self.shared.iter_mut().find(|memory| memory.peer == to);
        let [second, third, fourth, fifth] = rest;
        if !memory.is_some_and(|memory| memory.post(&[parcel, second, third, fourth, fifth])) {
            rest.iter().for_each(|part| parcel.extend_from_slice(part));
            // SAFETY: passed on to the caller.
            unsafe { self.sends.send(group.connected(), to, parcel) };
        }
    }

    /// The next parcel from rank `from`.
    pub fn receive(&mut self, group: &Comm, from: usize) -> &[u32] {
        let (mpi, start) = (group.connected(), Instant::now());
        let mut arrived = || self.traffic.waiting += start.elapsed();
        let memory = self.shared.iter_mut().find(|memory| memory.peer == from);
        if let Some(parcel) = memory.and_then(|memory| memory.collect(|turns| mpi.idle(turns))) {
            arrived();
            return parcel;
        }
        PendingSends::receive(mpi, from, &mut self.inbox, arrived);
        &self.inbox
    }

    /// Waits until every parcel has left its buffer.
    pub fn finish(&mut self) {
        if self.sends.is_busy() {
            let start = Instant::now();
            self.sends.finish();
            self.traffic.waiting += start.elapsed();
        }
    }
}
