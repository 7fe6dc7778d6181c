//! Ranks that are threads of one process.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use bytemuck::Pod;
use xxhash_rust::xxh3::xxh3_64;

use super::post_office::{Address, PostOffice};
use super::transport::{Reduction, Transport};

/// Enough for a pencil's neighbours. A rank may receive more parcels than it sends.
const SPARE_BUFFERS: usize = 8;

#[derive(Clone, Copy)]
enum Kind {
    Collective,
    Message,
    Parcel,
}

pub struct ThreadComm {
    office: Arc<PostOffice>,
    /// The thread of each rank.
    members: Arc<[usize]>,
    rank: usize,
    /// The same on all members, and on no other set of ranks.
    channel: u64,
    splits: AtomicU64,
    /// The buffers of parcels that were read, to send the next ones in.
    spare: Mutex<Vec<Vec<u32>>>,
}

impl ThreadComm {
    /// One for each thread of `office`.
    pub fn world(office: &Arc<PostOffice>) -> impl Iterator<Item = Self> {
        let members: Arc<[usize]> = (0..office.threads()).collect();
        (0..members.len()).map(move |rank| Self::new(office, members.clone(), rank, 0))
    }

    fn new(office: &Arc<PostOffice>, members: Arc<[usize]>, rank: usize, channel: u64) -> Self {
        Self { office: office.clone(), members, rank, channel, splits: 0.into(), spare: Mutex::default() }
    }

    pub fn split(&self, colour: usize) -> Self {
        let (mut own, mut colours) = (vec![0; self.members.len()], vec![0; self.members.len()]);
        own[self.rank] = colour as u64;
        self.reduce(Reduction::WrappingSum(&own, &mut colours));
        let ranks: Vec<_> = (0..colours.len()).filter(|&rank| colours[rank] == colour as u64).collect();
        let lineage = [self.channel, self.splits.fetch_add(1, Ordering::Relaxed), colour as u64];
        let (members, rank) =
            (ranks.iter().map(|&rank| self.members[rank]), ranks.partition_point(|&rank| rank < self.rank));
        Self::new(&self.office, members.collect(), rank, xxh3_64(bytemuck::bytes_of(&lineage)))
    }

    /// The threads of the whole process.
    pub fn threads(&self) -> usize {
        self.office.threads()
    }

    fn address(&self, kind: Kind, from: usize) -> Address {
        Address { channel: self.channel ^ kind as u64, from }
    }

    /// A letter is the length in bytes, and then those.
    fn post<T: Pod>(&self, kind: Kind, to: usize, values: &[T]) {
        let mut letter = vec![0u32; 2 + size_of_val(values).div_ceil(4)];
        let (length, bytes) = bytemuck::cast_slice_mut::<_, u8>(&mut letter).split_at_mut(8);
        length.copy_from_slice(&(size_of_val(values) as u64).to_le_bytes());
        bytes[..size_of_val(values)].copy_from_slice(bytemuck::cast_slice(values));
        self.office.post(self.members[to], self.address(kind, self.rank), letter);
    }

    fn collect<T: Pod>(&self, kind: Kind, from: usize, watch: Option<&mut dyn FnMut()>) -> Vec<T> {
        let letter = self.office.collect(self.members[self.rank], self.address(kind, from), watch);
        let length = bytemuck::cast::<_, u64>([letter[0], letter[1]]) as usize;
        let bytes = &bytemuck::cast_slice::<_, u8>(&letter[2..])[..length];
        bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
    }

    /// Combines the `values` of all ranks into those of rank 0, along a binomial tree.
    fn gather_up<T: Pod>(
        &self,
        values: &mut [T],
        combine: impl Fn(T, T) -> T,
        mut watch: Option<&mut dyn FnMut()>,
    ) {
        self.office.check();
        for gap in (0..usize::BITS).map(|power| 1 << power).take_while(|&gap| gap < self.members.len()) {
            if self.rank & gap != 0 {
                return self.post(Kind::Collective, self.rank - gap, values);
            }
            if self.rank + gap < self.members.len() {
                let terms = self.collect(
                    Kind::Collective,
                    self.rank + gap,
                    watch.as_mut().map(|watch| &mut **watch as _),
                );
                values.iter_mut().zip(terms).for_each(|(value, term)| *value = combine(*value, term));
            }
        }
    }

    /// Gives every rank the `values` of rank `from`.
    fn hand_out<T: Pod>(&self, from: usize, values: &mut [T], watch: Option<&mut dyn FnMut()>) {
        if self.rank == from {
            (0..self.members.len())
                .filter(|&to| to != from)
                .for_each(|to| self.post(Kind::Collective, to, values));
        } else {
            values.copy_from_slice(&self.collect(Kind::Collective, from, watch));
        }
    }

    fn combine<T: Pod>(&self, terms: &[T], result: &mut [T], combine: impl Fn(T, T) -> T) {
        result.copy_from_slice(terms);
        self.gather_up(result, combine, None);
        self.hand_out(0, result, None);
    }
}

impl Transport for ThreadComm {
    fn rank_and_size(&self) -> (usize, usize) {
        (self.rank, self.members.len())
    }

    fn is_crowded(&self) -> bool {
        self.office.is_crowded
    }

    fn barrier(&self) {
        self.combine(&[0u8], &mut [0], u8::max);
    }

    fn rest(&self, watch: &mut dyn FnMut()) {
        self.gather_up(&mut [0u8], u8::max, Some(watch));
        self.hand_out(0, &mut [0u8], Some(watch));
    }

    fn broadcast(&self, from: usize, bytes: &mut [u8]) {
        self.hand_out(from, bytes, None);
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        self.post(Kind::Message, to, bytes);
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        self.collect(Kind::Message, from, None)
    }

    fn reduce(&self, reduction: Reduction) {
        match reduction {
            Reduction::Max(terms, result) => self.combine(terms, result, f64::max),
            Reduction::Sum(terms, result) => self.combine(terms, result, |a, b| a + b),
            Reduction::WrappingSum(terms, result) => self.combine(terms, result, u64::wrapping_add),
        }
    }

    fn sum_words_to_root(&self, terms: &[u64], result: &mut [u64]) {
        result.copy_from_slice(terms);
        self.gather_up(result, u64::wrapping_add, None);
    }

    unsafe fn send_parcel(&self, to: usize, parcel: &mut Vec<u32>) {
        let spare = self.spare.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default();
        self.office.post(
            self.members[to],
            self.address(Kind::Parcel, self.rank),
            std::mem::replace(parcel, spare),
        );
    }

    fn receive_parcel(&self, from: usize, parcel: &mut Vec<u32>, arrived: &mut dyn FnMut()) {
        let next = self.office.collect(self.members[self.rank], self.address(Kind::Parcel, from), None);
        arrived();
        let read = std::mem::replace(parcel, next);
        if let Some(mut spare) = self.spare.lock().ok().filter(|spare| spare.len() < SPARE_BUFFERS) {
            spare.push(read);
        }
    }

    fn finish_parcels(&self) {}

    fn idle(&self, _: u32) {
        self.office.check();
    }
}
