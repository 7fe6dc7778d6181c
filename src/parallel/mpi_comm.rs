//! The MPI calls. `no_mpi.rs` stands in for this file in a build without MPI.

use std::cell::RefCell;
use std::ffi::CString;
use std::mem::MaybeUninit;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use mpi::collective::SystemOperation;
use mpi::environment::{Threading, Universe};
use mpi::ffi;
use mpi::raw::AsRaw;
use mpi::request::{Request, Scope, scope};
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};

use super::transport::{LONGEST_NAP, Reduction, Transport};

/// Sets parcels apart from the messages of [`Transport::send`].
const TAG: i32 = 1;
/// A probe that finds a message need not move any other.
const UNUSED_TAG: i32 = 2;

/// Turns of a wait, some 20 µs, before it calls MPI.
const SPINS: u32 = 400;

/// Most words in one message: MPI counts in `i32`. A longer parcel continues in the next message.
const MAX_MESSAGE: usize = 1 << 28;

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
        self.0.as_ref().map(|universe| MpiComm::new(universe.world()))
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
pub struct MpiComm {
    comm: SimpleCommunicator,
    /// Parcels in flight, through MPI's C interface: the safe one allocates for each request. MPI's
    /// default error handler ends the job, so no such call returns an error.
    sends: RefCell<Vec<ffi::MPI_Request>>,
}

impl MpiComm {
    fn new(comm: SimpleCommunicator) -> Self {
        Self { comm, sends: RefCell::default() }
    }

    pub fn split(&self, colour: usize) -> Self {
        self.meet();
        Self::new(
            self.comm.split_by_color(Color::with_value(colour as i32)).expect("every rank has a colour"),
        )
    }

    pub fn node(&self) -> Self {
        self.meet();
        Self::new(self.comm.split_shared(self.comm.rank()))
    }

    pub fn transport(&self) -> &dyn Transport {
        self
    }

    /// On a crowded node, waits for the others ahead of a call that can only spin.
    fn meet(&self) {
        if is_crowded() {
            self.barrier();
        }
    }

    fn combine<T: Equivalence>(&self, terms: &[T], result: &mut [T], operation: SystemOperation) {
        if is_crowded() {
            scope(|scope| complete(self.comm.immediate_all_reduce_into(scope, terms, result, operation)));
        } else {
            self.comm.all_reduce_into(terms, result, operation);
        }
    }
}

impl Transport for MpiComm {
    fn rank_and_size(&self) -> (usize, usize) {
        (self.comm.rank() as usize, self.comm.size() as usize)
    }

    fn is_crowded(&self) -> bool {
        is_crowded()
    }

    fn rest(&self, watch: &mut dyn FnMut()) {
        let (mut request, start) = (self.comm.immediate_barrier(), Instant::now());
        while let Err(pending) = request.test() {
            request = pending;
            watch();
            std::thread::sleep((start.elapsed() / 50).min(LONGEST_NAP));
        }
    }

    fn barrier(&self) {
        if is_crowded() { complete(self.comm.immediate_barrier()) } else { self.comm.barrier() }
    }

    fn idle(&self, turns: u32) {
        if is_crowded() {
            std::thread::yield_now();
        } else if turns < SPINS {
            return std::hint::spin_loop();
        }
        self.comm.any_process().immediate_probe_with_tag(UNUSED_TAG);
    }

    fn broadcast(&self, from: usize, bytes: &mut [u8]) {
        match self.comm.process_at_rank(from as i32) {
            root if is_crowded() => scope(|scope| complete(root.immediate_broadcast_into(scope, bytes))),
            root => root.broadcast_into(bytes),
        }
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        scope(|scope| complete(self.comm.process_at_rank(to as i32).immediate_send(scope, bytes)));
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let peer = self.comm.process_at_rank(from as i32);
        yield_until(|| peer.immediate_probe_with_tag(0).is_some());
        let mut bytes = vec![0; peer.probe_with_tag(0).count(u8::equivalent_datatype()) as usize];
        scope(|scope| complete(peer.immediate_receive_into_with_tag(scope, &mut bytes[..], 0)));
        bytes
    }

    fn reduce(&self, reduction: Reduction) {
        match reduction {
            Reduction::Max(terms, result) => self.combine(terms, result, SystemOperation::max()),
            Reduction::Sum(terms, result) => self.combine(terms, result, SystemOperation::sum()),
            Reduction::WrappingSum(terms, result) => self.combine(terms, result, SystemOperation::sum()),
        }
    }

    fn sum_words_to_root(&self, terms: &[u64], result: &mut [u64]) {
        let (root, sum) = (self.comm.process_at_rank(0), SystemOperation::sum());
        match (self.comm.rank(), is_crowded()) {
            (0, false) => root.reduce_into_root(terms, result, sum),
            (_, false) => root.reduce_into(terms, sum),
            (0, true) => scope(|scope| complete(root.immediate_reduce_into_root(scope, terms, result, sum))),
            (_, true) => scope(|scope| complete(root.immediate_reduce_into(scope, terms, sum))),
        }
    }

    unsafe fn send_parcel(&self, to: usize, parcel: &mut Vec<u32>) {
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
                    self.comm.as_raw(),
                    request.as_mut_ptr(),
                );
                self.sends.borrow_mut().push(request.assume_init());
            }
        }
    }

    fn receive_parcel(&self, from: usize, parcel: &mut Vec<u32>, arrived: &mut dyn FnMut()) {
        parcel.clear();
        let mut count = MAX_MESSAGE as i32;
        while count as usize == MAX_MESSAGE {
            yield_until(|| self.comm.process_at_rank(from as i32).immediate_probe_with_tag(TAG).is_some());
            let (mut message, mut status) = (MaybeUninit::uninit(), MaybeUninit::uninit());
            // SAFETY: the probe fills in the message and the status. The receive then writes
            // exactly `count` words, into capacity reserved for them, by the end of the wait.
            unsafe {
                ffi::MPI_Mprobe(
                    from as i32,
                    TAG,
                    self.comm.as_raw(),
                    message.as_mut_ptr(),
                    status.as_mut_ptr(),
                );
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

    fn finish_parcels(&self) {
        for mut request in self.sends.borrow_mut().drain(..) {
            // SAFETY: every request is a live one from `send_parcel`.
            unsafe {
                yield_for(request);
                ffi::MPI_Wait(&mut request, ffi::RSMPI_STATUS_IGNORE);
            }
        }
    }
}
