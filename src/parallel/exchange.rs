//! The exchange of migrating and halo particles between the slabs of one replica.
//!
//! Each step, a slab swaps one parcel with every slab within thermal reach, usually its two
//! neighbours. A particle that has left goes to the slab that owns its layer on the shifted grid,
//! and collides there.
//!
//! Most that cross a face soon cross back. So where slabs are thick enough, a particle stays with
//! its slab within a margin beyond the face. The parcel then carries the halo's cell sums in its
//! place. Sums are exact and random draws are keyed by the cell, so both slabs work out the same
//! collision for the cells that they share.
//!
//! Velocities are unbounded, so a particle can fly further. To be sure that none has, the slabs
//! compare their longest jump, and deliver any such particles in a second round. They also compare
//! their top speed. A plain SRD collision at most triples it, which proves that some steps ahead need no
//! comparison: the thicker the slabs, the more.

use std::ops::RangeInclusive;
use std::time::Instant;

use super::comm::Comm;
use super::halo_extent::HaloExtent;
use super::layout::share;
use super::neighbour_channel::{NeighbourChannel, Traffic};
use crate::error::Result;
use crate::fluid::{Outbox, Side, Slab};

/// The leavers for one slab. They are sent in this order, then any sums, then the length of `guests`.
#[derive(Clone, Default)]
struct Parcel {
    migrants: Vec<u32>,
    /// Those that go to a third slab, but to cells that it shares with this one.
    guests: Vec<u32>,
}

pub struct Exchange {
    pub outbox: Outbox,
    /// For each layer, the slab that owns it and the one that shares it, or the owner again.
    slabs: Vec<[u32; 2]>,
    parcels: Vec<Parcel>,
    channel: NeighbourChannel,
    halo: HaloExtent,
    safe_steps: u32,
}

impl Exchange {
    /// `halo` is the one that the slab was made for.
    pub fn new(group: &Comm, slab: &Slab, halo: HaloExtent) -> Self {
        let (model, size) = (slab.model(), group.size());
        let layers = model.grid.layers();
        let slabs = (0..size).flat_map(|owner| {
            let own = share(layers, size, owner);
            own.clone().map(move |layer| {
                let sharer = owner + size + usize::from(layer + halo.margin >= own.end)
                    - usize::from(layer < own.start + halo.margin);
                [owner as u32, (sharer % size) as u32]
            })
        });
        // Room for the usual traffic, so that a step doesn't allocate.
        let particles = model.particles as f64 / layers as f64 * halo.crossing;
        let face = (particles + 10.0 * particles.sqrt()) as usize * slab.packed_words()
            + slab.shared_sums(Side::Lower).len();
        let words = 2 * face / halo.messages().clamp(1, 2) * usize::from(size > 1);
        let mut parcels = vec![Parcel::default(); size];
        peers(group, 1..=halo.hops).for_each(|peer| parcels[peer].migrants.reserve(words));
        let (outbox, channel) = (Outbox(Vec::with_capacity(2 * words)), NeighbourChannel::new(group, words));
        Self { outbox, slabs: slabs.collect(), parcels, channel, halo, safe_steps: 0 }
    }

    /// Forgets what is known about the speeds. Call it when the slabs get new particles.
    pub fn reset(&mut self) {
        self.safe_steps = 0;
    }

    /// Delivers the outbox, and takes in what is bound here. `speed` bounds this slab's speeds.
    pub fn migrate(&mut self, group: &Comm, slab: &mut Slab, speed: f64) -> Result<Traffic> {
        self.route(group, slab, true);
        self.swap(group, slab, 1..=self.halo.hops, true)?;
        if self.safe_steps > 0 {
            self.safe_steps -= 1;
        } else if !self.halo.covers_all() {
            let bound = self
                .parcels
                .iter()
                .enumerate()
                .filter(|(_, parcel)| parcel.migrants.len() + parcel.guests.len() > 0);
            let hops = bound.map(|(to, _)| to.abs_diff(group.rank())).map(|gap| gap.min(group.size() - gap));
            let mine = [hops.max().unwrap_or(0) as f64, speed];
            let start = Instant::now();
            let [hops, speed] = group.max(mine);
            self.channel.traffic.waiting += start.elapsed();
            self.channel.traffic.collectives += 1;
            self.safe_steps = self.halo.safe_steps(speed);
            self.swap(group, slab, self.halo.hops + 1..=hops as usize, false)?;
        }
        slab.compact();
        Ok(std::mem::take(&mut self.channel.traffic))
    }

