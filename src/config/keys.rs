//! Every config key, declared once. Its parsing, its limits, its field in summary.json, its line of
//! the template and its row of the reference all follow from here.
//!
//! A key's doc comment is its text in the reference, and the first sentence its remark in the template.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use super::declare::Fallback::{Estimated, Implied, Is, Required, Unset};
use super::declare::OnResume::{Fixed, Free, Movable};
use super::declare::{Key, Section, choices, read_key, section, sections};
use super::entries::Entries;
use super::form::{
    Components, Count, FilePath, Form, Interval, List, Mode, Number, NumberIn, OneOf, Optional, Switch,
    Vector,
};
use super::initial_state::Census;
use super::pores::Pores;
use super::rule::Rule;
use super::solute_keys::Solutes;
use super::solution::Solution;
use super::wall_time::{Time, WallTime};

const MAX_AXIS: u64 = 1 << 20;
pub const MAX_REPLICAS: usize = 100_000;
pub const MAX_STEPS: u64 = 1_000_000_000_000;
/// Most lags chosen by default.
pub const DEFAULT_MAX_LAGS: u64 = 1 << 14;
/// Of a solid, in cells.
pub const SIZES: RangeInclusive<f64> = 1e-3..=1e7;
pub const PATHS: RangeInclusive<f64> = 1e-6..=1e4;

pub static KEYS: LazyLock<Vec<Key>> = LazyLock::new(Config::keys);

sections! {
    /// Checked parameters, with every default filled in. It serialises as `config` in summary.json.
    Config {
        fluid: Fluid,
        collision: Collision,
        #[serde(skip_serializing_if = "Option::is_none")]
        force: Option<Force>,
        #[serde(skip_serializing_if = "Option::is_none")]
        walls: Option<Walls>,
        #[serde(skip_serializing_if = "Option::is_none")]
        shear: Option<Shear>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        solid: BTreeMap<String, Solid>,
        #[serde(skip_serializing_if = "Option::is_none")]
        solutes: Option<Solutes>,
        run: Run,
        measure: Measure,
        output: Output,
        analysis: Analysis,
    }
    {
        /// What `run.initial_state` holds, once it has been read.
        imported: Option<Census>,
        /// What the solids leave to the fluid, once they have been surveyed.
        pores: Option<Pores>,
        /// The types of the solutes and their forces, once any file has been read.
        solution: Option<Solution>,
        /// Where this differs from what the user set, and why.
        notes: Vec<String>,
        /// The keys whose values are our estimates.
        estimated: Vec<&'static str>,
    }
}

choices! {
    Thermostat { None = "none", Maxwell = "maxwell" }
    ForceKind { Constant = "constant", Sine = "sine" }
    WallKind { NoSlip = "no-slip", Slip = "slip" }
    ShapeKind { Sphere = "sphere", Cylinder = "cylinder", Box = "box", Voxels = "voxels" }
    Axis { X = "x", Y = "y", Z = "z" }
    DensityModel { Exact = "exact", SmallK = "small-k" }
    Window { Tukey = "tukey", Hann = "hann", Rectangular = "rectangular" }
}

section! {
    "fluid": Fluid {
        /// The sides of the box, two for 2D and three for 3D. Ranks cut the last, and in 3D also y
        cells: Vec<usize> = List(2..=3, Count(1..=MAX_AXIS)), Is("[32, 32]"), Fixed;
        /// M, the mean number of particles in a cell. With solids it is that in the pores. The box holds the nearest whole number, 2 to 1e13
        density: f64 = NumberIn(1e-6..=1e5), Is("15"), Fixed;
        /// The temperature, in place of λ. A config may give both only if they agree, and `--set` of one
        /// drops the other
        kt as "kT": f64 = NumberIn(1e-31..=1e27), Implied("from λ", "1.0"), Fixed;
        /// The mean free path λ = τ√kT
        mean_free_path: f64 = NumberIn(PATHS), Is("1.0"), Fixed;
        /// τ, the time step. Set alone it leaves λ at 1, so kT = 1/τ², with a warning
        tau: f64 = NumberIn(1e-9..=1e9), Is("1.0"), Fixed;
        /// The velocity of the whole fluid, up to 100√kT. Measurements are made in its frame
        mean_velocity: Vec<f64> = List(0..=usize::MAX, Number), Implied("zero", "[0, 0]"), Fixed;
    }
}

