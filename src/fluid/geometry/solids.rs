//! All the solids of a box, in laboratory coordinates and cells. They may overlap.

use nalgebra::Vector3;

use super::mask::Mask;
use super::nearby::Nearby;
use super::period::Period;
use super::solid::{Body, Solid};
use crate::config::{Config, Masks};

pub struct Solids {
    pub period: Period,
    /// In the order of [`Config::solid_names`].
    pub all: Vec<Solid>,
    /// The longest path that [`Solids::contact`] takes. Nearly every flight is shorter.
    pub reach: f64,
    nearby: Nearby,
}

impl Solids {
    pub fn new(config: &Config, mut masks: Masks) -> Self {
        let period = Period::of(config);
        let own = config
            .solid
            .iter()
            .map(|(name, keys)| Solid::new(keys, masks.remove(name).map(|mask| mask.0), &period));
        let walls =
            config.walls.iter().flat_map(|walls| [-1.0, 1.0].map(|side| Solid::wall(walls, side, &period)));
        let (all, reach): (Vec<_>, _) =
            (own.chain(walls).collect(), (4.0 * config.fluid.mean_free_path).clamp(0.4, 4.0));
        Self { nearby: Nearby::new(&all, &period, 1.001 * reach), period, all, reach }
    }

    /// The equal bins along each axis in which [`Solids::near`] is the same.
    pub fn bins(&self) -> [usize; 3] {
        self.nearby.bins
    }

    /// The indices of all solids within the reach of a point of the box, and perhaps of others.
    pub fn near(&self, point: &Vector3<f64>) -> &[u32] {
        self.nearby.at(point)
    }

    /// The mask, if that is all there is.
    pub fn lone_mask(&self) -> Option<&Mask> {
        if let [Solid { body: Body::Mask(mask), .. }] = &self.all[..] { Some(mask) } else { None }
    }

    /// The first solid that holds a point of the box.
    #[inline(always)]
    pub fn at(&self, point: &Vector3<f64>) -> Option<usize> {
        self.at_among(None, point)
    }

    /// The same among the solids with those indices, in rising order, or for `None` among all.
    #[inline(always)]
    pub fn at_among(&self, among: Option<&[u32]>, point: &Vector3<f64>) -> Option<usize> {
        for &index in among.unwrap_or_else(|| self.nearby.at(point)) {
            if self.all[index as usize].contains(&self.period, point) {
                return Some(index as usize);
            }
        }
        None
    }

    /// The first no-slip one.
    #[inline(always)]
    pub fn gripping_at(&self, point: &Vector3<f64>) -> Option<usize> {
        let holds = |solid: &Solid| solid.grips && solid.contains(&self.period, point);
        self.nearby.at(point).iter().map(|&index| index as usize).find(|&index| holds(&self.all[index]))
    }

    /// The least s in [0, 1] at which `start` + s `path` enters a solid, and that solid. `start` lies in the box.
    /// `among` is as for [`Solids::at_among`].
    #[inline(always)]
    pub fn contact(
        &self,
        among: Option<&[u32]>,
        start: &Vector3<f64>,
        path: &Vector3<f64>,
    ) -> Option<(f64, usize)> {
        // The length only serves to rule out solids that are far.
        let (among, length) =
            among.map_or_else(|| (self.nearby.at(start), path.norm() + 1e-9), |among| (among, f64::INFINITY));
        let mut earliest = None;
        for index in among.iter().map(|&index| index as usize) {
            if let Some(share) = self.all[index].contact(&self.period, start, path, length)
                && earliest.is_none_or(|(earliest, _)| share < earliest)
            {
                earliest = Some((share, index));
            }
        }
        earliest
    }

    /// Lists, in their order, the solids that may have a part within a block of that centre and size. The list
    /// doesn't depend on how solids are looked up.
    pub fn in_block(&self, centre: &Vector3<f64>, size: &Vector3<f64>, found: &mut Vec<u32>) {
        self.nearby.around(&self.period, centre, &(size / 2.0), found);
        found.retain(|&index| self.all[index as usize].touches(&self.period, centre, &(size / 2.0)));
    }

