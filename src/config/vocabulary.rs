//! The words of HOOMD-blue, LAMMPS, NIAMH-MPCD and the literature, and what they are here.
//!
//! Words are separated by spaces. A single letter counts in its own case only; longer words match in
//! any case, and whatever is between their letters. A word after `section.` counts in that section only.

/// Other names for our sections. The empty one stands for any section.
pub const SECTIONS: &[(&str, &str)] = &[
    ("", "mpcd mpc srd system simulation sim params parameters general integrator stream streaming box"),
    ("fluid", "solvent"),
    ("collision", "collide collision_method"),
    ("walls", "geometry channel parallel_plates"),
    ("force", "gravity body_force"),
    ("shear", "lees_edwards"),
    ("output", "dump"),
];

/// The words, the key that they mean, and what to know when changing over.
pub const SYNONYMS: &[(&str, &str, &str)] = &[
    (
        "dt h timestep delta_t Δt τ collision_time dt_collision dt_srd dt_mpcd",
        "fluid.tau",
        "It is the time between collisions: an MD step times the collision period",
    ),
    ("T temperature temp kBT Tsrd thermal_energy", "fluid.kT", "It is an energy: Boltzmann's constant is 1"),
    (
        "M n rho ρ Nc ppc number_density particles_per_cell mass_density fluid.gamma",
        "fluid.density",
        "It is the mean number of particles in a cell",
    ),
    (
        "L box box_size box_length size length domain fluid.grid n_cells num_cells Lx Ly Lz nx ny nz",
        "fluid.cells",
        "It lists the sides of the box in cells, as in [32, 32, 32]",
    ),
    ("d D dim dims ndim dimension dimensions", "fluid.cells", "It has two entries in 2D and three in 3D"),
    ("lambda lamda λ mfp free_path", "fluid.mean_free_path", ""),
    ("fluid.velocity fluid.speed u0 v0 drift drift_velocity flow_velocity", "fluid.mean_velocity", ""),
    ("alpha α theta phi rot_ang rot_angle rotation rotation_angle", "collision.angle", "It is in degrees"),
    ("shift random_shift shifting grid_shifting gal_inv galilean", "collision.grid_shift", ""),
    (
        "collision.kind collision.type collision.method collision.scheme collision.operator coll_op r_tech",
        "collision.rule",
        "",
    ),
    (
        "tstat ts_tech rescale ensemble collision.kT collision.temperature",
        "collision.thermostat",
        "It holds the fluid at fluid.kT",
    ),
    ("angular conserve_angular_momentum ang_mom", "collision.angular_momentum", ""),
    (
        "g gravity grav accel body_force force.a force.f force.F force.fx force.force force.amplitude \
         force.magnitude force.strength force.value",
        "force.acceleration",
        "It is one number, and force.direction says where it points",
    ),
    ("force.axis force.fy force.fz force.vector", "force.direction", "It is a list, as in [0, 1, 0]"),
    ("force.type force.profile force.shape", "force.kind", ""),
    ("no_slip slip bc boundary_condition walls.kind walls.type", "walls.boundary", ""),
    (
        "wall_speed wall_velocity walls.speed walls.u walls.U walls.v walls.V",
        "walls.velocity",
        "The walls slide at minus and plus this, along x",
    ),
    ("shear_rate gamma_dot strain_rate erate shear.gamma", "shear.rate", ""),
    (
        "n_steps num_steps sim_steps timesteps total_steps max_steps iterations run.n run.N run.length",
        "run.steps",
        "",
    ),
    (
        "equilibration equilibrate equilibration_steps n_eq warmup_steps burn_in",
        "run.warmup",
        "It counts steps",
    ),
    ("random_seed rng_seed", "run.seed", ""),
    ("n_replicas runs repeats realizations realisations", "run.replicas", ""),
    (
        "process_grid processors decomposition pencils run.domains",
        "run.grid",
        "It lists the ranks along each axis",
    ),
    ("time_limit max_time timeout", "run.wall_time", ""),
    (
        "checkpoint checkpoint_out restart_every",
        "run.checkpoint_every",
        "It counts steps; run.checkpoint_interval is a time",
    ),
    ("read_data init initial_condition", "run.initial_state", ""),
    ("wave_vectors k_vectors measure.k measure.q", "measure.modes", "They are in units of 2π/L"),
    ("n_every sample_every measure.period measure.interval measure.stride", "measure.every", ""),
    ("n_bins measure.bins", "measure.profile_bins", ""),
    ("dump dump_every trajectory traj_out gsd snapshots", "output.snapshot_every", ""),
    ("vtk flow_out", "output.fields_every", ""),
];

