//! Carrying parcels between patches: through shared memory where they have some, and else by their transport.

use std::time::{Duration, Instant};

use super::comm::Comm;
use super::meeting_point::{Maxima, MeetingPoint};
use super::shared_memory::SharedMemoryChannel;

/// What an exchange has cost one rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    /// Comparisons of the longest jump, each an all-reduce of three numbers.
    pub collectives: u64,
    /// Time blocked on other ranks.
    pub waiting: Duration,
}

/// Parcels go both ways: a rank sends to some peers, receives from each of them, and finishes.
pub struct NeighbourChannel {
    shared: Vec<SharedMemoryChannel>,
    meeting_point: Option<MeetingPoint>,
    inbox: Vec<u32>,
    /// Whether the transport still has parcels of this rank.
    is_sending: bool,
    pub traffic: Traffic,
}

impl NeighbourChannel {
    /// `neighbours` are the ranks that get a parcel in every round, each with the words that it usually
    /// stays below.
    pub fn new(group: &Comm, neighbours: &[(usize, usize)]) -> Self {
        let (shared, meeting_point) = if group.threads() > 1 {
            Default::default()
        } else {
            SharedMemoryChannel::connect(group, neighbours)
        };
        Self { shared, meeting_point, inbox: Vec::new(), is_sending: false, traffic: Traffic::default() }
    }

    /// Starts sending `parcel`, followed by the parts of `rest`, which may get appended to it.
    ///
    /// # Safety
    /// `parcel` must then stay in place and unchanged until [`NeighbourChannel::finish`] returns.
    pub unsafe fn send<'a, R: Iterator<Item = &'a [u32]>>(
        &mut self,
        group: &Comm,
        to: usize,
        parcel: &mut Vec<u32>,
        rest: impl Fn() -> R,
    ) {
        let words = parcel.len() + rest().map(<[u32]>::len).sum::<usize>();
        self.traffic.messages += 1;
        self.traffic.bytes += 4 * words as u64;
        let memory = self.shared.iter_mut().find(|memory| memory.peer == to);
        if !memory.is_some_and(|memory| memory.post(words, parcel, rest())) {
            rest().for_each(|part| parcel.extend_from_slice(part));
            self.is_sending = true;
            // SAFETY: passed on to the caller.
            unsafe { group.connected().send_parcel(to, parcel) };
        }
    }

    /// All ranks call this between the sending and the receiving of a step's first round, with the `values`
    /// that they will then [`compare`](Self::compare), if they will. Ranks that share CPUs sleep here until all
    /// parcels are posted, which costs less than to ask for each in turn.
    pub fn meet(&mut self, group: &Comm, values: Option<Maxima>) {
        let Some(point) = self.meeting_point.as_mut().filter(|point| values.is_some() || point.is_crowded)
        else {
            return;
        };
        point.arrive(values.unwrap_or_default());
        if point.is_crowded {
            let start = Instant::now();
            point.wait(group.connected());
            self.traffic.waiting += start.elapsed();
        }
    }

    /// The largest of each of the `values` that the ranks met with.
    pub fn compare(&mut self, group: &Comm, values: Maxima) -> Maxima {
        let start = Instant::now();
        let maxima = self
            .meeting_point
            .as_ref()
            .map_or_else(|| group.max(values), |point| point.wait(group.connected()));
        self.traffic.waiting += start.elapsed();
        self.traffic.collectives += 1;
        maxima
    }

    /// The next parcel from rank `from`.
    pub fn receive(&mut self, group: &Comm, from: usize) -> &[u32] {
        let (transport, start) = (group.connected(), Instant::now());
        let mut arrived = || self.traffic.waiting += start.elapsed();
        let memory = self.shared.iter_mut().find(|memory| memory.peer == from);
        if let Some(parcel) = memory.and_then(|memory| memory.collect(|turns| transport.idle(turns))) {
            arrived();
            return parcel;
        }
        transport.receive_parcel(from, &mut self.inbox, &mut arrived);
        &self.inbox
    }

    /// Waits until every parcel has left its buffer.
    pub fn finish(&mut self, group: &Comm) {
        if std::mem::take(&mut self.is_sending) {
            let start = Instant::now();
            group.connected().finish_parcels();
            self.traffic.waiting += start.elapsed();
        }
    }
}
