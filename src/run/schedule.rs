//! Spreading several runs over teams of ranks.

use std::ops::Range;

use super::resources::ResourceEstimate;
use crate::config::Config;
use crate::error::Result;
use crate::measure::measured_model;
use crate::parallel::share;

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
    config.run.replicas.saturating_mul(measured_model(config).extents().iter().product())
}

fn fewest_ranks(config: &Config) -> usize {
    config.run.grid.as_ref().map_or(config.run.slabs, |grid| grid.iter().product())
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
            steps * config.particles() as f64 * measured_model(config).relative_cost()
        };
        let mut runs: Vec<_> = runs.into_iter().map(|(run, config)| (run, config, cost(config))).collect();
        runs.sort_by(|a, b| b.2.total_cmp(&a.2));
        // No more teams than the costliest run leaves busy.
        let worthwhile =
            runs.first().map_or(1.0, |first| runs.iter().map(|run| run.2).sum::<f64>() / first.2).round()
                as usize;
        let fewest = runs.iter().map(|(_, config, _)| fewest_ranks(config)).max().unwrap_or(1);
        // Unless it can't use a team that large.
        let usable = runs.first().map_or(ranks, |first| most_ranks(first.1));
        let count = worthwhile.max(ranks / usable).min(runs.len()).min(ranks / fewest).max(1);
        let teams: Vec<_> = (0..count).map(|team| share(ranks, count, team)).collect();

        let mut loads = vec![0.0; count];
        let assignments = runs.into_iter().map(|(run, config, cost)| {
            let used = |team: usize| teams[team].len().min(most_ranks(config));
            let finish = |team: usize| loads[team] + cost / used(team) as f64;
            let team = (0..count).min_by(|&a, &b| finish(a).total_cmp(&finish(b))).unwrap_or(0);
            loads[team] = finish(team);
            let resources = ResourceEstimate::new(config, teams[team].len())?;
            Ok(Assignment {
                run,
                ranks: teams[team].start..teams[team].start + resources.layout.used(),
                team,
                cost,
                resources,
            })
        });
        Ok(Self { assignments: assignments.collect::<Result<_>>()?, teams })
    }

    /// Logs the layout of the costliest run, and warns of ranks that take part in none.
    pub fn announce(&self) {
        let Some(first) = self.assignments.first() else { return };
        let of = if self.assignments.len() > 1 { " of the costliest run" } else { "" };
        tracing::info!("layout{of}: {}", first.resources.describe_layout());
        self.idle_warning().iter().for_each(|warning| tracing::warn!("{warning}"));
    }

    pub fn idle_warning(&self) -> Option<String> {
        if let [single] = &self.assignments[..] {
            return single.resources.idle_warning();
        }
        let mut used = vec![0; self.teams.len()];
        self.assignments.iter().for_each(|run| used[run.team] = used[run.team].max(run.ranks.len()));
        let ranks = self.teams.last()?.end;
        let idle = ranks - used.iter().sum::<usize>();
        (idle > 0).then(|| format!("{idle} of {ranks} ranks stay idle, since no run's layout has a place for them. More points or run.replicas would use them"))
    }

    /// The most memory that `rank` needs for any of its runs.
    pub fn memory(&self, rank: usize) -> f64 {
        let own = self.assignments.iter().filter(|assignment| assignment.ranks.contains(&rank));
        own.map(|assignment| assignment.resources.memory(rank - assignment.ranks.start)).fold(0.0, f64::max)
    }
}
