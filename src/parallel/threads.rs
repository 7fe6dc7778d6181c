//! Running the ranks of a job as threads.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::str::FromStr;
use std::sync::Arc;
use std::thread;

use tracing::subscriber::{NoSubscriber, with_default};

use super::comm::Comm;
use super::post_office::{Abandoned, PostOffice};
use super::thread_comm::ThreadComm;
use crate::error::{Error, Result};

/// As much as the main thread usually has.
const STACK_BYTES: usize = 8 << 20;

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
    if count == 1 {
        return work(&Comm::solo());
    }
    let office = Arc::new(PostOffice::new(count, usable_cpus()));
    let outcomes = side_by_side(&office, ThreadComm::world(&office), |rank| work(&Comm::of_threads(rank)));
    outcomes.map(|mut outcomes| outcomes.swap_remove(0))
}

/// Ranks that each keep an `S` from one piece of work to the next. They have threads only while they work.
pub struct ThreadTeam<S> {
    office: Arc<PostOffice>,
    /// By rank.
    pub members: Vec<S>,
}

impl<S: Send> ThreadTeam<S> {
    pub fn new(count: usize, make: impl Fn(Comm) -> Result<S> + Sync) -> Result<Self> {
        let office = Arc::new(PostOffice::new(count, usable_cpus()));
        let members = match count {
            1 => vec![make(Comm::solo())?],
            _ => side_by_side(&office, ThreadComm::world(&office), |rank| make(Comm::of_threads(rank)))?,
        };
        Ok(Self { office, members })
    }

    /// As [`on_threads`]. Several ranks can do no more work after an error.
    pub fn work<T: Send>(&mut self, work: impl Fn(&mut S) -> Result<T> + Sync) -> Result<T> {
        match &mut self.members[..] {
            [alone] => work(alone),
            _ if self.office.is_closed() => {
                Err(Error::Failure("the threads have ended with an error".into()))
            }
            all => {
                side_by_side(&self.office, all.iter_mut(), work).map(|mut outcomes| outcomes.swap_remove(0))
            }
        }
    }
}

/// Does `work` on each of the `ranks`: on the first in this thread, and on the others in new ones.
fn side_by_side<R: Send, T: Send>(
    office: &PostOffice,
    mut ranks: impl Iterator<Item = R>,
    work: impl Fn(R) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let attempt = |rank: R| {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(rank)));
        if !matches!(outcome, Ok(Ok(_))) {
            office.close();
        }
        outcome
    };
    let mut outcomes = thread::scope(|scope| {
        let first = ranks.next().expect("there is at least one thread");
        let spawn = |rank| {
            thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, || with_default(NoSubscriber::new(), || attempt(rank)))
        };
        let others: Vec<_> = ranks.map(spawn).collect::<std::io::Result<_>>().map_err(|cause| {
            office.close();
            Error::Failure(format!("cannot start {} threads: {cause}", office.threads()))
        })?;
        let first = attempt(first);
        Ok::<Vec<_>, Error>(
            [first]
                .into_iter()
                .chain(others.into_iter().map(|other| other.join().and_then(|outcome| outcome)))
                .collect(),
        )
    })?;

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
