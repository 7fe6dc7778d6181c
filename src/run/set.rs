//! What one config asks for: a single run, or the points of a sweep.

use std::collections::BTreeSet;

use super::configure::{configure, configure_after};
use crate::config::{Config, Settings, Sweep};
use crate::error::Result;
use crate::output::{Contents, Folder, SweepAxes, names};
use crate::parallel::Comm;

pub struct RunSet {
    /// Its folder within the result folder; empty for that folder itself.
    pub name: String,
    /// Empty for a single run.
    pub keys: Vec<String>,
    pub configs: Vec<Config>,
}

impl RunSet {
    pub fn new(name: &str, settings: &Settings, comm: &Comm) -> Result<Self> {
        let mut last = None;
        let build = |point: &Settings| {
            configure_after(last.as_ref(), point, comm).inspect(|config| last = Some(config.clone()))
        };
        let (keys, configs) = match Sweep::new(settings, build)? {
            Some(Sweep { keys, points }) => (keys, points),
            None => (Vec::new(), vec![configure(settings, comm)?]),
        };
        Ok(Self { name: name.into(), keys, configs })
    }

    pub fn is_sweep(&self) -> bool {
        !self.keys.is_empty()
    }

    pub fn folder(&self, root: &Folder) -> Folder {
        root.child(&self.name)
    }

    /// The folder of its `index`th run.
    pub fn run_folder(&self, root: &Folder, index: usize) -> Folder {
        let folder = self.folder(root);
        if self.is_sweep() { folder.child(&names::point(index)) } else { folder }
    }

    /// The runs whose folders may hold something.
    pub fn begun(&self, root: &Folder) -> Result<BTreeSet<usize>> {
        if self.is_sweep() { self.folder(root).begun_points(self.configs.len()) } else { Ok([0].into()) }
    }

    /// What it writes in its folder.
    pub fn contents(&self) -> Contents<'_> {
        match self.is_sweep() {
            true => Contents::Sweep(self.configs.iter().map(|config| Some(Contents::Run(config))).collect()),
            false => Contents::Run(&self.configs[0]),
        }
    }

    pub fn axes(&self) -> SweepAxes {
        let values = |config: &Config| self.keys.iter().map(|key| config.shown(key).to_string()).collect();
        SweepAxes { keys: self.keys.clone(), points: self.configs.iter().map(values).collect() }
    }
}
