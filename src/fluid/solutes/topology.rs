//! The molecules in a file of beads: which beads they have, in what order, and each in one piece.

use std::f64::consts::{PI, TAU};

use super::bead::{Link, WAVE_UNIT};
use crate::config::BeadFile;
use crate::fluid::geometry::Period;

const UNSEEN: u32 = u32::MAX;

/// The weight of bead `place` in the first Rouse mode: cos(π(n + ½)/N) in a chain, and cos(2πn/N) in a ring.
pub fn rouse_weight(place: usize, length: usize, is_ring: bool) -> i32 {
    let phase = if is_ring { TAU * place as f64 } else { PI * (place as f64 + 0.5) };
    if length > 1 { (libm::cos(phase / length as f64) / WAVE_UNIT).round() as i32 } else { 0 }
}

pub struct Topology {
    /// Where each bead's run of `numbers` starts. Those count the bonds, and then the angles.
    starts: Vec<usize>,
    numbers: Vec<u32>,
    /// That of each bead, and its weight in the Rouse mode.
    pub molecule: Vec<u32>,
    pub waves: Vec<i32>,
    pub molecules: u64,
    pub largest: u64,
    pub is_endless: bool,
}

fn link(file: &BeadFile, number: usize) -> Link {
    match number.checked_sub(file.bonds.1.len()) {
        None => Link::new(number, file.bonds.0.kinds[number], &file.bonds.1[number]),
        Some(row) => Link::new(row, file.angles.0.kinds[row], &file.angles.1[row]),
    }
}

impl Topology {
    /// Also moves each bead of `file` to the image that is nearest to the beads it is linked to, unless the
    /// file is known to be whole.
    pub fn new(file: &mut BeadFile, period: &Period) -> Self {
        let (beads, links) = (file.masses.len(), file.bonds.1.len() + file.angles.1.len());
        let mut starts = vec![0; beads + 1];
        (0..links)
            .for_each(|number| link(file, number).members().iter().for_each(|&id| starts[id as usize] += 1));
        (0..beads).for_each(|id| starts[id + 1] += starts[id]);
        let mut numbers = vec![0; starts[beads]];
        for number in (0..links).rev() {
            for &id in link(file, number).members() {
                starts[id as usize] -= 1;
                numbers[starts[id as usize]] = number as u32;
            }
        }
        let (molecule, waves) = (vec![UNSEEN; beads], vec![0; beads]);
        let mut topology =
            Self { starts, numbers, molecule, waves, molecules: 0, largest: 0, is_endless: false };
        for first in 0..beads {
            if topology.molecule[first] == UNSEEN {
                let members = topology.gather(file, period, first);
                topology.weigh(file, &members);
                (topology.molecules, topology.largest) =
                    (topology.molecules + 1, topology.largest.max(members.len() as u64));
            }
        }
        topology
    }

    pub fn links<'a>(&'a self, file: &'a BeadFile, id: usize) -> impl Iterator<Item = Link> + Clone {
        self.numbers[self.starts[id]..self.starts[id + 1]].iter().map(|&number| link(file, number as usize))
    }

    /// The beads next to one, in its links of up to so many `members`.
    fn neighbours(&self, file: &BeadFile, id: usize, members: usize) -> Vec<usize> {
        let mut found = Vec::new();
        for link in self.links(file, id).filter(|link| link.members().len() <= members) {
            let legs = link.members().windows(2).filter(|leg| leg.contains(&(id as u32)));
            found.extend(legs.map(|leg| (leg[0] ^ leg[1]) as usize ^ id));
        }
        found
    }

    /// The beads of the molecule that begins with `first`.
    fn gather(&mut self, file: &mut BeadFile, period: &Period, first: usize) -> Vec<usize> {
        let (mut members, mut done) = (vec![first], 0);
        self.molecule[first] = self.molecules as u32;
        while let Some(&id) = members.get(done) {
            for other in self.neighbours(file, id, 3) {
                let (here, there) = (file.positions[id], file.positions[other]);
                let excess = [0, 1, 2].map(|axis| {
                    let images = ((there[axis] - here[axis]) * period.turns[axis]).round();
                    if file.is_whole { 0.0 } else { images * period.sides[axis] }
                });
                if self.molecule[other] == UNSEEN {
                    file.positions[other] = [0, 1, 2].map(|axis| there[axis] - excess[axis]);
                    self.molecule[other] = self.molecules as u32;
                    members.push(other);
                } else {
                    self.is_endless |= excess != [0.0; 3];
                }
            }
            done += 1;
        }
        members
    }

    /// Gives the beads of a chain or a ring their weights.
    fn weigh(&mut self, file: &BeadFile, members: &[usize]) {
        let bonds = |id: usize| self.neighbours(file, id, 2);
        if members.len() == 1 || members.iter().any(|&id| bonds(id).len() > 2) {
            return;
        }
        let end = members.iter().copied().find(|&id| bonds(id).len() < 2);
        let (mut order, mut before) = (vec![end.unwrap_or(members[0])], usize::MAX);
        while let Some(next) =
            bonds(order[order.len() - 1]).into_iter().find(|&id| id != before && id != order[0])
        {
            before = order[order.len() - 1];
            order.push(next);
        }
        if order.len() == members.len() {
            for (place, id) in order.into_iter().enumerate() {
                self.waves[id] = rouse_weight(place, members.len(), end.is_none());
            }
        }
    }
}
