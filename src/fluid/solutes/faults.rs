//! What ends the molecular dynamics: a broken bond, beads that overlap, or one that has run away.

use serde::{Deserialize, Serialize};

use super::beads::Beads;
use super::space::square;

/// Of several, the least is reported, whichever ranks have them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Fault {
    ids: [u32; 2],
    pub text: String,
}

impl Fault {
    pub(super) fn broken(ids: [u32; 2], length: f64, limit: f64) -> Self {
        let [a, b] = ids;
        let text = format!(
            "the bond between beads {a} and {b} is broken: it is {length:.4} long, and must stay below {limit}"
        );
        Self { ids, text }
    }

    pub(super) fn overlap(mut ids: [u32; 2], distance: f64, sigma: f64) -> Self {
        ids.sort_unstable();
        let [a, b] = ids;
        Self {
            ids,
            text: format!("beads {a} and {b} overlap: they are {distance:.4} apart, and σ is {sigma}"),
        }
    }
}

impl Beads {
    /// The ids of two beads and their distance.
    fn spanned(&self, pair: &[u32; 2], nearest: bool) -> ([u32; 2], f64) {
        let [a, b] = pair.map(|index| self.state.places[index as usize]);
        ([a.id(), b.id()], square(self.state.space.between(a.axes(), b.axes(), nearest)).sqrt())
    }

    /// The bond or the pair that the forces have found wanting. They round otherwise, hence the slack.
    #[cold]
    pub(super) fn fault_of_forces(&self) -> Fault {
        const SLACK: f64 = 1.0 + 1e-12;
        let broken = self.lists.bonds.iter().zip(&self.laws.longest_bonds).flat_map(|(list, &limit)| {
            let spans = list.groups().iter().map(|pair| self.spanned(pair, self.laws.bonds_wrap));
            spans
                .filter(move |&(_, length)| length * SLACK >= limit)
                .map(move |(ids, length)| Fault::broken(ids, length, limit))
        });
        let overlaps = self.lists.pairs.iter().zip(&self.lists.overlaps).flat_map(|(list, &overlap)| {
            let spans = list.groups().iter().map(|pair| self.spanned(pair, true));
            spans
                .filter(move |&(_, distance)| distance <= overlap * SLACK)
                .map(|(ids, distance)| Fault::overlap(ids, distance, list.law.sigma))
        });
        broken.chain(overlaps).min().expect("the forces have found one")
    }

    /// The first bead that is past the top speed.
    #[cold]
    pub(super) fn fault_of_speed(&self) -> Fault {
        let speeds =
            (0..self.len()).map(|index| (self.identities[index].id, square(self.velocity(index)).sqrt()));
        let fast =
            speeds.filter(|&(_, speed)| speed > 0.999_999 * self.laws.top_speed).min_by_key(|&(id, _)| id);
        let (id, speed) = fast.expect("the kick has found one");
        Fault {
            ids: [id; 2],
            text: format!("bead {id} has run away, at {:.1e} √kT", speed / self.laws.kt.sqrt()),
        }
    }
}
