//! Letters between the threads of one process.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::transport::LONGEST_NAP;

/// Turns that a thread with a CPU of its own spins before it sleeps: a few milliseconds.
const SPINS: u32 = 1 << 17;

/// What a thread unwinds with when another has failed.
pub struct Abandoned;

/// Letters with the same address arrive in order.
#[derive(Clone, Copy, PartialEq)]
pub struct Address {
    /// Tells apart the sets of ranks, and the kinds of letter within one.
    pub channel: u64,
    pub from: usize,
}

#[derive(Default)]
struct Pile {
    letters: VecDeque<(Address, Vec<u32>)>,
    is_owner_asleep: bool,
}

#[derive(Default)]
#[repr(align(128))]
struct Inbox {
    pile: Mutex<Pile>,
    arrivals: AtomicU64,
    bell: Condvar,
}

impl Inbox {
    fn open(&self) -> MutexGuard<'_, Pile> {
        self.pile.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct PostOffice {
    inboxes: Vec<Inbox>,
    pub is_crowded: bool,
    is_closed: AtomicBool,
}

impl PostOffice {
    pub fn new(threads: usize, cpus: usize) -> Self {
        Self {
            inboxes: (0..threads).map(|_| Inbox::default()).collect(),
            is_crowded: threads > cpus,
            is_closed: false.into(),
        }
    }

    pub fn threads(&self) -> usize {
        self.inboxes.len()
    }

    /// Makes every thread unwind at its next wait or [`PostOffice::check`].
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed)
    }

    pub fn check(&self) {
        if self.is_closed() {
            std::panic::resume_unwind(Box::new(Abandoned));
        }
    }

    pub fn post(&self, to: usize, address: Address, letter: Vec<u32>) {
        let inbox = &self.inboxes[to];
        let mut pile = inbox.open();
        pile.letters.push_back((address, letter));
        let is_asleep = pile.is_owner_asleep;
        drop(pile);
        inbox.arrivals.fetch_add(1, Ordering::Release);
        if is_asleep {
            inbox.bell.notify_one();
        }
    }

    /// Waits for the next letter with that address. With a `watch` it sleeps at once, and calls that
    /// whenever it wakes.
    pub fn collect(&self, own: usize, address: Address, mut watch: Option<&mut dyn FnMut()>) -> Vec<u32> {
        let inbox = &self.inboxes[own];
        let mut spins = if self.is_crowded || watch.is_some() { 0 } else { SPINS };
        loop {
            let seen = inbox.arrivals.load(Ordering::Acquire);
            let mut pile = inbox.open();
            let place = pile.letters.iter().position(|letter| letter.0 == address);
            if let Some((_, letter)) = place.and_then(|place| pile.letters.remove(place)) {
                return letter;
            }
            if spins == 0 {
                pile.is_owner_asleep = true;
                pile = inbox.bell.wait_timeout(pile, LONGEST_NAP).unwrap_or_else(PoisonError::into_inner).0;
                pile.is_owner_asleep = false;
            }
            drop(pile);
            self.check();
            watch.iter_mut().for_each(|watch| watch());
            while spins > 0 && inbox.arrivals.load(Ordering::Relaxed) == seen {
                std::hint::spin_loop();
                spins -= 1;
            }
        }
    }
}
