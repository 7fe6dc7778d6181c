//! What carries messages between ranks: MPI, or the memory that threads share.

use std::time::Duration;

/// The longest sleep of a resting rank.
pub const LONGEST_NAP: Duration = Duration::from_millis(20);

/// How the terms of all ranks are combined, and where the result goes.
pub enum Reduction<'a> {
    Max(&'a [f64], &'a mut [f64]),
    Sum(&'a [f64], &'a mut [f64]),
    WrappingSum(&'a [u64], &'a mut [u64]),
}

/// Unless it names a peer, a method must be called by all ranks together. No buffer may be empty.
pub trait Transport {
    fn rank_and_size(&self) -> (usize, usize);

    /// Whether ranks have to share CPUs. All give the same answer.
    fn is_crowded(&self) -> bool;

    fn barrier(&self);

    /// A barrier at which a rank sleeps. It calls `watch` whenever it wakes.
    fn rest(&self, watch: &mut dyn FnMut());

    fn broadcast(&self, from: usize, bytes: &mut [u8]);

    /// It may wait for the peer to receive.
    fn send(&self, to: usize, bytes: &[u8]);

    fn receive(&self, from: usize) -> Vec<u8>;

    /// The result goes to every rank.
    fn reduce(&self, reduction: Reduction);

    fn sum_words_to_root(&self, terms: &[u64], result: &mut [u64]);

    /// Starts sending a parcel, without waiting for the peer. It may swap the buffer for another.
    ///
    /// # Safety
    /// `parcel` must stay in place and unchanged until [`Transport::finish_parcels`] returns.
    unsafe fn send_parcel(&self, to: usize, parcel: &mut Vec<u32>);

    /// Replaces `parcel` by the next one from rank `from`. Calls `arrived` once the wait is over.
    fn receive_parcel(&self, from: usize, parcel: &mut Vec<u32>, arrived: &mut dyn FnMut());

    /// Waits until every parcel has left its buffer.
    fn finish_parcels(&self);

    /// One turn of a wait that the transport doesn't know of, after `turns` others. Keeps messages moving.
    fn idle(&self, turns: u32);
}
