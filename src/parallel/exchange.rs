//! The exchange of migrating and halo particles between the domains of one replica.
//!
//! Each step, a rank swaps one parcel with every rank within thermal reach: usually the two that touch
//! its slab, or the eight that touch its pencil. A particle that has left goes straight to the owner of
//! its cell on the shifted grid, and collides there.
//!
//! Most that cross a face soon cross back. So where domains are thick enough, a particle stays with
//! its rank within a margin beyond the face. The parcel then carries the halo's cell sums in its
//! place. Sums are exact and random draws are keyed by the cell, so all ranks that share a cell work
//! out the same collision for it.
//!
//! Velocities are unbounded, so a particle can fly further. To be sure that none has, the ranks
//! compare their longest jump, and deliver any such particles in a second round. They also compare
//! their top speed. A plain SRD collision at most triples it, which proves that some steps ahead need no
//! comparison: the thicker the domains, the more.

use super::comm::Comm;
use super::halo_extent::HaloExtent;
use super::meeting_point::Maxima;
use super::neighbour_channel::{NeighbourChannel, Traffic};
use super::process_grid::ProcessGrid;
use super::step_load::StepLoad;
use crate::error::Result;
use crate::fluid::{Direction, Flown, Outbox, Patch};

/// The leavers for one rank. They are sent in this order, then any sums, then the lengths of both.
#[derive(Clone, Default)]
struct Parcel {
    migrants: Vec<u32>,
    /// Those that go to a third rank, but to cells that it shares with this one.
    guests: Vec<u32>,
}

/// Who has one row, or one layer.
#[derive(Clone, Copy)]
struct Holders {
    /// The place of its owner along that axis, and of the one that shares it, or of the owner again.
    places: [u32; 2],
    /// From this rank to each.
    hops: [u32; 2],
}

struct Peer {
    rank: usize,
    hops: [usize; 2],
    /// Where it touches this domain. With two parts along an axis, that is on both sides.
    directions: Vec<Direction>,
}

impl Peer {
    fn is_within(&self, hops: [usize; 2]) -> bool {
        self.hops[0] <= hops[0] && self.hops[1] <= hops[1]
    }
}

#[derive(Clone, Copy)]
enum Round {
    /// That of every step, which carries the sums. It has the longest jumps and the top speed, if they are
    /// to be compared.
    First(Option<Maxima>),
    Other,
}

pub struct Exchange {
    pub outbox: Outbox,
    halo: HaloExtent,
    holders: [Vec<Holders>; 2],
    /// All that the first round may reach.
    peers: Vec<Peer>,
    parcels: Vec<Parcel>,
    channel: NeighbourChannel,
    safe_steps: u32,
}

impl Exchange {
    /// `halo` is the one that the patch was made for.
    pub fn new(group: &Comm, patch: &Patch, halo: HaloExtent) -> Self {
        let (grid, place) = (halo.process_grid, halo.process_grid.place_of(group.rank()));
        let holders = [0, 1].map(|axis| {
            let hops = |to: u32| grid.hops(axis, place[axis], to as usize) as u32;
            halo.axes[axis].holders().map(|places| Holders { places, hops: places.map(hops) }).collect()
        });
        let peers = peers_within(grid, group.rank(), halo.hops([1.0; 3]));
        let neighbours = peers.iter().filter(|peer| peer.is_within([1, 1]));
        let neighbours: Vec<_> = neighbours.map(|peer| (peer.rank, usual_words(patch, grid, peer))).collect();
        let (parcels, channel) =
            (vec![Parcel::default(); group.size()], NeighbourChannel::new(group, &neighbours));
        Self { outbox: Outbox::default(), halo, holders, peers, parcels, channel, safe_steps: 0 }
    }

    pub fn process_grid(&self) -> ProcessGrid {
        self.halo.process_grid
    }

    /// Forgets what is known about the speeds. Call it when the patches get new particles.
    pub fn reset(&mut self) {
        self.safe_steps = 0;
    }

    /// Delivers the outbox, and takes in what is bound here. `flight` is what this patch has just done.
    pub fn migrate(&mut self, group: &Comm, patch: &mut Patch, flight: Flown) -> Result<Traffic> {
        let (furthest, first) = (self.route(group, patch, true), self.halo.hops(flight.shift));
        let peers = self.peers.iter().filter(|peer| peer.is_within(first));
        let jumps = (self.safe_steps == 0 && !self.halo.covers_all())
            .then(|| [furthest[0].into(), furthest[1].into(), flight.top_speed]);
        swap(&mut self.channel, &mut self.parcels, group, patch, peers, Round::First(jumps))?;
        self.safe_steps = self.safe_steps.saturating_sub(1);
        if let Some(jumps) = jumps {
            let [rows, layers, speed] = self.channel.compare(group, jumps);
            self.safe_steps = self.halo.safe_steps(speed);
            let second = [first[0].max(rows as usize), first[1].max(layers as usize)];
            if second != first {
                let peers = peers_within(self.halo.process_grid, group.rank(), second);
                let further = peers.iter().filter(|peer| !peer.is_within(first));
                swap(&mut self.channel, &mut self.parcels, group, patch, further, Round::Other)?;
            }
        }
        patch.compact();
        Ok(std::mem::take(&mut self.channel.traffic))
    }

