//! The beads, bonds and angles of a GSD file, checked one by one.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::bead_census::TypeCount;
use super::gsd_input::{Chunk, GsdInput};
use super::initial_state::MAX_FLOW_SPEED;
use super::keys::Config;
use super::solute_keys::{MASSES, MAX_BEADS};
use crate::error::{Result, refuse};

/// The chunk by which solutes.gsd says that its images make each molecule whole.
pub const WHOLE_MARK: &str = "log/srd_mpi/whole_molecules";

const MAX_TYPES: usize = 256;

/// What HOOMD-blue can hold and we would leave out.
const UNSUPPORTED: [(&str, &str); 4] = [
    ("dihedrals", "dihedrals"),
    ("impropers", "impropers"),
    ("constraints", "constraints"),
    ("pairs", "special pairs"),
];

/// Things of some types: beads, bonds or angles.
pub struct Typed {
    pub types: Vec<TypeCount>,
    /// The type of each.
    pub kinds: Vec<u32>,
}

pub struct BeadFile {
    /// Its key and its path, for messages.
    pub name: String,
    pub beads: Typed,
    pub masses: Vec<f64>,
    /// In cells from the lowest corner of the box, and with their images.
    pub positions: Vec<[f64; 3]>,
    /// Whether those are known to be right, even for a bond that is longer than half the box.
    pub is_whole: bool,
    pub velocities: Vec<[f64; 3]>,
    pub bonds: (Typed, Vec<[u32; 2]>),
    pub angles: (Typed, Vec<[u32; 3]>),
}

impl BeadFile {
    /// `None` unless `config` has a `solutes.file`.
    pub fn read(config: &Config) -> Result<Option<Self>> {
        let Some((keys, path)) =
            config.solutes.as_ref().and_then(|keys| Some((keys, keys.beads.file.as_ref()?)))
        else {
            return Ok(None);
        };
        let input = GsdInput::open("solutes.file", path.as_ref())?;
        check_box(&input, &config.fluid.cells)?;
        for (group, what) in UNSUPPORTED {
            if count(&input, group)? > 0 {
                refuse!("{} has {what}, and only bonds and angles can be simulated", input.name);
            }
        }
        let beads = count(&input, "particles")?;
        if beads == 0 {
            refuse!("{} has no particles", input.name);
        }
        let bodies = input.chunk("particles/body", Some([beads, 1]))?;
        if bodies.is_some_and(|bodies| bodies.values().any(|body| body >= 0.0)) {
            refuse!("{} has rigid bodies, and only bonds and angles can be simulated", input.name);
        }
        let vectors = |name: &str| rows(&input, &format!("particles/{name}"), beads, 0.0, |value| value);
        let mut positions = vectors("position")?;
        for (position, image) in positions.iter_mut().zip(vectors("image")?) {
            for (axis, &side) in config.fluid.cells.iter().enumerate() {
                let is_walled = axis == 1 && config.walls.is_some();
                position[axis] += side as f64 * (0.5 + if is_walled { 0.0 } else { image[axis] });
            }
        }
        let masses = match keys.beads.mass {
            Some(mass) => vec![mass; beads],
            None => rows::<_, 1>(&input, "particles/mass", beads, 1.0, |mass| mass)?.into_flattened(),
        };
        let file = Self {
            beads: typed(&input, "particles", beads)?,
            masses,
            positions,
            is_whole: input.scalar(WHOLE_MARK)? == Some(1.0),
            velocities: vectors("velocity")?,
            bonds: groups(&input, "bonds", beads)?,
            angles: groups(&input, "angles", beads)?,
            name: input.name,
        };
        file.check_beads(config).map(|()| Some(file))
    }

    fn check_beads(&self, config: &Config) -> Result<()> {
        let (name, width) = (&self.name, config.fluid.cells[1] as f64);
        for (id, ((&mass, position), velocity)) in
            self.masses.iter().zip(&self.positions).zip(&self.velocities).enumerate()
        {
            let speed = velocity.iter().map(|v| v * v).sum::<f64>().sqrt();
            let problem = if mass <= 0.0 {
                format!("has a mass of {mass}, which is not positive")
            } else if !MASSES.contains(&mass) {
                format!("has a mass of {mass}, outside {:e} to {:e}", MASSES.start(), MASSES.end())
            } else if !position.iter().chain(velocity).all(|value| value.abs() < 1e12) {
                "has a position or a velocity that is not finite".into()
            } else if speed > MAX_FLOW_SPEED * config.fluid.kt.sqrt() {
                format!("has a speed of {:.0} √kT", speed / config.fluid.kt.sqrt())
            } else if config.fluid.dimension() == 2 && (position[2] != 0.0 || velocity[2] != 0.0) {
                "leaves the plane z = 0 of a 2D box".into()
            } else if config.walls.is_some() && !(0.0..=width).contains(&position[1]) {
                "lies beyond the walls".into()
            } else {
                continue;
            };
            refuse!("{name}: bead {id} {problem}");
        }
        Ok(())
    }