    /// Between steps, settles the slabs and hands the particles in their margins to the owners.
    pub fn send_home(&mut self, group: &Comm, slab: &mut Slab) -> Result<()> {
        slab.settle();
        if self.halo.margin > 0 {
            slab.evict(&mut self.outbox);
            self.route(group, slab, false);
            self.swap(group, slab, 1..=1, false)?;
            slab.end_eviction();
            self.channel.traffic = Traffic::default();
        }
        Ok(())
    }

    /// Empties the outbox into the parcels.
    fn route(&mut self, group: &Comm, slab: &Slab, with_guests: bool) {
        if group.size() == 2 {
            return std::mem::swap(&mut self.outbox.0, &mut self.parcels[1 - group.rank()].migrants);
        }
        self.outbox.for_each(&slab.model().grid, slab.packed_words(), |layer, particle| {
            let [owner, sharer] = self.slabs[layer].map(|slab| slab as usize);
            self.parcels[owner].migrants.extend_from_slice(particle);
            if with_guests && sharer != owner {
                self.parcels[sharer].guests.extend_from_slice(particle);
            }
        });
        self.outbox.0.clear();
    }

    /// Swaps parcels with the slabs that many hops away.
    fn swap(
        &mut self,
        group: &Comm,
        slab: &mut Slab,
        hops: RangeInclusive<usize>,
        with_sums: bool,
    ) -> Result<()> {
        let (rank, size) = (group.rank(), group.size());
        let shares = |peer: usize, side: Side| {
            with_sums && peer == (rank + if side == Side::Lower { size - 1 } else { 1 }) % size
        };
        for peer in peers(group, hops.clone()) {
            let Parcel { migrants, guests } = &mut self.parcels[peer];
            let [lower, upper] = [Side::Lower, Side::Upper]
                .map(|side| if shares(peer, side) { slab.shared_sums(side) } else { &[] });
            let length = bytemuck::cast::<u64, [u32; 2]>(guests.len() as u64);
            // SAFETY: the parcels are not touched again before `finish`. The early return on an
            // error leaves them alone too, and ends the job.
            unsafe { self.channel.send(group, peer, migrants, [guests, lower, upper, &length]) };
        }
        for peer in peers(group, hops.clone()) {
            let (mut parcel, &length) =
                self.channel.receive(group, peer).split_last_chunk::<2>().expect("a parcel ends in a length");
            // The peer's upper face, which comes last, is this slab's lower one.
            for side in [Side::Lower, Side::Upper].into_iter().filter(|&side| shares(peer, side)) {
                let (rest, sums) = parcel.split_at(parcel.len() - slab.shared_sums(side).len());
                slab.add_shared_sums(side, sums);
                parcel = rest;
            }
            let (migrants, guests) =
                parcel.split_at(parcel.len() - bytemuck::cast::<_, u64>(length) as usize);
            slab.immigrate(migrants)?;
            slab.count_in(guests)?;
        }
        self.channel.finish();
        for peer in peers(group, hops) {
            self.parcels[peer].migrants.clear();
            self.parcels[peer].guests.clear();
        }
        Ok(())
    }
}

/// The ranks that many hops round the ring either way, each once.
fn peers(group: &Comm, hops: RangeInclusive<usize>) -> impl Iterator<Item = usize> + use<> {
    let (rank, size) = (group.rank(), group.size());
    hops.flat_map(move |hop| {
        let (below, above) = ((rank + size - hop) % size, (rank + hop) % size);
        std::iter::once(below).chain((above != below).then_some(above))
    })
}
