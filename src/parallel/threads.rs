//! Running the ranks of a job as threads.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::str::FromStr;
use std::sync::{Arc, Mutex};
use std::thread;

use tracing::subscriber::{NoSubscriber, set_default};

use super::comm::Comm;
use super::crew::Crew;
use super::post_office::{Abandoned, PostOffice};
use super::thread_comm::ThreadComm;
use crate::error::{Error, Result};

/// The CPUs that this process may use, after its affinity and the quotas of its control groups.
pub fn usable_cpus() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// How many threads a user asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Threads {
    Auto,
    Exactly(usize),
}

impl Threads {
    /// For a library's argument `threads`.
    pub fn parse(text: &str) -> Result<Self> {
        text.parse().map_err(|problem| Error::Input(format!("threads = {text}: {problem}")))
    }

    pub fn count(self) -> usize {
        if let Self::Exactly(count) = self { count } else { usable_cpus() }
    }
}

impl FromStr for Threads {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        match text.parse() {
            Ok(count @ 1..=4096) => Ok(Self::Exactly(count)),
            _ if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => Err("expected auto, or a number from 1 to 4096"),
        }
    }
}

/// Does `work` on that many ranks, and returns the outcome of rank 0, which is this thread and the only
/// one that logs. An error or a panic on any rank ends them all, and becomes the outcome.
pub fn on_threads<T: Send>(count: usize, work: impl Fn(&Comm) -> Result<T> + Sync) -> Result<T> {
    let (_, mut outcomes) = begin(count, |comm| work(&comm))?;
    Ok(outcomes.swap_remove(0))
}

/// Ranks that each keep an `S` from one piece of work to the next.
pub struct ThreadTeam<S> {
    /// A lone rank needs none.
    threads: Option<RankThreads>,
    /// By rank.
    pub members: Vec<S>,
}

impl<S: Send> ThreadTeam<S> {
    pub fn new(count: usize, make: impl Fn(Comm) -> Result<S> + Sync) -> Result<Self> {
        begin(count, make).map(|(threads, members)| Self { threads, members })
    }

    /// As [`on_threads`]. Several ranks can do no more work after an error.
    pub fn work<T: Send>(&mut self, work: impl Fn(&mut S) -> Result<T> + Sync) -> Result<T> {
        match &mut self.threads {
            None => work(&mut self.members[0]),
            Some(threads) if threads.office.is_closed() => {
                Err(Error::Failure("the threads have ended with an error".into()))
            }
            Some(threads) => Ok(side_by_side(threads, self.members.iter_mut(), work)?.swap_remove(0)),
        }
    }
}

struct RankThreads {
    office: Arc<PostOffice>,
    crew: Crew,
}

/// Starts that many ranks, and gives the outcome of their first `work`.
fn begin<T: Send>(
    count: usize,
    work: impl Fn(Comm) -> Result<T> + Sync,
) -> Result<(Option<RankThreads>, Vec<T>)> {
    if count == 1 {
        return Ok((None, vec![work(Comm::solo())?]));
    }
    let office = Arc::new(PostOffice::new(count, usable_cpus()));
    let mut threads = RankThreads { crew: Crew::new(count, office.is_crowded)?, office: office.clone() };
    let outcomes =
        side_by_side(&mut threads, ThreadComm::world(&office), |rank| work(Comm::of_threads(rank)))?;
    Ok((Some(threads), outcomes))
}

/// Does `work` on each of the `ranks`, on the first in this thread.
fn side_by_side<R: Send, T: Send>(
    RankThreads { office, crew }: &mut RankThreads,
    ranks: impl Iterator<Item = R>,
    work: impl Fn(R) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let desks: Vec<_> = ranks.map(|rank| Mutex::new((Some(rank), None))).collect();
    crew.share(&|number| {
        let (rank, outcome) = &mut *desks[number].lock().expect("each thread has its own");
        let _quiet = (number > 0).then(|| set_default(NoSubscriber::new()));
        *outcome = rank.take().map(|rank| catch_unwind(AssertUnwindSafe(|| work(rank))));
        if !matches!(outcome, Some(Ok(Ok(_)))) {
            office.close();
        }
    })?;
    let mut outcomes: Vec<_> = desks
        .into_iter()
        .map(|desk| desk.into_inner().ok().and_then(|desk| desk.1).expect("each thread has worked"))
        .collect();

    // The cause of a failure comes before its consequences.
    outcomes.sort_by_key(|outcome| match outcome {
        Err(panic) if !panic.is::<Abandoned>() => 0,
        Ok(Err(Error::Input(_) | Error::Failure(_))) => 1,
        Ok(Err(Error::Echo(_))) => 2,
        Ok(Ok(_)) => 3,
        Err(_) => 4,
    });
    let outcomes = outcomes.into_iter().map(|outcome| match outcome {
        Ok(Err(Error::Echo(message))) => Err(Error::Failure(message)),
        outcome => outcome.unwrap_or_else(|panic| resume_unwind(panic)),
    });
    outcomes.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_split_and_reduce_as_ranks_do() {
        let totals = on_threads(7, |world| {
            let group = world.split(world.rank() % 2);
            let mut sum = world.rank() as i128 - 100;
            group.sum_exactly(&mut [&mut sum]);
            Ok(world.gather((group.rank(), sum, group.broadcast(2, || world.rank()))))
        });
        let expected = (0..7).map(|rank| (rank / 2, [-388, -291][rank % 2], 4 + rank % 2));
        assert_eq!(totals, Ok(expected.collect()));
    }

    /// Rank 1 waits for rank 2, and the others work by themselves for ever.
    fn end_rank_2_with(end: impl Fn() -> Result<()> + Sync) -> Result<()> {
        on_threads(4, |world| {
            let alone = world.split(world.rank());
            match world.rank() {
                1 => world.receive(2),
                2 => end(),
                _ => loop {
                    alone.barrier();
                },
            }
        })
    }

    #[test]
    fn an_error_or_a_panic_in_one_thread_ends_them_all() {
        let failure = Err(Error::Failure("planned".into()));
        assert_eq!(end_rank_2_with(|| failure.clone()), failure);
        let panic = catch_unwind(|| end_rank_2_with(|| panic!("planned"))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"planned"));
    }
}
