//! What a rank's beads add to the totals and to the measurements. A bond, an angle or a pair counts on one rank alone.

use super::bead::{Entry, Identity, Link};
use super::beads::Beads;
use super::space::{Space, square};
use crate::fluid::particles::{Particle, Totals};

impl Beads {
    /// Each bead's identity, its place, its links, and the velocity of its image in the box.
    pub fn each(&self) -> impl Iterator<Item = (&Identity, [u64; 3], &[Link], [f64; 3])> {
        self.identities.iter().enumerate().map(|(index, identity)| {
            let (place, mut velocity) = (self.state.places[index].axes(), self.velocity(index));
            velocity[0] -= Space::image(place[1]) as f64 * self.state.space.jump();
            (identity, place, &self.links[index][..], velocity)
        })
    }

    /// The id of each, and where it is without any wrapping. Under shear it has the speed of the image that it is in.
    pub fn unwrapped(&self) -> impl Iterator<Item = (u32, Particle)> {
        self.identities.iter().enumerate().map(|(index, identity)| {
            let position = self.state.space.in_cells(self.state.places[index].axes());
            (identity.id, Particle { position, velocity: self.velocity(index) })
        })
    }

    fn way(&self, from: u32, to: u32, nearest: bool) -> [f64; 3] {
        let [from, to] = [from, to].map(|index| self.state.places[index as usize].axes());
        self.state.space.between(from, to, nearest)
    }

    /// The type and the length of each bond.
    pub fn bond_lengths(&self) -> impl Iterator<Item = (usize, f64)> {
        self.lists.bonds.iter().enumerate().flat_map(move |(kind, list)| {
            let own = list.groups().iter().filter(|&&[first, _]| (first as usize) < self.len());
            own.map(move |&[a, b]| (kind, square(self.way(a, b, self.laws.bonds_wrap)).sqrt()))
        })
    }

    fn potential_energies(&self) -> impl Iterator<Item = f64> {
        let (wraps, is_own) = (self.laws.bonds_wrap, |index: u32| (index as usize) < self.len());
        let id = |index: &u32| self.state.places[*index as usize].id();
        let bonds =
            self.bond_lengths().filter_map(|(kind, length)| Some(self.lists.bonds[kind].law?.energy(length)));
        let angles = self.lists.angles.iter().flat_map(move |list| {
            list.groups().iter().filter(move |angle| is_own(angle[0])).map(move |&[a, b, c]| {
                let (u, w) = (self.way(a, b, wraps), self.way(b, c, wraps));
                let lengths = (square(u) * square(w)).sqrt().max(f64::MIN_POSITIVE);
                list.law * (1.0 - (0..3).map(|axis| u[axis] * w[axis]).sum::<f64>() / lengths)
            })
        });
        let pairs = self.lists.pairs.iter().flat_map(move |list| {
            let own = list
                .groups()
                .iter()
                .filter(move |pair| pair.iter().copied().min_by_key(id).is_some_and(is_own));
            own.map(|&[a, b]| list.law.energy(square(self.way(a, b, true)).sqrt()))
        });
        bonds.chain(angles).chain(pairs)
    }

    /// Adds the beads to the solvent's totals, with their potential energy. The ghosts must be up to date.
    pub fn add_to(&self, totals: &mut Totals) {
        let doubled = |energy: f64| (2.0 * energy / (self.laws.quantum * self.laws.quantum)) as i128;
        totals.count += self.len() as i128;
        totals.square = self.potential_energies().map(doubled).fold(totals.square, i128::wrapping_add);
        for (index, identity) in self.identities.iter().enumerate() {
            let (place, momentum) = (self.state.places[index], self.state.momenta[index].axes());
            (0..3).for_each(|axis| totals.momentum[axis] += i128::from(momentum[axis] as i64));
            totals.square =
                totals.square.wrapping_add(doubled(identity.mass * square(self.velocity(index)) / 2.0));
            let hash = xxhash_rust::xxh3::xxh3_128(bytemuck::bytes_of(&[place, Entry::new(momentum, 0)]));
            totals.hash = totals.hash.wrapping_add(hash as i128);
        }
    }
}