    /// That of all its numbers.
    pub fn checksum(&self) -> u64 {
        let parts: [&[u8]; 8] = [
            bytemuck::cast_slice(&self.beads.kinds),
            bytemuck::cast_slice(&self.masses),
            bytemuck::cast_slice(&self.positions),
            bytemuck::cast_slice(&self.velocities),
            bytemuck::cast_slice(&self.bonds.0.kinds),
            bytemuck::cast_slice(&self.bonds.1),
            bytemuck::cast_slice(&self.angles.0.kinds),
            bytemuck::cast_slice(&self.angles.1),
        ];
        parts.into_iter().fold(0, |sum, part| xxh3_64_with_seed(part, sum))
    }
}

fn check_box(input: &GsdInput, cells: &[usize]) -> Result<()> {
    let chunk = input.chunk("configuration/box", Some([6, 1]))?;
    let shape = chunk.map_or(vec![1.0, 1.0, 1.0, 0.0, 0.0, 0.0], |chunk| chunk.values().collect());
    let is_flat = shape[2] == 0.0 || input.scalar("configuration/dimensions")? == Some(2.0);
    let sides = &shape[..if is_flat { 2 } else { 3 }];
    let fits = |(side, &cells): (&f64, &usize)| (side / cells as f64 - 1.0).abs() < 1e-6;
    if sides.len() != cells.len() || !sides.iter().zip(cells).all(fits) {
        refuse!(
            "{} has a box of {sides:?}, which doesn't fit fluid.cells = {cells:?}: a cell is one unit long",
            input.name
        );
    }
    if shape[3..] != [0.0; 3] {
        refuse!("{} has a tilted box, which doesn't fit the cells", input.name);
    }
    Ok(())
}

fn count(input: &GsdInput, group: &str) -> Result<usize> {
    match input.scalar(&format!("{group}/N"))?.unwrap_or(0.0) {
        count if (0.0..=MAX_BEADS as f64).contains(&count) => Ok(count as usize),
        count => refuse!("{}: {group}/N is {count}, and may be at most {:e}", input.name, MAX_BEADS as f64),
    }
}

/// A table of that many rows, or its `default` in every place.
fn rows<T: Copy, const N: usize>(
    input: &GsdInput,
    name: &str,
    count: usize,
    default: T,
    convert: impl Fn(f64) -> T,
) -> Result<Vec<[T; N]>> {
    let chunk = if count > 0 { input.chunk(name, Some([count, N]))? } else { None };
    if chunk.is_none() && count > 1 && ["position", "group"].iter().any(|end| name.ends_with(end)) {
        refuse!("{} lacks {name}, so that {count} of them would be one and the same", input.name);
    }
    let mut rows = vec![[default; N]; count];
    let values = chunk.iter().flat_map(Chunk::values);
    rows.as_flattened_mut().iter_mut().zip(values).for_each(|(place, value)| *place = convert(value));
    Ok(rows)
}

/// A negative index is no better than one too large.
fn index(value: f64) -> u32 {
    if value >= 0.0 { value as u32 } else { u32::MAX }
}

fn typed(input: &GsdInput, group: &str, count: usize) -> Result<Typed> {
    let chunk = input.chunk(&format!("{group}/types"), None)?.filter(|chunk| chunk.rows() > 0);
    if chunk.as_ref().is_some_and(|chunk| chunk.rows() > MAX_TYPES) {
        refuse!("{} has more than {MAX_TYPES} types of {group}", input.name);
    }
    let names = chunk.map_or(vec!["A".into(); count.min(1)], |chunk| chunk.texts().collect());
    let mut types: Vec<_> = names.into_iter().map(|name| TypeCount { name, count: 0 }).collect();
    let kinds = rows::<_, 1>(input, &format!("{group}/typeid"), count, 0, index)?.into_flattened();
    for (row, &kind) in kinds.iter().enumerate() {
        let Some(own) = types.get_mut(kind as usize) else {
            refuse!(
                "{}: row {row} of {group}/typeid is {kind}, and there are only {} types",
                input.name,
                types.len()
            );
        };
        own.count += 1;
    }
    Ok(Typed { types, kinds })
}

/// The bonds or the angles.
fn groups<const N: usize>(input: &GsdInput, group: &str, beads: usize) -> Result<(Typed, Vec<[u32; N]>)> {
    let members = rows::<_, N>(input, &format!("{group}/group"), count(input, group)?, 0, index)?;
    let one = group.trim_end_matches('s');
    for (row, members) in members.iter().enumerate() {
        if let Some(missing) = members.iter().find(|&&bead| bead as usize >= beads) {
            refuse!(
                "{}: {one} {row} joins the missing bead {missing}: there are {beads}, from 0",
                input.name
            );
        }
        if (1..N).any(|place| members[..place].contains(&members[place])) {
            refuse!("{}: {one} {row} has the same bead twice, in {members:?}", input.name);
        }
    }
    Ok((typed(input, group, members.len())?, members))
}