    /// The share of a block that some solids fill. Where a shape's surface passes through, the block is halved
    /// `depth` times along each axis, and the surface is taken to be flat within the parts.
    pub fn share(&self, among: &[u32], lower: &Vector3<f64>, size: &Vector3<f64>, depth: u32) -> f64 {
        let (dimension, half) = (self.period.dimension, size / 2.0);
        let solids = || among.iter().map(|&index| &self.all[index as usize]);
        let distances = || solids().filter_map(|solid| solid.distance(&self.period, &(lower + half)));
        let distance = distances().fold(f64::INFINITY, f64::min);
        let is_near = |distance: f64| distance * distance < half.norm_squared();
        if depth > 0 && is_near(distance) {
            let part = |corner: usize| {
                let lower =
                    Vector3::from_fn(|axis, _| lower[axis] + half[axis] * (corner >> axis & 1) as f64);
                self.share(among, &lower, &half, depth - 1)
            };
            return (0..1 << dimension).map(part).sum::<f64>() / f64::from(1 << dimension);
        }
        let of_shapes = if is_near(distance) && distances().filter(|&distance| is_near(distance)).count() > 1
        {
            // Surfaces meet here, perhaps in a seam within the solid. So points are counted, three along each axis.
            let points =
                (0..3u32.pow(dimension as u32)).map(|n| Vector3::new(n % 3, n / 3 % 3, n / 9).cast::<f64>());
            let points = points.map(|thirds| lower + thirds.add_scalar(0.5).component_mul(size) / 3.0);
            let holds = |point: &Vector3<f64>| {
                solids()
                    .any(|solid| matches!(solid.body, Body::Shape(_)) && solid.contains(&self.period, point))
            };
            points.filter(holds).count() as f64 / f64::from(3u32.pow(dimension as u32))
        } else {
            (0.5 - distance * dimension as f64 / size.sum()).clamp(0.0, 1.0)
        };
        solids().fold(of_shapes, |share, solid| match &solid.body {
            Body::Mask(mask) if share < 1.0 => share + (1.0 - share) * mask.share(lower, size),
            _ => share,
        })
    }

    /// The fluid's share of each of so many equal blocks along each axis, x fastest.
    pub fn porosities(&self, blocks: [usize; 3]) -> Vec<f32> {
        let size = Vector3::from_fn(|axis, _| self.period.sides[axis] / blocks[axis] as f64)
            .component_mul(&self.period.cube(1.0));
        let (depth, mut among) = (if self.period.dimension == 2 { 6 } else { 3 }, Vec::new());
        let porosity = |number: usize| {
            let block =
                [number % blocks[0], number / blocks[0] % blocks[1], number / (blocks[0] * blocks[1])];
            let lower = Vector3::from_fn(|axis, _| block[axis] as f64 * size[axis]);
            self.in_block(&(lower + size / 2.0), &(size * (1.0 - 1e-6)), &mut among);
            (1.0 - self.share(&among, &lower, &size, depth)) as f32
        };
        (0..blocks.iter().product()).map(porosity).collect()
    }

    /// How deep a point is in one solid, negative outside. For a mask it is a guess from the share of it nearby.
    pub fn depth(&self, index: usize, point: &Vector3<f64>) -> f64 {
        const NEARBY: f64 = 1.5;
        let (solid, size) = (&self.all[index], self.period.cube(NEARBY));
        let of_mask = || match self.share(&[index as u32], &(point - size / 2.0), &size, 0) {
            0.0 => f64::NEG_INFINITY,
            share => (share - 0.5) * NEARBY,
        };
        solid.distance(&self.period, point).map_or_else(of_mask, |distance| -distance)
    }

    /// The voxels in a unit of length of the finest mask, if there is any.
    pub fn mask_resolution(&self) -> Option<Vector3<f64>> {
        let masks = self.all.iter().filter_map(|solid| {
            if let Body::Mask(mask) = &solid.body { Some(mask.resolution) } else { None }
        });
        masks.reduce(|finest, own| if own.product() > finest.product() { own } else { finest })
    }
}
