//! A set of ranks, and the collective operations on it.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::mpi_comm::MpiComm;
use super::thread_comm::ThreadComm;
use super::transport::{Reduction, Transport};
use crate::codec::{decode_positional, encode_positional};

enum Carrier {
    Mpi(MpiComm),
    Threads(ThreadComm),
}

/// Processes or threads. A lone process makes no MPI call, so it also works before MPI has started.
///
/// Unless it names a peer, a method must be called by all ranks together.
pub struct Comm {
    /// A lone thread keeps its own, to learn of a failure in the others.
    carrier: Option<Carrier>,
    rank: usize,
    size: usize,
}

impl Comm {
    /// This process alone.
    pub fn solo() -> Self {
        Self { carrier: None, rank: 0, size: 1 }
    }

    pub(super) fn of_processes(mpi: MpiComm) -> Self {
        let (rank, size) = mpi.transport().rank_and_size();
        Self { carrier: (size > 1).then_some(Carrier::Mpi(mpi)), rank, size }
    }

    pub(super) fn of_threads(threads: ThreadComm) -> Self {
        let (rank, size) = threads.rank_and_size();
        Self { carrier: Some(Carrier::Threads(threads)), rank, size }
    }

    fn transport(&self) -> Option<&dyn Transport> {
        self.carrier.as_ref().map(|carrier| match carrier {
            Carrier::Mpi(mpi) => mpi.transport(),
            Carrier::Threads(threads) => threads,
        })
    }

    /// The ranks of the whole job that are in this process.
    pub fn threads(&self) -> usize {
        if let Some(Carrier::Threads(threads)) = &self.carrier { threads.threads() } else { 1 }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The ranks that pass the same `colour`, in their present order.
    pub fn split(&self, colour: usize) -> Self {
        match &self.carrier {
            Some(Carrier::Mpi(mpi)) => Self::of_processes(mpi.split(colour)),
            Some(Carrier::Threads(threads)) => Self::of_threads(threads.split(colour)),
            None => Self::solo(),
        }
    }

    /// The ranks that share this one's memory.
    pub fn node(&self) -> Self {
        if let Some(Carrier::Mpi(mpi)) = &self.carrier {
            Self::of_processes(mpi.node())
        } else {
            self.split(0)
        }
    }

    pub fn barrier(&self) {
        self.transport().into_iter().for_each(Transport::barrier);
    }

    /// A barrier for long waits, at which a rank sleeps. It calls `watch` whenever it wakes.
    pub fn rest(&self, mut watch: impl FnMut()) {
        self.transport().into_iter().for_each(|transport| transport.rest(&mut watch));
    }

    /// The value that rank `from` makes, on every rank.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&self, from: usize, make: impl FnOnce() -> T) -> T {
        let Some(transport) = self.transport() else { return make() };
        let made = (self.rank == from).then(make);
        let mut bytes = made.as_ref().map(pack).unwrap_or_default();
        let mut length = bytes.len().to_le_bytes();
        transport.broadcast(from, &mut length);
        bytes.resize(usize::from_le_bytes(length), 0);
        transport.broadcast(from, &mut bytes);
        made.unwrap_or_else(|| unpack(&bytes))
    }

    /// Runs `work` on rank 0 alone, and gives its outcome to every rank.
    pub fn on_root<T: Serialize + DeserializeOwned>(&self, work: impl FnOnce() -> T) -> T {
        self.broadcast(0, work)
    }

    /// If any rank has an error, every rank gets that of the lowest such rank.
    pub fn agree<T, E: Serialize + DeserializeOwned>(&self, outcome: Result<T, E>) -> Result<T, E> {
        let [mark] = self.max([if outcome.is_err() { (self.size - self.rank) as f64 } else { 0.0 }]);
        if mark == 0.0 {
            return outcome;
        }
        let error: Option<E> = self.broadcast(self.size - mark as usize, || outcome.err());
        Err(error.expect("the marked rank has an error"))
    }

    /// Every rank's value, in order, on rank 0. The other ranks get none.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if !self.is_root() {
            self.send(0, &value);
            return Vec::new();
        }
        std::iter::once(value).chain((1..self.size).map(|from| self.receive(from))).collect()
    }

    pub fn send<T: Serialize>(&self, to: usize, value: &T) {
        self.connected().send(to, &pack(value));
    }

    pub fn receive<T: DeserializeOwned>(&self, from: usize) -> T {
        unpack(&self.connected().receive(from))
    }

    /// Sends each of the `ranks`, this one among them, its parcel of `outgoing`, and leaves those empty. Empty
    /// ones aren't sent, so a rank `expects` either a parcel from each, which go into `incoming`, or none.
    pub fn swap_parcels(
        &self,
        ranks: &[usize],
        outgoing: &mut [Vec<u32>],
        incoming: &mut [Vec<u32>],
        expects: bool,
    ) {
        let own = ranks.iter().position(|&rank| rank == self.rank).expect("this rank is among them");
        std::mem::swap(&mut outgoing[own], &mut incoming[own]);
        if ranks.len() > 1 {
            let (transport, others) = (self.connected(), || (own + 1..ranks.len()).chain(0..own));
            for place in others() {
                if !outgoing[place].is_empty() {
                    // SAFETY: the parcels are left alone until they are finished, just below.
                    unsafe { transport.send_parcel(ranks[place], &mut outgoing[place]) };
                }
            }
            for place in others().rev().filter(|_| expects) {
                transport.receive_parcel(ranks[place], &mut incoming[place], &mut || {});
            }
            transport.finish_parcels();
        }
        outgoing.iter_mut().for_each(Vec::clear);
    }

    pub(super) fn connected(&self) -> &dyn Transport {
        self.transport().expect("a lone rank has no peer")
    }

    /// The largest of each value, on every rank.
    pub fn max<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        let mut result = values;
        self.transport()
            .into_iter()
            .for_each(|transport| transport.reduce(Reduction::Max(&values, &mut result)));
        result
    }

    /// The sum of each value, on every rank. Its rounding depends on the layout: not for results.
    pub fn sum<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        let mut result = values;
        self.transport()
            .into_iter()
            .for_each(|transport| transport.reduce(Reduction::Sum(&values, &mut result)));
        result
    }

    /// Replaces each value by its wrapping sum, on every rank.
    pub fn sum_exactly(&self, values: &mut [&mut i128]) {
        let Some(transport) = self.transport() else { return };
        // In 32-bit limbs, the carries of any number of ranks fit in 64 bits.
        let limbs: Vec<u64> = values
            .iter()
            .flat_map(|value| [0, 32, 64, 96].map(|at| u64::from((**value >> at) as u32)))
            .collect();
        let mut sums = vec![0u64; limbs.len()];
        transport.reduce(Reduction::WrappingSum(&limbs, &mut sums));
        for (value, limbs) in values.iter_mut().zip(sums.chunks(4)) {
            **value = limbs.iter().rev().fold(0, |sum: i128, &limb| (sum << 32).wrapping_add(limb.into()));
        }
    }

    /// Writes the wrapping sum of each of `terms` into `sums`, on rank 0 only.
    pub fn sum_to_root(&self, terms: &[u64], sums: &mut [u64]) {
        match self.transport() {
            Some(_) if terms.is_empty() => {}
            Some(transport) => transport.sum_words_to_root(terms, sums),
            None => sums.copy_from_slice(terms),
        }
    }
}

/// Never empty, as a [`Transport`] demands.
fn pack<T: Serialize>(value: &T) -> Vec<u8> {
    encode_positional(&(value, 0u8))
}

fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> T {
    decode_positional(bytes).expect("all ranks run the same program")
}
