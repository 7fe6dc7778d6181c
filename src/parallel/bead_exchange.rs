//! The exchange of beads between the domains of one replica.
//!
//! A bead belongs to the rank that owned its place when the lists were last made. Each rank has *ghosts* of the other
//! ranks' beads that act on its own, and gets their places in every MD step; ranks that need none of each other's exchange
//! nothing then. To collide, a bead visits every rank that has its cell, and the cell's owner answers.

use super::bead_post::{BeadPost, contents};
use super::comm::Comm;
use super::halo_extent::HaloExtent;
use super::neighbour_channel::Traffic;
use super::process_grid::ProcessGrid;
use crate::error::{Error, Result};
use crate::fluid::{Answer, Beads, Entry, Grid, GridShift, Solutes, Visitor};

/// The reach with which linked beads are first looked for, and the factor by which it grows until all are found.
const FIRST_REACH: f64 = 1.5;
const GROWTH: f64 = 1.3;

/// Ranks, each with some indices of places.
#[derive(Default)]
struct Routes {
    ranks: Vec<usize>,
    indices: Vec<Vec<u32>>,
}

impl Routes {
    fn add(&mut self, rank: usize, indices: Vec<u32>) {
        if !indices.is_empty() {
            self.ranks.push(rank);
            self.indices.push(indices);
        }
    }
}

pub struct BeadExchange {
    post: BeadPost,
    grid: Grid,
    process_grid: ProcessGrid,
    /// The distance within which ghosts are offered.
    reach: f64,
    /// The beads that others have as ghosts, and the ghosts here.
    shown: Routes,
    ghosts: Routes,
    /// Those of the latest visits.
    hosts: Vec<usize>,
}

impl BeadExchange {
    pub fn new(group: &Comm, grid: Grid, halo: HaloExtent) -> Self {
        let (post, process_grid, (shown, ghosts, hosts)) =
            (BeadPost::new(group, halo), halo.process_grid, Default::default());
        Self { post, grid, process_grid, reach: FIRST_REACH, shown, ghosts, hosts }
    }

    pub fn take_traffic(&mut self) -> Traffic {
        std::mem::take(&mut self.post.traffic)
    }

    pub fn compare<const N: usize>(&mut self, group: &Comm, values: [f64; N]) -> [f64; N] {
        self.post.compare(group, values)
    }

    /// Gives each bead to the owner of its place, and makes new ghosts and lists. No bead of the box is further than
    /// `stray` from its rank's cells.
    pub fn rebuild(&mut self, group: &Comm, beads: &mut Beads, stray: f64) -> Result<()> {
        if group.size() > 1 {
            let (peers, mut parcels) =
                (self.post.peers(group, stray, false), std::mem::take(&mut self.post.parcels));
            beads.dismiss(&mut parcels, |cell| {
                Some(self.post.owner(cell)).filter(|&rank| rank != group.rank())
            });
            self.post.parcels = parcels;
            self.post.deliver(group, &peers, &peers, |_, words| beads.admit(words, |_| true));
        }
        beads.arrange();
        (self.shown, self.ghosts) = Default::default();
        if group.size() == 1 || !beads.laws.has_lists() {
            return if beads.make_lists() { Ok(()) } else { Err(lost()) };
        }
        loop {
            let reach = self.reach.max(beads.laws.pair_range());
            let (peers, offered, counts) = self.offer_ghosts(group, beads, reach);
            if self.post.compare(group, [f64::from(!beads.make_lists())]) == [0.0] {
                self.choose_ghosts(group, beads, &peers, &offered, &counts);
                return Ok(());
            }
            if self.grid.cells.iter().all(|&side| reach > side as f64) {
                return Err(lost());
            }
            self.reach = reach * GROWTH;
        }
    }

    /// Sends each rank the beads within `reach` of its cells. Returns the peers, the beads that went to each rank, and
    /// how many came from each peer.
    fn offer_ghosts(
        &mut self,
        group: &Comm,
        beads: &mut Beads,
        reach: f64,
    ) -> (Vec<usize>, Vec<Vec<u32>>, Vec<usize>) {
        let (peers, mut offered) = (self.post.peers(group, reach, false), vec![Vec::new(); group.size()]);
        let (first_ghost, count, state) = (beads.first_ghost(), beads.len(), &mut beads.state);
        state.places.truncate(first_ghost);
        for (index, place) in state.places[..count].iter().enumerate() {
            let point = state.space.point(place.axes());
            let rows = self.post.places_near(0, point[1], reach);
            for layer in self.post.places_near(1, point[self.grid.dimension - 1], reach) {
                for rank in rows
                    .clone()
                    .map(|row| self.process_grid.rank_at([row, layer]))
                    .filter(|&rank| rank != group.rank())
                {
                    offered[rank].push(index as u32);
                    self.post.put(rank, place);
                }
            }
        }
        let mut counts = Vec::new();
        self.post.deliver(group, &peers, &peers, |_, words| {
            counts.push(contents::<Entry>(words).count());
            state.places.extend(contents::<Entry>(words));
        });
        (peers, offered, counts)
    }

