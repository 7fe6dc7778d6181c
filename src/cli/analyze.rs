//! `srd-mpi analyze`.

use super::args::AnalyzeArgs;
use super::print::print;
use crate::error::{Result, refuse};
use crate::output::{
    Contents, Folder, Lock, Reuse, Summary, SweepAxes, SweepTable, claim, ledger, names, publish_run,
    publish_sweep, reopen,
};

pub fn analyze(args: &AnalyzeArgs) -> Result<()> {
    let source = Folder::at(&args.dir);
    if source.is_file()? {
        refuse!("{} holds no results: it is not a folder", args.dir.display());
    }
    if source.has(names::MEASUREMENTS)? {
        return analyze_run(args, &source);
    }
    match SweepAxes::read(&source)? {
        Some(axes) => analyze_sweep(args, &source, axes),
        None => refuse!(
            "{} holds no results: it has neither {} nor {}",
            args.dir.display(),
            names::MEASUREMENTS,
            names::SWEEP_TABLE
        ),
    }
}

fn claim_target(args: &AnalyzeArgs, contents: &Contents) -> Result<(Folder, Lock)> {
    match &args.out {
        Some(out) => claim(Some(out), Reuse::Refuse, contents),
        None => claim(Some(&args.dir), Reuse::Keep, contents),
    }
}

/// Makes the results of the run in `source` again, in `target`.
fn redo(args: &AnalyzeArgs, source: &Folder, target: &Folder) -> Result<Summary> {
    let (config, stored) = reopen(source, &args.set)?;
    let summary = Summary::new(&config, &stored);
    publish_run(&summary, target, args.out.as_ref().map(|_| &stored)).map(|()| summary)
}

fn analyze_run(args: &AnalyzeArgs, source: &Folder) -> Result<()> {
    let (target, _lock) = claim_target(args, &Contents::Analysis(&reopen(source, &args.set)?.0))?;
    let summary = redo(args, source, &target)?;
    reconcile(args, &target)?;
    print(&summary)
}

/// A point or a study has no lock of its own, so the job of the folder above may be writing in it.
fn reconcile(args: &AnalyzeArgs, folder: &Folder) -> Result<()> {
    if args.out.is_none() && args.dir.canonicalize().is_ok_and(|path| Folder::at(path).is_nested()) {
        Ok(())
    } else {
        ledger::reconcile(folder)
    }
}

fn analyze_sweep(args: &AnalyzeArgs, source: &Folder, axes: SweepAxes) -> Result<()> {
    // Everything is read once before anything is written.
    let (begun, points): (_, Vec<_>) =
        (source.begun_points(axes.points.len())?, (0..axes.points.len()).map(names::point).collect());
    let configs = points.iter().enumerate().map(|(index, name)| {
        let point = source.child(name);
        let has_results =
            begun.contains(&index) && (point.has(names::MEASUREMENTS)? || point.has(names::SUMMARY)?);
        has_results.then(|| reopen(&point, &args.set).map(|(config, _)| config)).transpose()
    });
    let configs: Vec<_> = configs.collect::<Result<_>>()?;
    let contents =
        Contents::Sweep(configs.iter().map(|config| config.as_ref().map(Contents::Analysis)).collect());
    let (target, _lock) = claim_target(args, &contents)?;
    ledger::reserve(&target, contents.listing())?;
    for (name, _) in points.iter().zip(&configs).filter(|(_, config)| config.is_some()) {
        redo(args, &source.child(name), &target.child(name))?;
        reconcile(args, &target.child(name))?;
    }
    let sweep = SweepTable::gather(&target, axes)?;
    publish_sweep(&sweep, &target)?;
    reconcile(args, &target)?;
    print(&sweep)
}
