//! The beads that a replica starts with. One rank makes them, and deals them out.

use std::ops::Range;

use nalgebra::Vector3;

use super::bead::{Bead, Identity, Link, Motion};
use super::crowd::Crowd;
use super::faults::Fault;
use super::placement::place;
use super::space::Space;
use super::topology::{Topology, rouse_weight};
use crate::config::{BeadCensus, BeadFile, Config, Solution};
use crate::error::{Result, refuse};
use crate::fluid::geometry::{Period, Solids};
use crate::fluid::kernels::VelocityQuantum;
use crate::fluid::model::Model;
use crate::fluid::random::{Purpose, StreamKey, normal};

enum Source {
    /// The point of each bead.
    Placed(Vec<Vector3<f64>>),
    Read(Box<(BeadFile, Topology)>),
}

pub struct Lineup<'a> {
    config: &'a Config,
    solution: &'a Solution,
    key: StreamKey,
    source: Source,
}

fn read(config: &Config) -> Result<Option<(BeadFile, Topology, BeadCensus)>> {
    let Some(mut file) = BeadFile::read(config)? else { return Ok(None) };
    let (checksum, topology) = (file.checksum(), Topology::new(&mut file, &Period::of(config)));
    let census = BeadCensus {
        bead_types: file.beads.types.clone(),
        bond_types: file.bonds.0.types.clone(),
        angle_types: file.angles.0.types.clone(),
        molecules: topology.molecules,
        largest: topology.largest,
        is_endless: topology.is_endless,
        lightest: file.masses.iter().copied().fold(f64::INFINITY, f64::min),
        heaviest: file.masses.iter().copied().fold(0.0, f64::max),
        total_mass: file.masses.iter().sum(),
        checksum,
    };
    Ok(Some((file, topology, census)))
}

impl<'a> Lineup<'a> {
    /// That of any `solutes.file`.
    pub fn census_of_file(config: &Config) -> Result<Option<BeadCensus>> {
        Ok(read(config)?.map(|(_, _, census)| census))
    }

    /// For the replica whose random streams branch from `key`.
    pub fn new(
        config: &'a Config,
        solution: &'a Solution,
        solids: Option<&Solids>,
        key: StreamKey,
    ) -> Result<Self> {
        let source = match read(config)? {
            Some((file, _, census)) if census != solution.census => {
                refuse!("{} has changed while the job ran", file.name)
            }
            Some((file, topology, _)) => {
                check(config, solution, &file, solids)?;
                Source::Read(Box::new((file, topology)))
            }
            None => Source::Placed(place(config, solution, solids, key.purpose(Purpose::Placement))?),
        };
        Ok(Self { config, solution, key: key.purpose(Purpose::BeadVelocities), source })
    }

    /// The identity and the links of a bead of equal chains or rings.
    fn in_chain(&self, id: usize) -> (Identity, Vec<Link>) {
        let (census, is_ring) =
            (&self.solution.census, self.config.solutes.as_ref().is_some_and(|keys| keys.beads.ring));
        let length = census.largest as usize;
        let (molecule, place, mut links) = (id / length, id % length, Vec::new());
        for (members, all) in [(2, census.bonds()), (3, census.angles())] {
            let each = (all / census.molecules) as usize;
            let firsts = (0..members)
                .filter(|&back| is_ring || back <= place)
                .map(|back| (place + length - back) % length);
            for first in firsts.filter(|&first| first < each) {
                let ids = [0, 1, 2].map(|along| (molecule * length + (first + along) % length) as u32);
                links.push(Link::new(molecule * each + first, 0, &ids[..members]));
            }
        }
        let wave = rouse_weight(place, length, is_ring);
        (Identity { id: id as u32, kind: 0, molecule: molecule as u32, wave, mass: census.heaviest }, links)
    }

    /// Some beads packed, and their momentum in the frame of the flow that the solvent starts with.
    pub fn packed(&self, model: &Model, ids: Range<usize>) -> (Vec<u32>, [f64; 3]) {
        let (space, quantum) = (Space::new(model), VelocityQuantum::new(model.kt).spacing);
        let (mut words, mut total) = (Vec::new(), Vector3::zeros());
        let flow = |y: f64| {
            let sheared = model.boundary.shear().map_or(0.0, |shear| shear.profile(y / space.sides[1]));
            Vector3::from(model.mean_velocity) + Vector3::x() * sheared
        };
        for id in ids {
            let (identity, links, point, own) = match &self.source {
                Source::Placed(points) => {
                    let ((identity, links), mut random) =
                        (self.in_chain(id), self.key.with(id as u64).stream());
                    let draw = |axis, _| if axis < space.dimension { normal(&mut random) } else { 0.0 };
                    (identity, links, points[id], Vector3::from_fn(draw) * (model.kt / identity.mass).sqrt())
                }
                Source::Read(read) => {
                    let (file, topology) = &**read;
                    let (kind, molecule, wave) =
                        (file.beads.kinds[id], topology.molecule[id], topology.waves[id]);
                    let point = Vector3::from(file.positions[id]);
                    let own = Vector3::from(file.velocities[id]) - flow(point.y.rem_euclid(space.sides[1]));
                    let identity = Identity { id: id as u32, kind, molecule, wave, mass: file.masses[id] };
                    (identity, topology.links(file, id).collect(), point, own)
                }
            };
            total += own * identity.mass;
            let momentum = (own + flow(point.y)) * (identity.mass / quantum);
            let motion = Motion {
                place: [0, 1, 2].map(|axis| space.coordinate(axis, point[axis])),
                momentum: [0, 1, 2].map(|axis| momentum[axis].round() as i64 as u64),
                kick: [0; 3],
            };
            Bead::pack(&identity, &motion, &links, &mut words);
        }
        (words, total.into())
    }
}

/// Refuses a file with a broken bond, with beads that overlap, or with one in a solid.
fn check(
    config: &Config,
    Solution { field, .. }: &Solution,
    file: &BeadFile,
    solids: Option<&Solids>,
) -> Result<()> {
    let (period, kt, name) = (Period::of(config), config.fluid.kt, &file.name);
    let point = |id: usize| Vector3::from(file.positions[id]);
    for (&ids, &kind) in file.bonds.1.iter().zip(&file.bonds.0.kinds) {
        let length = period.distance(&point(ids[0] as usize), &point(ids[1] as usize));
        if let Some(law) = field.bonds[kind as usize].filter(|law| length >= law.limit()) {
            refuse!("{name}: {}", Fault::broken(ids, length, law.limit()).text);
        }
    }
    let range = field.pair_laws().map(|law| law.overlap(kt)).fold(0.0, f64::max);
    let mut crowd = Crowd::new(period, range);
    for (id, &kind) in file.beads.kinds.iter().enumerate() {
        if let Some(solid) =
            solids.and_then(|solids| config.solid_names().nth(solids.at(&period.wrapped(point(id)))?))
        {
            refuse!("{name}: bead {id} lies in solid.{solid}");
        }
        for (other, distance) in crowd.near(point(id)).filter(|&(_, distance)| distance <= range) {
            let law = field.pairs[kind as usize][file.beads.kinds[other] as usize];
            if let Some(law) = law.filter(|law| distance <= law.overlap(kt)) {
                refuse!("{name}: {}", Fault::overlap([id as u32, other as u32], distance, law.sigma).text);
            }
        }
        crowd.push(point(id));
    }
    Ok(())
}