    /// Between steps, settles the patches and hands the particles in their margins to the owners.
    pub fn send_home(&mut self, group: &Comm, patch: &mut Patch) -> Result<()> {
        patch.settle();
        if self.halo.has_margins() {
            patch.evict(&mut self.outbox);
            self.route(group, patch, false);
            let neighbours = self.peers.iter().filter(|peer| peer.is_within([1, 1]));
            swap(&mut self.channel, &mut self.parcels, group, patch, neighbours, Round::Other)?;
            patch.end_eviction();
            self.channel.traffic = Traffic::default();
        }
        Ok(())
    }

    /// Empties the outbox into the parcels. Returns the most hops along each axis that one has to go.
    fn route(&mut self, group: &Comm, patch: &Patch, with_guests: bool) -> [u32; 2] {
        let (grid, mut furthest) = (self.halo.process_grid, [0; 2]);
        if group.size() == 2 {
            std::mem::swap(&mut self.outbox.0, &mut self.parcels[1 - group.rank()].migrants);
            return furthest;
        }
        self.outbox.for_each(&patch.model().grid, patch.packed_words(), |cell, particle| {
            let holders = [self.holders[0][cell[0]], self.holders[1][cell[1]]];
            furthest =
                [0, 1].map(|axis| furthest[axis].max(holders[axis].hops[0]).max(holders[axis].hops[1]));
            let [rows, layers] = holders.map(|holders| holders.places.map(|place| place as usize));
            self.parcels[grid.rank_at([rows[0], layers[0]])].migrants.extend_from_slice(particle);
            let shares = [rows[0] != rows[1], layers[0] != layers[1]];
            if with_guests && (shares[0] || shares[1]) {
                let guests = [
                    (shares[0], [rows[1], layers[0]]),
                    (shares[1], [rows[0], layers[1]]),
                    (shares[0] && shares[1], [rows[1], layers[1]]),
                ];
                for (_, place) in guests.into_iter().filter(|&(is_shared, _)| is_shared) {
                    self.parcels[grid.rank_at(place)].guests.extend_from_slice(particle);
                }
            }
        });
        self.outbox.0.clear();
        furthest
    }
}

/// The other ranks within that many hops along each axis, each once.
fn peers_within(grid: ProcessGrid, rank: usize, hops: [usize; 2]) -> Vec<Peer> {
    let peer = |peer: usize| Peer {
        rank: peer,
        hops: [0, 1].map(|axis| grid.hops(axis, grid.place_of(rank)[axis], grid.place_of(peer)[axis])),
        directions: grid.steps_within([1, 1]).filter(|&step| grid.step_from(rank, step) == peer).collect(),
    };
    grid.ranks_within(rank, hops).into_iter().map(peer).collect()
}

/// What a parcel for a neighbour stays below in all but the busiest steps.
fn usual_words(patch: &Patch, grid: ProcessGrid, peer: &Peer) -> usize {
    let (model, leaving) = (patch.model(), StepLoad::new(patch.model(), grid).leaving);
    // The grid shift may send three times the mean, and all of it one way.
    let share: f64 =
        (0..2).filter(|&axis| peer.hops[axis] > 0).map(|axis| (3.0 * leaving[axis]).min(1.0)).product();
    let particles = share * model.particles as f64 / grid.size() as f64;
    let sums = peer.directions.iter().flat_map(|&direction| patch.shared_sums(direction));
    (particles + 10.0 * particles.sqrt() + 10.0) as usize * patch.packed_words()
        + sums.map(<[u32]>::len).sum::<usize>()
}

/// Swaps parcels with `peers`, which must do the same.
fn swap<'a>(
    channel: &mut NeighbourChannel,
    parcels: &mut [Parcel],
    group: &Comm,
    patch: &mut Patch,
    peers: impl Iterator<Item = &'a Peer> + Clone,
    round: Round,
) -> Result<()> {
    let directions =
        |peer: &'a Peer| if matches!(round, Round::First(_)) { &peer.directions[..] } else { &[] };
    for peer in peers.clone() {
        let Parcel { migrants, guests } = &mut parcels[peer.rank];
        let lengths: [u32; 4] = bytemuck::cast([migrants.len() as u64, guests.len() as u64]);
        let sums = || directions(peer).iter().flat_map(|&direction| patch.shared_sums(direction));
        // SAFETY: the parcels are not touched again before `finish`. The early return on an
        // error leaves them alone too, and ends the job.
        unsafe {
            channel.send(group, peer.rank, migrants, || {
                [&guests[..]].into_iter().chain(sums()).chain([&lengths[..]])
            })
        };
    }
    if let Round::First(jumps) = round {
        channel.meet(group, jumps);
    }
    for peer in peers.clone() {
        let (parcel, &lengths) =
            channel.receive(group, peer.rank).split_last_chunk::<4>().expect("a parcel ends in its lengths");
        let [migrants, guests] = bytemuck::cast::<_, [u64; 2]>(lengths).map(|length| length as usize);
        let (migrants, (guests, sums)) = (&parcel[..migrants], parcel[migrants..].split_at(guests));
        // The peer's directions are the opposites of these, and so come in the opposite order.
        directions(peer).iter().rev().fold(sums, |sums, &direction| patch.add_shared_sums(direction, sums));
        patch.immigrate(migrants)?;
        patch.count_in(guests)?;
    }
    channel.finish(group);
    for peer in peers {
        parcels[peer.rank].migrants.clear();
        parcels[peer.rank].guests.clear();
    }
    Ok(())
}
