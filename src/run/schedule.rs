//! Spreading several runs over teams of ranks.

use std::ops::Range;

use super::resources::ResourceEstimate;
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::parallel::share;

/// What Green-Kubo sums make a step cost, in plain steps.
const GREEN_KUBO_COST: f64 = 4.0;

/// One run's place in the schedule.
pub struct Assignment<'a> {
    /// Its index among the configs.
    pub run: usize,
    /// The ranks that run it: its team, less any that it can't use.
    pub ranks: Range<usize>,
    pub team: usize,
    pub cost: f64,
    pub resources: ResourceEstimate<'a>,
}

fn most_ranks(config: &Config) -> usize {
    config.run.replicas * config.fluid.layers()
}

/// Refuses more ranks than a whole sweep could use.
pub fn check_ranks(configs: &[&Config], ranks: usize) -> Result<()> {
    let most: usize = configs.iter().map(|config| most_ranks(config)).sum();
    match configs {
        [single] => ResourceEstimate::new(single, ranks).map(drop),
        _ if ranks > most => refuse!(
            "{ranks} ranks are more than this sweep can use: at most {most}, one for each cell layer of each replica of each point"
        ),
        _ => Ok(()),
    }
}

/// Teams of consecutive ranks, and what each runs, in order.
pub struct Schedule<'a> {
    pub teams: Vec<Range<usize>>,
    pub assignments: Vec<Assignment<'a>>,
}

impl<'a> Schedule<'a> {
    /// Gives each run, the costliest first, to the team that would finish it soonest.
    pub fn new(runs: impl IntoIterator<Item = (usize, &'a Config)>, ranks: usize) -> Result<Self> {
        let cost = |config: &Config| {
            let steps = (config.run.warmup + config.run.steps + 1) as f64 * config.run.replicas as f64;
            steps
                * config.fluid.particles() as f64
                * if config.measure.green_kubo { GREEN_KUBO_COST } else { 1.0 }
        };
        let mut runs: Vec<_> = runs.into_iter().map(|(run, config)| (run, config, cost(config))).collect();
        runs.sort_by(|a, b| b.2.total_cmp(&a.2));
        // No more teams than the costliest run leaves busy.
        let worthwhile =
            runs.first().map_or(1.0, |first| runs.iter().map(|run| run.2).sum::<f64>() / first.2).round()
                as usize;
        let slabs = runs.iter().map(|(_, config, _)| config.run.slabs).max().unwrap_or(1);
        let count = worthwhile.min(ranks / slabs).max(1);
        let teams: Vec<_> = (0..count).map(|team| share(ranks, count, team)).collect();

        let mut loads = vec![0.0; count];
        let assignments = runs.into_iter().map(|(run, config, cost)| {
            let used = |team: usize| teams[team].len().min(most_ranks(config));
            let finish = |team: usize| loads[team] + cost / used(team) as f64;
            let team = (0..count).min_by(|&a, &b| finish(a).total_cmp(&finish(b))).unwrap_or(0);
            loads[team] = finish(team);
            Ok(Assignment {
                run,
                ranks: teams[team].start..teams[team].start + used(team),
                team,
                cost,
                resources: ResourceEstimate::new(config, used(team))?,
            })
        });
        Ok(Self { assignments: assignments.collect::<Result<_>>()?, teams })
    }

    /// The most memory that `rank` needs for any of its runs.
    pub fn memory(&self, rank: usize) -> f64 {
        let own = self.assignments.iter().filter(|assignment| assignment.ranks.contains(&rank));
        own.map(|assignment| assignment.resources.memory(rank - assignment.ranks.start)).fold(0.0, f64::max)
    }
}
