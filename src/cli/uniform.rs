//! Making sure that the ranks of one simulation were all asked for the same one.

use std::collections::BTreeMap;
use std::ffi::OsString;

use clap::CommandFactory;

use super::args::Cli;
use crate::error::{Error, Result};
use crate::parallel::Comm;

/// Each rank may choose this for its own CPU.
const FREE: &str = "kernel";

/// Refuses ranks whose command or arguments are not those of rank 0.
pub fn check(comm: &Comm) -> Result<()> {
    let own = request();
    let first = comm.on_root(|| own.clone());
    let difference = own.keys().chain(first.keys()).find(|&part| own.get(part) != first.get(part));
    comm.agree(difference.map_or(Ok(()), |part| {
        Err(Error::Input(format!(
            "ranks 0 and {} differ in {part}, but the ranks of a launch work on one simulation. \
             Give all the same command line, and use a [sweep] or separate launches for several",
            comm.rank()
        )))
    }))
}

/// The parts of this process's command line, however they are ordered and spelled.
fn request() -> BTreeMap<String, Vec<OsString>> {
    let cli = Cli::command();
    let all = cli.clone().get_matches();
    let (name, matches) = all.subcommand().unwrap_or(("run", &all));
    let arguments = cli.find_subcommand(name).into_iter().flat_map(|command| command.get_arguments());
    let mut parts: BTreeMap<_, _> = arguments
        .filter(|argument| argument.get_id() != FREE)
        .map(|argument| {
            let id = argument.get_id().as_str();
            let part =
                argument.get_long().map_or(format!("their {id}"), |long| format!("their option --{long}"));
            (part, matches.get_raw(id).into_iter().flatten().map(OsString::from).collect())
        })
        .collect();
    parts.insert("the command".into(), vec![name.into()]);
    parts.insert("the version of srd-mpi".into(), vec![env!("CARGO_PKG_VERSION").into()]);
    parts
}
