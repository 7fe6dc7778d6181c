//! Parcels about beads, between the ranks near each other.

use std::time::Instant;

use bytemuck::Pod;

use super::comm::Comm;
use super::halo_extent::HaloExtent;
use super::neighbour_channel::Traffic;

pub struct BeadPost {
    halo: HaloExtent,
    /// For each row and each layer, the place of its owner along that axis, and of any rank that shares it.
    holders: [Vec<[u32; 2]>; 2],
    /// One for each rank, this one included.
    pub parcels: Vec<Vec<u32>>,
    inbox: Vec<u32>,
    pub traffic: Traffic,
}

/// The values in a parcel.
pub fn contents<T: Pod>(words: &[u32]) -> impl Iterator<Item = T> {
    words.chunks_exact(size_of::<T>() / 4).map(|own| bytemuck::pod_read_unaligned(bytemuck::cast_slice(own)))
}

impl BeadPost {
    pub fn new(group: &Comm, halo: HaloExtent) -> Self {
        let (holders, parcels) =
            (halo.axes.map(|axis| axis.holders().collect()), vec![Vec::new(); group.size()]);
        Self { halo, holders, parcels, inbox: Vec::new(), traffic: Traffic::default() }
    }

    pub fn put<T: Pod>(&mut self, rank: usize, value: &T) {
        self.parcels[rank].extend_from_slice(bytemuck::cast_slice(std::slice::from_ref(value)));
    }

    /// The places along each axis of the owner of a row and a layer, and of the ranks that share them.
    pub fn holders(&self, cell: [usize; 2]) -> [[usize; 2]; 2] {
        [0, 1].map(|axis| self.holders[axis][cell[axis]].map(|place| place as usize))
    }

    pub fn owner(&self, cell: [usize; 2]) -> usize {
        self.halo.process_grid.rank_at(self.holders(cell).map(|[owner, _]| owner))
    }

    /// The places along an axis of the ranks that own any cell within `reach` of a coordinate.
    pub fn places_near(
        &self,
        axis: usize,
        coordinate: f64,
        reach: f64,
    ) -> impl Iterator<Item = usize> + Clone + use<> {
        let (cells, parts) = (self.halo.axes[axis].cells as i64, self.halo.axes[axis].parts as i64);
        let [first, last] = [-reach, reach].map(|offset| {
            let cell = (coordinate + offset).floor() as i64;
            cell.div_euclid(cells) * parts + i64::from(self.holders[axis][cell.rem_euclid(cells) as usize][0])
        });
        (first..=last).take(parts as usize).map(move |place| place.rem_euclid(parts) as usize)
    }

    /// The other ranks that own a cell within `distance` of this one's, and with `margins` those that cover one.
    pub fn peers(&self, group: &Comm, distance: f64, margins: bool) -> Vec<usize> {
        let hops = self.halo.axes.map(|axis| {
            let margin = if margins { axis.margin as f64 } else { 0.0 };
            ((distance + margin + 1e-6) / axis.thinnest() as f64).ceil() as usize
        });
        self.halo.process_grid.ranks_within(group.rank(), hops)
    }

    /// Sends the parcels for some ranks, and hands `take` the one that each of the `senders` has for this one, and then
    /// this one's own.
    pub fn deliver(
        &mut self,
        group: &Comm,
        receivers: &[usize],
        senders: &[usize],
        mut take: impl FnMut(usize, &[u32]),
    ) {
        for &rank in receivers {
            // No parcel may be empty.
            self.parcels[rank].push(0);
            self.traffic.messages += 1;
            self.traffic.bytes += 4 * self.parcels[rank].len() as u64;
            // SAFETY: it is left alone until the parcels are finished, below.
            unsafe { group.connected().send_parcel(rank, &mut self.parcels[rank]) };
        }
        for &rank in senders {
            let start = Instant::now();
            group
                .connected()
                .receive_parcel(rank, &mut self.inbox, &mut || self.traffic.waiting += start.elapsed());
            take(rank, &self.inbox[..self.inbox.len() - 1]);
        }
        take(group.rank(), &self.parcels[group.rank()]);
        if !receivers.is_empty() {
            group.connected().finish_parcels();
        }
        receivers.iter().chain([&group.rank()]).for_each(|&rank| self.parcels[rank].clear());
    }

    /// The largest of each value, on every rank.
    pub fn compare<const N: usize>(&mut self, group: &Comm, values: [f64; N]) -> [f64; N] {
        if group.size() == 1 {
            return values;
        }
        let start = Instant::now();
        let largest = group.max(values);
        self.traffic.waiting += start.elapsed();
        self.traffic.collectives += 1;
        largest
    }
}