/// Words that no key stands for, and what to do in their place.
pub const ADVICE: &[(&str, &str)] = &[
    ("m mass particle_mass", "the particle mass is 1: for a mass m, divide kT and forces by m"),
    (
        "a a0 cell_size cell_length cell_width bin_size hgrid dx grid_spacing lattice_constant",
        "the cell size is 1: for a size a, divide lengths, velocities and accelerations by a and kT by a², \
         and give the density as particles in a cell",
    ),
    (
        "period collision_period steps_MD md_steps collide_every collision.every collision.interval \
         collision.frequency",
        "every step streams and collides: set fluid.tau to the period times your time step, and divide \
         counts of steps by the period",
    ),
    (
        "N particles n_particles num_particles pop population",
        "the number of particles follows from the density: set fluid.density to it over the number of cells",
    ),
    ("kB boltzmann", "Boltzmann's constant is 1: set fluid.kT to the product"),
    (
        "viscosity nu eta mu schmidt reynolds",
        "that is a result: `srd-mpi theory` prints the viscosity that a fluid and a collision rule give",
    ),
    (
        "t time t_max t_end duration total_time",
        "a run lasts run.steps steps of fluid.tau; run.wall_time limits it by the clock",
    ),
    ("periodic pbc", "the box is periodic, unless [walls] or [shear] is given"),
    (
        "walls.separation walls.width walls.gap walls.height walls.H walls.h walls.L walls.axis walls.normal",
        "the walls are normal to y, and as far apart as the second entry of fluid.cells",
    ),
    (
        "virtual_particles virtual_particle_fillers filler ghost_particles",
        "no-slip walls and solids bring their own virtual particles",
    ),
    ("shear.direction shear.axis", "shear flows along x and varies along y"),
    (
        "force.k force.wavenumber force.wavelength force.period",
        "a sine force has one period across the box, along y",
    ),
    (
        "output.every output.period output.interval output.frequency output.stride",
        "each file has its own: output.snapshot_every and output.fields_every",
    ),
    (
        "out out_dir output.dir output.directory output.folder output.path output.file",
        "name the result folder with --out",
    ),
    ("restart resume read_restart", "carry on a run with --resume"),
    (
        "np ranks procs threads",
        "the launcher sets the ranks, as in `mpirun -n 4 srd-mpi`, or else --threads does",
    ),
];

/// Sections that users try for a solid.
pub const SOLID_SECTIONS: &str = "solid solids obstacle obstacles sphere cylinder pipe voxels";

/// Words in the section of a solid, and their hints.
pub const SOLID_WORDS: &[(&str, &str)] = &[
    ("center position origin", "did you mean `centre`?"),
    ("r R diameter", "did you mean `radius`?"),
    ("kind type geometry", "did you mean `shape`?"),
    ("omega angular_velocity rotation", "did you mean `spin`?"),
    ("path mask", "did you mean `file`?"),
    ("no_slip slip", "did you mean `boundary`?"),
    ("inside invert inverted", "did you mean `hollow`?"),
    ("size min max lo hi", "a box has the corners `lower` and `upper`"),
    ("length height", "a cylinder has no ends: it runs through the whole box"),
    ("velocity speed", "solids stay in their places, but spheres and cylinders can `spin`"),
];

/// Sections that users try for the solutes.
pub const SOLUTE_SECTIONS: &str =
    "solute polymer polymers chain chains bead beads monomers tracers bond bonds pair bend angles md";

/// Words in the sections of the solutes, and the names that they stand for.
pub const SOLUTE_WORDS: &[(&str, &str)] = &[
    ("n number molecules chains n_chains polymers", "count"),
    ("N beads monomers chain_length n_beads", "length"),
    ("m M", "mass"),
    ("substeps steps period n_md dt", "md_steps"),
    ("gsd path topology", "file"),
    ("gravity g f F acceleration", "force"),
    ("type style potential", "kind"),
    ("K kappa κ stiffness spring", "k"),
    ("R0 r_max length l0", "r0"),
    ("eps ε", "epsilon"),
    ("σ diameter", "sigma"),
    ("r_cut rc", "cutoff"),
];

/// The words, one of the choices that they were typed in place of, and a hint if they don't mean that one.
pub const CHOICE_WORDS: &[(&str, &str, &str)] = &[
    (
        "mpc mpcd mpc-sr mpc-srd srd-a mpc-srd-a rotation stochastic_rotation stochastic_rotation_dynamics",
        "srd",
        "",
    ),
    ("at at-a mpc-at mpcd-at mpc-at-a andersen_thermostat", "andersen", ""),
    ("srd+a mpc-sr+a mpc-srd+a", "srd", r#"write "srd", and set collision.angular_momentum = true."#),
    (
        "at+a mpc-at+a mpcd-at+a andersen+a",
        "andersen",
        r#"write "andersen", and set collision.angular_momentum = true."#,
    ),
    ("true on yes mbs mb maxwell-boltzmann maxwellian canonical nvt rescale scaling cell", "maxwell", ""),
    ("andersen at mpc-at", "maxwell", r#"Andersen's thermostat is a rule: set collision.rule = "andersen"."#),
    ("false off no nve", "none", ""),
    ("uniform gravity body poiseuille constant_force", "constant", ""),
    ("sinusoidal kolmogorov sine_force", "sine", ""),
    ("bounce-back stick sticky", "no-slip", ""),
    ("specular reflect reflecting reflective free-slip", "slip", ""),
    ("periodic none", "slip", "leave out [walls] for a periodic box."),
    ("none false off", "sine", "leave out [force] for no force."),
    ("disc disk circle ball", "sphere", ""),
    ("pipe tube", "cylinder", r#"write "cylinder", and set hollow = true."#),
    ("cube cuboid block rectangle square", "box", ""),
    ("mask npy image", "voxels", ""),
    ("lennard-jones lj/cut", "lj", ""),
    ("spring gaussian hookean", "harmonic", ""),
    ("hanning", "hann", ""),
    ("none boxcar box flat", "rectangular", ""),
];
