//! The ways through a periodic pore space.
//!
//! Runs of free voxels that share a face are joined into trees, and each knows which periodic image of it is
//! joined to its parent. To join a tree to another image of itself is to find a way through the box.

use std::ops::Range;

use nalgebra::Vector3;

use crate::config::Voxels;

/// Box lengths along each axis.
type Image = Vector3<i32>;

struct Forest {
    parents: Vec<(u32, Image)>,
    paths: Vec<Image>,
}

impl Forest {
    fn root(&mut self, mut run: usize) -> (usize, Image) {
        let mut image = Image::zeros();
        while self.parents[run].0 as usize != run {
            let (parent, own) = self.parents[run];
            let (grandparent, further) = self.parents[parent as usize];
            self.parents[run] = (grandparent, own + further);
            (run, image) = (grandparent as usize, image + own + further);
        }
        (run, image)
    }

    /// Joins one run to that image of another.
    fn join(&mut self, one: usize, other: usize, image: Image) {
        let ((one, own), (other, theirs)) = (self.root(one), self.root(other));
        let gap = own + image - theirs;
        if one != other {
            self.parents[one.max(other)] = if one < other { (one as u32, gap) } else { (other as u32, -gap) };
            return;
        }
        let wide = |path: &Image| path.cast::<i128>();
        let is_new = match &self.paths[..] {
            _ if gap == Image::zeros() => false,
            [] => true,
            [first] => wide(first).cross(&wide(&gap)) != Vector3::zeros(),
            [first, second] => wide(first).cross(&wide(second)).dot(&wide(&gap)) != 0,
            _ => false,
        };
        self.paths.extend(is_new.then_some(gap));
    }
}

/// Up to three independent ways through the voxels that are set.
pub fn through(free: &Voxels) -> Vec<[i32; 3]> {
    let [length, rows, layers] = free.shape;
    let (mut runs, mut starts) = (Vec::<Range<u32>>::new(), vec![0]);
    for (y, z) in free.rows() {
        runs.extend(free.runs(y, z).map(|run| run.start as u32..run.end as u32));
        starts.push(runs.len());
    }
    let of_row = |y: usize, z: usize| starts[z * rows + y]..starts[z * rows + y + 1];
    let mut forest = Forest {
        parents: (0..runs.len() as u32).map(|run| (run, Image::zeros())).collect(),
        paths: Vec::new(),
    };
    for (y, z) in free.rows() {
        let own = of_row(y, z);
        if !own.is_empty() && runs[own.start].start == 0 && runs[own.end - 1].end as usize == length {
            forest.join(own.end - 1, own.start, Image::x());
        }
        let neighbours = [
            (of_row((y + 1) % rows, z), Image::y() * i32::from(y + 1 == rows)),
            (of_row(y, (z + 1) % layers), Image::z() * i32::from(z + 1 == layers)),
        ];
        for (theirs, image) in neighbours {
            let (mut one, mut other) = (own.start, theirs.start);
            while one < own.end && other < theirs.end {
                if runs[one].start < runs[other].end && runs[other].start < runs[one].end {
                    forest.join(one, other, image);
                }
                (one, other) =
                    if runs[one].end < runs[other].end { (one + 1, other) } else { (one, other + 1) };
            }
        }
    }
    forest.paths.into_iter().map(Into::into).collect()
}
