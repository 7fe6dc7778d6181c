//! The MPI calls. `no_mpi.rs` stands in for this file in a build without MPI.

use std::ffi::CString;
use std::mem::MaybeUninit;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::collective::SystemOperation;
use mpi::environment::{Threading, Universe};
use mpi::ffi;
use mpi::raw::AsRaw;
use mpi::request::{Request, Scope, scope};
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};

/// Whether some node has more ranks than CPUs for them. MPI may not know, and would then spin in
/// each wait for a whole time slice, on the core that the awaited rank needs.
static CROWDED: AtomicBool = AtomicBool::new(false);

/// All ranks must choose alike: MPI doesn't match a blocking collective with an immediate one.
pub fn yield_in_waits(crowded: bool) {
    CROWDED.store(crowded, Ordering::Relaxed);
}

fn is_crowded() -> bool {
    CROWDED.load(Ordering::Relaxed)
}

/// On a crowded node, gives the core away until `is_done`.
fn yield_until(mut is_done: impl FnMut() -> bool) {
    while is_crowded() && !is_done() {
        std::thread::yield_now();
    }
}

/// On a crowded node, gives the core away until `request` is complete. It still needs its wait.
///
/// # Safety
/// `request` must be live.
unsafe fn yield_for(request: ffi::MPI_Request) {
    let mut done = 0;
    yield_until(|| {
        // SAFETY: the caller vouches for the request, which this call leaves as it is.
        unsafe { ffi::MPI_Request_get_status(request, &mut done, ffi::RSMPI_STATUS_IGNORE) };
        done != 0
    });
}

/// Completes `request`. On a crowded node, gives the core away meanwhile.
fn complete<'a, D: ?Sized, S: Scope<'a>>(request: Request<'a, D, S>) {
    // SAFETY: the request is live until the wait.
    unsafe { yield_for(request.as_raw()) };
    request.wait();
}

/// The library's name and version. This needs no running MPI.
pub fn library() -> Option<String> {
    Some(mpi::environment::library_version().unwrap_or_default())
}

/// Whether Open MPI has this client of process managers. This needs no running MPI.
pub fn has_pmi_client(name: &str) -> bool {
    static TOOLS: Once = Once::new();
    let Ok(category) = CString::new(format!("opal_pmix_{name}")) else { return false };
    let (mut provided, mut index) = (0, 0);
    // SAFETY: MPI's tool interface may be used before MPI starts, and reports errors by its status.
    // Each pointer is to a live value.
    unsafe {
        TOOLS.call_once(|| {
            ffi::MPI_T_init_thread(ffi::RSMPI_THREAD_FUNNELED, &mut provided);
        });
        ffi::MPI_T_category_get_index(category.as_ptr(), &mut index) == 0
    }
}

/// A running MPI. Dropping it finalizes, which waits for every rank.
pub struct Session(Option<Universe>);

impl Session {
    /// The process may have other threads, as long as only this one calls MPI.
    pub fn start() -> Self {
        Self(mpi::initialize_with_threading(Threading::Funneled).map(|(universe, _)| universe))
    }

    pub fn world(&self) -> Option<MpiComm> {
        self.0.as_ref().map(|universe| MpiComm(universe.world()))
    }
}

/// Ends every rank of the job. Returns if there are no others.
pub fn abort_others(status: u8) {
    if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
        let world = SimpleCommunicator::world();
        if world.size() > 1 {
            world.abort(status.into());
        }
    }
}

/// A communicator. No buffer may be empty: Open MPI takes a dangling pointer for `MPI_IN_PLACE`.
pub struct MpiComm(SimpleCommunicator);

impl MpiComm {
    pub fn rank_and_size(&self) -> (usize, usize) {
        (self.0.rank() as usize, self.0.size() as usize)
    }

    pub fn split(&self, colour: usize) -> Option<Self> {
        self.meet();
        self.0.split_by_color(Color::with_value(colour as i32)).map(Self)
    }

    pub fn node(&self) -> Self {
        self.meet();
        Self(self.0.split_shared(self.0.rank()))
    }

    /// On a crowded node, waits for the others ahead of a call that can only spin.
    fn meet(&self) {
        if is_crowded() {
            self.barrier();
        }
    }

    pub fn barrier(&self) {
        if is_crowded() { complete(self.0.immediate_barrier()) } else { self.0.barrier() }
    }

    /// One turn of a wait that MPI doesn't know of, after `turns` others. Keeps messages moving.
    pub fn idle(&self, turns: u32) {
        if is_crowded() {
            std::thread::yield_now();
        } else if turns < SPINS {
            return std::hint::spin_loop();
        }
        self.0.any_process().immediate_probe_with_tag(UNUSED_TAG);
    }

    pub fn broadcast(&self, from: usize, bytes: &mut [u8]) {
        match self.0.process_at_rank(from as i32) {
            root if is_crowded() => scope(|scope| complete(root.immediate_broadcast_into(scope, bytes))),
            root => root.broadcast_into(bytes),
        }
    }

    pub fn send(&self, to: usize, bytes: &[u8]) {
        scope(|scope| complete(self.0.process_at_rank(to as i32).immediate_send(scope, bytes)));
    }

