//! One bead, as it passes between ranks and as a checkpoint has it.

use bytemuck::{Pod, Zeroable};

/// The unit of [`Identity::wave`].
pub const WAVE_UNIT: f64 = 1.0 / (1 << 20) as f64;

/// Three words for the axes, and one more.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Entry(pub [u64; 4]);

impl Entry {
    pub fn new([x, y, z]: [u64; 3], last: u64) -> Self {
        Self([x, y, z, last])
    }

    #[inline(always)]
    pub fn axes(&self) -> [u64; 3] {
        [self.0[0], self.0[1], self.0[2]]
    }

    /// That of a bead whose place this is.
    #[inline(always)]
    pub fn id(&self) -> u32 {
        self.0[3] as u32
    }

    /// Likewise.
    #[inline(always)]
    pub fn kind(&self) -> usize {
        (self.0[3] >> 32) as usize
    }
}

/// What never changes about a bead.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Identity {
    pub id: u32,
    /// The number of its type.
    pub kind: u32,
    pub molecule: u32,
    /// Its weight in the first Rouse mode. A molecule that is neither a chain nor a ring has only zeros.
    pub wave: i32,
    pub mass: f64,
}

/// A bond or an angle. Each of its beads carries a copy.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    /// Its place in the list of all bonds, or of all angles.
    pub row: u32,
    pub kind: u32,
    /// A bond has [`Link::NOBODY`] last.
    ids: [u32; 3],
}

impl Link {
    const NOBODY: u32 = u32::MAX;

    pub fn new(row: usize, kind: u32, members: &[u32]) -> Self {
        Self {
            row: row as u32,
            kind,
            ids: [0, 1, 2].map(|place| members.get(place).copied().unwrap_or(Self::NOBODY)),
        }
    }

    /// The ids of its two or three beads.
    #[inline(always)]
    pub fn members(&self) -> &[u32] {
        &self.ids[..if self.ids[2] == Self::NOBODY { 2 } else { 3 }]
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Motion {
    pub place: [u64; 3],
    /// In velocity quanta times the mass of a solvent particle, and with a sign.
    pub momentum: [u64; 3],
    /// What the forces on it add to that in half an MD step.
    pub kick: [u64; 3],
}

pub struct Bead {
    pub identity: Identity,
    pub motion: Motion,
    pub links: Box<[Link]>,
}

/// Takes one value off the front of some words.
fn take<T: Pod>(words: &mut &[u32]) -> T {
    let (own, rest) = words.split_at(size_of::<T>() / 4);
    *words = rest;
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(own))
}

impl Bead {
    /// Appends the words of a bead. Checkpoints hold them, so their order is fixed.
    pub fn pack(identity: &Identity, motion: &Motion, links: &[Link], words: &mut Vec<u32>) {
        words.push(links.len() as u32);
        words.extend_from_slice(bytemuck::cast_slice(std::slice::from_ref(identity)));
        words.extend_from_slice(bytemuck::cast_slice(std::slice::from_ref(motion)));
        words.extend_from_slice(bytemuck::cast_slice(links));
    }

    pub fn unpack(mut words: &[u32]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let links: u32 = (!words.is_empty()).then(|| take(&mut words))?;
            let (identity, motion) = (take(&mut words), take(&mut words));
            Some(Self { identity, motion, links: (0..links).map(|_| take(&mut words)).collect() })
        })
    }
}