    /// Tells each peer which of its beads are needed.
    fn choose_ghosts(
        &mut self,
        group: &Comm,
        beads: &Beads,
        peers: &[usize],
        offered: &[Vec<u32>],
        counts: &[usize],
    ) {
        let (needed, mut first) = (beads.needed_ghosts(), 0);
        for (&rank, &count) in peers.iter().zip(counts) {
            let chosen = (0..count).filter(|number| needed[first + number]);
            self.post.parcels[rank].extend(chosen.clone().map(|number| number as u32));
            self.ghosts
                .add(rank, chosen.map(|number| (beads.first_ghost() + first + number) as u32).collect());
            first += count;
        }
        self.post.deliver(group, peers, peers, |rank, numbers| {
            self.shown.add(rank, numbers.iter().map(|&number| offered[rank][number as usize]).collect())
        });
    }

    /// Brings the ghosts up to date.
    pub fn refresh(&mut self, group: &Comm, beads: &mut Beads) {
        if self.shown.ranks.is_empty() && self.ghosts.ranks.is_empty() {
            return;
        }
        let (places, mut ghosts) = (&mut beads.state.places, self.ghosts.indices.iter());
        for (&rank, indices) in self.shown.ranks.iter().zip(&self.shown.indices) {
            indices.iter().for_each(|&index| self.post.put(rank, &places[index as usize].axes()));
        }
        self.post.deliver(group, &self.shown.ranks, &self.ghosts.ranks, |_, words| {
            for (&index, place) in ghosts.next().into_iter().flatten().zip(contents::<[u64; 3]>(words)) {
                places[index as usize].0[..3].copy_from_slice(&place);
            }
        });
    }

    /// Sends each bead to the ranks that have its cell on the shifted grid. None is further than `stray` from its rank's cells.
    pub fn visit(
        &mut self,
        group: &Comm,
        Solutes { beads, mixed }: &mut Solutes,
        shift: GridShift,
        stray: f64,
    ) {
        let visitors = beads.visitors(shift, group.rank());
        mixed.visitors.clear();
        if group.size() == 1 {
            return mixed.visitors.extend(visitors);
        }
        for visitor in visitors {
            let [rows, layers] =
                self.post.holders(self.grid.row_and_layer_of(visitor.cell.map(|index| index as usize)));
            let different =
                |places: [usize; 2]| places.into_iter().take(1 + usize::from(places[0] != places[1]));
            for place in different(layers).flat_map(|layer| different(rows).map(move |row| [row, layer])) {
                match self.process_grid.rank_at(place) {
                    rank if rank == group.rank() => mixed.visitors.push(visitor),
                    rank => self.post.put(rank, &visitor),
                }
            }
        }
        self.hosts = self.post.peers(group, stray + 1.0, true);
        self.post.deliver(group, &self.hosts, &self.hosts, |_, words| {
            mixed.visitors.extend(contents::<Visitor>(words))
        });
    }

    /// Gives each bead what the collision of its cell has done to it.
    pub fn answer(&mut self, group: &Comm, Solutes { beads, mixed }: &mut Solutes) {
        for (visitor, &change) in mixed.visitors.iter().zip(&mixed.changes) {
            let ([home, index], cell) =
                (visitor.home, self.grid.row_and_layer_of(visitor.cell.map(|index| index as usize)));
            let answer = Answer { change, index: index.into() };
            if group.size() > 1 && self.post.owner(cell) != group.rank() {
                continue;
            }
            if home as usize == group.rank() {
                beads.take_answer(answer)
            } else {
                self.post.put(home as usize, &answer)
            }
        }
        self.post.deliver(group, &self.hosts, &self.hosts, |_, words| {
            contents(words).for_each(|answer| beads.take_answer(answer))
        });
    }
}

fn lost() -> Error {
    Error::Failure("a bead is linked to one that no rank has".into())
}
