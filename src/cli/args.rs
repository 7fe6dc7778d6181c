//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::parallel::Threads;

const EXAMPLES: &str = "\
Examples:
  srd-mpi                                    the default case, on one core
  srd-mpi --threads auto                     the same, on all cores
  mpirun -n 8 srd-mpi my.toml --out my-run   a config, on eight ranks
  srd-mpi --set 'fluid.cells=[16,16,16]'     the default case in 3D
  srd-mpi init > my.toml                     a config to edit
  srd-mpi my.toml --out my-run --resume      carry on after a stop
  srd-mpi theory --set collision.angle=90    the formulas alone

Exit status: 0 finished, 2 bad input, 75 stopped with a checkpoint to resume from, 1 anything else.";

/// Simulates a stochastic rotation dynamics (SRD/MPCD) fluid and measures its transport coefficients.
#[derive(Parser)]
#[command(name = "srd-mpi", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate, and write a result folder (the default command)
    #[command(after_help = EXAMPLES)]
    Run(RunArgs),
    /// Print the formulas' transport coefficients
    Theory(TheoryArgs),
    /// Time the stepping loop, and write nothing
    #[command(
        after_help = "Example:\n  mpirun -n 2 srd-mpi bench --set 'fluid.cells=[512,512]' --set run.replicas=1"
    )]
    Bench(BenchArgs),
    /// Redo the fits, spectra and report from a result folder
    #[command(after_help = "Example:\n  srd-mpi analyze my-run --set analysis.window=hann --out my-run-hann")]
    Analyze(AnalyzeArgs),
    /// Measure and draw the twelve data figures of the paper
    Paper(PaperArgs),
    /// Print a commented config to start from
    Init,
    /// Print a completion script, as in: source <(srd-mpi completions bash)
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Input {
    /// A TOML config [default: the paper's case A, as 8 replicas]
    pub config: Option<PathBuf>,
    /// Override a config key with a TOML value, as in 'fluid.cells=[64,64]'
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

#[derive(Args)]
pub struct Cpus {
    /// Run as this many threads, each of them a rank, or with auto as one for each usable CPU
    #[arg(long, value_name = "N", default_value = "1", value_parser = str::parse::<Threads>)]
    pub threads: Threads,
    /// The instruction set: auto, avx512, avx2 or portable. All give the same bits
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub kernel: String,
}

#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub launch: Launch,
}

#[derive(Args)]
pub struct Launch {
    /// The result folder [default: the first unused of results/run-001, run-002, ...; with --resume, the last]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Carry on from the folder's checkpoints, on any number of ranks; with none, start afresh
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace an earlier run's results in the folder
    #[arg(long)]
    pub overwrite: bool,
    /// Print the layout, the memory per rank and the disk needed, and run nothing
    #[arg(long)]
    pub dry_run: bool,
    /// With --dry-run, plan for this many ranks instead of those started
    #[arg(long, value_name = "N", requires = "dry_run", value_parser = clap::value_parser!(u32).range(1..=1 << 24))]
    pub ranks: Option<u32>,
    #[command(flatten)]
    pub cpus: Cpus,
}

#[derive(Args)]
pub struct PaperArgs {
    /// One short run for each point, in place of five of 400,000 steps
    #[arg(long)]
    pub quick: bool,
    /// Override a config key in every run
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    #[command(flatten)]
    pub launch: Launch,
}

#[derive(Args)]
pub struct AnalyzeArgs {
    /// The result folder of a run or a sweep
    pub dir: PathBuf,
    /// Override a key under `analysis`, as in 'analysis.fit_range=[0.2,1]'
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Write to this new folder, and leave DIR as it is
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct TheoryArgs {
    #[command(flatten)]
    pub input: Input,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct BenchArgs {
    #[command(flatten)]
    pub input: Input,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// The network latency that the scaling model assumes, in microseconds
    #[arg(long, value_name = "US", default_value_t = 2.0, value_parser = positive)]
    pub latency: f64,
    /// The bandwidth of one rank that the scaling model assumes, in GB/s
    #[arg(long, value_name = "GB_PER_S", default_value_t = 1.0, value_parser = positive)]
    pub bandwidth: f64,
    #[command(flatten)]
    pub cpus: Cpus,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or("expected a positive number")
}
