//! Threads that wait between pieces of work. To start them for each would take as long as many steps of a small box.
//!
//! Each has its own channel. In a pool that steals work, idle threads cost time by the square of their number.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::time::{Duration, Instant};
use std::{process, thread};

use crate::error::{Error, Result};

/// As much as the main thread usually has.
const STACK_BYTES: usize = 8 << 20;

/// How long a thread with a CPU of its own looks out for a message before it sleeps.
const VIGIL: Duration = Duration::from_micros(500);

type Work<'a> = &'a (dyn Fn(usize) + Sync);

/// Its work may be used until its sender is dropped.
struct Order(Work<'static>, Sender<()>);

/// The caller's thread and some more, which end when it is dropped.
pub struct Crew {
    others: Vec<Sender<Order>>,
    /// The process that has those threads. Its forks have none.
    process: u32,
    is_crowded: bool,
}

impl Crew {
    pub fn new(threads: usize, is_crowded: bool) -> Result<Self> {
        let start = |number: usize| {
            let (sender, orders) = channel();
            let serve = move || {
                while let Some(Order(work, _done)) = receive(&orders, is_crowded) {
                    work(number);
                }
            };
            thread::Builder::new().stack_size(STACK_BYTES).spawn(serve).map(|_| sender)
        };
        let others = (1..threads).map(start).collect::<std::io::Result<_>>();
        let others =
            others.map_err(|cause| Error::Failure(format!("cannot start {threads} threads: {cause}")))?;
        Ok(Self { others, process: process::id(), is_crowded })
    }

    /// Calls `work` in every thread at once, with that thread's number. The caller's is 0. A thread
    /// in which it panics does no more work.
    pub fn share(&mut self, work: Work) -> Result<()> {
        if self.process != process::id() {
            *self = Self::new(self.others.len() + 1, self.is_crowded)?;
        }
        // SAFETY: this returns or unwinds only once every order has been dropped.
        let lent = unsafe { std::mem::transmute::<Work, Work<'static>>(work) };
        let (done, all_done) = channel();
        self.others.iter().for_each(|other| _ = other.send(Order(lent, done.clone())));
        drop(done);
        let own = catch_unwind(AssertUnwindSafe(|| work(0)));
        receive(&all_done, self.is_crowded);
        own.unwrap_or_else(|panic| resume_unwind(panic));
        Ok(())
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        if self.process != process::id() {
            // A thread that this fork lacks may hold the lock of its channel.
            std::mem::forget(std::mem::take(&mut self.others));
        }
    }
}

/// Waits for a message, or until there is no sender.
fn receive<T>(messages: &Receiver<T>, is_crowded: bool) -> Option<T> {
    let start = Instant::now();
    while !is_crowded && start.elapsed() < VIGIL {
        match messages.try_recv() {
            Err(TryRecvError::Empty) => std::hint::spin_loop(),
            outcome => return outcome.ok(),
        }
    }
    messages.recv().ok()
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn each_number_keeps_its_thread_and_all_are_waited_for() {
        for is_crowded in [false, true] {
            let mut crew = Crew::new(4, is_crowded).unwrap();
            let [first, second] = [0, 1].map(|_| {
                let ids = Mutex::new([None; 4]);
                let note = |number: usize| {
                    thread::sleep(4 * VIGIL * number as u32);
                    ids.lock().unwrap()[number] = Some(thread::current().id());
                };
                crew.share(&note).unwrap();
                ids.into_inner().unwrap().map(Option::unwrap)
            });
            assert_eq!((first, first[0]), (second, thread::current().id()));
            assert!((1..4).all(|number| !first[..number].contains(&first[number])));
        }
    }
}