section! {
    #[derive(Copy)]
    "collision": Collision {
        /// The rotation angle α, in degrees
        angle: f64 = NumberIn(-360.0..=360.0), Is("120"), Fixed;
        /// The random shift that gives Galilean invariance
        grid_shift: bool = Switch, Is("true"), Fixed;
        /// What happens in a cell
        rule: Rule = OneOf(Rule::CHOICES), Is(r#""srd""#), Fixed;
        /// What holds the fluid at kT
        thermostat: Thermostat = OneOf(Thermostat::CHOICES), Is(r#""none""#), Fixed;
        /// Whether each cell conserves its angular momentum
        angular_momentum: bool = Switch, Is("false"), Fixed;
    }
}

section! {
    #[derive(Copy)]
    "force": Force {
        /// The force on a particle is either a or a·sin(2πy/L_y)
        kind: ForceKind = OneOf(ForceKind::CHOICES), Is(r#""constant""#), Fixed;
        /// The force's strength a
        acceleration: f64 = Number, Required("1e-5"), Fixed;
        /// Where a constant force points. Its length doesn't matter
        direction: Components = Vector, Implied("along x", "[1, 0]"), Fixed;
    }
}

section! {
    #[derive(Copy)]
    "walls": Walls {
        /// How particles bounce off the walls at y = 0 and y = L_y
        boundary: WallKind = OneOf(WallKind::CHOICES), Is(r#""no-slip""#), Fixed;
        /// The upper wall slides along x at this, and the lower at minus this
        velocity: f64 = Number, Is("0.0"), Fixed;
    }
}

section! {
    #[derive(Copy)]
    "shear": Shear {
        /// Lees-Edwards ∂u_x/∂y. Like any drive, it may give speeds up to 1000√kT
        rate: f64 = Number, Required("1e-3"), Fixed;
    }
}

section! {
    "solid.NAME": Solid {
        /// Its kind. A sphere is a disc in 2D. See [Solids](solids.md)
        shape: ShapeKind = OneOf(ShapeKind::CHOICES), Required(r#""sphere""#), Fixed;
        /// That of a sphere, or a point on a cylinder's axis
        centre: Option<Components> = Optional(Vector), Implied("the middle of the box", "[16, 16]"), Fixed;
        /// That of a sphere or a cylinder
        radius: Option<f64> = Optional(NumberIn(SIZES)), Unset("4"), Fixed;
        /// That of a cylinder, which has no ends
        axis: Option<Axis> = Optional(OneOf(Axis::CHOICES)), Implied("x in 3D, z in 2D", r#""z""#), Fixed;
        /// The lowest corner of a box. A solid that sticks out wraps round
        lower: Option<Components> = Optional(Vector), Unset("[0, 0]"), Fixed;
        /// The highest corner of a box
        upper: Option<Components> = Optional(Vector), Unset("[4, 3]"), Fixed;
        /// The .npy file of voxels. It is indexed [x, y, z], nonzero is solid, and it is stretched over the box
        file: Option<String> = Optional(FilePath), Unset(r#""rock.npy""#), Movable;
        /// Whether the fluid is inside the shape, and the solid outside
        hollow: bool = Switch, Is("false"), Fixed;
        /// How particles bounce off it
        boundary: WallKind = OneOf(WallKind::CHOICES), Is(r#""no-slip""#), Fixed;
        /// The angular velocity of a sphere or a cylinder. It is a number in 2D, and in 3D a list, or for a
        /// cylinder a number too
        spin: Option<Components> = Optional(Vector), Unset("1e-3"), Fixed;
    }
}

section! {
    "run": Run {
        /// Measured steps of each replica, after the warm-up
        steps: u64 = Count(0..=MAX_STEPS), Is("50_000"), Free;
        /// Steps before the measurements begin
        warmup: u64 = Count(0..=MAX_STEPS), Estimated("1000, or longer for a flow or a polymer", "1000"), Fixed;
        /// The seed of all random numbers
        seed: u64 = Count(0..=i64::MAX as u64), Is("1"), Fixed;
        /// Independent boxes, which share the ranks
        replicas: usize = Count(1..=MAX_REPLICAS as u64), Is("1"), Fixed;
        /// The fewest ranks that share one box. Raise it when a rank can't hold a replica
        slabs: usize = Count(1..=MAX_AXIS), Is("1"), Free;
        /// The ranks of one box along each axis, in place of our choice. The first entry is 1
        grid: Option<Vec<usize>> = Optional(List(2..=3, Count(1..=MAX_AXIS))), Unset("[1, 2]"), Free;
        /// Steps between checkpoints, the warm-up included
        checkpoint_every: Option<u64> = Optional(Count(1..=MAX_STEPS)), Unset("10_000"), Free;
        /// Wall-clock time between checkpoints
        checkpoint_interval: WallTime = Time, Is(r#""10m""#), Free;
        /// Stop with a checkpoint before this. Write "MM:SS", "HH:MM:SS", "D-HH:MM:SS", or units as in
        /// "90s" or "30min". "30M", which could be months, is refused
        wall_time: Option<WallTime> = Optional(Time), Unset(r#""23:50:00""#), Free;
        /// A .npy file to start from. See [Outputs](outputs.md#states-in-and-out)
        initial_state: Option<String> = Optional(FilePath), Unset(r#""start.npy""#), Movable;
    }
}

section! {
    "measure": Measure {
        /// Wave vectors in units of 2π/L, or [] for none. None may be zero or beyond half the cells
        modes: Vec<Vec<i64>> = List(0..=1024, Mode),
            Estimated("each axis, [1, 1] and [2, 0]", "[[1, 0], [0, 1], [1, 1], [2, 0]]"), Fixed;
        /// Steps between samples of modes, profiles or mean fields
        every: u64 = Count(1..=MAX_STEPS / DEFAULT_MAX_LAGS), Estimated("from the decay times; 20 in a flow", "1"), Fixed;
        /// The longest lag of the correlations, in steps. Modes × lags may reach 2²⁰
        max_lag: u64 = Count(1..=MAX_STEPS), Estimated("six decay times of the slowest mode", "600"), Fixed;
        /// Measures every mode up to `shell_k_max`, and fits [laws in k](theory.md#shells)
        shells: bool = Switch, Estimated("true wherever modes are measured", "true"), Fixed;
        /// The largest wave number of the shells
        shell_k_max: Option<f64> = Optional(NumberIn(1e-6..=3.0)), Estimated("1.25, or less in a rarefied fluid", "0.6"), Fixed;
        /// Steps between samples of the shells. Slower shells take only some of them
        shell_every: Option<u64> = Optional(Count(1..=MAX_STEPS / DEFAULT_MAX_LAGS)),
            Estimated("half the fastest decay time", "3"), Fixed;
        /// Measures G(nτ), H(nτ), their sums, p₂ and p₃
        green_kubo: bool = Switch, Is("false"), Fixed;
        /// The last n of G(nτ) and H(nτ)
        green_kubo_lags: usize = Count(2..=100_000), Estimated("20, or six decay times", "20"), Fixed;
        /// Bins of the profiles across a flow
        profile_bins: usize = Count(4..=100_000), Estimated("4 a cell, at most 1024", "128"), Fixed;
        /// Bins of the mean fields along each axis. There may be 2²⁴ in all
        field_bins: Option<Vec<usize>> = Optional(List(2..=3, Count(1..=MAX_AXIS))),
            Estimated("one a cell, or fewer past 2²¹ cells", "[64, 64]"), Fixed;
        /// Steps between samples of the solutes
        solutes_every: Option<u64> = Optional(Count(1..=MAX_STEPS / DEFAULT_MAX_LAGS)), Estimated("10", "10"), Fixed;
    }
}

section! {
    "output": Output {
        /// Writes modes.npy
        save_modes: bool = Switch, Is("false"), Fixed;
        /// Writes final_state.npy
        final_state: bool = Switch, Is("false"), Free;
        /// Measured steps between frames of snapshots.gsd, for OVITO
        snapshot_every: Option<u64> = Optional(Count(1..=MAX_STEPS)), Unset("1000"), Fixed;
        /// Measured steps between frames of solutes.gsd, for OVITO and freud
        solutes_every: Option<u64> = Optional(Count(1..=MAX_STEPS)), Unset("100"), Fixed;
        /// Measured steps between frames of fields.pvd, for ParaView
        fields_every: Option<u64> = Optional(Count(1..=MAX_STEPS)), Unset("1000"), Fixed;
        /// Writes the time-averaged fields to mean_fields.vti, for ParaView
        mean_fields: bool = Switch, Implied("true with solids", "true"), Fixed;
    }
}

section! {
    #[derive(Copy)]
    "analysis": Analysis {
        /// The times that fits span, in measured decay times
        fit_range: [f64; 2] = Interval(NumberIn(0.0..=100.0)), Is("[0.1, 1.5]"), Free;
        /// The line shape behind the reported c, Γ and γ
        density_model: DensityModel = OneOf(DensityModel::CHOICES), Is(r#""exact""#), Free;
        /// The lag window of S(k,ω)
        window: Window = OneOf(Window::CHOICES), Is(r#""tukey""#), Free;
        /// The ν in the permeability, in place of the theory's
        known_viscosity: Option<f64> = Optional(NumberIn(1e-30..=1e30)), Unset("0.087"), Free;
        /// The times between which the slope of the solutes' mean square displacement is taken
        diffusion_range: Option<[f64; 2]> = Optional(Interval(NumberIn(0.0..=1e30))), Implied("where it is linear", "[10, 20]"), Free;
    }
}
