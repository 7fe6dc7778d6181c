//! A set of ranks, and the collective operations on it.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::mpi_comm::MpiComm;
use crate::codec::{decode_positional, encode_positional};

/// A communicator. With one rank it makes no MPI call, so it also works before MPI has started.
///
/// Unless it names a peer, a method must be called by all ranks together.
pub struct Comm {
    mpi: Option<MpiComm>,
    rank: usize,
    size: usize,
}

impl Comm {
    /// This process alone.
    pub fn solo() -> Self {
        Self { mpi: None, rank: 0, size: 1 }
    }

    pub(super) fn new(mpi: Option<MpiComm>) -> Self {
        let (rank, size) = mpi.as_ref().map_or((0, 1), MpiComm::rank_and_size);
        Self { mpi: mpi.filter(|_| size > 1), rank, size }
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
        Self::new(self.mpi.as_ref().and_then(|mpi| mpi.split(colour)))
    }

    /// The ranks that share this one's memory.
    pub fn node(&self) -> Self {
        Self::new(self.mpi.as_ref().map(MpiComm::node))
    }

    pub fn barrier(&self) {
        self.mpi.iter().for_each(MpiComm::barrier);
    }

    /// The value that rank `from` makes, on every rank.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&self, from: usize, make: impl FnOnce() -> T) -> T {
        let Some(mpi) = &self.mpi else { return make() };
        let made = (self.rank == from).then(make);
        let mut bytes = made.as_ref().map(pack).unwrap_or_default();
        let mut length = bytes.len().to_le_bytes();
        mpi.broadcast(from, &mut length);
        bytes.resize(usize::from_le_bytes(length), 0);
        mpi.broadcast(from, &mut bytes);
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

    pub(super) fn connected(&self) -> &MpiComm {
        self.mpi.as_ref().expect("a lone rank has no peer")
    }

    /// The largest of each value, on every rank.
    pub fn max<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        self.combine(values, MpiComm::max)
    }

    /// The sum of each value, on every rank. Its rounding depends on the layout: not for results.
    pub fn sum<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        self.combine(values, MpiComm::sum)
    }

    fn combine<const N: usize>(
        &self,
        values: [f64; N],
        operation: fn(&MpiComm, &[f64], &mut [f64]),
    ) -> [f64; N] {
        let mut result = values;
        self.mpi.iter().for_each(|mpi| operation(mpi, &values, &mut result));
        result
    }

    /// Replaces each value by its wrapping sum, on every rank.
    pub fn sum_exactly(&self, values: &mut [&mut i128]) {
        let Some(mpi) = &self.mpi else { return };
        // In 32-bit limbs, the carries of any number of ranks fit in 64 bits.
        let limbs: Vec<u64> = values
            .iter()
            .flat_map(|value| [0, 32, 64, 96].map(|at| u64::from((**value >> at) as u32)))
            .collect();
        let mut sums = vec![0u64; limbs.len()];
        mpi.sum_words(&limbs, &mut sums);
        for (value, limbs) in values.iter_mut().zip(sums.chunks(4)) {
            **value = limbs.iter().rev().fold(0, |sum: i128, &limb| (sum << 32).wrapping_add(limb.into()));
        }
    }

    /// Writes the wrapping sum of each of `terms` into `sums`, on rank 0 only.
    pub fn sum_to_root(&self, terms: &[u64], sums: &mut [u64]) {
        match &self.mpi {
            Some(_) if terms.is_empty() => {}
            Some(mpi) => mpi.sum_words_to_root(terms, sums),
            None => sums.copy_from_slice(terms),
        }
    }
}

/// Never empty, as a [`MpiComm`] demands.
fn pack<T: Serialize>(value: &T) -> Vec<u8> {
    encode_positional(&(value, 0u8))
}

fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> T {
    decode_positional(bytes).expect("all ranks run the same program")
}
