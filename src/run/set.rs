//! What one config asks for: a single run, or the points of a sweep.

use std::collections::BTreeSet;

use crate::config::{Config, Settings, StateFile, Sweep};
use crate::error::Result;
use crate::fluid::Bounds;
use crate::output::{Contents, Folder, SweepAxes, names};
use crate::parallel::Comm;

/// The config of one run. If it has an initial state, rank 0 checks that and takes its measure.
pub fn configure(settings: &Settings, comm: &Comm) -> Result<Config> {
    let mut config = Config::new(settings)?;
    if let Some(path) = &config.run.initial_state {
        let census = comm.on_root(|| StateFile::open(path.as_ref(), config.fluid.dimension())?.census())?;
        config = config.with_initial_state(settings, &census)?;
    }
    Bounds::check(&config).map(|()| config)
}

pub struct RunSet {
    /// Its folder within the result folder; empty for that folder itself.
    pub name: String,
    /// Empty for a single run.
    pub keys: Vec<&'static str>,
    pub configs: Vec<Config>,
}

impl RunSet {
    pub fn new(name: &str, settings: &Settings, comm: &Comm) -> Result<Self> {
        let (keys, configs) = match Sweep::new(settings, |point| configure(point, comm))? {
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
        SweepAxes {
            keys: self.keys.iter().map(|&key| key.into()).collect(),
            points: self.configs.iter().map(values).collect(),
        }
    }
}
