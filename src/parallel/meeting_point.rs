//! Comparing numbers among ranks that are all on one node, through shared memory.
//!
//! An all-reduce takes several rounds, and where ranks share CPUs each round has to wait for every rank's
//! turn. Here a rank leaves its numbers, and needs no further turn until the last one has.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use memmap2::MmapRaw;

use super::transport::Transport;

/// What ranks compare. None may be negative, so that their bits are in the same order as they are.
pub type Maxima = [f64; 3];

/// What lies at the start of the shared memory. It starts as all zeros.
#[repr(C)]
struct Board {
    arrivals: AtomicU32,
    /// Those of even meetings, and of odd ones.
    maxima: [[AtomicU64; 3]; 2],
    ended: Ended,
}

/// The meetings that every rank has come to. Waiting ranks read it, so it has its own cache lines.
#[repr(align(128))]
struct Ended(AtomicU32);

/// One rank's view of the board. Every rank must arrive and wait in turn.
pub struct MeetingPoint {
    memory: Arc<MmapRaw>,
    ranks: usize,
    /// Whether ranks share CPUs, and so sleep while they wait.
    pub is_crowded: bool,
    meeting: u32,
}

impl MeetingPoint {
    /// What it takes at the start of the memory.
    pub const BYTES: usize = size_of::<Board>();

    pub fn new(memory: Arc<MmapRaw>, ranks: usize, is_crowded: bool) -> Self {
        assert!(memory.len() >= Self::BYTES);
        Self { memory, ranks, is_crowded, meeting: 0 }
    }

    fn board(&self) -> &Board {
        // SAFETY: the mapping is long enough and aligned to a page, and these bytes are only used atomically.
        unsafe { &*self.memory.as_ptr().cast() }
    }

    /// Comes to the next meeting, without waiting for the others.
    pub fn arrive(&mut self, values: Maxima) {
        self.meeting = self.meeting.wrapping_add(1);
        let (board, parity) = (self.board(), self.meeting as usize % 2);
        for (maximum, value) in board.maxima[parity].iter().zip(values) {
            maximum.fetch_max(value.to_bits(), Ordering::Relaxed);
        }
        if board.arrivals.fetch_add(1, Ordering::AcqRel) as usize + 1 == self.ranks {
            // All have read the maxima of the meeting before, and none can come to the next one yet.
            board.maxima[1 - parity].iter().for_each(|maximum| maximum.store(0, Ordering::Relaxed));
            board.arrivals.store(0, Ordering::Relaxed);
            board.ended.0.store(self.meeting, Ordering::Release);
            if self.is_crowded {
                sleepers::wake(&board.ended.0);
            }
        }
    }

    /// The largest of each value, once all have arrived.
    pub fn wait(&self, transport: &dyn Transport) -> Maxima {
        let (board, mut turns) = (self.board(), 0u32);
        while board.ended.0.load(Ordering::Acquire) != self.meeting {
            if !self.is_crowded || !sleepers::sleep_while(&board.ended.0, self.meeting.wrapping_sub(1)) {
                transport.idle(turns);
            }
            turns = turns.saturating_add(1);
        }
        let maxima = board.maxima[self.meeting as usize % 2].each_ref();
        maxima.map(|maximum| f64::from_bits(maximum.load(Ordering::Relaxed)))
    }
}

#[cfg(target_os = "linux")]
mod sleepers {
    use std::sync::atomic::AtomicU32;

    use rustix::io::Errno;
    use rustix::thread::futex::{self, Flags, Timespec};

    use crate::parallel::transport::LONGEST_NAP;

    /// Returns false if the nap ended for another reason than a change. It is short, since a rank that has
    /// yet to arrive may need this one to move a message.
    pub fn sleep_while(word: &AtomicU32, value: u32) -> bool {
        let nap = Timespec { tv_sec: 0, tv_nsec: LONGEST_NAP.subsec_nanos().into() };
        matches!(futex::wait(word, Flags::empty(), value, Some(&nap)), Ok(()) | Err(Errno::AGAIN))
    }

    pub fn wake(word: &AtomicU32) {
        futex::wake(word, Flags::empty(), i32::MAX as u32).ok();
    }
}

#[cfg(not(target_os = "linux"))]
mod sleepers {
    use std::sync::atomic::AtomicU32;

    pub fn sleep_while(_: &AtomicU32, _: u32) -> bool {
        false
    }

    pub fn wake(_: &AtomicU32) {}
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::on_threads;

    #[test]
    fn each_meeting_gives_its_own_maxima() {
        let memory = Arc::new(MmapRaw::from(memmap2::MmapMut::map_anon(MeetingPoint::BYTES).unwrap()));
        let value = |meeting: usize, rank: usize| ((meeting * 7 + rank * 3) % 23) as f64 / 8.0;
        on_threads(5, |world| {
            let mut point = MeetingPoint::new(memory.clone(), 5, true);
            for meeting in 0..500 {
                point.arrive([value(meeting, world.rank()), 0.0, (500 - meeting + world.rank()) as f64]);
                let largest = (0..5).map(|rank| value(meeting, rank)).fold(0.0, f64::max);
                assert_eq!(point.wait(world.connected()), [largest, 0.0, (504 - meeting) as f64]);
            }
            Ok(())
        })
        .unwrap();
    }
}
