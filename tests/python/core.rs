//! The library as a shared object, which Python imports as `srd_mpi._core`.

use srd_mpi as _;