    pub fn receive(&self, from: usize) -> Vec<u8> {
        let peer = self.0.process_at_rank(from as i32);
        yield_until(|| peer.immediate_probe_with_tag(0).is_some());
        let mut bytes = vec![0; peer.probe_with_tag(0).count(u8::equivalent_datatype()) as usize];
        scope(|scope| complete(peer.immediate_receive_into_with_tag(scope, &mut bytes[..], 0)));
        bytes
    }

    pub fn max(&self, terms: &[f64], result: &mut [f64]) {
        self.combine(terms, result, SystemOperation::max());
    }

    pub fn sum(&self, terms: &[f64], result: &mut [f64]) {
        self.combine(terms, result, SystemOperation::sum());
    }

    pub fn sum_words(&self, terms: &[u64], result: &mut [u64]) {
        self.combine(terms, result, SystemOperation::sum());
    }

    fn combine<T: Equivalence>(&self, terms: &[T], result: &mut [T], operation: SystemOperation) {
        if is_crowded() {
            scope(|scope| complete(self.0.immediate_all_reduce_into(scope, terms, result, operation)));
        } else {
            self.0.all_reduce_into(terms, result, operation);
        }
    }

    pub fn sum_words_to_root(&self, terms: &[u64], result: &mut [u64]) {
        let (root, sum) = (self.0.process_at_rank(0), SystemOperation::sum());
        match (self.0.rank(), is_crowded()) {
            (0, false) => root.reduce_into_root(terms, result, sum),
            (_, false) => root.reduce_into(terms, sum),
            (0, true) => scope(|scope| complete(root.immediate_reduce_into_root(scope, terms, result, sum))),
            (_, true) => scope(|scope| complete(root.immediate_reduce_into(scope, terms, sum))),
        }
    }
}

/// Sets parcels apart from the messages of [`MpiComm::send`].
const TAG: i32 = 1;
/// A probe that finds a message need not move any other.
const UNUSED_TAG: i32 = 2;

/// Turns of a wait, some 20 µs, before it calls MPI.
const SPINS: u32 = 400;

/// Most words in one message: MPI counts in `i32`. A longer parcel continues in the next message.
const MAX_MESSAGE: usize = 1 << 28;

/// Sends in flight, through MPI's C interface: the safe one allocates for each request.
///
/// MPI's default error handler ends the job, so no call here returns an error.
#[derive(Default)]
pub struct PendingSends {
    requests: Vec<ffi::MPI_Request>,
}

impl PendingSends {
    /// Starts sending `parcel`.
    ///
    /// # Safety
    /// `parcel` must stay in place and unchanged until [`PendingSends::finish`] returns.
    pub unsafe fn send(&mut self, mpi: &MpiComm, to: usize, parcel: &[u32]) {
        // A message shorter than the longest, even an empty one, ends the parcel.
        for start in (0..=parcel.len()).step_by(MAX_MESSAGE) {
            let part = &parcel[start..parcel.len().min(start + MAX_MESSAGE)];
            let mut request = MaybeUninit::uninit();
            // SAFETY: the count is the slice's length, the caller keeps the slice alive, and the
            // call fills in the request.
            unsafe {
                let (data, count) = (part.as_ptr().cast(), part.len() as i32);
                ffi::MPI_Isend(
                    data,
                    count,
                    ffi::RSMPI_UINT32_T,
                    to as i32,
                    TAG,
                    mpi.0.as_raw(),
                    request.as_mut_ptr(),
                );
                self.requests.push(request.assume_init());
            }
        }
    }

    /// Replaces `parcel` by the next one from rank `from`. Calls `arrived` once the wait is over.
    pub fn receive(mpi: &MpiComm, from: usize, parcel: &mut Vec<u32>, mut arrived: impl FnMut()) {
        parcel.clear();
        let mut count = MAX_MESSAGE as i32;
        while count as usize == MAX_MESSAGE {
            yield_until(|| mpi.0.process_at_rank(from as i32).immediate_probe_with_tag(TAG).is_some());
            let (mut message, mut status) = (MaybeUninit::uninit(), MaybeUninit::uninit());
            // SAFETY: the probe fills in the message and the status. The receive then writes
            // exactly `count` words, into capacity reserved for them, by the end of the wait.
            unsafe {
                ffi::MPI_Mprobe(from as i32, TAG, mpi.0.as_raw(), message.as_mut_ptr(), status.as_mut_ptr());
                arrived();
                ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT32_T, &mut count);
                parcel.reserve(count as usize);
                let free = parcel.spare_capacity_mut().as_mut_ptr().cast();
                // A long message moves only while its sender runs.
                let mut request = MaybeUninit::uninit();
                ffi::MPI_Imrecv(free, count, ffi::RSMPI_UINT32_T, message.as_mut_ptr(), request.as_mut_ptr());
                yield_for(request.assume_init());
                ffi::MPI_Wait(request.as_mut_ptr(), ffi::RSMPI_STATUS_IGNORE);
                parcel.set_len(parcel.len() + count as usize);
            }
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.requests.is_empty()
    }

    /// Waits until every send has left its buffer.
    pub fn finish(&mut self) {
        // SAFETY: every request is a live one from `send`.
        unsafe {
            self.requests.iter().for_each(|&request| yield_for(request));
            ffi::MPI_Waitall(
                self.requests.len() as i32,
                self.requests.as_mut_ptr(),
                ffi::RSMPI_STATUSES_IGNORE,
            )
        };
        self.requests.clear();
    }
}
